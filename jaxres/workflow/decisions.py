"""Any table of decisions, ours or another tool's, as rows of a problem's variables."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.problem import Labels
from jaxres.readers.numbers import is_number
from jaxres.readers.options import ReadOptions, as_list
from jaxres.readers.table import Cell, counted, listed, notices_in, quoted, text_of, words
from jaxres.report.saved_run import SeedFronts
from jaxres.report.sheets import Sheet, name_key, read_rows, without_unit
from jaxres.runner.result import Front, Result
from jaxres.workflow.decision_rows import filled_length, header_and_body

BY_POSITION = "--by-position (by_position=True in Python)"
_IDENTIFIER = re.compile(
    r"method|seed|solution|(policy|solution|run|row)( (id|no|number|name))?|id|no|index|name|label|unnamed \d+|"
)


class Decisions(NamedTuple):
    """`x` is `(rows, variables)`. `index` says which row is which: columns by name, or a frame's own index."""

    source: str
    x: np.ndarray
    index: Any
    notices: tuple[str, ...] = ()


def read_decisions(given: Any, labels: Labels, by_position: bool, options: ReadOptions) -> Decisions:
    """The decisions in a file, a folder of results, a frame, an array or a result."""
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        return _from_file(path / "decisions.csv" if path.is_dir() else path, labels, by_position, options)
    given = given.front() if isinstance(given, Result) else given
    if isinstance(given, Front | SeedFronts):
        columns = _Columns("the decisions", list(given.labels.variables), labels).chosen(by_position, options)
        index = {"solution": np.arange(len(given.x))}
        if isinstance(given, SeedFronts):
            index = {"seed": given.seed, "solution": given.solution}
        return Decisions("the decisions", given.x[:, columns].astype(float), index)
    if isinstance(given, Mapping) or hasattr(given, "iloc"):
        return _from_frame(given, labels, by_position, options)
    try:
        values = np.atleast_2d(np.asarray(given, float))
    except (ValueError, TypeError):
        raise InputError("The decisions must be a file, a frame or an array of numbers, one row a solution.") from None
    if len(labels.variables) == 1 and np.ndim(given) == 1:
        values = values.T
    if values.ndim != 2:
        raise InputError(f"The decisions have the shape {values.shape}. Give (solutions, {len(labels.variables)}).")
    columns = _Columns("the decisions", None, labels, values.shape).chosen(True, options)
    return Decisions("the decisions", _finite(values[:, columns], labels), {})


class _Columns:
    """Finds the variables among a table's columns. `header` is None if they have no names."""

    def __init__(self, source: str, header: list[str] | None, labels: Labels, shape: tuple[int, ...] = (0, 0)) -> None:
        self.source, self.header, self.labels, self.rows = source, header, labels, shape[0]
        self.width = shape[1] if header is None else len(header)
        self.notices: list[str] = []

    def chosen(self, by_position: bool, options: ReadOptions, texts: Sequence[int] = ()) -> list[int]:
        """The column of each variable. `texts` are the columns that hold no numbers."""
        if by_position or options.column is not None:
            return self._by_position(options, texts)
        if self.header is None:
            raise InputError(
                f"{self.source}: its columns have no names. If they are the study's variables in order "
                f"({listed(self.labels.variables, 4)}), add {BY_POSITION}."
            )
        return self._by_name(self.header)

    def identifiers(self, used: Sequence[int], texts: Sequence[int] = ()) -> list[int]:
        """The columns that say which solution a row is."""
        names = dict(enumerate(self.header or ()))
        marked = {k for k, name in names.items() if _IDENTIFIER.fullmatch(words(name)) and (name or not k)}
        return sorted((marked | set(texts)) - set(used) - set(self._results()))

    def _results(self) -> list[int]:
        """The columns of scores that our own tables have beside the decisions."""
        scores = {name_key(name) for name in (*self.labels.objectives, "violation", "on_front")}
        scores -= set(map(name_key, self.labels.variables))
        return [
            k for k, name in enumerate(self.header or ()) if {name_key(name), name_key(without_unit(name))} & scores
        ]

    def _matches(self, header: list[str]) -> list[list[int]]:
        """For each variable, the columns with its exact name, or else with its name in another spelling."""
        spellings: list[dict[str, list[int]]] = [{}, {}, {}]
        for k, name in enumerate(header):
            for places, key in zip(spellings, (name, name_key(name), name_key(without_unit(name))), strict=True):
                if name not in self.labels.variables or places is spellings[0]:
                    places.setdefault(key, []).append(k)
        exact, plain, bare = spellings
        return [
            exact.get(name) or plain.get(name_key(name)) or bare.get(name_key(name), [])
            for name in self.labels.variables
        ]

    def _by_name(self, header: list[str]) -> list[int]:
        variables, matches = self.labels.variables, self._matches(header)
        if missing := [name for name, found in zip(variables, matches, strict=True) if not found]:
            spare = [name for k, name in enumerate(header) if name and [k] not in matches]
            if len(missing) == len(variables):
                raise InputError(
                    f"{self.source}: none of its columns ({listed(map(quoted, spare), 4)}) is named after a variable "
                    f"({listed(map(quoted, variables), 4)}). Rename them, or, if they are in the study's "
                    f"order, add {BY_POSITION}."
                )
            hint = suggest(missing[0], spare)
            cure = (
                f"Is it the column {hint[13:-1]}? Then rename that."
                if hint.startswith("Did")
                else "Add what is missing."
            )
            raise InputError(f"{self.source}: there is no column for {listed(map(quoted, missing), 4)}. {cure}")
        for name, unit, found in zip(variables, self.labels.variable_units, matches, strict=True):
            heading = header[found[0]]
            if len(found) > 1:
                raise InputError(f"{self.source}: the column {quoted(heading)} comes twice. Delete one.")
            stated = heading[len(without_unit(heading)) :].strip(" ()") if name_key(heading) != name_key(name) else unit
            if name_key(stated).replace("³", "3") not in (name_key(unit), *["-"] * (not unit)):
                wanted = f"is in {unit}" if unit else "has no unit"
                raise InputError(
                    f"{self.source}: the column {quoted(heading)} has a unit, but {name} {wanted}. Convert it."
                )
        return [found[0] for found in matches]

    def _by_position(self, options: ReadOptions, texts: Sequence[int]) -> list[int]:
        needed = len(self.labels.variables)
        if options.column is not None:
            columns = [k for choice in as_list(options.column) for k in self._named(choice)]
        elif self.width == needed and not self.identifiers((), texts):
            columns = list(range(needed))
        else:
            skipped = {*self.identifiers((), texts), *self._results()}
            columns = [k for k in range(self.width) if k not in skipped]
        if len(columns) != needed:
            cure = "Give the study that these decisions were made for."
            if self.rows == needed:
                cure = "If each column is a solution, transpose the table so that each row is one."
            elif len(columns) > needed:
                cure = f"Say which they are, as in --column 1-{needed} (read=ReadOptions(column=...) in Python)."
            raise InputError(
                f"{self.source}: there {'is' if len(columns) == 1 else 'are'} {counted(len(columns), 'column')} of "
                f"decisions, and the study has {counted(needed, 'variable')}. {cure}"
            )
        named = self._matches(self.header) if self.header else []
        if moved := [k for k, found in enumerate(named) if found and columns[k] not in found]:
            self.notices.append(
                f"the columns are taken by position, so {self.labels.variables[moved[0]]} does not come from the "
                "column of that name."
            )
        return columns

    def _named(self, choice: str | int) -> Sequence[int]:
        """The columns of a name, a number from 1, or a range such as 3-34."""
        if isinstance(choice, str) and choice in (self.header or ()):
            return [(self.header or []).index(choice)]
        span = re.fullmatch(r"(\d+)(?: ?- ?(\d+))?", str(choice).strip())
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= self.width:
            raise InputError(
                f"{self.source}: there is no column '{choice}'. Give names, or numbers from 1 to {self.width}."
            )
        return range(int(span[1]) - 1, int(span[2] or span[1]))


