"""An unfinished search, from its folder and from the Python objects that a folder cannot hold."""

import contextlib
from pathlib import Path

import numpy as np

from jaxres.errors import InputError
from jaxres.optimizer import Optimizer
from jaxres.report.saved_run import Record, holds_study
from jaxres.runner.ensembles.processes import ProcessGroup
from jaxres.study import Study
from jaxres.study.data_files import digest
from jaxres.workflow import methods
from jaxres.workflow.folder import labels_of, read_study, resume_command
from jaxres.workflow.plans import check_memory, chosen_method, planned
from jaxres.workflow.progress import warn
from jaxres.workflow.search import Search


def require_objects(folder: Path, record: Record, **given: object) -> None:
    """Raise unless the caller has given again what the folder could not keep."""
    if missing := [name for name in record.get("from_python", ()) if given[name] is None]:
        raise InputError(
            f"{folder}: its {' and '.join(missing)} came from Python, and a folder cannot hold code. To finish it, "
            f"give the same again in Python: {resume_command(folder, record)}"
        )


def named(algorithm: str) -> str:
    """A method's usual name. A user's own method is imported now: a name in a folder is not enough for that."""
    methods.setting_defaults(name := methods.method_name(algorithm))
    return name


def reopened(
    folder: Path, record: Record, options: Record, study: Study | None, optimizer: Optimizer | str | None
) -> Search:
    """The search of an unfinished run. `options` join its own."""
    if record["status"] == "preparing":
        raise InputError(f"{folder}: this run stopped before its search began. Start it again in the same way.")
    require_objects(folder, record, source=study, optimizer=optimizer)
    if holds_study(record):
        _check_inputs(folder, record)
        study = read_study(folder)
    assert study is not None
    if not holds_study(record) and study.problem.labels != labels_of(record):
        raise InputError(f"{folder}: this run has other objectives or variables. Give the source that it began with.")
    if isinstance(optimizer, str | None) and "optimizer" not in record.get("from_python", ()):
        name = record["algorithm"] if optimizer is None else named(optimizer)
        optimizer = methods.built(record["algorithm"], record["settings"]) if name == record["algorithm"] else None
    else:
        name, _, optimizer, _ = chosen_method(study, optimizer, {})
    if optimizer is None or name != record["algorithm"]:
        raise InputError(f"{folder}: this run began with {record['algorithm']}, not {name}. Give that one.")
    kept = {
        name: value for name, value in record["options"].items() if name != "threads"
    }  # this may be another machine
    record = record | {"options": kept | options}
    search = Search(study, planned(study, optimizer, record["seeds"], record["generations"]), record)
    if "memory" in record["options"]:  # a budget that is too small must not enter the record
        check_memory(search.plan, record["options"], ProcessGroup())
    if record.get("from_python"):
        _check_objects(folder, search)
    return search


def _check_objects(folder: Path, search: Search) -> None:
    """A checkpoint checks more closely, but a method in a comparison has none until its turn comes."""
    record = search.record
    if search.plan.optimizers[0].evaluations != record["evaluations_per_generation"]:
        raise InputError(f"{folder}: this run began with another size of population. Give the same optimizer again.")
    if (before := record["fingerprint"]) is not None:
        now = search.scorers().fingerprint()
        if len(now) != len(before) or not np.allclose(now, before, rtol=1e-4, atol=0):
            raise InputError(
                f"{folder}: this source gives other values than the one that the run began with. Give the same "
                "function and data again, with the same held-out years."
            )


def _check_inputs(folder: Path, record: Record) -> None:
    for name, hashed in record["saved_hashes"].items():
        path = folder / name
        if not path.is_file() or digest(path) != hashed:
            raise InputError(
                f"{path}: this file has {'changed' if path.is_file() else 'gone'} since the run began. Restore it to "
                "resume, or start a new run."
            )
    for name, hashed in record["input_hashes"].items():
        with contextlib.suppress(OSError):  # the original need not be on this machine
            if Path(name).is_file() and digest(Path(name)) != hashed:
                warn(f"{name} has changed since the run began. The run goes on with its own copy.")
