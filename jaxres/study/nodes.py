"""A study file's reservoirs and junctions, and their inflows."""

from typing import Any

import numpy as np

from jaxres import reservoir as water
from jaxres.errors import InputError, suggest
from jaxres.reservoir.checks import place
from jaxres.reservoir.curves import Curve
from jaxres.study import curves, forms, schema
from jaxres.study.amounts import amount, periods_in
from jaxres.study.period_values import SeriesReader

_SERIES = {"max_release": "volume", "min_flow": "volume", "energy_demand": "energy"}


def title(spec: schema.Node) -> str:
    return f"{'reservoir' if isinstance(spec, schema.Reservoir) else 'junction'} '{spec.name}'"


def build_nodes(specs: list[schema.Node], reader: SeriesReader) -> list[water.Reservoir]:
    levels: dict[str, Curve | None] = {}
    for spec in specs:
        with place(f"{title(spec)}: level"):
            given = getattr(spec, "level", None)
            levels[spec.name] = None if given is None else curves.of_storage(given, reader.files, "length", None)
    return [_node(spec, levels, reader) for spec in specs]


def build_inflows(
    specs: list[schema.Node], reader: SeriesReader, members: dict[str, np.ndarray] | None = None
) -> np.ndarray:
    """Local inflows as `(periods, nodes)`. With `members` in place of some nodes' own, those are the first axis."""
    columns = dict(members or {})
    for spec in specs:
        if spec.inflow and not spec.inflow.like and spec.name not in columns:
            with place(f"{title(spec)}: inflow"):
                columns[spec.name] = reader.amounts(spec.inflow, "volume")[0]
    own = list(columns)
    for spec in specs:
        if spec.inflow and (like := spec.inflow.like) and spec.name not in own:
            if like not in own:
                raise InputError(f"{title(spec)}: inflow: '{like}' has no inflow of its own. {suggest(like, own)}")
            columns[spec.name] = columns[like] * spec.inflow.scale
    nothing = np.zeros(reader.horizon.count)
    return np.stack(np.broadcast_arrays(*(columns.get(spec.name, nothing) for spec in specs)), axis=-1)


def _node(spec: schema.Node, levels: dict[str, Curve | None], reader: SeriesReader) -> water.Reservoir:
    level = levels[spec.name]
    fields: dict[str, Any] = {"downstream": spec.downstream}
    with place(title(spec)):
        for name, kind in _SERIES.items():
            if (given := getattr(spec, name, None)) is not None:
                with place(name):
                    fields[name] = reader.amounts(given, kind)[0]
        fields["reach"] = _reach(spec.reach, reader)
        fields["demands"] = [_demand(demand, level, reader) for demand in spec.demand]
        fields["transfers"] = [_transfer(transfer, level, levels, reader) for transfer in spec.transfer]
        fields["plants"] = [_plant(plant, number, reader) for number, plant in enumerate(spec.plant, start=1)]
        if isinstance(spec, schema.Reservoir):
            fields |= _lake(spec, level, reader)
    return (water.Reservoir if isinstance(spec, schema.Reservoir) else water.Junction)(spec.name, **fields)


def _lake(spec: schema.Reservoir, level: Curve | None, reader: SeriesReader) -> dict[str, Any]:
    fields = {name: getattr(spec, name) for name in ("release_surplus", "surcharge", "seepage_to", "substeps")}
    fields["level"], files = level, reader.files
    readers: dict[str, Any] = {
        **dict.fromkeys(("capacity", "dead_storage", "initial_storage"), lambda given: curves.storage(given, level)),
        **dict.fromkeys(
            ("outlet", "min_outlet"), lambda given: curves.outlet(given, files, level, table=bool(spec.substeps))
        ),
        "area": lambda given: curves.of_storage(given, files, "area", level),
        "ceiling": lambda given: curves.as_storage(*reader.states(given), level),
        "seepage": lambda given: reader.amounts(given, "volume")[0],
        "seepage_curve": lambda given: curves.of_storage(given, files, "flow", level, steps=True),
    }
    if spec.seepage is not None and spec.seepage_curve is not None:
        raise InputError("`seepage` and `seepage_curve` cannot go together. Give one.")
    for name, read in readers.items():
        if (given := getattr(spec, name)) is not None:
            with place(name):
                fields[name.removesuffix("_curve")] = read(given)
    if spec.evaporation is not None:
        with place("evaporation"):
            values, kind = reader.amounts(spec.evaporation, "length", "volume")
            fields["evaporation_depth" if kind == "length" else "evaporation_volume"] = values
    return fields


