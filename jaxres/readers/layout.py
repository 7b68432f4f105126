"""Finding the table among titles, comments, unit rows, totals and footnotes."""

import re
from collections import Counter
from itertools import zip_longest

from jaxres.readers.dates import looks_like_date
from jaxres.readers.numbers import is_marker, is_number
from jaxres.readers.options import option
from jaxres.readers.table import Cell, Row, Table, counted, listed, quoted, sample, text_of, words
from jaxres.readers.units import find_unit

_SUMMARY = re.compile(
    r"(grand |sub ?|annual |monthly )?(totals?|sum|summe|gesamt|mean|average|avg|median|min|minimum|max|maximum|"
    r"count|std|stdev|sd|promedio|media|moyenne|mittel)\b.*"
)
_NO_DATA = "holds no rows of numbers. Check that the export is complete."


def _is_comment(cells: list[Cell]) -> bool:
    first = next((cell for cell in cells if cell != ""), "")
    return (
        isinstance(first, str)
        and first.startswith("#")
        and (len(cells) == 1 or first[1:2] == " ")
        and not is_marker(first)
    )


def _at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def _filled(cells: list[Cell]) -> int:
    return len(cells) - cells.count("")


def _sort(cell: Cell) -> str:
    if cell == "":
        return "blank"
    if is_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "marker" if is_marker(cell) else "text"


def _key_columns(rows: list[Row]) -> dict[int, str]:
    """The columns that nearly every row of data fills, each with what it holds: 'date' or 'number'."""
    sorts = [[_sort(cell) for cell in cells] for _, cells in sample(rows)]
    data = [row for row in sorts if "number" in row] or [row for row in sorts if "date" in row]
    counts = Counter((column, sort) for row in data for column, sort in enumerate(row) if sort in ("number", "date"))
    most = max(counts.values(), default=0)
    return {column: sort for (column, sort), count in sorted(counts.items()) if count >= 0.7 * most}


def _is_header(cells: list[Cell], keys: dict[int, str]) -> bool:
    return _filled(cells) > 1 and all(_sort(_at(cells, column)) == "text" for column in keys)


def _first_row(rows: list[Row], keys: dict[int, str], lead: int) -> int:
    start, header_seen = 0, False
    for start, (_, cells) in enumerate(rows):
        header_seen = header_seen or _is_header(cells, keys)
        sorts = [_sort(cell) for cell in cells]
        if _sort(_at(cells, lead)) != keys[lead] or _is_month_numbers(cells):
            continue
        # Details such as 'Station, 1234' may look like data, but the header is still to come.
        if header_seen and "text" not in sorts:
            break
        ahead = rows[start + 1 : start + 30]
        if not any(_is_header(later, keys) and _filled(later) >= _filled(cells) for _, later in ahead[:-1]):
            break
        if header_seen and _filled(cells) > 2:
            break
    # A first row with a mistyped or missing value must be reported, not taken for a title.
    while start and _is_damaged_data(rows[start - 1][1], keys, lead, has_row_above=start > 1):
        start -= 1
    return start


def _is_month_numbers(cells: list[Cell]) -> bool:
    numbers = [text_of(cell).lstrip("0") for cell in cells if is_number(cell)]
    return sorted(numbers) == sorted(map(str, range(1, 13)))


def _is_damaged_data(cells: list[Cell], keys: dict[int, str], lead: int, *, has_row_above: bool) -> bool:
    cell = text_of(_at(cells, lead))
    if _is_month_numbers(cells):
        return False
    if len(keys) == 1 and keys[lead] == "number" and is_marker(cell) and not find_unit(cell) and cell != "-":
        return has_row_above or cell[0] != "-"
    beside = [is_number(_at(cells, column)) for column in keys if column != lead]
    if not beside:
        mistyped = r"[<>~]?-?\d[\d.,]*[a-zA-Z]?[\d.,]*" + r"|[a-z.]+ \d[\d.,]*" * has_row_above
        return bool(re.fullmatch(mistyped, cell))
    years = all(re.fullmatch(r"\d{4,}", text_of(other)) for other in cells if other != "")
    return any(beside) and (cell[:1].isdigit() or (has_row_above and not years and (not cell or is_marker(cell))))


def _is_unit_row(cells: list[Cell], above: list[Cell]) -> bool:
    texts = [text_of(cell) for cell in cells if cell != ""]
    if all(re.fullmatch(r"[-=_:\s]+|[(\[].*[)\]]|\d+[sdn]", text) for text in texts):
        return True
    named_above = all(_at(above, i) != "" for i, cell in enumerate(cells) if i and cell != "")
    return named_above and any(find_unit(text.strip("()[]")) for text in texts if len(text) < 40)


def _could_be_unit(text: str) -> bool:
    """False for a rule under the header, and for RDB's column widths."""
    return bool(re.search(r"[^\W\d_]", text)) and not re.fullmatch(r"\d+[sdn]", text)


def _header(above: list[list[Cell]], lead: int, width: int) -> tuple[list[str], list[list[Cell]]]:
    """The columns' names, joined with their units, and the rows above them."""
    units: list[Cell] = []
    while len(above) > 1 and _is_unit_row(above[-1], above[-2]):
        *above, row = above
        units = units if any(units) else [cell if _could_be_unit(text_of(cell)) else "" for cell in row]
    if not above or (width > 1 and _filled(above[-1]) == 1 and _at(above[-1], lead) != ""):
        return [], above
    *above, row = above
    names = [text_of(cell) for cell in row]
    named = [name for name in names if name]
    if above and _filled(above[-1]) > 1 and (len(set(named)) < len(named) or len(named) < width):
        *above, upper = above
        group = ""
        for column, name in enumerate(names):
            group = text_of(_at(upper, column)) or group
            if named.count(name) > 1 or (not name and _at(upper, column) != ""):
                names[column] = f"{group} {name}".strip()
    pairs = zip_longest(names, (text_of(unit).strip("()[]") for unit in units), fillvalue="")
    return [f"{name} ({unit})".strip() if unit else name for name, unit in pairs], above


