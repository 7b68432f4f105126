"""A release for every period, chosen with the whole record in view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.reservoir.policies.variables import largest_release, prefix
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import System


@record
class Outlets:
    """Hands out a flat list of amounts: for each reservoir, its withdrawals and then its release."""

    counts: tuple[int, ...] = static()

    @classmethod
    def of(cls, system: System) -> "Outlets":
        return cls(tuple(len(reservoir.withdrawals) + 1 for reservoir in system.reservoirs))

    def places(self, index: int) -> range:
        return range(sum(self.counts[:index]), sum(self.counts[: index + 1]))

    def __call__(self, amounts: Sequence[Any], seen: Observation) -> Request:
        *withdrawals, release = (amounts[k] for k in self.places(seen.index))
        return Request(release, withdrawals)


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
        for name in (*(demand.name for demand in reservoir.withdrawals), "release")
    ]


def schedule(system: System) -> Policy:
    """One variable a period for each release and each withdrawal, in hm3. It assumes perfect foresight.

    A release lies between the minimum flow and the outlet's limit or, without one, the most that the demands or the
    turbines can use. A withdrawal lies between zero and its demand.
    """
    periods = len(system.calendar)
    lower, upper = [], []
    for reservoir in system.reservoirs:
        largest = largest_release(system, reservoir)
        lower += [0.0] * len(reservoir.withdrawals)
        lower.append(0.0 if reservoir.min_flow is None else np.minimum(reservoir.min_flow, largest))
        upper += [*(demand.volume for demand in reservoir.withdrawals), largest]
    names = outlet_names(system)
    return Policy(
        Outlets.of(system),
        *(np.column_stack([np.broadcast_to(bound, periods) for bound in bounds]) for bounds in (lower, upper)),
        decode=_Columns(len(names)),
        varies="period",
        variables=[f"{name}[{period + 1}]" for period in range(periods) for name in names],
        units=["hm3"] * (periods * len(names)),
        kind="schedule",
    )
