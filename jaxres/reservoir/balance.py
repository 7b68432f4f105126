"""One node through one period: what comes in, what is let out, what is left."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import computed_once, larger, smaller
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.reservoir.curves import of_lake
from jaxres.reservoir.flows import Flows, Lake, lake_at
from jaxres.reservoir.links import Transfer
from jaxres.reservoir.nodes import AMOUNTS, Reservoir
from jaxres.reservoir.outlets import level_pool
from jaxres.reservoir.plants import Generation, generate
from jaxres.reservoir.policy import Observation, Request


class Gains(NamedTuple):
    """The inflow and the losses that take place, and the water that is then in the lake."""

    inflow: Array
    evaporation: Array
    seepage: Any
    available: Array


class _Moved(NamedTuple):
    """The water that moved in a step, or in several together. `given` has an entry for each claim."""

    gains: Gains
    release: Array
    given: tuple[Any, ...]
    spill: Array


def ceiling_of(reservoir: Reservoir) -> Array:
    return reservoir.capacity if reservoir.ceiling is None else smaller(reservoir.ceiling, reservoir.capacity)


def gains(node: Reservoir, storage: Array, inflow: Array, days: Any, pumped: Any = None) -> Gains:
    """`pumped` has left the lake since it held `storage`."""
    held = storage if pumped is None else storage - pumped
    inflow = larger(inflow, -held)
    water, evaporation = held + inflow, jnp.zeros_like(inflow)
    seepage: Any = 0.0
    losses = [] if node.evaporation_volume is None else [node.evaporation_volume]
    if node.evaporation_depth is not None and node.area is not None:
        losses.append(node.evaporation_depth * of_lake(node.area, storage))
    if losses:
        evaporation = smaller(added(losses), water)
        water = water - evaporation
    if node.seepage is not None:
        seepage = smaller(larger(node.seepage(storage), 0) * days if callable(node.seepage) else node.seepage, water)
        water = water - seepage
    return Gains(inflow, evaporation, seepage, water)


def wanted_by_claims(seen: Observation, request: Request, room: Mapping[int, Array]) -> list[Any]:
    """What each demand and transfer asks to draw from the node, or None if the release meets it.

    `room` has, by a claim's place, the most that its destination may receive.
    """
    node, wanted = seen.reservoir, []
    if request.withdrawals is not None and len(request.withdrawals) != len(node.withdrawals):
        raise InputError(
            f"The policy asks for {len(request.withdrawals)} withdrawals from '{node.name}', which has "
            f"{len(node.withdrawals)}."
        )
    asked = None if request.withdrawals is None else iter(request.withdrawals)
    for place, claim in enumerate(node.claims):
        amount = claim.volume if isinstance(claim, Transfer) or claim.intake == "reservoir" else None
        if amount is not None and asked is not None and claim.controlled is not False:
            amount = smaller(larger(next(asked), 0), amount)
        if isinstance(claim, Transfer) and claim.outlet is not None:
            amount = smaller(amount, larger(claim.outlet(seen.storage), 0) * seen.time.days)
        wanted.append(smaller(amount, room[place]) if place in room else amount)
    return wanted


def drawable(node: Reservoir, claim: Any, free: Array) -> Array:
    """The part of the water `free`, which is above the dead storage, that is also above the claim's intake."""
    if claim.intake_storage is None:
        return free
    return larger(free - larger(claim.intake_storage - node.dead_storage, 0), 0)


def operate(
    seen: Observation, request: Request, wanted: list[Any], inflow: Array, gained: Gains, pumped: Mapping[int, Array]
) -> Flows:
    """Grant what the water and the outlets allow. `pumped` has, by a claim's place, what it took before all else."""
    node, days = seen.reservoir, seen.time.days
    wanted = [0.0 if place in pumped else amount for place, amount in enumerate(wanted)]
    if node.substeps:
        start = seen.storage - added(pumped.values())
        lake, moved, generation = _in_substeps(seen, request, wanted, start, inflow)
    else:
        storage, moved = _step(node, seen.storage, gained, request.release, wanted, days)
        lake, generation = lake_at(node, storage), None
    if generation is None:
        generation = _generation(node, request.turbine, moved, seen.level, lake.level, days)

    given = [pumped.get(place, amount) for place, amount in enumerate(moved.given)]
    served = list(zip(node.demands, given, strict=False))
    withdrawal, diverted = (
        added(amount for demand, amount in served if demand.intake == intake) for intake in ("reservoir", "river")
    )
    returns = tuple(0.0 if demand.returns is None else demand.returns * amount for demand, amount in served)
    rejoining = [
        back
        for demand, back in zip(node.demands, returns, strict=True)
        if demand.returns is not None and not demand.returns_to
    ]
    return Flows(
        start_storage=seen.storage,
        storage=lake.storage,
        level=lake.level,
        ceiling=seen.ceiling,
        inflow=moved.gains.inflow,
        evaporation=moved.gains.evaporation,
        request=jnp.asarray(request.release, float),
        release=moved.release,
        withdrawal=jnp.asarray(withdrawal, float),
        spill=moved.spill,
        outflow=added([larger(moved.release - diverted, 0) + moved.spill, *rejoining]),
        energy=added([plant.energy for plant in generation] or [jnp.zeros_like(moved.release)]),
        deliveries=tuple(given[: len(served)]),
        generation=generation,
        reservoir=node,
        seepage=moved.gains.seepage,
        transfers=tuple(given[len(served) :]),
        returns=returns,
    )


