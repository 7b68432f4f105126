"""What to leave out of a page that would be too large: solutions, or fine steps of time."""

from typing import NamedTuple

import numpy as np

from jaxres.hydrology.calendar import season_of
from jaxres.pareto.compromise import l2_compromise, tchebycheff_compromise

_COARSER = {
    "hour": ("day", "ten-day", "month", "year"),
    "day": ("ten-day", "month", "year"),
    "week": ("month", "year"),
    "ten-day": ("month", "year"),
}
_MOST_SPREAD = 1000


class Bins(NamedTuple):
    """Consecutive periods taken together. `first` holds each bin's first period."""

    step: str
    first: np.ndarray


def representatives(cost: np.ndarray, count: int) -> np.ndarray:
    """`count` rows, in order: the compromises for equal weights, each objective's ends, and then a wide spread.

    The ends fix the scale of regret, so a kept row scores the same among these as in the whole front.
    """
    if len(cost) <= count:
        return np.arange(len(cost))
    kept = [l2_compromise(cost).best, tchebycheff_compromise(cost), *cost.argmin(axis=0), *cost.argmax(axis=0)]
    kept = list(dict.fromkeys(kept))[:count]
    span = np.ptp(cost, axis=0)
    scaled = (cost / np.where(span > 0, span, 1)).T.copy()
    distance = np.full(len(cost), np.inf)
    for k in range(min(count, _MOST_SPREAD)):
        if k == len(kept):
            kept.append(int(distance.argmax()))
        distance = np.minimum(distance, ((scaled - scaled[:, kept[k], None]) ** 2).sum(axis=0))
    rest = np.setdiff1d(np.arange(len(cost)), kept)
    return np.union1d(kept, rest[np.linspace(0, len(rest) - 1, count - len(kept)).astype(int)])


def finest_bins(step: str, starts: np.ndarray, most: int) -> Bins:
    """The periods themselves if there are no more than `most`, or else the first coarser step that has so few."""
    bins = Bins(step, np.arange(len(starts)))
    for coarser in _COARSER.get(step, ("year",)):
        if len(bins.first) <= most:
            break
        place = starts.astype("datetime64[Y]").astype(int) if coarser == "year" else season_of(coarser, starts)  # type: ignore[arg-type]
        bins = Bins(coarser, np.flatnonzero(np.diff(place, prepend=place[0] - 1)))
    return bins
