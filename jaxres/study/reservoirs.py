"""A study file's reservoirs and their inflows."""

from typing import Any

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.readers.units import parse_quantity
from jaxres.reservoir.curves import Curve, Table
from jaxres.reservoir.system import Demand, Plant, Reservoir
from jaxres.study import schema
from jaxres.study.amounts import amount, as_storage, curve
from jaxres.study.document import place
from jaxres.study.period_values import SeriesReader, read_file, repeats_yearly

_CURVES = {"level": "length", "area": "area", "outlet": "flow"}
_SERIES = {"max_release": "volume", "min_flow": "volume", "energy_demand": "energy"}


def build_reservoir(spec: schema.Reservoir, reader: SeriesReader) -> Reservoir:
    fields: dict[str, Any] = {}
    with place(f"reservoir '{spec.name}'"):
        for name, kind in _CURVES.items():
            if (given := getattr(spec, name)) is not None:
                with place(name):
                    fields[name] = curve(given, reader.files, "volume", kind, rising=name != "outlet")
        for name in ("capacity", "dead_storage", "initial_storage"):
            if (given := getattr(spec, name)) is not None:
                with place(name):
                    fields[name] = float(as_storage(*parse_quantity(given), fields.get("level")))
        for name in ("level", "area"):
            with place(name):
                _check_reach(fields.get(name), fields["dead_storage"], fields["capacity"])
        for name, kind in _SERIES.items():
            if (given := getattr(spec, name)) is not None:
                with place(name):
                    fields[name] = reader.amounts(given, kind)[0]
        if spec.ceiling is not None:
            with place("ceiling"):
                fields["ceiling"] = _ceiling(spec.ceiling, reader, fields.get("level"))
        if spec.evaporation is not None:
            with place("evaporation"):
                values, kind = reader.amounts(spec.evaporation, "length", "volume")
                fields["evaporation_depth" if kind == "length" else "evaporation_volume"] = values
        demands = [_demand(demand, reader) for demand in spec.demand]
        plants = [_plant(plant, number, reader) for number, plant in enumerate(spec.plant, start=1)]
        if len({demand.name for demand in demands}) < len(demands):
            raise InputError("two demands have the same name. Rename one.")
    return Reservoir(
        spec.name,
        demands=demands,
        plants=plants,
        release_surplus=spec.release_surplus,
        downstream=spec.downstream,
        **fields,
    )


def build_inflows(specs: list[schema.Reservoir], reader: SeriesReader) -> np.ndarray:
    """Local inflows as `(periods, reservoirs)`."""
    own = {spec.name: spec.inflow for spec in specs if spec.inflow and not spec.inflow.like}
    columns = {}
    for name, series in own.items():
        with place(f"reservoir '{name}': inflow"):
            columns[name] = reader.amounts(series, "volume")[0]
    for spec in specs:
        if spec.inflow and (like := spec.inflow.like):
            if like not in own:
                raise InputError(
                    f"reservoir '{spec.name}': inflow: '{like}' has no inflow of its own. {suggest(like, own)}"
                )
            columns[spec.name] = columns[like] * spec.inflow.scale
    return np.column_stack([columns.get(spec.name, np.zeros(reader.horizon.count)) for spec in specs])


def labelled_series(spec: schema.Reservoir) -> dict[str, schema.Series]:
    """Every series of a reservoir, by a name for messages."""
    found = {name: value for name, value in vars(spec).items() if isinstance(value, schema.Series)}
    for demand in spec.demand:
        found[f"demand '{demand.name}'"] = demand.amount
        found |= {f"flow set against demand '{demand.name}'": demand.less} if demand.less else {}
    return found


def _check_reach(curve: Curve | None, dead_storage: float, capacity: float) -> None:
    """A table is level beyond its ends, which would hide a slip of units."""
    margin = 0.01 * capacity
    if isinstance(curve, Table) and (curve.x[0] > dead_storage + margin or curve.x[-1] < capacity - margin):
        raise InputError(
            f"the table covers {curve.x[0]:g} to {curve.x[-1]:g} hm3, and the reservoir works from {dead_storage:g} to "
            f"{capacity:g} hm3. Extend the table, or check its units and that storage is its first column."
        )


def _ceiling(spec: schema.Series, reader: SeriesReader, level: Curve | None) -> np.ndarray:
    horizon = reader.horizon
    if repeats_yearly(spec):
        return as_storage(*reader.states(spec), level)[horizon.calendar.season]
    if spec.values is not None and len(spec.values) >= horizon.count:
        return as_storage(
            np.array(spec.values[: horizon.count]) * spec.scale, parse_quantity(f"1 {spec.unit}")[1], level
        )
    if spec.file is None:
        raise InputError(f"it needs a value for each of the {horizon.count:,} periods, or a yearly pattern.")
    record = read_file(spec, reader.files, "storage", "level")
    rows = np.arange(horizon.count) if record.edges is None else np.searchsorted(record.edges, horizon.edges[1:]) - 1
    if rows[0] < 0 or rows[-1] >= len(record):
        raise InputError(f"{spec.file} does not cover the study's periods. For one year's values, add `year_from`.")
    return as_storage(record.values[rows] * spec.scale, record.unit, level)


def _demand(spec: schema.Demand, reader: SeriesReader) -> Demand:
    with place(f"demand '{spec.name}'"):
        volume = reader.amounts(spec.amount, "volume")[0]
        if spec.less is not None:
            volume = np.maximum(volume - reader.amounts(spec.less, "volume")[0], 0)
        return Demand(spec.name, volume, spec.intake)


def _plant(spec: schema.Plant, number: int, reader: SeriesReader) -> Plant:
    fields: dict[str, Any] = {}
    with place(f"plant {number}"):
        for name, kind in (
            ("capacity", "power"),
            ("max_flow", "flow"),
            ("min_head", "length"),
            ("fixed_head", "length"),
        ):
            if (given := getattr(spec, name)) is not None:
                with place(name):
                    fields[name] = amount(given, kind)
                    if fields[name] <= 0:
                        raise InputError("it must be above zero.")
        if spec.tailwater is not None:
            with place("tailwater"):
                constant = spec.tailwater.constant
                fields["tailwater"] = (
                    amount(constant, "length") if constant else curve(spec.tailwater, reader.files, "flow", "length")
                )
        if spec.productivity is not None:
            with place("productivity"):
                fields["productivity"] = curve(spec.productivity, reader.files, "length", "productivity")
        if not fields.keys() & {"tailwater", "fixed_head", "productivity"}:
            raise InputError("its head is unknown. Give `tailwater`, `fixed_head` or `productivity`.")
    return Plant(efficiency=spec.efficiency, plant_factor=spec.plant_factor, head_at=spec.head_at, **fields)
