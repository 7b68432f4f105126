"""A study: a problem with all that reports say about it."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.cases.functions import FUNCTIONS
from jaxres.errors import InputError
from jaxres.hydrology.calendar import SEASONS, Calendar, period_edges
from jaxres.problem import Problem
from jaxres.reservoir import Model, schedule
from jaxres.reservoir.checks import place
from jaxres.study import schema
from jaxres.study.assembly import FORESIGHT, Baseline, standard_baseline
from jaxres.study.data_files import Files
from jaxres.study.own_units import Units

_MODEL_CHANGED = "No years are held out, since the study's `model` was replaced and `held_out_model` was not."


class StudyFile(NamedTuple):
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
    _source: StudyFile | None = field(default=None, repr=False)
    _problem: Problem | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        before, values = self._fitted, vars(self)
        if before is not None and self.model is not None and self.model is not before.model:
            values.update(self._fitted_to(self.model, before))
        if before is not None and self.held_out_model is not before.held_out:
            later = self.held_out_model
            values["held_out_dates"] = None if later is None else period_dates(later.system.calendar)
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
            dates=period_dates(calendar),
            held_out_dates=None if held_out is None else period_dates(held_out.system.calendar),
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


def _names(model: Model) -> tuple[Any, ...]:
    return model.policy.lower.shape, [objective.name for objective in model.objectives]


def _step(calendar: Calendar) -> Any:
    return calendar.step or next((step for step, count in SEASONS.items() if count == calendar.seasons), "month")


def period_dates(calendar: Calendar) -> np.ndarray:
    """When each period begins. An undated calendar starts in 2001."""
    edges = calendar.edges()
    return (period_edges(_step(calendar), "2001-01-01", len(calendar)) if edges is None else edges)[:-1]
