"""Survival: which candidates a population or an archive keeps."""

import functools
import operator
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.kernels import by_device, cpu_kernel, fused
from jaxres.backend.numerics import larger, row, rows, smaller
from jaxres.operators.anchors import normalisation_of
from jaxres.operators.draws import Draws
from jaxres.pareto.crowding import crowded_order
from jaxres.pareto.density import thin_archive
from jaxres.pareto.dominance import rank, sorted_ranks
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by, unsort
from jaxres.pareto.thinning import thinned

# Thinning compares all pairs. Among more rows than this, crowding distance is nearly as good and far cheaper.
_MOST_ROWS = 2048
# A newcomer's distances count at this share. Otherwise rows of equal use take turns, and the front's quality wanders.
_NEWCOMER = 0.5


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
    it is estimated from its nearest rival and its own volume. Of equal rows the earlier stays. A pool of more than
    2,048 rows goes by `crowded_survival`.

    Args:
        pool: the scored candidates.
        size: how many to keep.

    Returns:
        The survivors, with the first front first, and a mask of those in the first front, `(size,)`.
    """
    if pool.size > _MOST_ROWS:
        kept, _ = crowded_survival(pool, size)
        return kept, kept.valid & (rank(kept.cost, kept.violation) == 0)
    order, ranks, is_new = fused(functools.partial(sorted_ranks, needed=size))(pool.cost, pool.violation)
    front = unsort(order, ranks + jnp.where(is_new, 0, pool.size))
    first = front == 0
    if pool.cost.shape[1] > 1:
        scaled = normalisation_of(pool.only(first), pool).scaled(pool.cost)
        front = jnp.where(first & ~thinned(scaled, first, size), 1, front)
    order = order_by(front)[:size]
    return pool.take(order), rows(first, order)


def epsilon_survival(
    archive: Population, candidates: Population, epsilons: ArrayLike | Sequence[float] | None = None
) -> tuple[Population, Array]:
    """Update an epsilon-dominance archive (Laumanns et al. 2002), which holds only rows of the least violation.

    The epsilons cut the space of objectives into boxes. A row stays only if no other row's box dominates its own, and
    of the rows in one box the nearest to its best corner stays. Without epsilons the boxes have no size. If more rows
    remain than there are slots, the least useful go one at a time, as in `contribution_survival`. So the archive is
    always as fine as its size allows.

    The time is proportional to the square of the number of slots and candidates.

    Args:
        archive: the solutions kept so far. It starts as `jaxres.pareto.unscored`.
        candidates: newly scored rows.
        epsilons: the least difference that matters in each objective, `(objectives,)`, or one number for all.

    Returns:
        The new archive, with its newest members first and its empty slots last, and each candidate's gain. That is
            how far the old archive was from matching it, as a share of the front's extent and at most 1. It is
            zero for a candidate that was not kept.

    >>> cost = jnp.array([[0.1, 1.9], [0.2, 1.1], [1.5, 0.5], [1.6, 1.6]])
    >>> slots = Population(cost, jnp.full((4, 2), jnp.inf), jnp.full(4, jnp.inf))
    >>> epsilon_survival(slots, Population(cost, cost, jnp.zeros(4)), 1.0)[1].tolist()
    [0.0, 1.0, 1.0, 0.0]
    """
    pool, new = candidates.join(archive), candidates.size
    eligible = pool.valid & (pool.violation <= pool.violation.min())
    boxes, from_corner = pool.cost, jnp.zeros(pool.size)
    if epsilons is not None:
        steps = jnp.where(eligible[:, None], pool.cost, 0) / jnp.array(epsilons, float, ndmin=2)
        boxes, from_corner = jnp.floor(steps), ((steps % 1) ** 2).sum(axis=1)
    in_turn, at_once = (functools.partial(form, new) for form in (_unbeaten, _unbeaten_at_once))
    members = by_device(list(boxes.T), from_corner, eligible, cpu=cpu_kernel(in_turn), other=at_once)
    scaled = normalisation_of(pool.only(members), candidates).scaled(pool.cost)
    if pool.cost.shape[1] > 1:
        members = thinned(scaled, members, archive.size, jnp.where(jnp.arange(pool.size) < new, _NEWCOMER, 1))
    old = jnp.where(eligible[new:, None], scaled[new:], jnp.inf)
    lead = by_device(list(old.T), list(scaled[:new].T), cpu=cpu_kernel(_lead_over), other=_lead_at_once)
    gain = jnp.where(members[:new], lead, 0)
    order = order_by(~members)[: archive.size]
    return pool.take(order).only(rows(members, order)), gain


def _unbeaten(new: int, columns: list[Array], from_corner: Array, eligible: Array) -> Array:
    """The eligible rows that none beats. Only the first `new` are compared with all. Of twins the last stays."""
    places = jnp.arange(len(eligible), dtype=jnp.int32)

    def offer(index: Array, standing: Array) -> Array:
        no_worse = functools.reduce(operator.and_, [column <= row(column, index) for column in columns])
        no_better = functools.reduce(operator.and_, [column >= row(column, index) for column in columns])
        wins = no_worse & (~no_better | (from_corner <= row(from_corner, index)))
        rivals = jnp.where(places == index, 0, standing)
        stays = row(standing, index) * (1 - jnp.max(jnp.where(wins, rivals, 0)))
        return jnp.where(places == index, stays, jnp.where(no_better & ~wins, standing * (1 - stays), standing))

    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(new), offer, eligible.astype(jnp.int32)) > 0


def _unbeaten_at_once(new: int, columns: list[Array], from_corner: Array, eligible: Array) -> Array:
    """`_unbeaten` without a loop. Whatever beats a row's rival beats the row too, so the order does not matter."""
    places = jnp.arange(len(eligible), dtype=jnp.int32)

    def beaten(own: slice, rivals: Array) -> Array:
        def compared(test: Callable[[Array, Array], Array], values: Array) -> Array:
            return test(values[None, : len(rivals)], values[own, None])

        no_worse = functools.reduce(operator.and_, [compared(operator.le, column) for column in columns])
        better = functools.reduce(operator.or_, [compared(operator.lt, column) for column in (*columns, from_corner)])
        later_twin = compared(operator.eq, from_corner) & compared(operator.gt, places)
        return (rivals[None] & no_worse & (better | later_twin)).any(axis=1)

    staying = eligible[:new] & ~beaten(slice(new), eligible)
    return jnp.concatenate([staying, eligible[new:] & ~beaten(slice(new, None), staying)])


def _lead_over(old: list[Array], new: list[Array]) -> Array:
    """For each new row, the least that any old row must improve in all objectives to match it."""

    def compare(index: Array, lead: Array) -> Array:
        shortfalls = [row(theirs, index) - own for theirs, own in zip(old, new, strict=True)]
        return smaller(lead, functools.reduce(larger, shortfalls))

    return larger(jax.lax.fori_loop(jnp.int32(0), jnp.int32(len(old[0])), compare, jnp.ones_like(new[0])), 0)


def _lead_at_once(old: list[Array], new: list[Array]) -> Array:
    shortfalls = [theirs[None] - own[:, None] for theirs, own in zip(old, new, strict=True)]
    return larger(smaller(1, functools.reduce(larger, shortfalls)).min(axis=1), 0)
