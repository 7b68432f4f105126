"""A loaded study: a case or a study file, ready to run."""

import dataclasses
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from jaxres.cases import case_names, case_path
from jaxres.cases.functions import FUNCTIONS
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import period_edges
from jaxres.problem import Problem
from jaxres.readers import ReadOptions, read_series
from jaxres.readers.options import DEFAULTS
from jaxres.reservoir import Model, schedule
from jaxres.study import schema
from jaxres.study.assembly import Baseline, assemble
from jaxres.study.data_files import Files, digest
from jaxres.study.document import checked, place, read_document
from jaxres.study.horizon import find_horizon


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """What `load_study` returns.

    Attributes:
        model: the reservoir model, or None for a test function.
        held_out_model: the same on the held-out years, if there are any.
        baseline: today's operation if the study gives it, or else the standard operating policy.
        search: the study's own `algorithm`, `population`, `generations` and `settings`.
        notices: what a reader of its results should know, such as that its data is a stand-in.
        input_hashes: the SHA-256 of each file that was read.
        step: "day", "week", "ten-day" or "month".
        dates: the first day of each of the model's periods.
        held_out_dates: the same for the held-out years.
        dated: false if the dates only fix the time of year, as for an undated record or an ensemble.
    """

    name: str
    description: str
    model: Model | None = field(default=None, repr=False)
    held_out_model: Model | None = field(default=None, repr=False)
    baseline: Baseline | None = field(default=None, repr=False)
    search: schema.Search
    notices: tuple[str, ...] = ()
    input_hashes: dict[str, str] = field(repr=False)
    step: str | None = None
    dates: np.ndarray | None = field(default=None, repr=False)
    held_out_dates: np.ndarray | None = field(default=None, repr=False)
    dated: bool = False
    _document: dict[str, Any] = field(repr=False)
    _files: Files = field(repr=False)

    @cached_property
    def problem(self) -> Problem:
        if self.model is None:
            return FUNCTIONS[self._document["function"]].problem(**self._document.get("size", {}))
        with place(self.name):
            return self.model.problem

    @cached_property
    def held_out(self) -> Problem | None:
        """The problem on the held-out years, to score solutions that were found without them."""
        return None if self.held_out_model is None else self.held_out_model.problem

    def foresight_problem(self) -> Problem:
        """The same system and objectives with every release free. No policy can do better than its front."""
        if self.model is None or self.model.policy.adjust is not None:
            raise InputError(f"'{self.name}' has no releases to schedule, so it has no perfect-foresight reference.")
        return dataclasses.replace(self.model, policy=schedule(self.model.system)).problem

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `study.toml` and its data into `folder`, so that it loads the same anywhere. Returns the file."""
        import tomli_w

        path = Path(folder) / "study.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(self._files.copied(self._document, path.parent)), encoding="utf-8")
        return path


def load_study(
    source: str | os.PathLike[str], *, inflow: Any = None, read: ReadOptions = DEFAULTS, periods: int | None = None
) -> Study:
    """Load a built-in case by its name, or a study file by its path.

    Args:
        inflow: a file, a pandas object or an array, in place of the first reservoir's record. The horizon becomes
            its length.
        read: how to read `inflow`, such as its column and unit.
        periods: keep only this many periods. No years are then held out.

    >>> load_study("dez", periods=60).problem.n_variables
    60
    """
    path = _find(source)
    with place(str(source)):
        document = read_document(path) if path else {"format": schema.FORMAT, "function": str(source)}
        document.setdefault("name", path.stem if path else str(source))
        spec = checked(document)
    if spec.function is not None:
        if inflow is not None or periods is not None:
            raise InputError(f"'{spec.function}' is a test function, and has no inflow or periods.")
    elif inflow is not None or periods is not None:
        document = _with_record(document, inflow, read, periods)
    if inflow is None and read != DEFAULTS:
        raise InputError(
            "Options for reading a record need the record. Add --inflow FILE, or put them in the study file."
        )
    with place(str(source)):
        study = _study(document, path)
    if spec.time.hold_out_years and study.held_out_model is None:
        notice = "No years are held out, since the study's record was replaced or cut."
        return dataclasses.replace(study, notices=(*study.notices, notice))
    return study


def _find(source: str | os.PathLike[str]) -> Path | None:
    """The study's file, or None for a test function."""
    if isinstance(source, str) and source in FUNCTIONS:
        return None
    if isinstance(source, str) and source in case_names():
        return case_path(source)
    path = Path(source) / "study.toml" if Path(source).is_dir() else Path(source)
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no study file {path}. Check the path, or write one with `jaxres new`.")
    raise InputError(f"There is no case or study file '{source}'. {suggest(str(source), [*case_names(), *FUNCTIONS])}")


def _with_record(document: dict[str, Any], inflow: Any, read: ReadOptions, periods: int | None) -> dict[str, Any]:
    time = document.setdefault("time", {})
    # The study's split was chosen for its own record.
    time.pop("hold_out_years", None)
    if inflow is not None:
        first = next((table for table in document.get("reservoir", []) if "inflow" in table), None)
        if first is None:
            raise InputError("The study has no inflow to replace. Give one of its reservoirs an `inflow`.")
        time.pop("periods", None)
        record = read_series(inflow, read)
        if record.edges is not None:
            time.pop("start", None)
        if isinstance(inflow, str | os.PathLike):
            options = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(read).items()}
            first["inflow"] = {"file": str(Path(inflow).resolve())} | {
                k: v for k, v in options.items() if v is not None
            }
        else:
            horizon = find_horizon(schema.Time.model_validate(time), [record])
            first["inflow"] = {"values": horizon.cut(record)[0].tolist(), "unit": "hm3"}
            time["start"] = str(horizon.edges[0])
    if periods is not None:
        time["periods"] = periods
    return document


def _study(document: dict[str, Any], path: Path | None) -> Study:
    spec, files = checked(document), Files(path.parent if path else Path())
    common: dict[str, Any] = {"name": spec.name, "search": spec.search, "_document": document, "_files": files}
    own_hash = {str(path): digest(path)} if path else {}
    own_notice = (spec.notice,) if spec.notice else ()
    if spec.function is not None:
        if spec.function not in FUNCTIONS:
            raise InputError(f"there is no test function '{spec.function}'. {suggest(spec.function, FUNCTIONS)}")
        description = spec.description or FUNCTIONS[spec.function].description
        return Study(description=description, notices=own_notice, input_hashes=own_hash, **common)
    built = assemble(spec, files)
    horizon, later = built.horizon, built.held_out and len(built.held_out.system.calendar)
    return Study(
        description=spec.description,
        model=built.model,
        held_out_model=built.held_out,
        baseline=built.baseline,
        notices=(*own_notice, *built.notices),
        input_hashes=own_hash | {str(file): value for file, value in files.hashes.items()},
        step=spec.time.step,
        dates=period_edges(spec.time.step, horizon.edges[0], len(built.model.system.calendar))[:-1],
        held_out_dates=horizon.edges[-later - 1 : -1] if later else None,
        dated=horizon.dated and spec.ensemble is None,
        **common,
    )
