"""The series of a study file, as a value for each period."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import DAYS_PER_YEAR, period_edges
from jaxres.readers import Series
from jaxres.readers.units import INTERNAL, Unit, parse_quantity, parse_unit
from jaxres.study import forms, patterns
from jaxres.study.amounts import number_and_unit, wrong_kind, yearly
from jaxres.study.data_files import Files
from jaxres.study.horizon import Horizon, Rows, as_rows, day_of_year, no_dates
from jaxres.study.records import PLAIN, read_file
from jaxres.study.stand_in import stand_in_factors
from jaxres.study.timetables import running_share


def repeats_yearly(spec: forms.Series) -> bool:
    return spec.source in ("constant", "monthly", "seasonal", "dates") or spec.year_from is not None


class SeriesReader:
    """Turns series into arrays over the periods, and gathers what the user should be told.

    It begins with the whole horizon. `over` gives a reader for the searched years, the held-out years or an ensemble.
    """

    def __init__(self, files: Files, horizon: Horizon, records: dict[Any, Series | Rows], signals: Any) -> None:
        self.files, self.horizon, self._records, self._signals = files, horizon, records, signals
        self.notices: list[str] = []
        self._yearly = horizon, slice(None)
        self._dated: slice | np.ndarray | None = slice(None)

    def over(self, first: int, count: int, periods: slice | np.ndarray | None) -> "SeriesReader":
        """A reader for `count` periods from `first`. Dated series are taken at `periods`, and refused if it is None."""
        other, whole = copy.copy(self), self.horizon
        longer = whole if first + count <= whole.count else Horizon(whole.time, whole.edges[0], count, whole.dated)
        other._yearly, other._dated = (longer, slice(first, first + count)), periods
        return other

    def amounts(self, spec: forms.Series, *kinds: str) -> tuple[np.ndarray, str]:
        """The amount in each period, in hm3, m or GWh, and which of `kinds` it is."""
        values, unit = self._cut(spec, lambda own, horizon: self._amounts(own, horizon, kinds))
        return values, unit.kind

    def means(self, spec: forms.Series) -> tuple[np.ndarray, str]:
        """Each period's mean of plain numbers, such as prices or shares, and their unit as it is written."""

        def mean(own: forms.Series, horizon: Horizon) -> tuple[np.ndarray, Unit]:
            amounts, unit = self._amounts(own, horizon, ("signal",))
            # The digits beyond these come from adding up a period's hours or days.
            return np.char.mod("%.14g", amounts / horizon.calendar.days).astype(float), unit

        values, unit = self._cut(spec, mean)
        return values, unit.name

    def states(self, spec: forms.Series) -> tuple[np.ndarray, Unit]:
        """A storage or a level at each period's end, in the unit that it was given in."""
        return self._cut(spec, self._states)

    def seasons(self, spec: forms.Series, *kinds: str) -> tuple[np.ndarray, Unit]:
        """A value for each season, as it stands at the season's end, in the unit that it was given in."""
        if not repeats_yearly(spec) or spec.during:
            raise InputError(
                "this must repeat every year. Give a constant, `monthly`, `seasonal`, `dates` or `year_from`."
            )
        if spec.lag or spec.annual:
            raise InputError("a rule's yearly values take no `lag` or `annual`. Write the values themselves.")
        values, unit = self._written(spec, kinds)
        return self.by_season(values) * spec.scale, unit

    def by_season(self, values: Any) -> np.ndarray:
        return patterns.by_season(np.atleast_1d(values), self.horizon.time.step)

    def _cut(self, spec: forms.Series, read: Callable[[Any, Horizon], tuple[np.ndarray, Unit]]) -> tuple[Any, Unit]:
        if spec.signal is not None:
            if spec.signal not in self._signals:
                raise InputError(f"there is no signal '{spec.signal}'. {suggest(spec.signal, self._signals)}")
            values, unit = self._cut(self._signals[spec.signal], read)
            return values * spec.scale, unit
        horizon, periods = self._yearly if repeats_yearly(spec) else (self.horizon, self._dated)
        if periods is None:
            raise InputError(
                "it belongs to particular years, which a Thomas-Fiering ensemble does not keep. Give it as a yearly "
                "pattern, or make the ensemble by 'windows' or 'bootstrap'."
            )
        values, unit = read(spec, horizon)
        values = values * spec.scale * (running_share(spec.during, horizon) if spec.during else 1)
        if spec.lag:
            values = values[np.maximum(np.arange(len(values)) - spec.lag, 0)]
        return values[periods], unit

    def _record(self, spec: forms.Series, kinds: tuple[str, ...]) -> Series | Rows:
        if (id(spec), kinds) not in self._records:
            self._records[id(spec), kinds] = read_file(spec, self.files, *kinds)
        return self._records[id(spec), kinds]

    def _tell(self, spec: forms.Series, notices: Any) -> None:
        self.notices.extend(f"{spec.file}: {notice}" for notice in notices)

    def _amounts(self, spec: forms.Series, horizon: Horizon, kinds: tuple[str, ...]) -> tuple[np.ndarray, Unit]:
        if spec.source == "like":
            raise InputError("only an inflow can be `like` another node's.")
        if spec.source == "file" and spec.year_from is None and spec.step is None:
            if "energy" in kinds:
                raise InputError(
                    "energy can come from a file only by its rows. Add `step`, or give `monthly` or `values`."
                )
            record: Any = self._record(spec, kinds)
            values, notices = horizon.cut(record)
            self._tell(spec, notices)
            return values, record.unit
        values, unit = self._written(spec, kinds)
        if spec.annual is not None:
            unit = parse_unit(INTERNAL[parse_quantity(spec.annual)[1].kind])
        if unit.kind == "power" and "energy" in kinds:
            unit = Unit(unit.name, "energy", unit.factor * 0.024, "day")
        if unit.kind not in kinds and kinds != ("signal",):
            raise wrong_kind(unit, *kinds)
        if spec.annual is not None:
            if not values.sum() > 0 or kinds == ("signal",):
                raise InputError("a pattern for `annual` must be of amounts that add up to more than zero.")
            values = values * (yearly(spec.annual, unit.kind) * _years_in(spec, len(values), horizon) / values.sum())
            unit = dataclasses.replace(unit, per="year") if len(values) == 1 else unit
        return self._spread(spec, values, unit, horizon), unit

    def _spread(self, spec: forms.Series, values: np.ndarray, unit: Unit, horizon: Horizon) -> np.ndarray:
        if spec.source == "dates" and not unit.per:
            raise InputError("`dates` joins points by lines, which needs a rate. Use a unit such as m3/s.")
        if spec.source in ("values", "file") and spec.year_from is None:
            return horizon.of_rows(Rows(values, unit, spec.step or horizon.time.step, spec.file or "`values`"))
        amounts = (
            horizon.of_periods(np.full(horizon.count, values[0]), unit)
            if len(values) == 1
            else patterns.repeated(values, unit, horizon)
        )
        if spec.stand_in is None:
            return amounts
        drawn = amounts * stand_in_factors(spec.stand_in, self.by_season(spec.stand_in.cv)[horizon.calendar.season])
        return drawn * (amounts.sum() / drawn.sum()) if drawn.any() else drawn

    def _states(self, spec: forms.Series, horizon: Horizon) -> tuple[np.ndarray, Unit]:
        kinds = ("storage", "level")
        if spec.source in ("like", "stand_in") or spec.annual is not None or spec.during:
            raise InputError("a storage or a level needs a value for each period, or a yearly pattern.")
        values, unit = self._written(spec, kinds)
        if repeats_yearly(spec):
            return self.by_season(values)[horizon.calendar.season], unit
        record = self._record(spec, kinds) if spec.file else None
        if (edges := getattr(record, "edges", None)) is None:
            step = as_rows(horizon.time, record).step if isinstance(record, Series) else spec.step or horizon.time.step
            edges = period_edges(step, horizon.edges[0], len(values), leap_days=horizon.time.leap_days)
            self._tell(spec, [no_dates(step)] * bool(spec.file and not spec.step))
        rows = np.searchsorted(edges.astype("datetime64[s]"), horizon.edges[1:].astype("datetime64[s]")) - 1
        if rows[0] < 0 or rows[-1] >= len(values):
            raise InputError(
                f"{spec.file or '`values`'} does not cover the study's {horizon.count:,} periods. For one year's "
                "values, add `year_from`."
            )
        return values[rows], unit

    def _written(self, spec: forms.Series, kinds: tuple[str, ...]) -> tuple[np.ndarray, Unit]:
        """The numbers as the study gives them, with yearly ones starting in January."""
        plain = kinds == ("signal",)
        if spec.constant is not None:
            value, text = number_and_unit(spec.constant)
            if plain or (spec.unit and not text):
                name = text or spec.unit or ""
                return np.array([value]), dataclasses.replace(PLAIN, name=name) if plain else parse_unit(name)
            return np.array([value]), parse_quantity(spec.constant)[1]
        if spec.file is not None:
            record = self._record(spec, kinds)
            self._tell(spec, getattr(record, "notices", ()))
            values, unit = record.values, record.unit
        else:
            if not (plain or spec.unit or spec.annual):
                raise InputError('it has no unit. Add one, like unit = "hm3".')
            unit = dataclasses.replace(PLAIN, name=spec.unit or "") if plain else parse_unit(spec.unit or "hm3")
            if spec.dates is not None:
                days = [day_of_year(text) for text in spec.dates]
                return np.interp(np.arange(366), days, list(spec.dates.values()), period=366), unit
            values = np.array(spec.values or (spec.stand_in.mean if spec.stand_in else spec.monthly or spec.seasonal))
        is_year = spec.year_from is not None or spec.source in ("monthly", "seasonal", "stand_in")
        return patterns.from_january(values, spec.year_from) if is_year and len(values) > 1 else values, unit


def _years_in(spec: forms.Series, rows: int, horizon: Horizon) -> float:
    """How many years a series' values last, so that `annual` is the total of its mean year."""
    if repeats_yearly(spec):
        return 1
    edges = period_edges(spec.step or horizon.time.step, horizon.edges[0], rows, leap_days=horizon.time.leap_days)
    years = float((edges[-1] - edges[0]) / np.timedelta64(1, "D")) / DAYS_PER_YEAR
    return max(round(years) if abs(years - round(years)) < 0.025 else years, 1)
