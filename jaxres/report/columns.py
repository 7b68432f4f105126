"""One solution's operation, period by period, as named columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.reservoir import Flows, Model, Reservoir

if TYPE_CHECKING:
    from jaxres.study import Study


def series_columns(
    study: "Study", x: Any = (), *, held_out: bool = False, model: Model | None = None
) -> dict[str, np.ndarray]:
    """Simulate `x`, and return columns of equal length with their units in their names, such as `storage (hm3)`.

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
    simulated = model.simulate(x)
    for reservoir in model.system.reservoirs:
        prefix = f"{reservoir.name}." if len(simulated) > 1 else ""
        for name, values in _columns(reservoir, simulated[reservoir.name]).items():
            columns[prefix + name] = np.asarray(values).ravel()
    return columns


def model_of(study: "Study", *, held_out: bool = False) -> Model:
    """The study's model on the years of the search, or on the held-out years."""
    if study.model is None:
        raise InputError(f"'{study.name}' is a test function, and has no reservoir. Give a reservoir study.")
    if not held_out:
        return study.model
    if study.held_out_model is None:
        raise InputError(
            f"'{study.name}' holds out no years. Set `hold_out_years` in its [time], and give no --inflow or --periods."
        )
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
