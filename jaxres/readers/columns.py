"""The series that a table holds, side by side or stacked, and the one that was meant."""

import re
from dataclasses import dataclass

import numpy as np

from jaxres.errors import suggest
from jaxres.readers.agencies import PARAMETERS
from jaxres.readers.date_parts import is_whole, share
from jaxres.readers.names import (
    DATE,
    DAY,
    DETAIL,
    EVAPORATION,
    FLOW,
    INFLOW,
    LEVEL,
    MONTH,
    OUTFLOW,
    SERIES_KEY,
    STORAGE,
    UNIT_COLUMN,
    WEATHER,
    YEAR,
    names_values,
    split_unit,
)
from jaxres.readers.numbers import is_gap, is_number
from jaxres.readers.options import ReadOptions, option
from jaxres.readers.table import Cell, Table, listed, quoted, text_of, words
from jaxres.readers.timeline import Timeline
from jaxres.readers.units import Unit, find_unit

_NOT_INFLOW = rf"{OUTFLOW}|{WEATHER}|\b(min|minimum|max|maximum)\b"
# What each kind of series is usually called, the surest names first.
_NAMES = {"volume": (INFLOW, FLOW), "length": (EVAPORATION,), "storage": (STORAGE,), "level": (LEVEL,)}
_UNIT_KINDS = {"volume": "volume", "length": "length", "storage": "volume", "level": "length"}
_GENERIC = ("value", "result", "mean va")


@dataclass(frozen=True)
class Column:
    """One series of a table.

    Attributes:
        name: its header, or for stacked series the site and parameter.
        index: the column that holds its values.
        entries: which of the table's entries are its own, or None for all.
        unit: the unit given in a column of units.
        detail: the site and parameter, which say what it measures.
    """

    name: str
    index: int
    entries: list[int] | None = None
    unit: str = ""
    detail: str = ""

    @property
    def stated_unit(self) -> Unit | None:
        """The unit in the column of units, or else in the header."""
        # A name that is made of a site and a parameter holds no unit, whatever it may end in.
        return find_unit(self.unit) or (None if self.name == self.detail else split_unit(self.name)[1])


def _repeats(cells: list[Cell]) -> bool:
    """Whether a column holds labels. One that is headed 'Gauge' or 'River' may just as well hold flows."""
    distinct = set(cells)
    if len(distinct) > max(1, len(cells) / 2) or cells.count("") > len(cells) / 2:
        return False
    return not any(re.fullmatch(r"\d+[.,]\d+", text_of(cell)) for cell in distinct)


def _counts_up(cells: list[Cell]) -> bool:
    """Whether a column runs 1, 2, 3, 1, 2, 3, as the quarters of a year would."""
    numbers = [int(text_of(cell)) if _is_short_number(cell) else -1 for cell in cells[:200]]
    return _repeats(cells) and bool((np.diff(numbers) == 1).mean() >= 0.5)


def _stacking_keys(table: Table, when: np.ndarray, keys: list[int], spare: list[int]) -> list[int]:
    """The columns, whatever they are called, whose labels tell apart the rows that share a date."""

    def distinct(columns: list[int]) -> int:
        return len(set(zip(when.tolist(), *(table.columns[i] for i in columns), strict=True)))

    found: list[int] = []
    count = distinct(keys)
    if count > 0.75 * len(when):
        return []
    for i in spare[: -1 if share(table.columns[spare[-1]], is_number) else None]:
        is_label = (
            "" not in table.columns[i]
            and not names_values(table.headers[i])
            and _repeats(table.columns[i])
            and not _counts_up(table.columns[i])
        )
        if is_label and (finer := distinct([*keys, *found, i])) > 1.1 * count:
            found, count = [*found, i], finer
    return found if count > 0.98 * len(when) else []


def _is_row_label(table: Table, column: int, timeline: Timeline) -> bool:
    """Whether an unnamed column in front of the dates only counts the rows or repeats a station's number."""
    cells = table.columns[column]
    if table.is_named(column) or column > min(timeline.columns, default=0) or share(cells, is_whole) < 1:
        return False
    if timeline.when.dtype.kind != "M":
        return False
    return len(set(cells)) == 1 or all(
        text_of(cell) == str(k) for k, cell in enumerate(cells, text_of(cells[0]) == "1")
    )


