"""Balanced hydrographs: a record's worst floods or droughts, each scaled to the volumes of a return period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar, year_edges
from jaxres.hydrology.frequency import extreme_starts, running_totals


class Hydrographs(NamedTuple):
    """Whole years around each event: the record's `periods`, `[events, length]`, and their `flows` at each site."""

    periods: np.ndarray
    flows: np.ndarray


def balanced_hydrographs(
    record: np.ndarray, calendar: Calendar, volumes: dict[int, float], count: int, lowest: bool
) -> Hydrographs:
    """The `count` worst events of `record`, `[periods, sites]`, with these `volumes` by duration, shortest first.

    An event's sequence starts a whole year before the year in which it begins. The storage that meets it is then the
    policy's own doing, and hardly depends on the first storage.
    """
    totals = {duration: running_totals(record.sum(axis=1), calendar, duration) for duration in volumes}
    events = _worst_events(totals, calendar, count, lowest)
    periods = _years_around([runs[-1] for runs in events], calendar)
    flows = [_scaled(record, runs, volumes)[own] for runs, own in zip(events, periods, strict=True)]
    return Hydrographs(periods, np.stack(flows))


def _worst_events(totals: dict[int, np.ndarray], calendar: Calendar, count: int, lowest: bool) -> list[list[range]]:
    """For each event, a run of periods for each duration. Each run is the worst that holds the one before it."""
    shortest, *longer = totals
    badness = {duration: -values if lowest else values for duration, values in totals.items()}
    starts = extreme_starts(totals[shortest], calendar, lowest)
    events: list[list[range]] = []
    for start in starts[np.argsort(-badness[shortest][starts], kind="stable")]:
        runs = [range(start, start + shortest)]
        for duration in longer:
            earliest = max(runs[-1].stop - duration, 0)
            first = earliest + int(badness[duration][earliest : runs[-1].start + 1].argmax())
            runs.append(range(first, first + duration))
        # An event that crosses the end of a year is the worst of two years.
        if all(runs[-1].stop <= other[-1].start or other[-1].stop <= runs[-1].start for other in events):
            events.append(runs)
    if len(events) < count:
        raise InputError(f"`count` is {count}, and the record has only {len(events)} separate events. Lower it.")
    return events[:count]


def _years_around(runs: Sequence[range], calendar: Calendar) -> np.ndarray:
    edges = year_edges(calendar)
    whole_years = len(edges) - 1
    # A lake peaks after its inflow does, so each event is followed for as long again, up to a season.
    ends = [run.stop - 1 + min(len(run), edges[1] // 4) for run in runs]
    first = np.maximum(np.searchsorted(edges, [run.start for run in runs], "right") - 2, 0)
    years = min(int((np.searchsorted(edges, ends, "right") - first).max()), whole_years)
    periods = edges[np.minimum(first, whole_years - years), None] + np.arange(edges[years])
    return np.minimum(periods, len(calendar) - 1)  # leap days can make the last years a day too short


def _scaled(record: np.ndarray, runs: Sequence[range], volumes: dict[int, float]) -> np.ndarray:
    """The record with each run at its volume. The periods that a run adds to the one inside it share one factor."""
    scaled, inner = record.copy(), range(0)
    for run, volume in zip(runs, volumes.values(), strict=True):
        added = np.setdiff1d(run, inner)
        wanted = max(volume - scaled[inner.start : inner.stop].sum(), 0)
        # Periods without flow have no pattern to scale, and take the sites' usual shares.
        pattern = record[added] if record[added].sum() > 0 else np.tile(np.abs(record).mean(axis=0), (len(added), 1))
        scaled[added], inner = pattern * (wanted / (pattern.sum() or 1)), run
    return scaled
