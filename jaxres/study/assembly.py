"""From a checked study file to models that can be run."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.errors import InputError, suggest
from jaxres.readers import Series
from jaxres.reservoir.checks import place, refusing_doubts
from jaxres.reservoir.flows import idle_period
from jaxres.reservoir.goals import idle_over
from jaxres.reservoir.system import moment
from jaxres.study import forms, scenarios, schema
from jaxres.study.data_files import Files
from jaxres.study.events import build_events, events_of
from jaxres.study.goals import build_constraint, build_objective
from jaxres.study.horizon import Horizon, Rows, find_horizon
from jaxres.study.members import member_files, read_members
from jaxres.study.nodes import build_inflows, build_nodes, title
from jaxres.study.period_values import SeriesReader, repeats_yearly
from jaxres.study.policies import build_policy
from jaxres.study.records import PLAIN, read_file

FORESIGHT = (
    "A release schedule assumes perfect foresight: no operator knows the inflows ahead. Read its front as a bound."
)


class Baseline(NamedTuple):
    """A way to operate that results are set beside. `model(x)` gives its objectives.

    Attributes:
        name: for reports.
        model: the study's model, with this policy.
        x: its decision vector.
    """

    name: str
    model: water.Model
    x: np.ndarray


class Assembled(NamedTuple):
    model: water.Model
    held_out: water.Model | None
    baseline: Baseline | None
    horizon: Horizon
    notices: list[str]


class _Years(NamedTuple):
    """Some inflows, and the reader of the other series that go with them."""

    reader: SeriesReader
    span: scenarios.Span


def assemble(study: schema.StudyFile, files: Files) -> Assembled:
    for name in (name for name, signal in study.signals.items() if signal.source in ("signal", "like")):
        raise InputError(f"signal '{name}': it needs values of its own. Give it a file or a pattern.")
    record, held_out = _record(study, files)
    with place("ensemble"):
        searched = _searched(study, files, record, held_out)

    with refusing_doubts():
        system = _system(study, searched)
        policy = build_policy(study, system, searched.span.inflow, searched.reader)
        if held_out and policy.varies == "period":
            raise InputError(
                "time: a release schedule cannot be tried on other years. Remove `hold_out_years`, or change the "
                "policy."
            )
        events = {}
        if record and study.event:
            events = build_events(study, system if searched is record else _system(study, record), record.span.inflow)
        model = _model(study, searched, system, policy, events)
        _check_goals(study, model)
        validation = held_out and _model(study, held_out, _system(study, held_out), policy, events).without_events()

    series = list(_all_series(study))
    stand_ins = [f"The {label} is a seeded stand-in, not a real record." for label, spec in series if spec.stand_in]
    goals: Any = zip(_goal_places(study), (*model.objectives, *model.constraints), strict=True)
    idle = [
        f"{where[0].upper()}{where[1:]}: {said}"
        for where, goal in goals
        if len(model.inflow) == 1 and (said := idle_over(goal))
    ]
    idle += [f"The {label}: `{key}` has no effect here. Remove it." for label, spec in series for key in spec.idle_keys]
    if study.time.thirty_day_months and study.time.step not in ("month", "ten-day"):
        idle.append(f"`thirty_day_months` has no effect at a step of one {study.time.step}. Remove it.")
    read = [notice for years in (record, searched) if years for notice in years.reader.notices]
    notices = [*stand_ins, *read, *files.notices, *idle, *[FORESIGHT] * (policy.varies == "period")]
    return Assembled(model, validation, _baseline(study, model), searched.reader.horizon, list(dict.fromkeys(notices)))


def whole_years(study: schema.StudyFile, files: Files) -> int:
    """How many the study's record has."""
    return int(_reader(study, files).horizon.calendar.year_end.sum())


def _over(reader: SeriesReader, span: scenarios.Span) -> _Years:
    return _Years(reader.over(span.first, len(span.calendar), span.periods), span)


def _record(study: schema.StudyFile, files: Files) -> tuple[_Years | None, _Years | None]:
    """The record's searched and held-out years. An ensemble from files needs no record."""
    with place("ensemble"):
        members = member_files(study)
    if lacking := next((spec for spec in study.nodes if spec.name in members and not spec.inflow), None):
        if study.time.hold_out_years or study.event:
            use = "[[event]]" if study.event else "`hold_out_years`"
            raise InputError(f"{title(lacking)}: {use} needs its record beside the ensemble. Give it an `inflow`.")
        return None, None
    if not any(spec.inflow for spec in study.nodes):
        raise InputError("it has no reservoir with an `inflow`. Add one: `jaxres new` writes an example.")
    whole = _reader(study, files)
    training, held_out = scenarios.split(whole.horizon, _in_climate(study, build_inflows(study.nodes, whole), whole))
    return _over(whole, training), held_out and _over(whole, held_out)


