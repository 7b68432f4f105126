"""One table from any source: a file, a pandas object or an array."""

import os
import re
import sys
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from jaxres.readers.agencies import name_wsc_parameters, read_json, read_rdb
from jaxres.readers.layout import lay_out
from jaxres.readers.options import ReadOptions
from jaxres.readers.swat import read_swat
from jaxres.readers.table import Cell, Table
from jaxres.readers.text import check_length, decode, read_bytes, split_text
from jaxres.readers.workbooks import SIGNATURES, read_sheet, to_cell

# pandas objects are array-like too.
Source: TypeAlias = str | os.PathLike[str] | ArrayLike


def load_table(source: Source, options: ReadOptions) -> Table:
    """The columns of `source`, not yet read as dates or numbers."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source).expanduser(), options)
    pandas = sys.modules.get("pandas")  # whoever holds a pandas object has imported it
    if pandas and isinstance(source, pandas.Series | pandas.DataFrame):
        return _from_pandas(source, pandas)
    return _from_array(source)


def _from_file(path: Path, options: ReadOptions) -> Table:
    table = Table(str(path), label=Path(path.name.removesuffix(".gz")).stem)
    content = read_bytes(path)
    if content.startswith(SIGNATURES):
        rows = read_sheet(table, content, options)
    else:
        text = decode(table, content, options)
        if re.match(r'\s*(\[\s*)?\{\s*"', text):
            read_json(table, text)
            return table
        rows = split_text(table, text, options)
    if not (read_rdb(table, rows) or read_swat(table, rows)):
        lay_out(table, rows)
        name_wsc_parameters(table)
    return table


def _check_rows(table: Table, count: int) -> None:
    if not count:
        raise table.error("is empty. Give at least one value.")
    check_length(table, count)
    table.rows = list(range(1, count + 1))


def _counts_rows(index: Any) -> bool:
    """Whether an index is of whole numbers without a name, and those are neither years nor dates such as 20240131."""
    if index.name or index.dtype.kind not in "iu":
        return False
    # What is left of a longer frame's row numbers may lie anywhere, but is still a range.
    is_range = type(index).__name__ == "RangeIndex"
    are_years = index.min() >= 1800 and index.max() <= 2200 and not (is_range and index.max() > date.today().year)
    return not (are_years or (not is_range and index.min() >= 180_000))


def _from_pandas(source: Any, pandas: Any) -> Table:
    table = Table(f"the {type(source).__name__}")
    _check_rows(table, len(source))
    frame = source.to_frame(source.name or "value") if source.ndim == 1 else source
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    kept = [level for level in levels if len(levels) > 1 or not _counts_rows(level)]
    for name, values in [*((level.name or "", level) for level in kept), *frame.items()]:
        if isinstance(values.dtype, pandas.PeriodDtype):
            values = pandas.PeriodIndex(values).to_timestamp()
        gaps = np.asarray(values.isna())
        cells: list[Cell] = ["" if gap else to_cell(v) for v, gap in zip(values.tolist(), gaps, strict=True)]
        table.headers.append(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))
        table.columns.append(cells)
    return table


def _from_array(source: Any) -> Table:
    table = Table("the array")
    values: np.ndarray
    try:
        values = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        values = np.array(0.0)
    if values.ndim not in (1, 2):
        raise table.error("is not a list or table of numbers. Give a path, a pandas object, or a row a period.")
    _check_rows(table, len(values))
    table.columns = [[v if v == v else "NaN" for v in column] for column in values.reshape(len(values), -1).T.tolist()]
    table.headers = ["value"] if len(table.columns) == 1 else [f"value {i + 1}" for i in range(len(table.columns))]
    return table
