"""The crowding distance of Deb et al. (2002)."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.backend.numerics import rows
from jaxres.backend.sharding import on_whole_arrays, varying_like
from jaxres.pareto.dominance import sorted_ranks
from jaxres.pareto.population import check_rows
from jaxres.pareto.sorting import order_by, unsort


@jax.jit
@on_whole_arrays
def crowding(cost: Array, front: Array | None = None) -> Array:
    """The crowding distance of NSGA-II (Deb et al. 2002), which is large where a front has few solutions.

    It is the sum over objectives of `(next - previous) / (highest - lowest)`, where `next` and `previous` are the costs
    of a row's two neighbours in its front. An objective that is constant over a front, or not finite, adds nothing.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        front: each row's front, as `rank` gives it, `(rows,)`. By default all rows are one front.

    Returns:
        Each row's distance, `(rows,)`. The ends of a front get infinity.

    >>> crowding(jnp.array([[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]])).tolist()
    [inf, 2.0, inf]
    """
    cost = jnp.asarray(cost, float)
    check_rows(cost, front=front)
    front = jnp.zeros(len(cost), jnp.int32) if front is None else front.astype(jnp.int32)
    return fused(_distances)(cost, front)


@jax.jit
@on_whole_arrays
def crowded_order(cost: Array, violation: Array) -> tuple[Array, Array, Array]:
    """Indices by front and then by crowding distance, best first.

    Repeats of a row come last in its front and leave its distance alone, so clones cannot crowd out their original.
    In the same order, it also gives which rows are non-dominated and distinct, and their distances: zero for a repeat.
    """
    return fused(_crowded_order)(cost, violation)


def _crowded_order(cost: Array, violation: Array) -> tuple[Array, Array, Array]:
    order, front, is_new = sorted_ranks(cost, violation)
    group = 2 * front + ~is_new
    by_group = order_by(group)
    order, group = rows(order, by_group), rows(group, by_group)
    cost = rows(cost, order)
    # Along a front of two objectives one rises as the other falls, so one order serves both.
    distance = _distances(cost, group) if cost.shape[1] > 2 else _gaps(cost[:, 0], group) + _gaps(-cost[:, -1], group)
    best_first = order_by(group, -distance)
    return rows(order, best_first), group == 0, rows(jnp.where(group % 2 == 0, distance, 0), best_first)


def _distances(cost: Array, front: Array) -> Array:
    def gaps_in(column: Array) -> Array:
        order = order_by(front, column)
        return unsort(order, _gaps(rows(column, order), rows(front, order)))

    def in_turn(columns: Array) -> Array:
        start = varying_like(jnp.zeros(len(cost), cost.dtype), (cost, front))
        return jax.lax.scan(lambda total, column: (total + gaps_in(column), None), start, columns)[0]

    finite = jnp.where(jnp.isfinite(cost), cost, jnp.inf)
    return by_device(finite.T, cpu=in_turn, other=lambda columns: jax.vmap(gaps_in)(columns).sum(axis=0))


def _gaps(values: Array, front: Array) -> Array:
    boundary = jnp.concatenate([jnp.ones(1, bool), front[1:] != front[:-1], jnp.ones(1, bool)])
    first, last = boundary[:-1], boundary[1:]
    span = by_device(values, first, last, cpu=_spans_in_turn, other=_spans_at_once)
    padded = jnp.pad(values, 1)
    gap = jnp.where(first | last, jnp.inf, (padded[2:] - padded[:-2]) / span)
    return jnp.where((span > 0) & (span < jnp.inf), gap, 0)


def _spans_in_turn(values: Array, first: Array, last: Array) -> Array:
    def hold(held: Array, entry: tuple[Array, Array]) -> tuple[Array, Array]:
        held = jnp.where(*entry, held)
        return held, held

    return (
        jax.lax.scan(hold, values[0], (last, values), reverse=True)[1]
        - jax.lax.scan(hold, values[0], (first, values))[1]
    )


def _spans_at_once(values: Array, first: Array, last: Array) -> Array:
    index = jnp.arange(len(values))
    start = jax.lax.cummax(jnp.where(first, index, 0))
    end = jax.lax.cummin(jnp.where(last, index, len(values)), reverse=True)
    return values[end] - values[start]
