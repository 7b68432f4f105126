"""Which columns tell the time: a date, its parts, or only a count of rows."""

import re
from dataclasses import dataclass

import numpy as np

from jaxres.readers import dates
from jaxres.readers.date_parts import (
    DATE,
    DAY,
    DAY_OF_YEAR,
    MONTH,
    TEN_DAYS,
    YEAR,
    from_parts,
    is_whole,
    month_of,
    months_in,
    share,
    whole_numbers,
)
from jaxres.readers.numbers import is_number, parse_numbers
from jaxres.readers.options import ReadOptions
from jaxres.readers.steps import ONE_SECOND
from jaxres.readers.table import Cell, Table, quoted, text_of, words

_CLOCK = r"time|hour|hr|hh"
_COUNT = r"|step|time ?step|period|time|t|index|no|n|nr|row|week|unnamed 0|s no|sl no"


@dataclass(frozen=True)
class Timeline:
    """The time of each row.

    Attributes:
        columns: the columns that hold no values because they tell the time.
        when: dates, or the periods' numbers if the rows are undated.
        first_month: the month (from 1) that undated rows begin in, if they name months without years.
    """

    columns: set[int]
    when: np.ndarray
    first_month: int | None = None


def _from_numbers(table: Table, column: int, options: ReadOptions) -> np.ndarray | None:
    """The dates in a column of numbers (20240131, 202401, 2024 or a spreadsheet's serials), if they are dates."""
    cells, name = table.columns[column], words(table.headers[column])
    named = re.fullmatch(rf"{DATE}|{MONTH}|{DAY}|time|period", name) and name not in ("data", "m", "mm", "d")
    if (
        not (named or (column == 0 and len(table.columns) > 1 and not re.search(r"flow|\bq\b", name)))
        or share(cells, is_number) < 0.8
    ):
        return None
    if share(cells, lambda cell: bool(re.fullmatch(r"(1[6-9]|2[0-2])\d\d(0[1-9]|1[0-2])(\d\d)*", text_of(cell)))) > 0.9:
        return dates.parse_dates(table, cells, table.rows, options)
    if (
        named
        and share(cells, lambda cell: bool(re.fullmatch(r"\d\d\.\d{4}|\d{4}\.(0[1-9]|1[012]?)", text_of(cell)))) == 1
    ):
        return dates.parse_dates(table, [re.sub(r"\.1$", ".10", text_of(cell)) for cell in cells], table.rows, options)
    numbers = parse_numbers(Table(table.source, separator=","), cells, table.rows, ReadOptions(decimal=options.decimal))
    if np.isnan(numbers).all():
        return None
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    gaps = np.abs(np.diff(numbers))
    if low > 1500 and high < 2400 and (gaps == 1).all() and name != "day" and len(numbers) > 1:
        table.notice(f"Column {column + 1} is read as years.")
        return dates.compose(numbers.astype(int), np.ones(len(cells), int), np.ones(len(cells), int))
    regular = len(gaps) > 2 and np.isin(gaps, (1, 7, 10, 11, 28, 29, 30, 31)).mean() > 0.9 and low > 2400
    monotonic = abs(np.sign(np.diff(numbers)).sum()) > 0.9 * len(gaps)
    if not (low > 366 and high < 110_000 and (named or (regular and monotonic))):
        return None
    if np.isnan(numbers).any():
        bad = int(np.isnan(numbers).argmax())
        raise table.error(
            f"{quoted(cells[bad])} is not a spreadsheet date like the others. Correct it.", table.rows[bad]
        )
    if low > 1500 and high < 2400 and (numbers % 1).any():
        raise table.error(f"{quoted(cells[1])} looks like a decimal year. Write dates like 2024-01-31.", table.rows[1])
    table.notice("Dates are spreadsheet serial numbers, counted from 1900.")
    return dates.from_serials(numbers)


