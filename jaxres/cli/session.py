"""Taking a run folder from wherever it stands to its results. `run`, `resume` and `compare` all end here."""

import contextlib
import shlex
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import typer

from jaxres import report
from jaxres.backend import machine
from jaxres.cli import display
from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.report import folder as run_folder
from jaxres.report.folder import Record, SavedRun
from jaxres.runner.ensembles.batches import run_shapes
from jaxres.runner.ensembles.execution import Outcome, Resources, execute, lost_message
from jaxres.runner.ensembles.interrupts import Interrupts
from jaxres.runner.ensembles.layout import layout
from jaxres.runner.ensembles.plan import Plan, checked_plan, precision
from jaxres.runner.ensembles.processes import ProcessGroup
from jaxres.workflow import methods as search

if TYPE_CHECKING:
    from jaxres.exact.reference import Reference
    from jaxres.study import Study


def planned(
    study: "Study",
    algorithm: str,
    settings: Mapping[str, Any],
    generations: int | None,
    seeds: Sequence[int],
    options: Mapping[str, Any],
) -> tuple[Plan, Record]:
    """A plan that has passed every check, and its entries for run.json."""
    plan = checked_plan(study.problem, [search.built(algorithm, settings)], seeds, generations)
    run_shapes(plan)
    if "memory" in options:
        layout(plan, plan.size, jax.local_devices(), memory=options["memory"])
    return plan, {
        "algorithm": algorithm,
        "settings": dict(settings),
        "generations": plan.generations,
        "evaluations_per_generation": plan.optimizers[0].evaluations,
        "note": plan.optimizers[0].note,
        "options": dict(options),
    }


def refuse_to_replace(out: Path, overwrite: bool, marker: str, names: Sequence[str]) -> None:
    """Raise unless `names` can be written in `out`. The file `marker` shows that those there are an earlier run's."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give --out a folder.")
    if not (out / marker).exists():
        taken = [name for name in names if (out / name).exists()]
        if taken:
            raise InputError(f"{out}: it has its own {taken[0]}, which would be replaced. Give --out another folder.")
    elif not overwrite:
        raise InputError(
            f"{out}: this folder already holds a run. Give --out another folder, replace the run with --overwrite, "
            f"or finish it with: {resume_command(out)}"
        )


def resume_command(folder: Path) -> str:
    return f"jaxres resume {shlex.quote(str(folder))}"


def begin(folder: Path, study: "Study", plan: Plan, entries: Record, reference: "Reference | None" = None) -> Record:
    """Make a run folder, whose lock the caller holds."""
    checkpoint = folder / "checkpoint"
    with locked(checkpoint) if checkpoint.exists() else contextlib.nullcontext():  # an old run's processes may live on
        return run_folder.begin_run(folder, study, plan.seeds, precision(), reference, **entries)


def follow(folder: Path, plan: Plan, options: Mapping[str, Any], group: ProcessGroup) -> None:
    """The part of every process but the first: run a share of the seeds, and leave them in the checkpoint."""
    outcome = execute(plan, _resources(folder, options, group)._replace(gather=False))
    lost = f"Error: {lost_message(outcome.lost)} " if outcome.lost else ""
    print(f"{lost}Process {group.process} has saved its progress in {folder}.", file=sys.stderr)
    _exit_if_cut_short(outcome)


def carry_out(folder: Path, record: Record, study: "Study", plan: Plan, group: ProcessGroup, resume: Path) -> Outcome:
    """Search, and write the tables of what there is. The caller holds the folder's lock."""
    shape = f"{display.counted(plan.size, 'seed')} of {display.counted(plan.generations, 'generation')}"
    print(f"{study.name}: {record['algorithm']}, {shape}. {plan.optimizers[0].note}".strip(), flush=True)
    began = datetime.now(UTC).isoformat(timespec="seconds")
    with _resumable(resume):
        with display.plain_warnings(), display.progress_bar() as progress:
            outcome = execute(plan, _resources(folder, record["options"], group)._replace(progress=progress))
        with Interrupts() as late:
            _write(folder, record, study, plan, outcome, {"began": began, "processes": group.processes})
    return outcome._replace(signal=outcome.signal or late.received)


def stop_if_cut_short(outcome: Outcome, plan: Plan, resume: Path) -> None:
    if not outcome.complete:
        cause = f"Error: {lost_message(outcome.lost)}" if outcome.lost else "Stopped early."
        kept = f"{outcome.finished:,} of {display.counted(plan.size, 'seed')} finished, and all progress is saved."
        print(f"{cause} {kept} To finish, run: {resume_command(resume)}", file=sys.stderr)
    _exit_if_cut_short(outcome)


def present(folder: Path, study: "Study | None") -> None:
    """Show the front, and write the report. A report that fails costs no result."""
    saved = run_folder.read_run(folder)
    if study is not None:
        vars(saved)["study"] = study
    display.show_front(saved)
    try:
        _write_report(saved)
    except Exception as error:
        again = f"jaxres report {shlex.quote(str(folder))}"
        display.warn(f"the results are saved, but the report failed ({error}). To try again, run: {again}")
    names = [name for name in run_folder.FILES[1:] if (folder / name).exists() and name != "history.npz"]
    print(f"In {folder}: {', '.join(names)}")


def show_notices(notices: Sequence[str]) -> None:
    for notice in notices:
        print(f"Note: {notice}")


def _exit_if_cut_short(outcome: Outcome) -> None:
    if outcome.signal or not outcome.complete:
        raise typer.Exit(128 + outcome.signal if outcome.signal else 1)


def _write_report(saved: SavedRun) -> None:
    report.write_report(saved)


def _resources(folder: Path, options: Mapping[str, Any], group: ProcessGroup) -> Resources:
    return Resources(folder=folder / "checkpoint", group=group, **options)


@contextlib.contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.add_note(f"The seeds and generations already saved are kept. To go on, run: {resume_command(folder)}")
        raise


def _write(folder: Path, record: Record, study: "Study", plan: Plan, outcome: Outcome, sitting: Record) -> None:
    if outcome.result is None:
        return
    began = time.monotonic()
    if record["status"] != "started":  # while the tables are replaced one by one, they do not belong together
        run_folder.write_record(folder, record | {"status": "started"})
    seeds = [plan.seed(member) for member in outcome.members]
    record |= run_folder.write_results(folder, outcome.result, seeds, study.held_out)
    if (reference := run_folder.read_reference(folder, record)) is not None:
        from jaxres.exact.reference import gap

        front = outcome.result.front()
        record["gap"] = gap(front, reference) if front.feasible else None

    seconds = outcome.seconds | {"tables": time.monotonic() - began}
    used = {"versions": machine.versions(), "device": machine.device_name(jax.local_devices()[0])}
    record |= used
    record["timings"] = {name: round(record.get("timings", {}).get(name, 0) + s, 3) for name, s in seconds.items()}
    devices, width = outcome.layout
    sitting |= used | {"devices": len(set(devices)), "width": width, "seeds_at_once": len(devices) * width}
    sitting["seeds_finished"] = outcome.finished
    record["sittings"] = [*record.get("sittings", []), sitting]
    record["status"] = "finished" if outcome.complete else "interrupted"
    run_folder.write_record(folder, record)
    if record["status"] == "finished":
        shutil.rmtree(folder / "checkpoint", ignore_errors=True)
