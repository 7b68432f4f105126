"""One solution's objectives, and how well it serves each demand."""

from typing import Any, NamedTuple

import numpy as np

from jaxres import reservoir as water
from jaxres.report.node_series import has_pumps
from jaxres.report.precision import in_float64, tolerances, violation_of


class Service(NamedTuple):
    """One demand's figures. Over several sequences they are means. The vulnerability is in `unit` a period."""

    name: str
    unit: str
    reliability: float
    volumetric_reliability: float
    resilience: float
    vulnerability: float


class Scores(NamedTuple):
    """The objectives in their own sign, the constraints' summed violation, and other figures by name and unit."""

    objectives: list[float]
    violation: float
    services: list[Service]
    figures: dict[str, float]


_SERVICE_MEASURES = (water.reliability, water.volumetric_reliability, water.resilience, water.vulnerability)


def score(model: water.Model, x: Any) -> Scores:
    """Everything from one pass of the simulator, in float64."""
    served: dict[tuple[str, str], dict[str, Any]] = {}
    figures: dict[str, water.Metric] = {}
    for reservoir in model.system.reservoirs:
        name = reservoir.name
        prefix = f"{name}." if len(model.system.reservoirs) > 1 else ""
        served |= {(prefix + each.name, "hm3"): {"reservoir": name, "demand": each.name} for each in reservoir.demands}
        if reservoir.energy_demand is not None:
            served[f"{prefix}energy", "GWh"] = {"reservoir": name, "energy": True}
        if reservoir.plants:
            figures[f"{prefix}mean energy (GWh/year)"] = water.annual(water.Quantity("energy", reservoir=name))
        if reservoir.plants and model.system.calendar.year_end.any():
            figures[f"{prefix}energy of the worst year (GWh)"] = water.firm(water.Quantity("energy", reservoir=name))
        if has_pumps(reservoir):
            figures[f"{prefix}pumping energy (GWh/year)"] = water.annual(water.Quantity("pumping", reservoir=name))
        if not reservoir.is_junction:
            figures[f"{prefix}lowest storage (hm3)"] = water.lowest(water.Quantity("storage", reservoir=name))
        figures[f"{prefix}peak discharge (m3/s)"] = water.peak(water.Quantity("discharge", reservoir=name))

    of_service = [measure(**which) for which in served.values() for measure in _SERVICE_MEASURES]
    values, objectives, excess = in_float64(_judged, model, x, [*model.metrics, *of_service, *figures.values()])
    means = np.asarray(values, float).mean(axis=0)[len(model.metrics) :]
    by_demand = means[: len(of_service)].reshape(-1, len(_SERVICE_MEASURES)).tolist()
    services = [Service(*key, *row) for key, row in zip(served, by_demand, strict=True)]
    others = dict(zip(figures, means[len(of_service) :].tolist(), strict=True))
    return Scores(objectives, float(violation_of(np.array(excess), tolerances(model))), services, others)


def _judged(model: water.Model, x: Any, metrics: list[water.Metric]) -> tuple[np.ndarray, list[float], list[float]]:
    values: Any = np.asarray(model.measure(x, metrics))
    # `Model.judge` needs an objective, and a study that is only simulated may have none.
    events = model.in_events(x)
    objectives = [float(goal.combine(values[:, k], events[k])) for k, goal in enumerate(model.objectives)]
    limited = enumerate(model.constraints, start=len(objectives))
    excess = [float(distance) for k, goal in limited for distance in goal.excess(values[:, k], events[k])]
    return values, objectives, excess
