"""A loaded study: a case or a study file, ready to run."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.cases import case_names, case_path
from jaxres.cases.functions import FUNCTIONS
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS, Calendar, period_edges
from jaxres.problem import Problem
from jaxres.readers import ReadOptions, read_series
from jaxres.readers.options import DEFAULTS
from jaxres.reservoir import Model, schedule
from jaxres.reservoir.checks import place
from jaxres.study import schema
from jaxres.study.assembly import FORESIGHT, Baseline, assemble, standard_baseline, whole_years
from jaxres.study.data_files import Files, digest
from jaxres.study.document import checked, read_document
from jaxres.study.events import event_notices, without_events, years_needed
from jaxres.study.horizon import find_horizon
from jaxres.study.own_units import Units, own_units

RECORD_CHANGED = "No years are held out, since the study's record was replaced or cut."
_TOO_SHORT = "The design events are left out, since the record now has too few years to fit them to."
_MEMBERS_REPLACED = "The ensemble's members are left out, since another record was given."
_MODEL_CHANGED = "No years are held out, since the study's `model` was replaced and `held_out_model` was not."


class _Source(NamedTuple):
    """A study file's contents, and the models that were built from them."""

    document: dict[str, Any]
    files: Files
    model: Model | None = None
    held_out: Model | None = None


