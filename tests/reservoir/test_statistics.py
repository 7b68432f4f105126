"""Thresholds, groups, prices, aggregation and percentiles, against NumPy on the simulated series."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.reservoir import Quantity
from jaxres.reservoir.order_statistics import kth_smallest

MONTHS = 40
RNG = np.random.default_rng(0)
NEEDS = {name: RNG.uniform(1, 6, MONTHS) for name in ("north", "south", "town")}
LIMIT = RNG.uniform(2, 25, (2, MONTHS))


@pytest.fixture(scope="module")
def model():
    lake = water.Reservoir("lake", 30, demands=[water.Demand(name, need) for name, need in NEEDS.items()])
    system = water.System([lake], make_calendar("month", "2001-10-01", MONTHS), signals={"limit": LIMIT})
    return water.Model(system, np.random.default_rng(1).gamma(1, 10, (2, MONTHS, 1)), water.standard())


def test_statistics_equal_those_of_the_series(model, x64):
    flows = jax.tree.map(np.asarray, model.simulate()["lake"])
    short = {name: NEEDS[name] - given for name, given in zip(NEEDS, flows.deliveries, strict=True)}
    group, wanted = short["south"] + short["town"], NEEDS["south"] + NEEDS["town"] + np.zeros((2, 1))
    discharge = (flows.release + flows.spill) * 1e6 / 86400 / model.system.calendar.days
    weights, two = np.arange(1.0, 13), ["south", "town"]

    def years(values):
        return values[:, :36].reshape(2, 3, 12)

    cases = [
        (water.count(Quantity("storage", below="limit")), (flows.storage < LIMIT).sum(axis=1)),
        (water.share(Quantity("storage", above=LIMIT[0])), (flows.storage > LIMIT[0]).mean(axis=1)),
        (water.percentile(Quantity("shortage", demand=two), 90), np.sort(group)[:, 35]),
        (water.percentile("storage", 51), np.percentile(flows.storage, 51, axis=1, method="inverted_cdf")),
        (water.total(Quantity("shortage", demand=two, together=True, above=2.0)), np.maximum(group - 2, 0).sum(axis=1)),
        (water.total(Quantity("release", price="limit")), (flows.release * LIMIT).sum(axis=1)),
        (
            water.total(Quantity("release", weights={"lake": weights})),
            flows.release @ np.resize(np.roll(weights, 3), MONTHS),
        ),
        (
            water.lowest(Quantity("release", price="limit", per="year")),
            years(flows.release * LIMIT).sum(axis=2).min(axis=1),
        ),
        (
            water.mean(Quantity("relative_shortage", demand=two, together=True, per="year", exponent=2)),
            ((years(group).sum(axis=2) / years(wanted).sum(axis=2)) ** 2).mean(axis=1),
        ),
        (water.mean(Quantity("discharge", per="year", aggregate="peak")), years(discharge).max(axis=2).mean(axis=1)),
        (water.percentile(Quantity("inflow", per="year"), 50), np.median(years(flows.inflow).sum(axis=2), axis=1)),
        (water.count(Quantity("storage", per="year", below=15.0)), (years(flows.storage)[..., -1] < 15).sum(axis=1)),
        (
            water.total(Quantity("release", per="year", below="limit")),
            np.maximum(years(LIMIT - flows.release).sum(axis=2), 0).sum(axis=1),
        ),
    ]
    metrics, expected = zip(*cases, strict=True)
    assert all(np.any(each) for each in expected)
    np.testing.assert_allclose(model.measure((), metrics), np.column_stack(expected), rtol=1e-10)

    # A batch of candidates takes another route through the simulator.
    goals = [water.Objective(str(k), metric) for k, metric in enumerate(metrics)]
    batch = dataclasses.replace(model, objectives=goals).problem.evaluate(np.zeros((3, 0)))
    np.testing.assert_allclose(batch.cost[1], np.mean(expected, axis=1), rtol=1e-10)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_kth_smallest_is_that_of_a_sort(dtype, x64):
    values = np.concatenate([RNG.normal(size=20) * 10.0 ** RNG.integers(-20, 20, 20), [0, -0.0, 1, 1, np.inf]]).astype(
        dtype
    )
    found = jax.jit(jax.vmap(kth_smallest, (None, 0)))(values, np.arange(1, 26))
    np.testing.assert_array_equal(found, np.sort(values))
    assert np.isnan(kth_smallest(np.append(values, np.nan).astype(dtype), 3))


def test_weights_of_a_length_that_fits_nothing_are_refused(model):
    def weighted(length):
        goal = water.Objective("a", water.total(Quantity("release", weights={"lake": np.ones(length)})))
        return dataclasses.replace(model, objectives=[goal])

    with pytest.raises(InputError, match=r"Objective 'a'.* 24 values.* 40 periods.* 12 seasons"):
        weighted(24)
    with pytest.warns(water.InputWarning, match="50 values"):
        weighted(50)


def test_months_cannot_be_aggregated_to_days(model):
    with pytest.raises(InputError, match="longer than a day"):
        model.measure((), [water.mean(Quantity("release", per="day"))])
