"""Seasonal curves that cut the lake into zones, each with its own way to operate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import larger
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.reservoir import checks
from jaxres.reservoir.curves import Curve, Table
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.curve_shapes import Points, Range, Trapezoids, checked_slope
from jaxres.reservoir.policies.seasonal import SeasonalRule, all_year
from jaxres.reservoir.policies.variables import (
    Setting,
    Source,
    Variables,
    check_setting,
    gains_by_releasing,
    is_range,
    largest_rate,
    over_the_year,
    prefix,
)
from jaxres.reservoir.policy import Observation, Request
from jaxres.reservoir.system import System
from jaxres.reservoir.ties import rounding

_FLOAT32_STEP = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Zone:
    """How to operate in one zone. A storage exactly on a curve belongs to the zone above it.

    Args:
        supply: the share of each demand to meet. It is a number, a `(lowest, highest)` range to search, or an array
            with a value for each season from January.
        release: the least to release, in hm3 a day, in any of those forms.
        draw_down: also release whatever would end the period above the zone's floor.
        generate: false stops the turbines.
        floor: the curve under the zone, one value for each season from January. By default it is searched.
        points: how many dates, spread evenly over the year, each of the zone's ranges is searched at.

    Examples:
        >>> rationing = Zone(supply=(0.5, 1.0), points=4)
    """

    supply: Setting | ArrayLike = 1.0
    release: Setting | ArrayLike | None = None
    draw_down: bool = False
    generate: bool = True
    floor: Any = None
    points: int = 1

    def __post_init__(self) -> None:
        check_setting("supply", self.supply, 1, seasonal=True)
        check_setting("release", self.release, seasonal=True)
        checks.within("floor", self.floor, -np.inf)
        vars(self).update({name: checks.flag(name, vars(self)[name]) for name in ("draw_down", "generate")})
        if count("points", self.points, 1, 366) > 1 and not (is_range(self.supply) or is_range(self.release)):
            raise InputError("A zone's `points` are the dates at which a range is searched. Give it a range.")


@record
class _ZoneRule:
    supply: Source
    release: Source | None
    floor: Any
    draw_down: bool = static()
    generate: bool = static()


class CurveTables(NamedTuple):
    """By season: the storage at each curve, lowest first, and each zone's supply and release if they vary."""

    curves: list[Array]
    settings: list[tuple[Array | None, Array | None]]


@record
class _ZoneOperator:
    shape: Points | Trapezoids
    zones: tuple[_ZoneRule, ...]
    rests: Any  # a row each for dead storage and capacity: a curve's height there, and the storage
    to_storage: Curve | None
    min_supply: Any
    smooth = False

    def tables(self, x: Array) -> CurveTables:
        def searched(source: Source | None) -> Array | None:
            if source is None or (source.index is None and not np.ndim(source.constant)):
                return None
            values, seasons = source(x), self.shape.seasons
            return all_year(over_the_year(values, seasons) if source.points > 1 else values, seasons)

        found = iter(self.shape(x))
        curves = [
            next(found) if zone.floor is None else all_year(zone.floor, self.shape.seasons) for zone in self.zones[1:]
        ]
        settings = [(searched(zone.supply), searched(zone.release)) for zone in self.zones]
        return CurveTables([self._as_storage(curve) for curve in curves], settings)

    def _as_storage(self, curve: Array) -> Array:
        """A search puts curves on their bounds, where the lake rests too. A float32 bound is only near its value."""
        storage = curve if self.to_storage is None else self.to_storage(curve)
        for height, rest in self.rests:
            storage = jnp.where(abs(curve - height) <= _FLOAT32_STEP * abs(height), rest, storage)
        return storage

    def canonical(self, x: Array) -> Array:
        return self.shape.canonical(x)

    def __call__(self, now: CurveTables, seen: Observation) -> Request:
        storage = seen.storage * (1 + rounding())  # so that a lake that rests on a curve is never under it

        def by_zone(values: list[Any]) -> Any:
            # From the top down, so that where a fixed curve crosses another, the lower zone's caution wins.
            chosen = values[-1]
            for value, ceiling in zip(values[-2::-1], now.curves[::-1], strict=True):
                chosen = jnp.where(storage < ceiling, value, chosen)
            return chosen

        shares, least = [], []
        withdrawn = sum(demand.volume for demand in seen.reservoir.withdrawals)
        available = seen.available - sum(claim.volume for claim in seen.reservoir.draws if claim.controlled is False)
        for k, (zone, (share, rate)) in enumerate(zip(self.zones, now.settings, strict=True)):
            shares.append(zone.supply.constant if share is None else share)
            release = (
                0.0 if zone.release is None else (zone.release.constant if rate is None else rate) * seen.time.days
            )
            if zone.draw_down:
                release = larger(available - now.curves[k - 1] - shares[-1] * withdrawn, release)
            least.append(release)
        # Most zones ask the same of every candidate, so choosing the zone last leaves the least work for each.
        releases = [larger(seen.supplying(share).release, own) for share, own in zip(shares, least, strict=True)]
        request = seen.supplying(by_zone(shares))._replace(release=by_zone(releases))
        if all(zone.generate for zone in self.zones):
            return request
        return request._replace(turbine=by_zone([jnp.inf if zone.generate else 0.0 for zone in self.zones]))


