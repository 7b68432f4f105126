"""Which columns tell the time: a date, its parts, a year-by-month table, or only a count of rows."""

import re
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from jaxres.study.readers import dates
from jaxres.study.readers.numbers import is_number, parse_numbers
from jaxres.study.readers.options import ReadOptions, choices
from jaxres.study.readers.table import Cell, Table, listed, quoted, sample, text_of, words

_WATER_YEAR = r"(water|hydro\w*) ?(year|yr)|wy|wyear"
_YEAR = rf"({_WATER_YEAR}|(calendar )?year|yr|yyyy|yy|y|ano|anno|annee|jahr|jaar)( nu| yyyy| oct\w* sep\w*)?"
_MONTH = r"(month|mon|mo|mm|m|mes|mese|mois|monat|maand)( nu| no| name| number| mm)?"
_DAY = r"(day|dd|d|dia|giorno|jour|tag|dag)( nu| of month| dd)?"
_DAY_OF_YEAR = r"doy|day of year|julian day|jday"
_TEN_DAYS = r"dekad|decad|decade|ten ?day( period)?"
_CLOCK = r"time|hour|hr|hh"
_DATE = r"(.* )?(date|datetime|timestamp|datum|fecha|data|yyyymm(dd)?)( .*)?"
_COUNT = r"|step|time ?step|period|time|t|index|no|n|nr|row|week|unnamed 0|s no|sl no"
_YEAR_SPAN = re.compile(r"(?:wy ?)?(\d{4}|\d\d?)(?: ?[-/] ?(\d{4}|\d\d))?\*?", re.I)


@dataclass(frozen=True)
class Timeline:
    """The time of each row.

    Attributes:
        columns: the columns that hold no values because they tell the time.
        when: dates, or the periods' numbers if the rows are undated.
        first_month: the month (from 1) that undated rows begin in, if they name months without years.
    """

    columns: set[int]
    when: np.ndarray
    first_month: int | None = None


def _month(cell: Cell) -> int:
    text = words(text_of(cell))
    return int(text) if text.isdecimal() and len(text) < 3 and int(text) <= 12 else dates.MONTHS.get(text, 0)


def _share(cells: list[Cell], test: object) -> float:
    filled = [cell for cell in sample(cells) if cell != ""]
    return sum(map(test, filled)) / len(filled) if filled else 0.0  # type: ignore[call-overload]


def unfold_months(table: Table) -> bool:
    """Rewrite a year-by-month or month-by-year table as columns of year, month and value."""
    across = {i: month for i, name in enumerate(table.headers) if (month := _month(re.sub(r"[(\[_].*", "", name)))}
    years = [i for i, name in enumerate(table.headers) if _YEAR_SPAN.fullmatch(name) and len(name) > 3]
    entries: list[tuple[int, Cell, Cell, Cell]]
    if sorted(across.values()) == list(range(1, 13)):
        others = [i for i in range(len(table.headers)) if i not in across]
        year = table.find(_YEAR)
        if year is None:
            year = next((i for i in others if _share(table.columns[i], _is_year) > 0.8), None)
        if year is None and not all(table.headers[i].isdecimal() for i in across):
            raise table.error("has a column for each month but none of years. Add one named Year.")
        if year is None or table.find(_MONTH) is not None or table.find(_DATE) is not None:
            return False
        if table.find(_DAY) is not None:
            raise table.error("has days down and months across, which is not read. Save one row for each date.")
        order = list(across)
        if (across[order[0]] - across[order[1]]) % 12 == 1:
            order.reverse()
        if any((across[b] - across[a]) % 12 != 1 for a, b in zip(order, order[1:], strict=False)):
            order.sort(key=across.__getitem__)
        entries = [
            (row, table.columns[year][k], float(across[i]), table.columns[i][k])
            for k, row in enumerate(table.rows)
            for i in order
        ]
        year_name = table.headers[year] if table.find(_YEAR) is not None else "year"
        unit = re.search(r"[(\[_].*", table.headers[order[0]])
        table.titles += [table.headers[i] for i in others] + ([f"unit {unit[0].replace('_', 'in ')}"] if unit else [])
    elif len(years) > 1 and sorted(map(_month, table.columns[0])) == list(range(1, 13)):
        entries = [
            (row, table.headers[i], table.columns[0][k], table.columns[i][k])
            for i in years
            for k, row in enumerate(table.rows)
        ]
        year_name = "year"
        table.titles.append(table.headers[0])
    else:
        return False
    rows, *columns = zip(*entries, strict=True)
    table.headers, table.rows, table.columns = [year_name, "month", "value"], list(rows), [list(c) for c in columns]
    table.note("A table of years and months.")
    return True


