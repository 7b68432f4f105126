"""A release for every period, chosen with the whole record in view."""

from collections.abc import Sequence
from typing import Any

from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.alike import Group, Rule, stacked
from jaxres.reservoir.policies.variables import largest_release, most_of, prefix
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import System


@record
class Outlets:
    """Hands out a flat list of amounts: each node's withdrawals, and then its release if it is a reservoir."""

    counts: tuple[int, ...] = static()

    @classmethod
    def of(cls, system: System) -> "Outlets":
        return cls(tuple(len(node.withdrawals) + (not node.is_junction) for node in system.reservoirs))

    def places(self, index: int) -> range:
        return range(sum(self.counts[:index]), sum(self.counts[: index + 1]))

    def __call__(self, amounts: Sequence[Any], seen: Observation) -> Request:
        return request_of(seen, [amounts[k] for k in self.places(seen.index)])

    def treats_alike(self, group: Group) -> bool:
        return True

    def for_group(self, group: Group, amounts: Sequence[Any], seen: Observation) -> tuple[Rule, Any]:
        return Outlets((self.counts[group[0]],)), stacked([[amounts[k] for k in self.places(j)] for j in group])


def request_of(seen: Observation, amounts: Sequence[Any]) -> Request:
    """The request for one node's `Outlets`."""
    return Request(0.0, amounts) if seen.reservoir.is_junction else Request(amounts[-1], amounts[:-1])


@record
class _Columns:
    count: int = static()

    def __call__(self, x: Array) -> tuple[Array, ...]:
        table = x.reshape(-1, self.count)
        return tuple(table[:, k] for k in range(self.count))


def outlet_names(system: System) -> list[str]:
    """A name for each of the `Outlets`."""
    return [
        prefix(system, reservoir) + name
        for reservoir in system.reservoirs
        for name in (*(demand.name for demand in reservoir.withdrawals), *["release"] * (not reservoir.is_junction))
    ]


def schedule(system: System) -> Policy:
    """One variable a period for each release and each withdrawal, in hm3. It assumes perfect foresight.

    A release lies between the minimum flow and the outlet's limit or, without one, the most that the demands or the
    turbines can use. A withdrawal lies between zero and its demand, and a controlled transfer between zero and its
    volume.

    Args:
        system: the basin.

    Returns:
        The policy. Its variables are named `release[1]`, `release[2]` and so on.
    """
    checks.instance("system", system, System, "System([reservoir], calendar)")
    periods, xp = len(system.calendar), checks.array_module(system)
    lower, upper = [], []
    for node in system.reservoirs:
        lower += [0.0] * len(node.withdrawals)
        upper += [most_of(claim.volume) for claim in node.withdrawals]
        if not node.is_junction:
            upper.append(largest_release(system, node))
            lower.append(0.0 if node.min_flow is None else xp.minimum(-most_of(-node.min_flow), upper[-1]))
    if not (names := outlet_names(system)):
        raise InputError("There is nothing to schedule. Add a reservoir, or a controlled demand or transfer.")
    return Policy(
        Outlets.of(system),
        *(xp.column_stack([xp.broadcast_to(bound, periods) for bound in bounds]) for bounds in (lower, upper)),
        decode=_Columns(len(names)),
        varies="period",
        variables=[f"{name}[{period + 1}]" for period in range(periods) for name in names],
        units=["hm3"] * (periods * len(names)),
        kind="schedule",
    )