class _Fitted(NamedTuple):
    """The models that a study's dates and baseline were made for, and that baseline."""

    model: Model | None
    held_out: Model | None
    baseline: Baseline | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Study:
    """A problem with all that reports say about it. `load_study` reads one from a file, and `Study.of` makes one.

    With `dataclasses.replace(study, model=...)` the dates and the baseline follow the new model. The held-out years
    are dropped, unless `held_out_model` is replaced too.

    Attributes:
        name: for reports.
        description: a sentence for reports.
        model: the reservoir model, or None for a test function.
        held_out_model: the same on the held-out years, if there are any.
        baseline: today's operation if the study gives it, or else the standard operating policy.
        search: the study's own `algorithm`, `population`, `generations` and `settings`.
        notices: what a reader of its results should know, such as that its data is a stand-in.
        input_hashes: the SHA-256 of each file that was read.
        step: "hour", "day", "week", "ten-day" or "month".
        dates: the beginning of each of the model's periods.
        held_out_dates: the same for the held-out years.
        dated: false if the dates only fix the time of year, as for an undated record or an ensemble.
        units: those that the study is written in, for showing its results.
        signal_units: the unit of each signal that states one.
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
    units: Units = field(default_factory=Units)
    signal_units: dict[str, str] = field(default_factory=dict)
    _fitted: _Fitted | None = field(default=None, repr=False)
    _source: _Source | None = field(default=None, repr=False)
    _problem: Problem | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        before, values = self._fitted, vars(self)
        if before is not None and self.model is not None and self.model is not before.model:
            values.update(self._fitted_to(self.model, before))
        if before is not None and self.held_out_model is not before.held_out:
            later = self.held_out_model
            values["held_out_dates"] = None if later is None else _dates(later.system.calendar)
        values["_fitted"] = _Fitted(self.model, self.held_out_model, self.baseline)

    def _fitted_to(self, model: Model, before: _Fitted) -> dict[str, Any]:
        """The fields that change because `model` has taken the place of another."""
        own, baseline = Study.of(model), self.baseline
        notices = [*own.notices, *(notice for notice in self.notices if notice != FORESIGHT)]
        changes: dict[str, Any] = {"step": own.step, "dates": own.dates, "dated": own.dated and self.dated}
        if baseline is before.baseline:
            if baseline is not None and len(baseline.x) and baseline.model.policy.variables == model.policy.variables:
                changes["baseline"] = baseline._replace(model=model)
            else:
                changes["baseline"] = own.baseline
        if self.held_out_model is not None and self.held_out_model is before.held_out:
            changes["held_out_model"] = None
            notices.append(_MODEL_CHANGED)
        return changes | {"notices": tuple(dict.fromkeys(notices))}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {self.model or self.problem!r})"

    @classmethod
    def of(
        cls,
        source: Model | Problem,
        *,
        name: str | None = None,
        description: str = "",
        held_out: Model | None = None,
        notices: Sequence[str] = (),
    ) -> "Study":
        """A study of a model or a problem that was built in Python.

        Args:
            source: a `Model`, or any `Problem`.
            name: for reports. By default "model" or "problem".
            description: a sentence for reports.
            held_out: the same model on years that the search does not see. Any design events are dropped from it.
            notices: sentences to show with every result, such as that the data is a stand-in.

        Returns:
            A study with no file behind it. Its baseline is the standard operating policy.
        """
        if not isinstance(source, Model | Problem):
            raise InputError(f"A study is made of a `Model` or a `Problem`, not of a {type(source).__name__}.")
        model = source if isinstance(source, Model) else source.fn if isinstance(source.fn, Model) else None
        problem = source if isinstance(source, Problem) else None
        common: dict[str, Any] = {"description": description, "search": schema.Search(), "input_hashes": {}}
        notices = (notices,) if isinstance(notices, str) else tuple(notices)
        if model is None:
            if held_out is not None:
                raise InputError("Held-out years belong to a reservoir model. Give a `Model`, or no `held_out`.")
            return cls(name=name or "problem", notices=notices, _problem=problem, **common)
        if held_out is not None and _names(held_out) != _names(model):
            raise InputError(
                "The held-out model needs the same variables and objectives as the model that is searched."
            )
        calendar = model.system.calendar
        return cls(
            name=name or "model",
            model=model,
            held_out_model=held_out and held_out.without_events(),
            baseline=standard_baseline(model),
            notices=(*notices, *[FORESIGHT] * (model.policy.varies == "period")),
            step=_step(calendar),
            dates=_dates(calendar),
            held_out_dates=None if held_out is None else _dates(held_out.system.calendar),
            dated=calendar.start is not None and len(model.inflow) == 1,
            _problem=problem,
            **common,
        )

    @property
    def file_backed(self) -> bool:
        """Whether a study file states this study. It is false once a model has been made or replaced in Python."""
        source = self._source
        return source is not None and source.model is self.model and source.held_out is self.held_out_model

    @cached_property
    def problem(self) -> Problem:
        """The problem to search."""
        if self._problem is not None and (self.model is None or self._problem.fn is self.model):
            return self._problem
        if self.model is None:
            assert self._source is not None
            document = self._source.document
            return FUNCTIONS[document["function"]].problem(**document.get("size", {}))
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
        return dataclasses.replace(self.model.without_events(), policy=schedule(self.model.system)).problem

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `study.toml` and its data into a folder, so that it loads the same anywhere.

        Args:
            folder: it is made if it does not exist.

        Returns:
            The path of the study file.
        """
        import tomli_w

        if self._source is None or not self.file_backed:
            raise InputError(f"'{self.name}' was built or changed in Python, and a study file cannot hold its code.")
        path = Path(folder) / "study.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(self._source.files.copied(self._source.document, path.parent)), encoding="utf-8")
        return path


