"""A study file's policy."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxres import reservoir as water
from jaxres.errors import InputError
from jaxres.reservoir.checks import place
from jaxres.reservoir.policies.seasonal import SeasonalRule
from jaxres.reservoir.policies.variables import Setting
from jaxres.study import schema
from jaxres.study.amounts import amount, daily, periods_in, size_of, yearly
from jaxres.study.curves import as_storage, storage
from jaxres.study.period_values import SeriesReader

_RAMPS = ("max_release_rise", "max_release_fall")
_LIMITS = ("min_supply", *_RAMPS)
_KEYS = {
    "schedule": (),
    "standard": _RAMPS,
    "firm-yield": ("water", "energy", "active_storage"),
    "hedging": ("points", "shape", "max_slope", "hold", *_LIMITS),
    "rule-curves": ("zones", "zone", "shape", "points", "by", "span", "max_slope", "hold", *_LIMITS),
    "rbf": ("units", "max_release", "input", "output", "hold", "form", "normalise", "constants", *_LIMITS),
    "network": ("units", "max_release", "input", "output", "hold", *_LIMITS),
}
_SEASONAL = ("standard", "hedging", "rule-curves")


def build_policy(
    study: schema.StudyFile, system: water.System, inflow: np.ndarray, reader: SeriesReader
) -> water.Policy:
    spec = study.policy or schema.Policy(kind="standard")
    if spec.kind in _SEASONAL:
        rules = {}
        ramps: dict[str, Any] = {key: {} for key in _RAMPS}
        for given, reservoir in zip(study.reservoir, system.reservoirs, strict=False):
            with place(f"reservoir '{given.name}': policy" if given.policy else "policy"):
                if given.policy and "hold" in given.policy.model_fields_set:
                    raise InputError("`hold` is for the whole system. Move it to [policy].")
                if rule := _seasonal_rule(given.policy or spec, reservoir, reader):
                    rules[given.name] = rule
                for key, limit in _ramps(given.policy or spec).items():
                    ramps[key][given.name] = limit
        with place("policy"):
            policy = water.seasonal(system, rules) if rules else water.standard()
            return water.limited(system, dataclasses.replace(policy, hold=_hold(spec, reader)), **ramps)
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
        options |= {"hold": _hold(spec, reader), "inputs": _each("input", spec.input, _input, system)}
        options["outputs"] = _each("output", spec.output, _output, system)
        if spec.kind == "rbf":
            options |= {"form": spec.form, "normalise": spec.normalise, "constants": spec.constants}
        policy = (water.radial_basis if spec.kind == "rbf" else water.neural_network)(system, inflow, **options)
        return water.limited(system, policy, min_supply=spec.min_supply, **_ramps(spec))


def _ramps(spec: schema.Policy) -> dict[str, float]:
    ramps = {}
    for key in _RAMPS:
        if (given := getattr(spec, key)) is not None:
            with place(key):
                ramps[key] = amount(given, "flow")
    return ramps


def _hold(spec: schema.Policy, reader: SeriesReader) -> int:
    with place("hold"):
        periods = periods_in(spec.hold, reader.horizon.time.step) if isinstance(spec.hold, str) else spec.hold
        if periods < 1 or periods % 1:
            raise InputError(f"'{spec.hold}' is {periods:g} periods. Give a whole number of them.")
    return int(periods)


def _each(name: str, specs: Sequence[Any], build: Callable[[Any, water.System], Any], system: water.System) -> Any:
    built = []
    for number, spec in enumerate(specs, start=1):
        with place(f"{name} {number}"):
            built.append(build(spec, system))
    return built or None


def _input(spec: schema.Input, system: water.System) -> water.Input:
    named = [node for node in system.reservoirs if spec.reservoir in (None, node.name) and not node.is_junction]
    kind = {"storage": "volume", "level": "length", "inflow": "flow"}.get(spec.of)

    def end(given: str | float) -> float:
        if given != 0 and isinstance(given, str) != bool(kind):
            raise InputError(
                f"span: {given} " + ("has no unit. Write it in quotes with one." if kind else "must be a plain number.")
            )
        if not isinstance(given, str):
            return given
        return (
            storage(given, named[0].level if len(named) == 1 else None)
            if kind == "volume"
            else amount(given, str(kind))
        )

    span = None if spec.span is None else (end(spec.span[0]), end(spec.span[1]))
    first = None if spec.first is None else amount(spec.first, "flow")
    return water.Input(spec.of, reservoir=spec.reservoir, signal=spec.signal, span=span, first=first, name=spec.name)  # type: ignore[arg-type]


def _output(spec: schema.Output, system: water.System) -> water.Output:
    scale = None if spec.scale is None else amount(spec.scale, "flow")
    return water.Output(spec.of, reservoir=spec.reservoir, scale=scale, name=spec.name)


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
    if spec.kind == "standard":
        return None
    with place("max_slope"):
        slope = None if spec.max_slope is None else daily(spec.max_slope, "length" if spec.by == "level" else "volume")
    options: dict[str, Any] = {"shape": spec.shape, "points": spec.points, "max_slope": slope}
    options["min_supply"] = spec.min_supply or 0.0
    if spec.kind == "hedging":
        return water.hedging(**options)
    if spec.zones and spec.zone:
        raise InputError("`zones` and [[policy.zone]] cannot go together. Give the number or the list.")
    zones = []
    for number, zone in enumerate(spec.zone, start=1):
        with place(f"zone {number}"):
            zones.append(_zone(zone, spec.by == "level", reservoir, reader))
    span: Any = _setting("span", spec.span, amount, "length" if spec.by == "level" else "volume")
    options |= {"by": spec.by, "span": span}
    return water.rule_curves(zones or spec.zones or 3, **options)


def _zone(spec: schema.Zone, by_level: bool, reservoir: water.Reservoir, reader: SeriesReader) -> water.Zone:
    floor = None
    if spec.floor is not None:
        values, unit = reader.seasons(spec.floor, "storage", "level")
        floor = values * size_of(unit, "length") if by_level else as_storage(values, unit, reservoir.level)
    supply: Any = spec.supply[0] if len(spec.supply) == 1 else (spec.supply[0], spec.supply[1])
    release: Any = _setting("release", spec.release, amount, "flow")
    if spec.seasonal_supply is not None:
        with place("supply"):
            supply = reader.seasons(spec.seasonal_supply, "signal")[0]
    if spec.seasonal_release is not None:
        with place("release"):
            values, unit = reader.seasons(spec.seasonal_release, "volume")
            release = values * size_of(unit, "flow")
    return water.Zone(supply, release, spec.draw_down, spec.generate, floor, spec.points)
