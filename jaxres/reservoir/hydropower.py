"""Energy from a release."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import larger, smaller
from jaxres.reservoir.system import Plant, Reservoir

# 9.81 kN/m3 over 1e6 m3 and 1 m, at 3.6e9 kJ to the GWh.
GWH_PER_HM3_M = 9.81e6 / 3.6e9


class Generation(NamedTuple):
    """One plant's period: the water through its turbines, its energy, and the most energy its capacity allows."""

    flow: Array
    energy: Array
    limit: Array | None


def productivity(plant: Plant, start_level: Any, end_level: Any, daily_outflow: Any) -> Array:
    """GWh for each hm3 through the turbines."""
    level = start_level if plant.head_at == "start" else (start_level + end_level) * 0.5
    tailwater = plant.tailwater(daily_outflow) if callable(plant.tailwater) else plant.tailwater
    head = larger(level - tailwater, 0) if plant.fixed_head is None else plant.fixed_head
    rate = (GWH_PER_HM3_M * plant.efficiency) * head if plant.productivity is None else plant.productivity(level)
    return rate if plant.min_head is None else jnp.where(head < plant.min_head, 0, rate)


def generate(
    reservoir: Reservoir, flow: Array, start_level: Any, end_level: Any, outflow: Any, days: Any
) -> tuple[Generation, ...]:
    """Pass `flow` through the plants in series. `outflow` is all the water that raises the tailwater."""
    generated = []
    for plant in reservoir.plants:
        if plant.max_flow is not None:
            flow = smaller(flow, plant.max_flow * days)
        energy = flow * productivity(plant, start_level, end_level, outflow / days)
        limit = None if plant.capacity is None else plant.capacity * plant.plant_factor * 0.024 * days
        generated.append(Generation(flow, energy if limit is None else smaller(energy, limit), limit))
    return tuple(generated)


def release_for_energy(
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
        if first.max_flow is not None:
            release = smaller(release, first.max_flow * days)
    return release
