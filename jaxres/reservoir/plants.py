"""Powerhouses, and the energy that they make from a release."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, smaller
from jaxres.backend.pytree import record, static, traceable
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.curves import Curve
from jaxres.reservoir.ties import is_below, rounding

# 9.81 kN/m3 over 1e6 m3 and 1 m, at 3.6e9 kJ to the GWh.
GWH_PER_HM3_M = 9.81e6 / 3.6e9
MAX_TURBINES = 100
_ROUNDING = 1e-5


@record
class Plant:
    """A powerhouse: `energy = 9.81 kN/m3 * efficiency * volume * head`, within its limits.

    Its head comes from `tailwater`, `fixed_head` or `productivity`, so give one of them.

    Args:
        efficiency: above 0, and at most 1.
        tailwater: a level in m, or a curve of the flow below the dam in hm3 a day.
        capacity: MW.
        max_flow: through the turbines, in hm3 a day. The rest of the release passes them by.
        plant_factor: the share of the time that the plant may run at capacity.
        min_head: below it the plant stands still.
        fixed_head: for a plant whose head does not follow the lake, such as one on a canal.
        productivity: GWh for each hm3, as a curve of the lake's level. It replaces head and efficiency.
        head_at: the "mean" of the period's first and last level, or the level at its "start" or its "end".
        turbines: units in parallel, each a pair of its least and its most flow in hm3 a day. They are loaded in this
            order, and a unit stands still if less than its least flow is left for it.

    Examples:
        >>> Plant(tailwater=118.0, turbines=[(0.1, 0.4), (0.1, 0.4)]).flow_limit.item()
        0.8
    """

    _: KW_ONLY
    efficiency: Any = 0.9
    tailwater: Any = None
    capacity: Any = None
    max_flow: Any = None
    plant_factor: Any = 1.0
    min_head: Any = None
    fixed_head: Any = None
    productivity: Curve | None = None
    head_at: Literal["mean", "start", "end"] = static(default="mean")
    turbines: Any = None

    def __post_init__(self) -> None:
        values = vars(self)
        checks.choice("head_at", self.head_at, ("mean", "start", "end"))
        for name in ("efficiency", "plant_factor"):
            values[name] = checks.number(name, values[name], high=1, above=True)
        for name in ("capacity", "max_flow", "min_head", "fixed_head"):
            values[name] = checks.within(name, values[name], single=True)
            if not checks.is_traced(values[name]) and values[name] == 0:
                checks.doubt(f"`{name}` must be above zero.")
        values["productivity"] = checks.curve("productivity", self.productivity)
        if self.tailwater is None and self.fixed_head is None and self.productivity is None:
            checks.doubt(
                "The plant's head is unknown, and a tailwater at 0 m would be a guess. Give `tailwater`, "
                "`fixed_head` or `productivity`."
            )
        if callable(self.tailwater):
            values["tailwater"] = traceable(self.tailwater)
        else:
            given = 0.0 if self.tailwater is None else self.tailwater
            values["tailwater"] = checks.within("tailwater", given, -np.inf, single=True)
        values["turbines"] = units = checks.within("turbines", self.turbines)
        if units is not None and (np.shape(units)[1:] != (2,) or not 0 < len(units) <= MAX_TURBINES):
            raise InputError(f"`turbines` must list 1 to {MAX_TURBINES} pairs of a least and a most flow.")
        if (
            units is not None
            and not checks.is_traced(units)
            and (wrong := np.flatnonzero(units[:, 0] > units[:, 1])).size
        ):
            raise InputError(f"Turbine {wrong[0] + 1} has a least flow above its most flow. Give the least first.")

    @property
    def flow_limit(self) -> Any:
        """The most that can pass the turbines in a day, or None if there is no limit."""
        if self.turbines is None:
            return self.max_flow
        together = self.turbines[:, 1].sum()
        xp = checks.array_module(together, self.max_flow)
        return together if self.max_flow is None else xp.minimum(together, self.max_flow)


class Generation(NamedTuple):
    """One plant's period.

    Attributes:
        flow: the hm3 through its turbines.
        energy: GWh.
        limit: the most energy that its capacity allows, or None if it has no capacity.
    """

    flow: Array
    energy: Array
    limit: Array | None


def productivity(plant: Plant, start_level: Any, end_level: Any, daily_outflow: Any) -> Array:
    """GWh for each hm3 through the turbines."""
    level = {"start": start_level, "end": end_level}.get(plant.head_at)
    level = (start_level + end_level) * 0.5 if level is None else level
    tailwater = plant.tailwater(daily_outflow) if callable(plant.tailwater) else plant.tailwater
    head = larger(level - tailwater, 0) if plant.fixed_head is None else plant.fixed_head
    rate = (GWH_PER_HM3_M * plant.efficiency) * head if plant.productivity is None else plant.productivity(level)
    if plant.min_head is None:
        return rate
    return jnp.where(head + rounding() * (abs(level) + head) < plant.min_head, 0, rate)


def generate(
    plants: Sequence[Plant], flow: Array, start_level: Any, end_level: Any, outflow: Any, days: Any
) -> tuple[Generation, ...]:
    """Pass `flow` through the plants in series. `outflow` is all the water that raises the tailwater."""
    generated = []
    for plant in plants:
        if plant.max_flow is not None:
            flow = smaller(flow, plant.max_flow * days)
        if plant.turbines is not None:
            flow = _loaded(plant.turbines * days, flow)
        energy = flow * productivity(plant, start_level, end_level, outflow / days)
        limit = None if plant.capacity is None else plant.capacity * plant.plant_factor * 0.024 * days
        generated.append(Generation(flow, energy if limit is None else smaller(energy, limit), limit))
    return tuple(generated)


def _loaded(turbines: Array, flow: Array) -> Array:
    """How much of `flow` the units take, one after another."""
    taken = []
    for k in range(len(turbines)):
        taken.append(jnp.where(is_below(flow, turbines[k, 0]), 0, smaller(flow, turbines[k, 1])))
        flow = flow - taken[-1]
    return functools.reduce(operator.add, taken)


def runnable_flow(turbines: Array, flow: Array) -> Array:
    """`flow`, raised to the least flow of the next unit if a part of it would otherwise pass the turbines by."""
    start, raised = jnp.zeros_like(flow), jnp.full_like(flow, jnp.inf)
    for k in range(len(turbines)):
        enough = (start + turbines[k, 0]) * (1 + _ROUNDING)
        raised = smaller(raised, jnp.where(flow <= enough, enough, jnp.inf))
        start = start + turbines[k, 1]
    is_wasted = _loaded(turbines, flow) < flow * (1 - _ROUNDING)
    return jnp.where(is_wasted & (raised < jnp.inf), raised, flow)
