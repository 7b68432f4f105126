"""Choosing the column that was meant, and finding its unit."""

import re
from dataclasses import dataclass

from jaxres.errors import InputError, suggest
from jaxres.readers.agencies import PARAMETERS
from jaxres.readers.numbers import is_number
from jaxres.readers.options import option
from jaxres.readers.table import Cell, Table, listed, quoted, text_of, words
from jaxres.readers.units import Unit, find_unit, parse_unit

_INFLOW = r"\b(inflows?|zufluss|afluencia|aportacion\w*|apports?)\b"
_FLOW = rf"{_INFLOW}|\b(flows?|streamflow|discharge|runoff|q|caudal|debit|abfluss|vazao|portata)\b"
_STORAGE = r"\b(storage|contents?|stored|capacity)\b"
_LEVEL = r"\b(levels?|elev|elevation|stage|height|nivel|niveau|pegel|wasserstand)\b"
_EVAPORATION = r"\b(evap\w*|pet)\b"
_OUTFLOW = rf"{_EVAPORATION}|\b(outflows?|releases?|demands?|spill\w*)\b"
_NOT_INFLOW = rf"{_OUTFLOW}|\b(temp\w*|rain\w*|precip\w*|sediment|min|minimum|max|maximum)\b"
# What each kind of series is usually called, the surest names first.
_NAMES = {"volume": (_INFLOW, _FLOW), "length": (_EVAPORATION,), "storage": (_STORAGE,), "level": (_LEVEL,)}
_UNIT_KINDS = {"volume": "volume", "length": "length", "storage": "volume", "level": "length"}
_WANTED = {"volume": "a flow or a volume", "length": "a depth", "storage": "a storage", "level": "a level"}
_EXAMPLES = {"volume": "m3/s, cfs, hm3 or TAF", "length": "mm or ft", "storage": "hm3 or af", "level": "m or ft"}
_SERIES_KEYS = (
    r"(station|site|gauge|gage|location|monitoring location|reservoir|river)( ?(id|no|name|number|code))?|"
    r"sensor ?type|param(eter)?( cd| code)?|variable|statistic id|dur ?code|duration"
)
_LEFT_OVER = (
    r"\b(x ?10+|10{3,}|000s?|thousands?|millions?|millones|billions?|hundreds?|lakh|crore|per (sec\w*|day|year))\b|"
    r"\b(10+( \d)?|k|mil|mn|mln|kg|mg)$"
)
_ALSO_WORDS = ("in", "l", "ac", "cf", "cum", "ham")
_UNIT_COLUMN = r"units?( of measure)?|uom"
_DETAILS = (
    rf"{_UNIT_COLUMN}|(.* )?(flags?|cd|code|id|quality|qualifiers?|remarks?|notes?|comments?)|sensor ?(num|number)"
)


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


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header's name and its unit: 'flow (cfs)', 'Q [m3/s]', 'inflow_mcm', 'Discharge, cubic feet per second'."""
    name, unit = _in_brackets(header[:200]) or _at_the_end(header[:200]) or (header, None)
    # With a multiplier or a time left over, as in 'flow (m3) x 1000', what was found is only a part of the unit.
    return (header, None) if re.search(_LEFT_OVER, words(name)) else (name, unit)


def _in_brackets(header: str) -> tuple[str, Unit] | None:
    for bracket in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", header):
        inside, before, after = bracket[1].strip(), header[: bracket.start()], header[bracket.end() :]
        if unit := find_unit(f"{inside} {after.strip()}") if re.match(r"\s*(/|per )", after) else None:
            return before, unit
        for text in (
            inside,
            re.sub(r"^in |^(mean|average|total)\W+|\W+(mean|average|total|above|ngvd|navd).*", "", inside, flags=re.I),
        ):
            if unit := find_unit(text):
                return before + after, unit
    return None


