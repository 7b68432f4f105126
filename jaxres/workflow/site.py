"""The one reservoir and the record that `jaxres yield` works on."""

import dataclasses
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import SEASONS, make_calendar
from jaxres.report.columns import edges_of, model_of
from jaxres.report.network import river_below
from jaxres.report.units import SIMULATOR_UNITS
from jaxres.reservoir import Reservoir, System
from jaxres.study import ReadOptions, Study, load_study, read_series, resample
from jaxres.study.loading import RECORD_CHANGED
from jaxres.study.own_units import Units
from jaxres.workflow.operation import operating_notices
from jaxres.workflow.sources import Source, study_of


class Site(NamedTuple):
    """`inflow` is `(sequences, periods, 1)`. `storage` is the active storage, if there is a dam."""

    name: str
    system: System
    inflow: np.ndarray
    storage: float | None
    notices: list[str]
    units: Units = SIMULATOR_UNITS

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
    """A study's reservoir on its whole record. It gets the inflows above it as if nothing held or took them."""
    if step:
        raise InputError("--step is for a record without a study. Leave it out, or set `step` in the study's [time].")
    study = study_of(source, inflow, read, periods)
    if study.file_backed and (periods := _whole_record(study)):
        with tempfile.TemporaryDirectory() as copy:
            study = load_study(study.save(copy), periods=periods)
    model = model_of(study)
    notices = [notice for notice in operating_notices(study) if notice != RECORD_CHANGED]
    notices += ["The held-out years are not used."] * (study.held_out_model is not None)
    system, index = model.system, _chosen_reservoir(study, model.system, chosen)
    above = [k for k in range(len(system.reservoirs)) if index in river_below(system, k)]
    reservoir = _by_itself(system.reservoirs[index])
    return Site(
        study.name if len(system.reservoirs) == 1 else f"{study.name}, {reservoir.name}",
        System([reservoir], system.calendar),
        model.inflow[..., [index, *above]].sum(axis=-1, keepdims=True),
        reservoir.capacity - reservoir.dead_storage,
        [*notices, *_left_out(system, index, above)],
        study.units,
    )


def _chosen_reservoir(study: Study, system: System, chosen: str | None) -> int:
    dams = [node.name for node in system.reservoirs if not node.is_junction]
    if not dams:
        raise InputError(f"'{study.name}' has only junctions, and a yield is that of a storage. Add a reservoir.")
    if chosen is None and len(dams) > 1:
        raise InputError(f"'{study.name}' has {len(dams)} reservoirs. Name one with --reservoir: {', '.join(dams)}.")
    if (name := chosen or dams[0]) not in dams:
        junction = " It is a junction, with no storage." * (name in system.names)
        raise InputError(f"'{study.name}' has no reservoir '{name}'.{junction} {suggest(name, dams)}")
    return system.names.index(name)


def _by_itself(reservoir: Reservoir) -> Reservoir:
    """Without its links to other nodes. It has no surcharge either, which would store water beyond any size tried."""
    demands = [dataclasses.replace(demand, returns=None, returns_to=None, reach=None) for demand in reservoir.demands]
    unlinked: dict[str, Any] = dict.fromkeys(("downstream", "reach", "seepage_to", "initial_storage"))
    if reservoir.surcharge:
        unlinked["min_outlet"] = None  # the spillway's rating, for water that now spills at once
    return dataclasses.replace(reservoir, demands=demands, transfers=(), surcharge=False, **unlinked)


def _left_out(system: System, index: int, above: list[int]) -> list[str]:
    """What the study has, and the yield of one reservoir by itself does not count."""
    nodes, name, catchment = system.reservoirs, system.names[index], [index, *above]
    touching = {link.kind for link in system.links if link.target in catchment}
    touching |= {link.kind for link in system.links if link.source in catchment and link.kind == "transfer"}
    parts = {
        "the demands above it": any(nodes[k].demands for k in above),
        "the demands below it": any(nodes[k].demands for k in river_below(system, index) if nodes[k].is_junction),
        "transfers and pumps": "transfer" in touching,
        "return flows": "return" in touching,
        "seepage from other lakes": "seepage" in touching,
        "travel times and losses on the rivers": any(nodes[k].reach is not None for k in above),
        "storage above the capacity (surcharge)": nodes[index].surcharge,
    }
    missing = "; ".join(part for part, exists in parts.items() if exists)
    notices = [f"'{name}' gets the inflows of the nodes above it, as if those nodes were not there."] * bool(above)
    return notices + [f"The yield is that of '{name}' by itself. It leaves out: {missing}."] * bool(missing)


def _whole_record(study: Study) -> int | None:
    """How many periods there are with the held-out years, if those follow on from a single record."""
    if study.dates is None or study.held_out_dates is None or len(model_of(study).inflow) > 1:
        return None
    follows = edges_of(study)[-1] == study.held_out_dates[0]
    return len(study.dates) + len(study.held_out_dates) if follows else None
