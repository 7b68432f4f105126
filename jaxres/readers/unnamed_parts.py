"""Columns of years, months and days that no known header names. They are found by the calendar that they follow."""

from itertools import product

import numpy as np

from jaxres.readers.date_parts import month_of, plain, share, ungrouped
from jaxres.readers.dates import compose
from jaxres.readers.names import (
    DAY,
    DAY_OF_YEAR,
    DETAIL,
    MONTH,
    SERIES_KEY,
    TEN_DAYS,
    TIME,
    WEEK,
    YEAR,
    is_named,
    names_values,
)
from jaxres.readers.numbers import is_number
from jaxres.readers.options import ReadOptions, choices
from jaxres.readers.steps import coverage, find_grid
from jaxres.readers.table import Cell, Table, listed

# Enough for several years of days, or for several months of hours.
_ROWS_TO_TRY = 4000
_MOST_CANDIDATES = 8
_Parts = dict[str, int]


def _integers(cells: list[Cell]) -> np.ndarray | None:
    """The first rows of a column of small whole numbers or month names. Any other cell becomes -1."""

    def value(cell: Cell) -> int:
        return int(text) if (text := ungrouped(cell)).isdecimal() and len(text) < 5 else month_of(cell) or -1

    head = cells[:_ROWS_TO_TRY]
    return np.array([value(cell) for cell in head]) if share(head, lambda cell: value(cell) >= 0) > 0.9 else None


def _mostly(values: np.ndarray, low: int, high: int) -> bool:
    return ((values >= low) & (values <= high)).mean() > 0.9


def are_years(values: np.ndarray) -> bool:
    """Whether numbers are years that stay the same or follow each other, but for a few gaps."""
    steps = np.diff(values)
    return (
        len(values) > 1 and _mostly(values, 1500, 2400) and max(np.isin(steps, (0, k)).mean() for k in (1, -1)) >= 0.75
    )


def _are_unsorted_years(values: np.ndarray) -> bool:
    distinct = np.unique(values)
    return len(distinct) < len(values) / 5 and are_years(distinct)


def _are_short_years(values: np.ndarray, cells: list[Cell]) -> bool:
    # Years 1, 2, 3 of a generated record are no dates, and nor is a station's number.
    return len(plain(cells[0])) == 2 and _mostly(values, 0, 99) and np.isin(np.diff(values), (0, 1, -99)).mean() > 0.95


def _fit(year: np.ndarray, month: np.ndarray, day: np.ndarray | None) -> tuple[int, float] | None:
    """How many dates the columns make and what share of them follow each other, if they make a record at all."""
    when = compose(np.where(year < 100, year + 1900, year), month, np.ones_like(year) if day is None else day)
    real = when[~np.isnat(when)]
    count = len(np.unique(real))
    if len(real) < 0.9 * len(when) or count < 2:
        return None
    grid = find_grid(real)
    steps = np.diff(grid.ticks)
    if day is None:
        # A count from 1 to 4 or fewer in every year is more likely of quarters or seasons.
        is_plausible = grid.step == "month" and (month.max() > 4 or np.ptp(year) == 0)
    elif grid.step == "month":
        # Any day may label a month, so a column of small flows could pass for the days of monthly rows.
        is_plausible = np.ptp(day) == 0 or day.min() >= 28
    else:
        is_plausible = grid.step in ("day", "week", "ten-day") and (day.max() > 12 or len(np.unique(month)) < 3)
    if not is_plausible:
        return None
    in_step = max((steps == k).sum() for k in (1, -1)) / np.count_nonzero(steps)
    # Rows that are shuffled or far apart show their calendar by giving each date once.
    is_calendar = count == len(when) > 9 and ((steps > 0).all() or coverage(real) > 0.9)
    return (count, round(in_step * len(real) / len(when), 3)) if in_step >= 0.6 or is_calendar else None


def _count_in_year(year: np.ndarray, count: np.ndarray) -> str | None:
    """What a column is that counts up through each year: days, weeks or ten-day periods."""
    steps = np.diff(count)
    if not _mostly(count, 0, 366) or (steps == 1).sum() < max(2, 0.8 * np.count_nonzero(steps)) or count.max() <= 12:
        return None
    turns = np.diff(year) == 1
    if (steps[turns] >= 0).any():
        return None
    return "dekad" if count.max() == 36 else "week" if count.max() in (52, 53) and turns.any() else "day of year"


