"""One year of values that repeats: months, ten-day periods, weeks, days or hours."""

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import LEAP_DAY, SEASONS, Step, season_of
from jaxres.readers.units import Unit
from jaxres.study.horizon import Horizon, day_of_year

_LEAP_YEAR = np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]")
_STEP_OF: dict[int, Step] = {12: "month", 36: "ten-day", 52: "week", 366: "day", 8784: "hour"}
YEAR_LENGTHS = (*_STEP_OF, 365, 8760)


def from_january(values: np.ndarray, year_from: str | None = None) -> np.ndarray:
    """A year that begins on the day `year_from`, as a leap year from January. 29 February repeats the day before."""
    if len(values) not in YEAR_LENGTHS:
        raise InputError(f"a year has 12, 36, 52, 365 or 366 values, or 24 for each day, and not {len(values):,}.")
    first, a_day = day_of_year(year_from or "01-01"), 24 if len(values) > 366 else 1
    if len(values) == 365 * a_day:
        days, leap_day = values.reshape(365, a_day), (LEAP_DAY - first) % 366
        values = np.insert(days, min(leap_day, 365), days[leap_day - 1], axis=0).ravel()
    return np.roll(values, a_day * season_of(_STEP_OF[len(values)], _LEAP_YEAR)[first])


def repeated(year: np.ndarray, unit: Unit, horizon: Horizon) -> np.ndarray:
    """Each period's amount, from a year as `from_january` gives it."""
    step = _STEP_OF[len(year)]
    if step == horizon.time.step != "hour" and not unit.per:
        return year[horizon.calendar.season] * unit.factor
    ticks, length = horizon.ticks(step == "hour")
    place = season_of(step, ticks)
    if step == "hour":
        place = 24 * place + (ticks - ticks.astype("datetime64[D]")).astype(int)
    return horizon.spread(ticks, length, year[place], unit, step)


def by_season(values: np.ndarray, step: Step) -> np.ndarray:
    """One value, or one year's values at any step, as the value on the last day of each season of this step."""
    seasons = SEASONS.get(step, SEASONS["day"])
    if len(values) in (1, seasons):
        return np.broadcast_to(values, seasons).astype(float)
    year = from_january(values)
    last_days = np.searchsorted(season_of(step, _LEAP_YEAR), np.arange(seasons), side="right") - 1
    if (own := _STEP_OF[len(year)]) == "hour":
        return year[24 * last_days + 23]
    return year[season_of(own, _LEAP_YEAR[last_days])]
