"""The periods that a study covers, and its records cut to them."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxres import limits
from jaxres.errors import InputError
from jaxres.hydrology.calendar import (
    DAYS_PER_YEAR,
    LEAP_DAY,
    STEPS,
    Calendar,
    Step,
    make_calendar,
    period_edges,
    season_of,
)
from jaxres.readers import ReadOptions, Series, per_period, resample
from jaxres.readers.units import Unit
from jaxres.study import schema

# An undated record still needs the lengths of its months.
_NOMINAL_YEAR = 2001
_DAY = np.timedelta64(1, "D")
_SHORTEST_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "ten-day": 8, "month": 28}


class Rows(NamedTuple):
    """Values without dates, which follow one another from the study's start, each a `step` long."""

    values: np.ndarray
    unit: Unit
    step: Step
    source: str


class Horizon:
    """`count` periods from `start`. Series are laid on its ticks, which are days or hours, and then summed."""

    def __init__(self, time: schema.Time, start: np.datetime64, count: int, dated: bool) -> None:
        if count > limits.PERIODS:
            raise InputError(
                f"The study has {count:,} periods, and the limit is {limits.PERIODS:,}. Use a longer step."
            )
        self.time, self.count, self.dated = time, count, dated
        self.edges = period_edges(time.step, start, count, leap_days=time.leap_days)
        self.calendar = self.part(0, count)

    def part(self, first: int, count: int) -> Calendar:
        time = self.time
        return make_calendar(
            time.step, self.edges[first], count, thirty_day_months=time.thirty_day_months, leap_days=time.leap_days
        )

    def periods_in(self, years: int, *, last: bool = False) -> int:
        """How many periods make the first, or the last, so many years."""
        if self.time.step in ("month", "ten-day"):
            return years * self.calendar.seasons
        anchor = self.edges[-1 if last else 0].astype("datetime64[D]")
        month = anchor.astype("datetime64[M]")
        other = (month + np.timedelta64(-12 * years if last else 12 * years, "M")).astype("datetime64[D]")
        days = abs((other + (anchor - month) - anchor) / _DAY) if self.time.leap_days else 365 * years
        return round(days / _SHORTEST_DAYS[self.time.step])

    def ticks(self, hourly: bool = False) -> tuple[np.ndarray, float]:
        """Every day of the horizon, or every hour, and the length of one in days."""
        hourly = hourly or self.time.step == "hour"
        ticks = np.arange(*self.edges[[0, -1]].astype("datetime64[h]" if hourly else "datetime64[D]"))
        return ticks if self.time.leap_days else ticks[season_of("day", ticks) != LEAP_DAY], 1 / 24 if hourly else 1.0

    def summed(self, ticks: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Each period's total of a value for each of `ticks`."""
        return np.add.reduceat(values, np.searchsorted(ticks, self.edges[:-1].astype(ticks.dtype)))

    def spread(self, ticks: np.ndarray, length: float, values: np.ndarray, unit: Unit, step: Step) -> np.ndarray:
        """Each period's amount, from the value in force at each tick: a rate, or the amount of a whole `step`."""
        amounts = self.summed(ticks, values * (unit.factor * length) / self._days_in(unit.per or step, ticks))
        if unit.per == "day" and self.time.thirty_day_months:
            return amounts * self.calendar.days / self.summed(ticks, np.full(len(ticks), length))
        return amounts

    def of_periods(self, values: np.ndarray, unit: Unit) -> np.ndarray:
        """Each period's amount, from a rate or an amount for each period."""
        if unit.per in (None, "day"):
            return values * unit.factor * (self.calendar.days if unit.per else 1.0)
        ticks, length = self.ticks()
        return values * unit.factor * self.summed(ticks, length / self._days_in(unit.per, ticks)).round(14)

    def of_rows(self, rows: Rows) -> np.ndarray:
        """Each period's amount."""
        edges = _edges_of(self.time, rows, self.edges[0])
        if edges[-1] < self.edges[-1]:
            raise InputError(
                f"{rows.source} has {len(rows.values):,} values at a step of one {rows.step}, which is too few "
                f"for the study's {self.count:,} periods. Give more, or shorten the study."
            )
        if rows.step == self.time.step:
            return self.of_periods(rows.values[: self.count], rows.unit)
        ticks, length = self.ticks(rows.step == "hour")
        in_force = rows.values[np.searchsorted(edges.astype(ticks.dtype), ticks, "right") - 1]
        unit = rows.unit
        if rows.step == "week" and unit.per is None:
            unit = dataclasses.replace(unit, factor=unit.factor / 7, per="day")
        return self.spread(ticks, length, in_force, unit, rows.step)

    def cut(self, series: Series) -> tuple[np.ndarray, tuple[str, ...]]:
        """A record's amount in each period, and what its user should be told."""
        step = self.time.step
        if series.edges is None:
            rows = as_rows(self.time, series)
            return self.of_rows(rows), (*series.notices, no_dates(rows.step))
        values, edges, told_too = _resampled(self.time, series)
        if edges[0] > self.edges[0] or edges[-1] < self.edges[-1]:
            covered, needed = (f"{each[0]} to {each[-1] - 1}" for each in (edges, self.edges))
            raise InputError(
                f"{series.source} covers {covered}, and the study runs from {needed}. Give a record that covers it, or "
                "shorten the study."
            )
        marks = np.searchsorted(edges, self.edges)
        if step in ("hour", "day"):
            skipped = values[marks[0] : marks[-1]].size > self.count
            return values[marks[:-1]], (
                *told_too,
                *["29 February is left out, as the calendar has 365 days."] * skipped,
            )
        amounts = np.add.reduceat(values[: marks[-1]], marks[:-1])
        if series.unit.per == "day":
            amounts = amounts * (self.calendar.days / (np.diff(self.edges) / _DAY))
        return amounts, told_too

    def _days_in(self, span: str, ticks: np.ndarray) -> Any:
        """For each tick, the length in days of the hour, day, week, ten-day period, month or year that holds it."""
        if span in ("hour", "day", "week"):
            return {"hour": 1 / 24, "day": 1.0, "week": DAYS_PER_YEAR / 52}[span]
        whole = ticks.astype("datetime64[Y]" if span == "year" else "datetime64[M]")
        days = ((whole + 1).astype("datetime64[D]") - whole.astype("datetime64[D]")) / _DAY
        if not self.time.leap_days:
            days = days - np.isin(days, (29, 366))
        if span == "year" and self.time.thirty_day_months and self.time.step in ("month", "ten-day"):
            return 12 * self._days_in("month", ticks)
        if span == "ten-day":
            return np.where((ticks.astype("datetime64[D]") - whole).astype(int) < 20, 10.0, days - 20)
        return days


def find_horizon(time: schema.Time, inflows: Sequence[Series | Rows]) -> Horizon:
    """The whole periods that all inflow records cover."""
    records = [record for record in inflows if isinstance(record, Series)]
    spans = [_resampled(time, record)[1][[0, -1]] for record in records if record.edges is not None]
    start = first_day(time.start)
    if spans:
        covered = (max(span[0] for span in spans) + np.timedelta64(23, "h")).astype("datetime64[D]")
        if start is not None and start < covered:
            raise InputError(f"time, start: {start} is before the inflow record, which starts on {covered}.")
        start = covered if start is None else start
    else:
        start = np.datetime64(f"{_NOMINAL_YEAR}-01-01") if start is None else start
        for month in {record.first_month for record in records if record.first_month}:
            start = (start.astype("datetime64[Y]") + np.timedelta64(month - 1, "M")).astype("datetime64[D]")

    undated = [as_rows(time, record) for record in records if record.edges is None]
    undated += [rows for rows in inflows if isinstance(rows, Rows)]
    lengths = []
    for end in (*(span[1] for span in spans), *(_edges_of(time, rows, start)[-1] for rows in undated)):
        most = int(max((end - start) / _DAY, 0) / _SHORTEST_DAYS[time.step]) + 2
        edges = period_edges(time.step, start, min(most, limits.PERIODS + 1), leap_days=time.leap_days)
        lengths.append(int((edges[1:] <= end).sum()))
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


def no_dates(step: Step) -> str:
    return f"No dates: each row is taken as one {step.replace('-day', '-day period')}."


def as_rows(time: schema.Time, series: Series) -> Rows:
    """An undated series, at the step that its file counts in, or else at the study's."""
    step: Any = series.row_step or time.step
    if step not in STEPS:
        raise InputError(
            f"{series.source}: its rows are each a {step}, which is too long. Give a record of shorter ones."
        )
    return Rows(series.values, series.unit, step, series.source)


def _edges_of(time: schema.Time, rows: Rows, start: np.datetime64) -> np.ndarray:
    first = period_edges(time.step, start, 0)[0]
    return period_edges(rows.step, first, len(rows.values), leap_days=time.leap_days)


def _resampled(time: schema.Time, series: Series) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """A dated series' amounts, the dates that bound them, and its notices. For weeks they are those of days."""
    assert series.edges is not None
    if time.step != "hour":
        step = "day" if time.step == "week" else time.step
        record = resample(series, step)
        assert record.start is not None
        told = (*record.notices, *record.notes[len(series.notes) :])
        return record.values, period_edges(step, record.start, len(record.values)), tuple(dict.fromkeys(told))
    rows = series.edges.astype("datetime64[s]")
    if np.diff(rows).max() > _DAY:
        daily = resample(series, "day")
        assert daily.start is not None
        rows, amounts = period_edges("day", daily.start, len(daily.values)).astype(rows.dtype), daily.values
    else:
        amounts = per_period(series, np.diff(rows) / _DAY)
    first, last = (rows[0] + np.timedelta64(3599, "s")).astype("datetime64[h]"), rows[-1].astype("datetime64[h]")
    edges = np.arange(first, last + np.timedelta64(1, "h"))
    totals = np.interp(edges.astype(rows.dtype).astype(float), rows.astype(float), np.cumsum([0, *amounts]))
    spread = np.diff(rows).max() > np.timedelta64(1, "h")
    told = (*series.notices, *[f"Each row ({series.step}) is spread evenly over its hours."] * bool(spread))
    return np.diff(totals), edges, told
