"""Several methods over several seeds, at one budget of evaluations."""

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxres import limits
from jaxres.backend import environment
from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.report.comparison import FILES, Comparison, compare_runs, write_comparison
from jaxres.report.saved_run import Record, SeedFronts
from jaxres.runner.ensembles.plan import precision
from jaxres.study import Study
from jaxres.workflow import replacing
from jaxres.workflow.entries import (
    Entries,
    finished_fronts,
    folder_names,
    is_finished,
    labelled,
    methods_to_run,
    usual_methods,
)
from jaxres.workflow.folder import read_json, read_record, read_run, resume_command, write_record
from jaxres.workflow.plans import Seeds, check_memory, listed_seeds, new_record, planned, running_options, with_device
from jaxres.workflow.progress import Progress, notes, say, warn
from jaxres.workflow.reopening import named, reopened, require_objects
from jaxres.workflow.search import Connect, Search, Session, carry_out, follow, in_memory, joined, leave
from jaxres.workflow.sources import Source, study_of

FORMAT = 1
RECORD = "compare.json"
RESERVED = (*FILES, "run.json")


def compare(
    source: Source | Entries,
    optimizers: Entries | None = None,
    *,
    seeds: Seeds = 10,
    evaluations: int = 20_000,
    folder: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    x64: bool | None = None,
    overwrite: bool = False,
    progress: Progress = True,
    memory: float | str | None = None,
    threads: int | None = None,
    checkpoint_every: float | None = None,
    connect: Connect | None = None,
    device: str | None = None,
) -> Comparison:
    """Run several methods over the same seeds at an equal budget, and rank them. This is `jaxres compare`.

    Each seed's front is measured against the front that all make together. Pairs of methods are then compared by the
    rank test of Mann and Whitney on hypervolume, with Holm's correction.

    Args:
        source: A case's name, a study file, a `Study`, a `Model` or a `Problem`. It can be left out if all that is
            compared has finished, as in `compare([first_result, second_result])`.
        optimizers: A list, or a dictionary by label. Each entry is an optimizer, a method's name, a finished `Result`
            of one or many seeds, or a `SavedRun`. By default they are `auto` and every population method that can
            run on the problem within the budget.
        seeds: How many seeds to run for each method, from 0, or the seeds themselves.
        evaluations: The budget of one seed. Each method gets as many whole generations as fit in it.
        folder: Where to write the tables, the pictures and a run folder for each method that is run. Without one,
            nothing is written and the comparison cannot be resumed.
        settings: Arguments for the methods that are given by name. `"population"` goes to each that has it, and
            `"mopso.population"` to one.
        inflow: As for `run`.
        read: As for `run`.
        periods: As for `run`.
        x64: As for `run`.
        overwrite: Whether to replace a comparison that the folder holds.
        progress: As for `run`. The share that is done starts again with each method.
        memory: As for `run`.
        threads: As for `run`.
        checkpoint_every: As for `run`.
        connect: As for `run`. It needs a folder.
        device: As for `run`. By default it is chosen for each method.

    Returns:
        The methods in order of their median hypervolume. Print it for a table.

    Examples:
        >>> import jaxres
        >>> rates = {"often": jaxres.nsga2(8), "rarely": jaxres.nsga2(8, crossover_rate=0.1)}
        >>> comparison = jaxres.compare("kita", rates, seeds=3, evaluations=240, progress=False)
        >>> comparison.indicator_frame().shape
        (6, 3)
    """
    out, seeds = None if folder is None else Path(folder), listed_seeds(seeds)
    options, budget = (
        running_options(memory, threads, checkpoint_every, device),
        limits.count("evaluations", evaluations, 1, 10**15),
    )
    if out is not None:
        _earlier(out, overwrite)
    elif connect is not None:
        raise InputError("Processes share their results through a folder. Give all of them the same `folder`.")
    group = joined(connect, len(seeds), options)
    with environment.precision(x64):
        if optimizers is None and isinstance(source, list | tuple | Mapping):
            study, entries = None, labelled(source)
        else:
            study = study_of(source, inflow, read, periods)  # type: ignore[arg-type]
            entries = labelled(usual_methods(study) if optimizers is None else optimizers)
        given = {label: finished_fronts(label, entry, study) for label, entry in entries.items() if is_finished(entry)}
        waiting = {label: entry for label, entry in entries.items() if label not in given}
        searches: dict[str, Search] = {}
        if study is None and waiting:
            raise InputError("Methods need a problem to run on. Give that first: compare(source, optimizers).")
        if study is not None:
            say(not group.process and progress, *notes(study.notices))
            searches = _searches(study, waiting, settings or {}, seeds, budget, options, optional=optimizers is None)
            for search in searches.values():
                check_memory(search.plan, search.record["options"], group)
        if out is None:
            return _compared(given | {label: in_memory(each, progress) for label, each in searches.items()})

        names = folder_names(searches, [*RESERVED, RECORD])
        needed = {name for each in searches.values() for name in each.record["from_python"]}
        record = {
            "format": FORMAT,
            "status": "preparing",
            "study": study and study.name,
            "methods": list(names.values()),
            "labels": list(names),
            "finished": list(given),
            "from_python": sorted(needed | ({"optimizer"} if given else set()), reverse=True),
            "precision": precision(),
            "evaluations": budget,
        }
        session = Session(group, progress, resume_command(out, record))
        if group.process:
            for label, search in searches.items():
                follow(out / names[label], search, session)
            leave()
        with locked(out):
            runs = dict(given)
            for label, search in _begin(out, record, searches, overwrite).items():
                with locked(out / names[label]):
                    runs[label] = carry_out(out / names[label], search, session, with_report=False)
            return write_comparison(out, _compared(runs))


