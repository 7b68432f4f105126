"""Aids to choosing one solution of a finished front. Each takes costs to minimise, such as `front.cost`.

All start from each solution's regret, `(cost - best) / (worst - best)` over the rows given. An objective that is
constant has no regret. Among solutions that score alike, the first wins.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxres.backend.reprs import short_repr
from jaxres.errors import InputError
from jaxres.pareto.indicators import checked_costs, hint_if_single


class Compromise(NamedTuple):
    """The choice of `l2_compromise`.

    Attributes:
        best: the row with the least score.
        family: the rows that score nearly as well, best first.
        scores: each row's score, from 0 to 1, `(rows,)`. It is infinite for a row that is not allowed.
    """

    best: int
    family: np.ndarray
    scores: np.ndarray

    def __repr__(self) -> str:
        return short_repr(self)


def tchebycheff_compromise(
    cost: ArrayLike, weights: ArrayLike | None = None, *, allowed: ArrayLike | None = None
) -> int:
    """Choose the row whose largest weighted regret is least (Reddy & Kumar, equation 12).

    A regret is `(cost - best) / (worst - best)` over the rows given.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        weights: the importance of each objective, `(objectives,)`. They are equal by default, and scaled to sum to 1.
        allowed: which rows may be chosen, `(rows,)`. By default all may. The others still count in the regrets.

    Returns:
        The row's index.

    >>> tchebycheff_compromise([[0, 10], [4, 4], [1, 6], [10, 0]])
    1
    """
    regret = _regret(cost)
    return int(_among(allowed, (regret * _shares(weights, regret)).max(axis=1)).argmin())


def l2_compromise(
    cost: ArrayLike, weights: ArrayLike | None = None, *, similar: float = 0.02, allowed: ArrayLike | None = None
) -> Compromise:
    """Choose the row whose weighted mean of squared regrets is least (Baltar & Fontane, equation 11).

    A regret is `(cost - best) / (worst - best)` over the rows given.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.
        weights: the importance of each objective, `(objectives,)`. They are equal by default, and scaled to sum to 1.
        similar: the family is the rows whose score exceeds the best by at most this much.
        allowed: which rows may be chosen, `(rows,)`. By default all may. The others still count in the regrets.

    Returns:
        The best row, its family and all scores.

    >>> l2_compromise([[0, 10], [4, 4], [10, 0]]).best
    1
    """
    if not similar >= 0:
        raise InputError(f"`similar` must be zero or more, not {similar!r}.")
    regret = _regret(cost)
    scores = _among(allowed, (regret**2 * _shares(weights, regret)).sum(axis=1))
    order = np.argsort(scores, kind="stable")
    alike = np.isfinite(scores[order]) & (scores[order] <= scores[order[0]] + similar)
    return Compromise(int(order[0]), order[alike], scores)


def polygon_coordinates(cost: ArrayLike) -> np.ndarray:
    """Place each row in Baltar & Fontane's plot, which draws a solution near the objectives that it serves best.

    From each objective's vertex, go along the diameter by the squared regret. The row lies at the mean of those points.

    Args:
        cost: objectives to minimise, `(rows, objectives)`.

    Returns:
        Each row's `(x, y)`, in the shape `(rows, 2)`.
    """
    squares = _regret(cost) ** 2
    vertices = polygon_vertices(squares.shape[1])
    return (vertices + squares[:, :, None] * (1 - 2 * vertices)).mean(axis=1)


def polygon_vertices(objectives: int) -> np.ndarray:
    """Place the objectives in Baltar & Fontane's plot, on a circle of diameter 1 around (0.5, 0.5).

    Args:
        objectives: how many there are.

    Returns:
        Each one's `(x, y)`, from the top and counter-clockwise, in the shape `(objectives, 2)`.
    """
    angles = 2 * np.pi * np.arange(objectives) / objectives
    return np.column_stack([1 - np.sin(angles), 1 + np.cos(angles)]) / 2


def _regret(cost: ArrayLike) -> np.ndarray:
    cost = checked_costs("cost", cost)
    span = np.ptp(cost, axis=0)
    return (cost - cost.min(axis=0)) / np.where(span > 0, span, 1)


def _among(allowed: ArrayLike | None, scores: np.ndarray) -> np.ndarray:
    if allowed is None:
        return scores
    allowed = np.asarray(allowed)
    if allowed.dtype != bool or allowed.shape != scores.shape or not allowed.any():
        raise InputError(f"`allowed` must be true or false for each of the {len(scores)} rows, and true for some.")
    return np.where(allowed, scores, np.inf)


def _shares(weights: ArrayLike | None, regret: np.ndarray) -> np.ndarray:
    objectives = regret.shape[1]
    weights = np.ones(objectives) if weights is None else np.asarray(weights, float)
    if weights.shape != (objectives,) or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
        hint = hint_if_single(regret) if weights.size > 1 else ""
        raise InputError(
            f"`weights` must be {objectives} numbers, none negative and not all zero, not {weights}." + hint
        )
    return weights / weights.sum()
