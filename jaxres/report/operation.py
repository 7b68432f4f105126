"""How many solutions operate, from one compiled simulation: their series, rule curves and performance figures."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.batch_last import batch_last
from jaxres.backend.programs import AT_ONCE, SOON, Program
from jaxres.backend.pytree import record, replace
from jaxres.report.network import river_below
from jaxres.report.node_series import ENERGIES, has_pumps, node_series
from jaxres.report.precision import in_float64, tolerances, violation_of
from jaxres.report.units import shown_unit
from jaxres.reservoir import metrics, performance
from jaxres.reservoir.alike import ByNode, Group, Rule, treats_alike
from jaxres.reservoir.batches import Candidates
from jaxres.reservoir.flows import Flows, Period
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.model import Model
from jaxres.reservoir.policies.rule_curves import CurveTables
from jaxres.reservoir.policies.standard import meet_demands
from jaxres.reservoir.policy import Observation, Request, as_request
from jaxres.reservoir.quantities import Quantity
from jaxres.reservoir.scan import EachNode, numbered
from jaxres.reservoir.system import System
from jaxres.study.own_units import Units

# Batches have one width whatever the front's size, so that the compilation cache serves every run of a study.
_WIDEST_BATCH = 128
_STEPS_A_BATCH = 3_000_000
# Up to this many steps a solution, optimising the program would take longer than running it.
_SHORT = 2000


class Indicator(NamedTuple):
    """A figure of performance. `over` combines its values for several inflow sequences. A share has no unit."""

    name: str
    unit: str
    meaning: str
    metric: Metric
    over: Callable[..., np.ndarray] = np.mean


class Operation(NamedTuple):
    """Simulated solutions. Every array has a first axis of solutions.

    Attributes:
        indicators: a column for each of `indicators(system)`.
        series: for each node, its `node_series` by name, `(solutions, sequences, periods)`. Storage is at the period's
            end, and the release includes what is withdrawn from the lake.
        start: each node's first storage.
        curves: for each node, by name, a storage for each season.
    """

    objectives: np.ndarray
    violation: np.ndarray
    indicators: np.ndarray
    series: list[dict[str, np.ndarray]]
    start: list[np.ndarray]
    curves: list[dict[str, np.ndarray]]


def indicators(system: System) -> list[Indicator]:
    """The figures that make sense for this system."""
    found = []
    if any(reservoir.demands for reservoir in system.reservoirs):
        found += [
            Indicator("time-based reliability", "", "Periods with all demand met", performance.reliability()),
            Indicator("volumetric reliability", "", "Share of demand supplied", performance.volumetric_reliability()),
            Indicator("resilience", "", "Chance that a shortage ends next period", performance.resilience()),
            Indicator("vulnerability", "hm3", "Worst period of a shortage, on average", performance.vulnerability()),
        ]
    if any(reservoir.plants for reservoir in system.reservoirs):
        found.append(Indicator("mean energy", "GWh/year", "Generated in an average year", metrics.annual("energy")))
        if system.calendar.year_end.any():
            firm = metrics.firm("energy")
            found.append(Indicator("firm energy", "GWh/year", "Generated in the worst year", firm, np.min))
    if any(reservoir.energy_demand is not None for reservoir in system.reservoirs):
        met = performance.reliability(energy=True)
        found.append(Indicator("energy reliability", "", "Periods with the energy demand met", met))
    if any(map(has_pumps, system.reservoirs)):
        found.append(Indicator("pumping energy", "GWh/year", "Used in an average year", metrics.annual("pumping")))
    if any("spill" in node_series(node) for node in system.reservoirs):
        found.append(Indicator("spill", "hm3/year", "Spilled in an average year", metrics.annual("spill")))
    return [*found, _flood_peak(system)]


def _flood_peak(system: System) -> Indicator:
    """Below the last dam of each river. A junction further down would show what the diversions have left."""
    nodes = range(len(system.reservoirs))
    dams = [k for k in nodes if not system.reservoirs[k].is_junction] or list(nodes)
    last = [system.names[k] for k in [k for k in dams if set(dams).isdisjoint(river_below(system, k))] or dams]
    below = " or ".join(f"'{name}'" for name in last) if len(last) < 3 else "any river's last dam"
    below = "the dam" if len(nodes) == 1 and not system.reservoirs[0].is_junction else below
    peak = metrics.peak(Partial(_largest, [Quantity("discharge", reservoir=name) for name in last]))
    return Indicator("flood peak", "m3/s", f"Highest mean flow of a period below {below}", peak, np.max)


def _largest(quantities: list[Quantity], period: Period) -> Array:
    return functools.reduce(jnp.maximum, [quantity(period) for quantity in quantities])


def in_units(operation: Operation, system: System, units: Units) -> Operation:
    """The same figures, series and curves in a study's own units."""
    volume, energy = units.volume.size, units.energy.size
    return operation._replace(
        indicators=operation.indicators / [shown_unit(each.unit, units).size for each in indicators(system)],
        series=[
            {name: values / (energy if name in ENERGIES else volume) for name, values in node.items()}
            for node in operation.series
        ],
        start=[start / volume for start in operation.start],
        curves=[{name: values / volume for name, values in node.items()} for node in operation.curves],
    )


def operate(model: Model, xs: np.ndarray, sequences: tuple[int, ...] = ()) -> Operation:
    """Simulate each row of `xs` in float64. Figures cover all inflow sequences, and series are kept for `sequences`."""
    return joined(list(operate_in_batches(model, xs, sequences)))


