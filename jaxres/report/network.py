"""A basin's nodes and links in words, for the map on the page and for the one in the terminal."""

from typing import Any

import numpy as np

from jaxres.hydrology.calendar import Calendar
from jaxres.reservoir.system import Link, System, reach_of

_KINDS = {"river": "river", "return": "return flow", "transfer": "transfer", "pump": "pump", "seepage": "seepage"}


def network(system: System) -> dict[str, Any]:
    """The nodes in the system's order, and the links between them."""
    nodes = [
        {"junction": node.is_junction, "demands": [demand.name for demand in node.demands]}
        for node in system.reservoirs
    ]
    return {"nodes": nodes, "links": [_described(link, system) for link in system.links]}


def network_lines(system: System) -> list[str]:
    """A line for each node, with where its water goes. A single node needs none."""
    if len(system.reservoirs) == 1:
        return []
    links, names = network(system)["links"], system.names
    titles = [node.name + " (junction)" * node.is_junction for node in system.reservoirs]
    lines, width = [], min(max(map(len, titles)), 28)
    for k in upstream_first(system):
        demands = ", ".join(demand.name for demand in system.reservoirs[k].demands)
        ways = [f"supplies {demands}"] * bool(demands)
        for link in (link for link in links if link["source"] == k):
            named = _KINDS[link["kind"]] + f" '{link['name']}'" * bool(link["name"])
            ways.append(f"{named} -> {names[link['target']]}" + f" ({link['reach']})" * bool(link["reach"]))
        ways += ["its river leaves the basin"] * (system.reservoirs[k].downstream is None)
        lines.append(f"{titles[k]:<{width}}  {'; '.join(ways)}")
    return lines


def river_below(system: System, index: int) -> list[int]:
    """The nodes that the river passes after this one. A river that loops is followed once round."""
    names, passed = system.names, [index]
    while (name := system.reservoirs[passed[-1]].downstream) is not None and names.index(name) not in passed:
        passed.append(names.index(name))
    return passed[1:]


def upstream_first(system: System) -> list[int]:
    """The nodes along the rivers. `System.order` does not follow a river across a long travel time."""
    return sorted(system.order, key=lambda k: -len(river_below(system, k)))


def _described(link: Link, system: System) -> dict[str, Any]:
    node, reach = system.reservoirs[link.source], reach_of(link, system.reservoirs)
    kind, name = str(link.kind), ""
    if link.kind == "transfer":
        kind, name = "pump" if node.transfers[link.part].pump else kind, node.transfers[link.part].name
    elif link.kind == "return":
        name = node.demands[link.part].name
    remarks = []
    if reach is not None and reach.delay:
        remarks.append(_travel_time(reach.delay, system.calendar))
    if reach is not None and reach.loss is not None:
        remarks += ["losses"] * bool(np.max(reach.loss) > 0) + ["gains"] * bool(np.min(reach.loss) < 0)
    return {"kind": kind, "source": link.source, "target": link.target, "name": name, "reach": ", ".join(remarks)}


def _travel_time(periods: float, calendar: Calendar) -> str:
    days = periods * float(np.mean(calendar.days))
    if calendar.step in ("week", "month") and periods >= 1:
        count, unit = periods, str(calendar.step)
    else:
        count, unit = (days, "day") if days >= 0.999 else (24 * days, "hour")
    text = f"{round(count, 1) or count:.4g}"
    return f"{text} {unit}{'s' * (text != '1')}"
