"""Random river networks, and an independent statement of how they are routed, as a plain Python loop."""

import math
from collections import defaultdict

import numpy as np

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

PERIODS = 30


def random_network(layout, seed):
    """`layout` fixes which parts exist, and `seed` the numbers. The nodes are listed in a random order."""
    has, rng = np.random.default_rng(100 + layout), np.random.default_rng([layout, seed])
    count, nodes = 4, []
    is_lake = [True, bool(has.random() < 0.5), True, False]

    def series(low, high):
        return rng.uniform(low, high, PERIODS)

    def reach(*delays):
        return water.Reach(delay=float(has.choice(delays)), loss=series(-0.1, 0.3), initial=rng.uniform(0, 5))

    def later(k):
        return f"n{has.integers(k + 1, count)}"

    for k in range(count):
        last, intake = k == count - 1, {"intake_storage": rng.uniform(10, 40)} if is_lake[k] else {}
        back = {} if last or has.random() < 0.4 else {"returns_to": later(k), "reach": reach(0, 0.4, 2)}
        demands = [
            water.Demand("town", series(0, 6), "reservoir", controlled=bool(has.random() < 0.5), **intake),
            water.Demand("farms", series(0, 6), "river", returns=series(0, 0.6), **back),
        ]
        transfers = []
        if not last:
            canal = {"controlled": bool(has.random() < 0.5), "reach": reach(0, 1.5)}
            transfers.append(water.Transfer("canal", later(k), series(0, 5), **canal, **intake))
        if k == 2:
            pump = {"pump": water.Pump(head=50.0), "fill_to": rng.uniform(30, 60), "controlled": bool(layout % 2)}
            transfers.append(water.Transfer("pump", "n0", series(0, 8), **pump, **intake))
        if last:
            transfers.append(water.Transfer("upstream", "n0", series(0, 3), reach=reach(1, 2.25)))
        parts = {"demands": demands, "transfers": transfers, "min_flow": series(0, 2)}
        parts |= {} if last else {"downstream": f"n{k + 1}", "reach": reach(0, 0, 0.3, 1)}
        if not is_lake[k]:
            nodes.append(water.Junction(f"n{k}", **parts))
            continue
        parts |= {"seepage": water.Table([0, 60], [0, 2])} if k else {"seepage": series(0, 1), "seepage_to": "n3"}
        parts |= {"min_outlet": water.Table([0, 45, 45, 70], [0, 0, 3, 20], steps=True), "surcharge": k == 2}
        nodes.append(
            water.Reservoir(f"n{k}", 60, initial_storage=rng.uniform(0, 60), dead_storage=5, max_release=25, **parts)
        )
    order = has.permutation(count)
    weather = np.repeat(rng.choice([0, 4, 50], (PERIODS // 5, count)), 5, axis=0)
    inflow = weather * rng.random((PERIODS, count)) - 2 * (rng.random((PERIODS, count)) < 0.2)
    return water.System([nodes[k] for k in order], make_calendar("day", "2001-01-01", PERIODS)), inflow


def plain_network(system, inflow, asked):
    """By node, a list of each period's amounts. `asked` maps a schedule's variable names to their values."""
    nodes = {node.name: node for node in system.reservoirs}
    storage = {name: node.initial_storage for name, node in nodes.items()}
    parcels, log = [], defaultdict(list)  # a parcel is (when it arrives, where, the reach, its volume)

    def send(t, to, reach, volume):
        whole, part = divmod(reach.delay if reach else 0, 1)
        parcels.extend([(t + whole, to, reach, volume * (1 - part)), (t + whole + 1, to, reach, volume * part)])

    for node in nodes.values():
        ways = [(node.downstream, node.reach), *((each.returns_to, each.reach) for each in node.demands)]
        for to, reach in [*ways, *((each.to, each.reach) for each in node.transfers)]:
            for t in range(-math.ceil(reach.delay), 0) if reach else ():
                send(t, to, reach, reach.initial)

    for t in range(PERIODS):
        start = dict(storage)

        def wish(node, claim, t=t, start=start):
            amount = min(asked.get(f"{node.name}.{claim.name}[{t + 1}]", np.inf), claim.volume[t])
            return (
                amount
                if getattr(claim, "fill_to", None) is None
                else min(amount, max(claim.fill_to - start[claim.to], 0))
            )

        # The pump goes first only where the river leads from n0 to n2 within the period.
        pump, lower = nodes["n2"].transfers[1], nodes["n2"]
        loops = any(link.first for link in system.links)
        pumped = min(wish(lower, pump), max(start["n2"] - pump.intake_storage, 0)) if loops else 0
        storage["n2"] -= pumped
        send(t, "n0", None, pumped)
        for k in system.order:
            node = system.reservoirs[k]
            due = [(reach, volume) for when, to, reach, volume in parcels if (when, to) == (t, node.name)]
            arrived = inflow[t, k] + sum(volume * (1 - (reach.loss[t] if reach else 0)) for reach, volume in due)
            held = max(storage[node.name] + arrived, 0)
            seepage = (
                0 if node.is_junction else node.seepage(start[node.name]) if callable(node.seepage) else node.seepage[t]
            )
            seepage = min(float(seepage), held)
            held -= seepage
            spillway = np.interp(start[node.name], [45, 70], [3, 20]) * (start[node.name] >= 45)
            gate = np.inf if node.is_junction else min(max(asked[f"{node.name}.release[{t + 1}]"], spillway), 25)
            release = min(node.min_flow[t], gate, max(held - node.dead_storage, 0))
            held -= release
            given, outflow = {}, 0
            for claim in node.claims:
                floor = max(node.dead_storage, claim.intake_storage or 0)
                from_release = getattr(claim, "intake", "") == "river"
                limit = gate - release if from_release else np.inf
                given[claim.name] = min(wish(node, claim), max(held - floor, 0), limit)
                if claim is pump and loops:
                    given["pump"] = pumped
                    continue
                held -= given[claim.name]
                release += given[claim.name] * from_release
                outflow -= given[claim.name] * from_release
                if isinstance(claim, water.Transfer):
                    send(t, claim.to, claim.reach, given[claim.name])
                elif claim.returns_to:
                    send(t, claim.returns_to, claim.reach, given[claim.name] * claim.returns[t])
                elif claim.returns is not None:
                    outflow += given[claim.name] * claim.returns[t]
            rest = min(gate - release, max(held - node.dead_storage, 0))
            held, release = held - rest, release + rest
            storage[node.name] = held if node.surcharge else min(held, node.capacity)
            outflow += release + held - storage[node.name]
            send(t, node.downstream, node.reach, outflow)
            send(t, node.seepage_to, None, seepage)
            log[node.name].append({"storage": storage[node.name], "outflow": outflow, "seepage": seepage, **given})
        log["in transit"].append(sum(volume for when, to, _, volume in parcels if when > t and to))
    return log
