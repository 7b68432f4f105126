"""Tables with named rows and columns, after a person or a spreadsheet has saved them."""

import dataclasses
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxres.errors import InputError
from jaxres.readers.numbers import is_number, parse_numbers
from jaxres.readers.options import ReadOptions
from jaxres.readers.table import Cell, Row, Table, quoted, text_of, words
from jaxres.readers.text import decode, read_bytes, split_text
from jaxres.readers.workbooks import SIGNATURES, read_sheet


@dataclass(frozen=True)
class Sheet:
    """A header and the rows under it, all of one width. `table` words the errors."""

    table: Table
    header: list[str]
    rows: list[Row]
    options: ReadOptions

    def numbers(self, places: Sequence[tuple[int, int]]) -> np.ndarray:
        """The numbers at these places, each an index into `rows` and one into `header`."""
        cells = [self.rows[row][1][column] for row, column in places]
        lines = [self.rows[row][0] for row, _ in places]
        try:
            values = parse_numbers(self.table, cells, lines, dataclasses.replace(self.options, missing="none"))
        except InputError:  # its advice for a mistyped number is to call it a gap, which these tables cannot have
            for cell, line in zip(cells, lines, strict=True):
                if cell != "" and not is_number(cell):
                    raise self.table.error(f"{quoted(cell)} is not a number. Correct it.", line) from None
            raise
        for bad in np.flatnonzero(np.isnan(values)).tolist():
            found = "is empty" if cells[bad] == "" else f"holds {quoted(cells[bad])}"
            raise self.table.error(f"column {quoted(self.header[places[bad][1]])} {found}. Write a number.", lines[bad])
        return values


def read_rows(path: str | os.PathLike[str], options: ReadOptions) -> tuple[Table, list[Row]]:
    """The rows of a text file or a workbook that are not empty, and the `Table` that words their errors."""
    table, content = Table(str(path)), read_bytes(Path(path))
    if content.startswith(SIGNATURES):
        every_row = read_sheet(table, content, options)
    else:
        every_row = split_text(table, decode(table, content, options), options)
    return table, [(line, cells) for line, cells in every_row if any(cell != "" for cell in cells)]


def is_remark(cells: Sequence[Cell]) -> bool:
    """Whether a row is a comment or a footnote: a sentence by itself."""
    used = [cell for cell in cells if cell != ""]
    return len(used) == 1 and bool(re.match(r"#|(\S+\s+){2}\S", text_of(used[0])))


def read_cells(
    path: str | os.PathLike[str], is_header: Callable[[list[str]], bool], options: ReadOptions
) -> Sheet | None:
    """The table under the first row that `is_header`, if any, without comments or empty rows and columns."""
    table, filled = read_rows(path, options)
    top = next((k for k, (_, cells) in enumerate(filled) if is_header([_text(cell) for cell in cells])), None)
    if top is None:
        return None
    names = [_text(cell) for cell in filled[top][1]]
    remarks = {k for k, name in enumerate(names) if re.fullmatch(r"(remark|note|comment)s?", words(name))}
    kept = [k for k, name in enumerate(names) if name and k not in remarks]
    rows = []
    for line, cells in filled[top + 1 :]:
        used = [k for k, cell in enumerate(cells) if cell != "" and k not in remarks]
        if not used or is_remark([cells[k] for k in used]):
            continue
        for stray in set(used) - set(kept):
            raise table.error(f"{quoted(cells[stray])} is in a column without a name. Name it, or delete it.", line)
        rows.append((line, [cells[k] if k < len(cells) else "" for k in kept]))
    return Sheet(table, [names[k] for k in kept], rows, options)


def row_name(label: str) -> str | int:
    """A label as it is written. A spreadsheet would turn a bare 'Jan 11' into a date, and not always into that one."""
    if label.isdecimal():
        return int(label)
    return f"on {label}" if re.fullmatch(r"[A-Z][a-z]{2} \d\d?", label) else label


def row_key(cell: Cell) -> tuple[str, ...]:
    """What all spellings of a label share, such as 'on Jan 1', '01-Jan' and 'JANUARY 1'."""
    if re.fullmatch(r"\d[\d,. ]*", text := _text(cell)):
        return (re.sub(r"\D", "", re.sub(r"[.,]00?$", "", text)).lstrip("0"),)
    return tuple(
        sorted(word.lstrip("0") if word.isdecimal() else _short(word) for word in words(text).split() if word != "on")
    )


def name_key(name: str) -> str:
    """A column's name without the differences of case and spacing."""
    return "".join(name.casefold().replace("_", " ").split())


def without_unit(heading: str) -> str:
    """A column's name without the unit in brackets after it."""
    return re.sub(r"\s*\([^()]*\)\s*$", "", heading)


def plain(values: np.ndarray) -> list:
    """Numbers with the fewest digits that read back the same in their own precision."""
    values = np.asarray(values)
    return (values.astype(str).astype(float) if values.dtype == np.float32 else values).tolist()


def _short(word: str) -> str:
    months = "january february march april june july august september october november december"
    return word[:3] if word in months.split() else word


def _text(cell: Cell) -> str:
    return text_of(cell).removeprefix("'")
