import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar


def lake(name="lake", **fields):
    level, plants = water.Table([0, 100], [50, 100]), [water.Plant(max_flow=1.0, tailwater=0.0)]
    return water.Reservoir(name, 100, level=level, plants=plants, demands=[water.Demand("town", 10)], **fields)


def system_of(*lakes, periods=24, step="month"):
    return water.System(lakes, make_calendar(step, "2001-01-01", periods, thirty_day_months=True))


def first_period(rule, x, storage):
    system = system_of(lake(initial_storage=storage), periods=1)
    flows = water.Model(system, [0.0], water.seasonal(system, rule)).simulate(x)["lake"]
    return float(flows.release[0, 0]), bool(flows.energy[0, 0] > 0)


ZONES = [water.Zone(0.7, generate=False), water.Zone(), water.Zone(release=0.5), water.Zone(draw_down=True, floor=80)]


@pytest.mark.parametrize(
    ("storage", "release", "generates"),
    [(29.99, 7, False), (30, 10, True), (59.99, 10, True), (60, 15, True), (80, 10, True), (99, 19, True)],
)
def test_a_storage_exactly_on_a_rule_curve_belongs_to_the_zone_above(storage, release, generates):
    # The curves are given out of order, which decoding must put right.
    assert first_period(water.rule_curves(ZONES, points=1), [60, 30], storage) == (pytest.approx(release), generates)


@pytest.mark.parametrize(("storage", "release"), [(20, 4 + 6 * 20 / 50), (50, 10), (75, 10 + 0.5 * (24 - 10))])
def test_hedging_follows_its_straight_lines(storage, release):
    assert first_period(water.hedging(points=1), [50, 0.4, 0.8], storage)[0] == pytest.approx(release)


def test_curves_by_level_are_compared_as_the_same_storage():
    rule = water.rule_curves([water.Zone(0.5), water.Zone()], points=1, by="level")
    assert [first_period(rule, [70], storage)[0] for storage in (39, 41)] == [5, 10]


def test_points_are_joined_by_lines_around_the_year():
    policy = water.seasonal(system_of(lake()), water.rule_curves(2, points=2))
    curve = policy.parameters(np.array([20.0, 80, 0]))[0].curves[0]
    np.testing.assert_allclose(curve, [20, 30, 40, 50, 60, 70, 80, 70, 60, 50, 40, 30], rtol=1e-6)


def test_every_trapezoid_candidate_is_reported_in_order():
    system = system_of(lake(), step="ten-day")
    policy = water.seasonal(system, water.rule_curves([water.Zone(0.7), water.Zone(), water.Zone()], shape="trapezoid"))
    problem = water.Model(system, np.full(24, 5.0), policy, [water.Objective("s", water.total("shortage"))]).problem
    xs = np.vstack(
        [np.random.default_rng(0).uniform(problem.lower, problem.upper, (200, 12)), problem.lower, problem.upper]
    )
    tidy = np.asarray(problem.reported(xs))
    lower, upper = tidy[:, :6], tidy[:, 6:]
    assert (upper[:, :2] >= lower[:, :2]).all() and (tidy[:, ::6] >= tidy[:, 1::6]).all()
    for seasons in (lower[:, 2:], upper[:, 2:]):
        assert (np.diff(seasons) >= 1).all() and (seasons == seasons.round()).all()
        assert seasons.min() >= 1 and seasons.max() <= 36
    np.testing.assert_array_equal(problem.evaluate(tidy).cost, problem.evaluate(xs).cost)


def test_firm_yield_scales_the_demand_and_sizes_the_lake():
    system = system_of(lake(dead_storage=5))
    model = water.Model(system, np.zeros(24), water.firm_yield(system, water=(0, 100), active_storage=(0, 100)))
    flows = model.simulate([24, 30])["lake"]
    np.testing.assert_allclose(flows.storage[0], np.maximum(35 - 2 * np.arange(1, 25), 5), rtol=1e-6)


@pytest.mark.parametrize("build", [water.radial_basis, water.neural_network])
def test_approximators_on_a_cascade_follow_their_equations(build):
    system = system_of(lake("upper", downstream="lower", initial_storage=75), lake("lower", initial_storage=50))
    inflow = np.tile([[20.0, 5.0], [10.0, 15.0]], (12, 1))
    policy = build(system, inflow, units=3)
    x = np.random.default_rng(0).uniform(policy.lower, policy.upper) * 0.5
    flows = water.Model(system, inflow, policy).simulate(x)
    upper, lower = (float(flows[name].start_storage[0, 1]) for name in ("upper", "lower"))
    inputs = np.array([np.sin(np.pi / 6), np.cos(np.pi / 6), upper / 50 - 1, 5 / 35, lower / 50 - 1, -5 / 15])[:, None]
    blocks, biases = x[:-2].reshape(-1, 3), x[-2:]
    if build is water.radial_basis:
        hidden = np.exp(-(((inputs - blocks[:6]) * blocks[6:12]) ** 2).sum(axis=0))
    else:
        hidden = np.tanh((inputs * blocks[:6]).sum(axis=0) + blocks[6])
    expected = 30 * (0.5 + 0.55 * np.tanh(blocks[-2:] @ hidden + biases))
    np.testing.assert_allclose([flows[name].request[0, 1] for name in ("upper", "lower")], expected, rtol=1e-5)


def test_no_policy_but_a_schedule_depends_on_later_inflows():
    system = system_of(lake())
    inflow = np.random.default_rng(0).uniform(0, 30, (2, 24, 1))
    inflow[1, :12] = inflow[0, :12]
    for policy in (water.seasonal(system, water.hedging()), water.radial_basis(system, inflow)):
        x = np.random.default_rng(1).uniform(policy.lower, policy.upper)
        request = jax.device_get(water.Model(system, inflow, policy).simulate(x)["lake"].request)
        np.testing.assert_array_equal(request[0, :13], request[1, :13])
