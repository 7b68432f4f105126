"""The form that every source is brought to: named columns of cells that remember their rows."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from jaxres.errors import InputError

# Workbooks and arrays know which cells are numbers. Their dates are written out as ISO text.
Cell = str | float
Row = tuple[int, list[Cell]]


class Notice(str):
    """A note that the user of a run must see: a value was filled, changed or interpreted, or a row was left out."""


def notices_in(notes: Iterable[str]) -> tuple[str, ...]:
    """The notes that are notices, as plain text."""
    return tuple(str(note) for note in notes if isinstance(note, Notice))


@dataclass
class Table:
    """Columns of equal length.

    Attributes:
        source: the file, for messages.
        rows: each entry's row in the file, counted from 1.
        titles: the text above the header.
        footnotes: the text among and below the rows.
        label: the names of the file and sheet, which may say what a table without a header holds.
        separator: what parts the cells of a text file, which hints at its decimal mark.
        dates_end_periods: whether the file says that a date is the end of its period, as HEC-DSS's PER-AVER does.
        notes: how the source has been understood so far.
    """

    source: str
    headers: list[str] = field(default_factory=list)
    columns: list[list[Cell]] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    label: str = ""
    separator: str = ""
    dates_end_periods: bool = False
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error that names the source and the row."""
        return InputError(f"{self.source}{'' if row is None else f', row {row}'}: {message}")

    def note(self, message: str) -> None:
        """Record a step of the reading, once."""
        if message not in self.notes:
            self.notes.append(message)

    def notice(self, message: str) -> None:
        """Record a step of the reading that the user of a run must see."""
        self.note(Notice(message))

    def is_named(self, column: int) -> bool:
        """Whether a column has a header. The columns of an array are only numbered."""
        return not re.fullmatch(r"(value \d+)?", self.headers[column])

    def name_of(self, column: int) -> str:
        """A column's header, or its number if it has none."""
        return self.headers[column] or f"column {column + 1}"

    def find(self, pattern: str) -> int | None:
        """The first column whose name, in `words`, is all of `pattern`."""
        return next((i for i, name in enumerate(self.headers) if re.fullmatch(pattern, words(name))), None)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> str:
    """`text` in lower case without accents or punctuation, so that names compare as people would compare them."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def text_of(cell: Cell) -> str:
    """A cell as it would be shown."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and free of characters that would drive a terminal."""
    text = "".join(c if c.isprintable() else " " for c in text_of(cell)[:81])
    return f"'{text[:77]}...'" if len(text) > 80 else f"'{text}'"


def listed(items: Iterable[object], most: int = 12) -> str:
    """The first few of `items`, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample(items: list, count: int = 200) -> list:
    """About `count` of `items`, evenly spread."""
    return items[:: max(1, len(items) // count) | 1]
