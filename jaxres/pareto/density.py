"""An archive that stays evenly spread, for any number of objectives."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.backend.numerics import larger, row, rows
from jaxres.backend.rounds import in_rounds
from jaxres.pareto.archive import crowding_among
from jaxres.pareto.dominance import non_dominated
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by

# Work on all pairs grows with the square of the pool, so larger pools go by crowding distance instead.
PAIRWISE_POOL = 2048
_DROPS_A_TRIP = 8


class Thinned(NamedTuple):
    """An archive with its members first, each slot's density (infinite if empty), and the undominated candidates."""

    archive: Population
    density: Array
    undominated: Array


def thin_archive(archive: Population, candidates: Population, *, luck: Array | None = None) -> Thinned:
    """The non-dominated of both, in an archive of the same size.

    A row's density is the sum of `1 / distance^2` to the others, with each objective scaled to its range. The densest
    row goes, and the densities are brought up to date, until the rest fit. The best in each objective go last.

    Args:
        luck: a positive number for each row of the archive and then of the candidates. It divides their densities
            when choosing which to drop, so exponential draws turn the choice into a roulette.
    """
    pool = archive.join(candidates)
    members = non_dominated(pool.cost, pool.violation)
    luck = jnp.ones_like(pool.violation) if luck is None else luck
    if pool.size <= PAIRWISE_POOL:
        kept, density = fused(partial(_thin, room=archive.size))(pool.cost, members, luck)
        order = order_by(~kept)[: archive.size]
    else:
        gap = crowding_among(pool.cost, members)
        kept, density = members, 1 / jnp.clip(gap, 1e-9, 1) ** 2
        order = order_by(~members, -(gap**2) * luck)[: archive.size]
    occupied = rows(kept, order)
    density = jnp.where(occupied, rows(density, order), jnp.inf)
    return Thinned(pool.take(order).only(occupied), density, members[archive.size :])


def _thin(cost: Array, members: Array, luck: Array, room: int) -> tuple[Array, Array]:
    index = jnp.arange(len(cost), dtype=jnp.int32)
    columns, is_end = [], jnp.zeros_like(members)
    for column in cost.T:
        low, high = jnp.where(members, column, jnp.inf), jnp.where(members, column, -jnp.inf)
        span = high.max() - low.min()
        columns.append(jnp.where(members & (span > 0), (column - low.min()) / span, 0))
        is_end |= index == low.argmin()
    # Without a floor on distance, taking a near twin's term back out of a sum would leave only rounding error.
    floor = (0.02 / room) ** 2

    def pressure(source: Array) -> Array:
        squares = sum((column - row(column, source)) ** 2 for column in columns)
        return jnp.where(index == source, 0, 1 / (squares + floor))

    def add(source: Array, density: Array) -> Array:
        return jax.lax.cond(row(members, source), lambda: density + pressure(source), lambda: density)

    def drop(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, density = carry
        densest = jnp.where(kept, jnp.where(is_end, -1, density / luck), -jnp.inf).argmax()
        return kept & (index != densest), density - pressure(densest)

    def evicting(carry: tuple[tuple[Array, Array], Array]) -> tuple[tuple[Array, Array], Array]:
        before, excess = carry
        return jax.tree.map(partial(jnp.where, excess > 0), drop(before), before), excess - 1

    def in_turn() -> tuple[Array, Array]:
        density = jax.lax.fori_loop(0, len(cost), add, jnp.zeros_like(luck))
        return jax.lax.fori_loop(0, members.sum() - room, lambda _, carry: drop(carry), (members, density))

    def at_once() -> tuple[Array, Array]:
        """Each drop lowers every density, so the drops still follow each other."""
        density = jnp.where(members[None], jax.vmap(pressure, out_axes=1)(index), 0).sum(axis=1)
        start = ((members, density), members.sum() - room)
        return in_rounds(evicting, lambda carry: carry[1] > 0, start, _DROPS_A_TRIP)[0]

    kept, density = by_device(cpu=in_turn, other=at_once)
    return kept, larger(density, 1 / len(columns))
