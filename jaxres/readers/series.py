"""Reading a series of flows, depths or states from any source."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.readers.columns import Column, column_unit, likely_column, named_column, value_columns
from jaxres.readers.dates import MONTHS
from jaxres.readers.gaps import complete, entries_of
from jaxres.readers.numbers import parse_numbers
from jaxres.readers.options import DEFAULTS, ReadOptions, as_list, option
from jaxres.readers.sources import load_table
from jaxres.readers.steps import Grid, counting_grid, find_grid, following
from jaxres.readers.table import Table, counted, notices_in, quoted
from jaxres.readers.timeline import Timeline, read_timeline
from jaxres.readers.units import Unit
from jaxres.readers.year_by_month import unfold_months

SeriesKind = Literal["volume", "length", "storage", "level", "signal"]
KINDS = ("volume", "length", "storage", "level", "signal")


@dataclass(frozen=True, eq=False)
class Series:
    """A record as its source gives it, oldest first and without gaps.

    Attributes:
        values: one float64 a row, in `unit`.
        unit: a rate, or an amount per row.
        edges: the `len(values) + 1` dates that bound the rows, or None if the source has no dates.
        step: 'day', 'week', 'ten-day', 'month', 'year', another such as '15 minutes', or None if undated.
        notes: how the source was understood, a sentence each.
        source: the file's name, for messages.
        kind: what was asked for. Storages and levels are states, which cannot be summed over time.
        first_month: the month (from 1) of the first row, where a file names months but no years.
    """

    values: np.ndarray
    unit: Unit
    edges: np.ndarray | None
    step: str | None
    notes: tuple[str, ...] = ()
    source: str = "the series"
    kind: SeriesKind = "volume"
    first_month: int | None = None

    @property
    def notices(self) -> tuple[str, ...]:
        """The notes that the user of a run must see: values filled, changed or interpreted, and rows left out."""
        return notices_in(self.notes)

    def __len__(self) -> int:
        return len(self.values)


def read_series(source: Any, options: ReadOptions = DEFAULTS, *, kind: SeriesKind = "volume") -> Series:
    """Read a file, a pandas Series or DataFrame, or an array.

    Args:
        source: where the values are. docs/inflow-files.md lists the forms that are understood.
        options: answers to whatever the source leaves open.
        kind: 'volume' for flows and demands, 'length' for depths of evaporation or rain, 'storage' or 'level'.

    Raises:
        InputError: naming the row and the option that settles it, wherever a reading would be a guess.
    """
    if kind not in KINDS:
        raise InputError(f"A series cannot be of kind '{kind}'. {suggest(kind, KINDS)}")
    table = load_table(source, options)
    unfolded = unfold_months(table)
    timeline = read_timeline(table, options)
    columns = value_columns(table, timeline.columns)
    # A year-by-month table holds one series, whatever it is called.
    wanted = [] if unfolded and not _names_a_month(options) else as_list(options.column)
    chosen = [named_column(table, columns, name) for name in wanted] or [likely_column(table, columns, kind)]
    if len({id(column) for column in chosen}) < len(chosen):
        raise table.error(f"{option('column')} names a column twice. Name each once.")
    parts = [
        _read_column(
            table, column, timeline, column_unit(table, column, options.unit, kind, alone=len(columns) == 1), options
        )
        for column in chosen
    ]
    series = parts[0] if len(parts) == 1 else _summed(table, parts)
    if kind == "volume" and (negative := int((series.values < 0).sum())):
        table.notice(
            f"{counted(negative, 'value')} below zero, down to {series.values.min():g}, kept as losses. If that "
            f"marks a gap, give {option('missing')}."
        )
    return replace(series, notes=tuple(table.notes), kind=kind, first_month=timeline.first_month)


def _names_a_month(options: ReadOptions) -> bool:
    return any(str(name).casefold() in MONTHS for name in as_list(options.column))


def _read_column(table: Table, column: Column, timeline: Timeline, unit: Unit, options: ReadOptions) -> Series:
    own = np.arange(len(table.rows)) if column.entries is None else np.array(column.entries)
    grid = _grid(table, timeline.when[own], own)
    inside = _within_window(table, grid, options)
    own, grid = own[inside], replace(grid, ticks=grid.ticks[inside], stray=grid.stray[inside])
    cells, rows = [table.columns[column.index][i] for i in own.tolist()], [table.rows[i] for i in own.tolist()]
    if grid.stray.any():
        stray = int(grid.stray.argmax())
        moment = str(timeline.when[own[stray]]).removesuffix("T00:00:00")
        raise table.error(
            f"{moment} is out of step with the other rows, whose step is: {grid.step}. Correct the date, or keep an "
            f"evenly spaced part with {option('first')} and --last.",
            rows[stray],
        )
    values = parse_numbers(table, cells, rows, options)
    if np.isnan(values).all():
        found = f"only marks such as {quoted(cells[0])}" if cells[0] != "" else "no values"
        raise table.error(f"column {quoted(column.name)} has {found}. Choose another with {option('column')}.", rows[0])
    first, values = complete(table, entries_of(grid, values, rows, cells), grid, options)
    edges = None if grid.step is None else grid.start_of(first + np.arange(len(values) + 1))
    return Series(values, unit, edges, grid.step, source=table.source)


def _grid(table: Table, when: np.ndarray, own: np.ndarray) -> Grid:
    if when.dtype.kind != "M":
        return counting_grid(when)
    if len(when) == 1:
        raise table.error("one dated row does not show how long a period is. Give at least two.", table.rows[own[0]])
    grid = find_grid(when)
    if grid.step not in ("day", "ten-day", "month"):
        table.note(
            f"Rows are a step of '{grid.step}' apart, and the first begins on {grid.start_of(grid.ticks.min())}."
        )
    return grid


def _within_window(table: Table, grid: Grid, options: ReadOptions) -> np.ndarray:
    begin, end = options.window()
    inside = np.ones(len(grid.ticks), bool)
    if begin is None and end is None:
        return inside
    if grid.step is None:
        raise table.error(f"has no dates to cut at. Leave out {option('first')} and --last.")
    starts, ends = grid.start_of(grid.ticks), grid.start_of(grid.ticks + 1)
    inside &= (True if begin is None else starts >= begin) & (True if end is None else ends <= end)
    if not inside.any():
        raise table.error(
            f"runs from {starts.min()} to {following(ends.max(), -1)}, with no whole row in the span asked for. Change "
            f"{option('first')} or --last."
        )
    table.note(f"Kept {counted(int(inside.sum()), 'row')} of {len(inside):,}, in the span asked for.")
    return inside


def _summed(table: Table, parts: list[Series]) -> Series:
    """The sum of several columns, over the time that all of them cover."""
    base = parts[0]
    if any(part.unit.per != base.unit.per or part.step != base.step for part in parts):
        raise table.error("columns that differ in step, or mix rates with volumes, cannot be summed. Read them apart.")
    spans = [np.arange(len(part) + 1) if part.edges is None else part.edges for part in parts]
    begin, end = max(span[0] for span in spans), min(span[-1] for span in spans)
    if begin >= end or not all(begin in span for span in spans):
        raise table.error(f"the columns to be summed share no period. Check {option('column')}.")
    total = sum(
        part.values[(span[:-1] >= begin) & (span[1:] <= end)] * (part.unit.factor / base.unit.factor)
        for part, span in zip(parts, spans, strict=True)
    )
    table.note(f"Summed {len(parts)} columns in {base.unit.name}, over the periods that all of them cover.")
    edges = None if base.edges is None else base.edges[(base.edges >= begin) & (base.edges <= end)]
    return replace(base, values=np.asarray(total), edges=edges)
