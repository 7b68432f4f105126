"""Tables with years down and months across, or the other way round."""

import re
from itertools import pairwise

from jaxres.readers.date_parts import (
    DATE,
    DAY,
    MONTH,
    YEAR,
    YEAR_SPAN,
    month_of,
    plain,
    share,
)
from jaxres.readers.table import Cell, Table


def unfold_months(table: Table) -> bool:
    """Rewrite a year-by-month or month-by-year table as columns of year, month and value."""
    across = {i: month for i, name in enumerate(table.headers) if (month := month_of(re.sub(r"[(\[_].*", "", name)))}
    years = [i for i, name in enumerate(table.headers) if YEAR_SPAN.fullmatch(name) and len(name) > 3]
    entries: list[tuple[int, Cell, Cell, Cell]]
    if sorted(across.values()) == list(range(1, 13)):
        others = [i for i in range(len(table.headers)) if i not in across]
        year = table.find(YEAR)
        if year is None:
            year = next((i for i in others if share(table.columns[i], _is_year) > 0.8), None)
        if year is None and not all(table.headers[i].isdecimal() for i in across):
            raise table.error("has a column for each month but none of years. Add one named Year.")
        if year is None or table.find(MONTH) is not None or table.find(DATE) is not None:
            return False
        if table.find(DAY) is not None:
            raise table.error("has days down and months across, which is not read. Save one row for each date.")
        order = list(across)
        if (across[order[0]] - across[order[1]]) % 12 == 1:
            order.reverse()
        if any((across[b] - across[a]) % 12 != 1 for a, b in pairwise(order)):
            order.sort(key=across.__getitem__)
        entries = [
            (row, table.columns[year][k], float(across[i]), table.columns[i][k])
            for k, row in enumerate(table.rows)
            for i in order
        ]
        year_name = table.headers[year] if table.find(YEAR) is not None else "year"
        unit = re.search(r"[(\[_].*", table.headers[order[0]])
        table.titles += [table.headers[i] for i in others] + ([f"unit {unit[0].replace('_', 'in ')}"] if unit else [])
    elif len(years) > 1 and sorted(map(month_of, table.columns[0])) == list(range(1, 13)):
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
    match = YEAR_SPAN.fullmatch(plain(cell))
    return bool(match and 1000 < int(match[1]) < 2400)
