"""Survival: which candidates a population or an archive keeps."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import larger, row, rows, with_row
from jaxres.operators.anchors import normalisation_of
from jaxres.operators.draws import Draws
from jaxres.pareto.crowding import crowded_order
from jaxres.pareto.density import thin_archive
from jaxres.pareto.dominance import rank
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by

# Thinning compares all pairs. Among more rows than this, crowding distance is nearly as good and far cheaper.
_MOST_ROWS = 2048
_ESSENTIAL = 1e30


def crowded_survival(pool: Population, size: int) -> tuple[Population, Array]:
    """Keep the best rows by front, and then by crowding distance, as NSGA-II does (Deb et al. 2002).

    Args:
        pool: the scored candidates, usually `children.join(parents)`.
        size: how many to keep.

    Returns:
        The survivors, best first, and the crowding distance that each had in its front of the pool, `(size,)`.
    """
    order, _, distance = crowded_order(pool.cost, pool.violation)
    return pool.take(order[:size]), distance[:size]


def density_survival(archive: Population, candidates: Population) -> tuple[Population, Array, Array]:
    """Keep the non-dominated rows of both. While they are too many, drop the one where they are densest.

    A row's density is the sum of `1 / distance^2` to the others, with each objective scaled to its range. The best
    row in each objective is dropped last.

    Args:
        archive: the solutions kept so far. It may have empty slots, as from `jaxres.pareto.unscored`.
        candidates: newly scored rows.

    Returns:
        The new archive, of the same size and with its members first; the density of each slot, which is infinite if
            the slot is empty; and a mask of the candidates that nothing dominates.
    """
    kept, density, undominated = thin_archive(archive, candidates)
    return kept, density, undominated


def roulette_survival(key: Array, archive: Population, candidates: Population) -> tuple[Population, Array, Array]:
    """As `density_survival`, but draw each row to drop in proportion to its density, as Baltar & Fontane's MOPSO does.

    Args:
        key: a JAX random key, typed or raw.
        archive: the solutions kept so far.
        candidates: newly scored rows.

    Returns:
        What `density_survival` returns.
    """
    exponential = -jnp.log(Draws(key).uniform(archive.size + candidates.size))
    kept, density, undominated = thin_archive(archive, candidates, luck=exponential)
    return kept, density, undominated


def contribution_survival(pool: Population, size: int) -> tuple[Population, Array]:
    """Keep the best rows front by front. From a first front that is too large, drop the least useful one at a time.

    With two objectives a row's use is the area that it alone dominates, as in SMS-EMOA (Beume et al. 2007). With more,
    it is the shift-based distance of Li, Yang & Liu (2014). Of equal rows the earlier stays. A pool of more than 2,048
    rows goes by `crowded_survival`.

    Args:
        pool: the scored candidates.
        size: how many to keep.

    Returns:
        The survivors, with the first front first, and a mask of those in the first front, `(size,)`.
    """
    if pool.size > _MOST_ROWS:
        kept, _ = crowded_survival(pool, size)
        return kept, kept.valid & (rank(kept.cost, kept.violation) == 0)
    index = jnp.arange(pool.size)
    repeats = index[:, None] > index[None]
    for column in (*pool.cost.T, pool.violation):
        repeats &= column[:, None] == column[None]
    front = rank(pool.cost, pool.violation) + jnp.where(repeats.any(axis=1) | ~pool.valid, pool.size, 0)
    first = front == 0
    if pool.cost.shape[1] > 1:
        scaled = jnp.where(first[:, None], normalisation_of(pool.only(first), pool).scaled(pool.cost), 0)
        front = jnp.where(first & ~fused(functools.partial(_thin, size))(list(scaled.T), first), 1, front)
    order = order_by(front)[:size]
    return pool.take(order), rows(first, order)


def _thin(size: int, columns: list[Array], alive: Array) -> Array:
    """A row's worth only rises as others go, so an old figure is a lower bound, and few need working out again."""

    def worth(index: Array, absent: Array) -> Array:
        absent = with_row(absent, index, _ESSENTIAL)
        gaps = [column - row(column, index) for column in columns]
        if len(columns) == 2:
            # The area that this row alone dominates.
            right, above = (jnp.min(jnp.where(gap >= 0, gap + absent, _ESSENTIAL)) for gap in gaps)
            return jnp.minimum(right * above + jnp.where(jnp.maximum(right, above) > 2, 2, 0), 4)
        # How far the nearest other row is from dominating it: the shift-based density of Li, Yang & Liu (2014).
        nearest = jnp.min(sum((larger(gap, 0) ** 2 for gap in gaps), absent))
        is_end = functools.reduce(jnp.logical_or, [row(column, index) <= 0 for column in columns])
        return jnp.minimum(nearest * jnp.where(is_end, 4, 1), _ESSENTIAL / 2)

    def drop_or_update(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        known, absent, count = carry
        index = jnp.argmin(known)
        now = worth(index, absent)
        drop = ~(now > row(known, index))
        known = with_row(known, index, jnp.where(drop, _ESSENTIAL, now))
        return known, with_row(absent, index, jnp.where(drop, _ESSENTIAL, 0)), count - drop.astype(jnp.int32)

    absent = jnp.where(alive, 0, _ESSENTIAL).astype(columns[0].dtype)
    count = alive.sum(dtype=jnp.int32)
    known = jax.lax.fori_loop(
        0, jnp.where(count > size, len(alive), 0), lambda k, known: with_row(known, k, worth(k, absent)), absent
    )
    start = (known + absent, absent, count)
    return jax.lax.while_loop(lambda carry: carry[2] > size, drop_or_update, start)[1] == 0
