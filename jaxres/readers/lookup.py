"""Reading tables that relate one quantity to another: level, area and outlet capacity against storage."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxres.readers.columns import Column, named_column, split_unit
from jaxres.readers.numbers import parse_numbers
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.sources import load_table
from jaxres.readers.table import quoted
from jaxres.readers.units import Unit


def read_table(
    source: Any, columns: Sequence[str | int], options: ReadOptions = DEFAULTS
) -> list[tuple[np.ndarray, Unit | None]]:
    """The values of each of `columns`, as written and in the file's order, with the unit in its header if any.

    Columns go by name, with or without the unit, or by number from 1. Rows that are empty in all of them are skipped.
    """
    table = load_table(source, options)
    every = [Column(name or f"column {i + 1}", i) for i, name in enumerate(table.headers)]
    chosen = [named_column(table, every, name) for name in columns]
    kept = [i for i in range(len(table.rows)) if any(table.columns[column.index][i] != "" for column in chosen)]
    if not kept:
        raise table.error("has no values in the columns asked for. Check their names.")
    rows, result = [table.rows[i] for i in kept], []
    for column in chosen:
        cells = [table.columns[column.index][i] for i in kept]
        values = parse_numbers(table, cells, rows, options)
        if np.isnan(values).any():
            bad = int(np.isnan(values).argmax())
            found = "is empty" if cells[bad] == "" else f"holds {quoted(cells[bad])}"
            raise table.error(f"column {quoted(column.name)} {found}. Write a number, or delete the row.", rows[bad])
        result.append((values, split_unit(column.name)[1]))
    return result
