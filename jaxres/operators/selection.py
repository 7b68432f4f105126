"""Selection: which rows become parents or leaders. Each function returns indices."""

import functools

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import rows
from jaxres.operators.draws import Draws
from jaxres.pareto.crowding import crowding
from jaxres.pareto.dominance import dominates, rank
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by, running_total, unsort

_TICKETS = 2**22


def tournament(key: Array, population: Population, size: int, distance: Array | None = None) -> Array:
    """Binary tournaments by constrained dominance, and then by crowding distance.

    Of two random rows, a feasible one beats an infeasible one, less violation beats more, and one that dominates the
    other wins. Otherwise the one with the greater crowding distance wins, whatever their fronts. That lets the ends of
    a later front become parents, and so widens the front faster than `rank_tournament` does.

    Args:
        key: a JAX random key, typed or raw.
        population: the scored rows, in any order.
        size: the number of tournaments.
        distance: each row's crowding distance, as from `crowded_survival`. By default it is computed for each front.

    Returns:
        The winners' indices, `(size,)`.

    >>> x = jnp.array([[0.0], [1.0], [2.0]])
    >>> tournament(jax.random.key(0), Population(x, x, jnp.zeros(3)), 5).shape
    (5,)
    """
    if distance is None:
        distance = crowding(population.cost, rank(population.cost, population.violation))
    draws = Draws(key)
    first, second = draws.below(population.size, size), draws.below(population.size, size)
    own, other = ((rows(population.cost, index), rows(population.violation, index)) for index in (first, second))
    less_crowded = rows(distance, first) >= rows(distance, second)
    return jnp.where(dominates(*own, *other) | (~dominates(*other, *own) & less_crowded), first, second)


def rank_tournament(key: Array, members: int, size: int) -> Array:
    """Binary tournaments among rows that are sorted best first, so that the lower index wins.

    After `crowded_survival` this is the crowded comparison of Deb et al. (2002): by front, then by crowding distance.

    Args:
        key: a JAX random key, typed or raw.
        members: the number of rows.
        size: the number of tournaments.

    Returns:
        The winners' indices, `(size,)`.
    """
    draws = Draws(key)
    return jnp.minimum(draws.below(members, size), draws.below(members, size))


def pair_neighbours(key: Array, chosen: Array, position: Array, *, reach: float = 0.25) -> tuple[Array, Array]:
    """Pair parents that lie near each other: sort them by position, shuffle them locally, and take them two by two.

    Args:
        key: a JAX random key, typed or raw.
        chosen: the parents' indices, an even number of them.
        position: a number for each row of the population, such as its first cost, `(members,)`.
        reach: how far the shuffle moves a parent, as a share of the population. Much less than the default, and mates
            are too alike to gain from crossover.

    Returns:
        The indices of each pair's first parent, and those of its second.
    """
    members = len(position)
    place = unsort(order_by(jnp.asarray(position)), jnp.arange(members, dtype=jnp.int32))
    chosen = rows(chosen, order_by(rows(place, chosen) + Draws(key).below(reach * members + 1, len(chosen))))
    return chosen[::2], chosen[1::2]