def rule_curves(
    zones: int | Sequence[Zone] = 3,
    *,
    shape: Literal["points", "one-peak", "trapezoid"] = "points",
    points: int = 12,
    by: Literal["storage", "level"] = "storage",
    span: Range | None = None,
    max_slope: float | None = None,
    min_supply: float = 0.0,
) -> SeasonalRule:
    """Rule curves with any number of zones, lowest first.

    Args:
        zones: the zones, or how many. By default the top zone releases a searched rate wherever there are turbines
            or a reservoir downstream, the next meets the demand, and each lower one meets a searched share of it.
        shape: "points" for lines through dates spread over the year, "one-peak" for such lines that rise once and
            fall once a year, or "trapezoid".
        points: how many such dates.
        by: whether curves are storages in hm3 or levels in m.
        span: the range of the searched curves. By default, from dead storage to capacity.
        max_slope: the most that a searched curve may rise or fall in a day, in hm3 or m. A trapezoid takes none.
        min_supply: the least share of each demand that any zone asks for. A searched `supply` starts from it.

    Returns:
        A rule for `seasonal`, or for a `Model` whose reservoirs all follow it.
    """
    checks.choice("shape", shape, ("points", "one-peak", "trapezoid"))
    max_slope, min_supply = checked_slope(max_slope), checks.number("min_supply", min_supply, high=1)
    if shape == "trapezoid" and max_slope is not None:
        raise InputError("A trapezoid takes no `max_slope`. Remove it, or use the shape 'one-peak'.")
    checks.choice("by", by, ("storage", "level"))
    zones = count("zones", zones, 0) if np.isscalar(zones) else checks.all_of("zones", zones, Zone)
    number, points = zones if isinstance(zones, int) else len(zones), count("points", points, 1, 366)
    if number < 2:
        raise InputError("Rule curves need at least two zones.")
    if span is not None and np.shape(checks.within("span", span, -np.inf)) != (2,):
        raise InputError("`span` must be a pair: the lowest and the highest that a curve may be.")
    if not isinstance(zones, int) and (zones[0].floor is not None or zones[0].draw_down):
        raise InputError("Zones are listed lowest first, and the lowest has no `floor` to set or to draw down to.")

    def build(system: System, reservoir: Reservoir, variables: Variables) -> _ZoneOperator:
        name, seasons = prefix(system, reservoir), system.calendar.seasons
        listed = _usual_zones(number, system, reservoir) if isinstance(zones, int) else zones
        supplies = [_floored(zone.supply, min_supply, k) for k, zone in enumerate(listed, start=1)]
        to_storage = _level_to_storage(reservoir) if by == "level" else None
        ends = rests = (reservoir.dead_storage, reservoir.capacity)
        xp = checks.array_module(ends, to_storage)
        if to_storage is not None:
            ends = xp.interp(xp.asarray(ends), to_storage.y, to_storage.x)
        low, high = ends if span is None else span
        for k, zone in enumerate(listed, start=1):
            for key in ("supply", "release", "floor"):
                given = getattr(zone, key)
                if (key == "floor" or not is_range(given)) and np.shape(given) not in ((), (1,), (seasons,)):
                    raise InputError(f"The `{key}` of zone {k} has {len(given)} values, and a year {seasons} seasons.")
        names = [f"{name}curve{k}" for k, zone in enumerate(listed) if k and zone.floor is None]
        unit = "m" if by == "level" else "hm3"
        curves = (
            Trapezoids.added(variables, names, unit, (low, high), seasons)
            if shape == "trapezoid"
            else Points.added(
                variables, names, unit, (low, high), points, seasons, one_peak=shape == "one-peak", max_slope=max_slope
            )
        )
        rules = tuple(
            _ZoneRule(
                variables.setting(f"{name}zone{k}_supply", "", supplies[k - 1], zone.points),
                None
                if zone.release is None
                else variables.setting(f"{name}zone{k}_release", "hm3/day", zone.release, zone.points),
                checks.numbers("floor", zone.floor),
                zone.draw_down,
                zone.generate,
            )
            for k, zone in enumerate(listed, start=1)
        )
        return _ZoneOperator(
            curves, rules, xp.stack([xp.asarray(ends), xp.asarray(rests)], axis=1), to_storage, min_supply
        )

    return SeasonalRule("rule-curves", build)


def _usual_zones(number: int, system: System, reservoir: Reservoir) -> list[Zone]:
    upper = [Zone()]
    if gains_by_releasing(system, reservoir):
        upper.append(Zone(release=(0.0, largest_rate(system, reservoir))))
    return [Zone(supply=(0.0, 1.0))] * (number - len(upper)) + upper


def _floored(supply: Any, least: Any, zone: int) -> Any:
    """A zone's `supply`, with its range cut off at the floor, so that the search spends nothing below it."""
    if checks.is_traced(supply, least):
        return (larger(supply[0], least), supply[1]) if is_range(supply) else supply
    if (lowest := max(supply) if is_range(supply) else np.min(supply)) < least:
        raise InputError(f"Zone {zone} supplies only {lowest:g}, and `min_supply` is {least:g}. Change either.")
    return (max(supply[0], least), supply[1]) if is_range(supply) else supply


def _level_to_storage(reservoir: Reservoir) -> Table:
    if reservoir.level is None:
        raise InputError(f"Reservoir '{reservoir.name}': rule curves by level need a `level` curve.")
    if isinstance(reservoir.level, Table):
        return reservoir.level.inverse()
    storage = np.linspace(0, 1, 513) * reservoir.capacity
    return Table(reservoir.level(storage), storage)
