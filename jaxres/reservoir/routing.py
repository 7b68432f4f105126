"""The whole basin through one period: each node in turn, and the water between them."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, smaller
from jaxres.reservoir.balance import added, ceiling_of, drawable, gains, operate, wanted_by_claims
from jaxres.reservoir.flows import Flows, Lake, Period
from jaxres.reservoir.moment import Moment, value_in
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.plants import GWH_PER_HM3_M
from jaxres.reservoir.policy import Observation, Request, as_request
from jaxres.reservoir.system import Link, System, junctions_below, reach_of


def initial_transit(system: System) -> tuple[Array, ...]:
    """For each link with a travel time, the water that is due in the first period, in the second, and so on."""
    reaches = (reach_of(link, system.reservoirs) for link in _delayed(system))
    return tuple(reach.initial * jnp.asarray(np.cumsum(reach.shares[:0:-1])[::-1], float) for reach in reaches if reach)


def decides(node: Reservoir) -> bool:
    """Whether a policy has anything to say at this node."""
    return not node.is_junction or bool(node.withdrawals)


def pass_period(
    system: System,
    nodes: Sequence[Reservoir],
    lakes: Sequence[Lake],
    time: Moment,
    inflows: Array,
    last_inflows: Array,
    decide: Callable[[Observation], Any],
    transit: Sequence[Array] = (),
    last_releases: Sequence[Array] = (),
) -> Period:
    """Route one period from upstream down. `nodes` hold this period's values."""
    rivers = _Rivers(system, nodes, inflows, transit)
    storages, levels = (tuple(values) for values in zip(*lakes, strict=True))
    shared: dict[Any, Any] = {}

    def ask(k: int, available: Array) -> tuple[Observation, Request, list[Any]]:
        node, need = nodes[k], _need_below(system, k, time, rivers)
        seen = Observation(k, node, time, *lakes[k], available, ceiling_of(node), storages, last_inflows)
        last_release = last_releases[k] if last_releases else None
        seen = seen._replace(levels=levels, need_below=need, shared=shared, last_release=last_release)
        request = as_request(decide(seen)) if decides(node) else Request(0.0)
        room = {
            len(node.demands) + j: larger(transfer.fill_to - storages[system.names.index(transfer.to)], 0)
            for j, transfer in enumerate(node.transfers)
            if transfer.fill_to is not None
        }
        return seen, request, wanted_by_claims(seen, request, room)

    pumped: list[dict[int, Array]] = [{} for _ in nodes]
    for k in dict.fromkeys(link.source for link in system.links if link.first):
        node, wanted = nodes[k], ask(k, storages[k])[2]
        for link in (link for link in system.links if link.first and link.source == k):
            place = len(node.demands) + link.part
            free = larger(storages[k] - added(pumped[k].values()) - node.dead_storage, 0)
            pumped[k][place] = smaller(wanted[place], drawable(node, node.claims[place], free))
            rivers.send(link, pumped[k][place])

    flows: dict[int, Flows] = {}
    for k in system.order:
        inflow = rivers.arriving[k]
        gained = gains(nodes[k], storages[k], inflow, time.days, added(pumped[k].values()) if pumped[k] else None)
        flows[k] = operate(*ask(k, gained.available), inflow, gained, pumped[k])
        for link in system.links:
            if link.source == k and not link.first:
                rivers.send(link, _carried(link, flows[k]))

    def completed(k: int) -> Flows:
        under_way = (queue.sum() for link, queue in rivers.queues.items() if link.source == k)
        pumping = _pumping(system, flows[k], k, levels)
        return flows[k]._replace(pumping=pumping, reach_loss=added(rivers.lost[k]), in_transit=added(under_way))

    return Period(time, tuple(map(completed, range(len(nodes)))), tuple(rivers.queues.values()))


