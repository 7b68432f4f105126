"""A policy's limits on the change of release, carried over to a look-up table or to a window's release schedule.

The simulator holds those to them, as it does the policy. Dynamic programming has no last release in its state, and sees
only the bounds that they put on the first period. A descent takes them as constraints.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import replace
from jaxres.reservoir.model import Model
from jaxres.reservoir.policies.operating_limits import _Limited
from jaxres.reservoir.policies.schedule import Outlets
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.system import System

_NO_LIMIT = 1e30


def with_limits_of(policy: Policy, other: Policy) -> Policy:
    """`other`, held to any limits that `policy` has on the change of release."""
    layers, rule = [], policy.rule
    while isinstance(rule, _Limited):
        layers.append([[_NO_LIMIT if limit is None else limit for limit in each] for each in (rule.rise, rule.fall)])
        rule = rule.rule
    if not layers or np.min(layers) == _NO_LIMIT:
        return other
    rise, fall = map(tuple, np.min(np.array(layers, float), axis=0))
    return replace(other, rule=_Limited(other.rule, (None,) * len(rise), rise, fall), reads_last_release=True)


def without_limits(policy: Policy) -> Policy:
    """The `other` of `with_limits_of`."""
    if not isinstance(policy.rule, _Limited):
        return policy
    return replace(policy, rule=policy.rule.rule, reads_last_release=False)


def limited_reservoirs(window: Model) -> list[str]:
    if not isinstance(rule := window.policy.rule, _Limited):
        return []
    return [name for k, name in enumerate(window.system.names) if min(rule.rise[k], rule.fall[k]) < _NO_LIMIT]


def after_release(window: Model, last: Any) -> Model:
    """`window`, whose first releases are within reach of `last`: in hm3 a day for each node, and NaN if unknown."""
    policy = window.policy
    if not isinstance(policy.rule, _Limited):
        return window
    nodes, places = release_places(window.system)
    low, high = (rate * window.system.calendar.days[0] for rate in _reach(policy.rule, nodes, last[nodes]))

    def within(bound: Any) -> Array:
        first = bound[places]
        return jnp.asarray(bound).at[places].set(jnp.where(jnp.isnan(low), first, jnp.clip(first, low, high)))

    return replace(window, policy=replace(policy, lower=within(policy.lower), upper=within(policy.upper)))


def excess_changes(window: Model, x: Array, granted: Array, typical: Array) -> Array:
    """How far each rise and fall of the `granted` releases is beyond its limit, with the slope of the requests `x`.

    Each is a share of a `typical` amount. A change that the simulator forces, as an empty lake does, has no excess.
    """
    if not isinstance(window.policy.rule, _Limited):
        return jnp.zeros(0)
    (nodes, places), days = release_places(window.system), window.system.calendar.days[:, None]
    asked, given, size = (each.reshape(len(days), -1)[:, places] / days for each in (x, granted, typical))
    rates = asked + jax.lax.stop_gradient(given - asked)
    low, high = _reach(window.policy.rule, nodes, rates[:-1])
    rise = jnp.where(asked[1:] < given[1:], 0, rates[1:] - high)
    fall = jnp.where(asked[1:] > given[1:], 0, low - rates[1:])
    return jnp.ravel(jnp.stack([rise, fall]) / jnp.maximum(size[1:], 1e-20))


def release_places(system: System) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that are reservoirs, and where each one's release lies among a period's variables."""
    nodes, outlets = [k for k, node in enumerate(system.reservoirs) if not node.is_junction], Outlets.of(system)
    return np.array(nodes), np.array([outlets.places(k)[-1] for k in nodes])


def _reach(rule: _Limited, nodes: np.ndarray, last: Any) -> tuple[Array, Array]:
    return last - jnp.array(rule.fall)[nodes], last + jnp.array(rule.rise)[nodes]
