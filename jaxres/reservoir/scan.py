"""The one simulator: a `lax.scan` over periods, for one candidate and one inflow sequence."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.loops import long_scan
from jaxres.backend.numerics import row, smaller
from jaxres.backend.sharding import varying_like
from jaxres.reservoir.alike import ByNode, groups_of, treats_alike, with_names
from jaxres.reservoir.flows import Flows, Lake, Period, idle_period, lake_at
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.moment import of_sequence
from jaxres.reservoir.policy import DUE, Observation, Policy, Request, as_request
from jaxres.reservoir.routing import decides, initial_transit, route
from jaxres.reservoir.system import System, moment

_NO_LIMIT = 1e30


class Numbered(NamedTuple):
    """Inflow sequences with their numbers, by which the system's own series are looked up."""

    inflow: Array
    sequence: Array


class EachNode(NamedTuple):
    """A `record` that picks the same from every node's flows. Like nodes then need only one copy of it compiled."""

    pick: Callable[[Flows], Any]


class _State(NamedTuple):
    """All that one period hands to the next. `held`, the requests in force, and `releases` are in hm3 a day."""

    lakes: ByNode
    gathered: list[Any]
    transit: tuple[Array, ...]
    held: list[Request]
    releases: ByNode | None


def numbered(system: System, inflow: Array) -> Array | Numbered:
    """What to map `run_periods` over, for inflows shaped `(sequences, periods, nodes)`."""
    return inflow if system.sequences == 1 else Numbered(inflow, jnp.arange(len(inflow), dtype=jnp.int32))


def run_periods(
    system: System,
    policy: Policy,
    metrics: Sequence[Metric],
    parameters: Any,
    inflow: Array | Numbered,
    *,
    record: Callable[[Period], Any] | EachNode | None = None,
) -> tuple[list[Any], Any]:
    """What each metric has gathered, and what `record` picks from each period, for one inflow sequence."""
    flows, sequence = inflow if isinstance(inflow, Numbered) else (inflow, None)
    rule: Any = policy.rule
    groups = [] if policy.hold > 1 or policy.adjust else [g for g in groups_of(system) if treats_alike(rule, g)]
    in_sequence = functools.partial(of_sequence, sequence=sequence)
    whole = ByNode.of_nodes([node.with_series(in_sequence) for node in system.reservoirs], groups)

    def current(values: Any, period: Any) -> ByNode:
        nodes, adjust = whole.map(lambda node: node.at(period)), policy.adjust
        return nodes if adjust is None else ByNode(tuple(adjust(values, k, now) for k, now in enumerate(nodes.alone)))

    def begin(values: Any) -> _State:
        nodes = current(values, 0)
        idle = functools.cache(lambda: idle_period(with_names(system, nodes), moment(system, 0, sequence)))
        return _State(
            nodes.map(lambda node: lake_at(node, node.initial_storage)),
            _floats([metric.start(idle()) if callable(metric.start) else metric.start for metric in metrics]),
            initial_transit(system),
            _floats(_no_requests(system) if policy.hold > 1 else []),
            nodes.map(lambda _: jnp.zeros(())) if policy.reads_last_release else None,
        )

    def step(state: _State, now: tuple[Any, ...]) -> tuple[_State, Any]:
        period, inflows, last_inflows, scheduled = now
        time = moment(system, period, sequence)
        values = scheduled if policy.varies == "period" else parameters
        values = jax.tree.map(lambda table: row(table, time.season), values) if policy.varies == "season" else values
        due = jax.lax.rem(period, jnp.int32(policy.hold)) == 0 if policy.hold > 1 else None
        held: list[Request] = []

        def decide(seen: Observation) -> Any:
            request = rule(values, seen)
            if due is None:
                return request
            held.append(_in_force(as_request(request), state.held[len(held)], due, seen, policy))
            return jax.tree.map(lambda rate: rate * time.days, held[-1])

        passed, by_node = route(
            *(system, current(values, period), state.lakes, time, inflows, last_inflows, decide),
            rule_for=lambda group, seen: rule.for_group(group, values, seen),
            transit=state.transit,
            last_releases=state.releases,
            shared={DUE: due},
        )
        lakes = by_node.map(lambda flows: Lake(flows.storage, flows.level))
        releases = state.releases and by_node.map(lambda flows: flows.release / time.days)
        gathered = _floats([each.update(carry, passed) for each, carry in zip(metrics, state.gathered, strict=True)])
        kept = [each.keep and each.keep(carry) for each, carry in zip(metrics, gathered, strict=True)]
        recorded = by_node.map(record.pick) if isinstance(record, EachNode) else record and record(passed)
        return _State(lakes, gathered, passed.transit, held, releases), (kept, recorded)

    first = jax.tree.map(lambda table: table[0], parameters) if policy.varies else parameters
    last_flows = jnp.concatenate([jnp.zeros_like(flows[:1]), flows[:-1]])
    periods = jnp.arange(len(flows), dtype=jnp.int32)
    inputs = (periods, flows, last_flows, parameters if policy.varies == "period" else None)
    start = varying_like(begin(first), (system, policy, metrics, parameters, inflow))
    last, (kept, series) = long_scan(step, start, inputs)
    series = with_names(system, series, axis=1) if isinstance(record, EachNode) else series
    return list(zip(last.gathered, kept, strict=True)), series


def metric_values(system: System, metrics: Sequence[Metric], gathered: list[Any], x: Array) -> Array:
    """One candidate's metrics from what they have gathered."""
    periods, years = len(system.calendar), system.calendar.years
    pairs = zip(metrics, gathered, strict=True)
    return jnp.stack([metric.value(carry, Horizon(periods, years, x, kept)) for metric, (carry, kept) in pairs])


def _no_requests(system: System) -> list[Request]:
    """A blank for each decision of a period, in their order. A node is asked once more for a pump that runs first."""
    asked = [*dict.fromkeys(link.source for link in system.links if link.first), *system.order]
    nodes = (system.reservoirs[k] for k in asked)
    return [Request(0.0, (0.0,) * len(node.withdrawals), 0.0) for node in nodes if decides(node)]


def _in_force(new: Request, old: Request, due: Array, seen: Observation, policy: Policy) -> Request:
    per_day = 1 / seen.time.days

    def chosen(place: int | None, volume: Any, held: Array) -> Array:
        rate = jnp.asarray(_NO_LIMIT if volume is None else smaller(volume, _NO_LIMIT), float) * per_day
        return rate if (seen.index, place) in policy.unheld else jnp.where(due, rate, held)

    before = old.withdrawals or ()
    asked = zip([None] * len(before) if new.withdrawals is None else new.withdrawals, before, strict=True)
    withdrawals = tuple(chosen(place, *pair) for place, pair in enumerate(asked))
    return Request(chosen(len(before), new.release, old.release), withdrawals, chosen(None, new.turbine, old.turbine))


def _floats(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), tree)
