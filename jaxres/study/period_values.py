"""The series of a study file, as a value for each period."""

import dataclasses
import re
from typing import cast

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import DAYS_PER_YEAR, SEASONS, Step, season_of
from jaxres.readers import ReadOptions, Series, per_period, read_series
from jaxres.readers.units import INTERNAL, Unit, parse_quantity, parse_unit
from jaxres.study import schema
from jaxres.study.amounts import DAYS_IN, wrong_kind, yearly
from jaxres.study.data_files import Files
from jaxres.study.horizon import Horizon, day_of_year
from jaxres.study.stand_in import stand_in_factors

_LEAP_YEAR = np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]")
# The reader's notes on values that it changed, left out or had to interpret. `jaxres inflow` shows the rest.
_WORTH_TELLING = "^(Filled|Left out|Took|Skipped|Two-digit|Passed over|Water year)|below zero"
_STEP_OF = {count: step for step, count in SEASONS.items()}


def read_file(spec: schema.Series, files: Files, *kinds: str) -> Series:
    """The record in a series' file, as the first of `kinds` that it can be."""
    assert spec.file is not None
    options = ReadOptions(**{field.name: getattr(spec, field.name) for field in dataclasses.fields(ReadOptions)})
    failures = []
    for kind in kinds:
        try:
            return read_series(files.path(spec.file), options, kind=kind)  # type: ignore[arg-type]
        except InputError as error:
            failures.append(error)
    raise failures[0]


def repeats_yearly(spec: schema.Series) -> bool:
    return spec.source in ("constant", "monthly", "seasonal", "dates") or spec.year_from is not None