def resume_comparison(
    folder: Path, source: Source | None, optimizers: Any, options: Record, progress: Progress, connect: Connect | None
) -> Comparison:
    record = _read(folder)
    if record["status"] == "preparing":
        raise InputError(f"{folder}: this comparison stopped before its search began. Start it again with --overwrite.")
    names = dict(zip(record.get("labels") or record["methods"], record["methods"], strict=True))
    records = [read_record(folder / name) for name in names.values()]
    if record.get("finished") or any(each["status"] != "finished" for each in records):
        require_objects(folder, record, source=source, optimizer=optimizers)
    entries = {} if optimizers is None else labelled(optimizers)
    if "optimizer" not in record.get("from_python", ()):
        for name in (entry for entry in entries.values() if isinstance(entry, str)):
            named(name)
        entries = {}
    elif entries and set(entries) != (labels := {*names, *record.get("finished", ())}):
        raise InputError(f"{folder}: this is a comparison of {', '.join(sorted(labels))}. Give the same again.")
    first: Record = records[0] if records else record | {"seeds": [0], "notices": []}
    session = Session(joined(connect, len(first["seeds"]), options), progress, resume_command(folder, record))

    def held(path: Path) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if session.group.process else locked(path)

    with environment.precision(first["precision"] == "float64"), held(folder):
        study = None if source is None else study_of(source)
        say(not session.group.process and progress, *notes(first["notices"]))
        for label, name in names.items():
            with held(folder / name):
                if (own := read_record(folder / name))["status"] == "finished":
                    continue
                search = reopened(folder / name, own, options, study, entries.get(label))  # type: ignore[arg-type]
                if session.group.process:
                    follow(folder / name, search, session)
                else:
                    carry_out(folder / name, search._replace(label=label), session, with_report=False)
        if session.group.process:
            leave()
        runs: dict[str, SeedFronts] = {label: read_run(folder / name) for label, name in names.items()}
        if study is None and names and record.get("finished"):
            study = read_run(folder / record["methods"][0]).study
        given = {label: finished_fronts(label, entries[label], study) for label in record.get("finished", ())}
        return write_comparison(folder, _compared(given | runs))


def _searches(
    study: Study,
    entries: Mapping[str, Any],
    settings: Mapping[str, Any],
    seeds: Seeds,
    budget: int,
    options: Record,
    *,
    optional: bool,
) -> dict[str, Search]:
    """A search for each entry. If they are `optional`, those that the budget cannot pay for are left out."""
    searches, too_costly = {}, []
    for label, method in methods_to_run(study, entries, settings).items():
        each = method.optimizer.fitted(study.problem).evaluations
        if budget < each:
            too_costly.append(f"One generation of {label} takes {each:,} evaluations. Raise --evaluations to that")
            continue
        plan = planned(study, method.optimizer, seeds, budget // each)
        own, note = with_device(plan, options)
        searches[label] = Search(study, plan, new_record(study, method, plan, own), label, note)
    if too_costly and not (optional and searches):
        raise InputError(f"{too_costly[0]} (`evaluations` in Python).")
    for reason in too_costly:
        warn(f"{reason} to include it.")
    return searches


def _compared(runs: Mapping[str, SeedFronts]) -> Comparison:
    comparison = compare_runs(runs)
    spent = {label: method.evaluations[-1] for label, method in comparison.methods.items()}
    # A method whose seeds have all converged would have gained nothing from more.
    cut_short = [count for label, count in spent.items() if not all(runs[label].record.get("converged") or [False])]
    if min(cut_short, default=math.inf) < 0.9 * max(spent.values()):
        figures = ", ".join(f"{label} {count:,}" for label, count in spent.items())
        warn(f"The methods did not spend equal budgets. Their evaluations for one seed are: {figures}.")
    return comparison


def _read(folder: Path) -> Record:
    return read_json(folder / RECORD, FORMAT, {"status", "methods", "study", "evaluations"}, "comparison")


def _earlier(folder: Path, overwrite: bool) -> Record | None:
    return replacing.earlier_record(folder, RECORD, _read, RESERVED, overwrite)


def _begin(folder: Path, record: Record, searches: Mapping[str, Search], overwrite: bool) -> dict[str, Search]:
    """Replace any comparison in the folder by one that has not begun. All is checked before anything is deleted."""
    earlier = _earlier(folder, overwrite)
    tables = [folder / name for name in FILES if name.endswith(".csv")]
    old = [path for path in tables if replacing.begins_with(path, ["method"])]
    old += [folder / name for name in FILES if name.endswith(".png")]
    replacing.refuse_foreign(folder, FILES, old if earlier else ())
    names = dict(zip(record["labels"], record["methods"], strict=True))
    # A run that an earlier comparison left behind is still ours. Any other in the way is its owner's to move.
    ours = {*earlier["methods"], *earlier.get("earlier_methods", ())} if earlier else set()
    replacing.refuse_foreign(folder, (name for name in names.values() if name not in ours))
    for label, search in searches.items():
        copies = replacing.study_copies(search.study)
        replacing.replaced_files(folder / names[label], search.study, search.record, copies, overwrite)

    record = record | {"earlier_methods": sorted(ours - set(names.values()))}
    write_record(folder, record, RECORD)
    for path in old:
        path.unlink(missing_ok=True)
    begun = {}
    for label, search in searches.items():
        with locked(folder / names[label]):
            own = replacing.begin_run(folder / names[label], search.study, search.record, overwrite=overwrite)
        begun[label] = search._replace(record=own)
    write_record(folder, record | {"status": "prepared"}, RECORD)
    return begun
