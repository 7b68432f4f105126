"""Naming and bounding the entries of a decision vector."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir.system import Reservoir, System

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

# A fixed number, or the (lowest, highest) that the search may choose.
Setting = float | tuple[float, float]


class Variables:
    """A decision vector, built up group by group. A group's entries are named `group[row]`."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.units: list[str] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []

    def add(self, name: str, unit: str, lower: Any, upper: Any, rows: Sequence[Any] = (), integer: bool = False) -> int:
        """Add one variable, or one for each of `rows`, and return the first one's index."""
        names = [f"{name}[{label}]" for label in rows] or [name]
        if np.any(np.asarray(lower) > upper):
            raise InputError(f"The range of '{name}' runs backwards. Give the lower end first.")
        self.names += names
        self.units += [unit] * len(names)
        self.lower += np.broadcast_to(lower, len(names)).tolist()
        self.upper += np.broadcast_to(upper, len(names)).tolist()
        self.integer += [integer] * len(names)
        return len(self.names) - len(names)

    def setting(self, name: str, unit: str, setting: Setting) -> "Source":
        """A variable if `setting` is a range, and a constant otherwise."""
        if isinstance(setting, tuple | list):
            return Source(self.add(name, unit, *setting), None)
        return Source(None, float(setting))

    def as_arguments(self) -> dict[str, Any]:
        return {
            "lower": self.lower,
            "upper": self.upper,
            "variables": self.names,
            "units": self.units,
            "integer": self.integer,
        }


@record
class Source:
    """Where a setting comes from: the decision vector's entry `index`, or `constant`."""

    index: int | None = static()
    constant: Any

    def __call__(self, x: Any) -> Any:
        return self.constant if self.index is None else x[self.index]


def prefix(system: System, reservoir: Reservoir) -> str:
    """What sets a reservoir's variables apart from the others', if there are others."""
    return f"{reservoir.name}." if len(system.reservoirs) > 1 else ""


def season_labels(count: int) -> list[str]:
    """Names for `count` points spread evenly over the year from 1 January."""
    if 12 % count == 0:
        return list(_MONTHS[:: 12 // count])
    if count == 36:
        return [f"{month} {day}" for month in _MONTHS for day in (1, 11, 21)]
    days = np.datetime64("2000-01-01") + (np.arange(count) * 7 if count == 52 else np.arange(count) * 366 // count)
    return [f"{_MONTHS[day.month - 1]} {day.day}" for day in days.tolist()]


def over_the_year(points: Any, seasons: int) -> Any:
    """Each season's value on the closed line through `points`, which are spread evenly from 1 January."""
    place = np.arange(seasons) * len(points) / seasons
    before = place.astype(int)
    if len(points) == seasons:
        return points
    return points[before] + (points[(before + 1) % len(points)] - points[before]) * jnp.asarray(place - before, float)


def largest_release(system: System, reservoir: Reservoir) -> np.ndarray:
    """The most that a policy has reason to ask of the outlets, each period."""
    days = np.asarray(system.calendar.days)
    limits = [] if reservoir.max_release is None else [reservoir.max_release]
    if reservoir.outlet is not None:
        limits.append(np.max(reservoir.outlet(np.linspace(0, reservoir.capacity, 65))) * days)
    if limits:
        return np.min(np.broadcast_arrays(days, *limits)[1:], axis=0)
    needs = sum(demand.volume for demand in reservoir.demands if demand.intake != "reservoir") + np.zeros_like(days)
    needs += 0 if reservoir.min_flow is None else reservoir.min_flow
    if reservoir.plants and reservoir.plants[0].max_flow is not None:
        return np.maximum(needs, reservoir.plants[0].max_flow * days)
    if reservoir.plants or reservoir.downstream:
        raise InputError(
            f"Reservoir '{reservoir.name}': the policy needs to know the largest release. Give `max_release`."
        )
    return needs
