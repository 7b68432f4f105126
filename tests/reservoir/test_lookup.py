import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology.calendar import make_calendar

CALENDAR = make_calendar("month", "2000-10", 120)
LAKE = water.Reservoir("lake", 60, dead_storage=10, max_release=30.0, demands=[water.Demand("town", 4.0, "reservoir")])
SYSTEM = water.System([LAKE], CALENDAR)
INFLOW = np.random.default_rng(0).lognormal(2.5, 0.6, 120)


def test_a_table_is_read_along_straight_lines_in_date_inflow_and_storage():
    random = np.random.default_rng(1)
    inflows, fullness = np.sort(random.uniform(5, 25, (1, 4, 3))), np.array([0, 0.3, 0.9])
    values = random.uniform(0, 0.6, (2, 4, 3, 3))
    policy = water.lookup(SYSTEM, water.LookupTable(inflows, fullness, values))
    flows = water.Model(SYSTEM, INFLOW, policy).simulate()["lake"]

    def on(season, table):
        return np.apply_along_axis(lambda line: np.interp(season, [0, 3, 6, 9], line, period=12), 0, table)

    def entry(block, season, last, storage):
        by_inflow = [np.interp(storage, 10 + 50 * fullness, line) for line in on(season, block)]
        return np.interp(last, on(season, inflows[0]), by_inflow)

    states = zip(CALENDAR.season, [0, *INFLOW[:-1]], np.asarray(flows.start_storage[0]), strict=True)
    expected = np.array([[entry(block, *state) for block in values] for state in states])
    np.testing.assert_allclose(flows.request[0], expected[:, 1] * CALENDAR.days, rtol=1e-4)
    has_water = np.asarray(flows.storage[0]) > 10.01
    np.testing.assert_allclose(np.asarray(flows.withdrawal[0])[has_water], 4 * expected[has_water, 0], rtol=1e-4)


@pytest.mark.parametrize("build", [water.radial_basis, water.neural_network])
def test_a_tabulated_policy_operates_much_as_the_original(build):
    policy = build(SYSTEM, INFLOW, units=2)
    x = np.random.default_rng(2).uniform(policy.lower, policy.upper) / 2
    original, follower = (
        water.Model(SYSTEM, INFLOW, rule).simulate(decisions)["lake"]
        for rule, decisions in ((policy, x), (water.lookup(SYSTEM, water.tabulated(SYSTEM, policy, x, INFLOW)), ()))
    )
    for name in ("request", "withdrawal"):
        exact, close = (np.asarray(getattr(flows, name))[0, 1:] for flows in (original, follower))
        assert np.abs(close - exact).mean() < 0.1 * exact.std()


def test_refusals():
    with pytest.raises(InputError, match="do not fit"):
        water.lookup(SYSTEM, water.LookupTable(np.ones((1, 12, 2)), [0, 1], np.ones((1, 12, 2, 2))))
    with pytest.raises(InputError, match="must rise"):
        water.lookup(SYSTEM, water.LookupTable(np.ones((1, 12, 2)), [1, 0], np.ones((2, 12, 2, 2))))
    with pytest.raises(InputError, match="this is 'standard'"):
        water.tabulated(SYSTEM, water.standard(), (), INFLOW)
