"""What the page holds about single solutions: the policy, and for a reservoir study how it operates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxres.report.columns import edges_of
from jaxres.report.explorer.packing import ROUNDED_BYTES, exact, rounded
from jaxres.report.explorer.thinning import Bins, finest_bins, representatives
from jaxres.report.network import network
from jaxres.report.node_series import node_series, signal_series
from jaxres.report.operation import Operation, in_units, indicators, joined, operate, operate_in_batches
from jaxres.report.policy_table import policy_table
from jaxres.report.units import shown_heading, shown_unit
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
_TIME_BYTES = 12  # a bin's date and season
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
    room = DETAIL_BYTES - ((varying + 2 * shared) * bin_bytes + _TIME_BYTES) * len(bins.first)
    rows = representatives(front.cost, max(1, min(room // each, MOST_STEPS // model.inflow.size)))

    baseline, units, system = study.baseline, study.units, model.system
    batches = _with_baseline(study, model, front.x[rows], tuple(sequences))
    operated = in_units(joined([_binned(batch, bins) for batch in batches]), system, units)

    edges = edges_of(study)[np.append(bins.first, -1)]
    figures = [(each, shown_unit(each.unit, units).name) for each in indicators(system)]
    operation = {
        "step": bins.step,
        "modelStep": study.step,
        "dated": study.dated,
        "years": calendar.years,
        "edges": exact((edges - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")),
        "season": exact(calendar.season[bins.first]),
        "sequences": list(sequences.values()),
        "sequenceCount": len(model.inflow),
        "names": system.names,
        "network": network(system),
        "units": {"volume": units.volume.name, "energy": units.energy.name},
        "signals": _signals(study, model, list(sequences), bins),
        "figures": [{"name": each.name, "unit": unit, "meaning": each.meaning} for each, unit in figures],
        **_packed(model, jax.tree.map(lambda values: values[: len(rows)], operated)),
    }
    policies = _policies(front, rows)
    policies["shown"] = [shown_heading(heading, units) for heading in policies["header"]]
    found = {"details": policies, "operation": operation}
    if baseline is not None and np.isfinite(operated.objectives[-1]).all():
        today = jax.tree.map(lambda values: values[-1:], operated)
        scores = {"objectives": today.objectives[0].tolist(), "feasible": bool(today.violation[0] <= 0)}
        found["baseline"] = {"name": baseline.name, **scores, **_packed(model, today)}
    return found


def compile_details(study: "Study") -> None:
    """Compile the simulation that `details` needs. A search does this meanwhile, so that nobody waits for it later."""
    if (model := study.model) is not None:
        list(_with_baseline(study, model, np.stack([model.policy.lower] * 2), tuple(_sequences(model))))


def _with_baseline(study: "Study", model: Model, xs: np.ndarray, sequences: tuple[int, ...]) -> Iterator[Operation]:
    """Batches of the solutions, and after them the baseline if there is one."""
    baseline = study.baseline
    if baseline is None:
        yield from operate_in_batches(model, xs, sequences)
    elif baseline.model.policy.kind == model.policy.kind:
        yield from operate_in_batches(model, np.vstack([xs, baseline.x]), sequences)
    elif baseline.model.policy.kind == "standard" and model.policy.hold == 1 and not model.events:
        yield from operate_in_batches(model, np.vstack([xs, xs[0]]), sequences, np.arange(len(xs) + 1) == len(xs))
    else:
        for batch in operate_in_batches(model, xs, sequences):
            yield batch
        # The baseline's curves are not drawn, but batches are joined only if they have the same parts.
        curves = jax.tree.map(lambda values: values[:1], batch.curves)
        yield operate(baseline.model, baseline.x[None], sequences)._replace(curves=curves)


def _signals(study: "Study", model: Model, sequences: list[int], bins: Bins) -> list[dict[str, Any]]:
    counts = np.diff(bins.first, append=len(model.system.calendar))
    return [
        {
            "name": name,
            "unit": study.signal_units.get(name, ""),
            "values": rounded(np.add.reduceat(values[sequences], bins.first, axis=-1) / counts),
        }
        for name, values in signal_series(model).items()
    ]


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
        return model.system.names.index(reservoir) not in (link.target for link in model.system.links)
    return series in _GIVEN and model.policy.adjust is None


def _series_counts(model: Model) -> tuple[int, int]:
    """How many series differ between solutions, and how many do not."""
    shared = [_is_shared(model, node.name, name) for node in model.system.reservoirs for name in node_series(node)]
    return shared.count(False), shared.count(True) + len(model.system.signals or ())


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
