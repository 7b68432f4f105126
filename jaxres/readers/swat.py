"""SWAT's output for reaches and reservoirs: rows begin with a word that has no header, and MON holds several things."""

import re

from jaxres.readers.table import Cell, Row, Table, counted, listed, text_of

_OBJECTS = {"RCH": "reach", "RES": "reservoir"}


def _line(cells: list[Cell]) -> str:
    return " ".join(map(text_of, cells))


def _header(cells: list[Cell]) -> list[str] | None:
    names = _line(cells).split()
    is_swat = bool(names) and names[0] in _OBJECTS and ("MON" in names[:3] or {"MO", "DA", "YR"} <= set(names))
    return names if is_swat else None


def _by_period(rows: list[Row], mon: int) -> tuple[list[str], list[tuple[Row, list[Cell]]]]:
    """The date's parts for the rows that are periods.

    MON is the day of the year, the month or the year. A row for the year follows its months, and the run ends with
    its mean, whose MON is the number of years with a decimal point.
    """
    labels = [text_of(cells[mon]) for _, cells in rows]
    is_year = [label.isdecimal() and len(label) == 4 for label in labels]
    is_part = [label.isdecimal() and len(label) < 4 for label in labels]
    dated: list[tuple[Row, list[Cell]]] = []
    if not any(is_part):
        return ["year"], [(row, [label]) for row, label, kept in zip(rows, labels, is_year, strict=True) if kept]
    if not any(is_year):
        name = "day" if any(int(label) > 12 for label, kept in zip(labels, is_part, strict=True) if kept) else "step"
        return [name], [(row, [label]) for row, label, kept in zip(rows, labels, is_part, strict=True) if kept]
    year = int(labels[len(rows) - 1 - is_year[::-1].index(True)]) + 1  # a run that was cut short has no last total
    for k in reversed(range(len(rows))):
        if is_year[k]:
            year = int(labels[k])
        elif is_part[k]:
            dated.append((rows[k], [str(year), labels[k]]))
    return ["year", "month"], dated[::-1]


def read_swat(table: Table, every_row: list[Row]) -> bool:
    """Fill `table` with the flows if the rows are those of output.rch or output.rsv."""
    top, names = next(((k, names) for k, (_, cells) in enumerate(every_row[:30]) if (names := _header(cells))), (0, []))
    # Names that fill their twelve places run into each other, so only those in front can be counted.
    counted_names = next((k for k, name in enumerate(names) if len(name) > 12), len(names))
    flows = [k for k, name in enumerate(names[:counted_names]) if re.fullmatch(r"FLOW_(IN|OUT)cms", name)]
    if not flows:
        return False
    rows: list[Row] = [(number, [*parts]) for number, cells in every_row[top + 1 :] if (parts := _line(cells).split())]
    if not rows or rows[0][1][0] not in ("REACH", "RES"):
        return False
    rows = [(number, cells[1:]) for number, cells in rows]
    for number, cells in rows:
        if len(cells) <= flows[-1]:
            raise table.error("ends before its flows. Check that the SWAT run finished, or delete the row.", number)
    if "MON" in names:
        headers, dated = _by_period(rows, names.index("MON"))
    else:
        headers = ["year", "month", "day"]
        dated = [(row, [row[1][names.index(name)] for name in ("YR", "MO", "DA")]) for row in rows]
    if not dated:
        raise table.error("is SWAT output that holds only the mean of the run. Print days, months or years.")
    table.headers = [_OBJECTS[names[0]], *headers, *(names[k] for k in flows)]
    table.rows = [number for (number, _), _ in dated]
    entries = ([cells[0], *date, *(cells[k] for k in flows)] for (_, cells), date in dated)
    table.columns = [list(column) for column in zip(*entries, strict=True)]
    table.note("SWAT output.")
    if skipped := sorted({number for number, _ in rows} - set(table.rows)):
        table.notice(f"Skipped {counted(len(skipped), 'row')} of means over a year or the run: {listed(skipped, 6)}.")
    return True
