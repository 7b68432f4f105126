"""The numbers of one period that objectives are made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.numerics import larger
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.reservoir import checks
from jaxres.reservoir.balance import added
from jaxres.reservoir.definitions import FAILURE_SHARE, QUANTITIES, Aggregate, Definition, shortfalls
from jaxres.reservoir.flows import Flows, Period
from jaxres.reservoir.moment import Signal, value_now
from jaxres.reservoir.ties import rounding

Names = str | Sequence[str] | None
LIMITS = ("above", "below", "scale")
_BEYOND_ROUNDING = QUANTITIES | shortfalls(FAILURE_SHARE)


class Term(NamedTuple):
    """One part of a quantity, the demand that it is a share of, and its weight or price."""

    value: Any
    whole: Any = None
    factor: Any = None


@record
class Quantity:
    """A named number of each period: the sum over nodes or demands of `price * weight * (value / scale) ** exponent`.

    A setting marked as a series is one number, the name of a signal, an array with a value for each period, or an
    array with a value for each season of the year from January.

    Args:
        name: what to measure, such as "shortage", "energy" or "level". The study file's manual lists the names.
        reservoir: count only the reservoir or junction with this name, or those in this list.
        demand: count only the demand with this name, or those in this list.
        above: a series. Count only the excess over it.
        below: a series. Count only the shortfall under it. With `above`, what lies outside the range between them.
        scale: a series to divide by.
        exponent: a whole power.
        weights: a series for each node, by its name. Nodes without one are left out.
        transfer: count only the transfer with this name, or those in this list.
        price: a series, in any currency for each hm3 or GWh.
        together: add the parts up first, so that `above`, `below`, `scale` and `exponent` apply to their sum.
        per: "day", "month" or "year". The periods are first aggregated to those, and a metric then scores those in
            place of periods. `above`, `below` and `scale` are aggregated too, unless they are single numbers.
        aggregate: how: "total", "mean", "peak", "lowest" or "final". By default volumes and energy are totalled, a
            discharge is averaged, and a storage or a level is taken at the end.

    Examples:
        >>> revenue = Quantity("energy", price="prices")
        >>> yearly_deficit = Quantity("relative_shortage", demand=["north", "south"], together=True, per="year")
    """

    name: str = static()
    _: KW_ONLY
    reservoir: Names = static(default=None)
    demand: Names = static(default=None)
    above: Any = None
    below: Any = None
    scale: Any = None
    exponent: int = static(default=1)
    weights: Mapping[str, Any] | None = None
    transfer: Names = static(default=None)
    price: Any = None
    together: bool = static(default=False)
    per: Literal["day", "month", "year"] | None = static(default=None)
    aggregate: Aggregate | None = static(default=None)

    def __post_init__(self) -> None:
        values = vars(self)
        if self.name not in QUANTITIES:
            raise InputError(f"There is no quantity '{self.name}'. {suggest(str(self.name), QUANTITIES)}")
        for name in ("reservoir", "demand", "transfer"):
            if values[name] is not None and not isinstance(values[name], str):
                values[name] = checks.all_of(name, values[name], str)
                if not values[name] or checks.repeated(values[name]):
                    raise InputError(f"`{name}` must list at least one name, and each only once.")
        for name, cure in (("demand", "'shortage' or 'supply'"), ("transfer", "'transfer'")):
            if values[name] is not None and self.definition.part != f"{name}s":
                raise InputError(f"'{self.name}' does not belong to a {name}. Remove `{name}`, or use {cure}.")
        for name in (*LIMITS, "price"):
            values[name] = _series(name, values[name])
        if self.weights is not None:
            checks.instance("weights", self.weights, Mapping, '{"lake": [1.0, 1.2, ...]}')
            values["weights"] = {node: _series("weights", each) for node, each in self.weights.items()}
            for name in set(_listed(self.reservoir)) - set(self.weights):
                raise InputError(f"`weights` has no entry for '{name}'. Add one, or remove `reservoir`.")
        if isinstance(self.scale, float | np.ndarray):
            checks.within("scale", self.scale, above=isinstance(self.scale, float))
        if not (isinstance(self.exponent, float) and self.exponent > 0):
            values["exponent"] = limits.count("exponent", self.exponent, 1, 100)
        if isinstance(self.above, float) and isinstance(self.below, float) and self.below > self.above:
            checks.doubt("`below` is the bottom of a range and `above` its top, so `below` must be less. Swap them.")
        values["together"] = checks.flag("together", self.together)
        checks.choice("per", self.per, (None, "day", "month", "year"))
        checks.choice("aggregate", self.aggregate, (None, "total", "mean", "peak", "lowest", "final"))
        if self.aggregate is not None and self.per is None:
            raise InputError("`aggregate` says how periods make a day, a month or a year. Add `per`.")
        if self.definition.ratio and self.aggregate not in (None, "total"):
            raise InputError(f"'{self.name}' of a {self.per} is a ratio of its totals. Remove `aggregate`.")

    @property
    def definition(self) -> Definition:
        """Its unit, and how it follows from a node's flows."""
        return QUANTITIES[self.name]

    def __call__(self, period: Period) -> Array:
        if self.per is not None:
            raise InputError(
                f"A quantity per {self.per} has no value in one period. Give it to a metric, such as `mean`."
            )
        return self._shaped(*self._parts(period))

    def _parts(self, period: Period) -> tuple[list[Term], dict[str, Any]]:
        """This period's terms, and the `LIMITS` that are set."""
        time, terms = period.time, []
        names = tuple(self.weights or ()) if self.reservoir is None else _listed(self.reservoir)
        nodes = [period.of(name) for name in names] or [
            flows for flows in period.flows if not (self.definition.of_lakes and flows.reservoir.is_junction)
        ]
        self._check_names(nodes)
        for flows in nodes:
            weight = value_now("weights", self.weights[flows.reservoir.name], time) if self.weights else None
            terms += [term._replace(factor=weight) for term in self._terms(flows, period)]
        if not terms:
            raise InputError(f"'{self.name}' needs {self.definition.needs}. Add one.")
        if self.together:
            sums = (
                added(_times(term[k], term.factor) for term in terms) for k in range(1 + bool(self.definition.ratio))
            )
            terms = [Term(*sums)]
        price = value_now("price", self.price, time)
        now = {name: value_now(name, vars(self)[name], time) for name in LIMITS if vars(self)[name] is not None}
        return [
            term._replace(factor=price if term.factor is None else _times(term.factor, price)) for term in terms
        ], now

    def _terms(self, flows: Flows, period: Period) -> list[Term]:
        values, part = self.definition.terms(flows, period.time), self.definition.part
        if part is None:
            return [Term(value) for value in values]
        chosen = _listed(self.demand or self.transfer)
        return [
            Term(value, claim.volume if self.definition.ratio else None)
            for value, claim in zip(values, getattr(flows.reservoir, part), strict=True)
            if not chosen or claim.name in chosen
        ]

    def _check_names(self, nodes: Sequence[Flows]) -> None:
        part = self.definition.part
        known = [claim.name for flows in nodes for claim in getattr(flows.reservoir, part)] if part else []
        for name in _listed(self.demand or self.transfer):
            if name not in known:
                raise InputError(f"There is no {str(part)[:-1]} '{name}'. {suggest(name, known)}")

    def _shaped(self, terms: Sequence[Term], now: Mapping[str, Any]) -> Array:
        def shaped(term: Term) -> Any:
            value = self.definition.ratio(term.value, term.whole) if self.definition.ratio else term.value
            beyond = [larger(value - now["above"], 0)] if "above" in now else []
            beyond += [larger(now["below"] - value, 0)] if "below" in now else []
            value = added(beyond or [value])
            if "scale" in now:  # where a series to divide by is zero, nothing is counted
                value = value * jnp.where(now["scale"] > 0, 1 / jnp.where(now["scale"] > 0, now["scale"], 1), 0)
            return _times(value**self.exponent, term.factor)

        return jnp.asarray(added(map(shaped, terms)), float)


