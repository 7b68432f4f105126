"""Reservoirs, and how they are joined. Units are hm3, m, km2, MW, GWh and days throughout.

A field described as "each period" is one number for all periods, or an array with an entry for each. A field left
as None is absent from the compiled program, so a simple system pays for nothing that it lacks.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, field
from typing import Any, Literal

import jax
import numpy as np

from jaxres import limits
from jaxres.backend.numerics import row
from jaxres.backend.pytree import record, replace, static, traceable
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import Calendar
from jaxres.reservoir.curves import Curve

Intake = Literal["river", "reservoir", "instream"]
_EACH_PERIOD = ("ceiling", "evaporation_depth", "evaporation_volume", "max_release", "min_flow", "energy_demand")


@record
class Demand:
    """A need for water.

    Args:
        volume: each period.
        intake: "river" takes the water out below the turbines; "reservoir" takes it straight from the lake;
            "instream" is met by the release and flows on downstream.
    """

    name: str = static()
    volume: Any
    intake: Intake = static(default="river")

    def __post_init__(self) -> None:
        if self.intake not in ("river", "reservoir", "instream"):
            raise InputError(f"Demand '{self.name}': {suggest(self.intake, ('river', 'reservoir', 'instream'))}")
        vars(self)["volume"] = _numbers(self.volume)


@record
class Plant:
    """A powerhouse: `energy = 9.81 kN/m3 * efficiency * flow * head`, within its limits.

    Args:
        tailwater: a level, or a curve of the flow below the dam in hm3 a day.
        capacity: MW.
        max_flow: through the turbines, in hm3 a day. The rest of the release passes them by.
        plant_factor: the share of the time that the plant may run at capacity.
        min_head: below it the plant stands still.
        fixed_head: for a plant whose head does not follow the lake, such as one on a canal.
        productivity: GWh for each hm3, as a curve of the lake's level. It replaces head and efficiency.
        head_at: the "mean" of the period's first and last level, or the level at its "start".
    """

    _: KW_ONLY
    efficiency: Any = 0.9
    tailwater: Any = 0.0
    capacity: Any = None
    max_flow: Any = None
    plant_factor: Any = 1.0
    min_head: Any = None
    fixed_head: Any = None
    productivity: Curve | None = None
    head_at: Literal["mean", "start"] = static(default="mean")

    def __post_init__(self) -> None:
        _trace_curves(self, "tailwater", "productivity")


@record
class Reservoir:
    """One lake with its outlets.

    Args:
        capacity: the most that it holds. Water above it spills.
        initial_storage: by default the capacity.
        dead_storage: no release draws on it. Evaporation does.
        ceiling: a lower limit than the capacity, each period, as for flood space.
        level, area: curves of storage.
        evaporation_depth: net, each period, over the area at the period's start.
        evaporation_volume: net, each period.
        max_release: each period.
        outlet: the most that can be released in a day, as a curve of the storage at the period's start.
        min_flow: each period. It is released before any demand is met, and stays in the river.
        demands: in order of priority.
        plants: in series, so that each gets the water that went through the one before.
        energy_demand: each period. The standard operating policy releases enough to meet it.
        release_surplus: release what would otherwise spill, as far as the outlets allow.
        downstream: the reservoir that receives what is left in the river.
    """

    name: str = static()
    capacity: Any
    _: KW_ONLY
    initial_storage: Any = None
    dead_storage: Any = 0.0
    ceiling: Any = None
    level: Curve | None = None
    area: Curve | None = None
    evaporation_depth: Any = None
    evaporation_volume: Any = None
    max_release: Any = None
    outlet: Curve | None = None
    min_flow: Any = None
    demands: Sequence[Demand] = ()
    plants: Sequence[Plant] = ()
    energy_demand: Any = None
    release_surplus: bool = static(default=False)
    downstream: str | None = static(default=None)

    def __post_init__(self) -> None:
        values = vars(self)
        values["initial_storage"] = self.capacity if self.initial_storage is None else self.initial_storage
        for name in ("capacity", "initial_storage", "dead_storage", *_EACH_PERIOD):
            values[name] = _numbers(values[name])
        values.update(demands=tuple(self.demands), plants=tuple(self.plants))
        _trace_curves(self, "level", "area", "outlet")
        if fault := self._fault():
            raise InputError(f"Reservoir '{self.name}': {fault}")

    def _fault(self) -> str | None:
        if self.evaporation_depth is not None and self.area is None:
            return "evaporation as a depth needs an `area` curve. Add one, or give evaporation as a volume."
        if self.level is None and any(plant.fixed_head is None for plant in self.plants):
            return "a plant needs the lake's `level` curve. Add one, or give the plant a `fixed_head`."
        if self.energy_demand is not None and not self.plants:
            return "an `energy_demand` needs a plant."
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(self)):
            return None
        amounts = {name: vars(self)[name] for name in ("capacity", "initial_storage", "dead_storage", *_EACH_PERIOD)}
        for name, value in (amounts | {demand.name: demand.volume for demand in self.demands}).items():
            if value is not None and not np.isfinite(value).all():
                return f"`{name}` must be finite."
            if value is not None and np.min(value) < 0 and not name.startswith("evaporation"):
                return f"`{name}` cannot be negative."
        for name in ("dead_storage", "initial_storage"):
            if amounts[name] > self.capacity:
                return f"`{name}` ({amounts[name]:g} hm3) is above the capacity ({self.capacity:g} hm3). Lower it."
        if self.ceiling is not None and np.min(self.ceiling) < self.dead_storage:
            return f"the `ceiling` falls to {np.min(self.ceiling):g} hm3, below the dead storage. Raise it."
        return None

    @property
    def withdrawals(self) -> tuple[Demand, ...]:
        """The demands that draw straight from the lake."""
        return tuple(demand for demand in self.demands if demand.intake == "reservoir")

    def without_curves(self) -> "Reservoir":
        """Its numbers alone, which are small enough to record for every period."""
        return replace(self, level=None, area=None, outlet=None, plants=())

    def at(self, period: Any) -> "Reservoir":
        """This reservoir with one period's values."""
        return self._with_series(lambda series: row(series, period))

    def during(self, periods: slice) -> "Reservoir":
        """This reservoir over part of its horizon."""
        return self._with_series(lambda series: series[periods])

    def _with_series(self, pick: Callable[[Any], Any]) -> "Reservoir":
        def picked(value: Any) -> Any:
            return pick(value) if value is not None and np.ndim(value) else value

        demands = tuple(replace(demand, volume=picked(demand.volume)) for demand in self.demands)
        return replace(self, demands=demands, **{name: picked(vars(self)[name]) for name in _EACH_PERIOD})


