"""Dates in the forms that people write, read a whole column at a time so that the column settles their order."""

import re
from datetime import date

import numpy as np

from jaxres.readers.options import ReadOptions, choices, option
from jaxres.readers.steps import DAY_SECONDS, ONE_DAY, ONE_SECOND, coverage
from jaxres.readers.table import Cell, Table, quoted, text_of, words

_MONTH_NAMES = [
    "january jan januar janvier janv enero ene janeiro gennaio gen januari",
    "february feb februar fevrier fevr fev febrero fevereiro febbraio februari",
    "march mar marz mrz mars marzo marco maart mrt",
    "april apr avril avr abril abr aprile",
    "may mai mayo maio maggio mag mei",
    "june jun juni juin junio junho giugno giu",
    "july jul juli juillet juil julio julho luglio lug",
    "august aug aout agosto ago augustus",
    "september sep sept septembre septiembre setembro set settembre",
    "october oct oktober okt octobre octubre outubro out ottobre ott",
    "november nov novembre noviembre novembro",
    "december dec dezember dez decembre diciembre dic dezembro dicembre",
]
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
MONTH_NAMES = [names.split()[0].title() for names in _MONTH_NAMES]
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CLOCK = re.compile(
    r"(?:T|,? +|(?<=\d{4})[,:_])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?"
    r"([AaPp][Mm])? ?(?:[A-Z]{1,4})?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_BARE_CLOCK = re.compile(r"(?:T|,? +|:)([0-2]\d)([0-5]\d)?$")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?(?:[ T]?(\d\d)(\d\d)?(\d\d)?)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.I)
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "m", "年", "月", "日"}
_Parts = tuple[list[str], int, int]


def seconds_of(hour: str, minute: str | None = None, second: str | None = None, half: str | None = None) -> int | None:
    """The time of day, or None if there is no such time. 24:00 is the last second of its own day."""
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute or 0) + int(second or 0)
    return min(seconds, DAY_SECONDS - 1) if seconds <= DAY_SECONDS and int(minute or 0) < 60 else None


def _split(text: str) -> _Parts | None:
    """A date's numbers, its month if that is named, and the time of day in seconds."""
    if compact := _COMPACT.fullmatch(text):
        seconds = seconds_of(compact[4] or "0", compact[5], compact[6])
        return None if seconds is None else ([part for part in compact.groups()[:3] if part], 0, seconds)
    seconds = 0
    if ":" in text and (time_first := re.fullmatch(r"(\d\d?:[\d:]+) +(\S.*)", text)):
        text = f"{time_first[2]} {time_first[1]}"
    clock = _CLOCK.search(text) if ":" in text else None
    # Digits without a colon are a time only after a whole date: 31JAN2001 2400, but not 31 Jan 2001.
    if not clock and (bare := _BARE_CLOCK.search(text)):
        day = _split(text[: bare.start()]) if len(text) < 50 else None
        clock = bare if day and len(day[0]) + bool(day[1]) == 3 else None
    if clock:
        seconds, text = seconds_of(*clock.groups()), text[: clock.start()]
        if seconds is not None and (compact := _COMPACT.fullmatch(text)):
            return [part for part in compact.groups()[:3] if part], 0, seconds
    if seconds is None:
        return None
    numbers, month = re.findall(r"\d+", text), 0
    for name in re.findall(r"[^\W\d_]+", _WEEKDAY.sub("", text)):
        if (name := words(name)) in MONTHS and not month:
            month = MONTHS[name]
        elif name not in _FILLERS:
            return None
    if ":" in text or len(numbers) + bool(month) > 3 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    return numbers, month, seconds


def looks_like_date(cell: Cell) -> bool:
    """Whether `cell` has the shape of a date or is a month's name. Plain numbers do not count."""
    if not isinstance(cell, str) or len(cell) > 50:
        return False
    if _ISO_DAY.match(cell):
        return len(cell) == 10 or cell[10] == "T" or _split(cell) is not None
    parts = None if re.fullmatch(r"[+-]?\d*[.,]?\d*", cell) else _split(cell)
    return parts is not None and bool(parts[1] or len(parts[0]) > 1)


