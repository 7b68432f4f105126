"""What a user can say to settle how a file is read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.readers.steps import following

CHOICES: dict[str, tuple[str, ...]] = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "fill": ("linear", "previous", "seasonal", "zero"),
    "duplicates": ("first", "last", "mean", "sum"),
    "water_year": ("start", "end"),
}
_ALIASES = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd", ".": "point", ",": "comma"}


@dataclass(frozen=True, kw_only=True, repr=False)
class ReadOptions:
    """Answers to what a file leaves open. Each is needed only when a message asks for it.

    Args:
        column: a column's name, some words of its name, or its number (from 1). Several columns are summed.
        unit: a rate such as 'm3/s', or an amount per row such as 'hm3'.
        sheet: a workbook's sheet, by name or number (from 1).
        date_order: 'dmy', 'mdy' or 'ymd', for dates such as 01/02/03.
        century: the century of the earliest two-digit year, such as 1900.
        water_year: 'start' or 'end': which of the two names a year that does not begin in January.
        decimal: the decimal mark, 'point' or 'comma'.
        encoding: the text encoding, such as 'cp1251'.
        missing: more values that mark a gap. 'none' says that numbers such as -9999 are real.
        fill: how gaps are filled: 'linear', 'previous', 'seasonal' (the calendar month's mean) or 'zero'. Without it
            they are refused.
        duplicates: what to make of rows with the same date: 'first', 'last', 'mean' or 'sum'. Without it they are
            refused.
        first: the first year, month or day to keep, such as '1955-10'.
        last: the last year, month or day to keep.

    Examples:
        >>> ReadOptions(column="inflow", unit="cfs", first="1955-10")
        ReadOptions(column='inflow', unit='cfs', first='1955-10')
    """

    column: str | int | Sequence[str | int] | None = None
    unit: str | None = None
    sheet: str | int | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | str | None = None
    century: int | None = None
    water_year: Literal["start", "end"] | str | None = None
    decimal: Literal["point", "comma"] | str | None = None
    encoding: str | None = None
    missing: str | float | Sequence[str | float] | None = None
    fill: Literal["linear", "previous", "seasonal", "zero"] | str | None = None
    duplicates: Literal["first", "last", "mean", "sum"] | str | None = None
    first: str | int | date | None = None
    last: str | int | date | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) is not None:
                value = _ALIASES.get(str(given).casefold(), str(given).casefold())
                if value not in choices:
                    raise InputError(f"{option(name)} cannot be '{given}'. {suggest(value, choices)}")
                object.__setattr__(self, name, value)
        if self.century is not None and self.century not in range(0, 10_000, 100):
            raise InputError(f"{option('century')} cannot be {self.century}. Give a century such as 1900 or 2000.")
        begin, end = self.window()
        if begin is not None and end is not None and begin >= end:
            raise InputError(f"{option('first')} is {self.first}, which is after {option('last')}. Swap them.")

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"ReadOptions({', '.join(given)})"

    def window(self) -> tuple[np.datetime64 | None, np.datetime64 | None]:
        """The span that `first` and `last` ask for.

        Returns:
            The first day to keep and the day after the last. Either is None if it is not given.
        """
        return _bound("first", self.first, 0), _bound("last", self.last, 1)


def _bound(name: str, value: str | int | date | None, later: int) -> np.datetime64 | None:
    if value is None:
        return None
    text = str(value).strip()[:10] if isinstance(value, date) else str(value).strip()
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            return following(np.datetime64(text), later).astype("datetime64[D]")
    except ValueError:
        pass
    raise InputError(f"{option(name)} cannot be '{value}'. Write a date like 1955, 1955-10 or 1955-10-01.")


def option(name: str, values: str = "") -> str:
    """An option as both the command line and a study file spell it."""
    return f"{' '.join(['--' + name.replace('_', '-'), values]).strip()} (`{name}` in a study file)"


def choices(name: str) -> str:
    """An option with all the values that it takes."""
    return option(name, "|".join(CHOICES[name]))


def as_list(value: object) -> list:
    """An option that takes one value or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]


DEFAULTS = ReadOptions()
