"""Random systems, and an independent statement of the simulator as a plain Python loop."""

import numpy as np

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

PERIODS = 48


def random_system(layout, seed):
    """`layout` fixes which parts exist, so that systems of one layout share a compilation. `seed` fixes the numbers."""
    has, rng = np.random.default_rng(layout), np.random.default_rng([layout, seed])
    calendar = make_calendar(["month", "ten-day", "week", "day"][layout % 4], "1999-11-01", PERIODS)
    count = 1 + layout % 3
    reservoirs = []
    for k in range(count):
        capacity = rng.uniform(20, 200)
        dead = capacity * rng.uniform(0, 0.3)

        def maybe(value):
            return value if has.random() < 0.7 else None

        def series(low, high, capacity=capacity):
            return capacity * rng.uniform(low, high, PERIODS)

        def curve(top, kind, capacity=capacity):
            if kind == 0:
                return water.Polynomial([0.1 * top, top / capacity, -0.3 * top / capacity**2])
            if kind == 1:
                return water.PowerLaw(top / capacity**0.6, 0.6, 0.1 * top)
            rows = 5 if kind == 2 else 60
            x = (np.linspace(0, 1, rows) + np.r_[0, rng.uniform(-0.3, 0.3, rows - 2), 0] / rows) * capacity * 0.986
            return water.Table(x + 0.007 * capacity, np.sort(rng.uniform(0, top, rows)))

        daily = capacity / calendar.days.mean()
        first = water.Plant(
            efficiency=0.85,
            tailwater=water.Table([0, daily], [5, 15]) if has.random() < 0.5 else 10.0,
            capacity=maybe(daily * rng.uniform(0.3, 2)),
            max_flow=maybe(daily * 0.3),
            plant_factor=0.8,
            min_head=maybe(15.0),
            head_at=has.choice(["mean", "start"]).item(),
        )
        plants = [first, water.Plant(fixed_head=20.0, max_flow=daily * 0.2)][: has.integers(0, 3)]
        intakes = has.choice(["river", "reservoir", "instream"], has.integers(0, 4)).tolist()
        reservoirs.append(
            water.Reservoir(
                f"r{k}",
                capacity,
                initial_storage=capacity * rng.choice([0, 1, rng.random()]),
                dead_storage=dead,
                ceiling=maybe(series(0.5, 1.2)),
                level=curve(80, (layout + k) % 4),
                area=curve(capacity / 5, (layout + k + 1) % 4),
                evaporation_depth=maybe(rng.uniform(-0.3, 0.9, PERIODS)),
                evaporation_volume=maybe(series(-0.02, 0.05)),
                max_release=maybe(series(0.1, 0.6)),
                outlet=water.Table([0, capacity], [0.05 * daily, 0.7 * daily]),
                min_flow=maybe(series(0, 0.1)),
                demands=[water.Demand(f"d{j}", series(0, 0.25), intake) for j, intake in enumerate(intakes)],
                plants=plants,
                release_surplus=bool(has.random() < 0.5),
                downstream="r0" if k else None,  # listed before its tributaries, so the order must be worked out
            )
        )
    # Droughts that empty the lakes, floods of several capacities, and local losses.
    weather = np.repeat(rng.choice([0, 0.2, 3.0], (PERIODS // 8, count), p=[0.4, 0.4, 0.2]), 8, axis=0)
    inflow = (weather * rng.random((PERIODS, count)) - 0.1 * (rng.random((PERIODS, count)) < 0.3)) * [
        each.capacity for each in reservoirs
    ]
    return water.System(reservoirs, calendar), inflow


def value_of(curve, x):
    if isinstance(curve, water.Table):
        return np.interp(x, curve.x, curve.y)
    if isinstance(curve, water.Polynomial):
        return np.polyval(curve.coefficients[::-1], x)
    return curve.factor * x**curve.exponent + curve.offset


def plain_simulation(system, inflow, schedule):
    """By reservoir, a list of each period's flows. `schedule` has each reservoir's withdrawals, then its release."""
    storage = {each.name: each.initial_storage for each in system.reservoirs}
    log = {name: [] for name in storage}
    for t, days in enumerate(system.calendar.days):
        asked, amounts = {}, list(schedule[t])
        for each in system.reservoirs:
            asked[each.name] = [amounts.pop(0) for _ in range(len(each.withdrawals) + 1)]
        arriving = dict(zip(storage, inflow[t], strict=True))
        for each in sorted(system.reservoirs, key=lambda each: each.downstream is None):
            flows = plain_period(each, t, days, storage[each.name], arriving[each.name], asked[each.name])
            storage[each.name] = flows["storage"]
            log[each.name].append(flows)
            if each.downstream:
                arriving[each.downstream] += flows["outflow"]
    return log


def plain_period(lake, t, days, start, inflow, asked):
    def now(series, absent=0.0):
        return absent if series is None else series[t]

    inflow = max(inflow, -start)
    evaporation = min(
        now(lake.evaporation_volume) + now(lake.evaporation_depth) * value_of(lake.area, start), start + inflow
    )
    water_now = start + inflow - evaporation
    top = min(lake.capacity, now(lake.ceiling, np.inf))
    *withdrawals, gate = asked
    wanted = {d.name: min(max(amount, 0), d.volume[t]) for d, amount in zip(lake.withdrawals, withdrawals, strict=True)}
    gate = max(gate, now(lake.min_flow))
    if lake.release_surplus:
        gate = max(gate, water_now - top - sum(wanted.values()))
    gate = min(gate, now(lake.max_release, np.inf), value_of(lake.outlet, start) * days)

    usable = max(water_now - lake.dead_storage, 0)
    release = min(now(lake.min_flow), gate, usable)
    usable -= release
    deliveries, withdrawal, diverted = [], 0.0, 0.0
    for demand in lake.demands:
        if demand.intake == "reservoir":
            given = min(wanted[demand.name], usable)
            withdrawal += given
        else:
            given = min(demand.volume[t], gate - release, usable)
            release += given
            diverted += given * (demand.intake == "river")
        usable -= given
        deliveries.append(given)
    release += min(gate - release, usable)
    left = max(water_now - release - withdrawal, 0)
    end, spill = min(left, top), max(left - top, 0)

    energy, flow = 0.0, release
    for plant in lake.plants:
        flow = min(flow, np.inf if plant.max_flow is None else plant.max_flow * days)
        levels = [value_of(lake.level, start), value_of(lake.level, end)]
        tailwater = (
            value_of(plant.tailwater, (release + spill) / days) if callable(plant.tailwater) else plant.tailwater
        )
        head = plant.fixed_head or max((levels[0] if plant.head_at == "start" else np.mean(levels)) - tailwater, 0)
        megawatts = (
            9.81 * plant.efficiency * flow * 1e6 / (days * 86400) * head / 1000 * (head >= (plant.min_head or 0))
        )
        energy += min(megawatts, (plant.capacity or np.inf) * plant.plant_factor) * 24 * days / 1000
    return {
        "storage": end,
        "level": value_of(lake.level, end),
        "inflow": inflow,
        "evaporation": evaporation,
        "release": release,
        "withdrawal": withdrawal,
        "spill": spill,
        "outflow": release + spill - diverted,
        "energy": energy,
        "deliveries": deliveries,
    }
