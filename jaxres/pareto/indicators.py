"""The quality of finished fronts, in NumPy. Each takes costs to minimise, one row a solution, such as `front.cost`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.pareto.filtering import best_rows

_PAIRS_AT_ONCE = 2**20


def hypervolume(cost: Any, reference: Any, *, ideal: Any = None) -> float:
    """The volume that the rows dominate, up to `reference`. Rows that are not finite count for nothing.

    With `ideal`, it is the share of the box from `ideal` to `reference` that they dominate.

    >>> hypervolume([[1, 2], [2, 1]], [3, 3]), hypervolume([[1, 2], [2, 1]], [4, 4], ideal=[0, 0])
    (3.0, 0.5)
    """
    cost = checked_costs("cost", cost, finite=False, fewest=0)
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

    return float(moocore.hypervolume(cost, ref=reference))


def generational_distance(cost: Any, true_front: Any, *, definition: str = "mean") -> float:
    """How far the rows lie from the true front, from each row's Euclidean distance `d` to its nearest point.

    Args:
        definition: "mean" is `sum(d) / n`, as libraries have it. "root-sum" is `sqrt(sum(d^2)) / n`, as in
            Van Veldhuizen & Lamont (1998) and the TV-MOPSO paper.
    """
    from scipy.spatial import KDTree

    if definition not in ("mean", "root-sum"):
        raise InputError(f"GD has no definition '{definition}'. {suggest(str(definition), ('mean', 'root-sum'))}")
    cost, true_front = _two_sets(cost, "true_front", true_front)
    distances = KDTree(true_front).query(cost)[0]
    return float(distances.mean() if definition == "mean" else np.linalg.norm(distances) / len(cost))


def igd_plus(cost: Any, true_front: Any) -> float:
    """The mean distance from a point of the true front to the region that the rows dominate (Ishibuchi et al. 2015)."""
    cost, true_front = _two_sets(cost, "true_front", true_front)
    squares = _least(true_front, cost, lambda excess: (np.maximum(excess, 0) ** 2).sum(axis=-1))
    return float(np.sqrt(squares).mean())


def spacing(cost: Any) -> float:
    """Schott's sample deviation of the city-block distances to each row's nearest neighbour. Zero for a single row."""
    from scipy.spatial import KDTree

    cost = checked_costs("cost", cost)
    return float(KDTree(cost).query(cost, k=2, p=1)[0][:, 1].std(ddof=1)) if len(cost) > 1 else 0.0


def coverage(cost: Any, other: Any) -> float:
    """The share of `other`'s rows that some row of `cost` beats or equals (Zitzler & Thiele 1999).

    >>> coverage([[1, 1]], [[1, 1], [2, 2], [0, 3], [3, 0]])
    0.5
    """
    cost, other = _two_sets(cost, "other", other)
    return float((_least(other, cost, lambda excess: excess.max(axis=-1)) <= 0).mean())


def diversity(cost: Any, true_front: Any = None) -> float:
    """Deb's diversity metric for two objectives: 0 if the rows are evenly spaced and reach both ends of the front.

    Only the two ends of `true_front` are used. Without it the rows' own ends stand in, and evenness alone is measured.
    """
    cost, true_front = _two_sets(cost, "true_front", cost if true_front is None else true_front)
    if cost.shape[1] != 2:
        raise InputError(f"The diversity metric needs two objectives, not {cost.shape[1]}. Use `spacing` for more.")
    cost = cost[np.lexsort(cost.T[::-1])]
    ends = np.linalg.norm(cost[[0, -1]] - true_front[best_rows(true_front)[[0, -1]]], axis=1).sum()
    gaps = np.linalg.norm(np.diff(cost, axis=0), axis=1)
    if not gaps.any():
        return 1.0
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum()))


def checked_costs(name: str, cost: Any, *, finite: bool = True, fewest: int = 1) -> np.ndarray:
    """`cost` as a float64 table, or an `InputError`."""
    cost = np.asarray(cost, float)
    if cost.ndim != 2 or not cost.shape[1]:
        raise InputError(f"`{name}` needs a row a solution and a column an objective, but its shape is {cost.shape}.")
    if len(cost) < fewest:
        raise InputError(f"`{name}` holds no solution.")
    if finite and not np.isfinite(cost).all():
        raise InputError(f"`{name}` holds NaN or infinity. Pass `result.front().cost`, which has neither.")
    return cost


def _two_sets(cost: Any, name: str, other: Any) -> tuple[np.ndarray, np.ndarray]:
    cost, other = checked_costs("cost", cost), checked_costs(name, other)
    if cost.shape[1] != other.shape[1]:
        raise InputError(f"`cost` has {cost.shape[1]} objectives, but `{name}` has {other.shape[1]}.")
    return cost, other


def _point(name: str, point: Any, cost: np.ndarray) -> np.ndarray:
    point = np.asarray(point, float)
    if point.shape not in ((), cost.shape[1:]) or not np.isfinite(point).all():
        raise InputError(f"`{name}` must be a finite number for each of {cost.shape[1]} objectives, not {point}.")
    return np.broadcast_to(point, cost.shape[1:])


def _least(targets: np.ndarray, cost: np.ndarray, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """For each target, the least `measure(row - target)` over the rows, a block of pairs at a time."""
    block = max(1, _PAIRS_AT_ONCE // len(cost))
    starts = range(0, len(targets), block)
    return np.concatenate([measure(cost - targets[start : start + block, None]).min(axis=1) for start in starts])
