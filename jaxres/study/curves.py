"""A study file's curves, in the simulator's units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.readers import ReadOptions
from jaxres.readers.units import Unit, find_unit, parse_quantity
from jaxres.reservoir import outlets
from jaxres.reservoir.checks import place
from jaxres.reservoir.curves import Curve, Polynomial, PowerLaw, Table
from jaxres.study import forms
from jaxres.study.amounts import amount, size_of, wrong_kind
from jaxres.study.data_files import Files


def as_storage(values: Any, unit: Unit, level: Curve | None) -> Any:
    """Storages in hm3, from volumes or from levels."""
    if unit.kind not in ("volume", "length") or unit.per:
        raise wrong_kind(unit, "volume", "length")
    if unit.kind == "volume":
        return values * unit.factor
    if not isinstance(level, Table):
        raise InputError("a level stands for a storage only where the reservoir's `level` is a table. Give a volume.")
    levels = values * unit.factor
    if not level.extend and (np.min(levels) < level.y[0] - 1e-9 or np.max(levels) > level.y[-1] + 1e-9):
        span = f"{level.y[0] / unit.factor:g} to {level.y[-1] / unit.factor:g} {unit.name}"
        raise InputError(f"the level is outside the level table, which runs from {span}. Extend the table.")
    return outlets.values_at(level.inverse(), levels) if level.extend else np.interp(levels, level.y, level.x)


def storage(text: str, level: Curve | None) -> float:
    return float(as_storage(*parse_quantity(text), level))


def curve(spec: forms.Curve, files: Files, of: str, kind: str) -> Curve:
    """A curve of a quantity of kind `of`, that gives one of `kind`."""
    if spec.sill is not None:
        raise InputError("only an outlet has a `sill`. Remove it.")
    return _curve(spec, *_columns(spec, files), of, kind, steps=False)


def of_storage(spec: forms.Curve, files: Files, kind: str, level: Curve | None, *, steps: bool = False) -> Curve:
    """A curve of storage, which may be written against level. Its first unit tells which."""
    columns, units = _columns(spec, files)
    first = units and (find_unit(units[0]) if isinstance(units[0], str) else units[0])
    by_level = first is not None and first.kind == "length" and kind != "length"
    written = _curve(spec, columns, units, "length" if by_level else "volume", kind, steps)
    if spec.sill is None:
        return outlets.of_level(written, level) if by_level else written  # type: ignore[arg-type]
    if not steps:
        raise InputError("only an outlet has a `sill`. Remove it.")
    with place("sill"):
        sill = storage(spec.sill, level)
    if by_level:
        return outlets.of_level(written, level, sill=float(outlets.values_at(level, sill)))  # type: ignore[arg-type]
    return outlets.above(_as_table(spec, written), sill)


def outlet(specs: Sequence[forms.Curve], files: Files, level: Curve | None, *, table: bool = False) -> Curve:
    """The flow of one outlet, or of several together, against storage. With `table`, it must be one."""
    parts = []
    for number, spec in enumerate(specs, start=1):
        with place(f"curve {number}" * (len(specs) > 1)):
            part = of_storage(spec, files, "flow", level, steps=True)
            parts.append(_as_table(spec, part) if table or len(specs) > 1 else part)
    return parts[0] if len(parts) == 1 else outlets.summed(parts)  # type: ignore[arg-type]


def _as_table(spec: forms.Curve, written: Curve) -> Table:
    if spec.constant is not None and isinstance(written, Polynomial):
        return Table([0, 1], [written.coefficients[0]] * 2)
    if not isinstance(written, Table):
        raise InputError("a formula of storage cannot have a sill, substeps or other outlets. Give it as a table.")
    return written


def _curve(spec: forms.Curve, columns: Any, units: Any, of: str, kind: str, steps: bool) -> Curve:
    if spec.table is None and spec.file is None and (spec.extend or spec.offset is not None):
        raise InputError("`extend` and `offset` are for a table. Remove them.")
    if spec.constant is not None:
        return Polynomial([amount(spec.constant, kind)])
    x_size, y_size = size_of(units[0], of), size_of(units[1], kind)
    if spec.polynomial is not None:
        return Polynomial([term * y_size / x_size**power for power, term in enumerate(spec.polynomial)])
    if (law := spec.power_law) is not None:
        return PowerLaw(law.factor * y_size / x_size**law.exponent, law.exponent, law.offset * y_size)
    x, y = columns
    upside_down = len(x) > 1 and (np.diff(x) <= 0).all() and x[0] > x[-1]
    x, y = (x[::-1], y[::-1]) if upside_down else (x, y)
    steps = steps and bool((np.diff(x) == 0).any())
    names = [f"'{name}'" if isinstance(name, str) else f"column {name}" for name in spec.columns]
    with place(f"{spec.file}, read as {names[0]} and then {names[1]}" if spec.file else ""):
        Table(x, y, steps=steps)  # checked as written, so that a message quotes the user's own numbers
    offset = 0.0 if spec.offset is None else amount(spec.offset, of)
    return Table(x * x_size + offset, y * y_size, extend=spec.extend, steps=steps)


def _columns(spec: forms.Curve, files: Files) -> tuple[Any, Any]:
    if spec.file is None:
        return np.reshape(spec.table or [], (-1, 2)).T, spec.units
    options = ReadOptions(sheet=spec.sheet, decimal=spec.decimal, encoding=spec.encoding)
    columns, found = files.table(spec.file, spec.columns, options)
    if spec.units is None and None in found:
        raise InputError(f'the headers in {spec.file} give no units. Add them, like units = ["hm3", "m"].')
    return columns, spec.units or found


def turbines(spec: forms.Curve, files: Files) -> np.ndarray:
    """Each unit's least and most flow, from a table of two columns."""
    if spec.table is None and spec.file is None:
        raise InputError('give a row for each unit, like { table = [[5, 20], [5, 20]], units = ["m3/s", "m3/s"] }.')
    for key in sorted(spec.model_fields_set & {"extend", "offset", "sill"}):
        raise InputError(f"`{key}` is for a curve, and this is a list of units. Remove it.")
    columns, units = _columns(spec, files)
    return np.column_stack([column * size_of(unit, "flow") for column, unit in zip(columns, units, strict=True)])
