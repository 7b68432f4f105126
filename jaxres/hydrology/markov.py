"""A record of inflows as a periodic Markov chain."""

from typing import NamedTuple

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar

_POINTS_IN_A_CLASS = 64
_LARGEST_CORRELATION = 0.999


class InflowChain(NamedTuple):
    """Each season's inflows in equally likely classes, driest first.

    Attributes:
        inflows: each class's mean in hm3, as `(seasons, classes)`.
        transitions: `[season, i, j]` is the chance of class `j` in this season after class `i` in the one before.
    """

    inflows: np.ndarray
    transitions: np.ndarray


def fit_chain(record: np.ndarray, calendar: Calendar, classes: int) -> InflowChain:
    """The chain that keeps each season's mean and distribution, for a record of `(sequences, periods)`.

    Counting moves between classes would need centuries of record. Instead the normal scores of successive seasons are
    taken as jointly normal, which leaves one correlation a season to estimate.
    """
    from scipy.special import ndtr, ndtri

    season = np.asarray(calendar.season)
    if len(record) * calendar.years < 3 or len(np.unique(season)) < calendar.seasons:
        raise InputError("A Markov inflow needs at least three years of record, with every season. Give a longer one.")
    scores = np.zeros(record.shape)
    inflows = np.zeros((calendar.seasons, classes))
    for now in range(calendar.seasons):
        sample = record[:, season == now]
        ordered = np.sort(sample, axis=None)
        # Ties share the middle of their ranks. scipy.stats would do this, but takes half a second to import.
        ranks = (np.searchsorted(ordered, sample, "left") + np.searchsorted(ordered, sample, "right")) / 2
        scores[:, season == now] = ndtri(ranks / sample.size)
        # The area under the sorted sample, cut into equal widths.
        area = np.concatenate([[0], np.cumsum(ordered)])
        cuts = np.interp(np.linspace(0, sample.size, classes + 1), np.arange(sample.size + 1), area)
        inflows[now] = np.maximum.accumulate(np.diff(cuts) * classes / sample.size)

    edges = ndtri(np.linspace(0, 1, classes + 1))
    before = ndtri((np.arange(classes * _POINTS_IN_A_CLASS) + 0.5) / (classes * _POINTS_IN_A_CLASS))
    transitions = np.zeros((calendar.seasons, classes, classes))
    for now in range(calendar.seasons):
        rho = _correlation(scores[:, :-1][:, season[1:] == now], scores[:, 1:][:, season[1:] == now])
        below = ndtr((edges - rho * before[:, None]) / np.sqrt(1 - rho**2))
        transitions[now] = np.diff(below).reshape(classes, -1, classes).mean(axis=1)
    return InflowChain(inflows, transitions)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    spread = np.sqrt((first**2).sum() * (second**2).sum())
    return float(np.clip((first * second).sum() / spread, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)) if spread else 0
