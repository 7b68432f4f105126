"""Which columns tell the time: a date, its parts, or only a count of rows."""

import re
from dataclasses import dataclass, replace

import numpy as np

from jaxres.readers.clock import DAY_ZERO, add_clock
from jaxres.readers.date_parts import from_parts, is_whole, month_of, months_in, plain, share, ungrouped, whole_numbers
from jaxres.readers.dates import compose, from_serials, looks_like_date, names_month_only, parse_dates
from jaxres.readers.names import COUNT, DATE, DAY, DAY_OF_YEAR, MONTH, TEN_DAYS, WEEK, YEAR, names_values
from jaxres.readers.numbers import is_number, parse_numbers
from jaxres.readers.options import ReadOptions
from jaxres.readers.steps import ONE_SECOND, find_grid, has_closing_times
from jaxres.readers.table import Cell, Table, quoted, text_of, words
from jaxres.readers.unnamed_parts import are_years, name_date_parts

_COUNTED_STEPS = {"day": f"{DAY}|{DAY_OF_YEAR}", "week": WEEK, "ten-day": TEN_DAYS, "month": MONTH, "year": YEAR}


@dataclass(frozen=True)
class Timeline:
    """The time of each row.

    Attributes:
        columns: the columns that hold no values because they tell the time.
        when: dates, or the periods' numbers if the rows are undated.
        first_month: the month (from 1) that undated rows begin in, if they name months without years.
        row_step: the step of undated rows, if a column counts them as days, weeks, months or years.
        names_months: whether dates name a month and no day.
    """

    columns: set[int]
    when: np.ndarray
    first_month: int | None = None
    row_step: str | None = None
    names_months: bool = False


def _from_numbers(table: Table, column: int, options: ReadOptions) -> np.ndarray | None:
    """The dates in a column of numbers (20240131, 202401, 2024 or a spreadsheet's serials), if they are dates."""
    cells, name = table.columns[column], words(table.headers[column])
    named = re.fullmatch(rf"{DATE}|{MONTH}|{DAY}|time|period", name) and name not in ("data", "m", "mm", "d")
    may_be_dates = len(table.columns) > 1 and not names_values(table.headers[column]) and len(set(cells)) > 1
    if not (named or may_be_dates) or share(cells, is_number) < 0.8:
        return None
    if share(
        cells, lambda cell: re.fullmatch(r"(1[6-9]|2[0-2])\d\d(0[1-9]|1[0-2])(\d\d)*", ungrouped(cell))
    ) > 0.9 and (named or column < len(table.columns) - 1):
        return parse_dates(table, [ungrouped(cell) for cell in cells], table.rows, options)
    # Other numbers could as well be values, unless they stand first or after a station's number.
    if not named and (column == len(table.columns) - 1 or any(len(set(other)) > 1 for other in table.columns[:column])):
        return None
    if (
        named
        and share(cells, lambda cell: bool(re.fullmatch(r"\d\d\.\d{4}|\d{4}\.(0[1-9]|1[012]?)", text_of(cell)))) == 1
    ):
        return parse_dates(table, [re.sub(r"\.1$", ".10", text_of(cell)) for cell in cells], table.rows, options)
    numbers = parse_numbers(Table(table.source, separator=","), cells, table.rows, ReadOptions(decimal=options.decimal))
    if np.isnan(numbers).all():
        return None
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    gaps = np.abs(np.diff(numbers))
    if low > 1500 and high < 2400 and are_years(numbers) and gaps.all() and not (numbers % 1).any() and name != "day":
        table.notice(f"Column {column + 1} is read as years.")
        table.headers[column] = table.headers[column] or "year"
        return compose(numbers.astype(int), np.ones(len(cells), int), np.ones(len(cells), int))
    regular = len(gaps) > 2 and np.isin(gaps, (1, 7, 10, 11, 28, 29, 30, 31)).mean() > 0.9 and low > 2400
    monotonic = abs(np.sign(np.diff(numbers)).sum()) > 0.9 * len(gaps)
    if not (low > 366 and high < 110_000 and (named or (regular and monotonic))):
        return None
    if np.isnan(numbers).any():
        bad = int(np.isnan(numbers).argmax())
        raise table.error(
            f"{quoted(cells[bad])} is not a spreadsheet date like the others. Correct it.", table.rows[bad]
        )
    if low > 1500 and high < 2400 and (numbers % 1).any():
        raise table.error(f"{quoted(cells[1])} looks like a decimal year. Write dates like 2024-01-31.", table.rows[1])
    table.notice("Dates are spreadsheet serial numbers, counted from 1900.")
    return from_serials(numbers)