def preference_selection(
    key: Array, cost: Array, leading: Array, size: int, *, ends: ArrayLike = 0.2, preferred: ArrayLike = 0.6
) -> Array:
    """Choose parents from all along a front: its ends, the best for a random preference, or a tournament's winner.

    A preference is a random point of the simplex, and the best for it has the least Tchebycheff distance from it.

    Args:
        key: a JAX random key, typed or raw.
        cost: the costs, sorted best first and scaled so that the first front spans 0 to 1, `(members, objectives)`.
        leading: a mask of the first front, `(members,)`.
        size: the number of parents.
        ends: the share of parents that are best in one objective. Only they can widen the front.
        preferred: the share of the other parents that are best for a random preference.

    Returns:
        The parents' indices, `(size,)`.
    """
    draws, columns = Draws(key), list(jnp.asarray(cost).T)
    pick = draws.below(len(leading), (2, size))
    winner = jnp.where(rows(leading, pick[0]), pick[0], jnp.minimum(pick[0], pick[1]))
    count = len(columns)
    if count == 1:
        return jnp.where(draws.chance(ends, size), 0, winner)
    shares = -jnp.log(draws.uniform((count, size)))
    at_end = draws.chance(ends, size)
    corners = 1e3 * (jnp.arange(count)[:, None] != draws.below(count, (1, size)))
    anchors = jnp.where(at_end[None], corners, shares / shares.sum(axis=0, keepdims=True))
    apart = functools.reduce(jnp.maximum, [column[None] - anchors[k, :, None] for k, column in enumerate(columns)])
    nearest = jnp.argmin(jnp.where(leading[None], apart, jnp.inf), axis=1).astype(jnp.int32)
    return jnp.where(at_end | draws.chance(preferred, size), nearest, winner)


def neighbour_selection(
    key: Array, cost: Array, chosen: Array, *, mates: int = 2, sample: int = 12, rate: ArrayLike = 0.85
) -> Array:
    """Choose mates near each parent in the space of objectives: each is the nearest of a random sample of rows.

    Args:
        key: a JAX random key, typed or raw.
        cost: finite costs on a common scale, `(members, objectives)`.
        chosen: the parents' indices, `(size,)`.
        mates: the number of mates for each parent.
        sample: the number of rows that a mate is the nearest of.
        rate: the share of parents whose mates are neighbours. The others take any rows.

    Returns:
        The mates' indices, `(mates, size)`.
    """
    draws, columns = Draws(key), list(jnp.asarray(cost).T)
    sampled, own = draws.below(len(cost), (mates, len(chosen), sample)), chosen[None, :, None]
    apart = sum((rows(column, sampled) - rows(column, own)) ** 2 for column in columns)
    nearest = jnp.argmin(jnp.where(sampled == own, jnp.inf, apart), axis=-1)
    choice = jnp.where(draws.chance(rate, (1, len(chosen))), nearest, 0)
    return jnp.where(jnp.arange(sample)[None, None] == choice[..., None], sampled, 0).sum(axis=-1)


def roulette(key: Array, weights: ArrayLike, size: int) -> Array:
    """Roulette-wheel selection: draw row `i` with probability `weights[i] / sum(weights)`.

    Args:
        key: a JAX random key, typed or raw.
        weights: a weight or a mask for each row, `(members,)`. If none is above zero, every draw is row 0. If
            some are infinite, they share all draws.
        size: the number of draws.

    Returns:
        The indices drawn, `(size,)`.

    >>> roulette(jax.random.key(0), jnp.array([0.0, 2.0, 0.0]), 3).tolist()
    [1, 1, 1]
    """
    weights = jnp.asarray(weights, float)
    infinite = weights == jnp.inf
    weights = jnp.where(infinite.any(), infinite, jnp.where(weights > 0, weights, 0))
    # Whole numbers add exactly, so no rounding can land on a row of zero weight.
    tickets = jnp.where(weights > 0, jnp.ceil(weights / weights.sum() * _TICKETS), 0)
    return fused(_holders)(tickets, Draws(key).uniform(size))


def _holders(tickets: Array, uniform: Array) -> Array:
    """The row that holds each drawn ticket, by bisection."""
    totals = running_total(tickets)
    drawn = jnp.minimum((uniform * totals[-1].astype(float)).astype(jnp.int32), totals[-1] - 1)
    steps = len(totals).bit_length()

    def halve(step: Array, place: Array) -> Array:
        ahead = place + (jnp.int32(2 ** (steps - 1)) >> jnp.asarray(step, jnp.int32))
        return jnp.where(rows(totals, jnp.minimum(ahead, len(totals)) - 1) <= drawn, ahead, place)

    return jax.lax.fori_loop(0, steps, halve, jnp.zeros_like(drawn))
