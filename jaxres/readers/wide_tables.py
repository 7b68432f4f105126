"""Tables with months, years or days across the top, rewritten with one value a row."""

import re
from itertools import pairwise

import numpy as np

from jaxres.readers.date_parts import YEAR_SPAN, is_whole, month_of, plain, share, ungrouped
from jaxres.readers.dates import MONTH_NAMES, MONTHS, looks_like_date, parse_dates
from jaxres.readers.names import (
    DATE,
    DAY,
    MONTH,
    SERIES_KEY,
    UNIT_COLUMN,
    WATER_YEAR,
    YEAR,
    is_named,
    names_values,
    split_unit,
)
from jaxres.readers.numbers import is_gap, is_number, parse_numbers
from jaxres.readers.options import ReadOptions, as_list
from jaxres.readers.table import Cell, Table, counted, listed, text_of, words
from jaxres.readers.unnamed_parts import are_years

_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_LONGEST_MONTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def _is_year(cell: Cell) -> bool:
    match = YEAR_SPAN.fullmatch(ungrouped(cell))
    return bool(match and 1000 < int(match[1]) < 2400)


def _year_column(table: Table) -> int | None:
    if (named := table.find(YEAR)) is not None:
        return named
    unnamed = (i for i, name in enumerate(table.headers) if not _month_in(name) and not names_values(name))
    return next((i for i in unnamed if share(table.columns[i], _is_year) > 0.8), None)


def _month_in(header: str) -> int:
    """The month of a header such as 'Jan', 'Q_jan (hm3)', '1', 'M01' or 'XII', or 0."""
    text = words(re.sub(r"[(\[].*", "", header))
    if number := re.fullmatch(rf"(?:(?:{MONTH}) ?)?(?P<number>\d\d?)月?", text):
        return month_of(number["number"])
    named = [MONTHS[word] for word in text.split() if word in MONTHS]
    return named[0] if len(named) == 1 else _ROMAN.index(text) + 1 if text in _ROMAN else 0


def _months_across(table: Table) -> dict[int, int]:
    """The month of each column that is headed by one."""
    # pandas numbers the repeats of a name: J, J.1, J.2.
    initials = "".join(name[0].upper() if re.fullmatch(r"\w(\.\d)?", name) else " " for name in table.headers)
    for first in range(12):
        if (begin := initials.find(("JFMAMJJASOND" * 2)[first : first + 12])) >= 0:
            return {begin + k: (first + k) % 12 + 1 for k in range(12)}
    return {i: month for i, name in enumerate(table.headers) if (month := _month_in(name))}


def _twelve_unnamed(table: Table, options: ReadOptions) -> dict[int, int]:
    """The months of a table without a header, whose rows are a year, twelve values and perhaps their sum or mean."""
    year = _year_column(table)
    if year is None or len(table.columns) - year not in (13, 14):
        return {}
    after = range(year + 1, len(table.columns))
    if any(table.is_named(i) or not any(map(is_number, table.columns[i])) for i in after):
        return {}
    years = np.array([int(text[:4]) if text[:4].isdecimal() else 0 for text in map(ungrouped, table.columns[year])])
    if len(years) > 1 and (not are_years(years) or (np.diff(years) == 0).mean() > 0.5):
        return {}
    if len(after) == 13:
        *months, last = (parse_numbers(table, table.columns[i], table.rows, options) for i in after)
        if not any(np.isclose(sum(months) / count, last, rtol=0.03).mean() > 0.5 for count in (1, 12)):
            return {}
    about = words(" ".join([*table.titles, table.headers[year]]))
    if re.search(rf"\b({WATER_YEAR})\b", about) or not share(
        table.columns[year], lambda cell: ungrouped(cell).isdecimal()
    ):
        raise table.error("has twelve values for each water year, but not their months. Head them Oct, Nov and so on.")
    table.notice("The twelve values after each year are read as January to December. If they are not, add a header.")
    return {year + month: month for month in range(1, 13)}


