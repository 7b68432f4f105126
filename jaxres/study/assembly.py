"""From a checked study file to models that can be run."""

from typing import NamedTuple

import jax
import numpy as np

from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.errors import InputError, suggest
from jaxres.readers import Series
from jaxres.reservoir.scan import run_periods
from jaxres.study import scenarios, schema
from jaxres.study.data_files import Files
from jaxres.study.document import place
from jaxres.study.goals import build_constraint, build_objective
from jaxres.study.horizon import Horizon, find_horizon
from jaxres.study.period_values import SeriesReader, read_file, repeats_yearly
from jaxres.study.policies import build_policy
from jaxres.study.reservoirs import build_inflows, build_reservoir, labelled_series

FORESIGHT = (
    "A release schedule assumes perfect foresight: no operator knows the inflows ahead. Read its front as a bound."
)


class Baseline(NamedTuple):
    """A way to operate that results are set beside. `model(x)` gives its objectives."""

    name: str
    model: water.Model
    x: np.ndarray


class Assembled(NamedTuple):
    model: water.Model
    held_out: water.Model | None
    baseline: Baseline | None
    horizon: Horizon
    notices: list[str]


def assemble(study: schema.StudyFile, files: Files) -> Assembled:
    if not any(spec.inflow for spec in study.reservoir):
        raise InputError("it has no reservoir with an `inflow`. Add one: `jaxres new` writes an example.")
    reader = _reader(study, files)
    inflow = build_inflows(study.reservoir, reader)
    if study.climate:
        with place("climate"):
            inflow = scenarios.in_climate(study.climate, inflow, reader)
    training, held_out = scenarios.split(reader.horizon, inflow)
    if study.ensemble:
        with place("ensemble"):
            _check_repeating(study)
            training = scenarios.ensemble(study.ensemble, reader.horizon, training)

    system = _system(study, reader, training)
    policy = build_policy(study, system, training.inflow, reader)
    if held_out and policy.varies == "period":
        raise InputError(
            "time: a release schedule cannot be tried on other years. Remove `hold_out_years`, or change the policy."
        )
    model = _model(study, reader, system, training, policy)
    _check_goals(study, model)
    validation = held_out and _model(study, reader, _system(study, reader, held_out), held_out, policy)

    stand_ins = [
        f"The {label} of '{spec.name}' is a seeded stand-in, not a real record."
        for spec in study.reservoir
        for label, series in labelled_series(spec).items()
        if series.stand_in
    ]
    notices = [*stand_ins, *reader.notices, *[FORESIGHT] * (policy.varies == "period")]
    return Assembled(model, validation, _baseline(study, model), reader.horizon, list(dict.fromkeys(notices)))


def _reader(study: schema.StudyFile, files: Files) -> SeriesReader:
    records: dict[int, Series] = {}
    lengths = []
    for spec in study.reservoir:
        if spec.inflow and spec.inflow.file and not repeats_yearly(spec.inflow):
            with place(f"reservoir '{spec.name}': inflow"):
                records[id(spec.inflow)] = read_file(spec.inflow, files, "volume")
        elif spec.inflow and spec.inflow.values:
            lengths.append(len(spec.inflow.values))
    return SeriesReader(files, find_horizon(study.time, [*records.values(), *lengths]), records)


def _check_repeating(study: schema.StudyFile) -> None:
    for spec in study.reservoir:
        for label, series in labelled_series(spec).items():
            if label != "inflow" and not repeats_yearly(series):
                raise InputError(
                    f"the {label} of '{spec.name}' belongs to particular years, which an ensemble does not keep. "
                    "Give it as a yearly pattern."
                )


def _system(study: schema.StudyFile, reader: SeriesReader, span: scenarios.Span) -> water.System:
    horizon, count = reader.horizon, len(span.calendar)
    if span.first + count > horizon.count:
        reader = SeriesReader(reader.files, Horizon(study.time, horizon.edges[0], count, horizon.dated), {})
    whole = [build_reservoir(spec, reader) for spec in study.reservoir]
    return water.System([reservoir.during(slice(span.first, span.first + count)) for reservoir in whole], span.calendar)


def _model(
    study: schema.StudyFile, reader: SeriesReader, system: water.System, span: scenarios.Span, policy: water.Policy
) -> water.Model:
    objectives: list[water.Objective] = []
    constraints = []
    for objective in study.objective:
        with place(f"objective '{objective.name}'"):
            if any(objective.name == other.name for other in objectives):
                raise InputError("two objectives have this name. Rename one.")
            objectives.append(build_objective(objective, system, policy, reader))
    for number, constraint in enumerate(study.constraint, start=1):
        with place(f"constraint {number}"):
            constraints.append(build_constraint(constraint, system, policy, reader))
    return water.Model(system, span.inflow, policy, objectives, constraints)


def _check_goals(study: schema.StudyFile, model: water.Model) -> None:
    """Trace one period, so that a goal that asks for something the system lacks is refused with its place."""
    places = [f"objective '{goal.name}'" for goal in study.objective]
    places += [f"constraint {number + 1}" for number in range(len(study.constraint))]

    def try_goals(period: water.Period) -> None:
        for where, metric in zip(places, jax.tree.map(jax.numpy.asarray, model.metrics), strict=True):
            with place(where):
                metric.update(metric.start, period)

    def one_period(system: water.System, inflow: jax.Array) -> None:
        run_periods(system, water.standard(), (), (), inflow, record=try_goals)

    jax.eval_shape(one_period, model.system, model.inflow[0, :1])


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
