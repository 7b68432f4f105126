"""The hours of the week in which something runs."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.study.horizon import Horizon

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY_OF_1970 = 3


def running_share(timetable: Mapping[str, Sequence[tuple[int, int]]], horizon: Horizon) -> np.ndarray:
    """The share of each period's hours that are in the timetable. In a 365-day calendar the weekdays still run on."""
    week = np.zeros((7, 24))
    for days, spells in timetable.items():
        for first, end in spells:
            if first >= end:
                raise InputError(
                    f"during: the hours {first} to {end} of '{days}' run backwards. Split them at midnight, as in "
                    "[[22, 24], [0, 6]]."
                )
            week[_weekdays(days), first:end] = 1
    hours, _ = horizon.ticks(hourly=True)
    running = week.ravel()[(hours[0].astype(int) + 24 * _WEEKDAY_OF_1970 + np.arange(len(hours))) % week.size]
    return horizon.summed(hours, running) / horizon.summed(hours, np.ones(len(hours)))


def _weekdays(text: str) -> list[int]:
    names = [name.strip().casefold() for name in text.split("-")]
    if names == ["daily"]:
        return list(range(7))
    for name in names:
        if name[:3] not in _WEEKDAYS or len(names) > 2:
            choices = [*(day.title() for day in _WEEKDAYS), "Mon-Fri", "daily"]
            raise InputError(f"during: '{text}' is not a day of the week, or a range of them. {suggest(text, choices)}")
    first, last = (_WEEKDAYS.index(name[:3]) for name in (names[0], names[-1]))
    return [(first + k) % 7 for k in range((last - first) % 7 + 1)]
