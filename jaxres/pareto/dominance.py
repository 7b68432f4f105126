"""Constrained dominance (Deb et al. 2002) and ranking into fronts, with no array of all pairs."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.kernels import by_device, cpu_kernel
from jaxres.numerics import row, rows, with_row
from jaxres.pareto.population import scored
from jaxres.pareto.sorting import order_by, unsort

_PAIRS_AT_ONCE = 2**24


def dominates(cost: Array, violation: Array, other_cost: Array, other_violation: Array) -> Array:
    """Whether the first beats the other: by less violation, or, if both are feasible, in the sense of Pareto.

    Objectives lie along the last axis, and the other axes broadcast.
    """
    pareto = (cost <= other_cost).all(axis=-1) & (cost < other_cost).any(axis=-1)
    return jnp.where((violation <= 0) & (other_violation <= 0), pareto, violation < other_violation)


@jax.jit
def rank(cost: Array, violation: Array | None = None) -> Array:
    """Each row's front, from 0. Infeasible rows follow by their violation, and non-finite rows come last.

    On a CPU this takes N log N time for one or two objectives, and N squared time but linear memory for more.

    >>> rank(jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0]])).tolist()
    [0, 0, 1]
    """
    order, sorted_rank, _ = _sorted_ranks(cost, violation)
    return unsort(order, sorted_rank)


@jax.jit
def non_dominated(cost: Array, violation: Array | None = None) -> Array:
    """A mask of the finite rows that no other beats. Of rows with equal scores, only the first is kept."""
    order, sorted_rank, is_new = _sorted_ranks(cost, violation)
    return unsort(order, (sorted_rank == 0) & is_new)


def _sorted_ranks(cost: Array, violation: Array | None) -> tuple[Array, Array, Array]:
    """A lexicographic order, the ranks in that order, and which of its rows are finite and no repeat."""
    cost = jnp.asarray(cost, float)
    _, cost, violation = scored(
        cost, cost, jnp.zeros(len(cost)) if violation is None else jnp.asarray(violation, float)
    )
    order = order_by(violation, *cost.T)
    columns, violation = [rows(column, order) for column in cost.T], rows(violation, order)
    new_violation = _changes(violation)
    is_new = jnp.stack([new_violation, *map(_changes, columns)]).any(axis=0)
    sweep = _sweep_two if len(columns) <= 2 else _sweep_many
    ranks = by_device(columns, violation, is_new, cpu=cpu_kernel(sweep), other=_peel)
    return order, ranks, is_new & (violation < jnp.inf)


def _changes(values: Array) -> Array:
    return jnp.concatenate([jnp.ones(1, bool), values[1:] != values[:-1]])


def _sweep_two(columns: list[Array], violation: Array, is_new: Array) -> Array:
    """In sorted order a row joins the first front whose latest second cost exceeds its own: a binary search."""
    size = len(violation)
    steps = size.bit_length()

    def visit(carry: tuple[Array, Array, Array], entry: tuple[Array, ...]) -> tuple[tuple[Array, ...], Array]:
        tails, previous, fronts = carry
        cost, infeasible, new_violation, new = entry
        place = jnp.int32(0)
        for bit in reversed(range(steps)):
            place = jnp.where(row(tails, place + (2**bit - 1)) <= cost, place + 2**bit, place)
        place = jnp.where(new, place, previous)
        place = jnp.where(infeasible, jnp.where(new_violation, fronts, previous), place)
        return (with_row(tails, place, cost), place, jnp.maximum(fronts, place + 1)), place

    start = (jnp.full(2**steps, jnp.inf, violation.dtype), jnp.int32(0), jnp.int32(0))
    return jax.lax.scan(visit, start, (columns[-1], violation > 0, _changes(violation), is_new))[1]


def _sweep_many(columns: list[Array], violation: Array, is_new: Array) -> Array:
    """In sorted order only earlier rows can beat a row, so its rank is one more than the highest of theirs."""

    def visit(index: Array, ranks: Array) -> Array:
        own_violation = row(violation, index)
        no_worse = own_violation <= 0
        for column in columns[1:]:
            no_worse = no_worse & (column <= row(column, index))
        behind = jnp.where(no_worse | (violation < own_violation), ranks, -1).max() + 1
        return with_row(ranks, index, jnp.where(row(is_new, index), behind, row(ranks, jnp.maximum(index - 1, 0))))

    return jax.lax.fori_loop(0, len(violation), visit, jnp.full(len(violation), -1, jnp.int32))


def _peel(columns: list[Array], violation: Array, is_new: Array) -> Array:
    """For devices with many cores: raise all feasible ranks at once until they settle, a block of pairs at a time."""
    cost, feasible = jnp.stack(columns, axis=1), violation <= 0
    block = max(1, min(len(cost), _PAIRS_AT_ONCE // len(cost)))

    def raise_ranks(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks = carry[0]

        def behind(own: Array) -> Array:
            return jnp.where(feasible & dominates(cost, violation, own[None], jnp.zeros(1)), ranks + 1, 0).max()

        raised = jnp.where(feasible, jax.lax.map(behind, cost, batch_size=block), 0)
        return raised, (raised != ranks).any()

    ranks, _ = jax.lax.while_loop(lambda carry: carry[1], raise_ranks, (jnp.zeros(len(cost), jnp.int32), True))
    last_front = jnp.where(feasible, ranks, -1).max()
    return jnp.where(feasible, ranks, last_front + jnp.cumsum(_changes(violation) & ~feasible, dtype=jnp.int32))