def value_columns(table: Table, timeline: Timeline, options: ReadOptions) -> list[Column]:
    """Every series in `table`, whether side by side or stacked under site and parameter."""
    names, taken = [words(header) for header in table.headers], timeline.columns
    keys = [i for i, name in enumerate(names) if re.fullmatch(SERIES_KEY, name) and i not in taken]
    keys = [i for i in keys if _repeats(table.columns[i])] if len(keys) + len(taken) < len(names) else []
    spare = [i for i in range(len(names)) if i not in taken and i not in keys]
    if len(spare) > 1 and options.duplicates is None:
        keys = sorted(keys + _stacking_keys(table, timeline.when, keys, spare))
    is_repeated = not keys and len(np.unique(timeline.when)) < 0.75 * len(timeline.when)
    counts = [i for i in spare if is_repeated and not names_values(names[i]) and _counts_up(table.columns[i])]
    values = [i for i in spare if i not in keys and not re.fullmatch(DETAIL, names[i])]
    values = [i for i in values if re.search(FLOW, names[i]) or any(map(is_number, set(table.columns[i])))] or values
    values = [i for i in values if i not in counts] or values
    values = [i for i in values if not _is_row_label(table, i, timeline)] or values
    if any(names[i] in _GENERIC for i in values) and keys:
        values = [i for i in values if names[i] in _GENERIC]
    units = table.find(UNIT_COLUMN)
    if units is not None and share(table.columns[units], is_whole) == 1:
        units = None  # a numbered unit of a model or a plant
    if not keys and units is None:
        return [Column(table.name_of(i), i) for i in values]
    groups: dict[tuple, list[int]] = {}
    for entry, key in enumerate(zip(*(table.columns[i] for i in keys), table.rows, strict=True)):
        groups.setdefault(key[:-1], []).append(entry)
    columns = []
    for key, entries in groups.items():
        codes = [PARAMETERS.get(text_of(cell), ("", "")) for cell in key]
        # A short number alone would be taken for a column's number.
        titles = [
            code[0] or table.name_of(i) * _is_short_number(c) for code, i, c in zip(codes, keys, key, strict=True)
        ]
        detail = " ".join(f"{title} {text_of(cell)}".strip() for title, cell in zip(titles, key, strict=True))
        unit = _only_unit(table, units, entries) or "".join(code[1] for code in codes)
        for i in values:
            generic = (names[i] in _GENERIC or (len(values) == 1 and not names[i])) and detail
            name = detail if generic else f"{detail} {table.name_of(i)}" if len(groups) > 1 else table.name_of(i)
            columns.append(Column(name, i, entries, unit, detail))
    return columns


def _is_short_number(cell: Cell) -> bool:
    return text_of(cell).isdecimal() and len(text_of(cell)) < 4


def _only_unit(table: Table, column: int | None, entries: list[int]) -> str:
    if column is None:
        return ""
    stated = [(table.rows[i], text_of(table.columns[column][i])) for i in entries if table.columns[column][i] != ""]
    for row, text in stated:
        if text.casefold() != stated[0][1].casefold():
            raise table.error(f"the unit changes from {quoted(stated[0][1])} to {quoted(text)}. Use one unit.", row)
    return stated[0][1] if stated else ""


def named_column(table: Table, columns: list[Column], wanted: str | int) -> Column:
    """The column with this name, this name less its unit, this number, or these words in its name."""
    key = words(str(wanted))

    def has_words(name: str) -> bool:
        return not _is_short_number(key) and set(key.split()) <= set(words(name).split())

    for matches in (
        lambda column: column.name == wanted,
        lambda column: (
            key in (words(column.name), words(split_unit(column.name)[0]), words(table.headers[column.index]))
        ),
        lambda column: str(column.index + 1) == key,
        lambda column: has_words(column.name),
        lambda column: has_words(split_unit(column.name)[0]),
    ):
        found = [column for column in columns if key and matches(column)]
        if len(found) == 1:
            return found[0]
        if found:
            names = listed(quoted(c.name) + f" (column {c.index + 1})" * (c.entries is None) for c in found)
            number = " or number" * (found[0].entries is None)
            raise table.error(f"{quoted(str(wanted))} could be {names}. Give {option('column')} a full name{number}.")
    hint = suggest(str(wanted), [quoted(column.name)[1:-1] for column in columns[:50]])
    raise table.error(f"has no column of values named {quoted(str(wanted))}. {hint}")


def has_values(table: Table, column: Column) -> bool:
    """Whether a series holds anything but gaps."""
    cells = table.columns[column.index]
    return not all(map(is_gap, cells if column.entries is None else (cells[i] for i in column.entries)))


def likely_column(table: Table, columns: list[Column], kind: str) -> Column:
    """The only column that could be of this kind. Between two that could be, the user must choose."""
    if not columns:
        raise table.error("has no column of values beside its dates. Check that the export is complete.")
    if len(columns) == 1:
        return columns[0]
    unwanted = _NOT_INFLOW if kind == "volume" else "$^"
    fitting = [
        column
        for column in columns
        if not re.search(unwanted, words(split_unit(column.name)[0]))
        and not mismatch(column.name, column.stated_unit, kind)
    ]
    for pattern in (*_NAMES.get(kind, ()), ""):
        found = [column for column in fitting if re.search(pattern, words(column.name))]
        if len(found) > 1 and len({column.detail for column in found}) == 1:
            found = [column for column in found if has_values(table, column)] or found
        if len(found) == 1:
            others = listed((quoted(column.name) for column in columns if column is not found[0]), 6)
            table.notice(f"Passed over {others}. To read another column, give {option('column')}.")
            return found[0]
        if found:
            break
    names = listed((quoted(column.name) for column in found or columns), 20)
    is_yearly = table.find(YEAR) is not None and table.find(f"{MONTH}|{DAY}|{DATE}") is None
    months = " If they are the months of each year, head them Jan, Feb and so on instead." * (
        is_yearly and len(columns) > 2
    )
    raise table.error(f"has several series: {names}. Choose one with {option('column')}.{months}")


def mismatch(description: str, unit: Unit | None, kind: str) -> str | None:
    """Why a series so described cannot be of this kind, if it cannot."""
    if kind == "signal":
        return None
    text = words(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", description))
    is_state = kind in ("storage", "level")
    if not is_state and not (unit and unit.per) and not re.search(f"{FLOW}|{OUTFLOW}", text):
        for pattern, state in ((STORAGE, "storage"), (LEVEL, "level")):
            if re.search(pattern, text):
                return f"is a {state}{f' in {unit.name}' if unit else ''}"
    if unit and (unit.kind != _UNIT_KINDS[kind] or (is_state and unit.per)):
        return f"is in {unit.name}, a unit of {unit.kind}{' per time' if unit.per else ''}"
    return None
