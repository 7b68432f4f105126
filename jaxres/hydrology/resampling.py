"""Ensembles made of a record's own flows: a bootstrap and moving windows."""

import functools

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar
from jaxres.hydrology.records import as_flows, check_request, check_size


def bootstrap(
    key: jax.Array, record: ArrayLike, calendar: Calendar, *, sequences: int, target: Calendar | None = None
) -> jax.Array:
    """A block bootstrap: parts of a record, a year long on average, in a new order that is the same at every site.

    Once a year, in a random season, a sequence moves to another year whose total flow in that season was about the
    same. So persistence survives the join, and every whole year of the record is equally likely everywhere.

    Args:
        key: a JAX random key.
        record: amounts per period, [periods, sites], over at least two years.
        calendar: the record's periods.
        sequences: how many to draw.
        target: the periods to draw for, at the record's step. By default, the record's own.

    Returns:
        An array shaped [sequences, periods, sites].
    """
    flows = as_flows(record, calendar, years=2)
    return flows[bootstrap_periods(key, flows, calendar, sequences, calendar if target is None else target)]


def bootstrap_periods(
    key: jax.Array, record: ArrayLike, calendar: Calendar, sequences: int, target: Calendar
) -> jax.Array:
    """The record's period that `bootstrap` takes for each sequence and period, so that other series can follow."""
    flows = as_flows(record, calendar, years=2)
    check_request(sequences, target, calendar.seasons, flows.shape[1])
    return _bootstrap(key, flows, calendar.season, target.season, calendar.seasons, sequences)


def _years_and_places(season: jax.Array, opening: jax.Array, seasons: int) -> tuple[jax.Array, jax.Array]:
    place = (season - opening) % seasons
    return jnp.cumsum(jnp.diff(place, prepend=place[:1]) < 0), place


@functools.partial(jax.jit, static_argnames=("seasons", "sequences"))
def _bootstrap(
    key: jax.Array, flows: jax.Array, season: jax.Array, target_season: jax.Array, seasons: int, sequences: int
) -> jax.Array:
    year, place = _years_and_places(season, season[0], seasons)
    slots = year * seasons + place

    def period_of(year: jax.Array, place: jax.Array) -> jax.Array:
        # Where a year lacks the place, as most do 29 February, the period before stands in.
        return jnp.searchsorted(slots, year * seasons + place, side="right") - 1

    # A year of days or weeks is whole without its last place, which the calendar may skip.
    whole_years = (slots[-1] + (2 if seasons > 36 else 1)) // seasons
    years = jnp.arange(len(season) // (seasons - 1) + 1)
    periods = period_of(years[:, None], jnp.arange(seasons)[None])
    by_wetness = jnp.argsort(jnp.where(years[:, None] < whole_years, flows.sum(axis=1)[periods], jnp.inf), axis=0)
    rank = jnp.argsort(by_wetness, axis=0)

    def follow(year: jax.Array, draw: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        cut, shift = draw
        # Reflecting at both ends keeps the move symmetric, so no year is favoured.
        near = rank[year, cut] + shift
        near = jnp.minimum(jnp.maximum(near, -1 - near), 2 * whole_years - 1 - near)
        other = by_wetness[near, cut].astype(year.dtype)
        return (other + 1) % whole_years, jnp.stack([year, other])

    first_key, cut_key, shift_key = jax.random.split(key, 3)
    shape = (len(target_season) // (seasons - 1) + 2, sequences)
    reach = jnp.ceil(jnp.sqrt(whole_years.astype(float)) / 2).astype(int)
    cuts = jax.random.randint(cut_key, shape, 0, seasons)
    shifts = jax.random.randint(shift_key, shape, -reach, reach + 1)
    first_years = jax.random.randint(first_key, (sequences,), 0, whole_years)
    _, drawn = jax.lax.scan(follow, first_years, (cuts, shifts))
    year, place = _years_and_places(target_season, season[0], seasons)
    source = jnp.where(place[:, None] <= cuts[year], drawn[year, 0], drawn[year, 1])
    return periods[source.T, place[None]]


def moving_windows(record: ArrayLike, length: int, stride: int) -> jax.Array:
    """Cut a record into windows of equal length, which may overlap.

    A stride of one year's periods keeps the seasons aligned.

    Args:
        record: amounts per period, [periods, sites].
        length: the periods in a window.
        stride: the periods from one window's start to the next.

    Returns:
        An array shaped [windows, length, sites].

    Examples:
        >>> moving_windows([[1.0], [2.0], [3.0], [4.0]], length=2, stride=2)[:, :, 0].tolist()
        [[1.0, 2.0], [3.0, 4.0]]
    """
    flows = as_flows(record)
    if not 1 <= length <= len(flows) or stride < 1:
        raise InputError(
            f"Windows of {length:,} periods, {stride:,} apart, cannot be cut from {len(flows):,} periods. Give a "
            "length within the record and a stride of at least 1."
        )
    count = (len(flows) - length) // stride + 1
    check_size(count, length, flows.shape[1])
    return flows[stride * jnp.arange(count)[:, None] + jnp.arange(length)[None]]