def _refuse_wrong_headers(table: Table) -> None:
    """Refuse columns headed year, month and day of which one holds what another should."""
    year, month, day = table.find(YEAR), table.find(MONTH), table.find(DAY)
    if year is None or month is None or day is None:
        return
    for column, most in ((month, 12), (day, 366)):
        cells = table.columns[column]
        beyond = [k for k, cell in enumerate(cells[:400]) if is_whole(cell) and int(plain(cell)[:9]) > most]
        if len(table.headers[column]) > 2 and len(beyond) > 0.2 * len(cells[:400]):
            raise table.error(
                f"the column headed {quoted(table.headers[column])} holds {quoted(cells[beyond[0]])}, so the header "
                "contradicts the data. Put the header's names in the order of the columns.",
                table.rows[beyond[0]],
            )


def _written_dates(table: Table, options: ReadOptions) -> Timeline | None:
    """The dates of a column that holds them as text."""

    def is_date(cell: Cell) -> bool:
        return looks_like_date(cell) and not month_of(cell) and not is_number(cell)

    # Under 'Year', 2000-01 is a water year.
    year = table.find(YEAR)
    written = [i for i, cells in enumerate(table.columns) if i != year and share(cells, is_date) > 0.6]
    # A sheet holds a time of day as a moment of its day zero.
    written = [i for i in written if share(table.columns[i], lambda cell: DAY_ZERO.match(text_of(cell))) < 1] or written
    if not written:
        return None
    # A column of revision dates may stand beside the dates themselves.
    column = min(written, key=lambda i: bool(re.search("modif|updat|revis|creat|retriev|end", words(table.headers[i]))))
    cells, named = table.columns[column], table.find(DATE)
    if named is not None and named not in written and names_values(table.headers[column]):
        raise table.error(
            f"the dates are under {quoted(table.headers[column])} and not under {quoted(table.headers[named])}, so "
            "the header contradicts the data. Put the header's names in the order of the columns.",
            table.rows[0],
        )
    when = parse_dates(table, cells, table.rows, options, table.headers[column])
    return Timeline(set(written), when, names_months=names_month_only(cells[0]))


def _dated(table: Table, options: ReadOptions) -> Timeline | None:
    if written := _written_dates(table, options):
        return written
    for column in (i for i, name in enumerate(table.headers) if re.fullmatch(DATE, words(name))):
        if (when := _from_numbers(table, column, options)) is not None:
            return Timeline({column}, when)
    _refuse_wrong_headers(table)
    name_date_parts(table, options)
    year, month = table.find(YEAR), table.find(MONTH)
    if month is not None and share(table.columns[month], month_of) < 0.8:
        month = None
    # Years 1, 2, 3 of a generated record are no dates.
    if year is not None and (text_of(table.columns[year][0]) in ("0", "1") and options.century is None):
        year = None

    # Weeks that are numbered afresh each year have no even step, so they are taken in order.
    if month is None and table.find(WEEK) is not None:
        year = None

    if year is not None:
        used, when = from_parts(table, year, month, options)
        return Timeline(used, when, names_months=used == {year, month})
    for column in range(len(table.columns) if table.find(WEEK) is None or table.find(YEAR) is None else 0):
        if column != month and (when := _from_numbers(table, column, options)) is not None:
            return Timeline({column}, when)
    return None


def _row_step(table: Table) -> str | None:
    """The step of undated rows, if a column that is headed by one counts them."""
    for step, pattern in _COUNTED_STEPS.items():
        column = table.find(pattern)
        if column is None or len(table.headers[column]) <= 2:
            continue
        if len(table.columns) > 1 and _counts_up(table.columns[column]):
            return step
    return None


