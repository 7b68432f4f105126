"""The one reservoir and the record that `jaxres yield` works on."""

import dataclasses
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS, make_calendar, period_edges
from jaxres.report.columns import model_of
from jaxres.reservoir import Reservoir, System
from jaxres.study import ReadOptions, Study, load_study, read_series, resample
from jaxres.workflow.sources import Source, study_of


class Site(NamedTuple):
    """`inflow` is `(sequences, periods, 1)`. `storage` is the active storage, if there is a dam."""

    name: str
    system: System
    inflow: np.ndarray
    storage: float | None
    notices: list[str]

    @property
    def mean_inflow(self) -> float:
        """In hm3 a year."""
        return float(self.inflow.sum() / (len(self.inflow) * self.system.calendar.years))


def from_record(inflow: Any, read: ReadOptions, periods: int | None, step: Any, reservoir: str | None) -> Site:
    """A lake without losses on a record's flows."""
    step, name = step or "month", Path(inflow).name if isinstance(inflow, str | os.PathLike) else "The record"
    if step not in SEASONS:
        raise InputError(f"--step cannot be '{step}'. {suggest(step, SEASONS)}")
    if reservoir:
        raise InputError("--reservoir chooses from a study's reservoirs. Give the study, or leave it out.")
    record = resample(read_series(inflow, read), step)
    periods = len(record.values) if periods is None else periods
    if not 1 <= periods <= len(record.values):
        raise InputError(f"--periods cannot be {periods:,}. {name} has {len(record.values):,}.")
    calendar = make_calendar(step, "2001-01-01" if record.start is None else record.start, periods)
    notices = [*record.notices, *["If the rows have another step, give it with --step."] * (record.start is None)]
    notices.append("Without a study there is no evaporation or minimum flow, and the yield is a steady rate.")
    system = System([Reservoir("lake", 0.0)], calendar)
    return Site(name, system, record.values[None, :periods, None], None, notices)


def from_study(
    source: Source, inflow: Any, read: ReadOptions, periods: int | None, step: str | None, chosen: str | None
) -> Site:
    """A study's reservoir on its whole record. In a cascade it gets the flows above it as if no dam held them."""
    if step:
        raise InputError("--step is for a record without a study. Leave it out, or set `step` in the study's [time].")
    study = study_of(source, inflow, read, periods)
    if study.file_backed and (periods := _whole_record(study)):
        with tempfile.TemporaryDirectory() as copy:
            study = load_study(study.save(copy), periods=periods)
    model, notices = model_of(study), [notice for notice in study.notices if "foresight" not in notice]
    notices += ["The held-out years are not used."] * (study.held_out_model is not None)
    system, names = model.system, model.system.names
    if chosen is None and len(names) > 1:
        raise InputError(f"'{study.name}' has {len(names)} reservoirs. Name one with --reservoir: {', '.join(names)}.")
    if (name := chosen or names[0]) not in names:
        raise InputError(f"'{study.name}' has no reservoir '{name}'. {suggest(name, names)}")
    sources = [names.index(name)]
    for k in reversed(system.order):
        sources += [k] * (system.reservoirs[k].downstream in [names[source] for source in sources])
    if len(sources) > 1:
        notices.append(f"'{name}' gets the inflows of the reservoirs above it, as if they were not there.")
    reservoir = dataclasses.replace(system.reservoirs[sources[0]], downstream=None)
    inflow = model.inflow[..., sources].sum(axis=-1, keepdims=True)
    title = study.name if len(names) == 1 else f"{study.name}, {name}"
    return Site(
        title, System([reservoir], system.calendar), inflow, reservoir.capacity - reservoir.dead_storage, notices
    )


def _whole_record(study: Study) -> int | None:
    """How many periods there are with the held-out years, if those follow on from a single record."""
    step: Any = study.step
    if study.dates is None or study.held_out_dates is None or len(model_of(study).inflow) > 1:
        return None
    follows = period_edges(step, study.dates[-1], 1)[1] == study.held_out_dates[0]
    return len(study.dates) + len(study.held_out_dates) if follows else None
