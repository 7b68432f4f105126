"""A study file's policy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxres import reservoir as water
from jaxres.errors import InputError
from jaxres.reservoir.policies.seasonal import SeasonalRule
from jaxres.reservoir.policies.variables import Setting
from jaxres.study import schema
from jaxres.study.amounts import amount, as_storage, size_of, yearly
from jaxres.study.document import place
from jaxres.study.period_values import SeriesReader

_KEYS = {
    "schedule": (),
    "standard": (),
    "firm-yield": ("water", "energy", "active_storage"),
    "hedging": ("points",),
    "rule-curves": ("zones", "zone", "shape", "points", "by", "span"),
    "rbf": ("units", "max_release"),
    "network": ("units", "max_release"),
}
_SEASONAL = ("standard", "hedging", "rule-curves")


def build_policy(
    study: schema.StudyFile, system: water.System, inflow: np.ndarray, reader: SeriesReader
) -> water.Policy:
    spec = study.policy or schema.Policy(kind="standard")
    if spec.kind in _SEASONAL:
        rules = {}
        for given, reservoir in zip(study.reservoir, system.reservoirs, strict=True):
            with place(f"reservoir '{given.name}': policy" if given.policy else "policy"):
                if rule := _seasonal_rule(given.policy or spec, reservoir, reader):
                    rules[given.name] = rule
        with place("policy"):
            return water.seasonal(system, rules) if rules else water.standard()
    with place("policy"):
        _check_keys(spec)
        if any(given.policy for given in study.reservoir):
            raise InputError(f"'{spec.kind}' runs the whole system, so no reservoir can have a policy of its own.")
        if spec.kind == "schedule":
            return water.schedule(system)
        if spec.kind == "firm-yield":
            return water.firm_yield(
                system,
                water=_setting("water", spec.water, yearly, "volume"),
                energy=_setting("energy", spec.energy, yearly, "energy"),
                active_storage=_setting("active_storage", spec.active_storage, amount, "volume"),
            )
        options: dict[str, Any] = {"units": spec.units} if spec.units else {}
        options["max_release"] = spec.max_release and amount(spec.max_release, "flow")
        return (water.radial_basis if spec.kind == "rbf" else water.neural_network)(system, inflow, **options)


def _check_keys(spec: schema.Policy) -> None:
    for key in sorted(spec.model_fields_set - {"kind", *_KEYS[spec.kind]}):
        raise InputError(f"`{key}` does not apply to the kind '{spec.kind}'. Remove it.")


def _setting(name: str, given: Sequence[Any] | None, convert: Callable[[Any, str], float], kind: str) -> Setting | None:
    if given is None:
        return None
    with place(name):
        values = [convert(value, kind) for value in given]
    return values[0] if len(values) == 1 else (values[0], values[1])


def _seasonal_rule(spec: schema.Policy, reservoir: water.Reservoir, reader: SeriesReader) -> SeasonalRule | None:
    _check_keys(spec)
    if spec.kind not in _SEASONAL:
        raise InputError(f"a reservoir's own policy is one of: {', '.join(_SEASONAL)}.")
    if spec.kind != "rule-curves":
        return water.hedging(points=spec.points) if spec.kind == "hedging" else None
    if spec.zones and spec.zone:
        raise InputError("`zones` and [[policy.zone]] cannot go together. Give the number or the list.")
    zones = []
    for number, zone in enumerate(spec.zone, start=1):
        with place(f"zone {number}"):
            floor = None
            if zone.floor is not None:
                values, unit = reader.states(zone.floor)
                floor = (
                    values * size_of(unit, "length")
                    if spec.by == "level"
                    else as_storage(values, unit, reservoir.level)
                )
            supply = zone.supply[0] if len(zone.supply) == 1 else (zone.supply[0], zone.supply[1])
            release = _setting("release", zone.release, amount, "flow")
            zones.append(water.Zone(supply, release, zone.draw_down, zone.generate, floor))
    span: Any = _setting("span", spec.span, amount, "length" if spec.by == "level" else "volume")
    return water.rule_curves(zones or spec.zones or 3, shape=spec.shape, points=spec.points, by=spec.by, span=span)
