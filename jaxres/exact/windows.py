"""A model over any stretch of dates, with every release free, as a plan for a forecast needs it."""

from typing import Any

import numpy as np

from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.release_changes import with_limits_of
from jaxres.hydrology.calendar import LEAP_DAY, Calendar, make_calendar
from jaxres.reservoir.model import Model
from jaxres.reservoir.policies.schedule import schedule
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.quantities import with_settings
from jaxres.reservoir.system import System


def edges_of(calendar: Calendar) -> np.ndarray:
    if (edges := calendar.edges()) is None:
        raise InputError("A plan needs a calendar with dates. Build the system's calendar with `make_calendar`.")
    return edges


def has_thirty_day_months(calendar: Calendar) -> bool:
    return bool((np.asarray(calendar.days) == (30 if calendar.step == "month" else 10)).all())


def calendar_like(calendar: Calendar, start: np.datetime64, count: int) -> Calendar:
    """`count` periods of the same kind from another date."""
    assert calendar.step is not None
    thirty = has_thirty_day_months(calendar)
    return make_calendar(calendar.step, start, count, thirty_day_months=thirty, leap_days=bool(calendar.leap_days))


def window(model: Model, start: np.datetime64, count: int) -> Model:
    """`model` over `count` periods from `start`, with a release schedule that keeps its policy's operating limits.

    A period that the model has keeps its inflow, demands, limits and prices. Any other takes those of the model's
    latest period at the same time of year. Of several inflow sequences the first is taken.
    """
    own = model.system.calendar
    calendar = calendar_like(own, start, count)
    periods = _matching_periods(own, calendar)

    def cut(series: Any) -> np.ndarray:
        return np.atleast_2d(series)[0, periods]

    def cut_setting(series: Any) -> Any:
        """A goal's series may also be one year's, which a window of twelve months would take for its own periods."""
        if not np.ndim(series):
            return series
        is_a_year = np.shape(series)[-1] == own.seasons != len(own)
        return np.asarray(series)[calendar.season] if is_a_year else cut(series)

    signals = {name: cut(each) if np.ndim(each) else each for name, each in (model.system.signals or {}).items()}
    system = System([node.with_series(cut) for node in model.system.reservoirs], calendar, signals=signals or None)
    objectives, constraints = with_settings((model.objectives, model.constraints), cut_setting)
    changes = {
        "system": system,
        "inflow": np.asarray(model.inflow)[:1, periods],
        "policy": with_limits_of(model.policy, _schedule(system, min_supplies(model))),
    }
    return replace(model, objectives=objectives, constraints=constraints, **changes)


def past_years(model: Model, season: int, count: int, *, lead_in: int = 0) -> np.ndarray:
    """Each stretch of `count` periods of the record that starts in `season`, as `(years, periods, nodes)`.

    Each begins with the `lead_in` periods before that. A record that is too short for any is taken to repeat.
    """
    calendar, inflow = model.system.calendar, np.asarray(model.inflow)
    seasons = np.asarray(calendar.season)
    # The leap day is too rare to stand for its time of year.
    is_start = seasons == season + (calendar.seasons == 366 and season == LEAP_DAY)
    starts = np.flatnonzero(is_start if calendar.hour is None else is_start & (np.asarray(calendar.hour) == 0))
    if not len(starts):
        raise InputError("The study's record does not cover this time of year. Give it a record of at least a year.")
    whole = starts[(starts >= lead_in) & (starts + count <= len(seasons))]
    periods = (whole if len(whole) else starts)[:, None] + np.arange(-lead_in, count)
    return inflow[:, periods % len(seasons)].reshape(-1, lead_in + count, inflow.shape[2])


def min_supplies(model: Model) -> tuple[float, ...]:
    """For each node, the least share of its demands that the policy asks for."""
    return tuple(model.policy.min_supply) or (0.0,) * len(model.system.reservoirs)


def _schedule(system: System, shares: tuple[float, ...]) -> Policy:
    policy, least = schedule(system), []
    for node, share in zip(system.reservoirs, shares, strict=True):
        least += [share * claim.volume for claim in node.withdrawals]
        river = sum(demand.volume for demand in node.demands if demand.intake != "reservoir")
        least += [] if node.is_junction else [share * river + (0 if node.min_flow is None else node.min_flow)]
    lower = np.column_stack([np.broadcast_to(amount, len(system.calendar)) for amount in least]).ravel()
    return replace(policy, min_supply=shares, lower=np.clip(lower, policy.lower, policy.upper))


def _matching_periods(own: Calendar, wanted: Calendar) -> np.ndarray:
    def times_of_year(calendar: Calendar) -> np.ndarray:
        return 24 * np.asarray(calendar.season) + (0 if calendar.hour is None else np.asarray(calendar.hour))

    def latest(have: np.ndarray, want: np.ndarray) -> np.ndarray:
        places = np.full(max(have.max(), want.max()) + 1, -1)
        np.maximum.at(places, have, np.arange(len(have)))
        return places[want]

    have, want = times_of_year(own), times_of_year(wanted)
    starts, dates = edges_of(own)[:-1], edges_of(wanted)[:-1]
    same_date = np.minimum(np.searchsorted(starts, dates), len(starts) - 1)
    choices = [
        np.where(starts[same_date] == dates, same_date, -1),
        # Series are amounts in a period, so a February of 29 days is best matched by another.
        latest(*(32 * time + np.asarray(each.days, int) for time, each in ((have, own), (want, wanted)))),
        latest(have, want),
        latest(have, want - 24 * (np.asarray(wanted.season) == LEAP_DAY)),
    ]
    periods = np.select([choice >= 0 for choice in choices], choices, -1)
    if (periods < 0).any():
        raise InputError(
            f"The study runs from {starts[0]} to {starts[-1]}, so it has no demands or limits for the time of year of "
            f"{dates[periods.argmin()]}. Give it a whole year, or shorten the forecast."
        )
    return periods
