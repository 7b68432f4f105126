"""Checks and seasonal sums that the generators share."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxres import limits
from jaxres.backend import memory
from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar


def as_flows(record: ArrayLike, calendar: Calendar | None = None, *, years: int = 0) -> jax.Array:
    """`record` as floats shaped [periods, sites], if it matches its calendar and covers `years`."""
    flows = jnp.asarray(record, float)
    if flows.ndim != 2:
        raise InputError(f"A record is shaped [periods, sites], not {flows.shape}. For one site, pass record[:, None].")
    if isinstance(record, np.ndarray) and not np.isfinite(record).all():
        period, site = np.argwhere(~np.isfinite(record))[0]
        raise InputError(f"The record has no number at [{period}, {site}]. Fill its gaps first.")
    if calendar is None:
        return flows
    if calendar.step == "hour":
        raise InputError("Synthetic flows and climate factors need a step of a day or more. For hours, use windows.")
    if len(flows) != len(calendar):
        raise InputError(f"The record has {len(flows):,} periods and its calendar {len(calendar):,}. Make them agree.")
    if len(flows) < years * min(calendar.seasons, 365):
        raise InputError(
            f"Synthetic flows need a record of at least {years} years, and this has {len(flows):,} periods of "
            f"{calendar.seasons} a year. Give a longer record."
        )
    return flows


def check_request(sequences: int, target: Calendar, seasons: int, sites: int) -> None:
    """Refuse to generate for another step than the record's, or beyond the limits."""
    if target.seasons != seasons:
        raise InputError(f"The flows have {seasons} seasons a year and the calendar {target.seasons}. Use one step.")
    check_size(sequences, len(target), sites)


def check_size(sequences: int, periods: int, sites: int, copies: float = 1) -> None:
    """Refuse an ensemble that is empty or beyond the limits, or of which `copies` do not fit in the free memory."""
    if not 1 <= sequences <= limits.SEQUENCES:
        raise InputError(f"{sequences:,} sequences cannot be made. Ask for 1 to {limits.SEQUENCES:,}.")
    if sequences * periods * sites > limits.ARRAY_VALUES:
        raise InputError(
            f"{sequences:,} sequences of {periods:,} periods at {sites} sites are over the limit of "
            f"{limits.ARRAY_VALUES:,} values. Ask for fewer or shorter sequences."
        )
    needed = copies * sequences * periods * sites * jax.dtypes.canonicalize_dtype(float).itemsize
    work = f"Drawing {sequences:,} sequences of {periods:,} periods"
    memory.require(needed, work, "Ask for fewer or shorter sequences.", memory.default_device())


def seasonal_sum(values: jax.Array, calendar: Calendar) -> jax.Array:
    """[periods, ...] summed to [seasons, ...]."""
    return jax.ops.segment_sum(values, calendar.season, calendar.seasons)


def seasonal_mean(flows: jax.Array, calendar: Calendar) -> jax.Array:
    """[periods, sites] averaged to [seasons, sites]."""
    return ratio(seasonal_sum(flows, calendar), seasonal_sum(jnp.ones_like(flows), calendar))


def ratio(numerator: ArrayLike, denominator: jax.Array) -> jax.Array:
    """The quotient, or 0 where the denominator is, as it is in a season that is always dry."""
    usable = denominator != 0
    return jnp.where(usable, numerator / jnp.where(usable, denominator, 1), 0)