class SeriesReader:
    """Turns series into arrays on one horizon, and gathers what the user should be told."""

    def __init__(self, files: Files, horizon: Horizon, records: dict[int, Series]) -> None:
        self.files, self.horizon, self._records = files, horizon, records
        self.notices: list[str] = []

    def amounts(self, spec: schema.Series, *kinds: str) -> tuple[np.ndarray, str]:
        """The amount in each period, in hm3, m or GWh, and which of `kinds` it is."""
        if spec.source == "like":
            raise InputError("only an inflow can be `like` another reservoir's.")
        if spec.source == "file" and spec.year_from is None:
            if "energy" in kinds:
                raise InputError("an energy demand cannot come from a file. Give it as `monthly` or `values`.")
            record = self._records.get(id(spec)) or read_file(spec, self.files, *kinds)
            values, notes = self.horizon.cut(record)
            told = [note for note in record.notes if re.search(_WORTH_TELLING, note)]
            self.notices += [f"{spec.file}: {note}" for note in (*told, *notes)]
            return values * spec.scale, record.unit.kind
        values, unit = self._written(spec, *kinds)
        if spec.annual is not None:
            unit = parse_unit(INTERNAL[parse_quantity(spec.annual)[1].kind])
        if unit.kind == "power" and "energy" in kinds:
            unit = Unit(unit.name, "energy", unit.factor * 0.024, "day")
        if unit.kind not in kinds:
            raise wrong_kind(unit, *kinds)
        if spec.annual is not None:
            if not values.sum() > 0:
                raise InputError("a pattern for `annual` must add up to more than zero.")
            values = values * (yearly(spec.annual, unit.kind) / values.sum())
        return self._spread(spec, values, unit) * spec.scale, unit.kind

    def _spread(self, spec: schema.Series, values: np.ndarray, unit: Unit) -> np.ndarray:
        if spec.source == "dates" and not unit.per:
            raise InputError("`dates` joins points by lines, which needs a rate. Use a unit such as m3/s.")
        if spec.source == "values":
            return self.horizon.cut(Series(values, unit, None, None, source="`values`"))[0]
        amounts = self._constant(float(values[0]), unit) if len(values) == 1 else self._yearly(values, unit)
        if spec.stand_in is None:
            return amounts
        cv = self.by_season(np.atleast_1d(spec.stand_in.cv))[self.horizon.calendar.season]
        drawn = amounts * stand_in_factors(spec.stand_in, cv)
        return drawn * (amounts.sum() / drawn.sum()) if drawn.any() else drawn

    def _constant(self, value: float, unit: Unit) -> np.ndarray:
        calendar = self.horizon.calendar
        if unit.per in ("month", "year") and self.horizon.time.step in ("month", "ten-day"):
            months = 12 if unit.per == "year" else 1
            if unit.per == "month" or self.horizon.time.thirty_day_months:
                return self._yearly(np.full(12, value / months), dataclasses.replace(unit, per=None))
        return per_period(Series(np.full(len(calendar), value), unit, None, None), calendar.days)

    def _yearly(self, values: np.ndarray, unit: Unit) -> np.ndarray:
        """One year's months, ten-day periods, weeks or days, repeated over the horizon."""
        horizon, step = self.horizon, _step_of(values)
        values = values * unit.factor
        if step == horizon.time.step and not unit.per:
            return values[horizon.calendar.season]
        place = season_of(step, horizon.days)
        if unit.per and unit.per != step:
            return horizon.from_rates(values[place] / DAYS_IN[unit.per])
        if step == "day" and unit.per:
            return horizon.from_rates(values[place])
        return horizon.summed(values[place] / _days_in_season(step, horizon.days))

    def states(self, spec: schema.Series) -> tuple[np.ndarray, Unit]:
        """A storage or a level for each season, as it stands at the season's end, in the unit that it was given in."""
        if not repeats_yearly(spec):
            raise InputError(
                "this must repeat every year. Give a constant, `monthly`, `seasonal`, `dates` or `year_from`."
            )
        values, unit = self._written(spec, "storage", "level")
        return self.by_season(values) * spec.scale, unit

    def by_season(self, values: np.ndarray) -> np.ndarray:
        """One value, or one year's values at any step, as the value on the last day of each of the study's seasons."""
        step = self.horizon.time.step
        if len(values) in (1, SEASONS[step]):
            return np.broadcast_to(values, SEASONS[step]).astype(float)
        last_days = np.searchsorted(season_of(step, _LEAP_YEAR), np.arange(SEASONS[step]), side="right") - 1
        return values[season_of(_step_of(values), _LEAP_YEAR[last_days])]

    def _written(self, spec: schema.Series, *kinds: str) -> tuple[np.ndarray, Unit]:
        """The numbers as the study gives them, with yearly ones starting in January."""
        if spec.constant is not None:
            value, unit = parse_quantity(spec.constant)
            return np.array([value]), unit
        if spec.file is not None:
            record = read_file(spec, self.files, *kinds)
            return _from_january(record.values, spec.year_from), record.unit
        unit = parse_unit(spec.unit or "hm3")
        if spec.dates is not None:
            days = [day_of_year(text) for text in spec.dates]
            return np.interp(np.arange(366), days, list(spec.dates.values()), period=366), unit
        if spec.values is not None:
            return np.array(spec.values), unit
        listed = np.array(spec.stand_in.mean if spec.stand_in else spec.monthly or spec.seasonal)
        return listed if spec.stand_in and len(listed) == 1 else _from_january(listed, spec.year_from), unit


def _step_of(values: np.ndarray) -> Step:
    if len(values) not in _STEP_OF:
        raise InputError(f"a year has 12, 36, 52, 365 or 366 values, not {len(values):,}.")
    return cast(Step, _STEP_OF[len(values)])


def _from_january(values: np.ndarray, year_from: str | None) -> np.ndarray:
    first = day_of_year(year_from or "01-01")
    if len(values) == 365:
        leap_day = (59 - first) % 366
        values = np.insert(values, leap_day, values[leap_day - 1])
    return np.roll(values, season_of(_step_of(values), _LEAP_YEAR)[first])


def _days_in_season(step: str, days: np.ndarray) -> np.ndarray:
    """For each day, the length of the month, ten-day period, week or day that holds it."""
    months = days.astype("datetime64[M]")
    month_length = ((months + np.timedelta64(1, "M")).astype("datetime64[D]") - months).astype(float)
    if step == "ten-day":
        return np.where((days - months).astype(int) < 20, 10.0, month_length - 20)
    return month_length if step == "month" else np.full(len(days), DAYS_PER_YEAR / 52 if step == "week" else 1.0)
