"""The values in the file of a study's series."""

import dataclasses

import numpy as np

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, Series, read_series
from jaxres.readers.options import as_list
from jaxres.readers.units import Unit, parse_unit
from jaxres.study import forms
from jaxres.study.data_files import Files
from jaxres.study.horizon import Rows

# A signal or a share is held for a time, as a rate is, so its mean over a period is its amount over the days.
PLAIN = Unit("", "volume", 1.0, "day")
_OF_DATES = ("date_order", "century", "water_year", "fill", "duplicates", "first", "last")


def read_file(spec: forms.Series, files: Files, *kinds: str) -> Series | Rows:
    """The record, as the first of `kinds` that it can be. With a `step`, its rows count and any dates do not."""
    assert spec.file is not None
    path = files.path(spec.file)
    options = options_of(spec)
    if spec.step is not None:
        return _rows(spec, files, dataclasses.replace(options, unit=None, column=None), plain=kinds == ("signal",))
    failures = []
    for kind in kinds:
        try:
            record = read_series(path, options, kind=kind)  # type: ignore[arg-type]
            return (
                dataclasses.replace(record, unit=_plain(record.unit.name), kind="volume")
                if kind == "signal"
                else record
            )
        except InputError as error:
            failures.append(error)
    raise failures[0]


def options_of(spec: forms.Series) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(spec, field.name) for field in dataclasses.fields(ReadOptions)})


def _plain(name: str | None) -> Unit:
    return dataclasses.replace(PLAIN, name=name or "")


def _rows(spec: forms.Series, files: Files, options: ReadOptions, plain: bool) -> Rows:
    assert spec.step is not None
    for key in sorted(spec.model_fields_set.intersection(_OF_DATES)):
        raise InputError(f"`{key}` is for a file with dates, and `step` counts rows instead. Remove either.")
    if (spec.across is None) == (spec.column is None):
        raise InputError("a file with a `step` needs its `column`, or `across` for several values in a row. Give one.")
    columns = as_list(spec.column) if spec.across is None else list(range(spec.across[0], spec.across[1] + 1))
    if not columns:
        raise InputError("`across` is the numbers of the first and the last column. Give the lower first.")
    values, found = files.table(str(spec.file), columns, options, rows_count=True)
    units = found if spec.unit is None or plain else [parse_unit(spec.unit)] * len(found)
    if plain:
        units = [_plain(spec.unit or (found[0] and found[0].name) or "")] * len(found)
    if None in units or len({(unit.kind, unit.per) for unit in units}) > 1:
        raise InputError(f'the headers in {spec.file} give no single kind of unit. Add one, like unit = "m3/s".')
    table = np.column_stack(
        [column * (unit.factor / units[0].factor) for column, unit in zip(values, units, strict=True)]
    )
    return Rows(table.sum(axis=1) if spec.across is None else table.ravel(), units[0], spec.step, str(spec.file))
