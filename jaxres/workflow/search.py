"""Taking a run folder from wherever it stands to its results. `run`, `resume` and `compare` all end here."""

import contextlib
import dataclasses
import shlex
import signal
import sys
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from jaxres import report
from jaxres.backend import devices, machine
from jaxres.backend.ahead import compiling_ahead
from jaxres.backend.cores import in_same_context
from jaxres.readers.table import counted
from jaxres.report.explorer.details import compile_details
from jaxres.report.explorer.payload import DETAILS_FILE, keep_details
from jaxres.report.saved_run import Record, SavedRun, SeedFronts, holds_study
from jaxres.runner.ensembles.batches import run_shapes, started
from jaxres.runner.ensembles.execution import Outcome, Resources, execute, lost_message
from jaxres.runner.ensembles.interrupts import Interrupts
from jaxres.runner.ensembles.plan import Plan
from jaxres.runner.ensembles.processes import ProcessGroup
from jaxres.runner.loop import converged_of
from jaxres.study import Study
from jaxres.workflow.extending import convergence_note
from jaxres.workflow.folder import read_reference, write_record, write_tables
from jaxres.workflow.fronts import Scorers, seed_fronts
from jaxres.workflow.plans import devices_for, scorers_for
from jaxres.workflow.progress import Progress, notes, progress_bar, say, warn
from jaxres.workflow.replacing import remove_checkpoint

Connect = Callable[[int], ProcessGroup]


class Interrupted(KeyboardInterrupt):
    """A search was stopped by Ctrl-C or SIGTERM, and its progress is saved. The message says how to finish it.

    Attributes:
        signal: The number of the signal.
        saved: The results so far, or None if there are none yet.
    """

    signal: int
    saved: SavedRun | None


class Search(NamedTuple):
    """One method's search on one study. In a comparison it has a `label`. `note` is said when it starts."""

    study: Study
    plan: Plan
    record: Record
    label: str = ""
    note: str = ""

    def scorers(self) -> Scorers:
        return scorers_for(self.study, self.plan)


class Session(NamedTuple):
    """What the searches of one call share. `resume` is the command or the call that would finish them."""

    group: ProcessGroup
    progress: Progress
    resume: str


def joined(connect: Connect | None, seeds: int, options: Record) -> ProcessGroup:
    group = ProcessGroup() if connect is None else connect(seeds)
    devices.require(options.get("device"))  # only now, because looking for a device starts JAX
    return group


@devices.on_host()
def carry_out(folder: Path, search: Search, session: Session, *, with_report: bool) -> SavedRun:
    """Search, and write what there is. Raises if it was cut short. The caller holds the folder's lock."""
    sitting = {"began": datetime.now(UTC).isoformat(timespec="seconds"), "processes": session.group.processes}
    scorers, saved = search.scorers(), None
    with _resumable(session):
        outcome = _execute(search, _resources(folder, search, session.group), session.progress, with_report)
        with Interrupts() as late:
            if outcome.result is not None:
                saved = _write(folder, search, scorers, outcome, sitting)
    if saved is not None:
        for notice in saved.record["rounding"]:
            warn(notice)
        write_pages(saved, with_report)
    _raise_if_cut_short(outcome._replace(signal=outcome.signal or late.received), search.plan, session, saved)
    assert saved is not None
    return saved


@devices.on_host()
def in_memory(search: Search, progress: Progress) -> SeedFronts:
    """Search with no folder, and so with no checkpoint."""
    scorers = search.scorers()
    outcome = _execute(search, _resources(None, search, ProcessGroup()), progress)
    assert outcome.result is not None
    record = search.record | {"status": "finished", "timings": outcome.seconds}
    fronts = seed_fronts(outcome.result, search.plan.seeds, record, scorers)[0]
    for notice in fronts.record["rounding"]:
        warn(notice)
    return fronts


def follow(folder: Path, search: Search, session: Session) -> None:
    """The part of every process but the first: run a share of the seeds, and leave them in the checkpoint."""
    outcome = execute(search.plan, _resources(folder, search, session.group)._replace(gather=False))
    lost = f"Error: {lost_message(outcome.lost)} " if outcome.lost else ""
    print(f"{lost}Process {session.group.process} has saved its progress in {folder}.", file=sys.stderr)
    if outcome.signal or not outcome.complete:
        sys.exit(128 + outcome.signal if outcome.signal else 1)


def leave() -> NoReturn:
    """End a process other than the first, which has no results to return."""
    sys.exit(0)


@devices.on_host()
def write_pages(saved: SavedRun, with_report: bool) -> None:
    """Write the report, and what a later one cannot get from a study file. A failure here costs no result."""
    try:
        if saved.has_study and not holds_study(saved.record):
            keep_details(saved)
        if with_report:
            report.write_report(saved)
    except Exception as error:
        again = f"jaxres report {shlex.quote(str(saved.path))}"
        warn(f"The results are saved, but the report failed ({error}). To try again, run: {again}")


