"""A look-up policy as a table that a person can read and edit, and the way back."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.table import quoted, text_of
from jaxres.report.sheets import Sheet, name_key, read_cells, row_key, row_name
from jaxres.reservoir import LookupTable, System
from jaxres.reservoir.policies.schedule import outlet_names
from jaxres.reservoir.policies.variables import season_labels


class _Outlet(NamedTuple):
    reservoir: int
    name: str


def lookup_table(system: System, table: LookupTable) -> tuple[list[str], list[list[Any]]]:
    """Lay a look-up policy out as a table that a person can read and edit, and that `jaxres simulate --policy` runs.

    Args:
        system: The system that the policy operates.
        table: The policy, such as `tabulated` or `stochastic_dp` returns.

    Returns:
        The header and the rows for `write_csv`. There is a row for each outlet, date and last inflow, and a column
        for each storage.
    """
    if refusal := _refusal(system):
        raise InputError(refusal)
    header = [*_key_names(system), *(f"{100 * share:.12g}% full" for share in np.asarray(table.fullness).tolist())]
    dates = season_labels(np.shape(table.values)[1])
    rows = [
        [outlet.name, row_name(date), inflow, *values]
        for outlet, block in zip(_outlets(system), np.asarray(table.values).tolist(), strict=True)
        for date, inflows, lines in zip(dates, np.asarray(table.inflows)[outlet.reservoir].tolist(), block, strict=True)
        for inflow, values in zip(inflows, lines, strict=True)
    ]
    return header, rows


def read_lookup_table(
    path: str | os.PathLike[str], system: System, options: ReadOptions = DEFAULTS
) -> LookupTable | None:
    """The table in a CSV or xlsx file of `lookup_table`'s form, or None if the file has no such header."""
    sheet = read_cells(path, lambda names: {"outlet", "date"} <= set(map(name_key, names)), options)
    if sheet is None:
        return None
    if refusal := _refusal(system):
        raise InputError(f"{path}: {refusal}")
    keys, storages, fullness = _columns(sheet, system)
    outlets = _outlets(system)
    lines = _rows_by_outlet_and_date(sheet, outlets, keys)
    numbers = sheet.numbers([(row, column) for row in lines.ravel().tolist() for column in (keys[2], *storages)])
    numbers = numbers.reshape(*lines.shape, -1)
    order = np.argsort(numbers[..., 0], kind="stable")
    numbers, lines = np.take_along_axis(numbers, order[..., None], 2), np.take_along_axis(lines, order, 2)
    inflows, values = numbers[..., 0], numbers[..., 1:]

    def refuse(faults: Any, message: str) -> None:
        for row in lines[faults]:
            raise sheet.table.error(message, sheet.rows[row][0])

    owners = np.array([outlet.reservoir for outlet in outlets])
    releases = np.searchsorted(owners, np.arange(len(system.reservoirs)), side="right") - 1
    is_share = ~np.isin(np.arange(len(outlets)), releases)[:, None, None]
    refuse((values < 0).any(axis=-1), "a release or a share cannot be negative. Correct it.")
    refuse(is_share & (values > 1).any(axis=-1), "a share of a demand is from 0 to 1. Write 0.8 for 80%.")
    refuse(inflows != inflows[releases][owners], "the last inflow is not one of the release's rows. Make them agree.")
    return LookupTable(inflows[releases], fullness, values)


def _refusal(system: System) -> str | None:
    junction = next((node.name for node in system.reservoirs if node.is_junction), None)
    return junction and (
        f"A look-up table is for reservoirs alone, and '{junction}' is a junction. Use a table of the policy's own "
        "parameters, as `jaxres simulate RUN --export-policy FILE` writes it."
    )


def _key_names(system: System) -> list[str]:
    calendar = system.calendar
    by_seasons = next((name for name, count in SEASONS.items() if count == calendar.seasons), "period")
    step = str(calendar.step or by_seasons)
    return ["outlet", "date", f"last {step.replace('ten-day', 'ten-day period')} inflow (hm3)"]


def _outlets(system: System) -> list[_Outlet]:
    names = iter(outlet_names(system))
    return [
        _Outlet(k, f"{next(names)} ({unit})")
        for k, reservoir in enumerate(system.reservoirs)
        for unit in (*["share of demand"] * len(reservoir.withdrawals), "hm3/day")
    ]


def _columns(sheet: Sheet, system: System) -> tuple[list[int], list[int], np.ndarray]:
    """The places of the key columns and of the storages' columns, and those storages, rising."""
    found = [name_key(name) for name in sheet.header]
    for name in _key_names(system):
        if name_key(name) not in found:
            raise sheet.table.error(f"the column '{name}' is missing. Give a table made for the study's time step.")
    keys = [found.index(name_key(name)) for name in _key_names(system)]
    shares: dict[float, int] = {}
    for column in sorted(set(range(len(found))) - set(keys)):
        name = quoted(sheet.header[column])
        if not (match := re.fullmatch(r"(\d+(?:[.,]\d+)?)%full", found[column])):
            raise sheet.table.error(f"the column {name} is not a storage. Name it like '40% full', or delete it.")
        if shares.setdefault(float(match[1].replace(",", ".") + "e-2"), column) != column:
            raise sheet.table.error(f"the column {name} comes twice. Delete one.")
    if not shares:
        raise sheet.table.error("has no column of storages. Add some, named like '40% full'.")
    return keys, [shares[share] for share in sorted(shares)], np.array(sorted(shares))


def _rows_by_outlet_and_date(sheet: Sheet, outlets: list[_Outlet], keys: list[int]) -> np.ndarray:
    """Indices into the sheet's rows, as `(outlets, dates, inflows)`."""
    names = [outlet.name for outlet in outlets]
    known = {name_key(name): name for name in names}
    groups: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row, (line, cells) in enumerate(sheet.rows):
        name = text_of(cells[keys[0]]).removeprefix("'")
        if name not in names and name_key(name) not in known:
            raise sheet.table.error(f"the study has no outlet {quoted(name)}. {suggest(name, names)}", line)
        groups.setdefault((name if name in names else known[name_key(name)], row_key(cells[keys[1]])), []).append(row)
    found = {date for _, date in groups}
    dates = season_labels(len(found)) if 0 < len(found) <= 366 else []
    if not dates or found != set(map(row_key, dates)):
        raise sheet.table.error(
            f"its {len(found)} dates are not spread evenly from 1 January, as Jan to Dec are. Add any that is missing, "
            "and check their spelling."
        )
    counts = [len(rows) for rows in groups.values()]
    usual = max(set(counts), key=counts.count)
    for name in names:
        for date in dates:
            if (count := len(groups.get((name, row_key(date)), []))) != usual:
                raise sheet.table.error(
                    f"'{name}' has {count} rows for {date}, and others have {usual}. Make them agree."
                )
    return np.array([[groups[name, row_key(date)] for date in dates] for name in names])
