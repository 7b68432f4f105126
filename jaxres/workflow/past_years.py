"""A forecast from the record alone: the same periods of past years, adjusted to the inflow that has just come."""

import numpy as np

from jaxres import limits
from jaxres.exact.planning import Planner
from jaxres.exact.windows import past_years
from jaxres.reservoir import Model

PAST_YEARS = "past-years"
MOST_MEMBERS = 50


def periods_ahead(given: int | None, planner: Planner) -> int:
    """How many periods such a forecast covers.

    A member's plan foresees its own inflows, and so takes risks that an operator cannot. Where stochastic DP values
    the water that is left, that value is the better guide after a few periods. Other water values are too coarse.
    """
    most = len(planner.valuation.record.system.calendar)
    default = 3 if planner.valuation.recursion else 12
    return min(default, most) if given is None else limits.count("ahead", given, 1, most)


def adjusted_years(record: Model, season: int, ahead: int, last: np.ndarray | None) -> np.ndarray:
    """The latest years of the record from `season` on, as `(members, ahead, nodes)`.

    With `last`, each node's inflow in the period before, each year is moved along the regression of its future on the
    inflow before it, to where that inflow is `last`. Inflows are skewed, so the regression is of their logarithms at a
    node where all are above zero.
    """
    before, future = np.split(past_years(record, season, ahead, lead_in=1)[-MOST_MEMBERS:], [1], axis=1)
    if last is None:
        return future
    positive = (before > 0).all(axis=(0, 1)) & (future > 0).all(axis=(0, 1)) & (last > 0)
    before, future, last = (np.log(each, out=each.astype(float), where=positive) for each in (before, future, last))
    departure = before - before.mean(axis=0)
    spread = (departure**2).sum(axis=0)
    varies = spread > 1e-12 * (before**2).sum(axis=0)
    moved = future + (departure * future).sum(axis=0) / np.where(varies, spread, np.inf) * (last - before)
    return np.maximum(np.exp(moved, out=moved, where=positive), np.minimum(np.min(record.inflow, axis=(0, 1)), 0))