def added(amounts: Iterable[Any]) -> Any:
    """The sum, with no addition of zero for XLA to keep."""
    first, *rest = list(amounts) or [0.0]
    return sum(rest, first)


def _step(
    node: Reservoir, start: Array, gained: Gains, asked: Any, wanted: list[Any], days: Any
) -> tuple[Array, _Moved]:
    """The storage after a step of `days`, and the water that moved."""
    available, ceiling = gained.available, ceiling_of(node)
    if node.is_junction:
        release, given = _allocate(node, available, available, wanted)
        return jnp.zeros_like(start), _Moved(gained, release, given, jnp.zeros_like(release))
    draws = [amount for amount in wanted if amount is not None]

    def limit(curve: Any) -> Array:
        if node.substeps:
            return level_pool(curve, days)(available - added(draws))
        return larger(curve(start), 0) * days

    target = larger(asked, 0 if node.min_flow is None else node.min_flow)
    if node.release_surplus:
        target = larger(target, available - ceiling - sum(draws))
    if node.min_outlet is not None:
        target = larger(target, limit(node.min_outlet))
    if node.max_release is not None:
        target = smaller(target, node.max_release)
    if node.outlet is not None:
        target = smaller(target, limit(node.outlet))

    release, given = _allocate(node, larger(available - node.dead_storage, 0), target, wanted)
    drawn = [amount for amount, want in zip(given, wanted, strict=True) if want is not None]
    left = larger(available - release - added(drawn), 0) if drawn else available - release
    storage = left if node.surcharge else smaller(left, ceiling)
    return storage, _Moved(gained, release, given, left - storage)


def _allocate(node: Reservoir, usable: Array, target: Array, wanted: list[Any]) -> tuple[Array, tuple[Array, ...]]:
    """Share the usable water: the minimum flow, then each demand and transfer in its order, then the rest."""
    claimed, release, given = node.min_flow, computed_once(smaller(target, usable)), []
    for claim, amount in zip(node.claims, wanted, strict=True):
        if amount is not None:
            free = usable if claimed is None else usable - smaller(claimed, release)
            given.append(smaller(amount, drawable(node, claim, free)))
            usable = usable - given[-1]
            release = smaller(release, usable)
        else:
            given.append(smaller(release if claimed is None else larger(release - claimed, 0), claim.volume))
            claimed = claim.volume if claimed is None else claimed + claim.volume
    return release, tuple(given)


def _generation(
    node: Reservoir, most: Any, moved: _Moved, start_level: Any, end_level: Any, days: Any
) -> tuple[Generation, ...]:
    flow = moved.release if most is None else smaller(moved.release, larger(most, 0))
    return generate(node.plants, flow, start_level, end_level, moved.release + moved.spill, days)


def _in_substeps(
    seen: Observation, request: Request, wanted: list[Any], start: Array, inflow: Array
) -> tuple[Lake, _Moved, tuple[Generation, ...] | None]:
    """The period in equal steps, each with its share of the inflow, the request and the demands.

    Plants that work with the mean head make their energy step by step. Others need only the period's totals.
    """
    whole, steps = seen.reservoir, seen.reservoir.substeps
    assert steps is not None

    def share(amounts: Any) -> Any:
        return jax.tree.map(lambda amount: amount * (1 / steps), amounts)

    amounts = {name: share(value) for name in AMOUNTS if not callable(value := getattr(whole, name))}
    node = replace(whole, demands=tuple(replace(each, volume=share(each.volume)) for each in whole.demands), **amounts)
    days, inflow, asked, most, wanted = share((seen.time.days, inflow, request.release, request.turbine, wanted))
    stepwise = bool(node.plants) and all(plant.head_at == "mean" for plant in node.plants)

    def step(lake: Lake) -> tuple[Lake, Any]:
        storage, moved = _step(node, lake.storage, gains(node, lake.storage, inflow, days), asked, wanted, days)
        if not stepwise:
            return lake._replace(storage=storage), (moved, None)
        after = lake_at(node, storage)
        return after, (moved, _generation(node, most, moved, lake.level, after.level, days))

    def add_step(carry: tuple[Lake, Any], _: None) -> tuple[tuple[Lake, Any], None]:
        lake, amounts = step(carry[0])
        return (lake, jax.tree.map(jnp.add, carry[1], amounts)), None

    first = Lake(start, seen.level)
    nothing = jax.tree.map(lambda _: jnp.zeros_like(start), jax.eval_shape(step, first)[1])
    (lake, (moved, generation)), _ = jax.lax.scan(add_step, (first, nothing), length=steps)
    return lake if stepwise else lake_at(node, lake.storage), moved, generation