def _choose(table: Table, fits: list[tuple[tuple[int, int, float], _Parts]], options: ReadOptions) -> _Parts:
    """The parts that tell most rows apart, and of those the ones whose dates follow each other best."""
    best = max(score for score, _ in fits)
    tied = [parts for score, parts in fits if score == best]
    if len(tied) > 1:
        tied = [parts for parts in tied if max(parts.values()) - min(parts.values()) < len(parts)] or tied
    orders = {"".join(name[0] for name in sorted(parts, key=parts.__getitem__)): parts for parts in tied}
    if len(tied) == 1:
        return tied[0]
    # Nobody writes the year, then the day, then the month.
    if (order := options.date_order or "ymd") in orders:
        return orders[order]
    columns = listed(sorted({i + 1 for parts in tied for i in parts.values()}))
    cure = (
        f"Give the order with {choices('date_order')}"
        if {"dmy", "mdy"} <= set(orders)
        else "Head them Year, Month, Day"
    )
    raise table.error(f"columns {columns} make dates in more than one order. {cure}.", table.rows[0])


def _search(table: Table, options: ReadOptions) -> _Parts:
    named = {"year": table.find(YEAR), "month": table.find(MONTH), "day": table.find(DAY)}
    if table.find(f"{DAY_OF_YEAR}|{TEN_DAYS}|{WEEK}") is not None or None not in named.values() or len(table.rows) < 2:
        return {}
    known = f"{TIME}|{SERIES_KEY}|{DETAIL}|quarter|season"
    free = [i for i, name in enumerate(table.headers) if not (is_named(name, known) or names_values(name))]
    wanted = [*(i for i in named.values() if i is not None), *free[: 3 * _MOST_CANDIDATES]]
    numbers = {i: values for i in wanted if (values := _integers(table.columns[i])) is not None}
    free = [i for i in free if i in numbers][:_MOST_CANDIDATES]

    def candidates(part: str) -> list[int]:
        return free if (column := named[part]) is None else [column] * (column in numbers)

    years = [i for i in candidates("year") if are_years(numbers[i])]
    unsorted = [i for i in candidates("year") if i not in years and _are_unsorted_years(numbers[i])]
    short = (
        [] if years or unsorted else [i for i in candidates("year") if _are_short_years(numbers[i], table.columns[i])]
    )
    months = [i for i in candidates("month") if _mostly(numbers[i], 1, 12)]
    days: list[int | None] = [i for i in candidates("day") if _mostly(numbers[i], 1, 31)]
    numeric = {i for i, cells in enumerate(table.columns) if any(map(is_number, cells[:_ROWS_TO_TRY]))}
    fits: list[tuple[tuple[int, int, float], _Parts]] = []
    for year, month, day in product(years + unsorted + short, months, [*days, None]):
        parts = {"year": year, "month": month} | ({} if day is None else {"day": day})
        if len(set(parts.values())) < len(parts) or not numeric - set(parts.values()):
            continue
        if year in short and day is None and np.ptp(numbers[year]) == 0:
            continue
        if fit := _fit(numbers[year], numbers[month], None if day is None else numbers[day]):
            fits.append(((fit[0], len(parts), fit[1]), parts))
    # Hours may pass for days, but they step back every midnight.
    by_day = [(score[2], parts) for score, parts in fits if "day" in parts and np.ptp(numbers[parts["day"]])]
    for in_step, better in by_day:
        fits = [
            (score, parts)
            for score, parts in fits
            if not ("day" in parts and parts | {"day": better["day"]} == better and score[2] < in_step)
        ]
    if fits:
        return _choose(table, fits, options)
    for year, count in product(years, free if named["month"] is None and named["day"] is None else []):
        if numeric - {year, count} and year != count and (name := _count_in_year(numbers[year], numbers[count])):
            return {"year": year, name: count}
    unnamed_years = [
        i for i in years if numeric - {i} and 0 < np.count_nonzero(np.diff(numbers[i])) < len(numbers[i]) / 3
    ]
    return {"year": unnamed_years[0]} if unnamed_years and unnamed_years[0] < max(numeric) else {}


def name_date_parts(table: Table, options: ReadOptions) -> None:
    """Give the columns that hold the parts of a date their usual headers, and say so."""
    parts = {name: i for name, i in _search(table, options).items() if not is_named(table.headers[i], TIME)}
    if parts:
        found = (f"column {i + 1} as the {name}" for name, i in parts.items())
        table.notice(f"Dates are read from what the columns hold: {listed(found)}.")
    for name, i in parts.items():
        table.headers[i] = name
