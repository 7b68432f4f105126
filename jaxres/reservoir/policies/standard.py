"""The standard operating policy, and the same with its targets left to the search."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import larger
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.reservoir.hydropower import release_for_energy
from jaxres.reservoir.policies.variables import Setting, Source, Variables
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import Reservoir, System


def standard() -> Policy:
    """Meet every demand for water and energy in full while there is water. It has no variables."""
    return Policy(meet_demands, kind="standard")


def meet_demands(parameters: Any, seen: Observation) -> Request:
    request, reservoir = seen.supplying(), seen.reservoir
    if reservoir.energy_demand is None:
        return request
    water = seen.available - sum(demand.volume for demand in reservoir.withdrawals)
    for_energy = release_for_energy(reservoir, reservoir.energy_demand, seen.level, water, seen.ceiling, seen.time.days)
    return request._replace(release=larger(request.release, for_energy))


def firm_yield(
    system: System,
    *,
    water: Setting | None = None,
    energy: Setting | None = None,
    active_storage: Setting | None = None,
) -> Policy:
    """The standard operating policy for one reservoir, with its yields and its size as the decisions.

    Each setting is a number, a range to search, or None to keep the reservoir's own.

    Args:
        water, energy: hm3 and GWh a year. The reservoir's demands give only their pattern over the year.
        active_storage: hm3 above the dead storage. The reservoir starts full.
    """
    if len(system.reservoirs) > 1:
        raise InputError("The firm-yield policy is for a single reservoir. Choose another policy for a cascade.")
    reservoir, calendar = system.reservoirs[0], system.calendar

    def yearly(name: str, *series: Any) -> float:
        total = sum(np.broadcast_to(value, len(calendar)).sum() for value in series if value is not None)
        if not total > 0:
            raise InputError(
                f"Reservoir '{reservoir.name}': a firm yield needs {name} to give its pattern over the year."
            )
        return float(total / calendar.years)

    variables = Variables()
    sources: dict[str, tuple[Source, float]] = {}
    if water is not None:
        volumes = [demand.volume for demand in reservoir.demands]
        sources["water"] = variables.setting("firm_water", "hm3/year", water), yearly("a demand", *volumes)
    if energy is not None:
        pattern = yearly("an `energy_demand`", reservoir.energy_demand)
        sources["energy"] = variables.setting("firm_energy", "GWh/year", energy), pattern
    if active_storage is not None:
        sources["storage"] = variables.setting("active_storage", "hm3", active_storage), 1.0
    return Policy(
        meet_demands, decode=Partial(_factors, sources), adjust=_resize, kind="firm-yield", **variables.as_arguments()
    )


def _factors(sources: dict[str, tuple[Source, float]], x: Array) -> dict[str, Array]:
    return {name: jnp.asarray(source(x) / divisor, float) for name, (source, divisor) in sources.items()}


def _resize(factors: dict[str, Array], index: int, reservoir: Reservoir) -> Reservoir:
    if "water" in factors:
        demands = tuple(replace(demand, volume=demand.volume * factors["water"]) for demand in reservoir.demands)
        reservoir = replace(reservoir, demands=demands)
    if "energy" in factors:
        reservoir = replace(reservoir, energy_demand=reservoir.energy_demand * factors["energy"])
    if "storage" in factors:
        capacity = reservoir.dead_storage + factors["storage"]
        reservoir = replace(reservoir, capacity=capacity, initial_storage=capacity)
    return reservoir
