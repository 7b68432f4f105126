"""Dates whose year, month and day stand in separate columns, by calendar or water year."""

import re
from collections.abc import Callable

import numpy as np

from jaxres.readers.dates import MONTHS, compose, full_years, note_century
from jaxres.readers.names import DAY, DAY_OF_YEAR, TEN_DAYS, WATER_YEAR
from jaxres.readers.options import ReadOptions, choices
from jaxres.readers.steps import ONE_DAY
from jaxres.readers.table import Cell, Table, listed, quoted, sample, text_of, words

YEAR_SPAN = re.compile(r"(?:wy ?)?(\d{4}|\d\d?)(?: ?[-/] ?(\d{4}|\d\d))?\*?", re.I)


def plain(cell: Cell) -> str:
    """A cell's text, with a whole number that was saved as 7.0 or 7.0E+00 written as 7."""
    text = text_of(cell)
    return text_of(float(text.replace(",", "."))) if re.fullmatch(r"\d+([.,]0+|(\.\d+)?[eE]\+?\d+)", text) else text


def ungrouped(cell: Cell) -> str:
    """The same for a year or a date such as 20240131, which a sheet may write with thousands separators."""
    text = text_of(cell)
    is_grouped = re.fullmatch(r"1[,. '][89]\d\d|2[,. '][01]\d\d|(1[89]|20)([,. ']\d{3}){2}", text)
    return re.sub(r"\D", "", text) if is_grouped else plain(cell)


def is_whole(cell: Cell) -> bool:
    """Whether a cell is a whole number."""
    return plain(cell).isdecimal()


def month_of(cell: Cell) -> int:
    """The month that a cell names or numbers, or 0."""
    text = words(plain(cell))
    return int(text) if text.isdecimal() and len(text) < 3 and int(text) <= 12 else MONTHS.get(text, 0)


def share(cells: list[Cell], test: Callable[[Cell], object]) -> float:
    """About what share of the filled cells pass `test`."""
    filled = [cell for cell in sample(cells) if cell != ""]
    return sum(bool(test(cell)) for cell in filled) / len(filled) if filled else 0.0


def whole_numbers(table: Table, column: int, cells: list[Cell] | None = None) -> np.ndarray:
    """A column of counts, or `cells` in its place."""
    texts = [plain(cell) for cell in cells or table.columns[column]]
    for row, text in zip(table.rows, texts, strict=True):
        if not text.isdecimal() or len(text) > 9:
            name = quoted(table.headers[column])
            raise table.error(f"{quoted(text)} in column {name} is not a whole number. Correct the cell.", row)
    return np.array([int(text) for text in texts])


def _carried_down(cells: list[Cell]) -> list[Cell]:
    """A merged cell, or one that is written only when it changes, stands for the blanks below it."""
    carried = cells[:1]
    for cell in cells[1:]:
        carried.append(carried[-1] if cell == "" else cell)
    return carried


def months_in(table: Table, column: int) -> np.ndarray:
    """A column of months, by name or number, as 1 to 12."""
    cells = _carried_down(table.columns[column])
    known = {cell: month_of(cell) for cell in set(cells)}
    months = np.array([known[cell] for cell in cells])
    if not months.all():
        bad = int(months.argmin())
        cure = "Write 1 to 12 or its name, or delete the row if it is a total"
        raise table.error(f"{quoted(cells[bad])} is not a month. {cure}.", table.rows[bad])
    return months


