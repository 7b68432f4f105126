"""The non-dominated rows of finished results, in NumPy: their sizes vary, so compiling would not pay."""

import numpy as np


def best_rows(cost: np.ndarray, violation: np.ndarray | None = None) -> np.ndarray:
    """The indices of the distinct non-dominated rows of least violation, in order of the first cost."""
    violation = np.zeros(len(cost)) if violation is None else np.maximum(violation, 0)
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