def _counts_up(cells: list[Cell]) -> bool:
    steps = np.diff([int(plain(cell)[:9]) if is_whole(cell) else month_of(cell) for cell in cells])
    return bool((steps == 1).sum() > len(steps) / 2)


def _holds_a_year(cell: Cell) -> bool:
    """Whether a text such as '2024-W05' or '1 Sty 2024' is meant as a date."""
    return not is_number(cell) and bool(re.search(r"^\d{4}\W?[A-Za-z]|(?<!\d)(1[89]|20)\d\d(?!\d)", text_of(cell)))


def _undated(table: Table) -> Timeline:
    month = table.find(MONTH)
    if month is None:
        month = next((i for i, cells in enumerate(table.columns) if share(cells, looks_like_date) > 0.8), None)
    if month is not None and share(table.columns[month], month_of) == 1:
        months = months_in(table, month)
        if table.find(f"{DAY}|{TEN_DAYS}") is None and np.count_nonzero(np.diff(months)) >= len(months) // 2:
            table.note(f"Months without years, beginning with month {months[0]}.")
            return Timeline({month}, np.cumsum([1, *(np.diff(months) % 12)]), int(months[0]), "month")
    column = table.find(f"(?!data$){DATE}")
    if column is None and share(table.columns[0], _holds_a_year) > 0.8 and len(set(table.columns[0])) > 1:
        column = 0
    if column is not None and share(table.columns[column], is_whole) < 1:
        cell = quoted(table.columns[column][0])
        raise table.error(f"{cell} is not a date. Write dates like 2024-01-31, or delete the column.", table.rows[0])
    for column, name in enumerate(table.headers if len(table.headers) > 1 else []):
        is_named = re.fullmatch(f"|{COUNT}|{MONTH}|{DAY}|{DATE}", words(name)) and (name or column == 0)
        if is_named and share(table.columns[column], is_whole) > 0.9:
            numbers = whole_numbers(table, column)
            gaps = np.diff(numbers)
            restarts = (gaps < -1).any() and ((gaps == 1) | (numbers[1:] == numbers.min())).all()
            if (np.abs(gaps) == 1).sum() >= len(gaps) / 2:
                return Timeline({column}, np.arange(1, len(numbers) + 1) if restarts else numbers)
    return Timeline(set(), np.arange(1, len(table.rows) + 1))


def _as_period_ends(table: Table, when: np.ndarray) -> np.ndarray:
    """The moments of a file that dates a period by its end. A spreadsheet turns 24:00 into the next 00:00."""
    if has_closing_times(when) or len(np.unique(when)) < 2:
        return when
    step = find_grid(when).step
    if step == "hour" or str(step).endswith("minutes"):
        return when - ONE_SECOND * (when == when.astype("datetime64[D]"))
    if step == "month" and (when == when.astype("datetime64[M]")).all():
        raise table.error(
            "has the HEC-DSS type PER-AVER or PER-CUM, whose dates end their periods, but each date is the first of "
            "a month. Date each row by the last day of the month that it stands for.",
            table.rows[0],
        )
    if step == "day":
        table.notice("Each row is read as the day that it names, and not as 24:00 of the day before.")
    return when


def read_timeline(table: Table, options: ReadOptions) -> Timeline:
    """When each row of `table` falls."""
    if timeline := _dated(table, options):
        columns, when = add_clock(table, timeline.columns, timeline.when)
        when = _as_period_ends(table, when) if table.dates_end_periods else when
        timeline = replace(timeline, columns=columns, when=when)
    else:
        timeline = _undated(table)
        timeline = replace(timeline, row_step=timeline.row_step or _row_step(table))
    labels = f"{YEAR}|{MONTH}|{DAY}|{DAY_OF_YEAR}|{TEN_DAYS}|{COUNT}"
    spare = {i for i, name in enumerate(table.headers) if re.fullmatch(labels, words(name)) and len(name) > 2}
    # An index may also be a value, such as one of drought.
    spare -= {i for i in spare if words(table.headers[i]) == "index" and not _counts_up(table.columns[i])}
    return replace(timeline, columns=timeline.columns | spare)
