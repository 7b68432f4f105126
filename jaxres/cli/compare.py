"""`jaxres compare`: several methods, several seeds, one budget."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxres.backend import environment
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags
from jaxres.errors import InputError, suggest

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions
    from jaxres.report.comparison import Comparison
    from jaxres.runner.ensembles.processes import ProcessGroup
    from jaxres.study import Study

FORMAT = 1

Algorithms = Annotated[
    list[str] | None,
    option("--algorithm", "NAME", "Repeat, or separate by commas. By default, the population methods.", "Search"),
]
Evaluations = Annotated[int, option("--evaluations", "N", "The budget of one seed, 20,000 by default.", "Search")]
Seeds = Annotated[int, option("--seeds", "K", "Seeds for each method, 10 by default.", "Search")]
Settings = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "For each method that has it, or METHOD.NAME for one.", "Search")
]


@with_flags(read=reader_flags)
def compare(
    case: options.Case,
    out: options.Out,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: options.Overwrite = False,
    algorithms: Algorithms = None,
    evaluations: Evaluations = 20_000,
    population: options.Population = None,
    settings: Settings = None,
    seed: options.Seed = 0,
    seeds: Seeds = 10,
    x64: options.X64 = False,
    checkpoint_every: options.CheckpointEvery = None,
    memory: options.Memory = None,
    threads: options.Threads = None,
    coordinator: options.Coordinator = None,
    processes: options.Processes = None,
    process: options.Process = None,
    *,
    read: "ReadOptions",
) -> None:
    """Run several methods over several seeds at an equal budget of evaluations, and rank them."""
    given = dict(locals())
    from jaxres.cli import session
    from jaxres.files import locked
    from jaxres.report.comparison import FILES
    from jaxres.runner.ensembles.cluster import meet
    from jaxres.workflow import methods as search

    running, seed_list = options.running_options(memory, checkpoint_every, threads), options.seed_range(seed, seeds)
    chosen = search.parsed_settings(settings or ()) | ({} if population is None else {"population": population})
    names = [search.method_name(name) for listed in algorithms or () for name in listed.split(",") if name.strip()]
    taken = [*FILES, *search.METHODS, "run.json"]
    session.refuse_to_replace(out, overwrite, "compare.json", taken)
    environment.use_cores(seeds)
    group = meet(coordinator, processes, process)
    with environment.precision(x64 or None):
        study = options.given_study(case, given)
        plans = {}
        for name, own in _settings_by_method(list(dict.fromkeys(names)) or _population_methods(study), chosen).items():
            own = search.resolved_settings(study, name, own)
            each = search.built(name, own).fitted(study.problem).evaluations
            if evaluations < each:
                raise InputError(f"One generation of {name} takes {each:,} evaluations. Raise --evaluations to that.")
            plans[name] = session.planned(study, name, own, evaluations // each, seed_list, running)
        if group.process:
            for name, (plan, _) in plans.items():
                session.follow(out / name, plan, running, group)
            return
        with locked(out):
            session.refuse_to_replace(out, overwrite, "compare.json", taken)
            record = {"format": FORMAT, "study": study.name, "methods": list(plans), "evaluations": evaluations}
            _write_record(out, record | {"status": "preparing"})
            for name in FILES:
                (out / name).unlink(missing_ok=True)
            for name, (plan, entries) in plans.items():
                with locked(out / name):
                    session.begin(out / name, study, plan, entries)
            _write_record(out, record | {"status": "prepared"})
            _finish(out, list(plans), running, group)


def resume_comparison(folder: Path, running: Mapping[str, float], group: "ProcessGroup") -> None:
    from jaxres.files import locked
    from jaxres.report.folder import read_record

    path = folder / "compare.json"
    try:
        record = json.loads(path.read_bytes())
        if record["format"] > FORMAT:
            raise InputError(f"{path}: its format is {record['format']}, and this jaxres reads {FORMAT}. Upgrade it.")
        status, methods = record["status"], record["methods"]
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
        raise InputError(f"{path}: this file is damaged. Restore it, or compare again.") from error
    if status == "preparing":
        raise InputError(f"{folder}: this comparison stopped before its search began. Start it again with --overwrite.")
    first = read_record(folder / methods[0])
    environment.use_cores(len(first["seeds"]))
    lock = contextlib.nullcontext() if group.process else locked(folder)
    with environment.precision(first["precision"] == "float64"), lock:
        _finish(folder, methods, running, group)


def _finish(folder: Path, methods: Sequence[str], running: Mapping[str, float], group: "ProcessGroup") -> None:
    from jaxres.cli import session
    from jaxres.cli.resume import reopened
    from jaxres.files import locked
    from jaxres.report.comparison import compare_runs, write_comparison
    from jaxres.report.folder import read_record, read_run

    for name in methods:
        with contextlib.nullcontext() if group.process else locked(folder / name):
            record = read_record(folder / name)
            if name == methods[0] and not group.process:
                session.show_notices(record["notices"])
            if record["status"] == "finished":
                continue
            study, plan = reopened(folder / name, record, running)
            if group.process:
                session.follow(folder / name, plan, record["options"], group)
            else:
                outcome = session.carry_out(folder / name, record, study, plan, group, resume=folder)
                session.stop_if_cut_short(outcome, plan, folder)
    if not group.process:
        comparison = compare_runs({name: read_run(folder / name) for name in methods})
        written = write_comparison(folder, comparison)
        _show(comparison)
        print(f"In {folder}: {', '.join(written)}, and a run folder for each method")


def _write_record(folder: Path, record: Mapping[str, Any]) -> None:
    from jaxres.files import atomic

    with atomic(folder / "compare.json") as file:
        json.dump(record, file, indent=2)


def _population_methods(study: "Study") -> list[str]:
    """Those that can run on the study."""
    from jaxres.workflow.methods import METHODS

    names, refusals = [], []
    for name, factory in METHODS.items():
        try:
            if name != "auto" and factory().fitted(study.problem).tell:
                names.append(name)
        except InputError as refusal:
            refusals.append(refusal)
    if not names:
        raise refusals[0]
    return names


def _settings_by_method(methods: Sequence[str], given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    from jaxres.workflow import methods as search

    known = {method: search.setting_defaults(method) for method in methods}
    settings: dict[str, dict[str, Any]] = {method: {} for method in methods}
    for key in sorted(given, key=lambda key: "." in key):  # a method's own setting wins
        named, _, name = key.rpartition(".")
        takers = [search.method_name(named)] if named else [method for method in methods if name in known[method]]
        if not takers:
            choices = sorted({setting for defaults in known.values() for setting in defaults})
            raise InputError(f"None of these methods has a setting '{name}'. {suggest(name, choices)}")
        for method in takers:
            if method not in settings:
                raise InputError(f"--set names {method}, which is not being compared. Add it with --algorithm.")
            settings[method][name] = given[key]
    return settings


def _show(comparison: "Comparison") -> None:
    from jaxres.cli import display
    from jaxres.report.comparison import INDICATORS, SIGNIFICANCE, quartiles

    rows = []
    for name, method in comparison.methods.items():
        spreads = [quartiles(method.indicators[indicator]) for indicator in INDICATORS]
        cells = [f"{median:.4f} ({high - low:.4f})" for low, median, high in spreads]
        beaten = [test.other for test in comparison.tests if test.method == name and test.adjusted < SIGNIFICANCE]
        rows.append([name, f"{method.feasible}/{len(method.run.seeds)}", *cells, ", ".join(beaten) or "-"])
    display.show_table(["method", "feasible", "hypervolume\nmax", "IGD+\nmin", "spacing\nmin", "beats"], rows)
    print("Median (interquartile range) over seeds, on the scale of the merged front.")
    print(f"A method beats another if a rank test of hypervolume gives p < {SIGNIFICANCE}, after Holm's correction.")
