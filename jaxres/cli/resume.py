"""`jaxres resume`: finish a run or a comparison."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxres.backend import environment
from jaxres.cli import options
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.report.folder import Record
    from jaxres.runner.ensembles.plan import Plan
    from jaxres.study import Study


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a comparison.")],
    checkpoint_every: options.CheckpointEvery = None,
    memory: options.Memory = None,
    threads: options.Threads = None,
    coordinator: options.Coordinator = None,
    processes: options.Processes = None,
    process: options.Process = None,
) -> None:
    """Finish a run or a comparison that was stopped, on this machine or another."""
    from jaxres.cli import session
    from jaxres.cli.compare import resume_comparison
    from jaxres.files import locked
    from jaxres.report.folder import read_record
    from jaxres.runner.ensembles.cluster import meet

    running = options.running_options(memory, checkpoint_every, threads)
    if (folder / "compare.json").is_file():
        resume_comparison(folder, running, meet(coordinator, processes, process))
        return
    record = read_record(folder)
    environment.use_cores(len(record["seeds"]))
    group = meet(coordinator, processes, process)
    with environment.precision(record["precision"] == "float64"):
        if group.process:
            if record["status"] != "finished":
                session.follow(folder, reopened(folder, record, running)[1], record["options"], group)
            return
        with locked(folder):
            record = read_record(folder)
            if record["status"] == "finished":
                print(f"{folder}: this run has finished.")
                if not (folder / "report.html").exists():
                    session.present(folder, None)
                return
            study, plan = reopened(folder, record, running)
            session.show_notices(record["notices"])
            outcome = session.carry_out(folder, record, study, plan, group, resume=folder)
            if outcome.result is not None:
                session.present(folder, study)
        session.stop_if_cut_short(outcome, plan, folder)


def reopened(folder: Path, record: "Record", running: Mapping[str, float]) -> tuple["Study", "Plan"]:
    """An unfinished run's study and plan, from the folder's own copy of its inputs. `running` joins its options."""
    import jaxres
    from jaxres.cli import display, session
    from jaxres.report.folder import file_hash

    if record["status"] == "preparing":
        raise InputError(f"{folder}: this run stopped before its search began. Give the same command again.")
    for name, digest in record["saved_hashes"].items():
        path = folder / name
        if not path.is_file() or file_hash(path) != digest:
            raise InputError(
                f"{path}: this file has {'changed' if path.is_file() else 'gone'} since the run began. Restore it to "
                "resume, or start a new run."
            )
    for name, digest in record["input_hashes"].items():
        with contextlib.suppress(OSError):  # the original need not be on this machine
            if Path(name).is_file() and file_hash(Path(name)) != digest:
                display.warn(f"{name} has changed since the run began. The run goes on with its own copy.")
    record["options"].pop("threads", None)  # this may be another machine
    record["options"] |= running
    study = jaxres.load_study(folder / "study.toml")
    search = (record[name] for name in ("algorithm", "settings", "generations", "seeds", "options"))
    return study, session.planned(study, *search)[0]
