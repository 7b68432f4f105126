"""The standard operating policy, and the same with its targets left to the search."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import larger, smaller
from jaxres.backend.pytree import record, replace
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.alike import Group, Rule
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.plants import productivity, runnable_flow
from jaxres.reservoir.policies.variables import Setting, Source, Variables, check_setting
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import System


def standard() -> Policy:
    """Meet every demand for water and energy in full while there is water.

    A reservoir also releases what the junctions below it need, and controlled transfers run in full.

    Returns:
        The standard operating policy, which has no variables.
    """
    return Policy(_Standard(), kind="standard")


@record
class _Standard:
    def __call__(self, parameters: Any, seen: Observation) -> Request:
        return meet_demands(parameters, seen)

    def treats_alike(self, group: Group) -> bool:
        return True

    def for_group(self, group: Group, parameters: Any, seen: Observation) -> tuple[Rule, Any]:
        return self, ()


def meet_demands(parameters: Any, seen: Observation) -> Request:
    request, reservoir = seen.supplying(), seen.reservoir
    if reservoir.energy_demand is None:
        return request
    water = seen.available - sum(claim.volume for claim in reservoir.draws)
    for_energy = _release_for_energy(
        reservoir, reservoir.energy_demand, seen.level, water, seen.ceiling, seen.time.days
    )
    return request._replace(release=larger(request.release, for_energy))


def _release_for_energy(
    reservoir: Reservoir, energy: Any, start_level: Any, available: Any, top: Any, days: Any
) -> Array:
    """The release that yields `energy`, as far as the first plant's turbines can take it."""
    release = jnp.zeros_like(available)
    first = reservoir.plants[0]
    head_is_known = all(plant.head_at == "start" and not callable(plant.tailwater) for plant in reservoir.plants)
    # The release lowers the head that it works with. Each pass gains about a digit and a half.
    for _ in range(1 if head_is_known else 5):
        left = larger(available - release, reservoir.dead_storage)
        end_level = start_level if reservoir.level is None else reservoir.level(smaller(left, top))
        outflow = release + larger(left - top, 0)
        rate = sum(productivity(plant, start_level, end_level, outflow / days) for plant in reservoir.plants)
        release = jnp.where(rate > 0, energy / jnp.where(rate > 0, rate, 1), 0)
        if first.turbines is not None:
            release = runnable_flow(first.turbines * days, release)
        if first.flow_limit is not None:
            release = smaller(release, first.flow_limit * days)
    return release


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
        system: one reservoir.
        water: hm3 a year. The reservoir's demands give only the pattern over the year.
        energy: GWh a year, in the pattern of the reservoir's energy demand.
        active_storage: hm3 above the dead storage. The reservoir starts full.

    Returns:
        The policy, with a variable for each range.
    """
    checks.instance("system", system, System, "System([reservoir], calendar)")
    if len(system.reservoirs) > 1:
        raise InputError("The firm-yield policy is for a single reservoir. Choose another policy for a cascade.")
    reservoir, calendar = system.reservoirs[0], system.calendar
    if reservoir.is_junction and active_storage is not None:
        raise InputError(f"{reservoir.title} has no storage to size. Make it a reservoir.")

    xp = checks.array_module(system)
    for name, setting in (("water", water), ("energy", energy), ("active_storage", active_storage)):
        check_setting(name, setting)

    def yearly(name: str, *series: Any) -> Any:
        each = (xp.atleast_2d(value) + xp.zeros(len(calendar)) for value in series if value is not None)
        total = sum(values.mean(axis=0).sum() for values in each)
        if not checks.is_traced(total) and not total > 0:
            raise InputError(
                f"Reservoir '{reservoir.name}': a firm yield needs {name} to give its pattern over the year."
            )
        return total / calendar.years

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