def _is_year(cell: Cell) -> bool:
    match = _YEAR_SPAN.fullmatch(text_of(cell))
    return bool(match and 1000 < int(match[1]) < 2400)


def _whole_numbers(table: Table, column: int, cells: list[Cell] | None = None) -> np.ndarray:
    texts = [text_of(cell).removesuffix(".0") for cell in cells or table.columns[column]]
    for row, text in zip(table.rows, texts, strict=True):
        if not text.isdecimal() or len(text) > 9:
            name = quoted(table.headers[column])
            raise table.error(f"{quoted(text)} in column {name} is not a whole number. Correct the cell.", row)
    return np.array([int(text) for text in texts])


def _carried_down(cells: list[Cell]) -> list[Cell]:
    """A merged cell, or one that is written only when it changes, stands for the blanks below it."""
    return list(accumulate(cells, lambda above, cell: above if cell == "" else cell))


def _months(table: Table, column: int) -> np.ndarray:
    cells = _carried_down(table.columns[column])
    known = {cell: _month(cell) for cell in set(cells)}
    months = np.array([known[cell] for cell in cells])
    if not months.all():
        bad = int(months.argmin())
        raise table.error(f"{quoted(cells[bad])} is not a month. Write 1 to 12, or its name.", table.rows[bad])
    return months


def _calendar_years(table: Table, column: int, month: np.ndarray | None, options: ReadOptions) -> tuple[np.ndarray, int]:
    """Each row's calendar year, and the month that the labelled years begin in."""
    cells = _carried_down(table.columns[column])
    spans = [_YEAR_SPAN.fullmatch(text_of(cell).removesuffix(".0")) for cell in cells]
    label = _whole_numbers(table, column, [span[1] if span else cell for span, cell in zip(spans, cells, strict=True)])
    year = dates.full_years(table, label, options)
    if label.max() < 100:
        dates.note_century(table, (year - 1970).astype("datetime64[Y]"))
    spanned = any(span and span[2] for span in spans)
    named = bool(re.match(_WATER_YEAR, words(table.headers[column])))
    opening = 10 if named else 1
    if month is not None:
        same, forward = label[1:] == label[:-1], np.diff(month) % 12 == 1
        if (same & (month[:-1] == 12) & (month[1:] == 1)).any() and forward.sum() > len(month) / 40:
            turns = month[1:][~same & forward]
            opening = int(turns[0] if len(turns) else month[0])
        elif (same & (month[:-1] == 1) & (month[1:] == 12)).any():
            turns = month[:-1][~same]
            opening = int(turns[0] if len(turns) else month[-1])
    if opening == 1:
        if spanned:
            raise table.error(f"{quoted(cells[0])} spans two years, but not from a known month. Write full dates.")
        return year, 1
    # The United States names an October year after its end. Elsewhere there is no one custom.
    customary = opening == 10 and (named or re.search(rf"\b({_WATER_YEAR})", words(" ".join(table.titles))))
    naming = "start" if spanned else options.water_year or ("end" if customary else None)
    if naming is None:
        raise table.error(
            f"years begin in month {opening}, and {quoted(cells[0])} could be the year in which one starts or ends. "
            f"Say which with {choices('water_year')}.",
            table.rows[0],
        )
    year = year - (naming == "end")
    cure = "" if spanned or options.water_year else f" If not, give {choices('water_year')}."
    table.note(f"Water year {quoted(cells[0])} begins in {year[0]}-{opening:02}.{cure}")
    return year + (0 if month is None else month < opening), opening