def _shares(name: str, spec: forms.Series | None, reader: SeriesReader) -> np.ndarray | None:
    if spec is None:
        return None
    with place(name):
        values, unit = reader.means(spec)
        if unit not in ("", "%"):
            raise InputError(f"it is a share, and has no unit such as '{unit}'. Write it like 0.05 or \"5%\".")
        return values / 100 if unit else values


def _reach(spec: schema.Reach | None, reader: SeriesReader) -> water.Reach | None:
    if spec is None:
        return None
    with place("reach"):
        with place("travel_time"):
            delay = 0.0 if spec.travel_time is None else periods_in(spec.travel_time, reader.horizon.time.step)
        if spec.initial_flow is not None and not delay:
            raise InputError("`initial_flow` is the water that is on its way at the start. It needs a `travel_time`.")
        with place("initial_flow"):
            initial = 0.0 if spec.initial_flow is None else amount(spec.initial_flow, "flow")
        loss = _shares("loss", spec.loss, reader)
        return water.Reach(delay=delay, loss=loss, initial=initial * reader.horizon.calendar.days[0])


def _storage(name: str, text: str | None, level: Curve | None) -> float | None:
    with place(name):
        # An intake below the bottom of the lake is no limit.
        return None if text is None else max(curves.storage(text, level), 0.0)


def _demand(spec: schema.Demand, level: Curve | None, reader: SeriesReader) -> water.Demand:
    with place(f"demand '{spec.name}'"):
        volume = reader.amounts(spec.amount, "volume")[0]
        if spec.less is not None:
            volume = np.maximum(volume - reader.amounts(spec.less, "volume")[0], 0)
        more: dict[str, Any] = {
            "intake_storage": _storage("intake_level", spec.intake_level, level),
            "returns": _shares("returns", spec.returns, reader),
            "reach": _reach(spec.reach, reader),
        }
    return water.Demand(spec.name, volume, spec.intake, controlled=spec.controlled, returns_to=spec.returns_to, **more)


def _transfer(
    spec: schema.Transfer, level: Curve | None, levels: dict[str, Curve | None], reader: SeriesReader
) -> water.Transfer:
    with place(f"transfer '{spec.name}'"):
        if spec.to not in levels:
            raise InputError(f"there is no reservoir or junction '{spec.to}'. {suggest(spec.to, levels)}")
        volume = reader.amounts(spec.amount, "volume")[0]
        more: dict[str, Any] = {
            "intake_storage": _storage("intake_level", spec.intake_level, level),
            "fill_to": _storage("fill_to", spec.fill_to, levels[spec.to]),
            "reach": _reach(spec.reach, reader),
        }
        if spec.outlet is not None:
            with place("outlet"):
                more["outlet"] = curves.outlet(spec.outlet, reader.files, level)
        if spec.pump is not None:
            with place("pump"):
                head = None if spec.pump.head is None else amount(spec.pump.head, "length")
            more["pump"] = water.Pump(head=head, efficiency=spec.pump.efficiency)
    return water.Transfer(spec.name, spec.to, volume, controlled=spec.controlled, **more)


def _plant(spec: schema.Plant, number: int, reader: SeriesReader) -> water.Plant:
    files = reader.files
    readers: dict[str, Any] = {
        "capacity": lambda given: amount(given, "power"),
        "max_flow": lambda given: amount(given, "flow"),
        **dict.fromkeys(("min_head", "fixed_head"), lambda given: amount(given, "length")),
        "tailwater": lambda given: (
            amount(given.constant, "length")
            if given.constant and not (given.sill or given.offset or given.extend)
            else curves.curve(given, files, "flow", "length")
        ),
        "productivity": lambda given: curves.curve(given, files, "length", "productivity"),
        "turbines": lambda given: curves.turbines(given, files),
    }
    fields: dict[str, Any] = {}
    with place(f"plant {number}"):
        for name, read in readers.items():
            if (given := getattr(spec, name)) is not None:
                with place(name):
                    fields[name] = read(given)
        return water.Plant(efficiency=spec.efficiency, plant_factor=spec.plant_factor, head_at=spec.head_at, **fields)