class _Rivers:
    """The water between the nodes while one period is routed: what has arrived, what is lost and what is on its way."""

    def __init__(self, system: System, nodes: Sequence[Reservoir], inflows: Array, transit: Sequence[Array]) -> None:
        self.nodes = nodes
        self.arriving = [inflows[k] for k in range(len(nodes))]
        self.lost: list[list[Array]] = [[] for _ in nodes]
        self.queues = dict(zip(_delayed(system), transit, strict=True))
        self.delivered: dict[Link, list[Array]] = {link: [] for link in system.links}
        for link, queue in self.queues.items():
            self._deliver(link, queue[0])

    def send(self, link: Link, volume: Array) -> None:
        reach = reach_of(link, self.nodes)
        if reach is None or not reach.delay:
            self._deliver(link, volume)
            return
        now, later = float(reach.shares[0]), jnp.asarray(reach.shares[1:], float)
        if now:
            self._deliver(link, now * volume)
        self.queues[link] = jnp.concatenate([self.queues[link][1:], jnp.zeros(1)]) + later * volume

    def _deliver(self, link: Link, volume: Array) -> None:
        reach = reach_of(link, self.nodes)
        if reach is not None and reach.loss is not None:
            self.lost[link.source].append(volume * reach.loss)
            volume = volume - self.lost[link.source][-1]
        self.arriving[link.target] += volume
        self.delivered[link].append(volume)


def _delayed(system: System) -> list[Link]:
    return [link for link in system.links if (reach := reach_of(link, system.reservoirs)) and reach.delay]


def _carried(link: Link, flows: Flows) -> Array:
    if link.kind in ("return", "transfer"):
        return (flows.returns if link.kind == "return" else flows.transfers)[link.part]
    return flows.outflow if link.kind == "river" else flows.seepage


def _need_below(system: System, k: int, time: Moment, rivers: _Rivers) -> Array | None:
    """The outflow from which every junction down to the next reservoir gets its demands and keeps its minimum flow.

    It counts the other inflows that have reached those junctions so far, and the losses on the way. Across a travel
    time, the needs are those of the periods in which the water arrives.
    """
    nodes, path, need = rivers.nodes, [k, *junctions_below(system, k)], None
    if nodes[k].is_junction or not any(nodes[j].claims or nodes[j].min_flow is not None for j in path[1:]):
        return None
    for steps, (above, j) in reversed(list(enumerate(itertools.pairwise(path), start=1))):
        delays = [reach.delay for place in path[:steps] if (reach := nodes[place].reach)]
        node, reach, arriving = nodes[j], nodes[above].reach, rivers.arriving[j]
        if any(delays):
            node, reach = _on_arrival(system, j, time, delays), _on_arrival(system, above, time, delays).reach
            # What was sent earlier arrives only once, so it cannot stand in for what is sent now.
            arriving -= added(rivers.delivered[Link("river", above, j)])
        instream = [each.volume for each in node.demands if each.intake == "instream"]
        passing = added([*instream, *[node.min_flow] * (node.min_flow is not None)])
        rejoining = [
            each.returns * each.volume for each in node.demands if each.returns is not None and not each.returns_to
        ]
        passing = passing if need is None else larger(need - added(rejoining), passing)
        need = larger(added([passing, *(claim.volume for claim in node.draws)]) - arriving, 0)
        if reach is not None and reach.loss is not None:  # no release is of use on a reach that loses everything
            need = jnp.where(reach.loss < 1, need / larger(1 - reach.loss, 1e-6), 0)
    return need


def _on_arrival(system: System, k: int, time: Moment, delays: Sequence[float]) -> Reservoir:
    """A node with the largest of its values in the periods that water reaches it through these travel times."""
    ahead = range(sum(map(math.floor, delays)), sum(map(math.ceil, delays)) + 1)
    periods = [jnp.minimum(time.period + each, time.periods - 1) for each in ahead]
    return system.reservoirs[k].with_series(
        lambda series: functools.reduce(larger, [value_in(series, period, time.sequence) for period in periods])
    )


def _pumping(system: System, flows: Flows, k: int, levels: Sequence[Array]) -> Any:
    energies = []
    for transfer, volume in zip(flows.reservoir.transfers, flows.transfers, strict=True):
        if (pump := transfer.pump) is not None:
            head = larger(levels[system.names.index(transfer.to)] - levels[k], 0) if pump.head is None else pump.head
            energies.append(volume * head * (GWH_PER_HM3_M / pump.efficiency))
    return added(energies)
