"""CSV files whose numbers read back exactly, and whose text stays text in a spreadsheet."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.files import atomic

if TYPE_CHECKING:
    import pandas

__all__ = ["atomic", "frame_table", "read_csv", "read_numbers", "write_csv", "write_rows"]

# A spreadsheet takes these for the start of a formula. An apostrophe in front keeps them text, and so needs one too.
_FORMULA = re.compile(r"\s*[=+\-@]|['\t\r]")


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file whose numbers read back exactly, and whose text a spreadsheet does not take for a formula.

    Args:
        path: The file. One that exists is replaced only once the new one is whole.
        header: The names of the columns.
        rows: The cells of each row, with `None` for an empty one. For columns, pass `zip(*columns)`.
    """
    with atomic(path) as file:
        write_rows(file, header, rows)


def write_rows(file: IO[str], header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """`write_csv` to an open file, such as standard output."""
    file.write(",".join(map(_cell, header)) + "\n")
    for row in rows:
        file.write(",".join([repr(value) if type(value) is float else _cell(value) for value in row]) + "\n")


def frame_table(frame: "pandas.DataFrame") -> tuple[list[str], Iterable[Iterable[Any]]]:
    """A frame's header and rows for `write_csv`, with its index if that has names."""
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    return list(frame.columns), frame.itertuples(index=False)


def read_csv(path: str | os.PathLike[str]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a file that `write_csv` wrote, with text as it was given."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            header, *rows = ([cell.removeprefix("'") for cell in row] for row in csv.reader(file) if row)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: this is empty, or not a CSV file in UTF-8.") from error
    return header, rows


def read_numbers(path: str | os.PathLike[str]) -> tuple[list[str], np.ndarray]:
    """The header and the float64 values of a table that holds only numbers."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            header = [cell.removeprefix("'") for cell in next(reader)]
            rows = [np.array(row, float).reshape(len(header)) for row in reader if row]
    except (ValueError, csv.Error, StopIteration) as error:
        raise InputError(f"{path}, line {max(reader.line_num, 1)}: expected a number in each column.") from error
    return header, np.array(rows).reshape(len(rows), len(header))


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        # Every digit of the float64 that equals it, so that it is exact in whichever precision it is read.
        return repr(float(value))
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text
