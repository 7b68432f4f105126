"""Finding the table among titles, a station's details, comments, totals and footnotes."""

import re
from collections import Counter
from itertools import zip_longest

from jaxres.readers.dates import MONTHS
from jaxres.readers.header import aligned, is_sure_header, is_unit_row, joined_dates, read_header
from jaxres.readers.names import SERIES_KEY, TIME, is_named, names_values, split_unit
from jaxres.readers.numbers import is_marker, is_number
from jaxres.readers.options import option
from jaxres.readers.shape import (
    Shape,
    at,
    filled,
    find_shape,
    is_full_date,
    is_month_numbers,
    is_year_or_compact_date,
    type_of,
)
from jaxres.readers.table import Cell, Row, Table, counted, listed, quoted, text_of, words
from jaxres.readers.units import find_unit

_PERIOD = rf"(((wy ?)?\d\d+|{'|'.join(MONTHS)}|grand|annual|yearly|monthly|period|long term) |sub ?){{0,4}}"
_TOTAL = r"total[se]?|sum|summe|s[uo]ma|gesamt|mean|average|avg|median?|count|std|stdev|sd|promedio|moyenne|mittel"
_EXTREME = r"min|minimum|minimo|minima|max|maximum|maximo|maxima|peak|highest|lowest"
_SUMMARY = rf"{_PERIOD}({_TOTAL}|{_EXTREME})\b.*|annual"
_STATION_DETAIL = rf"{SERIES_KEY}|id|code|lat|latitude|lon|long|longitude|altitude|(catchment |drainage )?area\b.*"
_SPAN = r"\b(start|begin|end|first|last|from|to|period|date)\b"
_NO_DATA = "holds no rows of numbers. Check that the export is complete."


def _is_comment(cells: list[Cell]) -> bool:
    first = next((cell for cell in cells if cell != ""), "")
    return (
        isinstance(first, str)
        and first.startswith("#")
        and (len(cells) == 1 or first[1:2] == " ")
        and not is_marker(first)
    )


def _is_detail(cells: list[Cell], shape: Shape) -> bool:
    """Whether a row with a date or a number in the leading column is still no data."""
    beside = [text_of(cell) for cell in shape.beside(cells)]
    if not shape.is_dated:
        # Such as CDEC's '1234, PST, INFLOW (cfs)'.
        are_words = all(type_of(text) == "text" and not text[0].isdigit() for text in beside)
        return are_words and (len(beside) > 1 or any(split_unit(text)[1] for text in beside))
    others = [cell for i, cell in enumerate(cells) if shape.keys.get(i) != "date"]
    has_values = any(map(is_number, beside))
    if shape.lead == 0 or type_of(cells[0]) != "text":
        # Such as '2001-01-01, to, 2010-12-31'.
        return (
            not has_values and "" not in beside and not any(map(is_marker, beside)) and any(map(is_full_date, others))
        )
    # Such as 'Start, 2001-01-01' above columns of site, date and value.
    is_short = bool(beside) and len(cells) <= max(shape.keys)
    return 0 in shape.keys or (not has_values and (is_short or bool(re.search(_SPAN, words(text_of(cells[0]))))))


def _first_row(rows: list[Row], shape: Shape) -> int:
    start, header_seen = 0, False
    for start, (_, cells) in enumerate(rows):
        header_seen = header_seen or shape.is_header(cells)
        if type_of(at(cells, shape.lead)) != shape.keys[shape.lead] or is_month_numbers(cells):
            continue
        if _is_detail(cells, shape):
            continue
        # Details such as 'Station, 1234' may look like data, but the header is still to come.
        if header_seen and "text" not in map(type_of, cells):
            break
        ahead = rows[start + 1 : start + 30]
        if not any(shape.is_header(later) and filled(later) >= filled(cells) for _, later in ahead[:-1]):
            break
        if header_seen and filled(cells) > 2:
            break
    # A first row with a mistyped or missing value must be reported, not taken for a title or the header.
    while start and _is_damaged_data(rows[start - 1][1], shape, has_row_above=start > 1):
        start -= 1
    return _under_header(rows, start, shape)


