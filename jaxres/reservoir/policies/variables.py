"""Naming and bounding the entries of a decision vector."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.system import System, junctions_below

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

# A fixed number, or the (lowest, highest) that the search may choose.
Setting = float | tuple[float, float]


class Variables:
    """A decision vector, built up group by group. A group's entries are named `group[row]`."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.units: list[str] = []
        self.lower: list[Any] = []
        self.upper: list[Any] = []
        self.integer: list[bool] = []

    @classmethod
    def joined(cls, parts: Sequence["Variables"]) -> "Variables":
        whole = cls()
        for name, entries in vars(whole).items():
            entries += [entry for part in parts for entry in vars(part)[name]]
        return whole

    def add(self, name: str, unit: str, lower: Any, upper: Any, rows: Sequence[Any] = (), integer: bool = False) -> int:
        """Add one variable, or one for each of `rows`, and return the first one's index."""
        names = [f"{name}[{label}]" for label in rows] or [name]
        xp = checks.array_module(lower, upper)
        if xp is np and np.any(np.asarray(lower) > upper):
            raise InputError(f"The range of '{name}' runs backwards. Give the lower end first.")
        self.names += names
        self.units += [unit] * len(names)
        self.lower += [xp.broadcast_to(xp.asarray(lower, float), len(names))]
        self.upper += [xp.broadcast_to(xp.asarray(upper, float), len(names))]
        self.integer += [integer] * len(names)
        return len(self.names) - len(names)

    def setting(self, name: str, unit: str, setting: Any, points: int = 1) -> "Source":
        """A variable at each of `points` dates if `setting` is a range, and a constant otherwise."""
        if is_range(setting):
            return Source(
                self.add(name, unit, setting[0], setting[1], rows=season_labels(points) if points > 1 else ()),
                None,
                points,
            )
        return Source(None, checks.numbers(name, setting))

    def as_arguments(self) -> dict[str, Any]:
        xp = checks.array_module(self.lower, self.upper)
        return {
            "lower": xp.concatenate([np.zeros(0), *self.lower]),
            "upper": xp.concatenate([np.zeros(0), *self.upper]),
            "variables": self.names,
            "units": self.units,
            "integer": self.integer,
        }


@record
class Source:
    """Where a setting comes from: `points` entries of the decision vector from `index`, or `constant`."""

    index: int | None = static()
    constant: Any
    points: int = static(default=1)

    def __call__(self, x: Any) -> Any:
        if self.index is None:
            return self.constant
        return x[self.index] if self.points == 1 else x[self.index : self.index + self.points]


def is_range(setting: Any) -> bool:
    return isinstance(setting, tuple | list) and len(setting) == 2


def check_setting(name: str, setting: Any, high: float = np.inf, *, seasonal: bool = False) -> None:
    """Refuse what is not a number, a range or, with `seasonal`, a year's values, all from zero to `high`."""
    values = checks.within(name, setting, high=high)
    if np.ndim(values) > 1 or (np.ndim(values) and not is_range(setting) and not seasonal):
        raise InputError(f"`{name}` must be a number, or a range such as (0, 1) to search.")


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


def largest_release(system: System, reservoir: Reservoir) -> Any:
    """The most that a policy has reason to ask of the outlets, each period."""
    days = system.calendar.days
    limits = [] if reservoir.max_release is None else [most_of(reservoir.max_release)]
    if reservoir.outlet is not None:
        # In a program that is being traced, a curve of known numbers must still give known numbers.
        with jax.ensure_compile_time_eval():
            most = reservoir.outlet(np.linspace(0, 1, 65) * reservoir.capacity).max()
        limits.append((most if checks.is_traced(most) else np.asarray(most)) * days)
    xp = checks.array_module(system, limits)
    if limits:
        return functools.reduce(xp.minimum, limits) + 0 * days
    below = [system.reservoirs[k] for k in junctions_below(system, system.names.index(reservoir.name))]
    needs = [demand.volume for demand in reservoir.demands if demand.intake != "reservoir"]
    needs += [claim.volume for node in below for claim in node.claims]
    needs += [node.min_flow for node in (reservoir, *below) if node.min_flow is not None]
    total = sum(map(most_of, needs), 0 * days)
    reaches = [node.reach for node in (reservoir, *below)[:-1] if node.reach is not None]
    delayed = any(reach.delay for reach in reaches)  # a release then serves the needs of other periods
    total = total.max() + 0 * days if delayed else total
    for loss in (most_of(reach.loss) for reach in reaches if reach.loss is not None):
        total = total / xp.clip(1 - (xp.max(loss) if delayed else loss), 0.05, 1)
    if reservoir.plants and reservoir.plants[0].flow_limit is not None:
        return xp.maximum(total, reservoir.plants[0].flow_limit * days)
    if gains_by_releasing(system, reservoir):
        cure = "Give `max_release`" + (", or its plant's `max_flow`" if reservoir.plants else "")
        raise InputError(f"{reservoir.title}: the policy needs to know the largest release. {cure}.")
    return total


def largest_rate(system: System, reservoir: Reservoir) -> Any:
    """`largest_release` as one rate, in hm3 a day."""
    return (largest_release(system, reservoir) / system.calendar.days).max()


def gains_by_releasing(system: System, reservoir: Reservoir) -> bool:
    """Whether a release beyond the demands has a use: in turbines, or in a reservoir downstream."""
    below = [system.reservoirs[k] for k in junctions_below(system, system.names.index(reservoir.name))]
    return any(node.plants for node in (reservoir, *below)) or (reservoir, *below)[-1].downstream is not None


def most_of(series: Any) -> Any:
    """Each period's largest value over the inflow sequences."""
    return series.max(axis=0) if np.ndim(series) == 2 else series
