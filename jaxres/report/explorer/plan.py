"""The page of a plan for a forecast."""

from typing import Any

import numpy as np

from jaxres.report.explorer.page import PLAN_SCRIPTS, page
from jaxres.report.node_series import node_series
from jaxres.report.release_plan import ReleasePlan, events, shown_decision
from jaxres.reservoir import Reservoir

QUANTILES = (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)


def plan_page(plan: ReleasePlan) -> str:
    study, model, edges = plan.study, plan.model, plan.model.system.calendar.edges()
    assert edges is not None
    spread = np.nan_to_num(np.quantile(plan.objectives, (0.1, 0.9), axis=0)).T.tolist()
    scored = zip(model.objectives, plan.weights, np.nan_to_num(plan.objectives.mean(axis=0)), spread, strict=True)
    payload = {
        "run": {"study": study.name, "description": study.description},
        "notices": plan.notices,
        "warnings": plan.warnings,
        "step": model.system.calendar.step,
        "edges": ((edges - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")).tolist(),
        "members": len(plan.members),
        "units": {"volume": study.units.volume.name, "flow": study.units.flow.name},
        "decision": shown_decision(plan),
        "chances": plan.chances,
        "objectives": [
            {"name": goal.name, "unit": goal.unit, "weight": weight, "mean": mean, "spread": ends}
            for goal, weight, mean, ends in scored
        ],
        "nodes": [_node(plan, node) for node in model.system.reservoirs],
    }
    return page(payload, PLAN_SCRIPTS)


def _node(plan: ReleasePlan, node: Reservoir) -> dict[str, Any]:
    flows, size = plan.flows[node.name], plan.study.units.volume.size
    series = {name: np.asarray(read(flows)) / size for name, read in node_series(node).items()}
    if "storage" in series:
        series["storage"] = np.column_stack([flows.start_storage[:, 0] / size, series["storage"]])
    fans = (name for name in ("storage", "release", "outflow", "inflow") if name in series)
    limits = (name for name in ("capacity", "dead_storage", "ceiling", "demand") if name in series)
    chances = {name: nodes[node.name] for name, nodes in events(plan).items() if node.name in nodes}
    return {
        "name": node.name,
        "fans": {name: np.quantile(series[name], QUANTILES, axis=0).tolist() for name in fans},
        "limits": {name: series[name][0].tolist() for name in limits},
        "chances": {name: happens.mean(axis=0).tolist() for name, happens in chances.items()},
    }
