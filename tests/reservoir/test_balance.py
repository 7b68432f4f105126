import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from tests.reservoir.plain_model import PERIODS, plain_simulation, random_system


def scheduled(layout, seed):
    system, inflow = random_system(layout, seed)
    policy = water.schedule(system)
    # Beyond the bounds on both sides, since the simulator must hold whatever a policy asks.
    x = np.random.default_rng(seed).uniform(-0.2, 1.3, policy.upper.shape) * policy.upper
    objectives = [water.Objective(name, water.total(name)) for name in ("storage", "outflow")]
    return water.Model(system, inflow, policy, objectives), x


@pytest.mark.parametrize("layout", range(8))
def test_random_systems_match_a_plain_loop_and_conserve_water(x64, layout):
    emptied = spilled = False
    for seed in range(4):
        model, x = scheduled(layout, seed)
        simulated = jax.tree.map(lambda series: np.asarray(series)[0], model.simulate(x))
        expected = plain_simulation(model.system, model.inflow[0], x.reshape(PERIODS, -1))
        for lake in model.system.reservoirs:
            flows = simulated[lake.name]
            for name in expected[lake.name][0]:
                wanted = np.array([period[name] for period in expected[lake.name]])
                found = np.reshape(flows.deliveries, (-1, PERIODS)).T if name == "deliveries" else getattr(flows, name)
                np.testing.assert_allclose(found, wanted, rtol=1e-10, atol=1e-10, err_msg=f"{lake.name} {name}")

            out = flows.evaporation + flows.release + flows.withdrawal + flows.spill
            np.testing.assert_allclose(flows.start_storage + flows.inflow - out, flows.storage, atol=1e-10)
            np.testing.assert_array_equal(flows.start_storage, np.r_[lake.initial_storage, flows.storage[:-1]])
            assert min(flows.storage.min(), flows.release.min(), flows.spill.min(), flows.energy.min()) >= 0
            assert (flows.storage <= np.minimum(flows.ceiling, lake.capacity)).all()
            assert (flows.storage[flows.release + flows.withdrawal > 0] >= lake.dead_storage - 1e-10).all()
            assert (flows.spill[flows.storage < flows.ceiling] == 0).all()
            emptied |= (flows.storage == 0).any()
            spilled |= (flows.spill > 0).any()
    assert emptied and spilled


@pytest.mark.parametrize("layout", [2, 7])
def test_float32_batches_match_the_plain_loop_and_keep_their_bounds(layout):
    model, x = scheduled(layout, 0)
    xs = x * np.random.default_rng(1).uniform(0, 1, (37, len(x)))
    logs = [plain_simulation(model.system, model.inflow[0], each.reshape(PERIODS, -1)) for each in xs]
    totals = [[sum(p[name] for log in each.values() for p in log) for name in ("storage", "outflow")] for each in logs]
    cost = model.problem.evaluate(xs).cost
    assert cost.dtype == np.float32
    np.testing.assert_allclose(cost, totals, rtol=2e-5)
    for flows in model.simulate(x).values():
        assert (flows.storage >= 0).all() and (flows.storage <= flows.ceiling).all()


def one_period(inflow, **fields):
    system = water.System([water.Reservoir("lake", 100, **fields)], make_calendar("month", "2001-01-01", 1))
    return jax.tree.map(
        lambda value: float(value[0, 0]), water.Model(system, [inflow], water.standard()).simulate()["lake"]
    )


def test_dead_storage_limits_release_but_not_evaporation():
    flows = one_period(0, initial_storage=21, dead_storage=20, evaporation_volume=5, demands=[water.Demand("town", 9)])
    assert (flows.release, flows.evaporation, flows.storage) == (0, 5, 16)


def test_scarce_water_goes_to_the_minimum_flow_and_then_by_priority():
    demands = [water.Demand("town", 4, "reservoir"), water.Demand("farms", 6), water.Demand("golf", 3, "reservoir")]
    flows = one_period(0, initial_storage=10, min_flow=2, demands=demands)
    assert (flows.deliveries, flows.release, flows.outflow) == ((4, 4, 0), 6, 2)


def test_standard_policy_meets_an_energy_demand_although_its_release_lowers_the_head():
    level, plant = water.Table([0, 100], [50, 100]), water.Plant(tailwater=10)
    flows = one_period(5, initial_storage=80, level=level, plants=[plant], energy_demand=4.0)
    assert flows.energy == pytest.approx(4.0, rel=5e-5)
