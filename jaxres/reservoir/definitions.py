"""Every named quantity of a period: its unit, and how it follows from a node's flows."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp

from jaxres.backend.numerics import larger
from jaxres.reservoir.balance import added
from jaxres.reservoir.flows import Flows
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.ties import cleared

Aggregate = Literal["total", "mean", "peak", "lowest", "final"]
Terms = Callable[[Flows, Moment], list[Any]]
# A period fails when it is short by more than this share of its demand. Less is rounding.
FAILURE_SHARE = 1e-4
_CUBIC_METRES_A_SECOND = 1e6 / 86_400  # in one hm3 a day


class Definition(NamedTuple):
    """How a quantity follows from a node's flows.

    Attributes:
        terms: lists one node's parts.
        part: "demands" or "transfers" if there is a term for each of those.
        aggregate: how its periods make a day, a month or a year.
        needs: what a system must have for it.
        of_lakes: a junction counts only where it is asked for by name.
        ratio: if set, `ratio(term, demand)` is the quantity, and both are aggregated before it is taken.
    """

    unit: str
    terms: Terms
    part: Literal["demands", "transfers"] | None = None
    aggregate: Aggregate = "total"
    needs: str = "a reservoir"
    of_lakes: bool = False
    ratio: Callable[[Any, Any], Any] | None = None


def _of_lakes(unit: str, term: Callable[[Flows], Any], aggregate: Aggregate = "total") -> Definition:
    return Definition(unit, lambda flows, time: [term(flows)], aggregate=aggregate, of_lakes=True)


def _remainder(difference: Callable[[Flows], Any], aggregate: Aggregate = "total") -> Definition:
    """The difference of two large volumes, which is exactly zero for a lake that is kept full."""
    return _of_lakes("hm3", lambda flows: cleared(difference(flows), flows.storage + flows.outflow), aggregate)


def _of_demands(unit: str, term: Callable[[Any, Any], Any], ratio: Any = None) -> Definition:
    def terms(flows: Flows, time: Moment) -> list[Any]:
        served = zip(flows.reservoir.demands, flows.deliveries, strict=True)
        return [term(demand.volume, given) for demand, given in served]

    return Definition(unit, terms, "demands", needs="a demand", ratio=ratio)


def _if_set(unit: str, name: str, term: Callable[[Any, Flows], Any], aggregate: Aggregate = "total") -> Definition:
    def terms(flows: Flows, time: Moment) -> list[Any]:
        return [] if (value := getattr(flows.reservoir, name)) is None else [term(value, flows)]

    return Definition(unit, terms, aggregate=aggregate, needs=f"a node with `{name}`")


def shortfalls(forgiven: float = 0.0) -> dict[str, Definition]:
    """The quantities that are what a need lacks. Up to the share `forgiven` of the need counts as nothing."""

    def lack(need: Any, missing: Any) -> Any:
        return jnp.where(missing > forgiven * need, missing, 0) if forgiven else missing

    def unmet(volume: Any, given: Any) -> Any:
        return lack(volume, volume - given)

    return {
        "shortage": _of_demands("hm3", unmet),
        "relative_shortage": _of_demands("", unmet, _share),
        "relative_supply": _of_demands("", unmet, lambda *both: 1 - _share(*both)),
        "min_flow_shortage": _if_set(
            "hm3", "min_flow", lambda need, flows: lack(need, larger(need - flows.release - flows.spill, 0))
        ),
        "energy_shortage": _if_set(
            "GWh", "energy_demand", lambda need, flows: lack(need, larger(need - flows.energy, 0))
        ),
    }


@jax.custom_jvp
def _share(part: Any, whole: Any) -> Any:
    return part * (1 / larger(whole, 1e-20))


@_share.defjvp
def _share_slope(values: tuple[Any, Any], changes: tuple[Any, Any]) -> tuple[Any, Any]:
    """A share of nothing has no slope, where the guard against dividing by zero would give it one of 1e20."""
    share, whole = _share(*values), values[1]
    return share, (changes[0] - share * changes[1]) * jnp.where(whole > 0, 1 / larger(whole, 1e-20), 0)


def _release_gap(flows: Flows, time: Moment) -> list[Any]:
    volumes = [demand.volume for demand in flows.reservoir.demands]
    return [added(volumes) - flows.release - flows.withdrawal] if volumes else []


def _hours(flows: Flows, time: Moment) -> list[Any]:
    running = zip((plant.flow_limit for plant in flows.reservoir.plants), flows.generation, strict=True)
    return [jnp.where(run.energy > 0, run.flow * (24 / most), 0) for most, run in running if most is not None]


def _unused_capacity(flows: Flows, time: Moment) -> list[Any]:
    return [1 - run.energy * (1 / run.limit) for run in flows.generation if run.limit is not None]


def _has_pump(flows: Flows) -> bool:
    return any(transfer.pump is not None for transfer in flows.reservoir.transfers)


def _on_reaches(name: str, aggregate: Aggregate) -> Definition:
    def terms(flows: Flows, time: Moment) -> list[Any]:
        senders = (flows.reservoir, *flows.reservoir.claims)
        return [getattr(flows, name)] if any(each.reach is not None for each in senders) else []  # type: ignore[attr-defined]

    return Definition("hm3", terms, aggregate=aggregate, needs="a travel time or a loss")


QUANTITIES: dict[str, Definition] = {
    "storage": _of_lakes("hm3", lambda flows: flows.storage, "final"),
    "inflow": _of_lakes("hm3", lambda flows: flows.inflow),
    "evaporation": _of_lakes("hm3", lambda flows: flows.evaporation),
    "release": _of_lakes("hm3", lambda flows: flows.release),
    "spill": _remainder(lambda flows: flows.spill),
    "outflow": _of_lakes("hm3", lambda flows: flows.outflow),
    "level": _if_set("m", "level", lambda curve, flows: flows.level, "final"),
    "flood_space": _remainder(lambda flows: flows.reservoir.capacity - flows.storage, "final"),
    "carry_over": _remainder(lambda flows: flows.storage - flows.reservoir.initial_storage, "final"),
    "discharge": Definition(
        "m3/s",
        lambda flows, time: [(flows.release + flows.spill) * (_CUBIC_METRES_A_SECOND / time.days)],
        aggregate="mean",
        of_lakes=True,
    ),
    "demand": _of_demands("hm3", lambda volume, given: volume),
    "supply": _of_demands("hm3", lambda volume, given: given),
    **shortfalls(),
    "return_flow": Definition("hm3", lambda flows, time: list(flows.returns), "demands", needs="a demand"),
    "release_gap": Definition("hm3", _release_gap, needs="a demand", of_lakes=True),
    "seepage": _if_set("hm3", "seepage", lambda given, flows: flows.seepage),
    "transfer": Definition("hm3", lambda flows, time: list(flows.transfers), "transfers", needs="a transfer"),
    "reach_loss": _on_reaches("reach_loss", "total"),
    "in_transit": _on_reaches("in_transit", "final"),
    "energy": Definition("GWh", lambda flows, time: [run.energy for run in flows.generation], needs="a plant"),
    "pumping": Definition("GWh", lambda flows, time: [flows.pumping] * _has_pump(flows), needs="a pump"),
    "net_energy": Definition(
        "GWh",
        lambda flows, time: [flows.energy - flows.pumping] if flows.generation or _has_pump(flows) else [],
        needs="a plant or a pump",
    ),
    "energy_demand": _if_set("GWh", "energy_demand", lambda need, flows: need),
    "power_deficit": Definition("", _unused_capacity, aggregate="mean", needs="a plant with a `capacity`"),
    "hours": Definition("h", _hours, needs="a plant with a `max_flow`"),
}