def _at_the_end(header: str) -> tuple[str, Unit] | None:
    plain = re.sub(r"[\s_](mean|avg|total)$", "", re.sub(r"[(\[].*", "", header).rstrip("* ."), flags=re.I)
    for start in [0, *(match.end() for match in re.finditer(r"[\s_,:./-]+", plain))]:
        name, unit = plain[:start], find_unit(plain[start:])
        is_inches = unit and unit.name.lower() == "in" and re.search("evap|rain|precip", name, re.I)
        if unit and (is_inches or unit.name.lower() not in _ALSO_WORDS):
            return re.sub(r"[\s_]in[\s_]$", "", name) + header[len(plain) :], unit
    return None


def _bracketed(header: str) -> str:
    bracket = re.search(r"[(\[](.+?)[)\]]", header)
    return bracket[1].strip() if bracket else ""


def _repeats(cells: list[Cell]) -> bool:
    """Whether a column holds labels. One that is headed 'Gauge' or 'River' may just as well hold flows."""
    distinct = set(cells)
    return len(distinct) <= max(1, len(cells) / 2) and not any(
        re.fullmatch(r"\d+[.,]\d+", text_of(c)) for c in distinct
    )


def value_columns(table: Table, taken: set[int]) -> list[Column]:
    """Every series in `table`, whether side by side or stacked under site and parameter."""
    names = [words(header) for header in table.headers]
    keys = [i for i, name in enumerate(names) if re.fullmatch(_SERIES_KEYS, name) and i not in taken]
    keys = [i for i in keys if _repeats(table.columns[i])] if len(keys) + len(taken) < len(names) else []
    spare = [i for i in range(len(names)) if i not in taken and i not in keys]
    values = [i for i in spare if not re.fullmatch(_DETAILS, names[i])]
    values = [i for i in values if re.search(_FLOW, names[i]) or any(map(is_number, table.columns[i]))] or values
    if any(names[i] in ("value", "result", "mean va") for i in values) and keys:
        values = [i for i in values if names[i] in ("value", "result", "mean va")]
    units = table.find(_UNIT_COLUMN)
    if not keys and units is None:
        return [Column(table.headers[i] or f"column {i + 1}", i) for i in values]
    groups: dict[tuple, list[int]] = {}
    for entry, key in enumerate(zip(*(table.columns[i] for i in keys), table.rows, strict=True)):
        groups.setdefault(key[:-1], []).append(entry)
    columns = []
    for key, entries in groups.items():
        codes = [PARAMETERS.get(text_of(cell), ("", "")) for cell in key]
        detail = " ".join(f"{code[0]} {text_of(cell)}".strip() for code, cell in zip(codes, key, strict=True))
        unit = _only_unit(table, units, entries) or "".join(code[1] for code in codes)
        for i in values:
            generic = names[i] in ("value", "result", "mean va") and detail
            name = detail if generic else f"{detail} {table.headers[i]}" if len(groups) > 1 else table.headers[i]
            columns.append(Column(name, i, entries, unit, detail))
    return columns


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
    for matches in (
        lambda column: column.name == wanted,
        lambda column: (
            key in (words(column.name), words(split_unit(column.name)[0]), words(table.headers[column.index]))
        ),
        lambda column: column.entries is None and str(column.index + 1) == key,
        lambda column: not (key.isdecimal() and len(key) < 4) and set(key.split()) <= set(words(column.name).split()),
    ):
        found = [column for column in columns if key and matches(column)]
        if len(found) == 1:
            return found[0]
        if found:
            names = listed(quoted(c.name) + f" (column {c.index + 1})" * (c.entries is None) for c in found)
            raise table.error(f"{quoted(str(wanted))} could be {names}. Give {option('column')} a full name or number.")
    hint = suggest(str(wanted), [quoted(column.name)[1:-1] for column in columns[:50]])
    raise table.error(f"has no column of values named {quoted(str(wanted))}. {hint}")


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
        and not _mismatch(column.name, _stated_unit(column), kind)
    ]
    for pattern in (*_NAMES.get(kind, ()), ""):
        found = [column for column in fitting if re.search(pattern, words(column.name))]
        if len(found) == 1:
            others = listed((quoted(column.name) for column in columns if column is not found[0]), 6)
            table.notice(f"Passed over {others}. To read another column, give {option('column')}.")
            return found[0]
        if found:
            break
    names = listed((quoted(column.name) for column in found or columns), 20)
    raise table.error(f"has several series: {names}. Choose one with {option('column')}.")