def _under_header(rows: list[Row], start: int, shape: Shape) -> int:
    """The row under a sure header, if only rows with numbers stand between that and `start`. They are no headers."""
    top = start
    while top > 1 and _holds_numbers(rows[top - 1][1], shape):
        top -= 1
    header = top - 1
    while header > 0 and is_unit_row(rows[header][1], rows[header - 1][1]):
        header -= 1
    if top == start:
        return start
    # Among plain numbers any header will do. Above dates or years it might be a station's detail.
    is_plain = not shape.is_dated and not is_year_or_compact_date(at(rows[start][1], shape.lead))
    is_header = is_sure_header(rows[header][1], shape) or (is_plain and shape.is_header(rows[header][1]))
    return top if is_header and not names_values(text_of(at(rows[start - 1][1], shape.lead))) else start


def _names_gauges_or_years(cells: list[Cell], shape: Shape) -> bool:
    """Whether a row's numbers are themselves headers."""
    label = text_of(at(cells, shape.lead))
    if is_month_numbers(cells) or is_named(label, TIME):
        return True
    return not label and all(re.fullmatch(r"\d{4,}", text_of(cell)) for cell in cells if cell != "")


def _holds_numbers(cells: list[Cell], shape: Shape) -> bool:
    texts = [text_of(at(cells, column)) for column in shape.keys]
    return not _names_gauges_or_years(cells, shape) and any(
        re.match(r"[<>~+-]?\d", text) and not find_unit(text) and not re.fullmatch(r"\d+[sdn]", text) for text in texts
    )


def _is_damaged_data(cells: list[Cell], shape: Shape, *, has_row_above: bool) -> bool:
    cell = text_of(at(cells, shape.lead))
    if is_month_numbers(cells) or _is_detail(cells, shape):
        return False
    if len(shape.keys) == 1 and not shape.is_dated and is_marker(cell) and not find_unit(cell) and cell != "-":
        return has_row_above or cell[0] != "-"
    beside = [is_number(other) for other in shape.beside(cells)]
    if not beside:
        mistyped = r"[<>~]?-?\d[\d.,]*[a-zA-Z]?[\d.,]*" + r"|[a-z.]+ \d[\d.,]*" * has_row_above
        return bool(re.fullmatch(mistyped, cell))
    years = all(re.fullmatch(r"\d{4,}", text_of(other)) for other in cells if other != "")
    is_nearly_number = bool(re.fullmatch(r"([a-z.]+ |[A-Z][a-z]*\. ?|[<>~≈±lIO] ?)\d[\d.,]*", cell))
    is_nearly_date = sum(map(str.isdigit, cell)) > max(3, len(cell) / 2)
    is_mistyped = cell[:1].isdigit() or (all(beside) and (is_nearly_date if shape.is_dated else is_nearly_number))
    return any(beside) and (is_mistyped or (has_row_above and not years and (not cell or is_marker(cell))))


def _is_footnote(cells: list[Cell], shape: Shape) -> bool:
    """Whether a row below the data is a remark such as 'Rows, 120', rather than data with a mistyped date."""
    label = text_of(cells[0])
    beside = [is_number(at(cells, column)) for column in shape.keys if column]
    has_digit = bool(re.search(r"\d", label))
    is_like_data = any(beside[-1:]) and (shape.lead > 0 or (has_digit and all(beside)))
    return bool(re.match(r"[^\W\d]{3}|\*", label)) and not is_marker(label) and not is_like_data


def _summaries_like_data(rows: list[Row], shape: Shape) -> set[int]:
    """The rows that look like data, but that a rare label marks as a total or an extreme, as in 'Max, 2001-05-03, 80'.

    'Maximum level' may as well name a row of a level table, and 'peak' be a remark, so those count only in a row that
    repeats the date or number of another.
    """
    labels = Counter(cell for _, cells in rows for cell in cells if isinstance(cell, str) and cell[:1].isalpha())
    rare = {label for label, count in labels.items() if count <= max(1, 0.15 * len(rows))}
    marks = {label for label in rare if is_named(label, _SUMMARY)}
    if not marks:
        return set()
    marked = [row for row in rows if not marks.isdisjoint(row[1])]
    others = [at(cells, shape.lead) for _, cells in rows if marks.isdisjoint(cells)]
    known = set(others) if len(set(others)) > 0.9 * len(others) else set()
    return {
        number
        for number, cells in marked
        if at(cells, shape.lead) in known
        or (cells[0] in marks and (shape.is_dated or is_named(text_of(cells[0]), rf"{_PERIOD}({_TOTAL})")))
    }