def _searched(study: schema.StudyFile, files: Files, record: _Years | None, held_out: _Years | None) -> _Years:
    """What the search sees: the record, an ensemble that is made of it, or one from the user's files."""
    if record and not study.ensemble:
        return record
    if record and study.ensemble and study.ensemble.method != "file":
        return _over(record.reader, scenarios.ensemble(study.ensemble, record.reader.horizon, record.span))
    reader, inflow = read_members(study, files, record.reader.horizon if record else None)
    horizon = reader.horizon
    if held_out and horizon.dated and held_out.reader.horizon.dated:
        edges = held_out.reader.horizon.edges
        if horizon.edges[0] < edges[-1] and horizon.edges[-1] > edges[held_out.span.first]:
            reader.notices.append(
                "The ensemble's dates overlap the held-out years. If its members were made from the flows of those "
                "years, they are no longer a fair test."
            )
    inflow = np.stack([_in_climate(study, member, reader) for member in inflow])
    return _Years(reader, scenarios.Span(0, horizon.calendar, inflow, slice(None)))


def _in_climate(study: schema.StudyFile, inflow: np.ndarray, reader: SeriesReader) -> np.ndarray:
    with place("climate"):
        return scenarios.in_climate(study.climate, inflow, reader) if study.climate else inflow


def _reader(study: schema.StudyFile, files: Files) -> SeriesReader:
    records: dict[Any, Series | Rows] = {}
    inline = []
    for spec in study.nodes:
        inflow = study.signals.get(spec.inflow.signal) if spec.inflow and spec.inflow.signal else spec.inflow
        if inflow is None or repeats_yearly(inflow):
            continue
        if inflow.file:
            with place(f"{title(spec)}: inflow"):
                records[id(inflow), ("volume",)] = read_file(inflow, files, "volume")
        elif inflow.values:
            inline.append(Rows(np.array(inflow.values), PLAIN, inflow.step or study.time.step, "`values`"))
    return SeriesReader(files, find_horizon(study.time, [*records.values(), *inline]), records, study.signals)


def _all_series(study: schema.StudyFile) -> Iterator[tuple[str, forms.Series]]:
    """Every series of the study, with what a notice calls it."""

    def within(section: Any, label: str) -> Iterator[tuple[str, forms.Series]]:
        if isinstance(section, forms.Series):
            yield label, section
        elif isinstance(section, forms.Section):
            for key, value in vars(section).items():
                parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
                for part in parts:
                    own = f"{key} '{part.name}'" if hasattr(part, "name") else key
                    yield from within(part, {"amount": "", "less": "flow set against "}.get(key, f"{own} of ") + label)

    owners: list[Any] = [*study.nodes, *study.objective]
    for owner in owners:
        yield from within(owner, f"'{owner.name}'")
    for number, constraint in enumerate(study.constraint, start=1):
        yield from within(constraint, f"constraint {number}")
    for name, signal in study.signals.items():
        yield from within(signal, f"signal '{name}'")


def _system(study: schema.StudyFile, years: _Years) -> water.System:
    (reader, span), signals = years, {}
    for name, spec in study.signals.items():
        with place(f"signal '{name}'"):
            signals[name] = reader.means(spec)[0]
    return water.System(build_nodes(study.nodes, reader), span.calendar, signals=signals or None)


def _goal_places(study: schema.StudyFile) -> list[str]:
    objectives = [f"objective '{goal.name}'" for goal in study.objective]
    return [*objectives, *(f"constraint {number + 1}" for number in range(len(study.constraint)))]


def _model(
    study: schema.StudyFile,
    years: _Years,
    system: water.System,
    policy: water.Policy,
    events: dict[str, water.DesignEvent],
) -> water.Model:
    reader, span = years
    goals: list[Any] = []
    for where, spec in zip(_goal_places(study), (*study.objective, *study.constraint), strict=True):
        with place(where):
            build: Any = build_objective if isinstance(spec, schema.Objective) else build_constraint
            goals.append(replace(build(spec, system, policy, reader), events=tuple(events_of(spec, events))))
    with warnings.catch_warnings():
        # A study says this in its notices. Its held-out years are one sequence, whatever its ensemble.
        warnings.filterwarnings("ignore", ".*`over` combines")
        return water.Model(system, span.inflow, policy, goals[: len(study.objective)], goals[len(study.objective) :])


def _check_goals(study: schema.StudyFile, model: water.Model) -> None:
    """Trace one period, so that a goal that asks for something the system lacks is refused with its place."""

    def try_goals(system: water.System, metrics: tuple[water.Metric, ...]) -> None:
        period = idle_period([node.at(0, 0) for node in system.reservoirs], moment(system, 0, 0))
        for where, metric in zip(_goal_places(study), metrics, strict=True):
            with place(where):
                metric.update(metric.start(period) if callable(metric.start) else metric.start, period)

    jax.eval_shape(try_goals, model.system, model.metrics)


def standard_baseline(model: water.Model) -> Baseline | None:
    """The standard operating policy, unless the model follows it already or its goals read the decisions."""
    if model.policy.kind == "standard" or model.policy.adjust is not None:
        return None
    if any(metric.reads_decisions for metric in model.metrics):
        return None
    return Baseline("Standard operating policy", replace(model, policy=water.standard()), np.zeros(0))


def _baseline(study: schema.StudyFile, model: water.Model) -> Baseline | None:
    names = model.policy.variables
    if study.baseline is None:
        return standard_baseline(model)
    values = study.baseline.values
    for name in values.keys() - set(names):
        raise InputError(f"baseline: the policy has no variable '{name}'. {suggest(name, names[:100])}")
    for name in names:
        if name not in values:
            raise InputError(f"baseline: the value of '{name}' is missing. Add it.")
    return Baseline(study.baseline.name, model, np.array([values[name] for name in names]))