@record
class Counted(Quantity):
    """A quantity whose periods are counted, so that rounding must not take it past a demand or a threshold."""

    def __init__(self, quantity: Quantity) -> None:
        vars(self).update(vars(quantity))

    @property
    def definition(self) -> Definition:
        return _BEYOND_ROUNDING[self.name]

    def _shaped(self, terms: Sequence[Term], now: Mapping[str, Any]) -> Array:
        # For a level or a large lake, the margin of a flow would be far more than rounding.
        margin = rounding() if self.definition.aggregate == "final" else FAILURE_SHARE
        margins = {name: share for name, share in (("above", margin), ("below", -margin)) if name in now}
        return super()._shaped(terms, {**now, **{name: now[name] + abs(now[name]) * margins[name] for name in margins}})


def with_settings(goals: Any, change: Callable[[Any], Any]) -> Any:
    """`goals` with every threshold, price and weight of their quantities changed."""

    def changed(part: Any) -> Any:
        return jax.tree.map(change, part) if is_quantity(part) else part

    return jax.tree.map(changed, goals, is_leaf=is_quantity)


def is_quantity(part: Any) -> bool:
    return isinstance(part, Quantity)


def _times(value: Any, factor: Any) -> Any:
    return value if factor is None else value * factor


def _listed(names: Names) -> tuple[str, ...]:
    return () if names is None else (names,) if isinstance(names, str) else tuple(names)


def _series(name: str, value: Any) -> Any:
    if isinstance(value, str | Signal):
        return Signal(value) if isinstance(value, str) else value
    value = checks.within(name, value, -np.inf)
    return value.reshape(()) if np.shape(value) == (1,) else value
