"""Like nodes are routed in a loop. Every result must be that of routing them one by one."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report.operation import operate
from jaxres.reservoir import alike

PERIODS = 14


def basin(downstream, sequences=1):
    """A weir feeds the third lake, and the last lake feeds an unlike one. The nodes are listed in a mixed order."""
    rng = np.random.default_rng(0)
    lakes = [
        water.Reservoir(
            f"lake {k}",
            capacity := rng.uniform(40, 80),
            initial_storage=capacity * rng.uniform(0.3, 1),
            dead_storage=rng.uniform(2, 8),
            max_release=rng.uniform(10, 30),
            level=water.Table([0, capacity / 3, capacity], np.cumsum(rng.uniform(10, 30, 3))),
            demands=[water.Demand(f"town {k}", rng.uniform(2, 9, (sequences, PERIODS)).squeeze(), "reservoir")],
            plants=[water.Plant(tailwater=rng.uniform(1, 5), max_flow=1.0)],
            downstream="end" if below is None else f"lake {below}",
        )
        for k, below in enumerate(downstream)
    ]
    nodes = [*lakes[::-1], water.Reservoir("end", 30, max_release=20)]
    nodes.insert(2, water.Junction("weir", downstream="lake 2", reach=water.Reach(delay=1)))
    system = water.System(nodes, make_calendar("month", "2001-01", PERIODS))
    return system, rng.gamma(2, 4, (sequences, PERIODS, len(nodes)))


CHAIN, TREE = (1, 2, 3, 4, 5, None), (2, 2, 5, 5, 5, 6, None)
POLICIES = {
    "rule curves": lambda system, inflow: water.limited(
        system, water.seasonal(system, water.rule_curves(points=3)), min_supply=0.2, max_release_rise=0.1
    ),
    "one rule": lambda system, inflow: water.seasonal(system, {"end": water.hedging(points=2)}),
    "rbf": lambda system, inflow: water.radial_basis(system, inflow, units=2),
    "schedule": lambda system, inflow: water.schedule(system),
}


def model_of(policy, downstream, sequences=1):
    system, inflow = basin(downstream, sequences)
    goals = [water.total("shortage"), water.firm("energy"), water.mean(water.Quantity("supply", demand="town 3"))]
    objectives = [water.Objective(str(k), goal) for k, goal in enumerate(goals)]
    model = water.Model(system, inflow, POLICIES[policy](system, inflow), objectives)
    return model, np.random.default_rng(1).uniform(model.policy.lower, model.policy.upper, (3, model.policy.lower.size))


@pytest.mark.parametrize("downstream", [CHAIN, TREE])
def test_a_loop_over_like_nodes_equals_a_plain_loop(downstream, x64):
    model, xs = model_of("schedule", downstream)
    assert max(map(len, alike.groups_of(model.system))) >= alike.FEWEST
    system, asked, flows = model.system, dict(zip(model.policy.variables, xs[0], strict=True)), model.simulate(xs[0])
    flows = jax.device_get(flows)
    inflow = dict(zip(system.names, model.inflow[0].T.copy(), strict=True))
    inflow["lake 2"][1:] += inflow["weir"][:-1]
    for name in [*(f"lake {k}" for k in range(len(downstream))), "end"]:
        lake = system.reservoirs[system.names.index(name)]
        storage = lake.initial_storage
        for t in range(PERIODS):
            storage += inflow[name][t]
            for town in lake.demands:
                storage -= min(asked[f"{name}.{town.name}[{t + 1}]"], storage - lake.dead_storage)
            outflow = max(min(asked[f"{name}.release[{t + 1}]"], storage - lake.dead_storage), storage - lake.capacity)
            storage -= outflow
            inflow.get(lake.downstream, np.zeros(PERIODS))[t] += outflow
            assert (flows[name].storage[0, t], flows[name].outflow[0, t]) == pytest.approx((storage, outflow))
        assert flows[name].reservoir.name == name


@pytest.mark.parametrize(
    ("policy", "downstream", "sequences", "work"),
    [
        ("rule curves", TREE, 2, lambda model, xs: (model.batch(xs), model.canonical(xs[0]))),
        pytest.param(*("one rule", CHAIN, 1, lambda model, xs: model.batch(xs)), marks=pytest.mark.slow),
        ("rbf", CHAIN, 1, lambda model, xs: model.batch(xs)),
        pytest.param(
            *("schedule", CHAIN, 1, lambda model, xs: jax.grad(lambda xs: model.relaxed(xs)[0].sum())(xs)),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_each_kind_of_policy_decides_as_it_does_node_by_node(policy, downstream, sequences, work, monkeypatch, x64):
    together = jax.jit(work).trace(*(given := model_of(policy, downstream, sequences)))
    monkeypatch.setattr(alike, "FEWEST", 100)
    apart = jax.jit(lambda *given: work(*given)).trace(*(again := model_of(policy, downstream, sequences)))
    assert str(together.jaxpr).count(" = ") < 0.8 * str(apart.jaxpr).count(" = ")
    found = together.lower().compile()(*given), apart.lower().compile()(*again)
    jax.tree.map(lambda *both: np.testing.assert_allclose(*both, rtol=1e-9, atol=1e-9), *found)


def test_the_report_gets_each_lakes_own_series_and_curves(x64):
    model, xs = model_of("rule curves", CHAIN)
    operated, flows = operate(model, xs, (0,)), model.simulate(xs[1])
    k = model.system.names.index("lake 3")
    np.testing.assert_allclose(operated.series[k]["storage"][1], flows["lake 3"].storage)
    given = dict(zip(model.policy.variables, model.canonical(xs[1]), strict=True))
    assert operated.curves[k]["curve 1"][1, 0] == pytest.approx(given["lake 3.curve1[Jan]"])
    assert model.policy.parameters(xs[1])[k].curves[0][0] == pytest.approx(given["lake 3.curve1[Jan]"])


def test_a_users_rule_still_sees_each_nodes_own_place_and_name():
    system, inflow = basin(CHAIN)
    seen = []
    policy = water.Policy(lambda x, now: seen.append((now.index, now.reservoir.name)) or 1.0)
    jax.eval_shape(water.Model(system, inflow, policy).simulate)
    assert sorted(seen) == [(k, name) for k, name in enumerate(system.names) if name != "weir"]


def test_a_node_of_another_form_ends_a_group():
    system, _ = basin((*range(1, 11), None))
    nodes = [dataclasses.replace(n, min_flow=1.0) if n.name == "lake 5" else n for n in system.reservoirs]
    system = water.System(nodes, system.calendar)
    named = [[system.names[k][5:] for k in group] for group in alike.groups_of(system)]
    assert named == [["0", "1", "2", "3", "4"], ["6", "7", "8", "9", "10"]]
