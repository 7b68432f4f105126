"""A study file's design floods and droughts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxres import reservoir as water
from jaxres.errors import InputError, suggest
from jaxres.hydrology.frequency import LEAST_YEARS
from jaxres.readers.options import as_list
from jaxres.readers.table import counted, listed
from jaxres.reservoir.checks import place
from jaxres.study import schema
from jaxres.study.amounts import DAYS_IN, periods_in
from jaxres.study.own_units import ShownUnit
from jaxres.study.period_values import repeats_yearly

# A month is not a whole number of days, or a year of weeks.
_ROUNDING = 0.02


def build_events(study: schema.StudyFile, system: water.System, record: np.ndarray) -> dict[str, water.DesignEvent]:
    """The events by name, from the `record` of the searched years."""
    events: dict[str, water.DesignEvent] = {}
    for spec in study.event:
        with place(f"event '{spec.name}'"):
            if spec.name in events:
                raise InputError("another event has this name. Rename one.")
            make: Any = water.design_flood if spec.kind == "flood" else water.design_drought
            durations = [_periods(text, study.time.step) for text in spec.duration]
            options = {"distribution": spec.distribution, "count": spec.count, "name": spec.name}
            events[spec.name] = make(system, record, spec.return_period, durations, **options)
    return events


def _periods(duration: str, step: str) -> int:
    with place("duration"):
        periods = periods_in(duration, step)
        if round(periods) < 1 or abs(round(periods) - periods) > _ROUNDING * periods:
            raise InputError(
                f"'{duration}' is {periods:.3g} periods of one {step}. Give a whole number of them, or a shorter step."
            )
    return round(periods)


def years_needed(study: schema.StudyFile) -> int:
    """The shortest record for its events. No run of two years ends in the record's first year, and so on."""
    step = study.time.step
    with place("event"):
        longest = max(_periods(text, step) for spec in study.event for text in spec.duration)
    return LEAST_YEARS + math.ceil(longest * DAYS_IN[step] / 366) - 1


def events_of(goal: schema.Goal, events: Mapping[str, water.DesignEvent]) -> list[water.DesignEvent]:
    for name in as_list(goal.events):
        if name not in events:
            cure = suggest(name, events) if events else "Describe it in an [[event]] table."
            raise InputError(f"events: there is no event '{name}'. {cure}")
    own = {key: getattr(goal, key) for key in ("above", "below", "scale", "price")}
    weights = [("weights", each) for each in (goal.weights or {}).values() if not each.listed]
    for key, series in [*own.items(), *weights] if goal.events else ():
        if series is not None and not repeats_yearly(series) and not (key == "price" and series.signal):
            raise InputError(
                f"with `events`, `{key}` must be the same every year. Give a constant or a yearly pattern."
            )
    return [events[name] for name in as_list(goal.events)]


def event_notices(study: schema.StudyFile, model: water.Model, volume: ShownUnit) -> list[str]:
    """What each event came to, and which results it is part of."""
    goals = [f"'{goal.name}'" for goal in study.objective]
    goals += [f"constraint {number + 1}" for number in range(len(study.constraint))]
    specs: list[schema.Goal] = [*study.objective, *study.constraint]
    notices = []
    for spec in study.event:
        users = [goal for goal, own in zip(goals, specs, strict=True) if spec.name in as_list(own.events)]
        if not users:
            notices.append(
                f"The event '{spec.name}' has no effect. Name it in the `events` of an objective or a constraint."
            )
            continue
        volumes = model.events[spec.name].volumes or {}
        sizes = [
            f"{float(f'{volumes[_periods(text, study.time.step)] / volume.size:.3g}'):,g} {volume.name} in {text}"
            for text in spec.duration
        ]
        scaled = f"{counted(spec.count, spec.kind)} of the record, scaled to the {spec.return_period:,g}-year volume"
        notices.append(
            f"In the search, {' and '.join(users)} must also pass '{spec.name}': {scaled} of {listed(sizes)} "
            f"({spec.distribution})."
        )
    return notices


def is_event_notice(notice: str) -> bool:
    """Whether `event_notices` wrote it. A result in which events play no part leaves such notices out."""
    return notice.startswith(("The event '", "In the search, "))


def without_events(document: dict[str, Any]) -> dict[str, Any]:
    """A study file's contents, with no design events."""
    goals = {
        kind: [{key: value for key, value in goal.items() if key != "events"} for goal in document[kind]]
        for kind in ("objective", "constraint")
        if kind in document
    }
    return {key: value for key, value in document.items() if key != "event"} | goals
