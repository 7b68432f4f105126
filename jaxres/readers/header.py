"""The columns' names, from the rows above the data: a header, a second one, a row of units, or a DSS path."""

import re
from itertools import zip_longest

from jaxres.readers.names import CLOCK, DATE, TIME, YEAR, contradict, is_named, names_values
from jaxres.readers.numbers import is_number
from jaxres.readers.shape import Shape, at, filled, is_full_date, is_month_numbers, is_year_or_compact_date, type_of
from jaxres.readers.table import Cell, Row, Table, quoted, sample, text_of, words
from jaxres.readers.units import find_unit

_DSS_TYPE = re.compile(r"(PER|INST)-(AVER|CUM|VAL|MAX|MIN)", re.I)


def is_unit_row(cells: list[Cell], above: list[Cell]) -> bool:
    """Whether a row gives the units of the names above it, or is a rule, RDB's column widths or DSS's data types."""
    texts = [text_of(cell) for cell in cells if cell != ""]
    if all(re.fullmatch(r"[-=_:\s]+|[(\[].*[)\]]|\d+[sdn]", text) for text in texts):
        return True
    if any(map(_DSS_TYPE.fullmatch, texts)):
        return True
    named_above = all(at(above, i) != "" for i, cell in enumerate(cells) if i and cell != "")
    return named_above and any(find_unit(text.strip("()[]")) for text in texts if len(text) < 40)


def is_sure_header(cells: list[Cell], shape: Shape) -> bool:
    """Whether a row is a header by its words too, and so is not a detail such as 'River, Thames'."""
    name = text_of(at(cells, shape.lead))
    is_known = is_named(name, TIME) or (not shape.is_dated and names_values(name))
    return is_known and shape.is_header(cells) and not any(map(is_full_date, cells))


def refuse_contradiction(table: Table, upper: tuple[int, list[str]], lower: tuple[int, list[str]]) -> None:
    """Refuse two headers that give a column different quantities or units."""
    for one, other in zip(upper[1], lower[1], strict=False):
        if contradict(one, other):
            raise table.error(
                f"this header has {quoted(other)} where the header in row {upper[0]} has {quoted(one)}. The two "
                "disagree: delete the row that is wrong.",
                lower[0],
            )


def _texts(row: Row, shape: Shape) -> tuple[int, list[str]]:
    """A row's number and its texts above the values. Those above the dates, such as 'mm', are no units."""
    return row[0], [text_of(cell) * (i > shape.lead or not shape.is_dated) for i, cell in enumerate(row[1])]


def _could_be_unit(text: str) -> bool:
    return bool(re.search(r"[^\W\d_]", text)) and not re.fullmatch(r"\d+[sdn]", text) and not _DSS_TYPE.fullmatch(text)


def _dss_names(above: list[Row], shape: Shape) -> list[str]:
    """HEC-DSS lists the parts A to F of each series' path down the side. B is the place, and C the quantity."""
    parts = {
        re.sub(r"^part | part$", "", words(" ".join(map(text_of, cells[: shape.lead + 1])))): cells
        for _, cells in above[-20:]
    }
    if not {"b", "c"} <= set(parts):
        return []
    columns = range(shape.lead + 1, len(parts["b"]))
    names = [" ".join(text_of(at(parts[part], i)) for part in "bc").strip() for i in columns]
    if len(set(names)) < len(names):
        names = [f"{name} {text_of(at(parts.get('f', []), i))}".strip() for name, i in zip(names, columns, strict=True)]
    units = [text_of(at(parts.get("units", parts.get("unit", [])), i)) for i in columns]
    return [""] * (shape.lead + 1) + _with_units(names, units)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [f"{name} ({unit})".strip() if unit else name for name, unit in zip_longest(names, units, fillvalue="")]


def _units_under(table: Table, header: Row, unit_rows: list[Row], shape: Shape) -> list[str]:
    units: list[str] = []
    known = _texts(header, shape)
    for number, cells in unit_rows:
        texts = [text.strip("()[]") * _could_be_unit(text) for text in map(text_of, cells)]
        if table.separator == " " and len(texts) < len(header[1]):
            # Spaces do not show which columns have no unit, unless those are the dates and labels in front.
            blank = len(header[1]) - len(texts)
            is_front = all(is_named(text_of(name), f"{TIME}|unit|name|(.* )?id") for name in header[1][:blank])
            texts = [""] * blank + texts if is_front else []
        if any(map(find_unit, texts)):
            refuse_contradiction(table, known, row := _texts((number, list(texts)), shape))
            known = row
        if any(map(find_unit, texts)) or (not any(units) and not any(map(_DSS_TYPE.fullmatch, map(text_of, cells)))):
            units = texts
    return units