def _from_parts(table: Table, year: int, month: int | None, options: ReadOptions) -> Timeline:
    day, day_of_year, third = table.find(_DAY), table.find(_DAY_OF_YEAR), table.find(_TEN_DAYS)
    months = None if month is None else _months(table, month)
    years, opening = _calendar_years(table, year, months, options)
    ones = np.ones(len(years), int)
    if months is not None:
        inner = day if day is not None else third
        days = ones if inner is None else _whole_numbers(table, inner)
        when = dates.compose(years, months, days if inner == day else np.where(days <= 3, days * 10 - 9, 0))
    elif (inner := day_of_year if day_of_year is not None else day) is not None:
        when = dates.compose(years, opening * ones, ones) + (_whole_numbers(table, inner) - 1) * dates.SECONDS_A_DAY
    elif (inner := third) is not None:
        thirds = _whole_numbers(table, inner) - 1
        when = dates.compose(years, opening * ones + thirds // 3, thirds % 3 * 10 + 1)
    else:
        when = dates.compose(years, opening * ones, ones)
    used = [column for column in (year, month, inner) if column is not None]
    if np.isnat(when).any():
        bad = int(np.isnat(when).argmax())
        parts = "-".join(text_of(table.columns[column][bad]) for column in used)
        raise table.error(f"{quoted(parts)} is not a date. Correct or delete the row.", table.rows[bad])
    table.note(f"Dates are from {listed(quoted(table.headers[column]) for column in used)}.")
    return Timeline(set(used), when)


def _from_numbers(table: Table, column: int, options: ReadOptions) -> np.ndarray | None:
    """The dates in a column of numbers (20240131, 202401, 2024 or a spreadsheet's serials), if they are dates."""
    cells, name = table.columns[column], words(table.headers[column])
    named = re.fullmatch(rf"{_DATE}|{_MONTH}|{_DAY}|time|period", name) and name not in ("data", "m", "mm", "d")
    if not (named or (column == 0 and len(table.columns) > 1)) or _share(cells, is_number) < 0.8:
        return None
    if _share(cells, lambda cell: bool(re.fullmatch(r"(1[6-9]|2[0-2])\d\d(0[1-9]|1[0-2])(\d\d)*", text_of(cell)))) > 0.9:
        return dates.parse_dates(table, cells, table.rows, options)
    if named and _share(cells, lambda cell: bool(re.fullmatch(r"\d\d\.\d{4}|\d{4}\.(0[1-9]|1[012]?)", text_of(cell)))) == 1:
        return dates.parse_dates(table, [re.sub(r"\.1$", ".10", text_of(cell)) for cell in cells], table.rows, options)
    numbers = parse_numbers(Table(table.source, separator=","), cells, table.rows, ReadOptions(decimal=options.decimal))
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    gaps = np.abs(np.diff(numbers))
    if low > 1500 and high < 2400 and (gaps == 1).all() and name != "day" and len(numbers) > 1:
        table.note(f"Column {column + 1} is read as years.")
        return dates.compose(numbers.astype(int), np.ones(len(cells), int), np.ones(len(cells), int))
    regular = len(gaps) > 2 and np.isin(gaps, (1, 7, 10, 11, 28, 29, 30, 31)).mean() > 0.9 and low > 2400
    monotonic = abs(np.sign(np.diff(numbers)).sum()) > 0.9 * len(gaps)
    if not (low > 366 and high < 110_000 and (named or (regular and monotonic))):
        return None
    if np.isnan(numbers).any():
        bad = int(np.isnan(numbers).argmax())
        raise table.error(f"{quoted(cells[bad])} is not a spreadsheet date like the others. Correct it.", table.rows[bad])
    if low > 1500 and high < 2400 and (numbers % 1).any():
        raise table.error(f"{quoted(cells[1])} looks like a decimal year. Write dates like 2024-01-31.", table.rows[1])
    table.note("Dates are spreadsheet serial numbers, counted from 1900.")
    return dates.from_serials(numbers)


def _with_clock(table: Table, timeline: Timeline) -> Timeline:
    column = table.find(_CLOCK)
    if column is None or column in timeline.columns:
        return timeline
    times = [re.fullmatch(r"(\d\d?)(?::(\d\d)(?::\d\d)?)?", text_of(cell)) for cell in table.columns[column]]
    seconds = [3600 * int(time[1]) + 60 * int(time[2] or 0) for time in times if time]
    return Timeline(timeline.columns | {column}, timeline.when + (np.array(seconds) if all(times) else 0))


def _dated(table: Table, options: ReadOptions) -> Timeline | None:
    year, month = table.find(_YEAR), table.find(_MONTH)
    if month is not None and _share(table.columns[month], lambda cell: _month(cell) > 0) < 0.8:
        month = None
    # Years 1, 2, 3 of a generated record are no dates.
    if year is not None and (text_of(table.columns[year][0]) in ("0", "1") and options.century is None):
        year = None

    def is_full_date(cell: Cell) -> bool:
        return dates.looks_like_date(cell) and not _month(cell) and not is_number(cell)

    written = [i for i, cells in enumerate(table.columns) if i != year and _share(cells, is_full_date) > 0.6]
    # A column of revision dates may stand beside the dates themselves.
    written.sort(key=lambda i: bool(re.search("modif|updat|revis|creat|retriev|end", words(table.headers[i]))))
    if written:
        return Timeline(set(written), dates.parse_dates(table, table.columns[written[0]], table.rows, options))
    for column in sorted(range(len(table.columns)), key=lambda i: not re.fullmatch(_DATE, words(table.headers[i]))):
        if column not in (year, month) and (year is None or re.fullmatch(_DATE, words(table.headers[column]))):
            if (when := _from_numbers(table, column, options)) is not None:
                return Timeline({column}, when)
    return None if year is None else _from_parts(table, year, month, options)


def _undated(table: Table) -> Timeline:
    month = table.find(_MONTH)
    if month is None:
        month = next((i for i, cells in enumerate(table.columns) if _share(cells, dates.looks_like_date) > 0.8), None)
    if month is not None and _share(table.columns[month], lambda cell: _month(cell) > 0) == 1:
        months = _months(table, month)
        if table.find(f"{_DAY}|{_TEN_DAYS}") is None and (months[1:] != months[:-1]).mean() > 0.5:
            table.note(f"Months without years, beginning with month {months[0]}.")
            return Timeline({month}, np.cumsum([1, *(np.diff(months) % 12)]), int(months[0]))
    if (column := table.find(_DATE)) is not None and table.headers[column].lower() != "data":
        if _share(table.columns[column], lambda cell: text_of(cell).isdecimal()) < 1:
            cell = quoted(table.columns[column][0])
            raise table.error(f"{cell} is not a date. Write dates like 2024-01-31.", table.rows[0])
    for column, name in enumerate(table.headers if len(table.headers) > 1 else []):
        is_named = re.fullmatch(f"{_COUNT}|{_MONTH}|{_DAY}|{_DATE}", words(name)) and (name or column == 0)
        if is_named and _share(table.columns[column], lambda cell: text_of(cell).isdecimal()) > 0.9:
            numbers = _whole_numbers(table, column)
            gaps = np.diff(numbers)
            restarts = (gaps < -1).any() and ((gaps == 1) | (numbers[1:] == numbers.min())).all()
            if (np.abs(gaps) == 1).sum() >= len(gaps) / 2:
                return Timeline({column}, np.arange(1, len(numbers) + 1) if restarts else numbers)
    return Timeline(set(), np.arange(1, len(table.rows) + 1))


def read_timeline(table: Table, options: ReadOptions) -> Timeline:
    """When each row of `table` falls."""
    dated = _dated(table, options)
    timeline = _with_clock(table, dated) if dated else _undated(table)
    labels = f"{_YEAR}|{_MONTH}|{_DAY}|{_DAY_OF_YEAR}|{_TEN_DAYS}|{_COUNT[1:]}"
    spare = {i for i, name in enumerate(table.headers) if re.fullmatch(labels, words(name)) and len(name) > 2}
    return Timeline(timeline.columns | spare, timeline.when, timeline.first_month)
