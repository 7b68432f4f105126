"""One period of water: what comes in, what is let out, what is left."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import computed_once, larger, smaller
from jaxres.errors import InputError, suggest
from jaxres.reservoir.hydropower import Generation, generate
from jaxres.reservoir.policy import Moment, Observation, Request
from jaxres.reservoir.system import Reservoir, System


class Lake(NamedTuple):
    """A reservoir's state between periods. The level is kept so that its curve is read once a period."""

    storage: Array
    level: Array


class Flows(NamedTuple):
    """One reservoir's period, in hm3, m and GWh.

    `storage = start_storage + inflow - evaporation - withdrawal - release - spill`.

    Attributes:
        storage, level: at the period's end. Without a level curve the level is zero.
        inflow: local and from upstream. A negative one takes no more than is there.
        release: through the outlets to the river.
        withdrawal: straight from the lake.
        outflow: what is left in the river below the intakes, spill included.
        deliveries: to each demand.
        generation: of each plant.
        reservoir: with this period's demands and limits.
    """

    start_storage: Array
    storage: Array
    level: Array
    ceiling: Array
    inflow: Array
    evaporation: Array
    request: Array
    release: Array
    withdrawal: Array
    spill: Array
    outflow: Array
    energy: Array
    deliveries: tuple[Array, ...]
    generation: tuple[Generation, ...]
    reservoir: Reservoir


class Period(NamedTuple):
    """What objectives see: the time, and each reservoir's `Flows` in the system's order."""

    time: Moment
    flows: tuple[Flows, ...]

    def of(self, name: str) -> Flows:
        """The flows of the reservoir with this name."""
        names = [flows.reservoir.name for flows in self.flows]
        if name not in names:
            raise InputError(f"There is no reservoir '{name}'. {suggest(name, names)}")
        return self.flows[names.index(name)]

    @property
    def lakes(self) -> tuple[Lake, ...]:
        return tuple(Lake(flows.storage, flows.level) for flows in self.flows)


def lake_at(reservoir: Reservoir, storage: Any) -> Lake:
    storage = jnp.asarray(storage, float)
    return Lake(storage, jnp.zeros_like(storage) if reservoir.level is None else reservoir.level(storage))


def ceiling_of(reservoir: Reservoir) -> Array:
    return reservoir.capacity if reservoir.ceiling is None else smaller(reservoir.ceiling, reservoir.capacity)


def pass_period(
    system: System,
    reservoirs: Sequence[Reservoir],
    lakes: Sequence[Lake],
    time: Moment,
    inflows: Array,
    last_inflows: Array,
    decide: Callable[[Observation], Any],
) -> Period:
    """Route one period from upstream down. `reservoirs` hold this period's values."""
    storages = tuple(lake.storage for lake in lakes)
    arriving = [inflows[k] for k in range(len(reservoirs))]
    flows: dict[int, Flows] = {}
    for k in system.order:
        reservoir, lake = reservoirs[k], lakes[k]
        inflow, evaporation, available = _gain(reservoir, lake.storage, arriving[k])
        seen = Observation(k, reservoir, time, *lake, available, ceiling_of(reservoir), storages, last_inflows)
        flows[k] = operate(seen, decide(seen), inflow, evaporation)
        if reservoir.downstream is not None:
            arriving[system.names.index(reservoir.downstream)] += flows[k].outflow
    return Period(time, tuple(flows[k] for k in range(len(reservoirs))))


def _gain(reservoir: Reservoir, storage: Array, inflow: Array) -> tuple[Array, Array, Array]:
    """The inflow and evaporation that take place, and the water that is then in the lake."""
    inflow = larger(inflow, -storage)
    water = storage + inflow
    losses = [] if reservoir.evaporation_volume is None else [reservoir.evaporation_volume]
    if reservoir.evaporation_depth is not None and reservoir.area is not None:
        losses.append(reservoir.evaporation_depth * reservoir.area(storage))
    if not losses:
        return inflow, jnp.zeros_like(water), water
    evaporation = smaller(sum(losses[1:], losses[0]), water)
    return inflow, evaporation, water - evaporation


def operate(seen: Observation, request: Any, inflow: Array, evaporation: Array) -> Flows:
    reservoir, days = seen.reservoir, seen.time.days
    request = request if isinstance(request, Request) else Request(request)
    asked = request.withdrawals
    wanted = [demand.volume for demand in reservoir.withdrawals]
    if asked is not None:
        wanted = [smaller(larger(amount, 0), full) for amount, full in zip(asked, wanted, strict=True)]

    target = larger(request.release, 0 if reservoir.min_flow is None else reservoir.min_flow)
    if reservoir.release_surplus:
        target = larger(target, seen.available - seen.ceiling - sum(wanted))
    if reservoir.max_release is not None:
        target = smaller(target, reservoir.max_release)
    if reservoir.outlet is not None:
        target = smaller(target, larger(reservoir.outlet(seen.storage), 0) * days)

    usable = larger(seen.available - reservoir.dead_storage, 0)
    release, deliveries = _allocate(reservoir, usable, target, wanted)
    withdrawal, diverted = (
        sum(
            (given for given, demand in zip(deliveries, reservoir.demands, strict=True) if demand.intake == intake), 0.0
        )
        for intake in ("reservoir", "river")
    )
    left = larger(seen.available - release - withdrawal, 0) if wanted else seen.available - release
    lake = lake_at(reservoir, smaller(left, seen.ceiling))
    spill = left - lake.storage

    turbine = release if request.turbine is None else smaller(release, larger(request.turbine, 0))
    generation = generate(reservoir, turbine, seen.level, lake.level, release + spill, days)
    energies = [plant.energy for plant in generation] or [jnp.zeros_like(release)]
    return Flows(
        start_storage=seen.storage,
        storage=lake.storage,
        level=lake.level,
        ceiling=seen.ceiling,
        inflow=inflow,
        evaporation=evaporation,
        request=jnp.asarray(request.release, float),
        release=release,
        withdrawal=jnp.asarray(withdrawal, float),
        spill=spill,
        outflow=larger(release - diverted, 0) + spill,
        energy=sum(energies[1:], energies[0]),
        deliveries=deliveries,
        generation=generation,
        reservoir=reservoir,
    )


def _allocate(reservoir: Reservoir, usable: Array, target: Array, wanted: list[Any]) -> tuple[Array, tuple[Array, ...]]:
    """Share the usable water: the minimum flow, then each demand in its order, then the rest of the release."""
    claimed, asked = reservoir.min_flow, iter(wanted)
    release, deliveries = computed_once(smaller(target, usable)), []
    for demand in reservoir.demands:
        if demand.intake == "reservoir":
            free = usable if claimed is None else usable - smaller(claimed, release)
            deliveries.append(smaller(next(asked), free))
            usable = usable - deliveries[-1]
            release = smaller(release, usable)
        else:
            deliveries.append(smaller(release if claimed is None else larger(release - claimed, 0), demand.volume))
            claimed = demand.volume if claimed is None else claimed + demand.volume
    return release, tuple(deliveries)
