"""Times of day that stand in a column of their own, known by what the column holds."""

import re

import numpy as np

from jaxres.readers.date_parts import plain, share
from jaxres.readers.dates import seconds_of
from jaxres.readers.names import CLOCK, SERIES_KEY, is_named, names_values
from jaxres.readers.numbers import is_number
from jaxres.readers.steps import DAY_SECONDS, ONE_SECOND
from jaxres.readers.table import Cell, Table, quoted, text_of

# A spreadsheet keeps a time as a moment of its day zero, and so 24:00 as the start of the day after.
DAY_ZERO = re.compile(r"(?:1899-12-3[01]|1900-01-01)(?:[T ]|$)")
_WRITTEN = re.compile(
    r"(\d\d?)(?::|h(?=\d\d|$))(\d\d)?(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)? ?(?:[A-Z]{1,4})?(?:[+-]\d\d:?\d\d)?"
    r"(?: ?- ?\d\d?:\d\d)?",
    re.I,
)


def _written(cell: Cell) -> int | None:
    """The seconds since midnight of '13:30', '1:30 PM', '13h30' or '13:00-14:00'."""
    text = text_of(cell)
    match = _WRITTEN.fullmatch("24:00" if text in ("1900-01-01", "1900-01-01T00:00:00") else DAY_ZERO.sub("", text))
    return seconds_of(*match.groups()) if match else None


def _from_numbers(cells: set[Cell], *, named: bool) -> dict[Cell, int | None]:
    """Hours (0 to 24), hours and minutes (0 to 2400), or under a header that says so, a spreadsheet's day fractions."""
    texts = {cell: plain(cell) for cell in cells if re.fullmatch(r"\d{1,4}", plain(cell))}
    fractions = {cell: float(cell) for cell in cells if re.fullmatch(r"0(\.\d+)?|1(\.0)?", text_of(cell))}
    if named and len(fractions) == len(cells) > len(texts):
        return {cell: min(60 * round(1440 * value), DAY_SECONDS - 1) for cell, value in fractions.items()}
    if all(len(text) < 3 and int(text) <= 24 for text in texts.values()):
        return {cell: seconds_of(text) for cell, text in texts.items()}
    return {cell: seconds_of(text[:-2] or "0", text[-2:]) for cell, text in texts.items()}


def _divide_the_day(seconds: dict[Cell, int | None]) -> bool:
    times = np.unique([time + time % 2 for time in seconds.values() if time is not None])
    gaps = np.diff(times)
    return len(times) > 1 and bool((gaps == gaps[0]).all()) and gaps[0] * len(times) == DAY_SECONDS


def _times_in(table: Table, column: int, taken: set[int], *, dates_repeat: bool) -> dict[Cell, int | None] | None:
    """The seconds that each cell of a column stands for, if it is a column of times."""
    cells, header = table.columns[column], table.headers[column]
    if share(cells, lambda cell: _written(cell) is not None or cell == "--:--") > 0.8:
        return {cell: _written(cell) for cell in set(cells)}
    if is_named(header, CLOCK):
        return _from_numbers(set(cells), named=True)
    others = (other for i, other in enumerate(table.columns) if i != column and i not in taken)
    if (
        not taken & {column - 1, column + 1}
        or names_values(header)
        or is_named(header, SERIES_KEY)
        or share(cells, lambda cell: re.fullmatch(r"\d{1,4}", plain(cell))) < 1
        or not any(share(other, is_number) for other in others)
    ):
        return None
    seconds = _from_numbers(set(cells), named=False)
    if None in seconds.values():
        return None
    # No value is written 0700, and none that is 2400 throughout stands between a date and other values.
    is_padded = all(len(text_of(cell)) == 4 for cell in seconds) and any(text_of(cell)[0] == "0" for cell in seconds)
    closes = set(map(plain, seconds)) == {"2400"} and column - 1 in taken
    return seconds if is_padded or closes or (dates_repeat and _divide_the_day(seconds)) else None


def _minutes_after(table: Table, column: int, moments: np.ndarray) -> np.ndarray | None:
    """The minutes in the column that follows the hours, if the hours repeat and it holds them."""
    if column + 2 >= len(table.columns) or len(np.unique(moments)) > 0.75 * len(moments):
        return None
    texts = [plain(cell) for cell in table.columns[column + 1]]
    if not all(text.isdecimal() and len(text) < 3 for text in texts):
        return None
    minutes = np.array(texts, dtype=int)
    distinct = np.unique(minutes)
    return minutes if np.array_equal(distinct, np.arange(len(distinct)) * 60 / len(distinct)) else None


def add_clock(table: Table, taken: set[int], when: np.ndarray) -> tuple[set[int], np.ndarray]:
    """The columns that tell the time and each row's moment, with the time of day if a column gives it."""
    dates_repeat = len(np.unique(when)) < len(when)
    spare = [i for i in range(len(table.columns)) if i not in taken]
    clocks = {i: times for i in spare if (times := _times_in(table, i, taken, dates_repeat=dates_repeat)) is not None}
    taken = taken | set(clocks)
    if not clocks or (when != when.astype("datetime64[D]")).any():
        return taken, when
    column = next((i for i in clocks if is_named(table.headers[i], CLOCK)), min(clocks))
    seconds = [clocks[column].get(cell) for cell in table.columns[column]]
    if None in seconds:
        if dates_repeat and len(set(seconds)) > 2:
            bad = seconds.index(None)
            cell = table.columns[column][bad]
            problem = "the time is empty" if cell == "" else f"{quoted(cell)} is not a time of day"
            raise table.error(f"{problem}. Write it like 13:30.", table.rows[bad])
        return taken, when
    # With one row a day, times that differ are those of a reading or a peak, and not of the period.
    if not dates_repeat and len(set(seconds)) > 1 and len(seconds) > 2:
        return taken, when
    when = when + np.array(seconds) * ONE_SECOND
    table.note(f"Times of day are from {quoted(table.name_of(column))}.")
    if (minutes := _minutes_after(table, column, when)) is not None:
        return taken | {column + 1}, when + 60 * minutes * ONE_SECOND
    return taken, when
