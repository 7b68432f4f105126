"""What happened in a period, as objectives and `Model.simulate` see it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError, suggest
from jaxres.reservoir.curves import of_lake
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.plants import Generation, generate


class Lake(NamedTuple):
    """A node's state between periods. The level is kept so that its curve is read once a period."""

    storage: Array
    level: Array


class Flows(NamedTuple):
    """One node's period, in hm3, m and GWh. A junction has the same fields, with no storage.

    `storage = start_storage + inflow - evaporation - seepage - withdrawal - sum(transfers) - release - spill`.

    Attributes:
        start_storage: at the period's start.
        storage: at the period's end.
        level: at the period's end. Without a level curve it is zero.
        ceiling: the storage above which water spills.
        inflow: local and from other nodes. A negative one takes no more than is there.
        evaporation: net.
        request: the release that the policy asked for.
        release: through the outlets to the river.
        withdrawal: by the demands that draw straight from the node.
        spill: over the ceiling, past the outlets and the turbines.
        outflow: what is left in the river below the intakes, with spill and with the return flows that rejoin it.
        energy: made by all plants.
        deliveries: to each demand.
        generation: of each plant.
        reservoir: the node, with this period's demands and limits.
        seepage: from the lake.
        transfers: what each transfer took from the node.
        returns: what flowed back from each demand.
        pumping: the energy that the transfers' pumps used.
        reach_loss: what was lost from this node's water on the way to other nodes. A gain is negative.
        in_transit: this node's water that is still on its way at the period's end.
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
    seepage: Any = 0.0
    transfers: tuple[Array, ...] = ()
    returns: tuple[Any, ...] = ()
    pumping: Any = 0.0
    reach_loss: Any = 0.0
    in_transit: Any = 0.0

    def __repr__(self) -> str:
        return f"Flows of {self.reservoir.name!r}, each {abbreviated(self.storage)}: {', '.join(self._fields)}"


class Period(NamedTuple):
    """What objectives and constraints see of one period.

    Attributes:
        time: its place in time, and the signals.
        flows: each node's `Flows`, in the system's order.
        transit: for each link with a travel time, the water that will arrive in each of the coming periods.
    """

    time: Moment
    flows: tuple[Flows, ...]
    transit: tuple[Array, ...] = ()

    def of(self, name: str) -> Flows:
        """The flows of one node.

        Args:
            name: the name of a reservoir or a junction.

        Returns:
            Its `Flows` in this period.
        """
        names = [flows.reservoir.name for flows in self.flows]
        if name not in names:
            raise InputError(f"There is no reservoir or junction '{name}'. {suggest(name, names)}")
        return self.flows[names.index(name)]

    def signal(self, name: str) -> Array:
        """The value of a signal in this period.

        Args:
            name: a key of the system's `signals`.

        Returns:
            One number.
        """
        return self.time.signal(name)

    @property
    def lakes(self) -> tuple[Lake, ...]:
        """Each node's storage and level at the period's end."""
        return tuple(Lake(flows.storage, flows.level) for flows in self.flows)


def lake_at(reservoir: Reservoir, storage: Any) -> Lake:
    storage = jnp.asarray(storage, float)
    return Lake(storage, jnp.zeros_like(storage) if reservoir.level is None else of_lake(reservoir.level, storage))


def idle_period(nodes: Sequence[Reservoir], time: Moment) -> Period:
    """A period in which no water moves. It shows a metric how many demands and plants there are."""
    zero = jnp.zeros(())

    def idle(node: Reservoir) -> Flows:
        amounts: Any = [zero] * Flows._fields.index("deliveries")
        each_demand, generation = (zero,) * len(node.demands), generate(node.plants, zero, zero, zero, zero, time.days)
        flows = Flows._make([*amounts, each_demand, generation, node, *Flows._field_defaults.values()])
        return flows._replace(transfers=(zero,) * len(node.transfers), returns=each_demand)

    return Period(time, tuple(map(idle, nodes)))
