"""The numbers of one period that objectives are made from."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, row
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.reservoir.balance import Flows, Period
from jaxres.reservoir.policy import Moment

_CUBIC_METRES_A_SECOND = 1e6 / 86_400  # in one hm3 a day


class Definition(NamedTuple):
    """`terms(flows, time)` lists one reservoir's parts; for a quantity of demands, one part a demand."""

    unit: str
    terms: Callable[[Flows, Moment], list[Any]]
    of_demands: bool = False


def _field(unit: str, name: str) -> Definition:
    return Definition(unit, lambda flows, time: [getattr(flows, name)])


def _of_demands(unit: str, term: Callable[[Any, Any], Any]) -> Definition:
    def terms(flows: Flows, time: Moment) -> list[Any]:
        return [
            term(demand.volume, given) for demand, given in zip(flows.reservoir.demands, flows.deliveries, strict=True)
        ]

    return Definition(unit, terms, of_demands=True)


def _if_set(name: str, term: Callable[[Any, Flows], Any]) -> Callable[[Flows, Moment], list[Any]]:
    return lambda flows, time: [] if (value := getattr(flows.reservoir, name)) is None else [term(value, flows)]


def _release_gap(flows: Flows, time: Moment) -> list[Any]:
    volumes = [demand.volume for demand in flows.reservoir.demands]
    return [sum(volumes[1:], volumes[0]) - flows.release - flows.withdrawal] if volumes else []


def _hours(flows: Flows, time: Moment) -> list[Any]:
    running = zip(flows.reservoir.plants, flows.generation, strict=True)
    return [
        jnp.where(run.energy > 0, run.flow * (24 / plant.max_flow), 0)
        for plant, run in running
        if plant.max_flow is not None
    ]


QUANTITIES: dict[str, Definition] = {
    **{name: _field("hm3", name) for name in ("storage", "inflow", "evaporation", "release", "spill", "outflow")},
    "level": Definition("m", _if_set("level", lambda curve, flows: flows.level)),
    "flood_space": Definition("hm3", lambda flows, time: [flows.reservoir.capacity - flows.storage]),
    "carry_over": Definition("hm3", lambda flows, time: [flows.storage - flows.reservoir.initial_storage]),
    "discharge": Definition(
        "m3/s", lambda flows, time: [(flows.release + flows.spill) * (_CUBIC_METRES_A_SECOND / time.days)]
    ),
    "demand": _of_demands("hm3", lambda volume, given: volume),
    "supply": _of_demands("hm3", lambda volume, given: given),
    "shortage": _of_demands("hm3", lambda volume, given: volume - given),
    "relative_shortage": _of_demands("", lambda volume, given: (volume - given) * (1 / larger(volume, 1e-20))),
    "release_gap": Definition("hm3", _release_gap),
    "min_flow_shortage": Definition(
        "hm3", _if_set("min_flow", lambda need, flows: larger(need - flows.release - flows.spill, 0))
    ),
    "energy": Definition("GWh", lambda flows, time: [run.energy for run in flows.generation]),
    "energy_demand": Definition("GWh", _if_set("energy_demand", lambda need, flows: need)),
    "energy_shortage": Definition("GWh", _if_set("energy_demand", lambda need, flows: larger(need - flows.energy, 0))),
    "power_deficit": Definition(
        "", lambda flows, time: [1 - run.energy * (1 / run.limit) for run in flows.generation if run.limit is not None]
    ),
    "hours": Definition("h", _hours),
}
_NEEDS = {
    "level": "a level curve",
    "min_flow_shortage": "a `min_flow`",
    "energy": "a plant",
    "energy_demand": "an `energy_demand`",
    "energy_shortage": "an `energy_demand`",
    "power_deficit": "a plant with a `capacity`",
    "hours": "a plant with a `max_flow`",
}


@record
class Quantity:
    """A named number of each period: the sum over reservoirs, or demands, of `weight * (value / scale) ** exponent`.

    Args:
        name: a key of `QUANTITIES`.
        reservoir, demand: count only the one with this name.
        above, below: count only the excess over this value, or the shortfall under it.
        weights: by reservoir's name, each period. Reservoirs without one are left out.
    """

    name: str = static()
    _: KW_ONLY
    reservoir: str | None = static(default=None)
    demand: str | None = static(default=None)
    above: Any = None
    below: Any = None
    scale: Any = None
    exponent: int = static(default=1)
    weights: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.name not in QUANTITIES:
            raise InputError(f"There is no quantity '{self.name}'. {suggest(self.name, QUANTITIES)}")
        if self.demand is not None and not QUANTITIES[self.name].of_demands:
            raise InputError(
                f"'{self.name}' does not belong to a demand. Remove `demand`, or use 'shortage' or 'supply'."
            )

    def __call__(self, period: Period) -> Array:
        names = self.weights if self.reservoir is None else [self.reservoir]
        chosen = period.flows if names is None else [period.of(name) for name in names]
        terms = [self._shaped(term, flows, period.time) for flows in chosen for term in self._terms(flows, period.time)]
        if terms:
            return jnp.asarray(sum(terms[1:], terms[0]), float)
        if self.demand is not None:
            known = [demand.name for flows in chosen for demand in flows.reservoir.demands]
            raise InputError(f"There is no demand '{self.demand}'. {suggest(self.demand, known)}")
        raise InputError(f"'{self.name}' needs a reservoir with {_NEEDS.get(self.name, 'a demand')}. Add one.")

    def _terms(self, flows: Flows, time: Moment) -> list[Any]:
        terms = QUANTITIES[self.name].terms(flows, time)
        if self.demand is None:
            return terms
        return [term for term, demand in zip(terms, flows.reservoir.demands, strict=True) if demand.name == self.demand]

    def _shaped(self, value: Any, flows: Flows, time: Moment) -> Any:
        if self.above is not None:
            value = larger(value - self.above, 0)
        if self.below is not None:
            value = larger(self.below - value, 0)
        value = (value if self.scale is None else value * (1 / self.scale)) ** self.exponent
        if self.weights is None:
            return value
        weight = self.weights[flows.reservoir.name]
        return value * (row(weight, time.period) if np.ndim(weight) else weight)
