"""The non-dominated rows of finished results, in NumPy: their sizes vary, so compiling would not pay."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

# In units of the precision: the error of a sum over many periods, and the range of an objective that is constant.
_ROUNDING, _CONSTANT = 100, 32
# float64 has digits to spare, so it can allow for the longest sums.
_LEAST_EPSILON = 1e-14
_CLEARLY, _TRADE = 0.01, 50
# The rows are judged again if a range has shrunk to less than this share.
_SHRUNK = 0.9
# Up to this many rows are compared with all the others at less cost than sorting out which need it.
_FEW = 20


def best_rows(cost: np.ndarray, violation: np.ndarray | None = None) -> np.ndarray:
    """The indices of the distinct non-dominated rows of least violation, in order of the first cost."""
    violation = np.zeros(len(cost)) if violation is None else np.maximum(np.asarray(violation, float), 0)
    finite = np.isfinite(cost).all(axis=1) & np.isfinite(violation)
    candidates = np.flatnonzero(finite & (violation == violation.min(initial=np.inf, where=finite)))
    candidates = candidates[np.lexsort(cost[candidates].T[::-1])]
    ordered = cost[candidates]
    if not len(candidates):
        return candidates
    if cost.shape[1] <= 2:
        last = ordered[:, -1]
        return candidates[last < np.concatenate([[np.inf], np.minimum.accumulate(last)[:-1]])]
    import moocore

    distinct = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    return candidates[distinct][moocore.is_nondominated(ordered[distinct].astype(float))]


def significant_rows(
    cost: np.ndarray, violation: np.ndarray | None = None, *, precision: DTypeLike | None = None
) -> np.ndarray:
    """The distinct non-dominated rows of least violation, without those that are so only because of rounding.

    A row is dropped if a row that is kept is as good, to within rounding, in every objective, and clearly better in
    one. So every objective keeps its best value to within rounding, and a front is never emptied.

    - Rounding is 1.2e-5 of the value in float32, and 1e-12 of it in float64. A value near zero is often a difference
      of large ones, so it is taken to be at least the distance from the objective's best value to its median.
    - Clearly better means by over 1% of the objective's range, and by over 50 times what the other row gains, each
      as a share of its range. That protects a real front whose values are large and close together.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        violation: zero or less where feasible, `(rows,)`. By default all rows are feasible.
        precision: the float type in which the search compared the rows. By default it is that of `cost`. Give
            `"float32"` for the results of a float32 search that were scored again, or stored, in float64.

    Returns:
        The indices of the rows that are kept, in order of the first cost.

    >>> significant_rows(np.float32([[51.24197, 6.8], [51.24199, 2.8], [53.0, 2.7], [55.0, 2.6]])).tolist()
    [1, 2, 3]
    """
    cost = np.asarray(cost)
    kept = best_rows(cost, violation)
    if len(kept) < 2:
        return kept
    epsilon, values = _epsilon(cost.dtype if precision is None else precision), cost[kept].astype(float)
    reach = _reach(values, np.median(values, axis=0) - values.min(axis=0), epsilon)
    # A row that is dropped may have stretched a range so far that it hid others of its kind.
    while True:
        span = np.ptp(values, axis=0)
        varies = span > _CONSTANT * epsilon * np.abs(values).max(axis=0)
        stays = _unbeaten(values, reach, np.where(varies, span, np.inf))
        kept, values, reach = kept[stays], values[stays], reach[stays]
        if len(kept) < 2 or (np.ptp(values, axis=0) >= _SHRUNK * span).all():
            return kept


def significant_rows_of_each(costs: Sequence[np.ndarray], precision: DTypeLike) -> list[np.ndarray]:
    """`significant_rows` of many small sets of feasible rows, such as the snapshots of an ensemble.

    With two objectives the sets are laid end to end and judged together, since a call costs more than its arithmetic.
    """
    if not len(costs) or costs[0].shape[1] != 2:
        return [significant_rows(cost, precision=precision) for cost in costs]
    best, epsilon = [best_rows(cost) for cost in costs], _epsilon(precision)
    owner = np.repeat(np.arange(len(costs)), [len(rows) for rows in best])
    # An objective a row. Within a set the first rises and the second falls, so places tell its ends and its median.
    values = np.ascontiguousarray(np.concatenate([cost[rows] for cost, rows in zip(costs, best, strict=True)]).T, float)
    kept = np.ones(len(owner), bool)

    def extents(rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """Of each set that has some of `rows`: how many, and their least, median and greatest values."""
        sizes = np.bincount(owner[rows])
        sizes = sizes[sizes > 0]
        first = np.cumsum(sizes) - sizes
        a, b, c, d = (values[:, rows[first + k]] for k in (0, (sizes - 1) // 2, sizes // 2, sizes - 1))
        return sizes, np.minimum(a, d), (b + c) / 2, np.maximum(a, d)

    rows = np.arange(len(owner))
    sizes, low, median, high = extents(rows)
    reach = _reach(values, np.repeat(median - low, sizes, axis=1), epsilon)
    while len(rows):
        sizes, low, _, high = extents(rows)
        span, own = high - low, values.take(rows, axis=1)
        weighed = np.where(span > _CONSTANT * epsilon * np.maximum(np.abs(low), np.abs(high)), span, np.inf)
        shares = (own - np.repeat(low, sizes, axis=1)) / np.repeat(weighed, sizes, axis=1)
        kept[rows] = _unbeaten_by_neighbours(own, reach.take(rows, axis=1), shares, owner[rows])
        rows = rows[kept[rows]]
        sizes, low, _, high = extents(rows)
        rows = rows[np.repeat((sizes > 1) & (high - low < _SHRUNK * span).any(axis=0), sizes)]
    masks = np.split(kept, np.cumsum([len(rows) for rows in best[:-1]], dtype=int))
    return [rows[mask] for rows, mask in zip(best, masks, strict=True)]


def _epsilon(precision: DTypeLike) -> float:
    return max(float(np.finfo(np.result_type(precision, np.float32)).eps), _LEAST_EPSILON)


def _reach(values: np.ndarray, typical: np.ndarray, epsilon: float) -> np.ndarray:
    """The greatest values that tie with these."""
    return values + _ROUNDING * epsilon * np.maximum(np.abs(values), typical)


def _clearly(behind: np.ndarray) -> np.ndarray:
    """Whether a row that is behind another by these shares, along the last axis, is clearly the worse."""
    return behind.max(axis=-1) > np.maximum(_CLEARLY, _TRADE * np.maximum(-behind, 0).sum(axis=-1))


def _unbeaten_by_neighbours(values: np.ndarray, reach: np.ndarray, shares: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """`_unbeaten` for sorted fronts of two objectives, where a row's rivals are the rows next to it."""
    losers, winners, size = [owner[:0]], [owner[:0]], len(owner)
    for worse, step in enumerate((1, -1)):
        rows = rivals = np.arange(size)
        while len(rows):
            rivals = rivals + step
            inside = np.clip(rivals, 0, size - 1)
            ties = (inside == rivals) & (owner[inside] == owner[rows]) & (values[worse][inside] <= reach[worse][rows])
            rows, rivals = rows[ties], rivals[ties]
            loses = _clearly((shares[:, rows] - shares[:, rivals]).T)
            losers.append(rows[loses])
            winners.append(rivals[loses])
    loser, winner = np.concatenate(losers), np.concatenate(winners)
    # Only a row that stays can beat another. No chain of wins is a circle, so this settles.
    stays, before = np.ones(size, bool), np.zeros(size, bool)
    while (stays != before).any():
        stays, before = np.bincount(loser[stays[winner]], minlength=size) == 0, stays
    return stays


