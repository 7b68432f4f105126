"""The series that are drawn for each kind of node, and those of the signals."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from jaxres.reservoir import Flows, Model, Reservoir

ENERGIES = ("energy", "energy_demand", "pumping")


def node_series(node: Reservoir) -> dict[str, Callable[[Flows], Any]]:
    """How each of a node's series follows from its flows. They are in hm3, but for the `ENERGIES`."""
    lake = not node.is_junction
    fields = {
        "storage": lake,
        "ceiling": node.ceiling is not None,
        "inflow": True,
        "outflow": not lake,
        "spill": lake and not node.surcharge,
        "evaporation": node.evaporation_depth is not None or node.evaporation_volume is not None,
        "seepage": node.seepage is not None,
        "reach_loss": has_reach_losses(node),
        "energy": bool(node.plants),
        "pumping": has_pumps(node),
    }
    series: dict[str, Callable[[Flows], Any]] = {name: attrgetter(name) for name, has in fields.items() if has}
    if lake:
        series["capacity"] = attrgetter("reservoir.capacity")
        series["dead_storage"] = attrgetter("reservoir.dead_storage")
        series["release"] = lambda flows: flows.release + flows.withdrawal
    if node.demands:
        series["demand"] = _demand
        series["shortage"] = lambda flows: _demand(flows) - sum(flows.deliveries)
    if any(demand.returns is not None for demand in node.demands):
        series["return_flow"] = lambda flows: sum(flows.returns)
    if node.energy_demand is not None:
        series["energy_demand"] = attrgetter("reservoir.energy_demand")
    for k, transfer in enumerate(node.transfers):
        series[f"{transfer.name} transfer"] = lambda flows, k=k: flows.transfers[k]  # type: ignore[misc]
    return series


def has_pumps(node: Reservoir) -> bool:
    return any(transfer.pump is not None for transfer in node.transfers)


def has_reach_losses(node: Reservoir) -> bool:
    return any(reach is not None and reach.loss is not None for reach in _reaches(node))


def has_travel_times(node: Reservoir) -> bool:
    return any(reach is not None and reach.delay for reach in _reaches(node))


def signal_series(model: Model) -> dict[str, np.ndarray]:
    """Each signal, as `(sequences, periods)`."""
    signals = (model.system.signals or {}).items()
    return {name: np.broadcast_to(np.asarray(values, float), model.inflow.shape[:2]) for name, values in signals}


def _reaches(node: Reservoir) -> list[Any]:
    return [node.reach, *(claim.reach for claim in node.claims)]


def _demand(flows: Flows) -> Any:
    return sum(demand.volume for demand in flows.reservoir.demands)
