"""How good each seed's front was as its search went on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxres.pareto.indicators import hypervolume
from jaxres.runner.result import Front, Snapshot

MOST_SEEDS = 100
# The hypervolume's corner, where the front spans 0 to 1 in each objective.
CORNER = 1.1
# The exact hypervolume's cost grows exponentially with the objectives.
_MOST_EXACT = 5
# Enough for a point of a curve.
_DIRECTIONS = 2**11


class Convergence(NamedTuple):
    """`values` has a row a seed and a column for each of `evaluations`. It is NaN where a seed has no figure."""

    evaluations: np.ndarray
    values: np.ndarray

    def spread(self) -> np.ndarray:
        """The least, the median and the greatest value over the seeds that have one, as three rows."""
        columns = [column[~np.isnan(column)] for column in self.values.T]
        return (
            np.array([(c.min(), np.median(c), c.max()) if len(c) else (np.nan,) * 3 for c in columns]).reshape(-1, 3).T
        )


def convergence(front: Front, histories: Sequence[Sequence[Snapshot]]) -> Convergence:
    """The best value of a single objective, or else hypervolume as a share of that of `front`.

    Only the first `MOST_SEEDS` histories are measured. The box reaches a tenth beyond the front's worst values.
    """
    histories = histories[:MOST_SEEDS]
    evaluations, latest = aligned(histories)
    values = np.full(latest.shape, np.nan)
    if front.feasible:
        signs, cost = np.where(front.labels.maximize, -1.0, 1.0), front.cost.astype(float)
        best, span = cost.min(axis=0), np.ptp(cost, axis=0)
        span = np.where(span > 0, span, np.where(best != 0, np.abs(best), 1))
        whole = share_of_box((cost - best) / span)

        def value(shot: Snapshot) -> float:
            if not len(shot.objectives):
                return np.nan
            return (
                shot.objectives[0, 0]
                if len(signs) == 1
                else share_of_box((shot.objectives * signs - best) / span) / whole
            )

        values = np.array(
            [np.array([*map(value, shots), np.nan])[row] for shots, row in zip(histories, latest, strict=True)]
        )
    return Convergence(np.array(evaluations), values.reshape(latest.shape))


def aligned(histories: Sequence[Sequence[Snapshot]]) -> tuple[list[int], np.ndarray]:
    """The evaluations at the snapshots of the longest seed, and each seed's latest snapshot by then, or -1 for none.

    Seeds stop when they have converged, so they differ in length. One that has ended keeps its last snapshot.
    """
    own = [[shot.evaluations for shot in shots] for shots in histories]
    evaluations = sorted(set(max(own, key=lambda counts: counts[-1:], default=[])))
    latest = [np.searchsorted(counts, evaluations, side="right") - 1 for counts in own]
    return evaluations, np.array(latest, int).reshape(len(own), len(evaluations))


def share_of_box(scaled: np.ndarray, directions: int = _DIRECTIONS) -> float:
    """The hypervolume from 0 to `CORNER`. With many objectives it is an estimate along so many `directions`."""
    return hypervolume(scaled, CORNER, ideal=0.0, directions=directions if scaled.shape[1] > _MOST_EXACT else None)
