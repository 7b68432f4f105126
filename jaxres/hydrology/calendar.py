"""Periods of a day, a week, ten days or a month: their starts, lengths and places in the year."""

from typing import Literal

import numpy as np

from jaxres.backend.pytree import record, static

Step = Literal["day", "week", "ten-day", "month"]
SEASONS: dict[str, int] = {"day": 366, "week": 52, "ten-day": 36, "month": 12}
DAYS_PER_YEAR = 365.25
_LEAP_YEAR_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@record
class Calendar:
    """What the simulator knows of time, with one entry a period.

    Attributes:
        days: each period's length.
        season: each period's place in the calendar year, 0 for the one that starts January.
        year_end: true where a period completes a year, counted from the first period.
        years: the horizon's length in years.
        seasons: how many places a year has.
    """

    days: np.ndarray
    season: np.ndarray
    year_end: np.ndarray
    years: float
    seasons: int = static()

    def __len__(self) -> int:
        return len(self.days)


def period_edges(step: Step, start: np.datetime64 | str, count: int) -> np.ndarray:
    """The `count + 1` dates that bound `count` periods, the first of which holds `start`.

    Ten-day periods start on days 1, 11 and 21 of a month. Weeks run from `start`.
    """
    day = np.datetime64(start).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    index = np.arange(count + 1)
    if step == "month":
        return (month + index).astype("datetime64[D]")
    if step == "ten-day":
        third = min((day - month).astype(int) // 10, 2) + index
        return (month + third // 3).astype("datetime64[D]") + 10 * (third % 3)
    return day + index * (7 if step == "week" else 1)


def season_of(step: Step, dates: np.ndarray) -> np.ndarray:
    """Each date's place in the year. Days are numbered as in a leap year, so a date always has the same place."""
    months = dates.astype("datetime64[M]")
    month, day = months.astype(int) % 12, (dates - months).astype(int)
    day_of_year = _LEAP_YEAR_MONTH_STARTS[month] + day
    places = {
        "month": month,
        "ten-day": 3 * month + np.minimum(day // 10, 2),
        "week": np.minimum(day_of_year // 7, 51),
        "day": day_of_year,
    }
    return places[step].astype(np.int32)


def make_calendar(step: Step, start: np.datetime64 | str, count: int, *, thirty_day_months: bool = False) -> Calendar:
    """`count` periods from `start`, each of its true length unless months are to have 30 days."""
    edges = period_edges(step, start, count)
    days = np.diff(edges).astype(float)
    if thirty_day_months and step in ("month", "ten-day"):
        days = np.full(count, 30.0 if step == "month" else 10.0)
    day_of_year = season_of("day", edges)
    calendar_year = edges.astype("datetime64[Y]").astype(int)
    years_done = calendar_year - calendar_year[0] - (day_of_year < day_of_year[0])
    years = count / SEASONS[step] if step in ("month", "ten-day") else days.sum() / DAYS_PER_YEAR
    return Calendar(days, season_of(step, edges[:-1]), np.diff(years_done) > 0, float(years), SEASONS[step])
