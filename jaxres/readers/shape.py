"""What the rows of data in a sheet look like, so that they can be told from all other rows."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from jaxres.readers.dates import looks_like_date
from jaxres.readers.numbers import is_marker, is_number
from jaxres.readers.table import Cell, Row, sample, text_of


def at(cells: list[Cell], column: int) -> Cell:
    """A row's cell, which is empty beyond the row's end."""
    return cells[column] if column < len(cells) else ""


def filled(cells: list[Cell]) -> int:
    """How many cells are not empty."""
    return len(cells) - cells.count("")


def type_of(cell: Cell) -> str:
    """'blank', 'number', 'date', 'marker' or 'text'."""
    if cell == "":
        return "blank"
    if is_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "marker" if is_marker(cell) else "text"


def is_month_numbers(cells: list[Cell]) -> bool:
    """Whether a row's numbers are 1 to 12 or 1 to 31, as in a header of months or days."""
    numbers = sorted(text_of(cell).lstrip("0") for cell in cells if is_number(cell))
    return any(numbers == sorted(map(str, range(1, last + 1))) for last in (12, 31))


def is_full_date(cell: Cell) -> bool:
    """Whether a cell names a day of a year."""
    return looks_like_date(cell) and len(re.findall(r"\d+|[^\W\d]+", text_of(cell))) > 2


def is_year_or_compact_date(cell: Cell) -> bool:
    """Whether a number is written like 2024, 202401 or 20240131."""
    return bool(re.fullmatch(r"(1[89]|20)\d\d(\d\d){0,2}", text_of(cell)))


@dataclass(frozen=True)
class Shape:
    """The columns that nearly every row of data fills.

    Attributes:
        keys: what each of those columns holds: 'date' or 'number'.
        lead: the first of them with dates, or else the first.
    """

    keys: dict[int, str]
    lead: int

    @property
    def is_dated(self) -> bool:
        """Whether the leading column holds dates."""
        return self.keys[self.lead] == "date"

    def leads(self, cells: list[Cell]) -> bool:
        """Whether a row has what data has in the leading column."""
        return (looks_like_date if self.is_dated else is_number)(at(cells, self.lead))

    def beside(self, cells: list[Cell]) -> list[Cell]:
        """A row's cells in the other key columns."""
        return [at(cells, column) for column in self.keys if column != self.lead]

    def fits(self, cells: list[Cell]) -> bool:
        """Whether a row has what data has in every key column."""
        return all(type_of(at(cells, column)) == kind for column, kind in self.keys.items())

    def is_header(self, cells: list[Cell]) -> bool:
        """Whether a row has text wherever data has numbers or dates."""
        return filled(cells) > 1 and all(type_of(at(cells, column)) == "text" for column in self.keys)


def find_shape(rows: list[Row]) -> Shape | None:
    """The shape of most rows that hold numbers, or None if no row holds a number or a date."""
    typed = [(cells, [type_of(cell) for cell in cells]) for _, cells in sample(rows)]
    data = [row for row in typed if "number" in row[1]] or [row for row in typed if "date" in row[1]]
    # A station's details, such as 'Latitude, 51.8', may outnumber a short record. Each has a label of its own.
    labels = [tuple(takewhile(lambda cell: type_of(cell) == "text", cells)) for cells, _ in data]
    repeats = Counter(labels)
    unlabelled = [row for row, label in zip(data, labels, strict=True) if not label or repeats[label] > 2]
    data = unlabelled if len(unlabelled) > max(1, len(data) - 40) else data
    counts = Counter((i, kind) for _, types in data for i, kind in enumerate(types) if kind in ("number", "date"))
    most = max(counts.values(), default=0)
    least = 2 if most == 3 else 0.7 * most  # one of three rows may be a detail
    keys = {column: kind for (column, kind), count in sorted(counts.items()) if count >= least}
    return Shape(keys, next((i for i, kind in keys.items() if kind == "date"), min(keys))) if keys else None
