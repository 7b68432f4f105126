"""The simulator as a gradient search needs it: the same values, and a slope for requests that are not granted."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.pytree import record, replace
from jaxres.reservoir.alike import Group, Rule, treats_alike
from jaxres.reservoir.balance import Gains, operate, wanted_by_claims
from jaxres.reservoir.batches import Candidates
from jaxres.reservoir.flows import Flows
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.policies.schedule import request_of
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.scan import EachNode, numbered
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
    one_to_one = policy.kind == "schedule" and len(inflow) == 1 and _grants_at_once(system, policy)
    if one_to_one:
        policy = replace(policy, rule=_AsGranted(policy.rule))
    candidates = Candidates.of(policy, xs)

    def one_sequence(flows: Any) -> tuple[Array, Any]:
        gathered, amounts = candidates.run(system, policy, metrics, flows, EachNode(_granted) if one_to_one else None)
        values = candidates.values(system, metrics, jax.tree.map(lambda each: each[None], gathered), 1)[0]
        return values, jax.tree.leaves(amounts)

    if len(inflow) == 1:
        values, amounts = one_sequence(inflow[0])
        return values[None], jnp.stack(amounts, axis=1).reshape(-1, len(xs)).T if one_to_one else xs
    together = max(1, _STEPS_AT_ONCE // (len(xs) * inflow[0].size))
    if together >= len(inflow):
        return jax.vmap(one_sequence)(numbered(system, inflow))[0], xs
    return jax.lax.map(jax.checkpoint(one_sequence), numbered(system, inflow), batch_size=together)[0], xs


def _grants_at_once(system: System, policy: Policy) -> bool:
    """Whether asking for exactly what was granted leaves a period as it was."""
    in_parts = any(node.substeps for node in system.reservoirs) or any(link.first for link in system.links)
    return policy.hold == 1 and not in_parts


@record
class _AsGranted:
    rule: Any

    def __call__(self, values: Any, seen: Observation) -> Request:
        return _as_granted(self.rule, values, seen)

    def treats_alike(self, group: Group) -> bool:
        return treats_alike(self.rule, group)

    def for_group(self, group: Group, parameters: Any, seen: Observation) -> tuple[Rule, Any]:
        rule, values = self.rule.for_group(group, parameters, seen)
        return _AsGranted(rule), values


def _as_granted(rule: Any, values: Any, seen: Observation) -> Request:
    """Ask for exactly what would be granted. The simulator's limits then tie, and a tie passes the gradient on."""
    request = rule(values, seen)
    nothing = jnp.zeros(())
    gained = Gains(nothing, nothing, nothing, seen.available)
    granted = _granted(operate(seen, request, wanted_by_claims(seen, request, {}), nothing, gained, {}))
    amounts = [
        given + jnp.where(given == asked, 0, asked - jax.lax.stop_gradient(asked))
        for given, asked in zip(granted, [*request.withdrawals, request.release], strict=False)
    ]
    return request_of(seen, amounts)


def _granted(flows: Flows) -> list[Array]:
    node = flows.reservoir
    served = zip((*flows.deliveries, *flows.transfers), node.claims, strict=True)
    withdrawn = [given for given, claim in served if any(claim is each for each in node.withdrawals)]
    return withdrawn if node.is_junction else [*withdrawn, flows.release]
