"""Reading a series of flows, depths, states or signals from any source."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.readers.column_units import column_unit
from jaxres.readers.columns import Column, has_values, likely_column, named_column, value_columns
from jaxres.readers.dates import MONTH_NAMES, MONTHS
from jaxres.readers.gaps import complete, entries_of
from jaxres.readers.names import WATER_YEAR
from jaxres.readers.numbers import parse_numbers
from jaxres.readers.options import DEFAULTS, ReadOptions, as_list, option
from jaxres.readers.sources import Source, load_table
from jaxres.readers.steps import Grid, counting_grid, coverage, find_grid, following, has_closing_times
from jaxres.readers.table import Table, counted, notices_in, quoted, words
from jaxres.readers.timeline import Timeline, read_timeline
from jaxres.readers.units import Unit
from jaxres.readers.wide_tables import unfold

SeriesKind = Literal["volume", "length", "storage", "level", "signal"]
KINDS = ("volume", "length", "storage", "level", "signal")
# The kinds that add up over time, so that a part of a year cannot stand for the whole.
AMOUNTS = ("volume", "length")


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """A record as its source gives it, oldest first and without gaps.

    Attributes:
        values: one float64 a row, in `unit`, with shape `[rows]`.
        unit: a rate, or an amount per row. `unit.name` is the text, and `unit.factor` its size in hm3 or m.
        edges: the `[rows + 1]` dates that bound the rows, or None if the source has no dates. They are exact to the
            second if rows are shorter than a day.
        step: 'day', 'week', 'ten-day', 'month', 'year', another such as '15 minutes', or None if undated.
        notes: how the source was understood, a sentence each.
        source: the file's name, for messages.
        kind: what was asked for. Storages and levels are states, which cannot be summed over time.
        first_month: the month (from 1) of the first row, where a file names months but no years.
        row_step: the step of rows without dates, where a column such as 'Day' counts them. Otherwise None.
    """

    values: np.ndarray
    unit: Unit
    edges: np.ndarray | None
    step: str | None
    notes: tuple[str, ...] = ()
    source: str = "the series"
    kind: SeriesKind = "volume"
    first_month: int | None = None
    row_step: str | None = None

    @property
    def notices(self) -> tuple[str, ...]:
        """The notes that the user of a run must see: values filled, changed or interpreted, and rows left out."""
        return notices_in(self.notes)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        when = "undated" if self.edges is None else f"step {self.step} from {self.edges[0]}"
        return f"Series({counted(len(self), 'row')} in {self.unit.name or 'no unit'}, {when})"


def read_series(source: Source, options: ReadOptions = DEFAULTS, *, kind: SeriesKind = "volume") -> Series:
    """Read one series from a file, a pandas object or an array, in its own step and unit.

    The table is found among titles and totals, and its dates and unit are taken from what it holds. Nothing is
    guessed in silence: a choice that the source settles is a note, and one that it leaves open is an error.

    Args:
        source: the path of a text file, a workbook or a gzip file of either; a pandas Series or DataFrame; or an
            array with shape `[rows]` or `[rows, columns]`. docs/inflow-files.md lists the forms that are understood.
        options: answers to whatever the source leaves open, such as the column or the unit.
        kind: 'volume' for flows and demands, 'length' for depths of evaporation or rain, 'storage', 'level', or
            'signal' for a price, an index or anything else whose unit is only a text and is never converted.

    Returns:
        The `Series`. `resample` turns it into an amount for each period of a study.

    Raises:
        InputError: wherever a reading would be a guess. The message names the row and the option that settles it.

    Examples:
        >>> series = read_series([3.0, float("nan"), 5.0], ReadOptions(unit="hm3", fill="linear"))
        >>> series.values.tolist()
        [3.0, 4.0, 5.0]
        >>> series.notices
        ('Filled 1 missing value of 3 (linear): period 2.',)
    """
    if kind not in KINDS:
        raise InputError(f"A series cannot be of kind '{kind}'. {suggest(kind, KINDS)}")
    table = load_table(source, options)
    unfolded = unfold(table, options, whole_years=kind in AMOUNTS)
    timeline = read_timeline(table, options)
    columns = value_columns(table, timeline, options)
    # A wide table of one site holds one series, whatever it is called.
    wanted = [] if unfolded and len(columns) == 1 and not _names_a_month(options) else as_list(options.column)
    chosen = [named_column(table, columns, name) for name in wanted] or [likely_column(table, columns, kind)]
    if len({id(column) for column in chosen}) < len(chosen):
        raise table.error(f"{option('column')} names a column twice. Name each once.")
    parts = []
    for column in chosen:
        alone = not any(has_values(table, other) for other in columns if other is not column)
        unit = column_unit(table, column, options.unit, kind, alone=alone)
        parts.append(read_column(table, column, timeline, unit, options, kind, alone=alone))
    return with_notes(table, timeline, parts[0] if len(parts) == 1 else _summed(table, parts))


def with_notes(table: Table, timeline: Timeline, series: Series) -> Series:
    """A series that has been read, with all that was noted on the way."""
    if series.kind == "volume" and (negative := int((series.values < 0).sum())):
        table.notice(
            f"{counted(negative, 'value')} below zero, down to {series.values.min():g}, kept as losses. If that "
            f"marks a gap, give {option('missing')}."
        )
    return replace(series, notes=tuple(table.notes), first_month=timeline.first_month, row_step=timeline.row_step)


def _names_a_month(options: ReadOptions) -> bool:
    return any(str(name).casefold() in MONTHS for name in as_list(options.column))


def read_column(
    table: Table, column: Column, timeline: Timeline, unit: Unit, options: ReadOptions, kind: SeriesKind, *, alone: bool
) -> Series:
    own = np.arange(len(table.rows)) if column.entries is None else np.array(column.entries)
    own = _of_one_step(timeline.when, own, options)
    grid = _grid(table, timeline.when[own], own)
    if grid.step == "year" and kind in AMOUNTS:
        _refuse_seasonal_values(table, column, timeline, grid)
    inside = _within_window(table, grid, options)
    own, grid = own[inside], replace(grid, ticks=grid.ticks[inside], stray=grid.stray[inside])
    cells, rows = [table.columns[column.index][i] for i in own.tolist()], [table.rows[i] for i in own.tolist()]
    if grid.stray.any():
        stray = int(grid.stray.argmax())
        moment = str(timeline.when[own[stray]]).removesuffix("T00:00:00").replace("T23:59:59", "T24:00")
        raise table.error(
            f"{moment} is out of step with the other rows, whose step is: {grid.step}. Correct the date, or keep an "
            f"evenly spaced part with {option('first')} and --last.",
            rows[stray],
        )
    values = parse_numbers(table, cells, rows, options, may_have_gaps=True)
    if np.isnan(values).all():
        found = f"only marks such as {quoted(cells[0])}" if cells[0] != "" else "no values"
        cure = "Check that the export is complete" if alone else f"Choose another with {option('column')}"
        raise table.error(f"column {quoted(column.name)} has {found}. {cure}.", rows[0])
    first, values = complete(table, entries_of(grid, values, rows, cells), grid, options, whole_years=kind in AMOUNTS)
    edges = None if grid.step is None else grid.start_of(first + np.arange(len(values) + 1))
    return Series(values, unit, edges, grid.step, source=table.source, kind=kind)


def _of_one_step(when: np.ndarray, own: np.ndarray, options: ReadOptions) -> np.ndarray:
    """The entries in the span asked for, if a record changes its step and they keep to one. Otherwise all of them."""
    begin, end = options.window()
    if when.dtype.kind != "M" or (begin is None and end is None):
        return own
    part = own[(True if begin is None else when[own] >= begin) & (True if end is None else when[own] < end)]
    if len(part) < 4 or coverage(when[part]) < 1:
        return own
    whole = find_grid(when[own])
    return part if whole.stray.any() or whole.step != find_grid(when[part]).step else own


def _grid(table: Table, when: np.ndarray, own: np.ndarray) -> Grid:
    if when.dtype.kind != "M":
        return counting_grid(when)
    if len(when) == 1:
        raise table.error("one dated row does not show how long a period is. Give at least two.", table.rows[own[0]])
    grid = find_grid(when)
    start = grid.start_of(grid.ticks.min())
    if has_closing_times(when):
        table.notice(
            f"A time of 24:00 ends its day, so each row's date closes its period. The first begins on {start}."
        )
    elif grid.step not in ("day", "ten-day", "month"):
        # To take a week's or a year's date for its start rather than its end can move water to another period.
        say = table.note if start.dtype == "datetime64[s]" else table.notice
        say(f"Rows are a step of '{grid.step}' apart, and the first begins on {start}.")
    return grid


def _refuse_seasonal_values(table: Table, column: Column, timeline: Timeline, grid: Grid) -> None:
    """Refuse one row a year that stands for a month or a season, as under 'April-July runoff'."""
    start = grid.start_of(grid.ticks.min())
    month = "|".join(f"{name}|{name[:3]}" for name in map(str.lower, [*MONTH_NAMES, "Sept"]))
    season = MONTH_NAMES[start.astype("datetime64[M]").astype(int) % 12] if timeline.names_months else None
    for text in (column.name, *table.titles):
        span = re.search(rf"\b({month}) (?:to |through )?({month})\b", words(text))
        if span and (MONTHS[span[1]] - MONTHS[span[2]]) % 12 != 1:
            season = f"{span[1].title()} to {span[2].title()}"
        elif span or re.search(rf"\b({WATER_YEAR}|annual|yearly)\b", words(text)):
            return
    if season:
        cure = (
            f"date each by its first day, like {start}" if timeline.names_months else "take the months out of its name"
        )
        raise table.error(
            f"has values for only part of each year ({season}). Give a record of whole years. If each row is a whole "
            f"year, {cure}."
        )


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
