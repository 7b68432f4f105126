"""The simulator as a gradient search needs it: the same values, and a slope for requests that are not granted."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.pytree import replace
from jaxres.reservoir.balance import Flows, Period, operate
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.scan import metric_values, run_periods
from jaxres.reservoir.system import System

# Reverse mode keeps a few numbers for each reservoir-step. Beyond this many, sequences take turns.
_STEPS_AT_ONCE = 20_000_000


def relaxed_batch(
    system: System, policy: Policy, metrics: Sequence[Metric], inflow: Array, xs: Array
) -> tuple[Array, Array]:
    """Metrics as `(sequences, metrics, candidates)`, and `xs` with a schedule's requests set to what was granted.

    Asking for more than the lake holds changes nothing, so such a request has no gradient and would stay where it
    is. Here it gets the gradient of the amount granted. That needs one request for each amount, so any other policy,
    and a schedule over many sequences, keeps its true gradient.
    """
    one_to_one = policy.kind == "schedule" and len(inflow) == 1
    if one_to_one:
        policy = replace(policy, rule=functools.partial(_as_granted, policy.rule))
    parameters = jax.vmap(policy.parameters, 0, -1)(xs)

    def one_sequence(flows: Array) -> tuple[Array, Any]:
        record = _amounts if one_to_one else None
        gathered, amounts = run_periods(system, policy, metrics, parameters, flows, candidates=len(xs), record=record)
        return jax.vmap(functools.partial(metric_values, system, metrics), (-1, 0), -1)(gathered, xs), amounts

    if len(inflow) == 1:
        values, amounts = one_sequence(inflow[0])
        return values[None], jnp.stack(amounts, axis=1).reshape(-1, len(xs)).T if one_to_one else xs
    together = max(1, _STEPS_AT_ONCE // (len(xs) * inflow[0].size))
    if together >= len(inflow):
        return jax.vmap(one_sequence)(inflow)[0], xs
    return jax.lax.map(jax.checkpoint(one_sequence), inflow, batch_size=together)[0], xs


def _as_granted(rule: Any, values: Any, seen: Observation) -> Request:
    """Ask for exactly what would be granted. The simulator's limits then tie, and a tie passes the gradient on."""
    request = rule(values, seen)
    granted = _granted(operate(seen, request, jnp.zeros(()), jnp.zeros(())))
    *withdrawals, release = (
        given + jnp.where(given == asked, 0, asked - jax.lax.stop_gradient(asked))
        for given, asked in zip(granted, [*request.withdrawals, request.release], strict=True)
    )
    return Request(release, withdrawals)


def _granted(flows: Flows) -> list[Array]:
    served = zip(flows.deliveries, flows.reservoir.demands, strict=True)
    return [*(given for given, demand in served if demand.intake == "reservoir"), flows.release]


def _amounts(period: Period) -> list[Array]:
    return [amount for flows in period.flows for amount in _granted(flows)]
