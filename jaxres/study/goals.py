"""A study file's objectives and constraints."""

from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import Partial

from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.errors import InputError, suggest
from jaxres.readers.units import parse_quantity
from jaxres.reservoir.quantities import QUANTITIES
from jaxres.study import schema
from jaxres.study.amounts import size_of, yearly
from jaxres.study.period_values import SeriesReader

_STATISTICS = {name: getattr(water, name) for name in ("total", "mean", "annual", "peak", "lowest", "final", "firm")}
_SERVICE = {
    "reliability": water.reliability,
    "volumetric-reliability": water.volumetric_reliability,
    "resilience": water.resilience,
    "vulnerability": water.vulnerability,
}
_KEYS = {
    **dict.fromkeys(_STATISTICS, ("of", "reservoir", "demand", "above", "below", "scale", "exponent", "weights")),
    **dict.fromkeys(_SERVICE, ("of", "reservoir", "demand")),
    "success": ("refill",),
    "decision": ("of",),
}
_KINDS = {"hm3": "volume", "m": "length", "GWh": "energy", "m3/s": "flow"}
_RESERVED = ("seed", "solution", "violation")


class _Measured(NamedTuple):
    """A metric, whose unit is `base ** exponent`, and that a year if `yearly`."""

    metric: water.Metric
    base: str = ""
    exponent: int = 1
    yearly: bool = False

    def label(self, base: str) -> str:
        powered = f"({base})^{self.exponent}" if base and self.exponent > 1 else base
        return f"{powered or '1'}/year" if self.yearly else powered


def build_objective(
    spec: schema.Objective, system: water.System, policy: water.Policy, reader: SeriesReader
) -> water.Objective:
    if spec.name in _RESERVED:
        raise InputError(f"'{spec.name}' is the name of another column in the results. Rename the objective.")
    measured = _measured(spec, system, policy, reader)
    metric, base = measured.metric, measured.base
    if spec.unit is not None and base in _KINDS:
        shown = spec.unit.removesuffix("/year") if measured.yearly else spec.unit
        factor = _in_base(1.0, shown, base) ** -measured.exponent
        metric, base = replace(metric, finish=Partial(_converted, metric, factor)), shown
    elif spec.unit is not None:
        base = spec.unit
    return water.Objective(
        spec.name, metric, maximize=spec.goal == "maximize", unit=measured.label(base), over=spec.over, risk=spec.risk
    )


def build_constraint(
    spec: schema.Constraint, system: water.System, policy: water.Policy, reader: SeriesReader
) -> water.Constraint:
    measured = _measured(spec, system, policy, reader)
    at_least, at_most = (None if limit is None else _limit(limit, measured) for limit in (spec.at_least, spec.at_most))
    if at_least is not None and at_most is not None and at_least > at_most:
        raise InputError("`at_least` is above `at_most`, which nothing can satisfy. Swap them.")
    # Violations of different constraints are added up, so each is measured against a size of its own.
    capacity = sum(each.capacity for each in system.reservoirs if spec.reservoir in (None, each.name))
    scale = max(abs(at_least or 0), abs(at_most or 0), capacity if measured.base == "hm3" else 0) or 1.0
    return water.Constraint(
        measured.metric, at_least=at_least, at_most=at_most, scale=scale, over=spec.over, risk=spec.risk
    )


def _converted(metric: water.Metric, factor: Any, carry: Any, horizon: Any) -> Any:
    return metric.value(carry, horizon) * factor


def _in_base(value: float, unit: Any, base: str) -> float:
    return value * size_of(unit, _KINDS[base]) / (size_of(base, "flow") if base == "m3/s" else 1)


def _limit(given: str | float, measured: _Measured) -> float:
    has_unit = measured.base in _KINDS and measured.exponent == 1
    if isinstance(given, str) != has_unit and given != 0:
        cure = f'Write it like "{given} {measured.base}".' if has_unit else "Write a plain number."
        raise InputError(f"the limit {given} {'has no unit' if has_unit else 'cannot have a unit'}. {cure}")
    if not isinstance(given, str):
        return float(given)
    return yearly(given, _KINDS[measured.base]) if measured.yearly else _in_base(*parse_quantity(given), measured.base)


def _measured(spec: schema.Goal, system: water.System, policy: water.Policy, reader: SeriesReader) -> _Measured:
    for key in sorted(
        spec.model_fields_set & schema.Goal.model_fields.keys() - {"measure", "risk", *_KEYS[spec.measure]}
    ):
        raise InputError(f"`{key}` does not apply to the measure '{spec.measure}'. Remove it.")
    if spec.measure == "success":
        return _Measured(water.success(refill=spec.refill))
    if spec.measure in _SERVICE:
        if spec.of not in (None, "supply", "energy"):
            raise InputError(f"'{spec.measure}' is of 'supply' or of 'energy', not of '{spec.of}'.")
        metric = _SERVICE[spec.measure](reservoir=spec.reservoir, demand=spec.demand, energy=spec.of == "energy")
        return _Measured(metric, ("GWh" if spec.of == "energy" else "hm3") if spec.measure == "vulnerability" else "")
    choices = policy.variables if spec.measure == "decision" else QUANTITIES
    if spec.of not in choices:
        cause = "`of` is missing." if spec.of is None else f"there is no '{spec.of}' to measure."
        raise InputError(f"{cause} {suggest(spec.of or '', list(choices)[:100])}")
    assert spec.of is not None
    if spec.measure == "decision":
        index = policy.variables.index(spec.of)
        unit = policy.units[index]
        return _Measured(water.decision(index), unit.removesuffix("/year"), yearly=unit.endswith("/year"))

    base = QUANTITIES[spec.of].unit
    sizes = {key: getattr(spec, key) for key in ("above", "below", "scale") if getattr(spec, key) is not None}
    if sizes and base not in _KINDS:
        raise InputError(f"`{next(iter(sizes))}` does not apply to '{spec.of}'. Remove it.")
    sizes = {key: _in_base(*parse_quantity(text), base) for key, text in sizes.items()}
    if sizes.get("scale", 1) <= 0:
        raise InputError("`scale` must be above zero.")
    season = np.asarray(system.calendar.season)
    weights = spec.weights and {
        name: reader.by_season(np.atleast_1d(given))[season] for name, given in spec.weights.items()
    }
    quantity = water.Quantity(
        spec.of, reservoir=spec.reservoir, demand=spec.demand, exponent=spec.exponent, weights=weights or None, **sizes
    )
    unitless = spec.scale is not None or bool(weights)
    return _Measured(
        _STATISTICS[spec.measure](quantity), "" if unitless else base, spec.exponent, spec.measure in ("annual", "firm")
    )
