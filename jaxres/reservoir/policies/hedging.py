"""Ration early and a little, to avoid running dry."""

from typing import Any, NamedTuple

from jax import Array

from jaxres.backend.numerics import clamp, larger
from jaxres.backend.pytree import record, static
from jaxres.limits import count
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.seasonal import SeasonalRule
from jaxres.reservoir.policies.variables import (
    Variables,
    gains_by_releasing,
    largest_rate,
    over_the_year,
    prefix,
    season_labels,
)
from jaxres.reservoir.policy import Observation, Request
from jaxres.reservoir.system import System


class _Season(NamedTuple):
    trigger: Array
    least_supply: Array
    full_release: Array | None = None


@record
class _Hedger:
    first: int = static()
    points: int = static()
    groups: int = static()
    seasons: int = static()
    smooth = True

    def tables(self, x: Array) -> _Season:
        values = x[self.first : self.first + self.groups * self.points].reshape(self.groups, self.points)
        return _Season(*(over_the_year(values[k], self.seasons) for k in range(self.groups)))

    def canonical(self, x: Array) -> Array:
        return x

    def __call__(self, now: _Season, seen: Observation) -> Request:
        def along(low: Any, high: Any) -> Array:
            return clamp((seen.storage - low) / larger(high - low, 1e-4 * seen.reservoir.capacity + 1e-12), 0, 1)

        request = seen.supplying(
            now.least_supply + (1 - now.least_supply) * along(seen.reservoir.dead_storage, now.trigger)
        )
        if now.full_release is None:
            return request
        extra = larger(now.full_release * seen.time.days - request.release, 0)
        return request._replace(release=request.release + extra * along(now.trigger, seen.reservoir.capacity))


def hedging(*, points: int = 12) -> SeasonalRule:
    """Supply falls in a straight line from the full demand at a `trigger` storage to `least_supply` at dead storage.

    Where there are turbines or a reservoir downstream, the release also rises in a straight line above the trigger,
    to `full_release` at capacity.

    Args:
        points: how many dates, spread evenly over the year, each of the three is set at.

    Returns:
        A rule for `seasonal`, or for a `Model` whose reservoirs all follow it.
    """
    points = count("points", points, 1, 366)

    def build(system: System, reservoir: Reservoir, variables: Variables) -> _Hedger:
        name, dates = prefix(system, reservoir), season_labels(points)
        first = variables.add(f"{name}trigger", "hm3", reservoir.dead_storage, reservoir.capacity, dates)
        variables.add(f"{name}least_supply", "", 0, 1, dates)
        releases_more = gains_by_releasing(system, reservoir)
        if releases_more:
            variables.add(f"{name}full_release", "hm3/day", 0, largest_rate(system, reservoir), dates)
        return _Hedger(first, points, 2 + releases_more, system.calendar.seasons)

    return SeasonalRule("hedging", build)
