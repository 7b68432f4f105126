"""Selection: which rows become parents or leaders. Each function returns indices."""

import functools

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.kernels import by_device, cpu_kernel, drawn_once
from jaxres.backend.numerics import computed_once, larger, ordered_bits, row, rows, smaller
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


def rank_tournament(key: Array, members: int | Array, size: int) -> Array:
    """Binary tournaments among rows that are sorted best first, so that the lower index wins.

    After `crowded_survival` this is the crowded comparison of Deb et al. (2002): by front, then by crowding distance.

    Args:
        key: a JAX random key, typed or raw.
        members: the number of rows. It may be traced.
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


def preference_selection(key: Array, cost: Array, leading: Array, size: int, *, ends: ArrayLike = 0.2) -> Array:
    """Choose parents from all along a front: each is the best for a random preference, or the best in one objective.

    A preference is a random direction from the point 1.1 towards the ideal. The best for it is the row whose dominated
    region reaches furthest that way, so a row is chosen about as often as its share of the hypervolume.

    Args:
        key: a JAX random key, typed or raw.
        cost: the costs, scaled so that the front spans 0 to 1, `(members, objectives)`.
        leading: a mask of the front, `(members,)`.
        size: the number of parents.
        ends: the share of parents that are best in one objective. Only they can widen the front.

    Returns:
        The parents' indices, `(size,)`.
    """
    draws, count = Draws(key), jnp.shape(cost)[1]
    # Half of the ends' directions lean a little, because the very best row may be on a ridge that leads no further.
    lean = jnp.where(draws.chance(0.5, (1, size)), draws.uniform((count, size)) ** 3, 0) + 1e-6
    corners = jnp.where(jnp.arange(count)[:, None] == draws.below(count, (1, size)), 1, lean)
    direction = jnp.where(draws.chance(ends, (1, size)), corners, jnp.abs(draws.normal((count, size))) + 1e-6)
    room = jnp.where(jnp.asarray(leading)[:, None], 1.1 - jnp.asarray(cost, float), -jnp.inf)
    return by_device(list(room.T), list(1 / direction), cpu=cpu_kernel(_furthest), other=_furthest_at_once)


def _furthest(room: list[Array], weights: list[Array]) -> Array:
    def compare(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        reach = functools.reduce(smaller, [row(own, index) * weight for own, weight in zip(room, weights, strict=True)])
        return larger(carry[0], reach), jnp.where(reach > carry[0], index, carry[1])

    start = (jnp.full_like(weights[0], -jnp.inf), jnp.zeros_like(weights[0], jnp.int32))
    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(len(room[0])), compare, start)[1]


def _furthest_at_once(room: list[Array], weights: list[Array]) -> Array:
    reach = functools.reduce(smaller, [own[None] * weight[:, None] for own, weight in zip(room, weights, strict=True)])
    return jax.lax.argmax(larger(-jnp.inf, reach), 1, jnp.int32)  # a NaN never leads


def neighbour_selection(
    key: Array,
    cost: Array,
    chosen: Array,
    *,
    mates: int = 2,
    sample: int = 12,
    rate: ArrayLike = 0.85,
    members: ArrayLike | None = None,
) -> Array:
    """Choose mates near each parent in the space of objectives: each is the nearest of a random sample of rows.

    Args:
        key: a JAX random key, typed or raw.
        cost: finite costs on a common scale, `(rows, objectives)`.
        chosen: the parents' indices, `(size,)`.
        mates: the number of mates for each parent.
        sample: the number of rows that a mate is the nearest of.
        rate: the share of parents whose mates are neighbours. The others take any rows.
        members: choose among this many of the first rows, by default all. It may be traced.

    Returns:
        The mates' indices, `(mates, size)`.
    """
    draws, columns = Draws(key), list(jnp.asarray(cost).T)
    (sampled,) = drawn_once(draws.below(len(cost) if members is None else members, (sample, mates, len(chosen))))
    apart = sum((rows(column, sampled) - rows(column, chosen)[None, None]) ** 2 for column in columns)
    order = ordered_bits(computed_once(jnp.where(sampled == chosen[None, None], jnp.inf, apart)))
    # On a CPU, `argmin` would not be vectorised.
    places = jnp.arange(sample, dtype=jnp.int32)[:, None, None]
    nearest = jnp.where(order == order.min(axis=0, keepdims=True), places, sample).min(axis=0, keepdims=True)
    choice = jnp.where(draws.chance(rate, (1, 1, len(chosen))), nearest, 0)
    return jnp.where(places == choice, sampled, 0).max(axis=0)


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
    unrolled = functools.partial(_holders, unroll=True)
    return by_device(tickets, Draws(key).uniform(size), cpu=cpu_kernel(_holders), other=unrolled)


def _holders(tickets: Array, uniform: Array, unroll: bool = False) -> Array:
    """The row that holds each drawn ticket, by bisection."""
    totals = running_total(tickets)
    drawn = jnp.minimum((uniform * totals[-1].astype(float)).astype(jnp.int32), totals[-1] - 1)
    steps = len(totals).bit_length()

    def halve(step: Array, place: Array) -> Array:
        ahead = place + (jnp.int32(2 ** (steps - 1)) >> jnp.asarray(step, jnp.int32))
        return jnp.where(rows(totals, jnp.minimum(ahead, len(totals)) - 1) <= drawn, ahead, place)

    return jax.lax.fori_loop(0, steps, halve, jnp.zeros_like(drawn), unroll=unroll)
