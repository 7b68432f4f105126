"""Reliability, resilience and vulnerability, after Hashimoto, Stedinger & Loucks (1982)."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import larger
from jaxres.reservoir.definitions import FAILURE_SHARE
from jaxres.reservoir.flows import Period
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.quantities import Names, Quantity

# A part, and the whole that it is a part of.
_Share = tuple[Array, Array]


class _Service(NamedTuple):
    shortage: Quantity
    demand: Quantity

    def fails(self, period: Period) -> Array:
        return self.shortage(period) > FAILURE_SHARE * self.demand(period)


def reliability(*, reservoir: Names = None, demand: Names = None, energy: bool = False) -> Metric:
    """The share of periods that do not fail. A period fails when it is short by more than 0.01% of its demand.

    Args:
        reservoir: count only the node with this name, or those in this list.
        demand: count only the demand with this name, or those in this list.
        energy: judge the energy demand instead of the water.

    Returns:
        The metric.
    """
    return Metric(0.0, Partial(_count, _service(reservoir, demand, energy)), _share_met, form="sum", smooth=False)


def volumetric_reliability(*, reservoir: Names = None, demand: Names = None, energy: bool = False) -> Metric:
    """The share of the total demand that is met.

    Args:
        reservoir: count only the node with this name, or those in this list.
        demand: count only the demand with this name, or those in this list.
        energy: judge the energy demand instead of the water.

    Returns:
        The metric.
    """
    return Metric((0.0, 0.0), Partial(_volumes, _service(reservoir, demand, energy)), _one_less_ratio)


def resilience(*, reservoir: Names = None, demand: Names = None, energy: bool = False) -> Metric:
    """Spells of failure divided by failing periods, which is the inverse of a spell's mean length. 1 if none fails.

    Args:
        reservoir: count only the node with this name, or those in this list.
        demand: count only the demand with this name, or those in this list.
        energy: judge the energy demand instead of the water.

    Returns:
        The metric.
    """
    return Metric((0.0,) * 5, Partial(_spells, _service(reservoir, demand, energy)), _recovery, smooth=False)


def vulnerability(*, reservoir: Names = None, demand: Names = None, energy: bool = False) -> Metric:
    """The mean over spells of failure of each spell's worst shortage in a period. 0 if none fails.

    Args:
        reservoir: count only the node with this name, or those in this list.
        demand: count only the demand with this name, or those in this list.
        energy: judge the energy demand instead of the water.

    Returns:
        The metric.
    """
    return Metric((0.0,) * 5, Partial(_spells, _service(reservoir, demand, energy)), _severity, smooth=False)


def success(*, refill: bool = False) -> Metric:
    """1 if no demand for water or energy ever fails and, with `refill`, every reservoir ends full. Otherwise 0.

    Its mean over inflow sequences is the reliability of Baltar & Fontane.

    Args:
        refill: also ask that every reservoir ends full.

    Returns:
        The metric.
    """
    return Metric((1.0, 1.0), _never_failed, _and_full if refill else _first, smooth=False)


def violation_index(*, refill: bool = False) -> Metric:
    """How far a simulation is from `success`: 0 if it succeeds, and larger the worse it fails.

    The index is `water shortage / water demand + energy shortage / energy demand`, each summed over all periods and
    nodes. With `refill` it adds the share of the reservoirs' room that is empty at the end. The 0.01% that `success`
    forgives is not counted. As a constraint of at most 0, it lets a search prefer a near miss to a bad failure.
    Baltar & Fontane use such an index but give no formula, so this one is ours.

    Args:
        refill: also count what the reservoirs lack of being full at the end.

    Returns:
        The metric.

    Examples:
        >>> from jaxres.reservoir import Constraint
        >>> no_failure = Constraint(violation_index(refill=True), at_most=0)
    """
    return Metric(((0.0, 0.0),) * 3, _misses, _all_shares if refill else _shortage_shares)


def _service(reservoir: Names, demand: Names, energy: bool) -> _Service:
    names = ("energy_shortage", "energy_demand") if energy else ("shortage", "demand")
    return _Service(*(Quantity(name, reservoir=reservoir, demand=demand) for name in names))


def _count(service: _Service, met: Array, period: Period) -> Array:
    return met + jnp.where(service.fails(period), 0.0, 1.0)


def _share_met(met: Array, horizon: Horizon) -> Array:
    return met / horizon.periods


def _volumes(service: _Service, carry: tuple[Array, Array], period: Period) -> tuple[Array, Array]:
    return carry[0] + service.shortage(period), carry[1] + service.demand(period)


def _one_less_ratio(carry: tuple[Array, Array], horizon: Horizon) -> Array:
    return 1 - carry[0] / jnp.where(carry[1] > 0, carry[1], 1)


def _spells(service: _Service, carry: tuple[Array, ...], period: Period) -> tuple[Array, ...]:
    failures, spells, worst_sum, worst, was_failing = carry
    failing = jnp.where(service.fails(period), 1.0, 0.0)
    new_worst = failing * larger(service.shortage(period), worst)
    starts = failing * (1 - was_failing)
    return failures + failing, spells + starts, worst_sum + failing * (new_worst - worst), new_worst, failing


def _recovery(carry: tuple[Array, ...], horizon: Horizon) -> Array:
    return larger(carry[1], 1) / larger(carry[0], 1)


def _severity(carry: tuple[Array, ...], horizon: Horizon) -> Array:
    return carry[2] / larger(carry[1], 1)


def _services(node: Reservoir) -> dict[bool, _Service]:
    """A node's services, by whether they are of energy."""
    needed = {False: bool(node.demands), True: node.energy_demand is not None}
    return {energy: _service(node.name, None, energy) for energy in needed if needed[energy]}


def _never_failed(carry: tuple[Any, Any], period: Period) -> tuple[Array, Array]:
    sound, full = carry[0], jnp.ones(())
    for flows in period.flows:
        for service in _services(flows.reservoir).values():
            sound = jnp.where(service.fails(period), 0.0, sound)
        full = jnp.where(flows.storage < (1 - FAILURE_SHARE) * flows.ceiling, 0.0, full)
    return sound, full


def _first(carry: tuple[Array, Array], horizon: Horizon) -> Array:
    return carry[0]


def _and_full(carry: tuple[Array, Array], horizon: Horizon) -> Array:
    return carry[0] * carry[1]


def _misses(carry: tuple[_Share, ...], period: Period) -> tuple[_Share, ...]:
    """What is missing, and of how much: water so far, energy so far, and storage now."""
    totals, empty, room = list(carry[:2]), jnp.zeros(()), jnp.zeros(())
    for flows in period.flows:
        for energy, service in _services(flows.reservoir).items():
            (missing, whole), demand = totals[energy], service.demand(period)
            totals[energy] = missing + larger(service.shortage(period) - FAILURE_SHARE * demand, 0), whole + demand
        empty, room = empty + larger((1 - FAILURE_SHARE) * flows.ceiling - flows.storage, 0), room + flows.ceiling
    return *totals, (empty, room)


def _all_shares(carry: tuple[_Share, ...], horizon: Horizon) -> Array:
    return jnp.asarray(sum(missing / jnp.where(whole > 0, whole, 1) for missing, whole in carry))


def _shortage_shares(carry: tuple[_Share, ...], horizon: Horizon) -> Array:
    return _all_shares(carry[:2], horizon)