def _from_frame(given: Any, labels: Labels, by_position: bool, options: ReadOptions) -> Decisions:
    import pandas

    if isinstance(given, Mapping):
        given = pandas.DataFrame({name: np.atleast_1d(values) for name, values in given.items()})
    frame = given.to_frame().T.infer_objects() if isinstance(given, pandas.Series) else given
    named = not pandas.api.types.is_integer_dtype(frame.columns)
    columns = _Columns("the frame", [str(name) for name in frame.columns] if named else None, labels, frame.shape)
    texts = [k for k, kind in enumerate(frame.dtypes) if kind.kind not in "fiub"]
    used = columns.chosen(by_position or not named, options, texts)
    x = frame.iloc[:, used].apply(pandas.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    index = {str(frame.columns[k]): frame.iloc[:, k].to_numpy() for k in columns.identifiers(used, texts)}
    return Decisions("the frame", _finite(x, labels), index or frame.index, tuple(columns.notices))


def _from_file(path: Path, labels: Labels, by_position: bool, options: ReadOptions) -> Decisions:
    table, rows = read_rows(path, options)
    header, body = header_and_body(table, rows, labels)
    usual = max(filled_length(header or ()), min(filled_length(cells) for _, cells in body))
    for line, cells in body if header else ():
        if any(map(is_number, cells[usual:])):
            raise table.error("this row has more cells than the header. Check it for a stray separator.", line)
    width = max(len(header or ()), *(filled_length(cells) for _, cells in body))
    body = [(line, [*cells, *[""] * width][:width]) for line, cells in body]
    names = [*(header or ()), *[""] * width][:width]
    # A column with neither a name nor a value is a margin.
    kept = [k for k in range(width) if names[k] or any(cells[k] != "" for _, cells in body)]
    names, body = [names[k] for k in kept], [(line, [cells[k] for k in kept]) for line, cells in body]

    texts = [k for k in range(len(kept)) if not any(is_number(cells[k]) for _, cells in body)]
    columns = _Columns(table.source, names if header else None, labels, (len(body), len(kept)))
    used = columns.chosen(by_position, options, texts)
    sheet = Sheet(table, [name or str(k + 1) for k, name in enumerate(names)], body, options)
    x = sheet.numbers([(row, k) for row in range(len(body)) for k in used]).reshape(len(body), len(used))
    index = {names[k] or "label": [_label(cells[k]) for _, cells in body] for k in columns.identifiers(used, texts)}
    return Decisions(table.source, x, index, (*notices_in(table.notes), *columns.notices))


def _label(cell: Cell) -> str | int:
    text = text_of(cell).removeprefix("'")
    return int(text) if re.fullmatch(r"0|[1-9]\d{0,17}", text) else text


def _finite(x: np.ndarray, labels: Labels) -> np.ndarray:
    for row, column in np.argwhere(~np.isfinite(x))[:1].tolist():
        raise InputError(
            f"The decisions' row {row}, counted from 0, has no finite number for {labels.variables[column]}. Correct "
            "it, or leave the row out."
        )
    return x
