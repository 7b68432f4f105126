"""Numbers for a whole simulation, gathered period by period."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxres import limits
from jaxres.backend.numerics import larger, smaller
from jaxres.backend.pytree import record, static, traceable
from jaxres.errors import InputError
from jaxres.reservoir import checks, spans
from jaxres.reservoir.flows import Period
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.order_statistics import kth_smallest
from jaxres.reservoir.quantities import Counted, Quantity

PerPeriod = str | Callable[[Period], Any]


class Horizon(NamedTuple):
    """What a metric may use at the end.

    Attributes:
        periods: how many periods were simulated.
        years: their length in years.
        x: the decision vector.
        series: what the metric's `keep` gave in each period, or None.
    """

    periods: Any
    years: Any
    x: Array
    series: Any = None


@record
class Metric:
    """A fold over periods, which gives one number for each inflow sequence.

    Args:
        start: the first carry, a number or a tuple of numbers. It may be a function of a `Period` in which no water
            moves, where the carry's shape depends on the system.
        update: `update(carry, period) -> carry`.
        finish: `finish(carry, horizon) -> value`. By default the carry is the value.
        form: "sum" if the value is a sum over periods, and "final" if the last period alone sets it.
            Stage-wise methods need one of the two.
        smooth: false for a count, which has no gradient.
        reads_decisions: true if `finish` reads the decision vector, so that no other policy can be judged by it.
        keep: `keep(carry) -> number`, stored after each period for `finish` to read as `horizon.series`. Memory then
            grows with periods times candidates.

    Examples:
        >>> spills = Metric(0.0, lambda count, period: count + (period.flows[0].spill > 0), smooth=False)
    """

    start: Any
    update: Callable[[Any, Period], Any]
    finish: Callable[[Any, Horizon], Any] | None = None
    _: KW_ONLY
    form: Literal["sum", "final"] | None = static(default=None)
    smooth: bool = static(default=True)
    reads_decisions: bool = static(default=False)
    keep: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        checks.choice("form", self.form, (None, "sum", "final"))
        for name in ("update", "finish", "keep"):
            if (values[name] is not None or name == "update") and not callable(values[name]):
                raise InputError(f"A metric's `{name}` must be a function, not {values[name]!r:.60}.")
        values.update(
            {name: traceable(values[name]) for name in ("start", "update", "finish", "keep") if callable(values[name])}
        )

    def __repr__(self) -> str:
        bound = getattr(self.update, "args", ())
        return f"Metric({', '.join(repr(each) for each in bound if isinstance(each, Quantity))})"

    def value(self, carry: Any, horizon: Horizon) -> Array:
        """The metric's value.

        Args:
            carry: after the last period.
            horizon: the simulation's length and its decision vector.

        Returns:
            One number.
        """
        return jnp.asarray(carry if self.finish is None else self.finish(carry, horizon), float)


def total(quantity: PerPeriod) -> Metric:
    """The sum over periods.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.

    Examples:
        >>> squared_spill = total(lambda period: period.flows[0].spill ** 2)
    """
    return _statistic(quantity, 0.0, _add, form="sum")


def mean(quantity: PerPeriod) -> Metric:
    """The mean over periods, each of which counts alike whatever its length.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, 0.0, _add, _per_period, form="sum")


def annual(quantity: PerPeriod) -> Metric:
    """The total divided by the number of years.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, 0.0, _add, _per_year, form="sum")


def peak(quantity: PerPeriod) -> Metric:
    """The highest value of any period.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, -float("inf"), _raise)


def lowest(quantity: PerPeriod) -> Metric:
    """The lowest value of any period.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, float("inf"), _lower)


def final(quantity: PerPeriod) -> Metric:
    """The last period's value.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, 0.0, _latest, form="final")


def firm(quantity: PerPeriod) -> Metric:
    """The lowest total of any whole year, counted from the first period. Under a year, it is the total.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric.
    """
    return _statistic(quantity, (0.0, float("inf")), _track_years, _worst_year)


def count(quantity: PerPeriod) -> Metric:
    """The number of periods in which a quantity is above zero, as it is beyond a threshold `above` or `below`.

    A flow that misses its demand or its threshold by no more than 0.01% is not counted, as in `reliability`.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric, which has no gradient.

    Examples:
        >>> low_days = count(Quantity("level", below=101.0, per="day"))
    """
    return _statistic(_counted(quantity), 0.0, _tally, form="sum", smooth=False)


def share(quantity: PerPeriod) -> Metric:
    """`count`, divided by the number of periods.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.

    Returns:
        The metric, which has no gradient.
    """
    return _statistic(_counted(quantity), 0.0, _tally, _per_period, form="sum", smooth=False)