def operate_in_batches(
    model: Model, xs: np.ndarray, sequences: tuple[int, ...], standard: np.ndarray | None = None
) -> Iterator[Operation]:
    """`operate` a batch at a time, for a caller that shrinks long series as they come.

    Rows marked in `standard` follow the standard operating policy, which spares it a compilation of its own. They
    would be held like the others, so a policy with a `hold` cannot have such rows.
    """
    wanted = indicators(model.system)
    measured = tuple(indicator.metric for indicator in wanted)
    steps = max(1, len(sequences)) * model.inflow[0].size
    width = int(np.clip(_STEPS_A_BATCH // steps, 1, _WIDEST_BATCH)) if len(xs) > 1 else 1
    run = _run_short if model.inflow.size <= _SHORT else _run_long
    for first in range(0, len(xs), width):
        rows = np.arange(first, min(first + width, len(xs)))
        padded = np.resize(rows, width)
        marks = None if standard is None else standard[padded]
        found = in_float64(run, model, measured, xs[padded].astype(float), marks, np.array(sequences, np.int32))
        # The simulator keeps solutions on the last axis.
        found = jax.tree.map(functools.partial(_solutions_first, len(rows)), found)
        combined = [indicator.over(found.indicators[..., k], axis=1) for k, indicator in enumerate(wanted)]
        yield found._replace(
            indicators=np.column_stack(combined), violation=violation_of(found.violation, tolerances(model))
        )


def joined(batches: list[Operation]) -> Operation:
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def _solutions_first(count: int, values: np.ndarray) -> np.ndarray:
    return np.moveaxis(values, -1, 0)[:count]


def _run(model: Model, measured: tuple[Metric, ...], xs: Array, standard: Any, sequences: Array) -> Any:
    """An `Operation` with solutions on the last axis, and with the signed constraints in place of the violation."""
    system, policy, goals = model.system, model.policy, len(model.metrics)
    candidates = Candidates.of(policy, xs)
    curves = batch_last(functools.partial(_all_curves, model), len(xs))(candidates.parameters)
    if standard is not None:
        rows = {"season": (system.calendar.seasons,), "period": (len(system.calendar),), None: ()}[policy.varies]
        marks = jnp.broadcast_to(standard, (*rows, len(xs)))
        candidates = candidates._replace(parameters=(candidates.parameters, marks))
        policy = replace(policy, rule=_OwnOrStandard(policy.rule))

    def scan(gather: tuple[Metric, ...], record: Any, inflow: Any) -> tuple[Any, Any]:
        return jax.vmap(lambda one: candidates.run(system, policy, gather, one, record))(inflow)

    inflow = numbered(system, model.inflow)
    every = (*model.metrics, *measured)
    if len(sequences) == len(model.inflow) == 1:
        gathered, series = scan(every, EachNode(_series), inflow)
    else:
        gathered = scan(every, None, inflow)[0]
        shown = jax.tree.map(lambda each: each[sequences], inflow)
        series = scan((), EachNode(_series), shown)[1] if len(sequences) else []
    values = candidates.values(system, every, gathered, len(model.inflow))
    objectives, excess = model.judge(values[:, :goals], model.in_events(xs))
    start = [lake.pop("start")[0, 0] for lake in series]
    found: list[Any] = [objectives, excess, values[:, goals:], list(series), start, curves]
    return Operation(*found)


_run_short, _run_long = Program(_run, AT_ONCE), Program(_run, SOON)


@record
class _OwnOrStandard:
    """Its parameters are those of `rule`, and a mark for following the standard policy instead."""

    rule: Any

    def __call__(self, parameters: tuple[Any, Array], seen: Observation) -> Request:
        values, standard = parameters
        own, usual = as_request(self.rule(values, seen)), meet_demands((), seen)
        either = functools.partial(jnp.where, standard)
        return Request(
            either(usual.release, own.release),
            None if own.withdrawals is None else tuple(map(either, usual.withdrawals or (), own.withdrawals)),
            None if own.turbine is None else either(jnp.inf, own.turbine),
        )

    def treats_alike(self, group: Group) -> bool:
        return treats_alike(self.rule, group)

    def for_group(self, group: Group, parameters: tuple[Any, Array], seen: Observation) -> tuple[Rule, Any]:
        rule, values = self.rule.for_group(group, parameters[0], seen)
        return _OwnOrStandard(rule), (values, jnp.broadcast_to(parameters[1], len(group)))


def _series(flows: Flows) -> dict[str, Array]:
    found = {name: jnp.asarray(read(flows), float) for name, read in node_series(flows.reservoir).items()}
    return {"start": flows.start_storage} | found


def _all_curves(model: Model, parameters: Any) -> list[dict[str, Array]]:
    nodes = len(model.system.reservoirs)
    tables = parameters.each(-1) if isinstance(parameters, ByNode) else parameters
    by_node = model.policy.varies == "season" and isinstance(tables, tuple | list) and len(tables) == nodes
    return [_curves(table) for table in (tables if by_node else [None] * nodes)]


def _curves(table: Any) -> dict[str, Array]:
    if isinstance(table, CurveTables):
        return {f"curve {k}": curve for k, curve in enumerate(table.curves, start=1)}
    return {"hedging trigger": table.trigger} if hasattr(table, "trigger") else {}
