"""A record as it would be in a drier, wetter or more variable climate."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar
from jaxres.hydrology.records import as_flows, ratio, seasonal_mean


def _factors(name: str, given: ArrayLike, shape: tuple[int, int]) -> jax.Array:
    factors = jnp.asarray(given, float)
    if factors.shape not in ((), shape[:1], shape, (1, shape[1])):
        raise InputError(f"`{name}` is shaped {factors.shape}. Give one factor, {shape[0]} (one a season) or {shape}.")
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(given)) and not np.all(np.asarray(given) >= 0):
        raise InputError(f"`{name}` is a factor and cannot be negative. For a fifth less, give 0.8.")
    return jnp.broadcast_to(factors[:, None] if factors.ndim == 1 else factors, shape)


def scale_climate(
    record: ArrayLike, calendar: Calendar, *, mean: ArrayLike = 1.0, variability: ArrayLike = 1.0
) -> jax.Array:
    """Multiply each season's mean and coefficient of variation, to represent another climate.

    A site that is never negative stays so. A flow that more variability would take below zero becomes zero, and the
    season is rescaled to keep its mean exact.

    Args:
        record: amounts per period, [periods, sites].
        calendar: the record's periods.
        mean: the factor for the mean: one number, one for each season from January, or [seasons, sites].
        variability: the factor for the coefficient of variation, in any of those forms.

    Returns:
        The changed record, [periods, sites].
    """
    flows, season = as_flows(record, calendar), calendar.season
    shape = (calendar.seasons, flows.shape[1])
    usual = seasonal_mean(flows, calendar)
    stretched = flows + (_factors("variability", variability, shape)[season] - 1) * (flows - usual[season])
    floored = jnp.maximum(stretched, 0)
    floored *= ratio(usual, seasonal_mean(floored, calendar))[season]
    has_losses = flows.min(axis=0, keepdims=True) < 0
    return jnp.where(has_losses, stretched, floored) * _factors("mean", mean, shape)[season]
