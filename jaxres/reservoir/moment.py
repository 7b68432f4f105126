"""A period's place in time, and the values that series have in it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxres.backend.numerics import row
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest


@record
class Signal:
    """Stands for the system's signal of this name."""

    name: str = static()


class Moment(NamedTuple):
    """A period's place in time.

    Attributes:
        period: its number, from 0.
        season: its place in the year, from 0 at the start of January. The season of an hour is its day.
        seasons: how many seasons a year has, as a plain integer.
        days: its length.
        year_end: whether it completes a year, counted from the first period.
        periods: how many periods the simulation has, as a plain integer.
        month_end: whether it is the last to start in its month.
        hour: its hour of the day at an hourly step, and otherwise None.
        last_days: the length of the period before.
        sequence: the number of the inflow sequence, where series differ between sequences. Otherwise None.
        signals: the system's signals over the whole horizon. `signal` gives a value now.
    """

    period: Array
    season: Array
    seasons: int
    days: Array
    year_end: Array
    periods: int = 0
    month_end: Array | None = None
    hour: Array | None = None
    last_days: Array | None = None
    sequence: Array | None = None
    signals: Mapping[str, Any] | None = None

    def signal(self, name: str) -> Array:
        """The value of a signal in this period.

        Args:
            name: a key of the system's `signals`.

        Returns:
            One number.
        """
        signals = self.signals or {}
        if name not in signals:
            raise InputError(f"There is no signal '{name}'. {suggest(name, signals)}")
        return value_in(signals[name], self.period, self.sequence)


def value_in(series: Any, period: Any, sequence: Any = None) -> Any:
    """One period's value of a number, of a `(periods,)` array or of a `(sequences, periods)` array."""
    return series if series is None or not np.ndim(series) else row(of_sequence(series, sequence), period)


def of_sequence(series: Any, sequence: Any) -> Any:
    """One inflow sequence's row of a `(periods,)` or a `(sequences, periods)` array."""
    if np.ndim(series) == 2 and len(series) > 1 and sequence is None:
        raise InputError("This needs the same demands, limits and signals in every inflow sequence.")
    return series if np.ndim(series) == 1 else row(series, 0 if sequence is None else sequence)


def value_now(name: str, setting: Any, time: Moment) -> Any:
    """This period's value of a number, a `Signal`, an array over the periods, or an array over a year's seasons."""
    if isinstance(setting, Signal):
        return time.signal(setting.name)
    length = np.shape(setting)[-1:]
    if not length or length[0] == time.periods or (length[0] > time.periods and length[0] != time.seasons):
        return value_in(setting, time.period, time.sequence)
    if length[0] != time.seasons or np.ndim(setting) != 1:
        raise InputError(wrong_length(f"`{name}`", length[0], time.periods, time.seasons))
    return row(setting, time.season)


def wrong_length(what: str, length: int, periods: int, seasons: int) -> str:
    return (
        f"{what} has {length:,} values. Give one number, one for each of the {periods:,} periods, or one for each of "
        f"the year's {seasons} seasons from January."
    )