def percentile(quantity: PerPeriod, percent: float) -> Metric:
    """The least value that at least `percent` per cent of the periods do not exceed.

    Of 240 periods, the 90th percentile is the 216th smallest. This metric stores a number for each period.

    Args:
        quantity: a quantity's name, a `Quantity`, or any function of a `Period`.
        percent: from 0 to 100.

    Returns:
        The metric.
    """
    percent = checks.within("percent", percent, high=100, single=True)
    keep = _of_ended_span if _has_spans(quantity) else _itself
    return _statistic(quantity, 0.0, _latest, Partial(_at_percent, percent), keep=keep)


def decision(index: int) -> Metric:
    """An entry of the decision vector, for a planning study whose decisions are its objectives.

    Args:
        index: its place, from 0.

    Returns:
        The metric.
    """
    index = limits.count("index", index, -limits.ARRAY_VALUES, limits.ARRAY_VALUES)
    return Metric((), _ignore, Partial(_entry, index), reads_decisions=True)


def _counted(quantity: Any) -> Any:
    quantity = Quantity(quantity) if isinstance(quantity, str) else quantity
    return Counted(quantity) if type(quantity) is Quantity else quantity


def _has_spans(quantity: Any) -> bool:
    return isinstance(quantity, Quantity) and quantity.per is not None


def _statistic(
    quantity: Any, start: Any, score: Any, finish: Any = None, *, form: Any = None, **options: Any
) -> Metric:
    """The metric that folds a quantity's values with `score(carry, value, time)`."""
    if not callable(quantity) and not isinstance(quantity, str):
        raise InputError(
            f"A metric needs a quantity's name, a `Quantity` or a function of the period, not {quantity!r}."
        )
    quantity = Quantity(quantity) if isinstance(quantity, str) else traceable(quantity)
    if not _has_spans(quantity):
        return Metric(start, Partial(_score_period, quantity, Partial(score)), finish, form=form, **options)
    first, update = Partial(spans.start, quantity, start), Partial(spans.update, quantity, Partial(score))
    return Metric(first, update, Partial(_finish_spans, quantity, finish and traceable(finish)), **options)


def _score_period(quantity: Any, score: Any, carry: Any, period: Period) -> Any:
    return score(carry, quantity(period), period.time)


def _finish_spans(quantity: Quantity, finish: Any, carry: spans.Spans, horizon: Horizon) -> Array:
    if finish is None:
        return carry.scored
    return finish(
        carry.scored, horizon._replace(periods=carry.count, years=spans.years(quantity, carry, horizon.years))
    )


def _add(carry: Array, value: Array, time: Moment) -> Array:
    return carry + value


def _tally(carry: Array, value: Array, time: Moment) -> Array:
    return carry + jnp.where(value > 0, 1.0, jnp.where(value <= 0, 0.0, jnp.nan))


def _raise(carry: Array, value: Array, time: Moment) -> Array:
    return larger(value, carry)


def _lower(carry: Array, value: Array, time: Moment) -> Array:
    return smaller(value, carry)


def _latest(carry: Array, value: Array, time: Moment) -> Array:
    return value


def _ignore(carry: Any, period: Period) -> Any:
    return carry


def _itself(carry: Array) -> Array:
    return carry


def _of_ended_span(carry: spans.Spans) -> Array:
    return jnp.where(carry.ended > 0, carry.scored, jnp.inf)


def _track_years(carry: tuple[Array, Array], value: Array, time: Moment) -> tuple[Array, Array]:
    this_year = carry[0] + value
    return jnp.where(time.year_end, 0, this_year), jnp.where(time.year_end, smaller(this_year, carry[1]), carry[1])


def _worst_year(carry: tuple[Array, Array], horizon: Horizon) -> Array:
    return jnp.where(carry[1] == jnp.inf, *carry)


def _per_period(carry: Array, horizon: Horizon) -> Array:
    return carry / horizon.periods


def _per_year(carry: Array, horizon: Horizon) -> Array:
    return carry / horizon.years


def _at_percent(percent: Any, carry: Array, horizon: Horizon) -> Array:
    # Rounding must not lift a whole rank to the next.
    rank = jnp.ceil(percent * horizon.periods * (0.01 * (1 - 2.5e-7)))
    return kth_smallest(horizon.series, jnp.maximum(rank, 1).astype(jnp.int32))


def _entry(index: Any, carry: Any, horizon: Horizon) -> Array:
    if not horizon.x.size:
        raise InputError("A goal reads the decision vector, and this policy has no variables. Change either.")
    return horizon.x[index]