def _calendar_years(
    table: Table, column: int, month: np.ndarray | None, options: ReadOptions
) -> tuple[np.ndarray, int]:
    """Each row's calendar year, and the month that the labelled years begin in."""
    cells = _carried_down(table.columns[column])
    spans = [YEAR_SPAN.fullmatch(ungrouped(cell)) for cell in cells]
    label = whole_numbers(table, column, [span[1] if span else cell for span, cell in zip(spans, cells, strict=True)])
    year = full_years(table, label, options)
    if label.max() < 100:
        note_century(table, (year - 1970).astype("datetime64[Y]"))
    spanned = any(span and span[2] for span in spans)
    named = bool(re.match(WATER_YEAR, words(table.headers[column])))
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
    customary = opening == 10 and (named or re.search(rf"\b({WATER_YEAR})", words(" ".join(table.titles))))
    naming = "start" if spanned else options.water_year or ("end" if customary else None)
    if naming is None:
        raise table.error(
            f"years begin in month {opening}, and {quoted(cells[0])} could be the year in which one starts or ends. "
            f"Say which with {choices('water_year')}.",
            table.rows[0],
        )
    year = year - (naming == "end")
    cure = "" if spanned or options.water_year else f" If not, give {choices('water_year')}."
    table.notice(f"Water year {quoted(cells[0])} begins in {year[0]}-{opening:02}.{cure}")
    return year + (0 if month is None else month < opening), opening


def _through_the_year(table: Table, year: int, starts: np.ndarray) -> np.ndarray:
    """The dates of rows that give only their year, where each year has a row for every month or every day."""
    _, firsts, counts = np.unique(starts, return_index=True, return_counts=True)
    labels = (cells for i, cells in enumerate(table.columns[:-1]) if i != year and len(set(cells)) <= counts.max())
    if counts.max() == 1 or (starts[1:] < starts[:-1]).any() or any(len(set(cells)) > 1 for cells in labels):
        return starts
    place, months = np.arange(len(starts)) - np.repeat(firsts, counts), starts.astype("datetime64[M]")
    year_days = ((months + np.timedelta64(12, "M")).astype(starts.dtype) - starts)[firsts] // ONE_DAY
    if (counts == 12).all():
        step, when = "months", (months + place.astype("timedelta64[M]")).astype(starts.dtype)
    elif (counts == year_days).all():
        step, when = "days", starts + place * ONE_DAY
    else:
        return starts
    table.notice(f"The rows of each year are read as its {step}, in order from {when[0].astype('datetime64[D]')}.")
    return when


def from_parts(table: Table, year: int, month: int | None, options: ReadOptions) -> tuple[set[int], np.ndarray]:
    """The columns that were used, and the dates that they make together."""
    day, day_of_year, third = table.find(DAY), table.find(DAY_OF_YEAR), table.find(TEN_DAYS)
    months = None if month is None else months_in(table, month)
    years, opening = _calendar_years(table, year, months, options)
    ones = np.ones(len(years), int)
    if months is not None:
        inner = day if day is not None else third
        days = ones if inner is None else whole_numbers(table, inner)
        when = compose(years, months, days if inner == day else np.where(days <= 3, days * 10 - 9, 0))
    elif (inner := day_of_year if day_of_year is not None else day) is not None:
        days = whole_numbers(table, inner)
        if days.min() == 0:
            table.notice(f"Day 0 in column {quoted(table.headers[inner])} is read as the first day of the year.")
        when = compose(years, opening * ones, ones) + (days - min(days.min(), 1)) * ONE_DAY
        when[when >= compose(years + 1, opening * ones, ones)] = np.datetime64("NaT", "s")
    elif (inner := third) is not None:
        thirds = whole_numbers(table, inner) - 1
        when = compose(years, opening * ones + thirds // 3, thirds % 3 * 10 + 1)
    else:
        when = compose(years, opening * ones, ones)
        when = when if options.duplicates else _through_the_year(table, year, when)
    used = [column for column in (year, month, inner) if column is not None]
    if np.isnat(when).any():
        bad = int(np.isnat(when).argmax())
        parts = "-".join(text_of(table.columns[column][bad]) for column in used)
        raise table.error(f"{quoted(parts)} is not a date. Correct or delete the row.", table.rows[bad])
    table.note(f"Dates are from {listed(quoted(table.headers[column]) for column in used)}.")
    return set(used), when
