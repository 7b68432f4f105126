"""A study file's objectives and constraints."""

from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import Partial

from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.errors import InputError, suggest
from jaxres.readers.units import find_unit, parse_quantity
from jaxres.reservoir.checks import place
from jaxres.reservoir.definitions import QUANTITIES
from jaxres.study import forms, schema
from jaxres.study.amounts import number_and_unit, size_of, yearly
from jaxres.study.patterns import YEAR_LENGTHS
from jaxres.study.period_values import SeriesReader

_STATISTICS = ("total", "mean", "annual", "peak", "lowest", "final", "firm", "count", "share", "percentile")
_SERVICE = {
    "reliability": water.reliability,
    "volumetric-reliability": water.volumetric_reliability,
    "resilience": water.resilience,
    "vulnerability": water.vulnerability,
}
_WHOLE_RUN = {"success": water.success, "violation-index": water.violation_index}
_WHOSE = ("of", "reservoir", "junction", "demand")
_SHAPING = (
    *_WHOSE,
    "transfer",
    "above",
    "below",
    "scale",
    "exponent",
    "weights",
    "price",
    "together",
    "per",
    "aggregate",
)
_KEYS = {
    **dict.fromkeys(_STATISTICS, _SHAPING),
    **dict.fromkeys(_SERVICE, _WHOSE),
    "percentile": (*_SHAPING, "percent"),
    **dict.fromkeys(_WHOLE_RUN, ("refill",)),
    "decision": ("of",),
}
_KINDS = {"hm3": "volume", "m": "length", "GWh": "energy", "m3/s": "flow"}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}


class _Measured(NamedTuple):
    """A metric, whose unit is `base ** exponent`, and that a year if `yearly`. With `money`, it is a currency."""

    metric: water.Metric
    base: str = ""
    exponent: int = 1
    yearly: bool = False
    money: bool = False

    def label(self, base: str) -> str:
        powered = f"({base})^{self.exponent}" if base and self.exponent > 1 else base
        return f"{powered or '1'}/year" if self.yearly else powered


def build_objective(
    spec: schema.Objective, system: water.System, policy: water.Policy, reader: SeriesReader
) -> water.Objective:
    measured = _measured(spec, system, policy, reader)
    metric, base = measured.metric, measured.base
    if spec.unit is not None and (base in _KINDS or measured.money):
        shown = spec.unit.removesuffix("/year") if measured.yearly else spec.unit
        size = _in_currency(shown, base) if measured.money else _in_base(1.0, shown, base)
        metric, base = _times(metric, size**-measured.exponent), shown
    elif spec.unit is not None:
        if spec.unit != measured.label(base) and (spec.unit == "%" or find_unit(spec.unit.removesuffix("/year"))):
            own = QUANTITIES[spec.of].unit if spec.weights and spec.scale is None and spec.of else base
            reader.notices.append(
                f"Objective '{spec.name}': its `unit` is only a label. The values are not converted to {spec.unit}, "
                f"and remain {f'in {own}' if own else 'plain numbers'}."
            )
        base = spec.unit
    return water.Objective(
        spec.name, metric, maximize=spec.goal == "maximize", unit=measured.label(base), over=spec.over, risk=spec.risk
    )


def build_constraint(
    spec: schema.Constraint, system: water.System, policy: water.Policy, reader: SeriesReader
) -> water.Constraint:
    measured = _measured(spec, system, policy, reader)
    at_least, at_most = (None if limit is None else _limit(limit, measured) for limit in (spec.at_least, spec.at_most))
    # Violations of different constraints are added up, so each is measured against a size of its own.
    capacity = sum(each.capacity for each in system.reservoirs if each.name in (_nodes(spec) or system.names))
    scale = max(abs(at_least or 0), abs(at_most or 0), capacity if measured.base == "hm3" else 0) or 1.0
    return water.Constraint(
        measured.metric, at_least=at_least, at_most=at_most, scale=scale, over=spec.over, risk=spec.risk
    )


def _times(metric: water.Metric, factor: float) -> water.Metric:
    return metric if factor == 1 else replace(metric, finish=Partial(_converted, metric, factor))


def _converted(metric: water.Metric, factor: Any, carry: Any, horizon: Any) -> Any:
    return metric.value(carry, horizon) * factor


def _in_base(value: Any, unit: Any, base: str) -> Any:
    return value * size_of(unit, _KINDS[base]) / (size_of(base, "flow") if base == "m3/s" else 1)


def _in_currency(unit: str, currency: str) -> float:
    """The size of a unit such as 'million USD'."""
    multiple = unit.removesuffix(currency).strip()
    if not unit.endswith(currency) or multiple not in ("", *_MULTIPLES):
        raise InputError(
            f"the price is in {currency}, so the unit cannot be '{unit}'. Write it like \"million {currency}\"."
        )
    return _MULTIPLES.get(multiple, 1.0)


def _nodes(spec: schema.Goal) -> list[str]:
    return [name for names in (spec.reservoir, spec.junction) if names for name in np.atleast_1d(names).tolist()]


def _limit(given: str | float, measured: _Measured) -> float:
    if measured.money and isinstance(given, str):
        value, unit = number_and_unit(given)
        return value * _in_currency(unit.removesuffix("/year") if measured.yearly else unit, measured.base)
    has_unit = measured.base in _KINDS and measured.exponent == 1
    if isinstance(given, str) != has_unit and given != 0:
        cure = f'Write it like "{given} {measured.base}".' if has_unit else "Write a plain number."
        raise InputError(f"the limit {given} {'has no unit' if has_unit else 'cannot have a unit'}. {cure}")
    if not isinstance(given, str):
        return float(given)
    return yearly(given, _KINDS[measured.base]) if measured.yearly else _in_base(*parse_quantity(given), measured.base)


