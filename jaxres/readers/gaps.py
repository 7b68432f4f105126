"""One value for every period: rows in order, duplicates and gaps refused or settled as asked."""

from dataclasses import dataclass

import numpy as np

from jaxres import limits
from jaxres.readers.dates import MONTH_NAMES
from jaxres.readers.numbers import is_number
from jaxres.readers.options import ReadOptions, as_list, choices, option
from jaxres.readers.steps import Grid
from jaxres.readers.table import Cell, Table, counted, listed, quoted


@dataclass(frozen=True)
class Entries:
    """A column's values with their periods, and their rows and cells for messages."""

    ticks: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    cells: np.ndarray

    def __getitem__(self, chosen: np.ndarray | slice) -> "Entries":
        return Entries(self.ticks[chosen], self.values[chosen], self.rows[chosen], self.cells[chosen])


def entries_of(grid: Grid, values: np.ndarray, rows: list[int], cells: list[Cell]) -> Entries:
    """A column's entries in the order of the file."""
    return Entries(grid.ticks, values, np.array(rows), np.array(cells, dtype=object))


def _label(grid: Grid, tick: int) -> str:
    start = grid.start_of(np.array(tick))
    return f"period {start}" if grid.step is None else str(start)[: 7 if grid.step == "month" else 16]


def _in_order(table: Table, entries: Entries) -> Entries:
    gaps = np.diff(entries.ticks)
    if (gaps < 0).any():
        if (gaps <= 0).all():
            table.note("Rows were newest first.")
        else:
            table.notice("Rows were not in order of time, and are sorted.")
    return entries[np.argsort(entries.ticks, kind="stable")]


def _without_blank_ends(table: Table, entries: Entries, grid: Grid, options: ReadOptions) -> Entries:
    """Columns of one file often begin and end at different times. Undated rows have only their place to go by."""
    is_edge = entries.cells == "" if options.fill in (None, "zero") else np.isnan(entries.values)
    kept = np.flatnonzero(~is_edge)
    begin, end = 0 if grid.step is None else kept[0], kept[-1] + 1
    for count, where, index in ((begin, "before", begin), (len(is_edge) - end, "after", end - 1)):
        if count:
            edge = _label(grid, entries.ticks[index])
            table.notice(f"Left out {counted(count, 'row')} with no value {where} {edge}.")
    return entries[begin:end]


def _refuse_many_a_period(table: Table, entries: Entries, grid: Grid, repeats: np.ndarray) -> None:
    """Different values for most dates are no slips of the pen: to pick one of them would give a wrong record."""
    if np.array_equal(entries.values[repeats], entries.values[repeats + 1], equal_nan=True):
        return
    tick = entries.ticks[repeats[0]]
    raise table.error(
        f"{_label(grid, tick)} has {(entries.ticks == tick).sum()} rows, and most other periods have duplicates too. "
        "If they are shorter periods, give each row its full date and time. If they are different sites, add a column "
        f"named Site. To combine them, give {option('duplicates', 'mean')} for rates or sum for volumes.",
        entries.rows[repeats[0] + 1],
    )


def _merged(table: Table, entries: Entries, grid: Grid, options: ReadOptions) -> Entries:
    repeats = np.flatnonzero(np.diff(entries.ticks) == 0)
    if not len(repeats):
        return entries
    first = repeats[0]
    if options.duplicates is None and len(repeats) > max(2, len(entries.ticks) / 3):
        _refuse_many_a_period(table, entries, grid, repeats)
    if options.duplicates is None:
        more = f" ({counted(len(repeats), 'row')} are duplicates)" if len(repeats) > 1 else ""
        raise table.error(
            f"{_label(grid, entries.ticks[first])} is a duplicate of row {entries.rows[first]}{more}. Delete one, or "
            f"say which counts with {choices('duplicates')}.",
            entries.rows[first + 1],
        )
    table.notice(f"Took the {options.duplicates} of duplicate dates, at rows {listed(entries.rows[repeats + 1], 6)}.")
    has_value = ~np.isnan(entries.values)
    entries = entries[has_value | ~np.isin(entries.ticks, entries.ticks[has_value])]
    _, starts, counts = np.unique(entries.ticks, return_index=True, return_counts=True)
    merged = entries[starts + counts - 1 if options.duplicates == "last" else starts]
    if options.duplicates in ("mean", "sum"):
        merged.values[:] = np.add.reduceat(entries.values, starts) / (counts if options.duplicates == "mean" else 1)
    return merged


