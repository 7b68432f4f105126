"""The quality of finished fronts, in NumPy. Each takes costs to minimise, one row a solution, such as `front.cost`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jaxres import limits
from jaxres.backend.reprs import abbreviated
from jaxres.errors import PAIR_HINT, InputError, suggest
from jaxres.pareto.filtering import best_rows

_PAIRS_AT_ONCE = 2**20


def hypervolume(
    cost: ArrayLike, reference: ArrayLike, *, ideal: ArrayLike | None = None, directions: int | None = None
) -> float:
    """The hypervolume (Zitzler & Thiele 1999): the size of the region that the rows dominate, up to a reference point.

    More is better. Rows that are not finite, or not better than `reference`, count for nothing.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        reference: the worst cost of interest in each objective, `(objectives,)`.
        ideal: the best cost of interest in each objective, `(objectives,)`.
        directions: by default the result is exact, at a cost that grows exponentially with the objectives. With this,
            three or more objectives get an estimate along so many directions. They are the same for every front, so
            that the errors of two fronts are alike.

    Returns:
        The volume or, with `ideal`, the share of the box from `ideal` to `reference` that the rows dominate.

    >>> hypervolume([[1, 2], [2, 1]], [3, 3]), hypervolume([[1, 2], [2, 1]], [4, 4], ideal=[0, 0])
    (3.0, 0.5)
    """
    cost = checked_costs("cost", cost, finite=False, fewest=0)
    directions = None if directions is None else limits.count("directions", directions, 1, 10**9)
    reference = _point("reference", reference, cost)
    cost = cost[np.isfinite(cost).all(axis=1) & (cost < reference).all(axis=1)]
    if ideal is not None:
        ideal = _point("ideal", ideal, cost)
        if not (ideal < reference).all():
            raise InputError("`ideal` must be less than `reference` in every cost. Negate maximised objectives.")
        cost, reference = np.maximum((cost - ideal) / (reference - ideal), 0), np.ones_like(reference)
    if not len(cost):
        return 0.0
    if cost.shape[1] == 1:
        return float(reference[0] - cost.min())
    if cost.shape[1] == 2:
        first, second = cost[best_rows(cost)].T
        return float(np.sum(np.diff(first, append=reference[0]) * (reference[1] - second)))
    import moocore

    if directions is not None:
        return float(moocore.hv_approx(cost, ref=reference, nsamples=directions, seed=0))
    return float(moocore.hypervolume(cost, ref=reference))


def generational_distance(cost: ArrayLike, true_front: ArrayLike, *, definition: str = "mean") -> float:
    """The generational distance (GD): how far the rows lie from the true front.

    It is made of each row's Euclidean distance `d` to the nearest point of that front.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        true_front: points of the true front, as costs, `(points, objectives)`.
        definition: "mean" is `sum(d) / n`, as libraries have it. "root-sum" is `sqrt(sum(d^2)) / n`, as in
            Van Veldhuizen & Lamont (1998) and the TV-MOPSO paper.

    Returns:
        A distance in the objectives' own units. Less is better.

    >>> generational_distance([[3, 4]], [[0, 0]])
    5.0
    """
    from scipy.spatial import KDTree

    if definition not in ("mean", "root-sum"):
        raise InputError(f"GD has no definition '{definition}'. {suggest(str(definition), ('mean', 'root-sum'))}")
    cost, true_front = _two_sets(cost, "true_front", true_front)
    distances = KDTree(true_front).query(cost)[0]
    return float(distances.mean() if definition == "mean" else np.linalg.norm(distances) / len(cost))


def igd_plus(cost: ArrayLike, true_front: ArrayLike) -> float:
    """IGD+ (Ishibuchi et al. 2015): the mean distance from the true front to the region that the rows dominate.

    For a point `z` of the true front, that distance is the least `norm(max(row - z, 0))` over the rows.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        true_front: points of the true front, as costs, `(points, objectives)`.

    Returns:
        A distance in the objectives' own units. Less is better.

    >>> igd_plus([[0, 1]], [[0, 1], [1, 0]])
    0.5
    """
    cost, true_front = _two_sets(cost, "true_front", true_front)
    squares = _least(true_front, cost, lambda excess: (np.maximum(excess, 0) ** 2).sum(axis=-1))
    return float(np.sqrt(squares).mean())


def spacing(cost: ArrayLike) -> float:
    """Schott's spacing: the sample deviation of the city-block distances from each row to its nearest neighbour.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.

    Returns:
        Zero for evenly spaced rows, and for a single row.

    >>> spacing([[0, 2], [1, 1], [2, 0]])
    0.0
    """
    from scipy.spatial import KDTree

    cost = checked_costs("cost", cost)
    return float(KDTree(cost).query(cost, k=2, p=1)[0][:, 1].std(ddof=1)) if len(cost) > 1 else 0.0


def coverage(cost: ArrayLike, other: ArrayLike) -> float:
    """Set coverage (Zitzler & Thiele 1999): how much of another front this one beats or equals.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        other: the other front's costs, `(other rows, objectives)`.

    Returns:
        The share of the rows of `other` that some row of `cost` beats or equals, from 0 to 1.

    >>> coverage([[1, 1]], [[1, 1], [2, 2], [0, 3], [3, 0]])
    0.5
    """
    cost, other = _two_sets(cost, "other", other)
    return float((_least(other, cost, lambda excess: excess.max(axis=-1)) <= 0).mean())


def diversity(cost: ArrayLike, true_front: ArrayLike | None = None) -> float:
    """The diversity metric of Deb et al. (2002), for two objectives.

    It is `(db + de + sum(abs(d - mean(d)))) / (db + de + sum(d))`, where `d` is the gap between adjacent rows, and `db`
    and `de` are the distances to the two ends of the true front.

    Args:
        cost: objectives to minimise, `(rows, 2)`.
        true_front: its points as costs, `(points, 2)`. Without it, only evenness is measured.

    Returns:
        Zero if the rows are evenly spaced and reach both ends. A single row scores 1.

    >>> diversity([[0, 2], [1, 1], [2, 0]])
    0.0
    """
    cost, true_front = _two_sets(cost, "true_front", cost if true_front is None else true_front)
    if cost.shape[1] != 2:
        raise InputError(
            f"The diversity metric needs two objectives, not {cost.shape[1]}. Use `spacing` for more."
            + hint_if_single(cost)
        )
    cost = cost[np.lexsort(cost.T[::-1])]
    ends = np.linalg.norm(cost[[0, -1]] - true_front[best_rows(true_front)[[0, -1]]], axis=1).sum()
    gaps = np.linalg.norm(np.diff(cost, axis=0), axis=1)
    if not gaps.any():
        return 1.0
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum()))


def checked_costs(name: str, cost: ArrayLike, *, finite: bool = True, fewest: int = 1) -> np.ndarray:
    """`cost` as a float64 table, or an `InputError`."""
    try:
        cost = np.asarray(cost, float)
    except (TypeError, ValueError):
        given = abbreviated(cost, 0)
        raise InputError(f"`{name}` must be a table of numbers, such as `front.cost`, not {given}.") from None
    if cost.ndim != 2 or not cost.shape[1]:
        raise InputError(f"`{name}` needs a row a solution and a column an objective, but its shape is {cost.shape}.")
    if len(cost) < fewest:
        raise InputError(f"`{name}` holds no solution.")
    if finite and not np.isfinite(cost).all():
        raise InputError(f"`{name}` holds NaN or infinity. Pass `result.front().cost`, which has neither.")
    return cost


def hint_if_single(cost: np.ndarray) -> str:
    """The end of a message about costs that have one column where more were expected."""
    return f" {PAIR_HINT}" if cost.shape[1] == 1 else ""


def _two_sets(cost: ArrayLike, name: str, other: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    cost, other = checked_costs("cost", cost), checked_costs(name, other)
    if cost.shape[1] != other.shape[1]:
        raise InputError(
            f"`cost` has {cost.shape[1]} objectives, but `{name}` has {other.shape[1]}.{hint_if_single(cost)}"
        )
    return cost, other


def _point(name: str, point: ArrayLike, cost: np.ndarray) -> np.ndarray:
    point = np.asarray(point, float)
    if point.shape not in ((), cost.shape[1:]) or not np.isfinite(point).all():
        raise InputError(
            f"`{name}` must be a finite number for each of {cost.shape[1]} objectives, not {point}."
            + hint_if_single(cost)
        )
    return np.broadcast_to(point, cost.shape[1:])


def _least(targets: np.ndarray, cost: np.ndarray, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """For each target, the least `measure(row - target)` over the rows, a block of pairs at a time."""
    block = max(1, _PAIRS_AT_ONCE // len(cost))
    starts = range(0, len(targets), block)
    return np.concatenate([measure(cost - targets[start : start + block, None]).min(axis=1) for start in starts])
