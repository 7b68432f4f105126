"""Finishing a run or a comparison that was stopped, and rebuilding a report."""

import dataclasses
import os
from pathlib import Path

from jaxres import report as reports
from jaxres.backend import devices, environment
from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.optimizer import Optimizer
from jaxres.report.comparison import Comparison
from jaxres.report.saved_run import SavedRun
from jaxres.workflow.comparing import resume_comparison
from jaxres.workflow.entries import Entries
from jaxres.workflow.extending import begin_extension, is_extension
from jaxres.workflow.folder import read_record, read_run, resume_command
from jaxres.workflow.plans import devices_for, running_options
from jaxres.workflow.progress import Progress, notes, say
from jaxres.workflow.reopening import reopened
from jaxres.workflow.search import Connect, Session, carry_out, follow, joined, leave, write_pages
from jaxres.workflow.sources import Source, study_of


def resume(
    folder: str | os.PathLike[str],
    source: Source | None = None,
    *,
    optimizer: Optimizer | Entries | None = None,
    report: bool = True,
    progress: Progress = True,
    memory: float | str | None = None,
    threads: int | None = None,
    checkpoint_every: float | None = None,
    connect: Connect | None = None,
    generations: int | None = None,
    device: str | None = None,
) -> SavedRun | Comparison:
    """Finish a run or a comparison that was stopped, on this machine or another. This is `jaxres resume`.

    On a CPU the result has the bytes of a run that was never stopped. A run that has finished is only opened, unless
    `generations` extends it.

    Args:
        folder: The folder that `run` or `compare` wrote.
        source: The same `Study`, `Model` or `Problem` again, if it was made in Python. A folder holds no code. One
            that was made from a case or a study file uses its own copy of that.
        optimizer: The same optimizer again, if it cannot be built from its name and settings. For a comparison, the
            same list or dictionary again. A `package.module:factory` that you have not run on this machine before
            must be named here, because a folder alone never makes jaxres import code.
        report: Whether to write a run's report.html and front.png.
        progress: As for `run`.
        memory: As for `run`. By default it is what the run began with.
        threads: As for `run`.
        checkpoint_every: As for `run`. By default it is what the run began with.
        connect: As for `run`.
        generations: Extend a finished run to this many generations in all. Each seed goes on from its front.
        device: "cpu" or "gpu". By default it is the kind that the run began on, if this machine has one.

    Returns:
        A `SavedRun`, or a `Comparison` if the folder holds one.
    """
    folder, options = Path(folder), running_options(memory, threads, checkpoint_every, device)
    if (folder / "compare.json").is_file() and not (folder / "run.json").is_file():
        if generations is not None:
            raise InputError(f"{folder}: a comparison has one budget for all its methods. To raise it, compare again.")
        return resume_comparison(folder, source, optimizer, options, progress, connect)
    record = read_record(folder)
    session = Session(joined(connect, len(record["seeds"]), options), progress, resume_command(folder, record))
    with environment.precision(record["precision"] == "float64"):
        study = None if source is None else study_of(source)
        if generations is not None and session.group.processes > 1:
            raise InputError(
                f"{folder}: one process must begin to extend a run. Stop it with Ctrl-C once its search is under way, "
                "and then resume on all processes without --generations."
            )
        if session.group.process:
            if record["status"] != "finished":
                follow(folder, reopened(folder, record, options, study, optimizer), session)  # type: ignore[arg-type]
            leave()
        with locked(folder):
            record = read_record(folder)
            extends = is_extension(folder, record, generations)
            if extends or record["status"] != "finished":
                longer = record | {"generations": generations} if extends else record
                search = reopened(folder, longer, options, study, optimizer)  # type: ignore[arg-type]
                if extends:
                    with devices.on(devices_for(search.record["options"])[0]):
                        search = search._replace(record=begin_extension(folder, search.plan, search.record))
                say(progress, *notes(search.study.notices))
                return carry_out(folder, search, session, with_report=report)
            say(progress, f"{folder}: this run has finished.")
            saved = read_run(folder)
            if study is not None and not saved.has_study and study.problem.labels == saved.labels:
                saved = dataclasses.replace(saved, load_study=lambda: study)
            if not (folder / "report.html").exists():
                write_pages(saved, report)
            return saved


def rebuild_report(folder: str | os.PathLike[str]) -> Path:
    """Write a run's report.html and front.png again, from its folder alone. This is `jaxres report`.

    Args:
        folder: The folder of a finished or interrupted run.

    Returns:
        The path of the page.
    """
    return reports.write_report(read_run(folder))
