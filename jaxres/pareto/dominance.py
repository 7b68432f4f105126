"""Constrained dominance (Deb et al. 2002) and ranking into fronts, with no array of all pairs."""

import functools
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.backend.numerics import row, rows, with_row
from jaxres.backend.rounds import in_rounds
from jaxres.backend.sharding import on_whole_arrays, varying_like
from jaxres.pareto.population import check_rows, scored
from jaxres.pareto.sorting import order_by, running_total, unsort

_FRONTS_A_TRIP = 8
# Comparing all pairs is one launch, and a running minimum is several. Beyond this many rows it is still the cheaper.
_FEW_ROWS = 512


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
    order, sorted_rank, is_new = fused(functools.partial(sorted_ranks, needed=1))(cost, violation)
    return unsort(order, (sorted_rank == 0) & is_new)


def sorted_ranks(cost: Array, violation: Array | None, needed: int | None = None) -> tuple[Array, Array, Array]:
    """The order by violation and then by cost, the ranks in that order, and which rows are finite and no repeat.

    If only the best `needed` distinct rows matter, the fronts behind theirs may be given one rank.
    """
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
    sweep = _sweep_two if len(columns) <= 2 else _sweep_many
    fronts = by_device(columns, feasible, is_new, cpu=sweep, other=functools.partial(_peel, needed=needed))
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


def _peel(columns: list[Array], feasible: Array, is_new: Array, needed: int | None) -> Array:
    """For devices with many cores: take off one whole front after another."""
    if len(columns) == 1:
        return running_total(is_new) - 1
    beaten_by = _beaten_by(columns, feasible, is_new)
    if needed == 1:
        return beaten_by(feasible).astype(jnp.int32)

    def ranking(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks, left = carry
        left = beaten_by(left)
        return ranks + left, left

    def unfinished(carry: tuple[Array, Array]) -> Array:
        left = carry[1]
        return left.any() if needed is None else left.any() & ((feasible & is_new & ~left).sum() < needed)

    start = varying_like((jnp.zeros(len(feasible), jnp.int32), feasible), is_new)
    return in_rounds(ranking, unfinished, start, _FRONTS_A_TRIP)[0]


def _beaten_by(columns: list[Array], feasible: Array, is_new: Array) -> Callable[[Array], Array]:
    """For sorted rows, a function from a mask of rivals to that of the feasible rows that one of them dominates."""
    places = jnp.arange(len(is_new), dtype=jnp.int32)
    # A row can lose only to the rows before its first twin.
    before = jnp.where(feasible, jax.lax.cummax(jnp.where(is_new, places, 0)), 0)

    def by_running_minimum(rivals: Array) -> Array:
        least = jax.lax.cummin(jnp.where(rivals, columns[-1], jnp.inf))
        return feasible & (rows(jnp.pad(least, (1, 0), constant_values=jnp.inf), before) <= columns[-1])

    def by_pairs(rivals: Array) -> Array:
        # Every comparison involves the mask. One that all rounds had in common would be stored, for all pairs.
        beats = jnp.where(rivals, places, len(places))[None] < before[:, None]
        for column in columns[1:]:
            beats &= jnp.where(rivals, column, jnp.inf)[None] <= column[:, None]
        return beats.any(axis=1)

    return by_running_minimum if len(columns) <= 2 and len(places) > _FEW_ROWS else by_pairs
