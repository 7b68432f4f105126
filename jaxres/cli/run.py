"""`jaxres run`: search for a study's front."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from jaxres.backend import environment
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Algorithm = Annotated[
    str | None, option("--algorithm", "NAME", "nsga2, em-mopso, ...; by default the study's, or auto.", "Search")
]
Generations = Annotated[int | None, option("--generations", "N", "The length of the search.", "Search")]
Seeds = Annotated[int, option("--seeds", "K", "How many seeds to run, from --seed up.", "Search")]
Settings = Annotated[list[str] | None, option("--set", "NAME=VALUE", "A setting of the algorithm. Repeat.", "Search")]
Gap = Annotated[bool, option("--gap", None, "Measure the front against the exact one under perfect foresight.")]


@with_flags(read=reader_flags)
def run(
    case: options.Case,
    out: options.Out,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    gap: Gap = False,
    overwrite: options.Overwrite = False,
    algorithm: Algorithm = None,
    population: options.Population = None,
    generations: Generations = None,
    settings: Settings = None,
    seed: options.Seed = 0,
    seeds: Seeds = 1,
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
    """Search for the Pareto front of a case or a study, and write a run folder."""
    given = dict(locals())
    from jaxres.cli import session
    from jaxres.files import locked
    from jaxres.runner.ensembles.cluster import meet
    from jaxres.workflow import methods as search

    running, seed_list = options.running_options(memory, checkpoint_every, threads), options.seed_range(seed, seeds)
    chosen = search.parsed_settings(settings or ()) | ({} if population is None else {"population": population})
    _check_folder(out, overwrite)
    environment.use_cores(seeds)
    group = meet(coordinator, processes, process)
    with environment.precision(x64 or None):
        study = options.given_study(case, given)
        algorithm = search.method_name(algorithm or study.search.algorithm or search.DEFAULT_METHOD)
        if generations is None and search.follows_study(study, algorithm):
            generations = study.search.generations
        chosen = search.resolved_settings(study, algorithm, chosen)
        plan, entries = session.planned(study, algorithm, chosen, generations, seed_list, running)
        if group.process:
            session.follow(out, plan, running, group)
            return
        session.show_notices(study.notices)
        reference = None
        if gap:
            from jaxres.exact.reference import reference_front

            reference = reference_front(study.foresight_problem())
        with locked(out):
            _check_folder(out, overwrite)
            record = session.begin(out, study, plan, entries, reference)
            outcome = session.carry_out(out, record, study, plan, group, resume=out)
            if outcome.result is not None:
                session.present(out, study)
        session.stop_if_cut_short(outcome, plan, out)


def _check_folder(out: Path, overwrite: bool) -> None:
    from jaxres.cli.session import refuse_to_replace
    from jaxres.report.folder import FILES, read_record

    with contextlib.suppress(InputError):  # a run that died while it was making the folder has nothing to lose
        overwrite = overwrite or read_record(out)["status"] == "preparing"
    refuse_to_replace(out, overwrite, "run.json", [*FILES, "inputs", "checkpoint", "compare.json"])