def _is_summary(cells: list[Cell], shape: Shape) -> bool:
    """Whether a row that is not data names itself a total. 'max 130' among numbers is a mistyped number."""
    lead = text_of(at(cells, shape.lead))
    if not shape.is_dated and is_named(lead, rf"({_EXTREME}) \d{{1,3}}( \d+)?"):
        return False
    return is_named(lead, _SUMMARY) or is_named(text_of(cells[0]), _SUMMARY)


def _is_second_header(cells: list[Cell], shape: Shape) -> bool:
    if len(shape.keys) > 1:
        return shape.is_header(cells) and not _holds_numbers(cells, shape)
    name, unit = split_unit(text_of(at(cells, shape.lead)))
    return unit is not None and name[:1].isalpha()


def _data_rows(rows: list[Row], shape: Shape, summaries: set[int]) -> list[int]:
    """The rows that are surely data."""
    usual = rows[len(rows) // 2][1]

    def is_data(cells: list[Cell]) -> bool:
        is_odd = shape.is_dated and shape.lead > 0 and cells[0] != usual[0] and not is_number(cells[0])
        return shape.leads(cells) and not (is_odd and _is_detail(cells, shape))

    data = [row for row in rows if row[0] not in summaries and is_data(row[1])] or rows[:1]
    # A line such as '2024-05-01, printed by the office' stands apart, and has no value.
    if len(data) > 2 and data[-1][0] - data[-2][0] > data[-2][0] - data[-3][0] and shape.is_dated:
        data = data if any(is_number(cell) or is_marker(cell) for cell in data[-1][1]) else data[:-1]
    return [number for number, _ in data]


def _may_be_data(cells: list[Cell], shape: Shape, *, is_below: bool) -> bool:
    """Whether a row that does not begin as data does must still be read, so that its mistake is reported."""
    if any(type_of(cell) in ("number", "date") for cell in cells):
        return True
    if len(shape.keys) == 1 and not shape.is_dated:
        # With no dates to show a gap, a word among the values must count as one.
        return not is_below or _is_damaged_data(cells, shape, has_row_above=True)
    are_numbers = len(shape.keys) > 1 and all(text_of(at(cells, i))[:1].isdigit() for i in shape.keys)
    return _holds_numbers(cells, shape) and (are_numbers or not is_below)


def _body(table: Table, rows: list[Row], shape: Shape, headings: list[list[Cell]]) -> list[Row]:
    """The rows of data, without totals, repeated headers and footnotes."""
    summaries = _summaries_like_data(rows, shape)
    data = set(_data_rows(rows, shape, summaries))
    first, last = min(data), max(data)
    is_curve = not shape.is_dated and any(
        names_values(text_of(at(cells, shape.lead))) and shape.is_header(cells) for cells in headings
    )
    body, skipped = [], []
    for number, cells in rows:
        if number in data:
            body.append((number, cells))
            continue
        is_total = number in summaries or _is_summary(cells, shape)
        if first < number < last and not is_total and _is_second_header(cells, shape) and cells not in headings:
            raise table.error("a second table begins here, under another header. Keep one table to a file.", number)
        is_remark = (
            shape.leads(cells)
            or (number > last and _is_footnote(cells, shape))
            or (number < first and is_named(text_of(cells[0]), _STATION_DETAIL))
        )
        # A level table has no extremes to list, so 'top, 250' or 'max, 250' is a row that lacks its level.
        beside = shape.beside(cells)
        is_point = is_curve and first - 1 <= number <= last + 1 and bool(beside) and all(map(is_number, beside))
        if is_point and not shape.leads(cells) and not is_named(text_of(cells[0]), rf"{_PERIOD}({_TOTAL}|rows)\b.*"):
            is_total = is_remark = False
        if is_total or is_remark or cells in headings or not _may_be_data(cells, shape, is_below=number > last):
            skipped.append(number)
            table.footnotes += [_line(cells)] * (not is_total and cells not in headings)
        else:
            body.append((number, cells))
    if skipped:
        table.notice(f"Skipped {counted(len(skipped), 'row')} of totals or text: {listed(skipped, 6)}.")
    return body


def _line(cells: list[Cell]) -> str:
    return " ".join(text_of(cell) for cell in cells if cell != "")


def _check_widths(table: Table, body: list[Row], names: list[str], header_row: int) -> None:
    """Refuse rows whose cells have slipped sideways."""
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    width = max((i + 1 for i, name in enumerate(names) if name), default=usual)
    if table.separator == " " and len(names) > max(len(cells) for _, cells in body):
        raise table.error(
            "has more names than columns. Put names that hold a space in quotes, or begin the line with # if it is "
            "a title.",
            header_row,
        )
    for number, cells in body if table.separator in (",", " ") else []:
        if len(cells) > max(width, len(names)) and any(is_number(cell) for cell in cells[width:]):
            cures = ["Give every column a name in the header." if len(cells) == usual else "Correct the row."]
            if table.separator == "," and width == 1:
                cures.append(f"If the comma is a decimal mark, give {option('decimal', 'comma')} instead.")
            elif table.separator == ",":
                cures.append("If a number holds a comma, put it in quotes instead, or save the file with semicolons.")
            raise table.error(f"has {len(cells)} cells where {width} are expected. {' '.join(cures)}", number)
        if table.separator == " " and len(cells) < usual and number != body[-1][0]:
            raise table.error(
                f"has {len(cells)} cells where {usual} are expected, and spaces do not show which is missing. "
                "Write NA in its place.",
                number,
            )


def _fill(table: Table, names: list[str], body: list[Row]) -> None:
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


def lay_out(table: Table, every_row: list[Row]) -> None:
    """Fill `table` with the header and the data among a sheet's rows."""
    comments = {
        number: _line(cells)[1:].strip()
        for number, cells in every_row
        if cells and "#" in text_of(cells[0])[:1] and _is_comment(cells)
    }
    rows = [row for row in every_row if filled(row[1]) and row[0] not in comments]
    shape = find_shape(rows)
    if shape is None:
        raise table.error(_NO_DATA)
    start = _first_row(rows, shape)
    body = _body(table, rows[start:], shape, [cells for _, cells in rows[:start][-30:]])
    if not body:
        raise table.error(_NO_DATA)
    names, titles = read_header(table, rows[:start], shape, body[len(body) // 2][1])
    if like_data := [number for number, cells in titles if shape.fits(cells) and not is_month_numbers(cells)]:
        table.notice(f"Skipped {counted(len(like_data), 'row')} of numbers above the header: {listed(like_data, 6)}.")
    remarks = [text for number, text in comments.items() if number < body[0][0]]
    if not names and remarks:
        # NumPy and many loggers write the header as a comment.
        parts = [part.strip() for part in remarks[-1].split(table.separator.strip() or None)]
        names = parts if len(parts) == len(body[0][1]) else []
    body = joined_dates(table, names, body)
    names, top = aligned(table, names, body), rows[start - 1][0] if start else 0
    _check_widths(table, body, names, top)
    if all(filled(cells) == 1 for _, cells in body) and body[-1][0] - body[0][0] < 1.5 * len(body):
        # In a lone column, an empty line is how a spreadsheet saves an empty cell.
        empty = [row for row in every_row if top < row[0] < body[-1][0] and not filled(row[1])]
        blank = [row for row in empty if row[0] > body[0][0] or (start and not table.separator and row[1] == [""])]
        body = sorted(body + blank, key=lambda row: row[0])
    table.titles = remarks + [_line(cells) for _, cells in titles]
    table.footnotes += list(comments.values())[len(remarks) :]
    _fill(table, names, body)
