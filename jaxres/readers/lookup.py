"""Reading tables that relate one quantity to another: level, area and outlet capacity against storage."""

from collections.abc import Sequence

import numpy as np

from jaxres.readers.columns import Column, named_column
from jaxres.readers.names import split_unit
from jaxres.readers.numbers import is_number, parse_numbers
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.sources import Source, load_table
from jaxres.readers.table import notices_in, quoted
from jaxres.readers.units import Unit


class TableColumns(list[tuple[np.ndarray, Unit | None]]):
    """A list with a pair for each column that was asked for: its values, with shape `[rows]`, and its unit or None.

    Attributes:
        notices: what the user of a run must be told, such as rows of totals or text that were skipped.
    """

    notices: tuple[str, ...] = ()


def read_table(source: Source, columns: Sequence[str | int], options: ReadOptions = DEFAULTS) -> TableColumns:
    """Read columns of numbers as they are written and in the source's order, whatever its other columns hold.

    Rows that are empty in all of these columns are skipped. No row is sorted, merged or filled, and no unit converted.

    Args:
        source: a file, a pandas object or an array, as for `read_series`.
        columns: each column's name, with or without its unit, or its number from 1.
        options: of these, only `sheet`, `decimal`, `encoding` and `missing` apply.

    Returns:
        A list with a pair for each of `columns`: its float64 values, with shape `[rows]`, and the unit in its header
        or None. The list's `notices` name any rows of totals or text that were skipped.

    Raises:
        InputError: if a column is not found, or one of its cells is empty or not a number.

    Examples:
        >>> [(levels, unit)] = read_table([[100.0, 0.0], [120.0, 85.0]], [1])
        >>> levels.tolist(), unit
        ([100.0, 120.0], None)
    """
    return read_columns(source, columns, options)


def read_columns(
    source: Source, columns: Sequence[str | int], options: ReadOptions, *, rows_count: bool = False
) -> TableColumns:
    """`read_table`. With `rows_count` each row lasts a step, so to skip one would move the later ones forward."""
    table = load_table(source, options)
    every = [Column(table.name_of(i), i) for i in range(len(table.headers))]
    chosen = [named_column(table, every, name) for name in columns]
    kept = [i for i in range(len(table.rows)) if any(table.columns[column.index][i] != "" for column in chosen)]
    if not kept:
        raise table.error("has no values in the columns asked for. Check their names.")
    kept = list(range(kept[-1] + 1)) if rows_count else kept
    cure = "With `step` every row counts, so write its value" if rows_count else "Write its value, or delete the row"
    rows, result = [table.rows[i] for i in kept], TableColumns()
    for column in chosen:
        cells = [table.columns[column.index][i] for i in kept]
        values = parse_numbers(table, cells, rows, options)
        if np.isnan(values).any():
            bad = int(np.isnan(values).argmax())
            found = "is empty" if cells[bad] == "" else f"holds {quoted(cells[bad])}"
            found += (
                ""
                if cells[bad] == ""
                else ", which marks a gap"
                if is_number(cells[bad])
                else ", which is not a number"
            )
            raise table.error(f"column {quoted(column.name)} {found}. {cure}.", rows[bad])
        result.append((values, split_unit(column.name)[1]))
    result.notices = notices_in(table.notes)
    return result