def _with_clock(table: Table, timeline: Timeline) -> Timeline:
    column = table.find(_CLOCK)
    if column is None or column in timeline.columns:
        return timeline
    times = [re.fullmatch(r"(\d\d?)(?::(\d\d)(?::\d\d)?)?", text_of(cell)) for cell in table.columns[column]]
    seconds = [3600 * int(time[1]) + 60 * int(time[2] or 0) for time in times if time]
    return Timeline(timeline.columns | {column}, timeline.when + np.array(seconds if all(times) else 0) * ONE_SECOND)


def _dated(table: Table, options: ReadOptions) -> Timeline | None:
    year, month = table.find(YEAR), table.find(MONTH)
    if month is not None and share(table.columns[month], month_of) < 0.8:
        month = None
    # Years 1, 2, 3 of a generated record are no dates.
    if year is not None and (text_of(table.columns[year][0]) in ("0", "1") and options.century is None):
        year = None

    # Weeks that are numbered afresh each year have no even step, so they are taken in order.
    if month is None and table.find("week( no| number)?") is not None:
        year = None

    def is_full_date(cell: Cell) -> bool:
        return dates.looks_like_date(cell) and not month_of(cell) and not is_number(cell)

    written = [i for i, cells in enumerate(table.columns) if i != year and share(cells, is_full_date) > 0.6]
    # A column of revision dates may stand beside the dates themselves.
    written.sort(key=lambda i: bool(re.search("modif|updat|revis|creat|retriev|end", words(table.headers[i]))))
    if written:
        return Timeline(set(written), dates.parse_dates(table, table.columns[written[0]], table.rows, options))
    named = [i for i, name in enumerate(table.headers) if re.fullmatch(DATE, words(name))]
    for column in named + (list(range(len(table.columns))) if year is None else []):
        if column != month and (when := _from_numbers(table, column, options)) is not None:
            return Timeline({column}, when)
    return None if year is None else Timeline(*from_parts(table, year, month, options))


def _undated(table: Table) -> Timeline:
    month = table.find(MONTH)
    if month is None:
        month = next((i for i, cells in enumerate(table.columns) if share(cells, dates.looks_like_date) > 0.8), None)
    if month is not None and share(table.columns[month], month_of) == 1:
        months = months_in(table, month)
        if table.find(f"{DAY}|{TEN_DAYS}") is None and np.count_nonzero(np.diff(months)) >= len(months) // 2:
            table.note(f"Months without years, beginning with month {months[0]}.")
            return Timeline({month}, np.cumsum([1, *(np.diff(months) % 12)]), int(months[0]))
    column = table.find(f"(?!data$){DATE}")
    if column is None and share(table.columns[0], lambda cell: re.match(r"\d{4}\W?[A-Za-z]", text_of(cell))) > 0.8:
        column = 0
    if column is not None and share(table.columns[column], is_whole) < 1:
        cell = quoted(table.columns[column][0])
        raise table.error(f"{cell} is not a date. Write dates like 2024-01-31.", table.rows[0])
    for column, name in enumerate(table.headers if len(table.headers) > 1 else []):
        is_named = re.fullmatch(f"{_COUNT}|{MONTH}|{DAY}|{DATE}", words(name)) and (name or column == 0)
        if is_named and share(table.columns[column], is_whole) > 0.9:
            numbers = whole_numbers(table, column)
            gaps = np.diff(numbers)
            restarts = (gaps < -1).any() and ((gaps == 1) | (numbers[1:] == numbers.min())).all()
            if (np.abs(gaps) == 1).sum() >= len(gaps) / 2:
                return Timeline({column}, np.arange(1, len(numbers) + 1) if restarts else numbers)
    return Timeline(set(), np.arange(1, len(table.rows) + 1))


def read_timeline(table: Table, options: ReadOptions) -> Timeline:
    """When each row of `table` falls."""
    dated = _dated(table, options)
    timeline = _with_clock(table, dated) if dated else _undated(table)
    labels = f"{YEAR}|{MONTH}|{DAY}|{DAY_OF_YEAR}|{TEN_DAYS}|{_COUNT[1:]}"
    spare = {i for i, name in enumerate(table.headers) if re.fullmatch(labels, words(name)) and len(name) > 2}
    return Timeline(timeline.columns | spare, timeline.when, timeline.first_month)