def _is_footnote(cells: list[Cell], keys: dict[int, str]) -> bool:
    """Whether a row below the data is a remark such as 'Rows, 120', rather than data with a mistyped date."""
    label = text_of(cells[0])
    beside = [is_number(_at(cells, column)) for column in keys if column]
    is_like_data = bool(re.search(r"\d", label)) and bool(beside) and all(beside)
    return bool(re.match(r"[^\W\d]{3}|\*", label)) and not is_marker(label) and not is_like_data


def _body(table: Table, rows: list[Row], keys: dict[int, str], lead: int, headings: list[list[Cell]]) -> list[Row]:
    """The rows of data, without totals, repeated headers and footnotes."""
    fits = looks_like_date if keys[lead] == "date" else is_number
    usual_label = rows[0][1][0]
    body, skipped = [], []
    last = next(number for number, cells in reversed(rows) if fits(_at(cells, lead)) or number == rows[0][0])
    for row in rows:
        number, cells = row
        if fits(_at(cells, lead)) and (lead == 0 or cells[0] == usual_label):
            body.append(row)
            continue
        if number < last and len(keys) > 1 and _is_header(cells, keys) and cells not in headings:
            raise table.error("a second table begins here, under another header. Keep one table to a file.", number)
        is_total = any(_SUMMARY.fullmatch(words(text_of(cell))) for cell in (cells[0], _at(cells, lead)))
        has_data = any(_sort(cell) in ("number", "date") for cell in cells)
        if len(keys) == 1 and keys[lead] == "number":
            # With no dates to show a gap, a word among the values must count as one.
            has_data |= number < last or _is_damaged_data(cells, keys, lead, has_row_above=True)
        is_footnote = number > last and lead == 0 and _is_footnote(cells, keys)
        if is_total or is_footnote or not has_data or cells in headings:
            skipped.append(number)
        else:
            body.append(row)
    if skipped:
        table.notice(f"Skipped {counted(len(skipped), 'row')} of totals or text: {listed(skipped, 6)}.")
    return body


def _check_widths(table: Table, body: list[Row], names: list[str]) -> None:
    """Refuse rows whose cells have slipped sideways."""
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    width = max((i + 1 for i, name in enumerate(names) if name), default=usual)
    for number, cells in body if table.separator in (",", " ") else []:
        if len(cells) > max(width, len(names)) and any(is_number(cell) for cell in cells[width:]):
            raise table.error(
                f"has {len(cells)} cells where {width} are expected. Put numbers that hold a separator in quotes, or "
                f"save the file with semicolons. For one column of decimal commas, give {option('decimal', 'comma')}.",
                number,
            )
        if table.separator == " " and len(cells) < usual and number != body[-1][0]:
            raise table.error(
                f"has {len(cells)} cells where {usual} are expected, and spaces do not show which is missing. "
                "Write NA in its place.",
                number,
            )


def lay_out(table: Table, every_row: list[Row]) -> None:
    """Fill `table` with the header and the data among a sheet's rows."""
    comments = {
        number: cells for number, cells in every_row if cells and "#" in text_of(cells[0])[:1] and _is_comment(cells)
    }
    rows = [row for row in every_row if _filled(row[1]) and row[0] not in comments]
    keys = _key_columns(rows)
    if not keys:
        raise table.error(_NO_DATA)
    lead = next((column for column, sort in keys.items() if sort == "date"), min(keys))
    start = _first_row(rows, keys, lead)
    above = [cells for _, cells in rows[:start]]
    names, titles = _header(above, lead, _filled(rows[start][1]))
    body = _body(table, rows[start:], keys, lead, above[-30:])
    if not body:
        raise table.error(_NO_DATA)
    remarks = [text_of(cells[0])[1:].strip() for number, cells in comments.items() if number < body[0][0]]
    if not names and remarks:
        # NumPy and many loggers write the header as a comment.
        parts = [part.strip() for part in remarks[-1].split(table.separator.strip() or None)]
        names = parts if len(parts) == len(body[0][1]) else []
    if table.separator == " " and len(names) > max(len(cells) for _, cells in body):
        raise table.error("has more names than columns. Put names that hold a space in quotes.", rows[start - 1][0])
    _check_widths(table, body, names)
    if all(_filled(cells) == 1 for _, cells in body) and body[-1][0] - body[0][0] < 1.5 * len(body):
        # In a lone column, an empty line is how a spreadsheet saves an empty cell.
        top = rows[start - 1][0] if start else 0
        empty = [row for row in every_row if top < row[0] < body[-1][0] and not _filled(row[1])]
        blank = [row for row in empty if row[0] > body[0][0] or (start and not table.separator and row[1] == [""])]
        body = sorted(body + blank, key=lambda row: row[0])
    table.titles = remarks + [" ".join(text_of(cell) for cell in cells if cell != "") for cells in titles]
    table.rows = [number for number, _ in body]
    width = max(len(cells) for _, cells in body)
    if width * len(body) > 20 * sum(len(cells) for _, cells in body):
        number, cells = max(body, key=lambda row: len(row[1]))
        raise table.error(f"has {width:,} cells, far more than the others. Correct {quoted(cells[0])}'s row.", number)
    columns = zip_longest(*(cells for _, cells in body), fillvalue="")
    for name, column in zip_longest(names, columns):
        if name or (column and column.count("") < len(column)):
            table.headers.append(name or "")
            table.columns.append(list(column or [""] * len(body)))
