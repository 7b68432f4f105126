"""The one reservoir and the record that `jaxres yield` works on."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxres.cli.options import given_study
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS, make_calendar, period_edges
from jaxres.report.columns import model_of
from jaxres.reservoir import Reservoir, System
from jaxres.study import Study, read_series, resample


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


def from_record(given: Mapping[str, Any]) -> Site:
    """A lake without losses on a file's flows."""
    step: Any = given["step"] or "month"
    if step not in SEASONS:
        raise InputError(f"--step cannot be '{step}'. {suggest(step, SEASONS)}")
    if given["reservoir"]:
        raise InputError("--reservoir chooses from a study's reservoirs. Give the study, or leave it out.")
    record = resample(read_series(given["inflow"], given["read"]), step)
    periods = len(record.values) if given["periods"] is None else given["periods"]
    if not 1 <= periods <= len(record.values):
        raise InputError(f"--periods cannot be {periods:,}. {given['inflow']} has {len(record.values):,}.")
    calendar = make_calendar(step, "2001-01-01" if record.start is None else record.start, periods)
    notices = [note for note in record.notes if note.startswith(("Filled", "Left out", "No dates")) or "below" in note]
    notices.append("Without a study there is no evaporation or minimum flow, and the yield is a steady rate.")
    system = System([Reservoir("lake", 0.0)], calendar)
    return Site(given["inflow"].name, system, record.values[None, :periods, None], None, notices)


def from_study(case: str, given: Mapping[str, Any]) -> Site:
    """A study's reservoir on its whole record. In a cascade it gets the flows above it as if no dam held them."""
    if given["step"]:
        raise InputError("--step is for a record without a study. Leave it out, or set `step` in the study's [time].")
    study = given_study(case, given)
    if periods := _whole_record(study):
        study = given_study(case, {**given, "periods": periods})
    model, notices = model_of(study), [notice for notice in study.notices if "foresight" not in notice]
    system, names = model.system, model.system.names
    if given["reservoir"] is None and len(names) > 1:
        raise InputError(f"'{study.name}' has {len(names)} reservoirs. Name one with --reservoir: {', '.join(names)}.")
    if (name := given["reservoir"] or names[0]) not in names:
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