@record
class System:
    """One reservoir or a tree of them, on a calendar. Water reaches the next reservoir within the period."""

    reservoirs: Sequence[Reservoir]
    calendar: Calendar
    order: tuple[int, ...] = field(init=False, metadata={"static": True})

    def __post_init__(self) -> None:
        vars(self)["reservoirs"] = tuple(self.reservoirs)
        if not 0 < len(self.reservoirs) <= limits.RESERVOIRS:
            raise InputError(f"A system has 1 to {limits.RESERVOIRS} reservoirs, not {len(self.reservoirs)}.")
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"Two reservoirs are named '{twice}'. Rename one.")
        for reservoir in self.reservoirs:
            series = [vars(reservoir)[name] for name in _EACH_PERIOD] + [d.volume for d in reservoir.demands]
            for shape in {np.shape(value) for value in series if value is not None} - {(), (len(self.calendar),)}:
                raise InputError(
                    f"Reservoir '{reservoir.name}' has a series of shape {shape} for {len(self.calendar)} periods. "
                    "Give one number, or one for each period."
                )
        distances = [self._dams_below(reservoir) for reservoir in self.reservoirs]
        vars(self)["order"] = tuple(sorted(range(len(distances)), key=lambda k: -distances[k]))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(reservoir.name for reservoir in self.reservoirs)

    def _dams_below(self, reservoir: Reservoir) -> int:
        path = [reservoir.name]
        while (below := reservoir.downstream) is not None:
            if below not in self.names:
                cause = f"there is no reservoir '{below}' downstream. {suggest(below, self.names)}"
                raise InputError(f"Reservoir '{reservoir.name}': {cause}")
            if below in path:
                raise InputError(f"Water flows in a cycle: {' -> '.join([*path, below])}. Remove one `downstream`.")
            path.append(below)
            reservoir = self.reservoirs[self.names.index(below)]
        return len(path) - 1


def _numbers(value: Any) -> Any:
    if value is None or isinstance(value, jax.Array):
        return value
    return np.asarray(value, float) if np.ndim(value) else float(value)


def _trace_curves(owner: Any, *names: str) -> None:
    vars(owner).update({name: traceable(vars(owner)[name]) for name in names if callable(vars(owner)[name])})
