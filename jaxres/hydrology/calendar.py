"""Periods of an hour, a day, a week, ten days or a month: their starts, lengths and places in the year."""

from dataclasses import KW_ONLY
from typing import Literal

import numpy as np

from jaxres import limits
from jaxres.backend.pytree import record, replace, static
from jaxres.errors import InputError, suggest

Step = Literal["hour", "day", "week", "ten-day", "month"]
STEPS: tuple[Step, ...] = ("hour", "day", "week", "ten-day", "month")
# The seasons of a year at each step. An hour's season is its day.
SEASONS: dict[str, int] = {"day": 366, "week": 52, "ten-day": 36, "month": 12}
DAYS_PER_YEAR = 365.25
LEAP_DAY = 59
_LEAP_YEAR_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_DAY = np.timedelta64(1, "D")


@record
class Calendar:
    """What the simulator knows of time, with one entry a period. `make_calendar` builds one.

    Args:
        days: each period's length in days.
        season: each period's place in the calendar year, 0 for the one that starts January. The season of an hour is
            its day.
        year_end: true where a period completes a year, counted from the first period.
        years: the horizon's length in years.
        seasons: how many places a year has.
        step: "hour", "day", "week", "ten-day" or "month".
        start: the beginning of the first period, in hours from 1970. `edges` gives it as a date.
        leap_days: false if every year has 365 days.
        month_end: true where a period is the last that starts in its month.
        hour: at an hourly step, each period's hour of the day.
    """

    days: np.ndarray
    season: np.ndarray
    year_end: np.ndarray
    years: float
    seasons: int = static()
    _: KW_ONLY
    step: Step | None = static(default=None)
    start: int | None = None
    leap_days: bool = True
    month_end: np.ndarray | None = None
    hour: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.days)

    def __repr__(self) -> str:
        return f"Calendar({len(self):,} periods, step={self.step!r})"

    def edges(self) -> np.ndarray | None:
        """The dates that bound the periods.

        Returns:
            One date more than there are periods, or None for a calendar that was built without dates.
        """
        if self.step is None or self.start is None:
            return None
        return period_edges(self.step, np.datetime64(int(self.start), "h"), len(self), leap_days=bool(self.leap_days))


def period_edges(step: Step, start: np.datetime64 | str, count: int, *, leap_days: bool = True) -> np.ndarray:
    """The `count + 1` dates that bound `count` periods, the first of which holds `start`.

    Ten-day periods start on days 1, 11 and 21 of a month. Weeks run from `start`. Without `leap_days`, no hour or day
    begins on 29 February.
    """
    if not leap_days and step in ("hour", "day"):
        edges = period_edges(step, start, count + count // 1000 + 48)
        return edges[season_of("day", edges) != LEAP_DAY][: count + 1]
    index = np.arange(count + 1)
    if step == "hour":
        return np.datetime64(start).astype("datetime64[h]") + index
    day = np.datetime64(start).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    if step == "month":
        return (month + index).astype("datetime64[D]")
    if step == "ten-day":
        third = min((day - month).astype(int) // 10, 2) + index
        return (month + third // 3).astype("datetime64[D]") + 10 * (third % 3)
    return day + index * (7 if step == "week" else 1)


def season_of(step: Step, dates: np.ndarray) -> np.ndarray:
    """Each date's place in the year. Days are numbered as in a leap year, so a date always has the same place."""
    months = dates.astype("datetime64[M]")
    month, day = months.astype(int) % 12, (dates.astype("datetime64[D]") - months).astype(int)
    day_of_year = _LEAP_YEAR_MONTH_STARTS[month] + day
    places = {
        "month": month,
        "ten-day": 3 * month + np.minimum(day // 10, 2),
        "week": np.minimum(day_of_year // 7, 51),
    }
    return places.get(step, day_of_year).astype(np.int32)


def make_calendar(
    step: Step, start: np.datetime64 | str, count: int, *, thirty_day_months: bool = False, leap_days: bool = True
) -> Calendar:
    """A calendar of consecutive periods, each of its true length unless another calendar is asked for.

    Args:
        step: "hour", "day", "week", "ten-day" (three to a month) or "month".
        start: a date in the first period, such as "2001-01-01".
        count: the number of periods.
        thirty_day_months: at a monthly or ten-day step, give every month 30 days.
        leap_days: false gives a 365-day calendar, which leaves out 29 February.

    Returns:
        The calendar, for a `System` or a generator of synthetic inflows.

    Examples:
        >>> make_calendar("month", "2004-01", 3).days.tolist()
        [31.0, 29.0, 31.0]
        >>> make_calendar("month", "2004-01", 3, leap_days=False).days.tolist()
        [31.0, 28.0, 31.0]
    """
    if step not in STEPS:
        raise InputError(f"A step cannot be '{step}'. {suggest(str(step), STEPS)}")
    if step == "week" and not leap_days:
        raise InputError("Weeks do not fit a 365-day calendar. Keep the leap days, or choose another step.")
    try:
        first = np.datetime64(start)
    except ValueError:
        first = np.datetime64("NaT")
    if np.isnat(first):
        raise InputError(f"A calendar cannot start at {start!r}. Write a date like '2001-01-01'.")
    edges = period_edges(step, first, limits.count("count", count, 0, 10 * limits.PERIODS), leap_days=leap_days)
    months, day_of_year = edges.astype("datetime64[M]"), season_of("day", edges)
    hour = ((edges - edges.astype("datetime64[D]")) // np.timedelta64(1, "h")).astype(np.int32)
    if step in ("hour", "day", "week"):
        days = np.full(count, {"hour": 1 / 24, "day": 1.0, "week": 7.0}[step])
        years = (count / 24 if step == "hour" else days.sum()) / (DAYS_PER_YEAR if leap_days else 365)
    else:
        days, years = np.diff(edges) / _DAY, count / SEASONS[step]
        if thirty_day_months:
            days = np.full(count, 30.0 if step == "month" else 10.0)
        elif not leap_days:
            days = np.diff(edges) / _DAY - ((day_of_year[1:] == LEAP_DAY + 1) & _is_leap_year(edges[1:]))
    calendar_year, hour_of_year = edges.astype("datetime64[Y]").astype(int), 24 * day_of_year + hour
    years_done = calendar_year - calendar_year[0] - (hour_of_year < hour_of_year[0])
    return Calendar(
        days,
        season_of(step, edges[:-1]),
        np.diff(years_done) > 0,
        float(years),
        SEASONS.get(step, SEASONS["day"]),
        step=step,
        start=int(edges[0].astype("datetime64[h]").astype(int)),
        leap_days=bool(leap_days),
        month_end=months[1:] > months[:-1],
        hour=hour[:-1] if step == "hour" else None,
    )


def year_edges(calendar: Calendar) -> np.ndarray:
    """The first period of each whole year, and the period after the last."""
    return np.flatnonzero(np.concatenate([[True], calendar.year_end]))


def first_years(calendar: Calendar, count: int) -> Calendar:
    """The first `count` periods of a calendar, which must be whole years."""
    series = {name: values[:count] for name, values in vars(calendar).items() if np.ndim(values)}
    return replace(calendar, years=float(np.sum(series["year_end"])), **series)


def _is_leap_year(dates: np.ndarray) -> np.ndarray:
    years = dates.astype("datetime64[Y]")
    return (years + np.timedelta64(1, "Y")).astype("datetime64[D]") - years.astype("datetime64[D]") > 365 * _DAY
