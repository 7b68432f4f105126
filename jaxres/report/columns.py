"""One solution's operation, period by period, as named columns."""

import dataclasses
from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.problem import Problem
from jaxres.report.precision import in_float64
from jaxres.reservoir import Flows, Model, Reservoir
from jaxres.study import Study


def series_columns(
    study: Study, x: Any = (), *, held_out: bool = False, model: Model | None = None
) -> dict[str, np.ndarray]:
    """Simulate `x` in float64, and return columns of equal length, named with their units like `storage (hm3)`.

    The first is `date`, or `period` for an undated record, after `sequence` if there are several; both count from 1.
    In a cascade the names start with the reservoir's, as in `mead.storage (hm3)`. Storage and level are those at the
    period's end.

    Args:
        held_out: simulate the held-out years.
        model: in place of the study's own on the same periods, as for its baseline.
    """
    model = model or model_of(study, held_out=held_out)
    sequences, periods, _ = model.inflow.shape
    columns = {"sequence": np.repeat(np.arange(1, sequences + 1), periods)} if sequences > 1 else {}
    dates = study.held_out_dates if held_out else study.dates
    if study.dated and dates is not None:
        columns["date"] = np.tile(dates, sequences)
    else:
        columns["period"] = np.tile(np.arange(1, periods + 1), sequences)
    simulated = in_float64(Model.simulate, model, x)
    for reservoir in model.system.reservoirs:
        prefix = f"{reservoir.name}." if len(simulated) > 1 else ""
        for name, values in _columns(reservoir, simulated[reservoir.name]).items():
            columns[prefix + name] = np.asarray(values).ravel()
    return columns


def as_study(given: Study | Model | Problem) -> Study:
    if isinstance(given, Model | Problem):
        return Study.of(given)
    if not isinstance(given, Study):
        raise InputError(f"Give a `Study` or a `Model`, such as a run's `study`, not a {type(given).__name__}.")
    loaded, model = given._source, given.model
    return given if loaded is None or model is None or loaded.model is model else _with_own_model(given, model)


def _with_own_model(study: Study, model: Model) -> Study:
    """The study without what was made for the model of its file, since another model has taken that one's place."""
    own, baseline, later, notices = Study.of(model), study.baseline, study.held_out_model, list(study.notices)
    if baseline is None or not len(baseline.x) or baseline.model.policy.variables != model.policy.variables:
        baseline = own.baseline
    if later is not None and study._source is not None and later is study._source.held_out:
        later = None
        notices.append("No years are held out, since the study's `model` was replaced and `held_out_model` was not.")
    return dataclasses.replace(
        study,
        baseline=baseline,
        held_out_model=later,
        held_out_dates=None if later is None else Study.of(later).dates,
        notices=tuple(dict.fromkeys([*own.notices, *notices])),
        step=own.step,
        dates=own.dates,
        dated=own.dated and study.dated,
    )


def model_of(study: Study, *, held_out: bool = False) -> Model:
    """The study's model on the years of the search, or on the held-out years."""
    if study.model is None:
        raise InputError(
            f"'{study.name}' has no reservoir: it is a test function or a plain `Problem`. Give a reservoir study."
        )
    if not held_out:
        return study.model
    if study.held_out_model is None:
        cure = "Set `hold_out_years` in its [time], and give no --inflow or --periods."
        cure = cure if study.file_backed else "Give them as a second model: Study.of(model, held_out=...)."
        raise InputError(f"'{study.name}' holds out no years. {cure}")
    return study.held_out_model


def _columns(reservoir: Reservoir, flows: Flows) -> dict[str, Any]:
    columns = {
        "storage (hm3)": flows.storage,
        "level (m)": None if reservoir.level is None else flows.level,
        "ceiling (hm3)": None if reservoir.ceiling is None else flows.ceiling,
        "inflow (hm3)": flows.inflow,
        "release (hm3)": flows.release,
        "withdrawal (hm3)": flows.withdrawal if reservoir.withdrawals else None,
    }
    for demand, delivery in zip(flows.reservoir.demands, flows.deliveries, strict=True):
        columns[f"{demand.name} delivery (hm3)"] = delivery
        columns[f"{demand.name} demand (hm3)"] = demand.volume
    columns |= {
        "spill (hm3)": flows.spill,
        "evaporation (hm3)": flows.evaporation,
        "energy (GWh)": flows.energy if reservoir.plants else None,
        "energy demand (GWh)": flows.reservoir.energy_demand,
    }
    return {name: values for name, values in columns.items() if values is not None}