def _stated_unit(column: Column) -> Unit | None:
    # A name that is made of a site and a parameter holds no unit, whatever it may end in.
    in_header = None if column.name == column.detail else split_unit(column.name)[1]
    return find_unit(column.unit) or in_header


def _mismatch(description: str, unit: Unit | None, kind: str) -> str | None:
    """Why a series so described cannot be of this kind, if it cannot."""
    if kind == "signal":
        return None
    text = words(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", description))
    is_state = kind in ("storage", "level")
    if not is_state and not (unit and unit.per) and not re.search(f"{_FLOW}|{_OUTFLOW}", text):
        for pattern, state in ((_STORAGE, "storage"), (_LEVEL, "level")):
            if re.search(pattern, text):
                return f"is a {state}{f' in {unit.name}' if unit else ''}"
    if unit and (unit.kind != _UNIT_KINDS[kind] or (is_state and unit.per)):
        return f"is in {unit.name}, a unit of {unit.kind}{' per time' if unit.per else ''}"
    return None


def _title_unit(table: Table) -> Unit | None:
    """The unit that the titles give, as in 'Monthly inflow (hm3)' or 'Units: cfs', if they give just one."""
    telling = [line for line in table.titles if re.search(rf"{_FLOW}|{_EVAPORATION}|\b(units?|values)\b", words(line))]
    found = [split_unit(line.rstrip(",;\t "))[1] for line in telling if not re.search(r"\d [^\W\d]\S*$", line)]
    units = {(unit.kind, unit.factor, unit.per): unit for unit in found if unit}
    return units.popitem()[1] if len(units) == 1 else None


def column_unit(table: Table, column: Column, given: str | None, kind: str, *, alone: bool) -> Unit:
    """The column's unit, once it is clear that the column is of the kind wanted. Titles speak for a lone column."""
    name, stated = f"column {quoted(column.name)}", _stated_unit(column)
    titled = _title_unit(table) if alone and stated is None else None
    if kind == "signal":
        known = stated or titled
        text = given or column.unit or _bracketed(column.name) or (known.name if known else "")
        table.note(f"Read {name}{f' in {quoted(text)}' if text else ''}, with no conversion.")
        return Unit(text, "signal", 1.0)
    description = column.name
    if re.fullmatch(r"value|column \d+", column.name):
        name, description = "the series", " ".join([*table.titles, table.label])
    if reason := _mismatch(description, stated or titled, kind):
        raise table.error(
            f"{name} {reason}, and {_WANTED[kind]} is needed. Choose another series with {option('column')}, or "
            "another file. If the file's own header or title is wrong, correct it."
        )
    try:
        unit = parse_unit(given) if given else stated or titled
    except InputError as error:
        raise table.error(f"{option('unit')}: {error}") from None
    if unit is None:
        bracket = _bracketed(column.name)
        unknown = column.unit or ("" if find_unit(bracket) else bracket)
        problem = f"is in {quoted(unknown)}, which is not a known unit" if unknown else "has no unit that is clear"
        raise table.error(f"{name} {problem}. Give one such as {_EXAMPLES[kind]} with {option('unit')}.")
    if reason := _mismatch("", unit, kind):
        raise table.error(
            f"{name} {reason}, and {_WANTED[kind]} is needed. Give {option('unit')} as {_EXAMPLES[kind]}."
        )
    if given and stated:
        if abs(unit.factor / stated.factor - 1) > 1e-9 or (unit.per and stated.per and unit.per != stated.per):
            raise table.error(
                f"the file gives {name} in {stated.name}, but {option('unit')} says {unit.name}. Leave the option "
                "out, or correct the header."
            )
        unit = stated if stated.per else unit
    table.note(f"Read {name} in {unit.name}, {'as given' if given else 'as the file says'}.")
    return unit
