"""From a series in its own step and unit to an amount for each of a study's periods."""

from typing import NamedTuple

import numpy as np

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import DAYS_PER_YEAR, SEASONS, Step, period_edges
from jaxres.readers.series import Series
from jaxres.readers.steps import ONE_DAY, following
from jaxres.readers.table import Notice, notices_in

_SHORTEST_DAYS = {"day": 1, "week": 7, "ten-day": 8, "month": 28}
_USUAL_DAYS = {"day": 1.0, "week": 7.0, "ten-day": DAYS_PER_YEAR / 36, "month": DAYS_PER_YEAR / 12}


class Record(NamedTuple):
    """An amount a period in hm3 or m, the first period's date (None if undated), and how the source was understood."""

    values: np.ndarray
    start: np.datetime64 | None
    notes: tuple[str, ...]

    @property
    def notices(self) -> tuple[str, ...]:
        """The notes that the user of a run must see. Those of the series come first."""
        return notices_in(self.notes)


def _refuse_states(series: Series) -> None:
    if series.kind in ("storage", "level"):
        raise InputError(f"{series.source}: a {series.kind} cannot be summed over periods. Use its values as they are.")


def per_period(series: Series, days: np.ndarray) -> np.ndarray:
    """Each row as the amount, in hm3 or m, of one period whose length is the matching entry of `days`.

    Dates are not looked at. A rate per month is taken whole in a period of 28 to 31 days.
    """
    _refuse_states(series)
    days = np.asarray(days, float)
    if days.shape not in ((), series.values.shape):
        raise InputError(f"{series.source}: has {len(series):,} rows, but {days.size:,} periods are needed.")
    months = np.where((days >= 28) & (days <= 31), 1.0, days / _USUAL_DAYS["month"])
    spans = {None: 1.0, "day": days, "month": months, "year": days / DAYS_PER_YEAR}
    return series.values * series.unit.factor * spans[series.unit.per]


def _amounts(series: Series, edges: np.ndarray) -> np.ndarray:
    """Each row's amount, with rates taken over the true length of its days, months or years."""
    amounts = series.values * series.unit.factor
    if series.unit.per is None or series.unit.per == series.step:
        return amounts
    if series.unit.per == "day":
        return amounts * (np.diff(edges) / ONE_DAY)
    whole = edges.astype("datetime64[M]" if series.unit.per == "month" else "datetime64[Y]")
    begin, end = whole.astype(edges.dtype), following(whole).astype(edges.dtype)
    return amounts * (np.diff(whole.astype(np.int64)) + np.diff((edges - begin) / (end - begin)))


def _undated(series: Series, step: Step) -> Record:
    if series.unit.per in ("day", "year") and step in ("ten-day", "month"):
        raise InputError(
            f"{series.source}: has no dates, so the periods' lengths are unknown and {series.unit.name} cannot become "
            "an amount. Add a column of dates, or give the date of the first period."
        )
    notes = (*series.notes, Notice(f"No dates: each row is taken as one {step} period."))
    return Record(per_period(series, np.array(_USUAL_DAYS[step])), None, notes)


def resample(series: Series, step: Step) -> Record:
    """The amount in each whole period that the series covers.

    Nothing is gained or lost: a row that straddles two periods is shared in proportion to time. Incomplete first and
    last periods are left out and reported. Weeks run from the first whole day.
    """
    _refuse_states(series)
    if step not in SEASONS:
        raise InputError(f"A step cannot be '{step}'. {suggest(step, SEASONS)}")
    if series.edges is None:
        return _undated(series, step)
    rows = series.edges.astype("datetime64[s]")
    first_day = (rows[0] + np.timedelta64(86_399, "s")).astype("datetime64[D]")
    most = int((rows[-1] - rows[0]) / ONE_DAY) // _SHORTEST_DAYS[step] + 2
    edges = period_edges(step, first_day, most).astype(rows.dtype)
    edges = edges[(edges >= rows[0]) & (edges <= rows[-1])]
    if len(edges) < 2:
        raise InputError(
            f"{series.source}: runs from {series.edges[0]} to {following(series.edges[-1], -1)}, which holds no "
            f"complete {step} period. Give a longer record or a shorter step."
        )
    if len(edges) - 1 > limits.PERIODS:
        raise InputError(f"{series.source}: makes over {limits.PERIODS:,} periods, the limit. Use a longer step.")
    cuts = np.union1d(rows, edges)
    row = np.searchsorted(rows, cuts[:-1], side="right") - 1
    period = np.searchsorted(edges, cuts[:-1], side="right")
    if is_signal := series.kind == "signal":
        pieces = series.values[row] * (np.diff(cuts) / np.diff(edges)[np.clip(period - 1, 0, len(edges) - 2)])
    else:
        pieces = _amounts(series, rows)[row] * (np.diff(cuts) / np.diff(rows)[row])
    # Period 0 is whatever lies before the first edge, and the last is whatever lies after the last edge.
    totals = np.bincount(period, pieces, minlength=len(edges) + 1)
    notes = list(series.notes)
    unit = "hm3" if series.unit.kind == "volume" else "m"
    for which, begin, end, amount in (
        ("first", rows[0], edges[0], totals[0]),
        ("last", edges[-1], rows[-1], totals[-1]),
    ):
        if end > begin:
            days = f"{(end - begin) / ONE_DAY:g} of its days from {begin.astype('datetime64[D]')}"
            lost = "" if is_signal else f", {amount:.6g} {unit}"
            notes.append(
                Notice(f"Left out the incomplete {which} {step.replace('-day', '-day period')}: {days}{lost}.")
            )
    if not np.isin(edges, rows).all():
        notes.append(Notice(f"Each row ({series.step}) is spread evenly over its time to make {step} periods."))
    return Record(totals[1:-1], edges[0].astype("datetime64[D]"), tuple(notes))
