import dataclasses

import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.exact.stochastic import action_grid
from jaxres.hydrology.calendar import make_calendar
from jaxres.hydrology.markov import fit_chain

DEMAND = 10 + 4 * np.cos(np.arange(12) * np.pi / 6)
OBJECTIVES = [
    water.Objective("shortage", water.total(water.Quantity("shortage", exponent=2))),
    water.Objective("storage", water.total("storage"), maximize=True),
]


def record(years, rho=0.7):
    scores = np.random.default_rng(1).normal(size=12 * years)
    for month in range(1, len(scores)):
        scores[month] = rho * scores[month - 1] + np.sqrt(1 - rho**2) * scores[month]
    return np.exp(0.5 * scores) * np.tile(9 + 5 * np.sin(np.arange(12) * np.pi / 6), years)


def model(years=20):
    # From October, so that a period's place in the record is not its season.
    lake = water.Reservoir(
        "lake", 50, dead_storage=10, demands=[water.Demand("town", np.tile(np.roll(DEMAND, 3), years))]
    )
    system = water.System([lake], make_calendar("month", "2000-10", 12 * years, thirty_day_months=True))
    return water.Model(system, record(years), water.standard(), OBJECTIVES)


def value_iteration(chain, weights, storages, releases, years):
    """Each state's expected cost of each release, as `(months, last inflows, storages, releases)`."""
    grid, classes = np.linspace(10, 50, storages), chain.inflows.shape[1]
    value, costs = np.zeros((classes, storages)), np.zeros((12, classes, storages, releases))
    for month in [*range(11, -1, -1)] * years:
        costs[month] = 0
        for new, inflow in enumerate(chain.inflows[month]):
            for k, asked in enumerate(np.linspace(0, DEMAND[month], releases)):
                release = np.minimum(asked, grid + inflow - 10)
                left = np.minimum(grid + inflow - release, 50)
                cost = (
                    weights[0] * (DEMAND[month] - release) ** 2 - weights[1] * left + np.interp(left, grid, value[new])
                )
                costs[month, :, :, k] += chain.transitions[month, :, new, None] * cost
        value = costs[month].min(axis=-1)
    return costs


def test_it_chooses_what_value_iteration_in_numpy_does(x64):
    case, weights = model(), [[1.0, 0.0], [1.0, 0.3]]
    chain = fit_chain(case.inflow[..., 0], case.system.calendar, 3)
    tables = water.stochastic_dp(case, weights, storages=9, classes=3, releases=7, years=5)
    for table, weighting in zip(tables, weights, strict=True):
        costs = value_iteration(chain, weighting, 9, 7, 5)
        chosen = np.rint(table.values[0] * 30 / DEMAND[:, None, None] * 6).astype(int)
        np.testing.assert_allclose(np.take_along_axis(costs, chosen[..., None], -1)[..., 0], costs.min(-1), atol=1e-9)
        assert chosen.min() < chosen.max()
        np.testing.assert_array_equal(table.inflows[0, 1], chain.inflows[0])


def test_its_policies_trade_off_and_hedge_better_than_the_standard_policy():
    case = model()
    tables = water.stochastic_dp(case, 3, storages=21, classes=5, releases=21, years=8)
    scores = np.array([dataclasses.replace(case, policy=water.lookup(case.system, table))(())[0] for table in tables])
    assert (np.diff(scores, axis=0) < 0).all()
    assert scores[-1, 0] < 0.8 * case(())[0][0]


def test_the_chain_keeps_means_and_persistence():
    flows = record(4000)
    chain = fit_chain(flows[None], make_calendar("month", "2000-01", len(flows)), 15)
    np.testing.assert_allclose(chain.inflows.mean(axis=1), flows.reshape(-1, 12).mean(axis=0))
    np.testing.assert_allclose(chain.transitions.sum(axis=2), 1)
    np.testing.assert_allclose(chain.transitions.sum(axis=1), 1, atol=0.01)
    before, after = ((classes - classes.mean()) / classes.std() for classes in chain.inflows[3:5])
    lognormal_correlation = np.expm1(0.7 * 0.5**2) / np.expm1(0.5**2)
    # Classes leave out the variation within them, which costs a few hundredths.
    assert before @ chain.transitions[4] @ after / 15 == pytest.approx(lognormal_correlation, abs=0.04)


def test_withdrawals_are_offered_in_their_order():
    demands = [water.Demand("town", 2.0, "reservoir"), water.Demand("farms", 6.0, "reservoir")]
    system = water.System([water.Reservoir("lake", 50, demands=demands)], make_calendar("month", "2000-01", 12))
    expected = [[0, 0, 0], [1, 0, 0], [1, 1 / 3, 0], [1, 2 / 3, 0], [1, 1, 0]]
    np.testing.assert_allclose(action_grid(system, np.arange(12), 5)[0], expected)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"objectives": [water.Objective("flood", water.peak("spill"))]}, {}, "'flood' is not"),
        ({}, {"storages": 1}, "`storages`"),
        ({}, {"weights": [[1, 2, 3]]}, "rows of 2"),
        ({}, {"storages": 10**6}, "too large"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(InputError, match=message):
        water.stochastic_dp(dataclasses.replace(model(), **changes), **options)
    with pytest.raises(InputError, match="three years"):
        water.stochastic_dp(model(2))
