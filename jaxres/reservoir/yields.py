"""What a reservoir can be relied on for, and how large it must be: many bisections at once on the simulator.

The reservoir starts full and follows the standard operating policy. Its minimum flow, evaporation, outlets and flood
space all apply. Storages are active, so above the dead storage, and arguments broadcast against each other.
`reliability` is the share of periods in which the yield is met in full, over all sequences of the inflow.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.reservoir import checks, performance
from jaxres.reservoir.batches import all_at_once
from jaxres.reservoir.links import Demand
from jaxres.reservoir.model import Model
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.standard import firm_yield
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.system import System

_HALVINGS = 36
# An answer beyond this many times the mean annual inflow, or below its inverse, is taken as infinite or as zero.
_FARTHEST = 1e8


def firm_water(system: System, inflow: Any, *, storage: Any = None, reliability: Any = 1.0) -> np.ndarray:
    """The largest yield in hm3 a year, in the pattern of the reservoir's demands or else at a steady rate.

    Args:
        system: one reservoir, which starts full and follows the standard operating policy.
        inflow: hm3 in each period, as for `Model`.
        storage: the active storage in hm3. By default the reservoir's own.
        reliability: the share of periods in which the yield is met in full.

    Returns:
        hm3 a year, in the shape to which `storage` and `reliability` broadcast.

    Examples:
        >>> from jaxres.hydrology.calendar import make_calendar
        >>> year = make_calendar("month", "2001-01", 12, thirty_day_months=True)
        >>> round(float(firm_water(System([Reservoir("lake", 30)], year), [0] * 6 + [50] * 6)), 1)
        60.0
    """
    return _search(_for_water(system), inflow, _given(system, storage), reliability, "water")


def firm_energy(system: System, inflow: Any, *, storage: Any = None, reliability: Any = 1.0) -> np.ndarray:
    """The largest yield in GWh a year, in the pattern of the reservoir's energy demand or else at a steady power.

    The reservoir is run for energy alone: its demands for water are set aside.

    Args:
        system: one reservoir, which starts full and follows the standard operating policy.
        inflow: hm3 in each period, as for `Model`.
        storage: the active storage in hm3. By default the reservoir's own.
        reliability: the share of periods in which the yield is met in full.

    Returns:
        GWh a year, in the shape to which `storage` and `reliability` broadcast.
    """
    reservoir = _only(system)
    if not reservoir.plants:
        raise InputError(f"Reservoir '{reservoir.name}' has no plant, so it has no firm energy. Add one.")
    pattern = reservoir.energy_demand if np.any(reservoir.energy_demand) else system.calendar.days
    for_energy = replace(system, reservoirs=(replace(reservoir, demands=(), energy_demand=pattern),))
    return _search(for_energy, inflow, _given(system, storage), reliability, "energy")


def required_storage(system: System, inflow: Any, water: Any, *, reliability: Any = 1.0) -> np.ndarray:
    """The least storage in hm3 that yields `water` hm3 a year, and infinity where the outlets cannot pass it.

    Without losses and at a reliability of 1 this is the sequent peak over one pass of the record.

    Args:
        system: one reservoir, which starts full and follows the standard operating policy.
        inflow: hm3 in each period, as for `Model`.
        water: the yield in hm3 a year.
        reliability: the share of periods in which the yield is met in full.

    Returns:
        The active storage, in the shape to which `water` and `reliability` broadcast.
    """
    return _search(_for_water(system), inflow, _amounts("A yield", water), reliability, "storage")


def _only(system: System) -> Reservoir:
    checks.instance("system", system, System, "System([reservoir], calendar)")
    if len(system.reservoirs) > 1:
        raise InputError(f"A yield is that of one reservoir, and the system has {len(system.reservoirs)}.")
    return system.reservoirs[0]


def _for_water(system: System) -> System:
    reservoir = _only(system)
    has_pattern = any(np.any(demand.volume) for demand in reservoir.demands)
    demands = reservoir.demands if has_pattern else (Demand("yield", system.calendar.days),)
    bare = replace(reservoir, demands=demands, plants=(), energy_demand=None, level=None)
    return replace(system, reservoirs=(bare,))


def _given(system: System, storage: Any) -> np.ndarray:
    reservoir = _only(system)
    return _amounts("A storage", reservoir.capacity - reservoir.dead_storage if storage is None else storage)


def _amounts(name: str, values: Any) -> np.ndarray:
    values = np.asarray(values, float)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be a finite number, zero or more, not {values}.")
    return values


def _search(system: System, inflow: Any, given: np.ndarray, reliability: Any, sought: str) -> np.ndarray:
    given, reliability = np.broadcast_arrays(given, np.asarray(reliability, float))
    if not ((reliability > 0) & (reliability <= 1)).all():
        raise InputError(f"A reliability is above 0 and at most 1, such as 0.95, not {np.unique(reliability)}.")
    reservoir = _only(system)
    if reservoir.surcharge and (sought == "storage" or (given != _given(system, None)).any()):
        raise InputError(
            f"{reservoir.title}: with `surcharge` its outlets set how much it holds, so no other storage can be tried. "
            "Remove `surcharge` and `min_outlet`."
        )
    any_size: Any = (0.0, 1.0)  # the bisection pays no heed to a policy's bounds
    policy = firm_yield(system, active_storage=any_size, **{"energy" if sought == "energy" else "water": any_size})
    policy = replace(policy, adjust=jax.tree_util.Partial(_keeping_flood_space, policy.adjust))
    flows = Model(system, inflow, policy).inflow
    scale = max(float(np.abs(flows).sum()) / (len(flows) * system.calendar.years), 1e-6)
    # A sum of thousands of periods in float32 would blur the last failure.
    with jax.enable_x64():
        found = np.asarray(_bisect(system, policy, flows, given.ravel(), reliability.ravel(), scale, sought))
    found = np.where(found > _FARTHEST * scale, np.inf, np.where(found < scale / _FARTHEST, 0, found))
    return found.reshape(given.shape)


def _keeping_flood_space(resize: Any, factors: Any, index: int, reservoir: Reservoir) -> Reservoir:
    resized = resize(factors, index, reservoir)
    if reservoir.ceiling is None:
        return resized
    space = larger(reservoir.capacity - reservoir.ceiling, 0)
    return replace(resized, ceiling=larger(resized.capacity - space, reservoir.dead_storage))


@functools.partial(jax.jit, static_argnames="sought")
def _bisect(
    system: System, policy: Policy, inflow: Array, given: Array, target: Array, scale: Any, sought: str
) -> Array:
    metrics = [performance.reliability(energy=sought == "energy")]

    def amount(share: Array) -> Array:
        """From 0 to infinity as the share goes from 0 to 1, so that no bracket has to be found first."""
        return scale * share / (1 - share)

    def halve(_: Any, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        pairs = jnp.stack([given, amount(middle)] if sought == "storage" else [amount(middle), given], axis=1)
        holds = all_at_once(system, policy, metrics, inflow, pairs).mean(axis=(0, 1)) >= target - 1e-12
        return jnp.where(holds, middle, ends[0]), jnp.where(holds, ends[1], middle)

    none, endless = jnp.zeros_like(given), jnp.ones_like(given)
    safe_and_failing = (endless, none) if sought == "storage" else (none, endless)
    return amount(jax.lax.fori_loop(0, _HALVINGS, halve, safe_and_failing)[0])
