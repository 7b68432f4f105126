"""From a series in its own step and unit to an amount for each of a study's periods."""

from typing import NamedTuple

import numpy as np

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import DAYS_PER_YEAR, SEASONS, Step, period_edges
from jaxres.readers.series import Series
from jaxres.readers.steps import ONE_DAY, following
from jaxres.readers.table import Notice, counted, notices_in

_USUAL_DAYS = {"day": 1.0, "week": 7.0, "ten-day": DAYS_PER_YEAR / 36, "month": DAYS_PER_YEAR / 12}

# The least and the most days that a period of each step can have.
_LENGTHS = {"day": (1, 1), "week": (7, 7), "ten-day": (8, 11), "month": (28, 31), "year": (360, 366)}


class Record(NamedTuple):
    """A series in a study's periods. It unpacks as `values, start, notes`.

    Attributes:
        values: the amount of each period in hm3 or m, or a signal's mean over it, with shape `[periods]`.
        start: the day on which the first period begins, or None if the source has no dates.
        notes: how the source was understood, a sentence each.
    """

    values: np.ndarray
    start: np.datetime64 | None
    notes: tuple[str, ...]

    @property
    def notices(self) -> tuple[str, ...]:
        """The notes that the user of a run must see. Those of the series come first."""
        return notices_in(self.notes)

    def __repr__(self) -> str:
        when = "undated" if self.start is None else f"from {self.start}"
        return f"Record({counted(len(self.values), 'period')}, {when})"


def _refuse_states(series: Series) -> None:
    if series.kind in ("storage", "level"):
        raise InputError(f"{series.source}: a {series.kind} cannot be summed over periods. Use its values as they are.")


def _refuse_other_steps(series: Series, days: np.ndarray) -> None:
    """Refuse to run 90 rows that a column counts as days for 90 months."""
    if series.row_step is None:
        return
    least, most = _LENGTHS[series.row_step]
    if ((days < least) | (days > most)).any():
        same = f', or use the step "{series.row_step}"' * (series.row_step in SEASONS)
        raise InputError(
            f"{series.source}: has no dates, and one of its columns says that each row is one {series.row_step} "
            f"period, which is not the step asked for. Add a column of dates{same}."
        )


def per_period(series: Series, days: np.ndarray) -> np.ndarray:
    """Take each row of a series as one period, without looking at its dates.

    Args:
        series: a series of flows, depths or signals.
        days: each period's length in days, with shape `[rows]` or one for all. A rate per month is taken whole in a
            period of 28 to 31 days.

    Returns:
        The amount of each period in hm3 or m, with shape `[rows]`. A signal is unchanged.
    """
    _refuse_states(series)
    days = np.asarray(days, float)
    _refuse_other_steps(series, days)
    if days.shape not in ((), series.values.shape):
        raise InputError(f"{series.source}: has {len(series):,} rows, but {days.size:,} periods are needed.")
    months = np.where((days >= 28) & (days <= 31), 1.0, days / _USUAL_DAYS["month"])
    spans = {None: 1.0, "day": days, "month": months, "year": days / DAYS_PER_YEAR}
    return series.values * series.unit.factor * spans[series.unit.per]


def _amounts(series: Series, edges: np.ndarray) -> np.ndarray:
    """Each row's amount, with rates taken over the true length of its days, months or years."""
    amounts = series.values * series.unit.factor
    if series.unit.per is None or series.unit.per == series.step:
        return amounts
    if series.unit.per == "day":
        return amounts * (np.diff(edges) / ONE_DAY)
    whole = edges.astype("datetime64[M]" if series.unit.per == "month" else "datetime64[Y]")
    begin, end = whole.astype(edges.dtype), following(whole).astype(edges.dtype)
    return amounts * (np.diff(whole.astype(np.int64)) + np.diff((edges - begin) / (end - begin)))


