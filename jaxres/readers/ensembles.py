"""Reading an ensemble of flows, with a column or a sheet for each member."""

import os
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxres import limits
from jaxres.errors import InputError
from jaxres.readers.column_units import column_unit
from jaxres.readers.columns import Column, named_column, value_columns
from jaxres.readers.names import DETAIL, split_unit
from jaxres.readers.options import DEFAULTS, ReadOptions, as_list, option
from jaxres.readers.series import Series, read_column, read_series, with_notes
from jaxres.readers.sources import Source, load_table
from jaxres.readers.steps import following
from jaxres.readers.table import Table, counted, listed, quoted, words
from jaxres.readers.text import read_bytes
from jaxres.readers.timeline import Timeline, read_timeline
from jaxres.readers.wide_tables import unfold
from jaxres.readers.workbooks import SIGNATURES, sheets_with_data

_SUMMARY = (
    r"(ens(emble)? )?(mean|average|avg|median|min(imum)?|max(imum)?|total|sum|std|sd|spread|obs(erved)?|"
    r"(p|percentile |quantile )\d\d|\d+(th)? percentile)"
)


def read_ensemble(source: Source, options: ReadOptions = DEFAULTS) -> dict[str, Series]:
    """Read an ensemble of flows, such as a forecast or the runs of a climate model.

    If a workbook has data on several sheets, each sheet is a member. Otherwise each column of values is a member, or
    each label in a column such as 'member'. Columns that summarise the others, such as 'mean', are passed over with
    a notice.

    Args:
        source: a file, a pandas DataFrame or an array of `[rows, members]`, as for `read_series`.
        options: as for `read_series`. Where the members are sheets, `column` chooses the series on each. Otherwise
            it lists the members to keep. With `sheet`, the members are the columns of that sheet.

    Returns:
        Each member's `Series` by its name, in the source's order. All cover the same periods.

    Raises:
        InputError: if a member has a gap, or covers other periods than the others. The message names the member.

    Examples:
        >>> members = read_ensemble([[3.0, 5.0], [4.0, 6.0]], ReadOptions(unit="hm3"))
        >>> [series.values.tolist() for series in members.values()]
        [[3.0, 4.0], [5.0, 6.0]]
    """
    sheets = _member_sheets(source) if options.sheet is None else []
    if len(sheets) > 1:
        members = {name: read_series(source, replace(options, sheet=name)) for name in sheets}
    else:
        members = _from_columns(load_table(source, options), options)
    name, longest = max(members.items(), key=lambda member: len(member[1]))
    for series in members.values():
        if len(series) != len(longest) or not np.array_equal(series.edges, longest.edges):  # type: ignore[arg-type]
            raise InputError(
                f"{series.source}: it has {_span(series)}, and member {quoted(name)} has {_span(longest)}. Give every "
                f"member the same periods, or keep those that they share with {option('first')} and --last."
            )
    return members


def _member_sheets(source: Source) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    content = read_bytes(Path(source).expanduser())
    return sheets_with_data(Table(str(source)), content) if content.startswith(SIGNATURES) else []


def _from_columns(table: Table, options: ReadOptions) -> dict[str, Series]:
    unfold(table, options, whole_years=True)
    timeline = read_timeline(table, options)
    columns = _numbered_as_names(value_columns(table, timeline, options))
    chosen = [named_column(table, columns, name) for name in as_list(options.column)]
    chosen = chosen or _likely_members(table, timeline, columns)
    if len(chosen) > limits.SEQUENCES:
        raise table.error(f"has {len(chosen):,} members, and the limit is {limits.SEQUENCES:,}. Keep fewer.")
    members: dict[str, Series] = {}
    for column in chosen:
        name = _name_of(column)
        if name in members:
            raise table.error(f"two members are named {quoted(name)}. Rename or remove one.")
        own = replace(table, source=f"{table.source}, member {quoted(name)}", notes=list(table.notes))
        # The members measure the same thing, so a unit in the title speaks for each.
        unit = column_unit(own, column, options.unit, "volume", alone=True)
        series = read_column(own, column, timeline, unit, options, "volume", alone=True)
        members[name] = with_notes(own, timeline, series)
    return members


def _numbered_as_names(columns: list[Column]) -> list[Column]:
    """Among headers that differ only in their last number, 'm3' is the third member and not cubic metres."""
    stems = {column.name: column.name.rstrip("0123456789") for column in columns if not column.detail}
    counts = Counter(stems.values())
    numbered = {name for name, stem in stems.items() if counts[stem] > 1}
    return [replace(column, detail=column.name) if column.name in numbered else column for column in columns]


def _likely_members(table: Table, timeline: Timeline, columns: list[Column]) -> list[Column]:
    if not columns:
        raise table.error("has no column of values beside its dates. Give a column for each member.")
    members = [each for each in columns if not re.fullmatch(_SUMMARY, words(_name_of(each)))] or columns
    others = [each.name for each in columns if each not in members]
    if columns[0].entries is None:  # a column without a number may be a member whose export failed
        used = {*timeline.columns, *(each.index for each in columns)}
        unread = [name for k, name in enumerate(table.headers) if k not in used and table.is_named(k)]
        others += [name for name in unread if not re.fullmatch(DETAIL, words(name))]
    if others:
        table.notice(f"Not read as members: {listed(map(quoted, others))}. To choose them, give {option('column')}.")
    return members


def _name_of(column: Column) -> str:
    return column.detail or (split_unit(column.name)[0].strip() if column.stated_unit else "") or column.name


def _span(series: Series) -> str:
    dates = "" if series.edges is None else f" from {series.edges[0]} to {following(series.edges[-1], -1)}"
    return counted(len(series), "row") + dates
