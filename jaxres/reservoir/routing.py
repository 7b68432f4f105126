"""The whole basin through one period: each node in turn, and the water between them."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import larger, row, rows, smaller, with_row
from jaxres.backend.sharding import varying_like
from jaxres.reservoir.alike import ByNode, Group, Rule, unstacked, with_names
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


class Routed(NamedTuple):
    """A period as metrics see it, and the same flows with those of like nodes together."""

    period: Period
    flows: ByNode


def pass_period(
    system: System,
    nodes: Sequence[Reservoir],
    lakes: Sequence[Lake],
    time: Moment,
    inflows: Array,
    last_inflows: Array,
    decide: Callable[[Observation], Any],
) -> Period:
    """Route one period of a basin that has no travel times. `nodes` hold this period's values."""
    return route(system, ByNode(tuple(nodes)), ByNode(tuple(lakes)), time, inflows, last_inflows, decide).period


def route(
    system: System,
    nodes_by_group: ByNode,
    lakes_by_group: ByNode,
    time: Moment,
    inflows: Array,
    last_inflows: Array,
    decide: Callable[[Observation], Any],
    *,
    rule_for: Callable[[Group, Observation], tuple[Rule, Any]] | None = None,
    transit: Sequence[Array] = (),
    last_releases: ByNode | None = None,
    shared: dict[Any, Any] | None = None,
) -> Routed:
    """Route one period from upstream down. `decide` is asked for each node by itself, and `rule_for` for each group."""
    nodes, lakes = with_names(system, nodes_by_group), lakes_by_group.each()
    rivers = _Rivers(system, nodes, inflows, transit)
    storages, levels = (tuple(values) for values in zip(*lakes, strict=True))
    shared = {} if shared is None else shared

    def observed(k: int, available: Array) -> Observation:
        seen = Observation(
            k, nodes[k], time, storages[k], levels[k], available, ceiling_of(nodes[k]), storages, last_inflows
        )
        last_release = None if last_releases is None else last_releases.alone[k]
        need = _need_below(system, k, time, rivers)
        return seen._replace(levels=levels, need_below=need, shared=shared, last_release=last_release)

    def ask(k: int, available: Array) -> tuple[Observation, Request, list[Any]]:
        node, seen = nodes[k], observed(k, available)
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
    together: dict[Group, Flows] = {}
    starting = {group[0]: group for group in nodes_by_group.groups}
    for k in system.order:
        if k in starting:
            assert rule_for is not None
            group, seen = starting[k], observed(k, storages[k])
            own = [part and part.of_group(group) for part in (nodes_by_group, lakes_by_group, last_releases)]
            together[group] = _in_turn(group, rivers, seen, *own, *rule_for(group, seen))
            each = unstacked(together[group]._replace(reservoir=None), len(group))  # type: ignore[arg-type]
            flows |= {j: one._replace(reservoir=nodes[j]) for j, one in zip(group, each, strict=True)}
            leaving = [link for link in system.links if link.source in group and link.target not in group]
        elif k not in flows:
            inflow = rivers.arriving[k]
            gained = gains(nodes[k], storages[k], inflow, time.days, added(pumped[k].values()) if pumped[k] else None)
            flows[k] = operate(*ask(k, gained.available), inflow, gained, pumped[k])
            leaving = [link for link in system.links if link.source == k and not link.first]
        else:
            continue
        for link in leaving:
            rivers.send(link, _carried(link, flows[link.source]))

    def completed(k: int) -> Flows:
        under_way = (queue.sum() for link, queue in rivers.queues.items() if link.source == k)
        pumping = _pumping(system, flows[k], k, levels)
        return flows[k]._replace(pumping=pumping, reach_loss=added(rivers.lost[k]), in_transit=added(under_way))

    period = Period(time, tuple(map(completed, range(len(nodes)))), tuple(rivers.queues.values()))
    alone = tuple(node and each for node, each in zip(nodes_by_group.alone, period.flows, strict=True))
    return Routed(
        period, ByNode(alone, tuple(together[group] for group in nodes_by_group.groups), nodes_by_group.groups)
    )


def _in_turn(group: Group, rivers: "_Rivers", first: Observation, *by_node: Any) -> Flows:
    """The flows of like nodes, from a loop over them. `by_node` has their nodes, lakes, last releases and rules."""
    receivers = {link.source: link.target for link in rivers.delivered if link.source in group}
    # What leaves the group goes to a spare place at the end.
    below = np.array([group.index(receivers[k]) if receivers.get(k) in group else len(group) for k in group], np.int32)
    is_chain = (below == np.arange(1, len(group) + 1)).all()

    def visit(from_above: Array, own: tuple[Any, ...]) -> tuple[Array, Flows]:
        place, receiver, inflow, node, lake, last_release, rule, parameters = own
        inflow = inflow + (from_above if is_chain else row(from_above, place))
        gained = gains(node, lake.storage, inflow, first.time.days)
        seen = first._replace(index=0, reservoir=node, storage=lake.storage, level=lake.level)
        seen = seen._replace(available=gained.available, ceiling=ceiling_of(node), last_release=last_release)
        request = as_request(rule(parameters, seen))
        flows = operate(seen, request, wanted_by_claims(seen, request, {}), inflow, gained, {})
        sent = flows.outflow if is_chain else with_row(from_above, receiver, row(from_above, receiver) + flows.outflow)
        return sent, flows._replace(reservoir=None)  # type: ignore[arg-type]

    inflows = rows(rivers.local, np.array(group))
    for place, k in enumerate(group):
        if any(volumes for link, volumes in rivers.delivered.items() if link.target == k):
            inflows = with_row(inflows, place, rivers.arriving[k])
    inputs = (np.arange(len(group), dtype=np.int32), below, inflows, *by_node)
    nothing = varying_like(jnp.zeros(() if is_chain else len(group) + 1), inputs)
    return jax.lax.scan(visit, nothing, inputs)[1]._replace(reservoir=by_node[0])


class _Rivers:
    """The water between the nodes while one period is routed: what has arrived, what is lost and what is on its way."""

    def __init__(self, system: System, nodes: Sequence[Reservoir], inflows: Array, transit: Sequence[Array]) -> None:
        self.nodes, self.local = nodes, inflows
        self.arriving = list(jnp.unstack(jnp.asarray(inflows)))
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
