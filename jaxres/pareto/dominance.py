"""Constrained dominance (Deb et al. 2002) and ranking into fronts, with no array of all pairs."""

import functools
import operator

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.backend.numerics import row, rows, with_row
from jaxres.backend.sharding import on_whole_arrays, varying_like
from jaxres.pareto.population import check_rows, scored
from jaxres.pareto.sorting import order_by, running_total, unsort

_PAIRS_AT_ONCE = 2**24


def dominates(cost: Array, violation: Array, other_cost: Array, other_violation: Array) -> Array:
    """Constrained dominance (Deb et al. 2002): whether the first solution beats the other.

    If both are feasible, it must be no worse in any objective and better in one. Otherwise it must have less violation.
    The leading axes of the four arguments broadcast.

    Args:
        cost: the first solution's objectives to minimise, `(..., objectives)`.
        violation: its violation, zero or less where feasible, `(...)`.
        other_cost: the other solution's objectives, `(..., objectives)`.
        other_violation: its violation, `(...)`.

    Returns:
        A mask of the shape `(...)`.

    >>> bool(dominates(jnp.array([1.0, 2.0]), 0.0, jnp.array([1.0, 3.0]), 0.0))
    True
    """
    pareto = (cost <= other_cost).all(axis=-1) & (cost < other_cost).any(axis=-1)
    return jnp.where((violation <= 0) & (other_violation <= 0), pareto, violation < other_violation)


@jax.jit
@on_whole_arrays
def rank(cost: Array, violation: Array | None = None) -> Array:
    """Non-dominated sorting (Deb et al. 2002). Front 0 is beaten by no row, front 1 only by front 0, and so on.

    On a CPU this takes N log N time for one or two objectives, and N squared time but linear memory for more.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        violation: zero or less where feasible, `(rows,)`. By default all rows are feasible.

    Returns:
        Each row's front, `(rows,)`. Infeasible rows follow by their violation, and non-finite rows come last.

    >>> rank(jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0]])).tolist()
    [0, 0, 1]
    """
    order, sorted_rank, _ = fused(sorted_ranks)(cost, violation)
    return unsort(order, sorted_rank)


@jax.jit
@on_whole_arrays
def non_dominated(cost: Array, violation: Array | None = None) -> Array:
    """Find the finite rows that no other beats. Of rows with equal scores, only the first counts.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        violation: zero or less where feasible, `(rows,)`. By default all rows are feasible.

    Returns:
        A mask, `(rows,)`.

    >>> non_dominated(jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0]])).tolist()
    [True, True, False]
    """
    order, sorted_rank, is_new = fused(sorted_ranks)(cost, violation)
    return unsort(order, (sorted_rank == 0) & is_new)


def sorted_ranks(cost: Array, violation: Array | None) -> tuple[Array, Array, Array]:
    """The order by violation and then by cost, the ranks in that order, and which rows are finite and no repeat."""
    cost = jnp.asarray(cost, float)
    violation = jnp.zeros(cost.shape[:1]) if violation is None else jnp.asarray(violation, float)
    violation = violation if violation.ndim else jnp.full(cost.shape[:1], violation)
    check_rows(cost, violation=violation)
    _, cost, violation = scored(cost, cost, violation)
    order = order_by(violation, *cost.T)
    columns, violation = [rows(column, order) for column in cost.T], rows(violation, order)
    new_violation, feasible = _changes(violation), violation <= 0
    is_new = functools.reduce(operator.or_, map(_changes, columns), new_violation)

    # Feasible rows come first, so nothing that the others do to a sweep can reach them.
    fronts = by_device(columns, feasible, is_new, cpu=_sweep_two if len(columns) <= 2 else _sweep_many, other=_peel)
    behind = jnp.where(feasible, fronts, -1).max() + running_total(new_violation & ~feasible)
    return order, jnp.where(feasible, fronts, behind), is_new & (violation < jnp.inf)


def _changes(values: Array) -> Array:
    return jnp.concatenate([jnp.ones(1, bool), values[1:] != values[:-1]])


def _sweep_two(columns: list[Array], feasible: Array, is_new: Array) -> Array:
    """In sorted order a row joins the first front whose latest second cost exceeds its own: a binary search."""
    steps = len(is_new).bit_length()

    def visit(carry: tuple[Array, Array], entry: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        (tails, previous), (cost, new) = carry, entry
        place = jnp.int32(0)
        for bit in reversed(range(steps)):
            place = jnp.where(row(tails, place + (2**bit - 1)) <= cost, place + 2**bit, place)
        place = jnp.where(new, place, previous)
        return (with_row(tails, place, cost), place), place

    start = (jnp.full(2**steps, jnp.inf, columns[0].dtype), jnp.int32(0))
    return jax.lax.scan(visit, varying_like(start, is_new), (columns[-1], is_new))[1]


def _sweep_many(columns: list[Array], feasible: Array, is_new: Array) -> Array:
    """In sorted order a row can beat only later ones, so its rank is final when its turn comes to push them back."""
    group = running_total(is_new)

    def visit(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks, own = carry
        beaten = group > row(group, index)
        for column in columns[1:]:
            beaten &= column >= row(column, index)
        ranks = jnp.where(beaten, jnp.maximum(ranks, own + 1), ranks)
        return ranks, row(ranks, index + 1)

    start = (jnp.zeros(len(group), jnp.int32), jnp.int32(0))
    return jax.lax.fori_loop(jnp.int32(0), feasible.sum(dtype=jnp.int32) - 1, visit, varying_like(start, is_new))[0]


def _peel(columns: list[Array], feasible: Array, is_new: Array) -> Array:
    """For devices with many cores: raise all ranks at once until they settle, a block of pairs at a time."""
    cost, violation = jnp.stack(columns, axis=1), jnp.where(feasible, 0.0, 1.0)
    block = max(1, min(len(cost), _PAIRS_AT_ONCE // len(cost)))

    def raise_ranks(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks = carry[0]

        def behind(own: Array) -> Array:
            return jnp.where(dominates(cost, violation, own[None], jnp.zeros(1)), ranks + 1, 0).max()

        raised = jnp.where(feasible, jax.lax.map(behind, cost, batch_size=block), 0)
        return raised, (raised != ranks).any()

    start = varying_like((jnp.zeros(len(cost), jnp.int32), jnp.array(True)), is_new)
    return jax.lax.while_loop(lambda carry: carry[1], raise_ranks, start)[0]
