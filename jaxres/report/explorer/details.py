"""What the page holds about single solutions: the policy, and for a reservoir study how it operates."""

from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxres.hydrology.calendar import period_edges
from jaxres.report.explorer.packing import ROUNDED_BYTES, exact, rounded
from jaxres.report.explorer.thinning import Bins, finest_bins, representatives
from jaxres.report.operation import Operation, indicators, joined, operate_in_batches
from jaxres.report.policy_table import policy_table
from jaxres.reservoir.model import Model
from jaxres.runner.result import Front

if TYPE_CHECKING:
    from jaxres.study import Study

# Before base 64, which adds a third.
DETAIL_BYTES = 5_400_000
MOST_STEPS = 500_000_000
# Time is coarsened until this many solutions fit. Beyond it, solutions are thinned.
ENOUGH_SOLUTIONS = 100
MOST_SEQUENCES = 3
_LEVELS = ("storage", "ceiling", "capacity", "dead_storage")
_GIVEN = ("ceiling", "capacity", "dead_storage", "demand", "energy_demand")


def details(study: "Study", front: Front) -> dict[str, Any]:
    """The page's `details`, `operation` and `baseline`, for as many solutions as fit."""
    model, policy_bytes = study.model, front.x[0].nbytes
    if model is None:
        return policies_alone(front)
    assert study.step is not None and study.dates is not None
    sequences, calendar = _sequences(model), model.system.calendar
    varying, shared = _series_counts(model)
    bin_bytes = ROUNDED_BYTES * len(sequences)
    # The baseline takes the room of one more solution.
    series = varying * (min(len(front), ENOUGH_SOLUTIONS) + 1) + shared
    bins = finest_bins(study.step, study.dates, DETAIL_BYTES // (series * bin_bytes))
    curve_bytes = ROUNDED_BYTES * calendar.seasons * 4 * len(model.system.reservoirs)
    each = policy_bytes + curve_bytes + varying * bin_bytes * len(bins.first)
    room = DETAIL_BYTES - (varying + 2 * shared) * bin_bytes * len(bins.first)
    rows = representatives(front.cost, max(1, min(room // each, MOST_STEPS // model.inflow.size)))

    xs, standard, baseline = front.x[rows], None, study.baseline
    if baseline is not None:
        own_policy = baseline.model.policy.kind == model.policy.kind
        xs = np.vstack([xs, baseline.x if own_policy else xs[0]])
        standard = None if own_policy else np.arange(len(xs)) == len(rows)
    operated = joined([_binned(batch, bins) for batch in operate_in_batches(model, xs, tuple(sequences), standard)])

    edges = period_edges(study.step, study.dates[0], len(calendar))  # type: ignore[arg-type]
    operation = {
        "step": bins.step,
        "modelStep": study.step,
        "dated": study.dated,
        "years": calendar.years,
        "edges": exact(edges[np.append(bins.first, -1)].astype(int)),
        "season": exact(calendar.season[bins.first]),
        "sequences": list(sequences.values()),
        "sequenceCount": len(model.inflow),
        "names": model.system.names,
        "figures": [{"name": i.name, "unit": i.unit, "meaning": i.meaning} for i in indicators(model.system)],
        **_packed(model, jax.tree.map(lambda values: values[: len(rows)], operated)),
    }
    found = {"details": _policies(front, rows), "operation": operation}
    if baseline is not None and np.isfinite(operated.objectives[-1]).all():
        today = jax.tree.map(lambda values: values[-1:], operated)
        scores = {"objectives": today.objectives[0].tolist(), "feasible": bool(today.violation[0] <= 0)}
        found["baseline"] = {"name": baseline.name, **scores, **_packed(model, today)}
    return found


def policies_alone(front: Front) -> dict[str, Any]:
    """The page's `details` when there is no model to simulate."""
    return {"details": _policies(front, representatives(front.cost, max(1, DETAIL_BYTES // front.x[0].nbytes)))}


def _policies(front: Front, rows: np.ndarray) -> dict[str, Any]:
    """The table is laid out once, with each variable's index where its value goes."""
    header, cells = policy_table(front.labels, np.arange(front.x.shape[1], dtype=float))
    layout = [[str(name), *(None if cell is None else int(cell) for cell in row)] for name, *row in cells]
    return {"rows": exact(rows), "x": exact(front.x[rows]), "header": list(header), "layout": layout}


def _sequences(model: Model) -> dict[int, str]:
    """The inflow sequences whose series are shown, and their names."""
    count = len(model.inflow)
    if count <= MOST_SEQUENCES:
        return {k: f"Sequence {k + 1}" for k in range(count)}
    order = np.argsort(np.asarray(model.inflow).sum(axis=(1, 2)), kind="stable")
    chosen = {"Driest": order[0], "Median": order[count // 2], "Wettest": order[-1]}
    return {int(k): f"{name} (sequence {k + 1})" for name, k in chosen.items()}


def _is_shared(model: Model, reservoir: str, series: str) -> bool:
    """Whether a series is the same for every solution."""
    if series == "inflow":
        return not any(other.downstream == reservoir for other in model.system.reservoirs)
    return series in _GIVEN and model.policy.adjust is None


def _series_counts(model: Model) -> tuple[int, int]:
    """At most how many series differ between solutions, and how many do not."""
    names = ("storage", "inflow", "release", "spill", "shortage", "energy", *_GIVEN)
    shared = [_is_shared(model, reservoir, name) for reservoir in model.system.names for name in names]
    return shared.count(False), shared.count(True)


def _binned(operation: Operation, bins: Bins) -> Operation:
    def binned(name: str, values: np.ndarray) -> np.ndarray:
        if name in _LEVELS:
            return values[..., np.append(bins.first[1:] - 1, -1)]
        return np.add.reduceat(values, bins.first, axis=-1)

    return operation._replace(
        series=[{n: binned(n, values) for n, values in lake.items()} for lake in operation.series]
    )


def _packed(model: Model, operation: Operation) -> dict[str, Any]:
    reservoirs = [
        {
            "series": {name: rounded(v[:1] if _is_shared(model, reservoir, name) else v) for name, v in series.items()},
            "start": exact(start),
            "curves": {name: rounded(values) for name, values in curves.items()},
        }
        for reservoir, series, start, curves in zip(
            model.system.names, operation.series, operation.start, operation.curves, strict=True
        )
    ]
    return {"values": exact(operation.indicators), "reservoirs": reservoirs}
