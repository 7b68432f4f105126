"""Single quantities and curves of a study file, in the simulator's units."""

from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import DAYS_PER_YEAR
from jaxres.readers import ReadOptions, read_table
from jaxres.readers.units import Unit, parse_quantity, parse_unit
from jaxres.reservoir.curves import Curve, Polynomial, PowerLaw, Table
from jaxres.study import schema
from jaxres.study.data_files import Files

DAYS_IN = {"day": 1.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
_EXAMPLES = {
    "volume": "hm3 or TAF",
    "flow": "m3/s or cfs",
    "length": "m or ft",
    "area": "km2 or acres",
    "power": "MW",
    "energy": "GWh",
    "productivity": "kW/cms or kWh/m3",
}


def wrong_kind(unit: Unit, *wanted: str) -> InputError:
    found = "flow" if unit.kind == "volume" and unit.per else f"{unit.kind} per time" if unit.per else unit.kind
    needed = " or ".join(f"{kind} ({_EXAMPLES[kind]})" for kind in wanted)
    return InputError(f"'{unit.name}' is a unit of {found}. Use one of {needed}.")


def size_of(unit: Unit | str, kind: str) -> float:
    """One of `unit` in hm3, m, km2, MW or GWh; for a "flow" in hm3 a day; for "productivity" in GWh for each hm3."""
    if kind == "productivity":
        return _productivity(unit if isinstance(unit, str) else unit.name)
    unit = parse_unit(unit) if isinstance(unit, str) else unit
    if kind == "flow" and unit.kind == "volume" and unit.per:
        return unit.factor / DAYS_IN[unit.per]
    if unit.kind != kind or unit.per:
        raise wrong_kind(unit, kind)
    return unit.factor


def _productivity(text: str) -> float:
    output, _, water = text.partition("/")
    if not water:
        raise InputError(
            f"'{text}' is not power per flow or energy per volume. Use a unit like {_EXAMPLES['productivity']}."
        )
    unit, water = parse_unit(output), water.strip("() ")
    if unit.kind == "power":
        return size_of(unit, "power") * 0.024 / size_of(water, "flow")
    return size_of(unit, "energy") / size_of(water, "volume")


def amount(text: str, kind: str) -> float:
    value, unit = parse_quantity(text)
    return value * size_of(unit, kind)


def yearly(text: str, kind: str) -> float:
    """An amount a year, written as a rate or as the year's total."""
    value, unit = parse_quantity(text)
    if unit.kind != kind:
        raise wrong_kind(unit, kind)
    return value * unit.factor * DAYS_PER_YEAR / DAYS_IN[unit.per or "year"]


def as_storage(values: Any, unit: Unit, level: Curve | None) -> Any:
    """Storages in hm3, from volumes or from levels."""
    if unit.kind not in ("volume", "length") or unit.per:
        raise wrong_kind(unit, "volume", "length")
    if unit.kind == "volume":
        return values * unit.factor
    if not isinstance(level, Table):
        raise InputError("a level stands for a storage only where the reservoir's `level` is a table. Give a volume.")
    levels = values * unit.factor
    if np.min(levels) < level.y[0] - 1e-9 or np.max(levels) > level.y[-1] + 1e-9:
        span = f"{level.y[0] / unit.factor:g} to {level.y[-1] / unit.factor:g} {unit.name}"
        raise InputError(f"the level is outside the level table, which runs from {span}. Extend the table.")
    return np.interp(levels, level.y, level.x)


def curve(spec: schema.Curve, files: Files, of: str, kind: str, *, rising: bool = False) -> Curve:
    """A curve of a quantity of kind `of`, that gives one of `kind`."""
    if spec.constant is not None:
        return Polynomial([amount(spec.constant, kind)])
    columns, units = _columns(spec, files)
    x_size, y_size = size_of(units[0], of), size_of(units[1], kind)
    if spec.polynomial is not None:
        return Polynomial([term * y_size / x_size**power for power, term in enumerate(spec.polynomial)])
    if (law := spec.power_law) is not None:
        return PowerLaw(law.factor * y_size / x_size**law.exponent, law.exponent, law.offset * y_size)
    x, y = columns
    upside_down = len(x) > 1 and (np.diff(x) < 0).all()
    step = -1 if upside_down else 1
    Table(x[::step], y[::step])  # checked as written, so that a message quotes the user's own numbers
    if rising and (falls := np.flatnonzero(np.diff(y) * step < 0)).size:
        k = falls[0]
        raise InputError(
            f"it must rise with storage, but row {k + 2} has {y[k + 1]:g} after {y[k]:g}. Correct the row."
        )
    return Table(x[::step] * x_size, y[::step] * y_size)


def _columns(spec: schema.Curve, files: Files) -> tuple[Any, Any]:
    if spec.file is None:
        return np.reshape(spec.table or [], (-1, 2)).T, spec.units
    options = ReadOptions(sheet=spec.sheet, decimal=spec.decimal, encoding=spec.encoding)
    columns, found = zip(*read_table(files.path(spec.file), spec.columns, options), strict=True)
    if spec.units is None and None in found:
        raise InputError(f'the headers in {spec.file} give no units. Add them, like units = ["hm3", "m"].')
    return columns, spec.units or found