def _unbeaten(values: np.ndarray, reach: np.ndarray, span: np.ndarray) -> np.ndarray:
    """A mask of the rows to keep. Values up to a row's `reach` tie with it, and an infinite `span` has no weight."""
    stays = np.ones(len(values), bool)
    suspects = _suspects(values, reach, span)
    if not len(suspects):
        return stays
    shares, columns = (values - values.min(axis=0)) / span, np.ascontiguousarray(values.T)
    # A row can lose only to one with a smaller total, whose own fate is settled by then.
    for row in suspects[np.argsort(shares[suspects].sum(axis=1), kind="stable")]:
        rivals = np.flatnonzero(stays & (columns <= reach[row, :, None]).all(axis=0))
        stays[row] = not _clearly(shares[row] - shares[rivals]).any()
    return stays


def _suspects(values: np.ndarray, reach: np.ndarray, span: np.ndarray) -> np.ndarray:
    """The rows that some other nearly equals in every objective and clearly beats in one, without trying all pairs."""
    has_tie = np.zeros(len(values), bool)
    for column, limit in zip(values.T, reach.T, strict=True):
        ordered = np.sort(column)
        has_tie |= np.searchsorted(ordered, limit, "right") > np.searchsorted(ordered, column, "right")
    tied = np.flatnonzero(has_tie)
    if len(tied) <= _FEW:
        return tied
    beaten = np.zeros(len(tied), bool)
    for objective in np.flatnonzero(np.isfinite(span)):
        # Rows that are all moved alike still do not dominate each other, so only a row of `values` can dominate one.
        moved = reach[tied]
        moved[:, objective] = values[tied, objective] - _CLEARLY * span[objective]
        beaten |= ~np.isin(len(values) + np.arange(len(tied)), best_rows(np.vstack([values, moved])))
    return tied[beaten]
