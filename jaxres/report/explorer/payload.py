"""All that the page knows of a run."""

import json
from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.files import atomic
from jaxres.pareto.compromise import polygon_coordinates, polygon_vertices
from jaxres.report.convergence import convergence
from jaxres.report.explorer.details import details, policies_alone
from jaxres.report.explorer.packing import exact, flags
from jaxres.report.explorer.thinning import representatives
from jaxres.report.saved_run import SavedRun, holds_study
from jaxres.report.stress_test import StressTest
from jaxres.report.validation import MOST_SLIP, Validation, validation_of
from jaxres.runner.result import Front

FRONT_BYTES = 1_300_000
MOST_BACKGROUND_POINTS = 1500
DETAILS_FILE = "details.json"


def payload(saved: SavedRun, test: StressTest | None = None) -> dict[str, Any]:
    labels, whole, merged = saved.labels, saved.front(), saved.front_rows()
    described = zip(labels.objectives, labels.objective_units, labels.maximize, strict=True)
    kept = _kept_details(saved)
    rows = np.array(kept.pop("rows"), int) if kept else _shown_rows(saved)
    front = _front(saved, rows)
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
    if (checked := validation_of(saved)) is not None:
        found["heldOut"] = _validation(checked, merged, rows)
    if test is not None:
        found["stress"] = _stress(test, rows)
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
    return found | (kept or (details(saved.study, front) if saved.has_study else policies_alone(front)))


def _validation(checked: Validation, merged: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
    order = np.argsort(merged)
    places = order[np.searchsorted(merged, rows, sorter=order)]
    return {
        "inflows": checked.inflows,
        "unseen": checked.unseen,
        "values": exact(checked.objectives[places]),
        "carriedOver": exact(checked.carried_over),
        "feasible": flags(checked.feasible[places, None]),
        "slipped": flags(checked.slipped[places, :, None]),
        "mostSlip": MOST_SLIP,
    }


def _stress(test: StressTest, rows: np.ndarray) -> dict[str, Any]:
    chosen = np.flatnonzero(rows == test.chosen)
    return {
        "levels": test.levels,
        "heldOut": test.held_out,
        "requirements": test.requirements,
        "notices": test.notices,
        "failures": flags(~test.met[rows]),
        "share": exact(test.share[rows]),
        "regret": exact(test.regret[rows].astype(np.float32)),
        "chosen": int(chosen[0]) if len(chosen) else None,
    }


def keep_details(saved: SavedRun) -> None:
    """Store what the page needs from a model, for a folder that cannot hold the model itself."""
    if saved.study.model is not None and len(rows := _shown_rows(saved)):
        found = {"rows": rows.tolist(), **details(saved.study, _front(saved, rows))}
        with atomic(saved.path / DETAILS_FILE) as file:
            json.dump(found, file, allow_nan=False, separators=(",", ":"))


def _kept_details(saved: SavedRun) -> dict[str, Any] | None:
    path = saved.path / DETAILS_FILE
    if holds_study(saved.record) or not path.is_file():
        return None
    try:
        kept = json.loads(path.read_bytes())
        if max(kept["rows"]) >= len(saved.seed):
            raise ValueError
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: this file is damaged. Restore it, or delete it for a page without series."
        ) from error
    return kept


def _shown_rows(saved: SavedRun) -> np.ndarray:
    each = saved.objectives.itemsize
    point_bytes = 16 + len(saved.labels.objectives) * (each if validation_of(saved) is None else 2 * each + 2)
    return saved.front_rows()[representatives(saved.front().cost, FRONT_BYTES // point_bytes)]


def _front(saved: SavedRun, rows: np.ndarray) -> Front:
    return Front(saved.x[rows], saved.objectives[rows], saved.violation[rows], saved.labels)


def _run(saved: SavedRun) -> dict[str, Any]:
    """No path is among these, because the page is made to be sent to others."""
    record = saved.record
    kept = ("study", "status", "algorithm", "note", "generations", "evaluations", "device", "notices")
    return {name: record.get(name) for name in kept} | {
        "description": saved.study.description if saved.has_study else record["description"],
        "precision": " search, scored in ".join(dict.fromkeys([record["precision"], saved.objectives.dtype.name])),
        "convergence": (record.get("convergence") or "").partition(" To go on")[0],
        "holdsStudy": holds_study(record),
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
