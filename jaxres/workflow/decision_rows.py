"""Finding a table of decisions among the rows of a file: its header, if it has one, and its solutions."""

import re
from collections.abc import Sequence

import numpy as np

from jaxres.problem import Labels
from jaxres.readers.numbers import is_marker, is_number
from jaxres.readers.table import Cell, Row, Table, quoted, text_of, words
from jaxres.report.sheets import is_remark, name_key, without_unit

_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average")
_ROWS_FOR_THE_HEADER = 60


def header_and_body(table: Table, rows: list[Row], labels: Labels) -> tuple[list[str] | None, list[Row]]:
    """The columns' names, if they have any, and the rows of solutions, without the titles and notes around them."""
    header, top = _header(table, rows, labels)
    body: list[Row] = []
    for line, cells in rows[top:]:
        if is_remark(cells) or (header and _header_cells(cells, table) == header):
            continue
        if not body and not any(map(is_number, cells)):
            table.notice(f"row {line} holds no number, and is left out. If it gives units, they are not converted.")
        elif isinstance(cells[0], str) and not cells[0][:1].isdigit() and _SUMMARY.fullmatch(words(cells[0])):
            table.notice(f"row {line}, {quoted(cells[0])}, is left out as a summary.")
        else:
            body.append((line, cells))
    if not body:
        raise table.error("holds no rows of numbers. Give a table with one row for each solution.")
    # R gives its column of row names no heading.
    if header and table.separator == " " and filled_length(body[0][1]) == len(header) + 1:
        header = ["", *header]
    return header, body


def _header(table: Table, rows: list[Row], labels: Labels) -> tuple[list[str] | None, int]:
    """The columns' names, if they have any, and the place of the row at which the solutions begin."""
    first = [cells for _, cells in rows[:_ROWS_FOR_THE_HEADER]]
    names, known = [_header_cells(cells, table) for cells in first], set(map(name_key, labels.variables))
    hits = [sum(bool({name_key(name), name_key(without_unit(name))} & known) for name in row) for row in names]
    if any(hits):
        place = int(np.argmax(hits))
        return names[place], place + 1

    numbers = [sum(map(is_number, cells)) for cells in first]
    if not any(numbers):
        return None, len(rows)
    width = filled_length(first[int(np.argmax(numbers))])
    # A full row with any number in it is a solution, even a damaged one, and never a header.
    is_full = [len(cells) >= width and filled_length(cells) > 1 for cells in first]
    top = next(k for k, count in enumerate(numbers) if 2 * count > max(numbers) or (count and is_full[k]))
    if _counts_columns(first[top], rows[top + 1 :]):
        table.notice(f"row {rows[top][0]} is taken for the numbers of the columns, not for a solution.")
        return None if is_number(first[top][0]) else names[top], top + 1
    for place in reversed(range(top)):
        # Only a column of row names may lack a heading, and a comment is a header only if it fits exactly.
        filled, is_comment = sum(map(bool, names[place])), text_of(first[place][0]).startswith("#")
        if filled == width or (not is_comment and filled >= max(width - 1, 2)):
            if not all(map(is_marker, first[place])):
                return names[place], place + 1
            return None, place
    return None, top


def _header_cells(cells: list[Cell], table: Table) -> list[str]:
    """A row as names. NumPy writes its header as a comment."""
    if len(cells) == 1 and text_of(cells[0]).startswith("#"):
        return [name.strip() for name in text_of(cells[0])[1:].split(table.separator.strip(" ") or None)]
    return [text_of(cell).removeprefix("'") for cell in cells]


def _counts_columns(first: list[Cell], rest: list[Row]) -> bool:
    """Whether a row is 0, 1, 2, ..., as pandas heads columns without names, above rows that are not whole numbers."""
    texts = [text_of(cell) for cell in first[not is_number(first[0]) :] if cell != ""]
    counts = len(texts) > 1 and any(texts == [str(k + start) for k in range(len(texts))] for start in (0, 1))
    return counts and any(re.search(r"\d[.,]\d", text_of(cell)) for _, cells in rest[:9] for cell in cells)


def filled_length(cells: Sequence[Cell]) -> int:
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1] != ""), 0)
