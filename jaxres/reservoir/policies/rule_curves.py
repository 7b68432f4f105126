"""Seasonal curves that cut the lake into zones, each with its own way to operate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir.curves import Curve, Table
from jaxres.reservoir.policies.curve_shapes import Points, Range, Trapezoids
from jaxres.reservoir.policies.seasonal import SeasonalRule, all_year
from jaxres.reservoir.policies.variables import Setting, Source, Variables, largest_release, prefix
from jaxres.reservoir.policy import Observation, Request
from jaxres.reservoir.system import Reservoir, System


@dataclass(frozen=True)
class Zone:
    """How to operate in one zone. A storage exactly on a curve belongs to the zone above it.

    Attributes:
        supply: the share of each demand to meet, or a range to search.
        release: the least to release, in hm3 a day, or a range to search.
        draw_down: also release whatever would end the period above the zone's floor.
        generate: false stops the turbines.
        floor: the curve under the zone, one value for each season from January. By default it is searched.
    """

    supply: Setting = 1.0
    release: Setting | None = None
    draw_down: bool = False
    generate: bool = True
    floor: Any = None


@record
class _ZoneRule:
    supply: Source
    release: Source | None
    floor: Any
    draw_down: bool = static()
    generate: bool = static()


class CurveTables(NamedTuple):
    """By season: the storage at each curve, lowest first, and each zone's searched supply and release."""

    curves: list[Array]
    settings: list[tuple[Array | None, Array | None]]


@record
class _ZoneOperator:
    shape: Points | Trapezoids
    zones: tuple[_ZoneRule, ...]
    to_storage: Curve | None
    smooth = False

    def tables(self, x: Array) -> CurveTables:
        def searched(source: Source | None) -> Array | None:
            return None if source is None or source.index is None else all_year(source(x), self.shape.seasons)

        found = iter(self.shape(x))
        curves = [
            next(found) if zone.floor is None else all_year(zone.floor, self.shape.seasons) for zone in self.zones[1:]
        ]
        curves = curves if self.to_storage is None else [self.to_storage(curve) for curve in curves]
        return CurveTables(curves, [(searched(zone.supply), searched(zone.release)) for zone in self.zones])

    def canonical(self, x: Array) -> Array:
        return self.shape.canonical(x)

    def __call__(self, now: CurveTables, seen: Observation) -> Request:
        def by_zone(values: list[Any]) -> Any:
            # From the top down, so that where a fixed curve crosses another, the lower zone's caution wins.
            chosen = values[-1]
            for value, ceiling in zip(values[-2::-1], now.curves[::-1], strict=True):
                chosen = jnp.where(seen.storage < ceiling, value, chosen)
            return chosen

        shares, least = [], []
        withdrawn = sum(demand.volume for demand in seen.reservoir.withdrawals)
        for k, (zone, (share, rate)) in enumerate(zip(self.zones, now.settings, strict=True)):
            shares.append(zone.supply.constant if share is None else share)
            release = (
                0.0 if zone.release is None else (zone.release.constant if rate is None else rate) * seen.time.days
            )
            if zone.draw_down:
                release = larger(seen.available - now.curves[k - 1] - shares[-1] * withdrawn, release)
            least.append(release)
        request = seen.supplying(by_zone(shares))
        request = request._replace(release=larger(request.release, by_zone(least)))
        if all(zone.generate for zone in self.zones):
            return request
        return request._replace(turbine=by_zone([jnp.inf if zone.generate else 0.0 for zone in self.zones]))


def rule_curves(
    zones: int | Sequence[Zone] = 3,
    *,
    shape: Literal["points", "trapezoid"] = "points",
    points: int = 12,
    by: Literal["storage", "level"] = "storage",
    span: Range | None = None,
) -> SeasonalRule:
    """Rule curves with any number of zones, lowest first.

    Args:
        zones: the zones, or how many. By default the top zone releases a searched rate wherever there are turbines
            or a reservoir downstream, the next meets the demand, and each lower one meets a searched share of it.
        shape: lines through `points` dates spread over the year, or trapezoids.
        by: whether curves are storages in hm3 or levels in m.
        span: the range of the searched curves. By default, from dead storage to capacity.
    """
    count = zones if isinstance(zones, int) else len(zones)
    if count < 2 or not 1 <= points <= 366:
        raise InputError("Rule curves need at least two zones, and from 1 to 366 points.")
    if not isinstance(zones, int) and (zones[0].floor is not None or zones[0].draw_down):
        raise InputError("Zones are listed lowest first, and the lowest has no `floor` to set or to draw down to.")

    def build(system: System, reservoir: Reservoir, variables: Variables) -> _ZoneOperator:
        name, seasons = prefix(system, reservoir), system.calendar.seasons
        listed = _usual_zones(count, system, reservoir) if isinstance(zones, int) else zones
        to_storage = _level_to_storage(reservoir) if by == "level" else None
        ends = (reservoir.dead_storage, reservoir.capacity)
        low, high = span or (ends if to_storage is None else np.interp(ends, to_storage.y, to_storage.x))
        names = [f"{name}curve{k}" for k, zone in enumerate(listed) if k and zone.floor is None]
        unit = "m" if by == "level" else "hm3"
        curves = (
            Trapezoids.added(variables, names, unit, (low, high), seasons)
            if shape == "trapezoid"
            else Points.added(variables, names, unit, (low, high), points, seasons)
        )
        rules = tuple(
            _ZoneRule(
                variables.setting(f"{name}zone{k}_supply", "", zone.supply),
                None if zone.release is None else variables.setting(f"{name}zone{k}_release", "hm3/day", zone.release),
                None if zone.floor is None else np.asarray(zone.floor, float),
                zone.draw_down,
                zone.generate,
            )
            for k, zone in enumerate(listed, start=1)
        )
        return _ZoneOperator(curves, rules, to_storage)

    return SeasonalRule("rule-curves", build)


def _usual_zones(count: int, system: System, reservoir: Reservoir) -> list[Zone]:
    upper = [Zone()]
    if reservoir.plants or reservoir.downstream:
        largest = float((largest_release(system, reservoir) / system.calendar.days).max())
        upper.append(Zone(release=(0.0, largest)))
    return [Zone(supply=(0.0, 1.0))] * (count - len(upper)) + upper


def _level_to_storage(reservoir: Reservoir) -> Table:
    if reservoir.level is None:
        raise InputError(f"Reservoir '{reservoir.name}': rule curves by level need a `level` curve.")
    if isinstance(reservoir.level, Table):
        return reservoir.level.inverse()
    storage = np.linspace(0, reservoir.capacity, 513)
    return Table(reservoir.level(storage), storage)
