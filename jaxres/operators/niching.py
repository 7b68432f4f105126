"""Survival by reference directions, as in NSGA-III (Deb & Jain 2014)."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.kernels import by_device
from jaxres.backend.numerics import row, rows
from jaxres.operators.draws import Draws
from jaxres.pareto.dominance import rank
from jaxres.pareto.lattice import simplex_lattice
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by, unsort


def reference_directions(size: int, objectives: int) -> np.ndarray:
    """At most `size` even directions (Das & Dennis 1998), but never less than one for each objective.

    A coarse lattice has no point inside the simplex. A second, half as wide, then takes the room that is left.

    Args:
        size: the most directions that are wanted, usually the size of the population.
        objectives: how many there are.

    Returns:
        Rows of shares that sum to 1, `(directions, objectives)`.

    >>> len(reference_directions(100, 3)), len(reference_directions(156, 8))
    (91, 156)
    """
    outer = simplex_lattice(size, objectives)
    if (outer > 0).all(axis=1).any() or size - len(outer) < objectives:
        return outer
    return np.vstack([outer, (simplex_lattice(size - len(outer), objectives) + 1 / objectives) / 2])


def niche_survival(key: Array, pool: Population, size: int, directions: ArrayLike) -> Population:
    """Keep the best rows by front. From the last front that is needed, take those of the least crowded directions.

    Objectives are scaled by the plane through the pool's extreme rows, and each row belongs to the nearest direction.
    A direction with no survivor takes its nearest row, and any other takes a random one.

    Args:
        key: a JAX random key, typed or raw.
        pool: the scored candidates, usually `children.join(parents)`.
        size: how many to keep.
        directions: `(directions, objectives)`, as from `reference_directions`.

    Returns:
        The survivors, best front first.
    """
    front = rank(pool.cost, pool.violation)
    last = rows(front, order_by(front))[size - 1]
    scaled = _scaled(pool, pool.valid & (front == 0), pool.valid & (front <= last))
    unit = jnp.asarray(directions, float)
    unit /= jnp.linalg.norm(unit, axis=1, keepdims=True)
    along = (scaled[:, None] * unit[None]).sum(axis=2)
    niche = jnp.argmax(along, axis=1).astype(jnp.int32)
    off = ((scaled - along.max(axis=1, keepdims=True) * rows(unit, niche)) ** 2).sum(axis=1)

    # Serving the emptiest direction again and again is the same as sorting by each row's place within its direction.
    draws = Draws(key)
    leads = _place_in(niche, front, off) == 0
    place = _place_in(niche, front, jnp.where(leads, 0, draws.uniform(pool.size)))
    return pool.take(order_by(front, place, draws.uniform(pool.size))[:size])


def _place_in(niche: Array, *keys: Array) -> Array:
    """How many rows of the same niche come before each row, in the order of the keys."""
    order = order_by(niche, *keys)
    ordered = rows(niche, order)
    first = by_device(ordered, ordered, cpu=jnp.searchsorted, other=partial(jnp.searchsorted, method="scan_unrolled"))
    return unsort(order, jnp.arange(len(niche), dtype=jnp.int32) - first)


def _scaled(pool: Population, first: Array, considered: Array) -> Array:
    """Costs from the ideal, over the intercepts of the plane through the extremes, or over the first front's span."""
    ideal = jnp.where(considered[:, None], pool.cost, jnp.inf).min(axis=0, keepdims=True)
    cost = jnp.where(considered[:, None], pool.cost - ideal, 0)
    widest = cost.max(axis=0)
    span = jnp.where(first[:, None], cost, 0).max(axis=0)
    span = jnp.where(span > 1e-6 * widest, span, jnp.where(widest > 0, widest, 1))
    cost /= span[None]
    # Values that are nearly zero count as zero, so that a far outlier which leads by a hair is no extreme.
    weights = np.where(np.eye(cost.shape[1]), 1, 1e6).astype(np.float32)
    off_axis = (jnp.where(cost < 1e-3, 0, cost)[None] * weights[:, None]).max(axis=2)
    extremes = rows(cost, jnp.argmin(jnp.where(first[None], off_axis, jnp.inf), axis=1))
    intercepts = 1 / by_device(extremes, jnp.ones(len(extremes)), cpu=jnp.linalg.solve, other=_solved_by_elimination)
    usable = (jnp.isfinite(intercepts) & (intercepts > 1e-6)).all()
    return cost / jnp.where(usable, jnp.minimum(intercepts, jnp.maximum(widest / span, 1)), 1)[None]


def _solved_by_elimination(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan elimination with partial pivoting. A call to the GPU's solver library cannot join a CUDA graph."""
    table, places = jnp.column_stack([matrix, right]), jnp.arange(len(right))[:, None]
    for k in range(len(right)):
        chosen = k + jnp.argmax(jnp.abs(table[k:, k]))
        pivot = row(table, chosen)[None]
        table = jnp.where(places == chosen, table[k : k + 1], table)
        table = jnp.where(places == k, pivot / pivot[0, k], table - table[:, k : k + 1] / pivot[0, k] * pivot)
    return table[:, -1]
