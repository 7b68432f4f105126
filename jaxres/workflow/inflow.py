"""How a file of inflows is understood, and what it gives for each period."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS, Step, make_calendar, period_edges
from jaxres.readers import ReadOptions, Record, Series, read_series, resample
from jaxres.readers.options import DEFAULTS
from jaxres.readers.series import SeriesKind
from jaxres.readers.sources import Source
from jaxres.readers.table import Notice, notices_in
from jaxres.readers.units import INTERNAL


@dataclass(frozen=True, repr=False)
class InflowReading:
    """A source's rows, and the periods that they make.

    Attributes:
        series: the rows, in the source's own step and unit.
        record: the amount of each period. It is None for a storage or a level, or if the rows make no period.
        step: the step of the periods.
        notes: how the source was understood, a sentence each.
    """

    series: Series
    record: Record | None
    step: Step
    notes: tuple[str, ...]

    @property
    def notices(self) -> tuple[str, ...]:
        """The notes that a run on this source would show."""
        return notices_in(self.notes)

    @property
    def unit(self) -> str:
        """The unit of `values`: hm3, m, or a signal's own."""
        return INTERNAL.get(self.series.unit.kind, self.series.unit.name)

    @property
    def values(self) -> np.ndarray:
        """The value of each period in `unit`, or of each row where there are no periods."""
        return self.series.values * self.series.unit.factor if self.record is None else self.record.values

    @property
    def dates(self) -> np.ndarray | None:
        """The date on which each of `values` begins, or None if the source has no dates."""
        if self.record is None:
            return None if self.series.edges is None else self.series.edges[:-1]
        return None if self.record.start is None else period_edges(self.step, self.record.start, len(self.values))[:-1]

    @property
    def years(self) -> float | None:
        """The length of all periods together in years, or None where there are no periods."""
        if self.record is None:
            return None
        start = "2001" if self.record.start is None else self.record.start
        return make_calendar(self.step, start, len(self.values)).years

    def __repr__(self) -> str:
        return f"InflowReading({self.series!r})"


def read_inflow(
    source: Source,
    options: ReadOptions = DEFAULTS,
    *,
    step: Step | None = None,
    kind: SeriesKind = "volume",
    start: str | None = None,
) -> InflowReading:
    """Read a series and make periods of it, as `jaxres inflow` does.

    Args:
        source: a file, a pandas object or an array, as for `read_series`.
        options: answers to whatever the source leaves open.
        step: "day", "week", "ten-day" or "month". Without it, months are made if the rows allow it, and a note says
            why if they do not.
        kind: 'volume', 'length', 'storage', 'level' or 'signal', as for `read_series`.
        start: the date on which a source without dates begins, such as '1955-10'. Each row is then one `step`,
            unless a column counts the rows as days, weeks, months or years.

    Returns:
        The rows, the periods and the notes.

    Examples:
        >>> read_inflow([1.0, 1.0], ReadOptions(unit="hm3/day"), start="2024-02").values.tolist()
        [29.0, 31.0]
    """
    if step is not None and step not in SEASONS:
        raise InputError(f"--step cannot be '{step}'. {suggest(step, SEASONS)}")
    series, period = read_series(source, options, kind=kind), step or "month"
    if start is not None:
        series = _dated(series, period, start)
    if kind in ("storage", "level"):
        return InflowReading(series, None, period, series.notes)
    try:
        record = resample(series, period)
    except InputError as error:
        problem = str(error)
        if series.edges is None:
            other_step = "" if series.row_step else ", and with --step how long each row is"
            problem += f" You can give the first date with --start{other_step}."
        if step is not None:
            raise InputError(problem) from None
        return InflowReading(series, None, period, (*series.notes, Notice(problem.removeprefix(f"{series.source}: "))))
    return InflowReading(series, record, period, record.notes)


def _dated(series: Series, step: Step, start: str) -> Series:
    try:
        if not start[:4].isdecimal() or start[4:5] not in ("", "-"):
            raise ValueError(start)
        first = np.datetime64(start)
    except ValueError:
        raise InputError(f"--start cannot be '{start}'. Write a date like 1955-10 or 1955-10-01.") from None
    if series.edges is not None:
        if series.edges[0] == first:
            return series
        raise InputError(f"{series.source}: has dates of its own. Leave out --start, or cut the record with --first.")
    if series.first_month and series.first_month != first.astype("datetime64[M]").astype(int) % 12 + 1:
        raise InputError(
            f"{series.source}: begins in month {series.first_month}, but --start is {start}. Give a date in that "
            f"month, like {start[:4]}-{series.first_month:02}."
        )
    row_step = series.row_step or step
    if row_step == "year":
        edges = period_edges("month", first, 12 * len(series))[::12]
    else:
        edges = period_edges(cast(Step, row_step), first, len(series))
    cure = "" if series.row_step else " If the rows have another step, give it with --step."
    notice = Notice(f"No dates: each row is taken as one {row_step} period, from {edges[0]}.{cure}")
    return replace(series, edges=edges, step=row_step, row_step=None, notes=(*series.notes, notice))