def _with_groups(names: list[str], upper: list[Cell]) -> list[str]:
    """Names that repeat or are missing, completed from the merged cells above them."""
    group, grouped = "", []
    for column, name in enumerate(names):
        group = text_of(at(upper, column)) or group
        is_open = names.count(name) > 1 if name else at(upper, column) != ""
        grouped.append(f"{group} {name}".strip() if is_open else name)
    return grouped


def read_header(table: Table, above: list[Row], shape: Shape, usual: list[Cell]) -> tuple[list[str], list[Row]]:
    """The columns' names, joined with their units, and the rows that are titles. `usual` is a row of data."""
    texts = (text_of(cell) for _, cells in above[-30:] for cell in cells)
    table.dates_end_periods = any(re.search(r"\bPER-(AVER|CUM)\b", text) for text in texts)
    if names := _dss_names(above, shape):
        return names, [row for row in above if not re.match(r"units?\b", words(" ".join(map(text_of, row[1]))))]
    top = len(above)
    while top > 1 and is_unit_row(above[top - 1][1], above[top - 2][1]):
        top -= 1
    if not top or _is_title(table, above[top - 1][1], shape, usual):
        return [], above
    *titles, header = above[:top]
    names = [text_of(cell).strip("'") for cell in header[1]]
    named, upper = [name for name in names if name], titles[-1][1] if titles else []
    is_continued = not at(header[1], shape.lead) and is_named(text_of(at(upper, shape.lead)), DATE)
    is_second = filled(upper) >= len(named) and (is_sure_header(upper, shape) or is_continued)
    if is_second:
        refuse_contradiction(table, _texts(titles[-1], shape), _texts(header, shape))
    if is_second and not is_sure_header(header[1], shape) and not is_month_numbers(header[1]):
        table.notice(f"Row {header[0]} is read as a second line of the header, not as data.")
        names = [f"{text_of(one)} {other}".strip() for one, other in zip_longest(titles.pop()[1], names, fillvalue="")]
    elif filled(upper) > 1 and (len(set(named)) < len(named) or len(named) < filled(usual)):
        names = _with_groups(names, titles.pop()[1])
    return _with_units(names, _units_under(table, header, above[top:], shape)), titles


def _is_title(table: Table, cells: list[Cell], shape: Shape, usual: list[Cell]) -> bool:
    """Whether the row above the data is a title or a detail such as 'Last day, 2001-12-31', and the header missing."""
    if (filled(usual) > 1 and filled(cells) == 1 and filled(cells[: shape.lead + 1])) or sum(
        map(is_full_date, cells)
    ) == 1:
        return True
    if table.separator != " " or len(cells) == len(usual) or any(is_named(text_of(cell), TIME) for cell in cells[:4]):
        return False
    return shape.is_dated or text_of(cells[0]).endswith(":") or any(map(is_year_or_compact_date, usual[:4]))


def joined_dates(table: Table, names: list[str], body: list[Row]) -> list[Row]:
    """Rows in which spaces have parted a date such as 31 Jan 2001, with that date as one cell under its one name."""
    extra = len(body[0][1]) - len(names)
    if table.separator != " " or extra < 1 or not names or not is_named(names[0], TIME):
        return body
    joined: list[Row] = [
        (number, [" ".join(map(text_of, cells[: extra + 1])), *cells[extra + 1 :]]) for number, cells in body
    ]
    return joined if all(type_of(cells[0]) == "date" for _, cells in sample(joined, 20)) else body


def aligned(table: Table, names: list[str], body: list[Row]) -> list[str]:
    """The names over their own columns, where a header has one name more or fewer than every row has cells."""
    first = body[0][1]
    if table.separator == " " and len(names) == len(first) + 1:
        for i, cell in enumerate(first):
            # A date and its time are one cell.
            if is_full_date(cell) and ":" in text_of(cell) and is_named(names[i + 1], CLOCK):
                return names[: i + 1] + names[i + 2 :]
    if not names or len(first) != len(names) + 1 or first[-1] == "":
        return names
    # R and some models begin each row with a label that has no header.
    is_numbered = text_of(first[0]) == "1" and (is_named(names[0], YEAR) or is_full_date(first[1]))
    is_labelled = type_of(first[0]) == "text" and (
        (is_named(names[0], DATE) and is_full_date(first[1]))
        or (table.separator == " " and is_number(first[-1]) and is_named(names[0], TIME))
    )
    is_shifted = is_numbered and (is_named(names[0], YEAR) or not is_named(names[min(1, len(names) - 1)], DATE))
    return ["", *names] if is_shifted or is_labelled else names
