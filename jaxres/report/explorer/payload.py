"""All that the page knows of a run."""

from typing import Any

import numpy as np

from jaxres.pareto.compromise import polygon_coordinates, polygon_vertices
from jaxres.report.convergence import convergence
from jaxres.report.explorer.details import details
from jaxres.report.explorer.packing import exact
from jaxres.report.explorer.thinning import representatives
from jaxres.report.folder import SavedRun
from jaxres.runner.result import Front

FRONT_BYTES = 1_300_000
MOST_BACKGROUND_POINTS = 1500


def payload(saved: SavedRun) -> dict[str, Any]:
    labels, whole, merged = saved.labels, saved.front(), saved.front_rows()
    described = zip(labels.objectives, labels.objective_units, labels.maximize, strict=True)
    point_bytes = 16 + len(labels.objectives) * saved.objectives.itemsize * (1 + (saved.validation is not None))
    rows = merged[representatives(whole.cost, FRONT_BYTES // point_bytes)]
    front = Front(saved.x[rows], saved.objectives[rows], saved.violation[rows], labels)
    found: dict[str, Any] = {
        "run": _run(saved),
        "objectives": [{"name": name, "unit": unit, "maximize": most} for name, unit, most in described],
        "front": {
            "size": len(whole),
            "violation": float(whole.violation.max(initial=0)),
            "values": exact(front.objectives),
            "seed": exact(saved.seed[rows]),
            "solution": exact(saved.solution[rows]),
        },
    }
    if not len(front):
        return found
    corners = polygon_vertices(len(labels.objectives))
    found["polygon"] = {"corners": exact(corners), "points": exact(polygon_coordinates(front.cost).astype(np.float32))}
    beaten = np.setdiff1d(np.flatnonzero(saved.violation <= 0), merged)
    if len(beaten):
        found["beaten"] = _background(saved.objectives[beaten])
    if saved.validation is not None and (later := saved.study.held_out_model) is not None:
        found["heldOut"] = {"values": exact(saved.validation[rows]), "years": later.system.calendar.years}
    if saved.reference is not None and len(saved.reference.front):
        found["reference"] = {
            **saved.record["reference"],
            "values": _background(saved.reference.front.objectives),
            "covered": (saved.record.get("gap") or {}).get("hypervolume_ratio"),
            "best": exact(_best(saved.reference.front)),
        }
    progress = convergence(whole, saved.history)
    if not np.isnan(progress.values).all():
        found["convergence"] = {
            "evaluations": exact(progress.evaluations),
            "spread": exact(progress.spread()),
            "seeds": len(progress.values),
        }
    return found | details(saved.study, front)


def _run(saved: SavedRun) -> dict[str, Any]:
    """No path is among these, because the page is made to be sent to others."""
    record = saved.record
    kept = ("study", "status", "algorithm", "note", "generations", "evaluations", "precision", "device", "notices")
    return {name: record.get(name) for name in kept} | {
        "description": saved.study.description,
        "folder": saved.path.resolve().name,
        "seeds": len(saved.seeds),
        "seedsPlanned": len(record["seeds"]),
        "nonFinite": record.get("non_finite", 0),
        "settings": [(name, str(value)) for name, value in record.get("settings", {}).items() if value is not None],
        "versions": record.get("versions", {}),
        "began": next((sitting["began"][:10] for sitting in record.get("sittings", ())), None),
    }


def _best(front: Front) -> np.ndarray:
    return front.objectives[front.cost.argmin(axis=0), np.arange(front.objectives.shape[1])]


def _background(values: np.ndarray) -> dict[str, Any]:
    return exact(values[np.linspace(0, len(values) - 1, min(len(values), MOST_BACKGROUND_POINTS)).astype(int)])
