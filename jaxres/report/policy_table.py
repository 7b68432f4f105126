"""A decision vector as a table that a person can read and edit, and the way back."""

import os
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.problem import Labels
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.table import listed, quoted, text_of
from jaxres.report.sheets import name_key, plain, read_cells, row_key, row_name, without_unit
from jaxres.reservoir import Policy

# The row of the variables that have one value.
ALWAYS = "always"


class _Layout(NamedTuple):
    """The table's row labels and column headings, and each variable's `(row, column)`."""

    rows: list[str]
    columns: list[str]
    places: list[tuple[int, int]]

    @property
    def corner(self) -> str:
        labels = [label for label in self.rows if label != ALWAYS]
        if labels and all(label.isdecimal() for label in labels):
            return "period"
        return "date" if labels and labels[0].startswith("Jan") else "row"


def policy_table(policy: Policy | Labels, x: Any) -> tuple[list[str], list[list[Any]]]:
    """The header and rows for `write_csv`: a column for each group of variables, a row for each date or period.

    A variable named `curve[Jan]` is in the column `curve` and the row `Jan`. Cells without a variable are None.
    """
    layout = _layout(policy)
    if np.shape(x) != (len(layout.places),):
        raise InputError(f"The policy has {len(layout.places)} variables, but x has the shape {np.shape(x)}.")
    rows: list[list[Any]] = [[row_name(label), *[None] * len(layout.columns)] for label in layout.rows]
    for (row, column), value in zip(layout.places, plain(x), strict=True):
        rows[row][column + 1] = value
    return [layout.corner, *layout.columns], rows


def read_policy_table(
    path: str | os.PathLike[str], policy: Policy | Labels, options: ReadOptions = DEFAULTS
) -> np.ndarray:
    """The decision vector in a CSV or xlsx file of `policy_table`'s form. Rows and columns may be in any order."""
    layout = _layout(policy)
    groups = {name_key(without_unit(heading)) for heading in layout.columns}
    sheet = read_cells(path, lambda names: any(name_key(without_unit(name)) in groups for name in names[1:]), options)
    if sheet is None:
        raise InputError(
            f"{path}: it is not a table of the study's policy, whose columns are: {listed(layout.columns) or 'none'}. "
            "Give the study that it came from, or write a table with `jaxres simulate RUN --export-policy FILE`."
        )
    error = sheet.table.error

    known = {name_key(without_unit(heading)): heading for heading in layout.columns}
    first = next((k for k, name in enumerate(sheet.header) if name_key(without_unit(name)) not in known), None)
    if first is None:
        raise error(f"the column of row names, '{layout.corner}', is missing. Add it.")
    headings = {k: name for k, name in enumerate(sheet.header) if k != first}
    for name in headings.values():
        wanted = known.get(name_key(without_unit(name)), name)
        if name != without_unit(name) and name_key(name).replace("³", "3") != name_key(wanted).replace("³", "3"):
            raise error(f"column {quoted(name)} is in another unit than the policy's. Convert it to '{wanted}'.")
    columns = _matched(
        "column", layout.columns, headings, lambda name: name_key(without_unit(name)), lambda m, k: error(m)
    )
    labels = {k: text_of(cells[first]) for k, (_, cells) in enumerate(sheet.rows)}
    rows = _matched("row", layout.rows, labels, row_key, lambda m, k: error(m, None if k is None else sheet.rows[k][0]))

    places = [(rows[row], columns[column]) for row, column in layout.places]
    filled = {(row, column) for row in rows for column in columns if sheet.rows[row][1][column] != ""}
    for row, column in sorted(filled - set(places)):
        message = f"the policy has no {quoted(sheet.header[column])} for {quoted(labels[row])}. Empty the cell."
        raise error(message, sheet.rows[row][0])
    return sheet.numbers(places)


def _layout(policy: Policy | Labels) -> _Layout:
    names, units = policy.variables, policy.units if isinstance(policy, Policy) else policy.variable_units
    if isinstance(policy, Policy) and not names:
        names = [f"x[{k + 1}]" for k in range(policy.lower.size)]
    rows: dict[str, int] = {}
    columns: dict[str, int] = {}
    split = [re.fullmatch(r"(.+)\[([^\[\]]+)\]", name) for name in names]
    for match in split:
        if match:
            rows.setdefault(match[2], len(rows))
    places = []
    for name, match, unit in zip(names, split, units or [""] * len(names), strict=True):
        group, label = match.groups() if match else (name, ALWAYS)
        heading = f"{group} ({unit})" if unit else group
        places.append((rows.setdefault(label, len(rows)), columns.setdefault(heading, len(columns))))
    return _Layout(list(rows), list(columns), places)


def _matched(
    kind: str,
    wanted: list[str],
    found: dict[int, str],
    key: Callable[[str], Any],
    error: Callable[[str, int | None], InputError],
) -> list[int]:
    """Where each of `wanted` is among `found`, which must hold each once and nothing else."""
    # Names that differ only in what `key` ignores must be spelt exactly.
    alike = Counter(map(key, wanted))
    exact = {name: name if alike[key(name)] > 1 else key(name) for name in (*wanted, *found.values())}
    keys, places = {exact[name] for name in wanted}, {}
    for place, name in found.items():
        if exact[name] not in keys:
            cure = suggest(name, wanted) if len(wanted) <= 20 else f"Its {kind}s are {wanted[0]} to {wanted[-1]}."
            raise error(f"the study's policy has no {kind} {quoted(name)}. {cure}", place)
        if exact[name] in places:
            raise error(f"the {kind} {quoted(name)} comes twice. Delete one.", place)
        places[exact[name]] = place
    for name in wanted:
        if exact[name] not in places:
            raise error(f"the {kind} '{name}' is missing. Add it, or use the study that the table came from.", None)
    return [places[exact[name]] for name in wanted]