def _refuse_missing_seasons(table: Table, values: np.ndarray, grid: Grid, first: int) -> None:
    """Refuse a record that lacks the same months every year. A line across them would invent a season."""
    months = grid.start_of(first + np.arange(len(values))).astype("datetime64[M]").astype(int)
    known = set((months[~np.isnan(values)] % 12).tolist())
    absent = sorted(set((months % 12).tolist()) - known)
    seen = np.unique(months[~np.isnan(values)])
    # It takes a month that has values in two years, and more than a single hole, to show a pattern.
    if absent and len(seen) > len(known) and np.isin(np.unique(months) % 12, absent).sum() > 1:
        raise table.error(
            f"has values for only part of each year: there are none in {listed(MONTH_NAMES[m] for m in absent)}. "
            f"Give a record of whole years. If those months are truly zero, give {option('fill', 'zero')}."
        )


def _refuse_gaps(table: Table, entries: Entries, grid: Grid, gaps: np.ndarray, options: ReadOptions) -> None:
    tick = entries.ticks[0] + gaps[0]
    index = int(np.searchsorted(entries.ticks, tick))
    cell, cure = entries.cells[index], ""
    if entries.ticks[index] != tick:
        until = entries.ticks[index] - 1
        span = _label(grid, tick) + (f" to {_label(grid, until)}" if until > tick else "")
        problem = f"there is a gap before this row: {span} is missing"
    elif cell == "":
        problem = f"the value for {_label(grid, tick)} is missing (an empty cell)"
        cure = " If the row is only for spacing, delete it." if len(table.columns) == 1 else ""
    else:
        problem = f"{quoted(cell)} marks a missing value for {_label(grid, tick)}"
        if is_number(cell) and not as_list(options.missing):
            cure = f" If it is a real value, give {option('missing', 'none')}."
    if len(gaps) > 1:
        problem += (
            f". In all, {len(gaps):,} periods have no value, the last {_label(grid, entries.ticks[0] + gaps[-1])}"
        )
    shorten = "" if grid.step is None else ", or keep a part of the record with --first and --last"
    fill = choices("fill") if grid.step else option("fill", "linear|previous|zero")
    raise table.error(f"{problem}. Fill gaps with {fill}{shorten}.{cure}", entries.rows[index])


def _seasonal_means(table: Table, values: np.ndarray, grid: Grid, first: int) -> np.ndarray:
    if grid.step is None:
        raise table.error(f"has no dates, so there are no seasons to fill from. Give {option('fill', 'linear')}.")
    month = grid.start_of(first + np.arange(len(values))).astype("datetime64[M]").astype(int) % 12
    known = ~np.isnan(values)
    counts = np.bincount(month[known], minlength=12)
    if not counts[month].all():
        empty = month[counts[month].argmin()] + 1
        raise table.error(f"has no value in month {empty} of any year to fill from. Give {option('fill', 'linear')}.")
    return np.bincount(month[known], values[known], minlength=12)[month] / counts[month]


def _filled(table: Table, values: np.ndarray, grid: Grid, first: int, method: str) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(values))
    every = np.arange(len(values))
    if method == "linear":
        stand_ins = np.interp(every, known, values[known])
    elif method == "previous":
        stand_ins = values[known[np.maximum(np.searchsorted(known, every, side="right") - 1, 0)]]
    else:
        stand_ins = _seasonal_means(table, values, grid, first) if method == "seasonal" else np.zeros(len(values))
    return np.where(np.isnan(values), stand_ins, values)


def complete(
    table: Table, entries: Entries, grid: Grid, options: ReadOptions, *, whole_years: bool
) -> tuple[int, np.ndarray]:
    """The first period, and a value for it and for each that follows.

    With `whole_years`, months that have no value in any year are filled only with zeros.
    """
    entries = _merged(table, _without_blank_ends(table, _in_order(table, entries), grid, options), grid, options)
    first, count = int(entries.ticks[0]), int(entries.ticks[-1] - entries.ticks[0]) + 1
    if count > limits.PERIODS:
        raise table.error(
            f"spans {count:,} periods from {_label(grid, first)} to {_label(grid, entries.ticks[-1])}, over the limit "
            f"of {limits.PERIODS:,}. Check those dates, or keep a part with {option('first')} and --last."
        )
    values = np.full(count, np.nan)
    values[entries.ticks - first] = entries.values
    gaps = np.flatnonzero(np.isnan(values))
    if not len(gaps):
        return first, values
    if whole_years and grid.step is not None and options.fill != "zero":
        _refuse_missing_seasons(table, values, grid, first)
    if options.fill is None:
        _refuse_gaps(table, entries, grid, gaps, options)
    where = listed([_label(grid, first + gap) for gap in gaps[:5]]) + (" and others" if len(gaps) > 5 else "")
    table.notice(f"Filled {counted(len(gaps), 'missing value')} of {count:,} ({options.fill}): {where}.")
    return first, _filled(table, values, grid, first, str(options.fill))