def load_study(
    source: str | os.PathLike[str], *, inflow: Any = None, read: ReadOptions = DEFAULTS, periods: int | None = None
) -> Study:
    """Load a built-in case by its name, or a study file by its path.

    Args:
        source: the name of a case, the path of a study file, or a folder that holds a `study.toml`.
        inflow: a file, a pandas object or an array, in place of the first reservoir's record. The horizon becomes
            its length.
        read: how to read `inflow`, such as its column and unit.
        periods: keep only this many periods. No years are then held out.

    Returns:
        The study, with its `problem` ready to search.

    Examples:
        >>> load_study("dez", periods=60).problem.n_variables
        60
    """
    path = _find(source)
    with place(str(source)):
        document = read_document(path) if path else {"format": schema.FORMAT, "function": str(source)}
        document.setdefault("name", path.stem if path else str(source))
        spec = checked(document)
    told: list[str] = []
    if spec.function is not None:
        if inflow is not None or periods is not None:
            raise InputError(f"'{spec.function}' is a test function, and has no inflow or periods.")
    elif inflow is not None or periods is not None:
        document = _with_record(document, inflow, read, periods, told)
    if inflow is None and read != DEFAULTS:
        raise InputError(
            "Options for reading a record need the record. Add --inflow FILE, or put them in the study file."
        )
    with place(str(source)):
        refitted = spec.event and (inflow is not None or periods is not None)
        if refitted and whole_years(checked(document), Files(path.parent if path else Path())) < years_needed(spec):
            document = without_events(document)
            told.append(_TOO_SHORT)
        study = _study(document, path)
    if spec.time.hold_out_years and study.held_out_model is None:
        told.append(RECORD_CHANGED)
    return dataclasses.replace(study, notices=(*study.notices, *told))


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


def _with_record(
    document: dict[str, Any], inflow: Any, read: ReadOptions, periods: int | None, told: list[str]
) -> dict[str, Any]:
    time = document.setdefault("time", {})
    # The study's split was chosen for its own record.
    time.pop("hold_out_years", None)
    if inflow is not None:
        nodes = [table for kind in ("reservoir", "junction") for table in document.get(kind, [])]
        first = next((table for table in nodes if "inflow" in table), None)
        if document.get("ensemble", {}).get("method") == "file":
            del document["ensemble"]
            told.append(_MEMBERS_REPLACED)
            first = nodes[0] if len(nodes) == 1 else first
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
            values, notices = horizon.cut(record)
            first["inflow"] = {"values": values.tolist(), "unit": "hm3"}
            time["start"] = str(horizon.edges[0].astype("datetime64[D]"))
            told += [f"The inflow: {notice}" for notice in notices]
    if periods is not None:
        time["periods"] = periods
    return document


def _study(document: dict[str, Any], path: Path | None) -> Study:
    spec, files = checked(document), Files(path.parent if path else Path())
    common: dict[str, Any] = {"name": spec.name, "search": spec.search}
    own_hash = {str(path): digest(path)} if path else {}
    own_notice = (spec.notice,) if spec.notice else ()
    if spec.function is not None:
        if spec.function not in FUNCTIONS:
            raise InputError(f"there is no test function '{spec.function}'. {suggest(spec.function, FUNCTIONS)}")
        description = spec.description or FUNCTIONS[spec.function].description
        return Study(
            description=description,
            notices=own_notice,
            input_hashes=own_hash,
            _source=_Source(document, files),
            **common,
        )
    built, units = assemble(spec, files), own_units(spec, document)
    return Study(
        description=spec.description,
        model=built.model,
        held_out_model=built.held_out,
        baseline=built.baseline,
        notices=(*own_notice, *built.notices, *event_notices(spec, built.model, units.volume)),
        input_hashes=own_hash | {str(file): value for file, value in files.hashes.items()},
        step=spec.time.step,
        dates=_dates(built.model.system.calendar),
        held_out_dates=None if built.held_out is None else _dates(built.held_out.system.calendar),
        dated=built.horizon.dated and spec.ensemble is None,
        units=units,
        signal_units={name: signal.unit for name, signal in spec.signals.items() if signal.unit},
        _source=_Source(document, files, built.model, built.held_out),
        **common,
    )


def _names(model: Model) -> tuple[Any, ...]:
    return model.policy.lower.shape, [objective.name for objective in model.objectives]


def _step(calendar: Calendar) -> Any:
    return calendar.step or next((step for step, count in SEASONS.items() if count == calendar.seasons), "month")


def _dates(calendar: Calendar) -> np.ndarray:
    edges = calendar.edges()
    return (period_edges(_step(calendar), "2001-01-01", len(calendar)) if edges is None else edges)[:-1]
