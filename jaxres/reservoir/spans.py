"""Aggregating a quantity to days, months or years as the periods pass, so that no series is kept."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, smaller
from jaxres.errors import InputError
from jaxres.hydrology.calendar import DAYS_PER_YEAR
from jaxres.reservoir.flows import Period
from jaxres.reservoir.moment import Moment, Signal
from jaxres.reservoir.quantities import LIMITS, Quantity, Term

_NOTHING = {"total": 0.0, "mean": 0.0, "peak": -np.inf, "lowest": np.inf, "final": 0.0}


class Spans(NamedTuple):
    """A metric's carry over spans of several periods.

    Attributes:
        scored: the statistic's own carry, over the spans that have ended.
        count: how many have ended.
        ended: whether the last period ended one.
        days: the length so far of the one under way.
        held: what it has gathered.
        year_end: whether a year has ended within it.
    """

    scored: Any
    count: Any
    ended: Any
    days: Any
    held: Any
    year_end: Any


def start(quantity: Quantity, scored: Any, period: Period) -> Spans:
    return Spans(scored, 0.0, 0.0, 0.0, jax.tree.map(_NOTHING.get, _inputs(quantity, period)[0]), 0.0)


def update(quantity: Quantity, score: Callable[[Any, Array, Moment], Any], spans: Spans, period: Period) -> Spans:
    """Gather one more period, and `score` the span if this period ends it."""
    time, (hows, now, constants) = period.time, _inputs(quantity, period)
    days = spans.days + time.days

    def gathered(how: str, held: Array, value: Any) -> Array:
        if how in ("total", "mean"):
            return held + (value * time.days if how == "mean" else value)
        return larger(value, held) if how == "peak" else smaller(value, held) if how == "lowest" else value

    held = jax.tree.map(gathered, hows, spans.held, now)
    terms, limits = jax.tree.map(lambda how, total: total / days if how == "mean" else total, hows, held)
    year_end = time.year_end | (spans.year_end > 0)
    scored = score(spans.scored, quantity._shaped(terms, limits | constants), time._replace(year_end=year_end))
    # What is left at the end is no whole span. It counts only if there is no other.
    ends = _ends(quantity.per, time) | ((time.period == time.periods - 1) & (spans.count == 0))
    return Spans(
        jax.tree.map(lambda new, old: jnp.where(ends, new, old), scored, spans.scored),
        spans.count + ends,
        jnp.where(ends, 1.0, 0.0),
        jnp.where(ends, 0, days),
        jax.tree.map(lambda how, total: jnp.where(ends, _NOTHING[how], total), hows, held),
        jnp.where(year_end & ~ends, 1.0, 0.0),
    )


def years(quantity: Quantity, spans: Spans, whole: Any) -> Array:
    """How many of the horizon's `whole` years have been scored."""
    if quantity.per == "year":
        return jnp.where(spans.days > 0, spans.count, whole)
    return whole - spans.days / DAYS_PER_YEAR


def _inputs(quantity: Quantity, period: Period) -> tuple[Any, Any, dict[str, Any]]:
    """How each number is aggregated, those numbers in this period, and the limits that hold for a whole span."""
    terms, limits = quantity._parts(period)
    how = quantity.aggregate or quantity.definition.aggregate
    if not (limits or quantity.exponent != 1 or quantity.definition.ratio):  # each period then has its own price
        terms = [Term(term.value if term.factor is None else term.value * term.factor) for term in terms]
    settings = {name: getattr(quantity, name) for name in LIMITS}
    series = {
        name: now for name, now in limits.items() if isinstance(settings[name], Signal) or np.ndim(settings[name])
    }
    hows = [Term(how, None if term.whole is None else how, None if term.factor is None else "mean") for term in terms]
    constants = {name: now for name, now in limits.items() if name not in series}
    return (hows, dict.fromkeys(series, "mean" if how in ("peak", "lowest") else how)), (terms, series), constants


def _ends(per: str | None, time: Moment) -> Array:
    if per == "year":
        return time.year_end
    if per == "month" and time.month_end is not None:
        return time.month_end
    if per == "day" and time.seasons == 366:
        return jnp.ones((), bool) if time.hour is None else time.hour == 23
    raise InputError(f"The periods are longer than a {per}, so they cannot be aggregated to one. Change `per`.")