def _labels(table: Table, before: int, used: set[int | None]) -> list[int]:
    """The columns in front of the values that tell sites or parameters apart, and a column of units."""
    return [
        i
        for i, (name, cells) in enumerate(zip(table.headers, table.columns, strict=True))
        if i not in used
        and (
            is_named(name, f"{SERIES_KEY}|{UNIT_COLUMN}")
            or (i < before and not names_values(name) and "" not in cells and 1 < len(set(cells)) <= len(cells) / 2)
        )
    ]


def _rewrite(table: Table, labels: list[int], names: list[str], entries: list[tuple[int, *tuple[Cell, ...]]]) -> None:
    """Replace the table by `entries`, each the index of its old row and then a cell for each of `names`."""
    if not entries:
        raise table.error("holds no values. Check that the export is complete.")
    origins = [entry[0] for entry in entries]
    kept = [[table.columns[i][k] for k in origins] for i in labels]
    table.headers = [table.headers[i] for i in labels] + names
    table.columns = kept + [list(cells) for cells in zip(*(entry[1:] for entry in entries), strict=True)]
    table.rows = [table.rows[k] for k in origins]


def _exists(year: Cell, month: int, day: Cell) -> bool:
    if not (is_whole(year) and is_whole(day)):
        return True  # reported where the dates are read
    number = int(plain(year))
    is_leap = number % 4 == 0 and (number % 100 != 0 or number % 400 == 0)
    return int(plain(day)) <= _LONGEST_MONTHS[month - 1] - (month == 2 and not is_leap)


def _is_filler(cell: Cell) -> bool:
    """Whether a cell is what is written for a day such as 30 February."""
    return is_gap(cell) or plain(cell) == "0"


def _refuse_part_of_year(table: Table, months: list[int]) -> None:
    absent = [name for month, name in enumerate(MONTH_NAMES, 1) if month not in months]
    raise table.error(
        f"has values for only part of each year: there is no column for {listed(absent)}. Add a column for each "
        "missing month, with 0 where the value is truly zero."
    )


def _unfold_months(table: Table, options: ReadOptions, *, whole_years: bool) -> bool:
    across, year, day = _months_across(table) or _twelve_unnamed(table, options), _year_column(table), table.find(DAY)
    day = None if day in across else day  # the D of December
    by_name = [i for i in across if not table.headers[i].isdecimal()]
    if len(set(across.values())) < len(across) or table.find(f"{MONTH}|{DATE}") not in (None, *across):
        return False
    if len(across) < 12:
        # One or two such headers may be rivers or persons, unless they are all that there is.
        spelled = [i for i in by_name if words(split_unit(table.headers[i])[0]) in MONTHS]
        # Columns numbered from 1 may be sites.
        months, is_all = list(across.values()), len(across) + 1 == len(table.headers)
        is_season = is_all and len(months) > 2 and months[0] > 1 and (np.diff(months) % 12 == 1).all()
        if whole_years and year is not None and (len(spelled) > 2 or (spelled and is_all) or is_season):
            _refuse_part_of_year(table, months)
        return False
    if year is None:
        if by_name and not any(share(cells, looks_like_date) > 0.8 for cells in table.columns):
            raise table.error("has a column for each month but none of years. Add one named Year.")
        return False
    order = list(across)
    if (across[order[0]] - across[order[1]]) % 12 == 1:
        order.reverse()
    if any((across[b] - across[a]) % 12 != 1 for a, b in pairwise(order)):
        order.sort(key=across.__getitem__)
    labels, years = _labels(table, min(across), {year, day}), table.columns[year]
    names = [table.headers[year] if table.find(YEAR) is not None else "year", "month"]
    unit = split_unit(table.headers[order[0]])[1]
    table.titles += [name for i, name in enumerate(table.headers) if i not in across]
    table.titles += [f"Unit: {unit.name}"] if unit else []
    places = [(k, i, table.columns[i][k]) for k in range(len(table.rows)) for i in order]
    if day is None:
        _rewrite(table, labels, [*names, "value"], [(k, years[k], float(across[i]), cell) for k, i, cell in places])
        table.note("A table of years and months.")
        return True
    if across[order[0]] != 1 or is_named(names[0], WATER_YEAR):
        raise table.error("has days down and the months of a water year across. Save one row for each date.")
    days = table.columns[day]
    real = [(k, i, cell) for k, i, cell in places if _exists(years[k], across[i], days[k]) or not _is_filler(cell)]
    real.sort(key=lambda place: (text_of(years[place[0]]), across[place[1]]))
    _rewrite(table, labels, [*names, "day", "value"], [(k, years[k], float(across[i]), days[k], c) for k, i, c in real])
    table.note("A table with days down and months across.")
    return True


