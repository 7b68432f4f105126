"""The periods that a study covers, and its records cut to them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxres import limits
from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar, make_calendar, period_edges, season_of
from jaxres.readers import ReadOptions, Record, Series, per_period, resample
from jaxres.study import schema

# An undated record still needs the lengths of its months.
_NOMINAL_YEAR = 2001
_DAY = np.timedelta64(1, "D")


class Horizon:
    """`count` periods from `start`."""

    def __init__(self, time: schema.Time, start: np.datetime64, count: int, dated: bool) -> None:
        if count > limits.PERIODS:
            raise InputError(
                f"The study has {count:,} periods, and the limit is {limits.PERIODS:,}. Use a longer step."
            )
        self.time, self.count, self.dated = time, count, dated
        self.edges = period_edges(time.step, start, count)
        self.calendar = self.part(0, count)

    def part(self, first: int, count: int) -> Calendar:
        return make_calendar(self.time.step, self.edges[first], count, thirty_day_months=self.time.thirty_day_months)

    def periods_in(self, years: int, *, last: bool = False) -> int:
        """How many periods make the first, or the last, so many years."""
        if self.time.step in ("month", "ten-day"):
            return years * self.calendar.seasons
        anchor = self.edges[-1 if last else 0]
        month = anchor.astype("datetime64[M]")
        other = (month + np.timedelta64(-12 * years if last else 12 * years, "M")).astype("datetime64[D]") + (
            anchor - month
        )
        return round(abs((other - anchor).astype(int)) / (7 if self.time.step == "week" else 1))

    @property
    def days(self) -> np.ndarray:
        return np.arange(self.edges[0], self.edges[-1])

    def summed(self, daily: np.ndarray) -> np.ndarray:
        """Each period's total of a value for each of `days`."""
        return np.add.reduceat(daily, (self.edges[:-1] - self.edges[0]).astype(int))

    def from_rates(self, daily: np.ndarray) -> np.ndarray:
        """`summed`, but over 30-day months if the study asks for them."""
        return self.summed(daily) * (self.calendar.days / np.diff(self.edges).astype(float))

    def cut(self, series: Series) -> tuple[np.ndarray, tuple[str, ...]]:
        """A record's amount in each period, and notes on what was left out."""
        if series.edges is None:
            if len(series) < self.count:
                raise InputError(f"{series.source} has {len(series):,} rows, and the study has {self.count:,} periods.")
            return per_period(dataclasses.replace(series, values=series.values[: self.count]), self.calendar.days), ()
        record, edges = _resampled(self.time, series)
        if edges[0] > self.edges[0] or edges[-1] < self.edges[-1]:
            raise InputError(
                f"{series.source} covers {edges[0]} to {edges[-1] - _DAY}, and the study runs from {self.edges[0]} to "
                f"{self.edges[-1] - _DAY}. Give a record that covers it, or shorten the study."
            )
        marks = np.searchsorted(edges, self.edges)
        amounts = np.add.reduceat(record.values[: marks[-1]], marks[:-1])
        if series.unit.per == "day":
            amounts = amounts * (self.calendar.days / np.diff(self.edges).astype(float))
        return amounts, record.notes[len(series.notes) :]


def find_horizon(time: schema.Time, inflows: Sequence[Series | int]) -> Horizon:
    """The whole periods that all inflow records cover. An entry that is a number is the length of an inline record."""
    records = [record for record in inflows if isinstance(record, Series)]
    spans = [_resampled(time, record)[1][[0, -1]] for record in records if record.edges is not None]
    start = first_day(time.start)
    if spans:
        covered = max(span[0] for span in spans)
        if start is not None and start < covered:
            raise InputError(f"time, start: {start} is before the inflow record, which starts on {covered}.")
        start = covered if start is None else start
    else:
        start = np.datetime64(f"{_NOMINAL_YEAR}-01-01") if start is None else start
        for month in {record.first_month for record in records if record.first_month}:
            start = (start.astype("datetime64[Y]").astype("datetime64[M]") + np.timedelta64(month - 1, "M")).astype(
                "datetime64[D]"
            )

    lengths = [
        record if isinstance(record, int) else len(record)
        for record in inflows
        if getattr(record, "edges", None) is None
    ]
    for _, end in spans:
        most = max(int((end - start).astype(int)), 0) // {"day": 1, "week": 7, "ten-day": 8, "month": 28}[time.step] + 1
        lengths.append(int((period_edges(time.step, start, most)[1:] <= end).sum()))
    if not lengths and time.periods is None:
        raise InputError("time: `periods` is missing, and no inflow record gives the study a length. Add either.")
    available = min(lengths, default=limits.PERIODS)
    if not available:
        raise InputError("The inflow records and `start` share no whole period. Check their dates.")
    if (time.periods or 0) > available:
        raise InputError(
            f"{time.periods:,} periods were asked for, and the inflow record has {available:,}. Ask for fewer."
        )
    return Horizon(time, start, time.periods or available, bool(spans))


def first_day(when: Any) -> np.datetime64 | None:
    try:
        return ReadOptions(first=when).window()[0]
    except InputError:
        raise InputError(f"time, start: '{when}' is not a date. Write it like 1990-10-01.") from None


def day_of_year(text: str) -> int:
    """The place of a date such as "10-01" in a leap year."""
    try:
        return int(season_of("day", np.array([np.datetime64(f"2000-{text}", "D")]))[0])
    except ValueError:
        raise InputError(f"'{text}' is not a day of the year. Write month and day, like \"10-01\".") from None


def _resampled(time: schema.Time, series: Series) -> tuple[Record, np.ndarray]:
    """A dated series and the dates that bound its values. For weeks, which may start on any day, they are days."""
    step = "day" if time.step == "week" else time.step
    record = resample(series, step)
    assert record.start is not None
    return record, period_edges(step, record.start, len(record.values))