def _undated(series: Series, step: Step) -> Record:
    _refuse_other_steps(series, np.array(_USUAL_DAYS[step]))
    if series.unit.per in ("day", "year") and step in ("ten-day", "month"):
        raise InputError(
            f"{series.source}: has no dates, so the periods' lengths are unknown and {series.unit.name} cannot become "
            "an amount. Add a column of dates, or give the date of the first period."
        )
    notes = (*series.notes, Notice(f"No dates: each row is taken as one {step} period."))
    return Record(per_period(series, np.array(_USUAL_DAYS[step])), None, notes)


def resample(series: Series, step: Step) -> Record:
    """The amount in each whole period that a series covers.

    A rate becomes an amount over its row's true length. Nothing is gained or lost: a row that straddles two periods
    is shared in proportion to time. Incomplete first and last periods are left out, and a notice gives their amount.
    Rows without dates are taken as one period each, with a notice.

    Args:
        series: flows, depths or a signal, from `read_series`. A signal is averaged over time, not summed.
        step: "day", "week", "ten-day" or "month". Weeks run from the first whole day.

    Returns:
        The `Record`, in hm3 or m.

    Raises:
        InputError: for a storage or a level, a series shorter than a period, or undated rows that do not fit `step`.

    Examples:
        >>> from jaxres.readers import ReadOptions, read_series
        >>> resample(read_series([1.0, 2.0], ReadOptions(unit="hm3/day")), "week").values.tolist()
        [7.0, 14.0]
    """
    _refuse_states(series)
    if step not in SEASONS:
        raise InputError(f"A step cannot be '{step}'. {suggest(step, SEASONS)}")
    if series.edges is None:
        return _undated(series, step)
    rows = series.edges.astype("datetime64[s]")
    first_day = (rows[0] + np.timedelta64(86_399, "s")).astype("datetime64[D]")
    most = int((rows[-1] - rows[0]) / ONE_DAY) // _LENGTHS[step][0] + 2
    edges = period_edges(step, first_day, most).astype(rows.dtype)
    edges = edges[(edges >= rows[0]) & (edges <= rows[-1])]
    if len(edges) < 2:
        raise InputError(
            f"{series.source}: runs from {series.edges[0]} to {following(series.edges[-1], -1)}, which holds no "
            f"complete {step} period. Give a longer record or a shorter step."
        )
    if len(edges) - 1 > limits.PERIODS:
        raise InputError(f"{series.source}: makes over {limits.PERIODS:,} periods, the limit. Use a longer step.")
    cuts = np.union1d(rows, edges)
    row = np.searchsorted(rows, cuts[:-1], side="right") - 1
    period = np.searchsorted(edges, cuts[:-1], side="right")
    if is_signal := series.kind == "signal":
        pieces = series.values[row] * (np.diff(cuts) / np.diff(edges)[np.clip(period - 1, 0, len(edges) - 2)])
    else:
        pieces = _amounts(series, rows)[row] * (np.diff(cuts) / np.diff(rows)[row])
    # Period 0 is whatever lies before the first edge, and the last is whatever lies after the last edge.
    totals = np.bincount(period, pieces, minlength=len(edges) + 1)
    notes = list(series.notes)
    unit = "hm3" if series.unit.kind == "volume" else "m"
    for which, begin, end, amount in (
        ("first", rows[0], edges[0], totals[0]),
        ("last", edges[-1], rows[-1], totals[-1]),
    ):
        if end > begin:
            days = f"{(end - begin) / ONE_DAY:g} of its days from {begin.astype('datetime64[D]')}"
            lost = "" if is_signal else f", {amount:.6g} {unit}"
            notes.append(
                Notice(f"Left out the incomplete {which} {step.replace('-day', '-day period')}: {days}{lost}.")
            )
    if not np.isin(edges, rows).all():
        notes.append(Notice(f"Each row ({series.step}) is spread evenly over its time to make {step} periods."))
    return Record(totals[1:-1], edges[0].astype("datetime64[D]"), tuple(notes))
