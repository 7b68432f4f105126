"""The regular step that a column of dates follows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

DAY_SECONDS = 86_400
ONE_DAY, ONE_SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")
_NAMED_SECONDS = {3600: "hour", DAY_SECONDS: "day", 7 * DAY_SECONDS: "week"}
_NAMED_MONTHS = {1: "month", 3: "quarter", 12: "year"}


@dataclass(frozen=True)
class Grid:
    """Evenly counted periods.

    Attributes:
        step: the periods' name, or None for undated rows.
        ticks: the period that each row falls in.
        stray: true for a row that is out of step with the rest.
        start_of: the date on which a period starts, or its number if rows are undated.
    """

    step: str | None
    ticks: np.ndarray
    stray: np.ndarray
    start_of: Callable[[np.ndarray], np.ndarray]


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _usual_gap(values: np.ndarray) -> int:
    gaps = np.diff(np.unique(values))
    return _commonest(gaps) if len(gaps) else 1


def _every(step: str, counts: np.ndarray, size: int, unit: str, shift: int = 0) -> Grid:
    phase = _commonest(counts % size)

    def start_of(ticks: np.ndarray) -> np.ndarray:
        starts = (ticks * size + phase + shift).astype(f"datetime64[{unit}]")
        return starts if unit == "s" else starts.astype("datetime64[D]")

    return Grid(step, (counts - phase) // size, counts % size != phase, start_of)


def _ten_day_starts(ticks: np.ndarray) -> np.ndarray:
    return (ticks // 3).astype("datetime64[M]").astype("datetime64[D]") + 10 * (ticks % 3) * ONE_DAY


def has_closing_times(moments: np.ndarray) -> bool:
    """Whether a label is 24:00, which is held as 23:59:59 so that it stays in its own day, or is 23:59 in its place."""
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    clock = seconds % DAY_SECONDS
    return bool((clock == DAY_SECONDS - 1).any() or ((clock == DAY_SECONDS - 60).any() and _usual_gap(seconds) > 60))


def find_grid(moments: np.ndarray) -> Grid:
    """The periods that `moments` label. A month or ten-day period may be labelled by any of its days.

    A label starts its period, unless the record has labels at the very end of a day. Then each closes its period.
    """
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    closes = has_closing_times(moments)
    if closes:
        seconds = seconds + (seconds % 60 == 59)
        if _usual_gap(seconds) > 60:
            seconds = seconds + 60 * (seconds % 300 == 240)
    if len(np.unique(seconds)) > 1 and (gap := _usual_gap(seconds)) <= DAY_SECONDS / 2:
        return _every(_NAMED_SECONDS.get(gap, f"{gap / 60:g} minutes"), seconds, gap, "s", -gap * closes)
    days = moments.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day, month, day_of_month = days.astype(np.int64), months.astype(np.int64), (days - months).astype(np.int64)
    gap, gaps = _usual_gap(day), np.diff(np.unique(day))
    if gap < 7 and (gaps == 1).any():
        gap = 1  # a daily record with many gaps
    if gap >= 28 and not (len(gaps) > 2 and gap < 31 and (gaps == gap).all()):
        size = _usual_gap(month)
        # A year or quarter that is labelled with the end of a month ends there.
        at_end = ((days + ONE_DAY).astype("datetime64[M]") != months).all()
        return _every(_NAMED_MONTHS.get(size, f"{size} months"), month, size, "M", (1 - size) * int(at_end))
    if gap in (10, 11) and len(np.unique(np.minimum(day_of_month, 27))) <= 4:
        thirds = 3 * month + np.minimum(day_of_month // 10, 2)
        return Grid("ten-day", thirds, np.zeros(len(day), bool), _ten_day_starts)
    return _every(_NAMED_SECONDS.get(gap * DAY_SECONDS, f"{gap} days"), day, gap, "D", (1 - gap) * closes)


def counting_grid(numbers: np.ndarray) -> Grid:
    """Undated periods with the given numbers."""
    return Grid(None, numbers.astype(np.int64), np.zeros(len(numbers), bool), lambda ticks: ticks)


def following(moment: Any, count: int = 1) -> Any:
    """`count` of its own units later: the next month for a month, the next day for a day."""
    return moment + count * np.array(1, moment.dtype.str.replace("M8", "m8"))


def coverage(moments: np.ndarray) -> float:
    """The share of the periods from the first moment to the last that have a row."""
    grid = find_grid(moments)
    return 0.0 if grid.stray.mean() > 0.1 else len(np.unique(grid.ticks)) / (np.ptp(grid.ticks) + 1)
