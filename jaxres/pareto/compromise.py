"""Aids to choosing one solution of a finished front. Each takes costs to minimise, such as `front.cost`.

All start from each solution's regret, `(cost - best) / (worst - best)` over the rows given. An objective that is
constant has no regret. Among solutions that score alike, the first wins.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxres.backend.reprs import short_repr
from jaxres.errors import InputError
from jaxres.pareto.indicators import checked_costs


class Compromise(NamedTuple):
    """The best row, the rows that score nearly as well (best first), and each row's score, lower being better."""

    best: int
    family: np.ndarray
    scores: np.ndarray

    def __repr__(self) -> str:
        return short_repr(self)


def tchebycheff_compromise(cost: Any, weights: Any = None) -> int:
    """The row whose largest weighted regret is least (Reddy & Kumar, equation 12).

    >>> tchebycheff_compromise([[0, 10], [4, 4], [1, 6], [10, 0]])
    1
    """
    regret = _regret(cost)
    return int((regret * _shares(weights, regret)).max(axis=1).argmin())


def l2_compromise(cost: Any, weights: Any = None, *, similar: float = 0.02) -> Compromise:
    """The row whose weighted mean of squared regrets is least (Baltar & Fontane, equation 11).

    Args:
        weights: the importance of each objective. They are scaled to sum to 1, so scores run from 0 to 1.
        similar: the family is the rows whose score exceeds the best by at most this much.
    """
    if not similar >= 0:
        raise InputError(f"`similar` must be zero or more, not {similar!r}.")
    regret = _regret(cost)
    scores = (regret**2 * _shares(weights, regret)).sum(axis=1)
    order = np.argsort(scores, kind="stable")
    return Compromise(int(order[0]), order[scores[order] <= scores[order[0]] + similar], scores)


def polygon_coordinates(cost: Any) -> np.ndarray:
    """Each row's `(x, y)` in Baltar & Fontane's plot, which draws a solution near the objectives that it serves best.

    From each objective's vertex, go along the diameter by the squared regret. The row lies at the mean of those points.
    """
    squares = _regret(cost) ** 2
    vertices = polygon_vertices(squares.shape[1])
    return (vertices + squares[:, :, None] * (1 - 2 * vertices)).mean(axis=1)


def polygon_vertices(objectives: int) -> np.ndarray:
    """The objectives' `(x, y)` on a circle of diameter 1 around (0.5, 0.5): from the top, counter-clockwise."""
    angles = 2 * np.pi * np.arange(objectives) / objectives
    return np.column_stack([1 - np.sin(angles), 1 + np.cos(angles)]) / 2


def _regret(cost: Any) -> np.ndarray:
    cost = checked_costs("cost", cost)
    span = np.ptp(cost, axis=0)
    return (cost - cost.min(axis=0)) / np.where(span > 0, span, 1)


def _shares(weights: Any, regret: np.ndarray) -> np.ndarray:
    objectives = regret.shape[1]
    weights = np.ones(objectives) if weights is None else np.asarray(weights, float)
    if weights.shape != (objectives,) or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
        raise InputError(f"`weights` must be {objectives} numbers, none negative and not all zero, not {weights}.")
    return weights / weights.sum()
