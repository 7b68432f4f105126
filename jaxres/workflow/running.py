"""One search, from its source to a run folder."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxres.backend import devices, environment
from jaxres.backend.ahead import compiling_ahead
from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.optimizer import Optimizer
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.report.saved_run import SavedRun
from jaxres.workflow.folder import resume_command
from jaxres.workflow.methods import follows_study
from jaxres.workflow.plans import (
    Seeds,
    check_memory,
    chosen_method,
    listed_seeds,
    new_record,
    planned,
    running_options,
    with_device,
)
from jaxres.workflow.progress import Progress, check_progress, notes, say
from jaxres.workflow.replacing import begin_run, earlier_run
from jaxres.workflow.search import Connect, Search, Session, carry_out, follow, joined, later_calls, leave
from jaxres.workflow.sources import Source, study_of


def run(
    source: Source,
    folder: str | os.PathLike[str],
    *,
    optimizer: Optimizer | str | None = None,
    generations: int | None = None,
    seeds: Seeds = 1,
    settings: Mapping[str, Any] | None = None,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    gap: bool = False,
    x64: bool | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: Progress = True,
    memory: float | str | None = None,
    threads: int | None = None,
    checkpoint_every: float | None = None,
    connect: Connect | None = None,
    device: str | None = None,
) -> SavedRun:
    """Search for the Pareto front, and write a run folder with its tables and its report. This is `jaxres run`.

    The solutions that the search finds are scored again in float64, and those are the values reported. The search
    saves checkpoints. On Ctrl-C it writes what it has and raises `KeyboardInterrupt`, and `resume` finishes it.

    Args:
        source: A case's name, a study file, a `Study`, a `Model` or a `Problem`.
        folder: The folder to write. It is made if it does not exist.
        optimizer: An optimizer such as `jaxres.nsga2(100)`, or a method's name. By default it is the study's method,
            or else `auto`.
        generations: The length of the search. By default it is the study's, or else the method's.
        seeds: How many seeds to run, from 0, or the seeds themselves.
        settings: Arguments for a method that is given by its name, such as `{"population": 50}`.
        inflow: A record in place of the first inflow of a case or a study file, as for `load_study`.
        read: How to read `inflow`.
        periods: Keep only this many periods of a case or a study file.
        gap: Whether to find the perfect-foresight front too, and measure the result against it.
        x64: Whether to search in float64. By default JAX's own setting decides, which is normally float32.
        report: Whether to write report.html and front.png.
        overwrite: Whether to replace a run that the folder holds. Files that jaxres did not write are always kept.
        progress: True shows the study's notices and a progress bar, and False shows nothing. A function is called a
            few times a second with the share that is done.
        memory: The memory for the seeds that run at once, in bytes or as text such as "2GB".
        threads: How many cores of a CPU to use, and so the most seeds that run at once. By default all.
        checkpoint_every: Seconds between checkpoints, 5 by default.
        connect: For a run on several processes. It is called with the number of seeds before JAX computes anything,
            and returns this process's `ProcessGroup`. Every process but the first exits when its share is done.
        device: Where to search, "cpu" or "gpu". By default it is a GPU if JAX has one and a generation has at least
            2,000 simulations, over all seeds and inflow sequences. The results are always scored on the CPU.

    Returns:
        The run. Its page is `report.html` in its `path`.

    Examples:
        >>> import tempfile, jaxres
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     saved = jaxres.run("kita", folder, optimizer=jaxres.nsga2(8), generations=30, report=False)
        kita: nsga2, 1 seed of 30 generations.
        >>> saved.front().feasible
        True
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(
            f"The second argument is the folder to write, not a {type(folder).__name__}. Write "
            'jaxres.run(source, "folder", optimizer=...), or use jaxres.optimize for a search with no folder.'
        )
    folder, seeds = Path(folder), listed_seeds(seeds)
    options = running_options(memory, threads, checkpoint_every, device)
    check_progress(progress)
    earlier_run(folder, overwrite)
    group = joined(connect, len(seeds), options)
    with environment.precision(x64), contextlib.ExitStack() as stack:
        study = study_of(source, inflow, read, periods)
        if gap and study.model is not None and not study.model.system.is_tree:
            raise InputError(
                f"'{study.name}' has junctions, transfers or reaches, and the perfect-foresight front can be found "
                "only for reservoirs that feed each other directly. Leave out --gap."
            )
        method = chosen_method(study, optimizer, settings or {})
        if generations is None and follows_study(study, method.name):
            generations = study.search.generations
        plan = planned(study, method.optimizer, seeds, generations)
        options, note = with_device(plan, options)
        if not group.process and devices.usual_platform() == "cpu":  # the check compiles the search
            stack.enter_context(compiling_ahead(later_calls(study, plan, report)))
        check_memory(plan, options, group)
        search = Search(study, plan, new_record(study, method, plan, options), note=note)
        session = Session(group, progress, resume_command(folder, search.record))
        if group.process:
            follow(folder, search, session)
            leave()
        say(progress, *notes(study.notices))
        reference = None
        if gap:
            from jaxres.exact.reference import reference_front

            with devices.on_host():
                reference = reference_front(study.foresight_problem())
        with locked(folder):
            record = begin_run(folder, study, search.record, overwrite=overwrite, reference=reference)
            return carry_out(folder, search._replace(record=record), session, with_report=report)
