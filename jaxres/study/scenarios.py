"""What is done with a record before a search: holding out years, changing the climate, and making an ensemble."""

from typing import NamedTuple

import jax
import numpy as np

from jaxres import hydrology, limits
from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar, year_edges
from jaxres.hydrology.records import check_size
from jaxres.hydrology.resampling import bootstrap_periods
from jaxres.study import schema
from jaxres.study.horizon import Horizon
from jaxres.study.period_values import SeriesReader

# The most memory that drawing and checking an ensemble takes, in copies of it, by the compiler's figures.
_BOOTSTRAP_COPIES, _AR_COPIES = 2.15, 5.0


class Span(NamedTuple):
    """Part of the horizon from period `first`, with inflows as `(sequences, periods, nodes)`.

    `periods` are those of the record that it is made of, in a row for each sequence if it has several. They are None
    for synthetic flows.
    """

    first: int
    calendar: Calendar
    inflow: np.ndarray
    periods: slice | np.ndarray | None


def split(horizon: Horizon, inflow: np.ndarray) -> tuple[Span, Span | None]:
    """The periods to train on, and those held out."""
    years = horizon.time.hold_out_years
    cut = horizon.count - (horizon.periods_in(years, last=True) if years else 0)
    if cut < 1:
        raise InputError(
            f"time: `hold_out_years` is {years}, and the record has only {horizon.calendar.years:.3g}. Lower it."
        )
    held_out = (
        Span(cut, horizon.part(cut, horizon.count - cut), inflow[None, cut:], slice(cut, None)) if years else None
    )
    return Span(0, horizon.part(0, cut), inflow[None, :cut], slice(cut)), held_out


def in_climate(spec: schema.Climate, inflow: np.ndarray, reader: SeriesReader) -> np.ndarray:
    factors = {name: reader.by_season(value) for name, value in vars(spec).items()}
    with jax.enable_x64():
        return np.asarray(hydrology.scale_climate(inflow, reader.horizon.calendar, **factors))


def ensemble(spec: schema.Ensemble, horizon: Horizon, span: Span) -> Span:
    record = span.inflow[0]
    length = horizon.periods_in(spec.years) if spec.years else len(record)
    if length > limits.PERIODS:
        raise InputError(f"{spec.years:,} years are more than the limit of {limits.PERIODS:,} periods. Ask for fewer.")
    calendar = horizon.part(0, length)
    if spec.method in ("windows", "driest-window"):
        if spec.years is None or length > len(record):
            raise InputError(f"windows need `years`, and no more than the record's {span.calendar.years:.3g}.")
        starts = year_edges(span.calendar)
        periods = starts[starts + length <= len(record), None] + np.arange(length)
        if spec.method == "driest-window":
            driest = periods[record[periods].sum(axis=(1, 2)).argmin()]
            return Span(0, calendar, record[None, driest], driest)
        return Span(0, calendar, record[periods], periods)
    # Drawn at one precision, so that a study has the same inflows whatever the precision of its run.
    with jax.enable_x64():
        check_size(
            spec.sequences, length, record.shape[1], _BOOTSTRAP_COPIES if spec.method == "bootstrap" else _AR_COPIES
        )
        key = jax.random.key(spec.seed)
        if spec.method == "bootstrap":
            periods = np.asarray(bootstrap_periods(key, record, span.calendar, spec.sequences, calendar))
            return Span(0, calendar, record[periods], periods)
        drawn = hydrology.thomas_fiering(key, record, span.calendar, sequences=spec.sequences, target=calendar)
        return Span(0, calendar, np.asarray(drawn), None)