def _unfold_years(table: Table, *, whole_years: bool) -> bool:
    years = [i for i, name in enumerate(table.headers) if YEAR_SPAN.fullmatch(name) and len(name) > 3]
    months = list(map(month_of, table.columns[0][:13]))
    if len(years) < 2 or not all(months) or len(set(months)) < len(table.rows):
        return False
    if len(months) < 12:
        if whole_years and all(_is_year(table.headers[i]) for i in years) and not is_whole(table.columns[0][0]):
            raise table.error(
                f"has values for only part of each year: {counted(len(months), 'month')}. Add a row for each missing "
                "month, with 0 where the value is truly zero."
            )
        return False
    table.titles.append(table.headers[0])
    cells = [(k, table.headers[i], table.columns[0][k], table.columns[i][k]) for i in years for k in range(12)]
    _rewrite(table, [], ["year", "month", "value"], list(cells))
    table.note("A table of years and months.")
    return True


def _days_across(table: Table) -> tuple[str, list[int]]:
    """The common name and the places of columns such as FLOW1 to FLOW31."""
    runs: dict[str, dict[int, int]] = {}
    for i, name in enumerate(table.headers):
        if match := re.fullmatch(r"(\D*?)[ _]?(\d\d?)", name):
            runs.setdefault(match[1], {})[int(match[2])] = i
    return next(((name, list(run.values())) for name, run in runs.items() if list(run) == [*range(1, 32)]), ("", []))


def _unfold_days(table: Table, options: ReadOptions) -> bool:
    name, across = _days_across(table)
    if not across or table.find(DAY) is not None:
        return False
    # A column that is asked for by name, such as the monthly mean, is read as it stands.
    if any(is_named(header, words(str(wanted))) for wanted in as_list(options.column) for header in table.headers):
        return False
    year, month = table.find(YEAR), table.find(MONTH)
    dated = next((i for i, cells in enumerate(table.columns) if share(cells, looks_like_date) > 0.8), None)
    if year is not None and month is not None:
        years, months = table.columns[year], [month_of(cell) for cell in table.columns[month]]
    elif dated is not None:
        starts = parse_dates(table, table.columns[dated], table.rows, options, monthly=True)
        if (starts.astype("datetime64[M]") != starts.astype("datetime64[D]")).any():
            return False  # such as the 31 members of a forecast
        counts = starts.astype("datetime64[M]").astype(int).tolist()
        years, months = [float(1970 + count // 12) for count in counts], [count % 12 + 1 for count in counts]
    else:
        return False
    if not all(months):
        return False
    labels = _labels(table, min(i for i in (year, month, dated) if i is not None), set())
    entries = [
        (k, years[k], float(months[k]), float(day), table.columns[i][k])
        for k in sorted(range(len(table.rows)), key=lambda k: (text_of(years[k]), months[k]))
        for day, i in enumerate(across, 1)
        if _exists(years[k], months[k], float(day)) or not _is_filler(table.columns[i][k])
    ]
    _rewrite(table, labels, ["year", "month", "day", name if names_values(name) else "value"], list(entries))
    table.note("A table with a row for each month and a column for each day.")
    return True


def unfold(table: Table, options: ReadOptions, *, whole_years: bool) -> bool:
    """Rewrite a wide table with one value a row, and say whether it was one.

    With `whole_years`, a table that has only some of the months is refused.
    """
    return (
        _unfold_days(table, options)
        or _unfold_months(table, options, whole_years=whole_years)
        or _unfold_years(table, whole_years=whole_years)
    )
