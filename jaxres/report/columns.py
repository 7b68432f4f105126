"""One solution's operation, period by period, as named columns."""

from typing import Any, cast

import numpy as np

from jaxres.errors import InputError
from jaxres.hydrology.calendar import Step, period_edges
from jaxres.problem import Problem
from jaxres.report.node_series import has_pumps, has_reach_losses, has_travel_times, signal_series
from jaxres.report.precision import in_float64
from jaxres.report.units import converted, table_units
from jaxres.reservoir import Flows, Model, Reservoir
from jaxres.study import Study


def series_columns(
    study: Study, x: Any = (), *, held_out: bool = False, model: Model | None = None, own_units: bool = False
) -> dict[str, np.ndarray]:
    """Simulate `x` in float64, and return columns of equal length, named with their units like `storage (hm3)`.

    The first is `date`, or `period` for an undated record, after `sequence` if there are several; both count from 1.
    With several nodes the names start with the node's, as in `mead.storage (hm3)`. Storage and level are those at the
    period's end. The signals come last.

    Args:
        held_out: simulate the held-out years.
        model: in place of the study's own on the same periods, as for its baseline.
        own_units: use the study's units even if it does not declare them.
    """
    model = model or model_of(study, held_out=held_out)
    return flow_columns(study, model, in_float64(Model.simulate, model, x), held_out=held_out, own_units=own_units)


def flow_columns(
    study: Study, model: Model, simulated: dict[str, Flows], *, held_out: bool = False, own_units: bool = False
) -> dict[str, np.ndarray]:
    """`series_columns` of flows that are simulated already."""
    sequences, periods, _ = model.inflow.shape
    columns = {"sequence": np.repeat(np.arange(1, sequences + 1), periods)} if sequences > 1 else {}
    dates = study.held_out_dates if held_out else study.dates
    if study.dated and dates is not None:
        columns["date"] = np.tile(dates, sequences)
    else:
        columns["period"] = np.tile(np.arange(1, periods + 1), sequences)
    for k, node in enumerate(model.system.reservoirs):
        prefix = f"{node.name}." if len(simulated) > 1 else ""
        own = _columns(node, simulated[node.name], None if model.system.is_tree else model.inflow[..., k])
        for name, values in converted(own, table_units(study, own_units)).items():
            columns[prefix + name] = values.ravel()
    for name, values in signal_series(model).items():
        unit = study.signal_units.get(name)
        columns[f"signal {name}" + (f" ({unit})" if unit else "")] = values.ravel()
    return columns


def as_study(given: Study | Model | Problem) -> Study:
    if isinstance(given, Model | Problem):
        return Study.of(given)
    if not isinstance(given, Study):
        raise InputError(f"Give a `Study` or a `Model`, such as a run's `study`, not a {type(given).__name__}.")
    return given


def as_vector(model: Model | None, x: Any) -> Any:
    """The decision vector of a policy's tree of parameters. Anything else stays as it is."""
    layout = None if model is None else model.policy.layout
    return np.asarray(layout.vector(x)) if layout is not None and layout.matches(x) else x


def edges_of(study: Study, *, held_out: bool = False) -> np.ndarray:
    """The dates that bound the periods. For a calendar without dates they only fix the time of year."""
    calendar, step = model_of(study, held_out=held_out).system.calendar, cast(Step, study.step)
    dates, edges = study.held_out_dates if held_out else study.dates, calendar.edges()
    assert dates is not None
    return period_edges(step, dates[0], len(calendar)) if edges is None else edges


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


def _columns(node: Reservoir, flows: Flows, local_inflow: Any) -> dict[str, np.ndarray]:
    """One node's columns. In a network `local_inflow` is given, and they are enough to close the basin's balance."""
    lake, in_network = not node.is_junction, local_inflow is not None
    columns = {
        "start storage (hm3)": (flows.start_storage, lake and in_network),
        "storage (hm3)": (flows.storage, lake),
        "level (m)": (flows.level, node.level is not None),
        "ceiling (hm3)": (flows.ceiling, node.ceiling is not None),
        "local inflow (hm3)": (local_inflow, in_network),
        "inflow (hm3)": (flows.inflow, True),
        "release (hm3)": (flows.release, True),
        "withdrawal (hm3)": (flows.withdrawal, any(demand.intake == "reservoir" for demand in node.demands)),
    }
    for demand, delivery, back in zip(flows.reservoir.demands, flows.deliveries, flows.returns, strict=True):
        columns[f"{demand.name} delivery (hm3)"] = delivery, True
        columns[f"{demand.name} demand (hm3)"] = demand.volume, True
        columns[f"{demand.name} return flow (hm3)"] = back, demand.returns is not None
    for transfer, carried in zip(node.transfers, flows.transfers, strict=True):
        columns[f"{transfer.name} transfer (hm3)"] = carried, True
    columns |= {
        "spill (hm3)": (flows.spill, lake),
        "evaporation (hm3)": (flows.evaporation, lake),
        "seepage (hm3)": (flows.seepage, node.seepage is not None),
        "outflow (hm3)": (flows.outflow, in_network),
        "reach loss (hm3)": (flows.reach_loss, has_reach_losses(node)),
        "in transit (hm3)": (flows.in_transit, has_travel_times(node)),
        "energy (GWh)": (flows.energy, bool(node.plants)),
        "energy demand (GWh)": (flows.reservoir.energy_demand, node.energy_demand is not None),
        "pumping (GWh)": (flows.pumping, has_pumps(node)),
    }
    return {name: np.asarray(values, float) for name, (values, exists) in columns.items() if exists}
