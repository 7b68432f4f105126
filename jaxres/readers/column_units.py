"""A series' unit: from its header, a comment, a title or a footnote, or from the user."""

import re
from collections.abc import Iterable

from jaxres.errors import InputError
from jaxres.readers.columns import Column, mismatch
from jaxres.readers.names import EVAPORATION, FLOW, LEVEL, STORAGE, quantities, scales_a_unit, split_unit, units_differ
from jaxres.readers.options import option
from jaxres.readers.table import Table, quoted, words
from jaxres.readers.units import Unit, find_unit, parse_unit

_WANTED = {"volume": "a flow or a volume", "length": "a depth", "storage": "a storage", "level": "a level"}
_EXAMPLES = {"volume": "m3/s, cfs, hm3 or TAF", "length": "mm or ft", "storage": "hm3 or af", "level": "m or ft"}
_SUBJECTS = {"storage": STORAGE, "level": LEVEL}
_DECLARATION = re.compile(
    r"\W*(?:data ?type\W+|ts_|note\W+)?"
    r"(?:(?:all )?(?:values|data|figures)|units?|unidad(?:es?)?|unit[éeàa]s?|einheit|eenheid)"
    r"(?:[ _]?(?:of measure(?:ment)?|name|symbol|de medida))?\W+(?:are )?(?:in )?(.+)",
    re.I,
)


def _only(units: Iterable[Unit | None]) -> Unit | None:
    distinct = {(unit.kind, unit.factor, unit.per): unit for unit in units if unit}
    return distinct.popitem()[1] if len(distinct) == 1 else None


def _remarks(table: Table) -> list[str]:
    """The text around the table. Of a line such as 'flow in cfs, storage in af', each clause with a unit."""
    remarks: list[str] = []
    for line in (line[:300].rstrip(",;\t ") for line in (*table.titles, *table.footnotes)):
        clauses = re.split(r"[,;] | and |\s+(?=Type:)", line)
        with_units = [clause for clause in clauses if split_unit(clause)[1]]
        is_whole = len(with_units) < 2 and split_unit(line)[1] is not None
        is_scaled = any(scales_a_unit(clause) for clause in clauses if clause not in with_units)
        remarks += [line] if is_whole or is_scaled or not with_units else with_units
    return remarks


def _declared_unit(remarks: list[str]) -> Unit | None:
    """The unit of a line such as 'Unit: m3/s (daily mean)', which speaks for the whole table."""
    units = []
    for text in (match[1].strip("\"'. ") for line in remarks if (match := _DECLARATION.fullmatch(line))):
        before, _, remark = text.partition("(")
        units.append(find_unit(text.strip("()[]")) or (None if scales_a_unit(remark) else find_unit(before)))
    return _only(units)


def _mentioned_unit(remarks: list[str], subject: str) -> Unit | None:
    """The unit of the lines that speak of `subject`. One after a number belongs to that number."""
    lines = [line for line in remarks if re.search(subject, words(line))]
    named = [split_unit(line) for line in lines]
    return _only(unit for name, unit in named if not re.search(r"(\d|\bfrom) $", name))


def _unit_in_remarks(table: Table, column: Column, kind: str, *, alone: bool) -> Unit | None:
    remarks, name = _remarks(table), words(column.name)
    subject = _SUBJECTS.get(kind, f"{FLOW}|{EVAPORATION}")
    # A line that names this column is surer than one about the whole table.
    own = _mentioned_unit(remarks, rf"\b{re.escape(name)}\b") if name and not alone else None
    declared = _declared_unit(remarks) if alone or "weather" not in quantities(name) else None
    return own or declared or (_mentioned_unit(remarks, rf"{subject}|\b(units?|values)\b") if alone else None)


def _bracketed(header: str) -> str:
    bracket = re.search(r"[(\[](.+?)[)\]]", header)
    return bracket[1].strip() if bracket else ""


def column_unit(table: Table, column: Column, given: str | None, kind: str, *, alone: bool) -> Unit:
    """The column's unit, once it is clear that the column is of the kind wanted. Titles speak for a lone column."""
    name, stated, description = f"column {quoted(column.name)}", column.stated_unit, column.name
    unknown = column.unit or ("" if find_unit(_bracketed(column.name)) else _bracketed(column.name))
    titled = None if stated or column.unit else _unit_in_remarks(table, column, kind, alone=alone)
    if kind == "signal":
        known = stated or titled
        text = given or column.unit or _bracketed(column.name) or (known.name if known else "")
        table.note(f"Read {name}{f' in {quoted(text)}' if text else ''}, with no conversion.")
        return Unit(text, "signal", 1.0)
    if alone and re.fullmatch(r"value|column \d+", column.name, re.I):
        name, description = "the series", " ".join([*table.titles, table.label])
    if reason := mismatch(description, stated or titled, kind):
        cure = "Give another file" if alone else f"Choose another series with {option('column')}, or another file"
        raise table.error(
            f"{name} {reason}, and {_WANTED[kind]} is needed. {cure}. If the file's own header or title is wrong, "
            "correct it."
        )
    try:
        unit = parse_unit(given) if given else stated or titled
    except InputError as error:
        raise table.error(f"{option('unit')}: {error}") from None
    if unit is None:
        problem = f"is in {quoted(unknown)}, which is not a known unit" if unknown else "has no unit that is clear"
        raise table.error(f"{name} {problem}. Give one such as {_EXAMPLES[kind]} with {option('unit')}.")
    if reason := mismatch("", unit, kind):
        raise table.error(
            f"{name} {reason}, and {_WANTED[kind]} is needed. Give {option('unit')} as {_EXAMPLES[kind]}."
        )
    if given and stated:
        if units_differ(unit, stated):
            raise table.error(
                f"the file gives {name} in {stated.name}, but {option('unit')} says {unit.name}. Leave the option "
                "out, or correct the header."
            )
        unit = stated if stated.per else unit
    elif given and titled and units_differ(unit, titled):
        table.notice(f"The file speaks of {titled.name}, but {name} is read in {unit.name}, as given.")
    declared = _declared_unit(_remarks(table)) if alone and not given else None
    if stated and declared and declared.kind == stated.kind and units_differ(stated, declared):
        raise table.error(
            f"the header gives {name} in {stated.name}, but another line gives the unit as {declared.name}. "
            "Correct the one that is wrong."
        )
    table.note(f"Read {name} in {unit.name}, {'as given' if given else 'as the file says'}.")
    return unit
