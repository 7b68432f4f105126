"""The one simulator: a `lax.scan` over periods, for one candidate or a row of them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import row, smaller
from jaxres.backend.sharding import varying_like
from jaxres.reservoir.flows import Lake, Period, idle_period, lake_at
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policy import Observation, Policy, Request, as_request
from jaxres.reservoir.routing import decides, initial_transit, pass_period
from jaxres.reservoir.system import System, moment

_NO_LIMIT = 1e30


class Numbered(NamedTuple):
    """Inflow sequences with their numbers, by which the system's own series are looked up."""

    inflow: Array
    sequence: Array


class _State(NamedTuple):
    """All that one period hands to the next. `held`, the requests in force, and `releases` are in hm3 a day."""

    lakes: tuple[Lake, ...]
    gathered: list[Any]
    transit: tuple[Array, ...]
    held: list[Request]
    releases: list[Array]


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
    candidates: int | None = None,
    record: Callable[[Period], Any] | None = None,
) -> tuple[list[Any], Any]:
    """What each metric has gathered, and what `record` picks from each period, for one inflow sequence.

    With `candidates`, the parameters' last axis runs over that many. The `vmap` is inside the scan and on the last
    axis so that a season's parameters lie side by side in memory, where `vmap` of a scan would stride across them.
    """
    flows, sequence = inflow if isinstance(inflow, Numbered) else (inflow, None)

    def across(function: Callable[..., Any]) -> Callable[..., Any]:
        return function if candidates is None else jax.vmap(function, -1, -1, axis_size=candidates)

    def current(values: Any, period: Any) -> list[Reservoir]:
        nodes = [node.at(period, sequence) for node in system.reservoirs]
        adjust = policy.adjust
        return nodes if adjust is None else [adjust(values, k, now) for k, now in enumerate(nodes)]

    def begin(values: Any) -> _State:
        nodes = current(values, 0)
        lakes = tuple(lake_at(node, node.initial_storage) for node in nodes)
        starts = [
            metric.start(idle_period(nodes, moment(system, 0, sequence))) if callable(metric.start) else metric.start
            for metric in metrics
        ]
        held = _no_requests(system) if policy.hold > 1 else []
        releases = [0.0] * len(nodes) if policy.reads_last_release else []
        return _State(lakes, _floats(starts), initial_transit(system), _floats(held), _floats(releases))

    def step(state: _State, now: tuple[Any, ...]) -> tuple[_State, Any]:
        period, inflows, last_inflows, scheduled = now
        time = moment(system, period, sequence)

        def advance(state: _State, values: Any) -> tuple[_State, Any]:
            held: list[Request] = []

            def decide(seen: Observation) -> Any:
                request = policy.rule(values, seen)
                if policy.hold == 1:
                    return request
                held.append(_in_force(as_request(request), state.held[len(held)], seen, policy))
                return jax.tree.map(lambda rate: rate * time.days, held[-1])

            nodes = current(values, period)
            passed = pass_period(
                system, nodes, state.lakes, time, inflows, last_inflows, decide, state.transit, state.releases
            )
            releases = [each.release / time.days for each in passed.flows] if state.releases else []
            gathered = _floats(
                [each.update(carry, passed) for each, carry in zip(metrics, state.gathered, strict=True)]
            )
            kept = [each.keep and each.keep(carry) for each, carry in zip(metrics, gathered, strict=True)]
            after = _State(passed.lakes, gathered, passed.transit, held, releases)
            return after, (kept, record(passed) if record else None)

        if policy.varies == "season":
            return across(advance)(state, jax.tree.map(lambda table: row(table, time.season), parameters))
        return across(advance)(state, scheduled if policy.varies else parameters)

    first = jax.tree.map(lambda table: table[0], parameters) if policy.varies else parameters
    last_flows = jnp.concatenate([jnp.zeros_like(flows[:1]), flows[:-1]])
    periods = jnp.arange(len(flows), dtype=jnp.int32)
    inputs = (periods, flows, last_flows, parameters if policy.varies == "period" else None)
    start = varying_like(across(begin)(first), (system, policy, metrics, parameters, inflow))
    # Reverse mode then keeps only each period's carry, and works the rest out again.
    last, (kept, series) = jax.lax.scan(jax.checkpoint(step, prevent_cse=False), start, inputs)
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


def _in_force(new: Request, old: Request, seen: Observation, policy: Policy) -> Request:
    due, per_day = jax.lax.rem(seen.time.period, jnp.int32(policy.hold)) == 0, 1 / seen.time.days

    def chosen(place: int | None, volume: Any, held: Array) -> Array:
        rate = jnp.asarray(_NO_LIMIT if volume is None else smaller(volume, _NO_LIMIT), float) * per_day
        return rate if (seen.index, place) in policy.unheld else jnp.where(due, rate, held)

    before = old.withdrawals or ()
    asked = zip([None] * len(before) if new.withdrawals is None else new.withdrawals, before, strict=True)
    withdrawals = tuple(chosen(place, *pair) for place, pair in enumerate(asked))
    return Request(chosen(len(before), new.release, old.release), withdrawals, chosen(None, new.turbine, old.turbine))


def _floats(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), tree)