def _measured(spec: schema.Goal, system: water.System, policy: water.Policy, reader: SeriesReader) -> _Measured:
    for key in sorted(
        spec.model_fields_set & schema.Goal.model_fields.keys() - {"measure", "risk", "events", *_KEYS[spec.measure]}
    ):
        raise InputError(f"`{key}` does not apply to the measure '{spec.measure}'. Remove it.")
    if spec.measure in _WHOLE_RUN:
        return _Measured(_WHOLE_RUN[spec.measure](refill=spec.refill))
    if spec.measure in _SERVICE:
        if spec.of not in (None, "supply", "energy"):
            raise InputError(f"'{spec.measure}' is of 'supply' or of 'energy', not of '{spec.of}'.")
        metric = _SERVICE[spec.measure](reservoir=_nodes(spec) or None, demand=spec.demand, energy=spec.of == "energy")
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

    return _statistic(spec, spec.of, system, reader)


def _statistic(spec: schema.Goal, name: str, system: water.System, reader: SeriesReader) -> _Measured:
    options: dict[str, Any] = {
        key: getattr(spec, key) for key in ("demand", "transfer", "exponent", "together", "per", "aggregate")
    }
    for key in ("above", "below", "scale"):
        if (given := getattr(spec, key)) is not None:
            with place(key):
                options[key] = _threshold(given, name, system, reader)
    if spec.weights:
        options["weights"] = {node: _weight(node, given, system, reader) for node, given in spec.weights.items()}
    base, factor = "" if spec.scale is not None or spec.weights else QUANTITIES[name].unit, 1.0
    if spec.price is not None:
        with place("price"):
            prices, unit = reader.means(spec.price)
            by_name = spec.price.signal is not None and spec.price.scale > 0
            options["price"], factor = (spec.price.signal, spec.price.scale) if by_name else (prices, 1.0)
            base, each = _price_unit(unit, QUANTITIES[name].unit if spec.scale is None and spec.exponent == 1 else "")
            factor /= each
    if spec.per == "month" and (first := reader.horizon.edges[0]) != first.astype("datetime64[M]"):
        reader.notices.append(
            "The study starts within a month, and `per` scores the rest of that month as a whole one."
        )
    quantity = water.Quantity(name, reservoir=_nodes(spec) or None, **options)
    if spec.measure in ("count", "share"):
        return _Measured(getattr(water, spec.measure)(quantity), f"{spec.per or 'period'}s" * (spec.measure == "count"))
    if spec.measure == "percentile" and spec.percent is None:
        raise InputError("`percent` is missing. Add it, like percent = 90.")
    metric = getattr(water, spec.measure)(quantity, *[spec.percent] * (spec.measure == "percentile"))
    money = spec.price is not None
    return _Measured(
        _times(metric, factor), base, 1 if money else spec.exponent, spec.measure in ("annual", "firm"), money
    )


def _price_unit(unit: str, base: str) -> tuple[str, float]:
    """A price's currency, and the amount that it is for, in `base`."""
    currency, _, each = (part.strip() for part in unit.replace(" per ", "/").partition("/"))
    if not currency or bool(each) != (base in _KINDS):
        example = {"GWh": "USD/MWh", "hm3": "USD/m3"}.get(base, f"USD/{base}" if base in _KINDS else "USD")
        raise InputError(f'its unit must be a currency for an amount of what is measured, like "{example}".')
    return currency, _in_base(1.0, each, base) if each else 1.0


def _threshold(spec: forms.Series, name: str, system: water.System, reader: SeriesReader) -> Any:
    """One number if it is written as one, in the quantity's unit, and otherwise a number for each period."""
    base, is_state = QUANTITIES[name].unit, QUANTITIES[name].aggregate == "final"
    if spec.constant is not None and spec.model_fields_set == {"constant"}:
        value, text = number_and_unit(spec.constant)
        if base not in _KINDS and text not in ("", base):
            raise InputError(f"'{name}' has no unit such as '{text}'. Write a plain number.")
        if base not in _KINDS or (value == 0 and not text):
            return value
        unit = parse_quantity(spec.constant)[1]
        is_rate = unit.per is not None or unit.kind == "power"
        if is_state or base == "m3/s" or not is_rate:
            return _in_base(value, unit, base)
    if base not in _KINDS:
        return reader.means(spec)[0]
    if is_state:
        return _in_base(*reader.states(spec), base)
    amounts = reader.amounts(spec, "energy" if base == "GWh" else "volume")[0]
    return amounts / system.calendar.days / size_of(base, "flow") if base == "m3/s" else amounts


def _weight(node: str, spec: forms.Weight, system: water.System, reader: SeriesReader) -> np.ndarray:
    with place(f"weights, {node}"):
        if not spec.listed:
            return reader.means(spec)[0]
        values, periods = np.array(spec.values), reader.horizon.count
        if len(values) != periods and len(values) not in (1, *YEAR_LENGTHS):
            raise InputError(
                f"there are {len(values):,} values. Give one, or a year of them, or one for each of the "
                f"{periods:,} periods."
            )
        if len(values) not in (1, *YEAR_LENGTHS):
            return reader.means(spec)[0]
        year = reader.by_season(values)
        if len(values) == periods and not np.array_equal(year[reader.horizon.calendar.season], values):
            as_year = len(year) == len(values) or (len(year), len(values)) == (366, 365)
            reader.notices.append(
                f"The {periods:,} weights of '{node}' could be one year from January, or one for each period. They are "
                f"taken as {'a year' if as_year else 'one for each period'}. To say which, write "
                "{ seasonal = [...] } or { values = [...] }."
            )
            if not as_year:
                return reader.means(spec)[0]
        return year[system.calendar.season]