def _execute(search: Search, resources: Resources, progress: Progress, with_report: bool = False) -> Outcome:
    plan = search.plan
    at_most = "up to " * (converged_of(run_shapes(plan)) is not None)
    shape = f"{counted(plan.size, 'seed')} of {at_most}{counted(plan.generations, 'generation')}"
    name = search.label or search.record["algorithm"]
    say(progress, f"{search.study.name}: {name}, {shape}. {plan.optimizers[0].note}".strip())
    say(progress, *notes([search.note] if search.note else []))
    if (wanted := search.record["options"].get("device")) and not devices.found(wanted):
        warn(f"This run began on a {wanted.upper()}, and JAX finds none here. It goes on without one.")
    with compiling_ahead(later_calls(search.study, plan, with_report)) as start, progress_bar(progress) as show:

        def report_share(share: float) -> None:
            start()
            show(share)

        return execute(plan, resources._replace(progress=report_share))


def later_calls(study: Study, plan: Plan, with_report: bool) -> list[Callable[[], object]]:
    """Calls that need the programs which a run uses beside its search. A plain `Problem` is not traced for them."""
    shape = run_shapes(plan).state.best.x
    best: Any = np.zeros(shape.shape, shape.dtype)
    calls = [
        in_same_context(lambda: started(plan, 0)),
        in_same_context(lambda: plan.problem.reported(best)),
        *scorers_for(study, plan).first_calls(),
    ]
    calls += [lambda: compile_details(study), lambda: import_module("jaxres.report.figures_summary")] * with_report
    return calls if study.model is not None else calls[-1:] * with_report


def _resources(folder: Path | None, search: Search, group: ProcessGroup) -> Resources:
    options = search.record["options"]
    others = {name: value for name, value in options.items() if name != "device"}
    return Resources(devices_for(options), folder=folder and folder / "checkpoint", group=group, **others)


@contextlib.contextmanager
def _resumable(session: Session) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.add_note(f"The seeds and generations already saved are kept. To go on, run: {session.resume}")
        raise


def _raise_if_cut_short(outcome: Outcome, plan: Plan, session: Session, saved: SavedRun | None) -> None:
    kept = f"{outcome.finished:,} of {counted(plan.size, 'seed')} finished, and all progress is saved."
    kept += f" To finish, run: {session.resume}"
    if outcome.signal:
        if callable(handler := signal.getsignal(outcome.signal)) and handler is not signal.default_int_handler:
            signal.raise_signal(outcome.signal)  # the program's own handler was put off until now
        stop = Interrupted(f"Stopped early. {kept}")
        stop.signal, stop.saved = outcome.signal, saved
        raise stop
    if not outcome.complete:
        raise InterruptedError(f"{lost_message(outcome.lost) if outcome.lost else 'Another process stopped.'} {kept}")


def _write(folder: Path, search: Search, scorers: Scorers, outcome: Outcome, sitting: Record) -> SavedRun:
    assert outcome.result is not None
    began = time.monotonic()
    seeds = [search.plan.seed(member) for member in outcome.members]
    fronts, held_out_violation = seed_fronts(outcome.result, seeds, search.record, scorers)
    if search.record["status"] != "started":  # while the tables are replaced one by one, they do not belong together
        write_record(folder, search.record | {"status": "started"})
    if not holds_study(search.record):
        (folder / DETAILS_FILE).unlink(missing_ok=True)
    write_tables(folder, fronts, held_out_violation)
    record = fronts.record
    if (reference := read_reference(folder, record)) is not None:
        from jaxres.exact.reference import gap

        record["gap"] = gap(fronts.front(), reference) if fronts.front().feasible else None

    seconds = outcome.seconds | {"tables": time.monotonic() - began}
    device = devices_for(search.record["options"])[0]
    used = {"versions": machine.versions(), "device": machine.device_name(device)}
    record |= used
    record["timings"] = {name: round(record.get("timings", {}).get(name, 0) + s, 3) for name, s in seconds.items()}
    busy, width = outcome.layout
    sitting |= used | {"devices": len(set(busy)), "width": width, "seeds_at_once": len(busy) * width}
    sitting["seeds_finished"] = outcome.finished
    record["sittings"] = [*record.get("sittings", []), sitting]
    record["status"] = "finished" if outcome.complete else "interrupted"
    record["converged"] = None if outcome.result.converged is None else outcome.result.converged.tolist()
    record["convergence"] = convergence_note(folder, record, outcome.result) if outcome.complete else None
    write_record(folder, record)
    if outcome.complete:
        remove_checkpoint(folder)
    arrays = {field.name: getattr(fronts, field.name) for field in dataclasses.fields(fronts)}
    return SavedRun(**arrays, path=folder, reference=reference, load_study=lambda: search.study)