def full_years(table: Table, years: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Two-digit years as one run, which may cross a century, and which ends by this year unless told otherwise."""
    if years.max() >= 100:
        return years
    run = np.unwrap(years, period=100).astype(int)
    if options.century is not None:
        return run - run.min() // 100 * 100 + options.century
    return run + (date.today().year - run.max()) // 100 * 100


def note_century(table: Table, dates: np.ndarray) -> None:
    """Say how two-digit years were read."""
    years = dates.astype("datetime64[Y]")
    table.notice(f"Two-digit years are read as {years.min()} to {years.max()}. If not, give {option('century')}.")


def compose(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, with NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1) * ONE_DAY
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days, np.datetime64("NaT", "D")).astype("datetime64[s]")


def _fields(numbers: list[str], month: int, order: str) -> tuple[int, int, int]:
    """Year, month and day. The order matters only where the date's own form leaves it open."""
    values = [int(number) for number in numbers]
    year_first = bool(numbers) and (len(numbers[0]) == 4 or (order == "ymd" and len(numbers[-1]) < 4))
    if month and len(values) == 1:
        return values[0], month, 1
    if month and len(values) == 2:
        return (values[0], month, values[1]) if year_first else (values[1], month, values[0])
    if len(values) == 2:
        return (values[0], values[1], 1) if year_first else (values[1], values[0], 1)
    if len(values) != 3 or (order == "ymd" and not year_first):
        return 0, 0, 0
    if year_first:
        return values[0], values[1], values[2]
    return (values[2], values[1], values[0]) if order == "dmy" else (values[2], values[0], values[1])


def _refuse_days_without_years(table: Table, split: list[_Parts], texts: list[str], rows: list[int]) -> None:
    """'Jan-05' is a month of 2005, but not where it has a single digit or the next row is 'Jan-06'."""
    pairs = [(numbers[-1], month) for numbers, month, _ in split if numbers and len(numbers) + bool(month) == 2]
    months = {month for _, month in pairs}
    if len(pairs) == len(split) and (
        any(len(year) == 1 for year, _ in pairs) or (len(months) == 1 and 0 not in months)
    ):
        raise table.error(
            f"{quoted(texts[0])} has no year. Write dates like 2024-01-31, or delete the column.", rows[0]
        )


def names_month_only(cell: Cell) -> bool:
    """Whether a cell is a month of a year, such as 'Apr 2024', with no day."""
    parts = _split(text_of(cell))
    return parts is not None and len(parts[0]) + bool(parts[1]) == 2


def _order_in(header: str) -> str | None:
    """The order that a header such as 'Date (dd/mm/yyyy)' states."""
    match = re.search(r"\b(dd?|mm?|yy+) (dd?|mm?) (dd?|yy+)\b", words(header))
    order = "".join(part[0] for part in match.groups()) if match else None
    return order if order in _ORDERS else None


def parse_dates(
    table: Table, cells: list[Cell], rows: list[int], options: ReadOptions, header: str = "", *, monthly: bool = False
) -> np.ndarray:
    """The moments that `cells` name, in local time as written.

    The column's `header` may state the order of day and month. So may knowing that the rows are `monthly`.
    """
    texts = [text_of(cell) for cell in cells]
    if all(text.endswith("-00") and _ISO_DAY.fullmatch(text) for text in texts):
        texts = [text[:7] for text in texts]  # GRDC's months
    if all(map(_ISO_DAY.fullmatch, texts)):
        try:
            return np.array(texts, dtype="datetime64[s]")
        except ValueError:
            pass  # the long way finds the row
    split = [_split(text) or ([], 0, 0) for text in texts]
    clock = np.array([seconds for _, _, seconds in split])
    is_open = [not month and len(numbers) > 1 and len(numbers[0]) < 4 for numbers, month, _ in split]
    short_years = not any(len(number) == 4 for numbers, _, _ in split for number in numbers)
    if short_years:
        _refuse_days_without_years(table, split, texts, rows)
    stated = _order_in(header) if any(is_open) else None
    # A spreadsheet rewrites ISO dates in its own order, and leaves the header as it was.
    stated = options.date_order or (None if stated == "ymd" and not short_years else stated)
    orders = [stated] if stated else list(_ORDERS) if any(is_open) else ["dmy"]
    readings: dict[str, np.ndarray] = {}
    for order in orders:
        year, month, day = np.array([_fields(numbers, month, order) for numbers, month, _ in split]).T
        month = month if short_years else np.where(year < 100, 0, month)
        dates = compose(full_years(table, year, options), month, day) + clock * ONE_SECOND
        if not any(np.array_equal(dates, other) for other in readings.values()):
            readings[order] = dates
    if monthly:
        firsts = {order: dates for order, dates in readings.items() if (dates.astype("datetime64[M]") == dates).all()}
        readings = firsts or readings
    order = _choose_order(table, readings, texts, rows, is_stated=bool(stated) and any(is_open))
    if any(is_open):
        table.note(f"Dates are {_ORDERS[order]}: {quoted(texts[-1])} is {readings[order][-1].astype('datetime64[D]')}.")
    if short_years:
        note_century(table, readings[order])
    return readings[order]


def _choose_order(
    table: Table, readings: dict[str, np.ndarray], texts: list[str], rows: list[int], *, is_stated: bool
) -> str:
    valid = [order for order, dates in readings.items() if not np.isnat(dates).any()]
    if not valid:
        order = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        bad = int(np.isnat(readings[order]).argmax())
        problem = f"{quoted(texts[bad])} is not a date" if texts[bad] else "the date is empty"
        if texts[bad] and is_stated:
            raise table.error(
                f"{problem}, read {_ORDERS[order]} as the header or the option says. Correct it, or give the true "
                f"order with {choices('date_order')}.",
                rows[bad],
            )
        problem += f", read {_ORDERS[order]} like the others" * bool(texts[bad] and len(readings) > 1)
        raise table.error(f"{problem}. Write it like the others, or delete the row if it is no period.", rows[bad])
    # Monthly dates read the wrong way round are twelve days of each January, which is no record at all.
    unbroken = [order for order in valid if coverage(readings[order]) > 0.5] if len(valid) > 1 else valid
    if len(unbroken) == 1:
        return unbroken[0]
    one, other = (readings[order].astype("datetime64[D]") for order in (unbroken or valid)[:2])
    index = int((one != other).argmax())
    raise table.error(
        f"the date {quoted(texts[index])} is ambiguous: it could be {one[index]} or {other[index]}. "
        f"Give the order with {choices('date_order')}.",
        rows[index],
    )


def from_serials(serials: np.ndarray) -> np.ndarray:
    """Spreadsheet day numbers, to the minute. Those before March 1900 allow for its 29 February, which never was."""
    minutes = np.round((serials + (serials < 60)) * 1440).astype(np.int64)
    return np.datetime64("1899-12-30", "s") + 60 * minutes * ONE_SECOND
