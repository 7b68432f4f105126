"""The one simulator: a `lax.scan` over periods, for one candidate or a row of them."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import row
from jaxres.backend.sharding import varying_like
from jaxres.reservoir.balance import Lake, Period, lake_at, pass_period
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.policy import Moment, Policy
from jaxres.reservoir.system import Reservoir, System


def moment(system: System, period: Any) -> Moment:
    calendar = system.calendar
    season, days, year_end = (row(series, period) for series in (calendar.season, calendar.days, calendar.year_end))
    return Moment(period, season, calendar.seasons, days, year_end)


def run_periods(
    system: System,
    policy: Policy,
    metrics: Sequence[Metric],
    parameters: Any,
    inflow: Array,
    *,
    candidates: int | None = None,
    record: Callable[[Period], Any] | None = None,
) -> tuple[list[Any], Any]:
    """Each metric's last carry, and what `record` picks from each period, for one inflow sequence.

    With `candidates`, the parameters' last axis runs over that many. The `vmap` is inside the scan and on the last
    axis so that a season's parameters lie side by side in memory, where `vmap` of a scan would stride across them.
    """

    def across(function: Callable[..., Any]) -> Callable[..., Any]:
        return function if candidates is None else jax.vmap(function, -1, -1, axis_size=candidates)

    def current(values: Any, period: Any) -> list[Reservoir]:
        reservoirs = [reservoir.at(period) for reservoir in system.reservoirs]
        adjust = policy.adjust
        return reservoirs if adjust is None else [adjust(values, k, now) for k, now in enumerate(reservoirs)]

    def begin(values: Any) -> tuple[tuple[Lake, ...], list[Any]]:
        lakes = tuple(lake_at(reservoir, reservoir.initial_storage) for reservoir in current(values, 0))
        return lakes, _floats([metric.start for metric in metrics])

    def step(carry: Any, now: tuple[Any, ...]) -> tuple[Any, Any]:
        period, inflows, last_inflows, scheduled = now
        time = moment(system, period)

        def advance(lakes: tuple[Lake, ...], gathered: list[Any], values: Any) -> tuple[Any, Any]:
            reservoirs = current(values, period)
            passed = pass_period(
                system, reservoirs, lakes, time, inflows, last_inflows, lambda seen: policy.rule(values, seen)
            )
            gathered = _floats([metric.update(held, passed) for metric, held in zip(metrics, gathered, strict=True)])
            return (passed.lakes, gathered), record(passed) if record else None

        if policy.varies == "season":
            return across(advance)(*carry, jax.tree.map(lambda table: row(table, time.season), parameters))
        return across(advance)(*carry, scheduled if policy.varies else parameters)

    first = jax.tree.map(lambda table: table[0], parameters) if policy.varies else parameters
    last_inflow = jnp.concatenate([jnp.zeros_like(inflow[:1]), inflow[:-1]])
    inputs = (
        jnp.arange(len(inflow), dtype=jnp.int32),
        inflow,
        last_inflow,
        parameters if policy.varies == "period" else None,
    )
    start = varying_like(across(begin)(first), (system, policy, metrics, parameters, inflow))
    # Reverse mode then keeps only each period's carry, and works the rest out again.
    (_, gathered), series = jax.lax.scan(jax.checkpoint(step, prevent_cse=False), start, inputs)
    return gathered, series


def metric_values(system: System, metrics: Sequence[Metric], gathered: list[Any], x: Array) -> Array:
    """One candidate's metrics from their last carries."""
    horizon = Horizon(len(system.calendar), system.calendar.years, x)
    return jnp.stack([metric.value(carry, horizon) for metric, carry in zip(metrics, gathered, strict=True)])


def _floats(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), tree)
