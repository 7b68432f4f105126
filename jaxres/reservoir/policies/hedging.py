"""Ration early and a little, to avoid running dry."""

from typing import Any, Literal, NamedTuple

from jax import Array

from jaxres.backend.numerics import clamp, larger
from jaxres.backend.pytree import record
from jaxres.limits import count
from jaxres.reservoir import checks
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.curve_shapes import Points, Range, checked_slope
from jaxres.reservoir.policies.seasonal import SeasonalRule
from jaxres.reservoir.policies.variables import Variables, gains_by_releasing, largest_rate, prefix
from jaxres.reservoir.policy import Observation, Request
from jaxres.reservoir.system import System


class _Season(NamedTuple):
    trigger: Array
    least_supply: Array
    full_release: Array | None = None


@record
class _Hedger:
    settings: tuple[Points, ...]
    min_supply: Any
    smooth = True

    def tables(self, x: Array) -> _Season:
        return _Season(*(setting(x)[0] for setting in self.settings))

    def canonical(self, x: Array) -> Array:
        for setting in self.settings:
            x = setting.canonical(x)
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


def hedging(
    *,
    points: int = 12,
    shape: Literal["points", "one-peak"] = "points",
    max_slope: float | None = None,
    min_supply: float = 0.0,
) -> SeasonalRule:
    """Supply falls in a straight line from the full demand at a `trigger` storage to `least_supply` at dead storage.

    Where there are turbines or a reservoir downstream, the release also rises in a straight line above the trigger,
    to `full_release` at capacity.

    Args:
        points: how many dates, spread evenly over the year, each of the three is set at.
        shape: with "one-peak", each of the three rises once and falls once a year.
        max_slope: the most that the trigger may rise or fall in a day, in hm3.
        min_supply: the lowest that `least_supply` may be.

    Returns:
        A rule for `seasonal`, or for a `Model` whose reservoirs all follow it.
    """
    points = count("points", points, 1, 366)
    checks.choice("shape", shape, ("points", "one-peak"))
    max_slope, min_supply = checked_slope(max_slope), checks.number("min_supply", min_supply, high=1)

    def build(system: System, reservoir: Reservoir, variables: Variables) -> _Hedger:
        def added(name: str, unit: str, span: Range, slope: Any = None) -> Points:
            names, seasons = [prefix(system, reservoir) + name], system.calendar.seasons
            return Points.added(
                variables, names, unit, span, points, seasons, one_peak=shape == "one-peak", max_slope=slope
            )

        settings = [
            added("trigger", "hm3", (reservoir.dead_storage, reservoir.capacity), max_slope),
            added("least_supply", "", (min_supply, 1)),
        ]
        if gains_by_releasing(system, reservoir):
            settings.append(added("full_release", "hm3/day", (0, largest_rate(system, reservoir))))
        return _Hedger(tuple(settings), min_supply)

    return SeasonalRule("hedging", build)
