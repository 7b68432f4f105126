"""What a call can be given to work on, brought to a `Study`."""

import dataclasses
import os
from pathlib import Path
from typing import Any, NamedTuple

from jaxres.cases import case_names
from jaxres.errors import InputError
from jaxres.problem import Problem
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.report.columns import as_study, model_of
from jaxres.report.saved_run import Record, SavedRun, holds_study, no_study
from jaxres.report.table_policy import with_tables
from jaxres.reservoir import Model
from jaxres.study import Study, load_study
from jaxres.workflow.folder import read_record

Source = str | os.PathLike[str] | Study | Model | Problem | SavedRun

# Their inputs are scaled by the record that they were searched on, which is then part of the policy.
APPROXIMATORS = ("rbf", "network")


class Years(NamedTuple):
    """The model to simulate, and the model that its policy was made for."""

    model: Model
    searched_on: Model


def run_folder(source: object) -> Path | None:
    """The folder, if `source` is a run or names one."""
    if isinstance(source, SavedRun):
        return source.path
    is_run = isinstance(source, str | os.PathLike) and (Path(source) / "run.json").is_file()
    return Path(source) if is_run else None  # type: ignore[arg-type]


def study_of(source: Source, inflow: Any = None, read: ReadOptions = DEFAULTS, periods: int | None = None) -> Study:
    """The study of a case, a file, a run or Python objects, with the changes of `load_study`."""
    changed = inflow is not None or periods is not None or read != DEFAULTS
    if isinstance(source, SavedRun):
        if not changed:
            return source.study
        source = source.path
    if isinstance(source, str | os.PathLike):
        if isinstance(source, os.PathLike) or len(Path(source).parts) > 1:
            _refuse_a_run_without_its_study(source)
        try:
            study = load_study(source, inflow=inflow, read=read, periods=periods)
        except InputError:
            _refuse_a_run_without_its_study(source)
            raise
        is_a_case = isinstance(source, str) and source in case_names()
        return study if is_a_case else with_tables(study, _record_beside(source))
    if not isinstance(source, Study | Model | Problem):
        raise InputError(
            f"Give a case's name, a study file, a `Study`, a `Model` or a `Problem`, not a {type(source).__name__}."
            + " A function needs its bounds: jaxres.Problem(function, lower, upper)." * callable(source)
        )
    if changed:
        raise InputError(
            "`inflow`, `read` and `periods` change a case or a study file as it is loaded, and this is a "
            f"`{type(source).__name__}` already. Give the name or the file, or leave them out."
        )
    return as_study(source)


def years_of(source: Source, study: Study, held_out: bool) -> Years:
    """The years to run a policy of `source` on. `study` is that source, perhaps with another record."""
    model = model_of(study, held_out=held_out)
    if model.policy.kind not in APPROXIMATORS:
        return Years(model, model_of(study))
    own = model_of(study_of(source))
    return Years(dataclasses.replace(model, policy=own.policy), own)


def split_options(read: ReadOptions, inflow: Any, *names: str) -> tuple[ReadOptions, ReadOptions]:
    """The options for the inflow and those for a table. Without an inflow, those in `names` are the table's."""
    if inflow is not None:
        return read, DEFAULTS
    own = {name: getattr(read, name) for name in ("sheet", "decimal", "encoding", *names)}
    return dataclasses.replace(read, **dict.fromkeys(own)), ReadOptions(**own)


def _record_beside(source: str | os.PathLike[str]) -> Record:
    """The run.json of a run's folder. Any other source has an empty record."""
    try:
        return read_record(folder) if (folder := run_folder(source)) else {}
    except InputError:  # another program's run.json, beside a study
        return {}


def _refuse_a_run_without_its_study(source: str | os.PathLike[str]) -> None:
    if not holds_study(_record_beside(source)):
        raise no_study(Path(source))
