"""A user's ensemble forecast, checked and brought to a study's periods and nodes."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.exact.windows import calendar_like, edges_of, has_thirty_day_months
from jaxres.hydrology.calendar import Calendar
from jaxres.readers import ReadOptions, Series, per_period, read_ensemble
from jaxres.readers.table import counted, listed, quoted
from jaxres.reservoir import Model
from jaxres.study import schema
from jaxres.study.horizon import Horizon


class Forecast(NamedTuple):
    """`inflow` is in hm3, as `(members, periods, nodes)`."""

    members: list[str]
    inflow: np.ndarray
    notices: list[str]


def first_period(date: Any, calendar: Calendar) -> np.datetime64:
    """The date of a decision, which must be the beginning of a period."""
    edges_of(calendar)
    try:
        start = np.datetime64(date.strip() if isinstance(date, str) else date)
    except (ValueError, TypeError):
        start = np.datetime64("NaT")
    if np.isnat(start) or not np.datetime64("0001") <= start < np.datetime64("9999"):
        raise InputError(f"--date cannot be '{date}'. Write the first day of the coming period, like 2025-04-01.")
    before, after = edges_of(calendar_like(calendar, start, 1))
    if before != start:
        raise InputError(
            f"--date {date} is not the beginning of one of the study's periods, whose step is: {calendar.step}. Give "
            f"{before} or {after}, with the storage of that date."
        )
    return before


def read_forecast(given: Any, read: ReadOptions, start: np.datetime64, record: Model) -> Forecast:
    """`given` is one node's ensemble, or a mapping from nodes to theirs. Other nodes follow as on the `record`."""
    names, flows = record.system.names, np.asarray(record.inflow)
    sources = given if isinstance(given, Mapping) else {names[int((flows != 0).any(axis=(0, 1)).argmax())]: given}
    if not sources:
        raise InputError("There is no forecast. Give a file with a column of dates and a column for each member.")
    for name in sources:
        if name not in names:
            raise InputError(f"--forecast: there is no reservoir or junction '{name}'. {suggest(str(name), names)}")
    each = {name: _ensemble(source, read, start, record.system.calendar) for name, source in sources.items()}
    (main, first), *others = each.items()
    for name, other in others:
        if set(other.members) != set(first.members) or other.inflow.shape != first.inflow.shape:
            raise InputError(
                f"The forecast for '{name}' has {_size(other)}, and that for '{main}' has {_size(first)}. Give every "
                "node the same members and the same periods."
            )
    seasons = calendar_like(record.system.calendar, start, first.inflow.shape[1]).season
    inflow = _following(record, names.index(main), first.inflow, seasons)
    for name, own in each.items():
        inflow[..., names.index(name)] = own.inflow[[own.members.index(member) for member in first.members]]
    notices = list(dict.fromkeys(notice for own in each.values() for notice in own.notices))
    if rest := [quoted(name) for k, name in enumerate(names) if name not in each and flows[..., k].any()]:
        notices.append(
            f"There is no forecast for {listed(rest)}, whose inflow is taken to follow that of '{main}' as it does on "
            "the record. To give one, repeat --forecast as NAME=FILE."
        )
    return Forecast(first.members, inflow, notices)


def _ensemble(source: Any, read: ReadOptions, start: np.datetime64, calendar: Calendar) -> Forecast:
    """One node's members, with an `inflow` of `(members, periods)`."""
    is_file = isinstance(source, str | os.PathLike)
    if isinstance(source, np.ndarray | list | tuple) and read.unit is None:
        read = dataclasses.replace(read, unit="hm3")
    members = read_ensemble(source, read)
    first = next(iter(members.values()))
    name = str(source) if is_file else "The forecast"
    if first.edges is None and is_file:
        raise InputError(f"{name}: a forecast needs a column of dates. Add one, which begins on {start}.")
    if first.edges is None:
        days = calendar_like(calendar, start, len(first)).days
        cuts = [(per_period(series, days), series.notices) for series in members.values()]
    else:
        horizon = _horizon(name, first, start, calendar)
        cuts = [horizon.cut(series) for series in members.values()]
    told = [f"The forecast: {notice}" for notice in dict.fromkeys(notice for _, own in cuts for notice in own)]
    told[5:] = [f"The forecast: there are {counted(len(told) - 5, 'more such note')}."] * (len(told) > 5)
    return Forecast(list(members), np.array([values for values, _ in cuts]), told)


def _horizon(name: str, series: Series, start: np.datetime64, calendar: Calendar) -> Horizon:
    """The whole periods that a dated forecast covers."""
    assert series.edges is not None and calendar.step is not None
    begin, end = series.edges[[0, -1]]
    if begin != start:
        cure = f"skip its first rows with --first {start}" if begin < start < end else "give a forecast from that date"
        raise InputError(f"{name}: the forecast begins on {begin}, but --date is {start}. Correct --date, or {cure}.")
    most = (end - begin) / np.timedelta64(1, "D") / (1 / 24 if calendar.step == "hour" else 1)
    edges = edges_of(calendar_like(calendar, start, min(int(most) + 1, limits.PERIODS)))
    if edges[1] > end:
        raise InputError(f"{name}: the forecast ends before the first period does, on {edges[1]}. Give a longer one.")
    time = schema.Time(
        step=calendar.step,
        thirty_day_months=has_thirty_day_months(calendar),
        calendar="gregorian" if calendar.leap_days else "365-day",
    )
    return Horizon(time, start, int((edges[1:] <= end).sum()), True)


def _size(forecast: Forecast) -> str:
    return f"{counted(forecast.inflow.shape[1], 'period')} of the members {listed(map(quoted, forecast.members), 4)}"


def _following(record: Model, main: int, forecast: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    """Every node's inflow, by a regression of its departures from the season's mean on those of the node `main`."""
    calendar, flows = record.system.calendar, np.asarray(record.inflow)
    season = np.asarray(calendar.season)
    means = np.stack(
        [flows[:, season == k if k in season else season >= 0].mean(axis=(0, 1)) for k in range(calendar.seasons)]
    )
    departures = flows - means[season]
    if np.allclose(departures[..., main], 0):  # a single year, in which only the seasons differ
        departures = flows - flows.mean(axis=(0, 1))
    products = np.tensordot(departures[..., main], departures, 2)
    slopes = products / products[main] if products[main] > 0 else np.zeros_like(products)
    inflow = means[seasons] + (forecast - means[seasons, main])[..., None] * slopes
    return np.maximum(inflow, np.minimum(flows.min(axis=(0, 1)), 0))
