"""Numbers for a whole simulation, gathered period by period so that no series is kept."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import larger, smaller
from jaxres.backend.pytree import record, static, traceable
from jaxres.reservoir.balance import Period
from jaxres.reservoir.quantities import Quantity

PerPeriod = str | Callable[[Period], Any]


class Horizon(NamedTuple):
    """What a metric may use at the end: the simulation's length, and the decision vector."""

    periods: int
    years: Any
    x: Array


@record
class Metric:
    """A fold over periods.

    Args:
        start: the first carry, a number or a tuple of numbers.
        update: `update(carry, period) -> carry`.
        finish: `finish(carry, horizon) -> value`. By default the carry is the value.
        form: "sum" if the value is a sum over periods, and "final" if the last period alone sets it.
            Stage-wise methods need one of the two.
        smooth: false for a count, which has no gradient.
        reads_decisions: true if `finish` reads the decision vector, so that no other policy can be judged by it.
    """

    start: Any
    update: Callable[[Any, Period], Any]
    finish: Callable[[Any, Horizon], Any] | None = None
    _: KW_ONLY
    form: Literal["sum", "final"] | None = static(default=None)
    smooth: bool = static(default=True)
    reads_decisions: bool = static(default=False)

    def __post_init__(self) -> None:
        vars(self).update(update=traceable(self.update), finish=self.finish and traceable(self.finish))

    def value(self, carry: Any, horizon: Horizon) -> Array:
        return jnp.asarray(carry if self.finish is None else self.finish(carry, horizon), float)


def total(quantity: PerPeriod) -> Metric:
    """The sum over periods of a quantity, given by name, as a `Quantity` or as a function of the `Period`.

    >>> squared_spill = total(lambda period: period.flows[0].spill ** 2)
    """
    return Metric(0.0, _bind(_add, quantity), form="sum")


def mean(quantity: PerPeriod) -> Metric:
    """The mean over periods."""
    return Metric(0.0, _bind(_add, quantity), _per_period, form="sum")


def annual(quantity: PerPeriod) -> Metric:
    """The total divided by the number of years."""
    return Metric(0.0, _bind(_add, quantity), _per_year, form="sum")


def peak(quantity: PerPeriod) -> Metric:
    """The highest value of any period."""
    return Metric(-float("inf"), _bind(_raise, quantity))


def lowest(quantity: PerPeriod) -> Metric:
    """The lowest value of any period."""
    return Metric(float("inf"), _bind(_lower, quantity))


def final(quantity: PerPeriod) -> Metric:
    """The last period's value."""
    return Metric(0.0, _bind(_keep, quantity), form="final")


def firm(quantity: PerPeriod) -> Metric:
    """The lowest total of any whole year, counted from the first period. Under a year, the total."""
    return Metric((0.0, float("inf")), _bind(_track_years, quantity), _worst_year)


def decision(index: int) -> Metric:
    """An entry of the decision vector, for a planning study whose decisions are its objectives."""
    return Metric((), _ignore, Partial(_entry, index), reads_decisions=True)


def _bind(update: Callable[..., Any], quantity: PerPeriod) -> Partial:
    return Partial(update, Quantity(quantity) if isinstance(quantity, str) else traceable(quantity))


def _add(quantity: Any, carry: Array, period: Period) -> Array:
    return carry + quantity(period)


def _raise(quantity: Any, carry: Array, period: Period) -> Array:
    return larger(quantity(period), carry)


def _lower(quantity: Any, carry: Array, period: Period) -> Array:
    return smaller(quantity(period), carry)


def _keep(quantity: Any, carry: Array, period: Period) -> Array:
    return quantity(period)


def _ignore(carry: Any, period: Period) -> Any:
    return carry


def _track_years(quantity: Any, carry: tuple[Array, Array], period: Period) -> tuple[Array, Array]:
    this_year, year_end = carry[0] + quantity(period), period.time.year_end
    return jnp.where(year_end, 0, this_year), jnp.where(year_end, smaller(this_year, carry[1]), carry[1])


def _worst_year(carry: tuple[Array, Array], horizon: Horizon) -> Array:
    return jnp.where(carry[1] == jnp.inf, *carry)


def _per_period(carry: Array, horizon: Horizon) -> Array:
    return carry / horizon.periods


def _per_year(carry: Array, horizon: Horizon) -> Array:
    return carry / horizon.years


def _entry(index: Any, carry: Any, horizon: Horizon) -> Array:
    return horizon.x[index]
