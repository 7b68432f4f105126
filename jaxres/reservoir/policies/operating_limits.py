"""Limits that an operator keeps whatever the rule asks: a floor on rationing, and on how fast the release changes."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, cast

import jax.numpy as jnp

from jaxres.backend.numerics import larger, smaller
from jaxres.backend.pytree import record, replace
from jaxres.errors import InputError, suggest
from jaxres.reservoir import checks
from jaxres.reservoir.alike import Group, Groupable, Rule, are_alike, stacked, treats_alike
from jaxres.reservoir.policy import Observation, Policy, Request, as_request, stated_floors
from jaxres.reservoir.system import System

Limit = float | Mapping[str, float] | None


@record
class _Limited:
    """A rule whose requests are brought within limits. Each limit has an entry for each node, or None."""

    rule: Callable[[Any, Observation], Any]
    min_supply: tuple[Any, ...]
    rise: tuple[Any, ...]
    fall: tuple[Any, ...]

    def __call__(self, parameters: Any, seen: Observation) -> Request:
        request = as_request(self.rule(parameters, seen))
        share, rise, fall = (limit[seen.index] for limit in (self.min_supply, self.rise, self.fall))
        if share is not None:
            request = _at_least(request, seen.supplying(share))
        if seen.last_release is None:
            return request
        release = request.release
        if rise is not None:
            release = smaller(release, (seen.last_release + rise) * seen.time.days)
        if fall is not None:
            release = larger(release, (seen.last_release - fall) * seen.time.days)
        return request._replace(release=jnp.where(seen.time.period > 0, release, request.release))

    def treats_alike(self, group: Group) -> bool:
        return treats_alike(self.rule, group) and are_alike([self._limits(k) for k in group])

    def for_group(self, group: Group, parameters: Any, seen: Observation) -> tuple[Rule, Any]:
        rule, values = cast(Groupable, self.rule).for_group(group, parameters, seen)
        return _Limited(rule, *stacked([self._limits(k) for k in group])), values

    def _limits(self, k: int) -> list[tuple[Any, ...]]:
        return [limit[k : k + 1] for limit in (self.min_supply, self.rise, self.fall)]


def limited(
    system: System,
    policy: Policy,
    *,
    min_supply: Limit = None,
    max_release_rise: Limit = None,
    max_release_fall: Limit = None,
) -> Policy:
    """A policy that keeps operating limits, whatever its variables are.

    The request is first raised to `min_supply`, and its release is then brought within the limits of change. Those
    count from what was really released in the period before, so the first period is free. The simulator still has
    the last word: the minimum flow, a surplus, the outlets and an empty lake can each force a larger change.

    Each limit is one number for all nodes, or a dict by node's name.

    Args:
        system: the basin.
        policy: any policy but a release schedule.
        min_supply: the least share of each demand to ask for, from 0 to 1.
        max_release_rise: the most that a reservoir's release may rise from one period to the next, in hm3 a day.
        max_release_fall: the most that it may fall, in hm3 a day.

    Returns:
        The policy, with the same variables.

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> from jaxres.reservoir import Demand, Model, Reservoir, standard
        >>> lake = Reservoir("lake", 100, demands=[Demand("town", [1, 9, 9])])
        >>> system = System([lake], make_calendar("day", "2001", 3))
        >>> policy = limited(system, standard(), max_release_rise=5)
        >>> Model(system, [0, 0, 0], policy).simulate()["lake"].release.tolist()
        [[1.0, 6.0, 9.0]]
    """
    checks.instance("system", system, System, "System([reservoir], calendar)")
    checks.instance("policy", policy, Policy, "seasonal(system, rule_curves())")
    lakes = [node.name for node in system.reservoirs if not node.is_junction]

    def by_node(name: str, limit: Limit, known: Any, high: float = float("inf")) -> tuple[Any, ...]:
        given = limit if isinstance(limit, Mapping) else dict.fromkeys(known, limit)
        for node in given:
            if node not in known:
                raise InputError(f"`{name}`: there is no reservoir '{node}'. {suggest(str(node), known)}")
        return tuple(checks.within(name, given.get(node), high=high, single=True) for node in system.names)

    shares = by_node("min_supply", min_supply, system.names, 1)
    rise = by_node("max_release_rise", max_release_rise, lakes)
    fall = by_node("max_release_fall", max_release_fall, lakes)
    ramps = any(limit is not None for limit in (*rise, *fall))
    if not ramps and all(share is None for share in shares):
        return policy
    if policy.varies == "period":
        raise InputError("A release schedule takes no operating limits. Use constraints, or choose another policy.")
    rule = _Limited(policy.rule, shares, rise, fall)
    floors = tuple(map(max, itertools.zip_longest(policy.min_supply, stated_floors(shares), fillvalue=0.0)))
    return replace(policy, rule=rule, reads_last_release=policy.reads_last_release or ramps, min_supply=floors)


def _at_least(request: Request, least: Request) -> Request:
    """A request without `withdrawals` asks for each in full already."""
    asked, floors = request.withdrawals, least.withdrawals or ()
    if asked is not None and len(asked) == len(floors):  # the simulator refuses any other number
        asked = tuple(map(larger, asked, floors))
    return request._replace(release=larger(request.release, least.release), withdrawals=asked)
