"""Features of a basin that are right alone, and must also be right together."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.exact.stochastic import stochastic_dp
from jaxres.hydrology import make_calendar
from jaxres.reservoir import Quantity
from jaxres.reservoir.outlets import summed

DAYS = make_calendar("day", "2001-01-01", 12)
NEED = np.array([0, 0, 0, 0, 5, 5, 5, 9, 2, 2, 2, 2.0])


def alone(lake, inflow, calendar=DAYS):
    return water.Model(water.System([lake], calendar), np.broadcast_to(inflow, len(calendar)), water.standard())


@pytest.mark.parametrize(("first", "second"), [(0.2, 0), (1, 0), (0.7, 1)])
def test_a_lake_meets_a_demand_across_a_travel_time(first, second):
    nodes = [
        water.Reservoir("lake", 100, downstream="gauge", reach=water.Reach(delay=first, loss=0.2)),
        water.Junction("gauge", downstream="weir", reach=water.Reach(delay=second)),
        water.Junction("weir", demands=[water.Demand("farms", NEED)]),
    ]
    system = water.System(nodes, DAYS)
    flows = water.Model(system, np.zeros((12, 3)), water.standard()).simulate()
    np.testing.assert_allclose(flows["weir"].deliveries[0][0], NEED, rtol=1e-5)
    assert (flows["lake"].release[0] <= water.schedule(system).upper * (1 + 1e-6)).all()
    if first == 1:
        np.testing.assert_allclose(flows["lake"].release[0, :-1], NEED[1:] / 0.8, rtol=1e-5)


def test_an_outlet_that_is_continued_below_its_crest_passes_nothing_there():
    spillway = water.Table([80, 90], [0, 20], extend=True)
    both = summed([spillway, water.Table([0, 100], [3, 3])])
    np.testing.assert_allclose(both(np.array([0, 40, 80, 85, 110.0])), [3, 3, 3, 13, 63], atol=1e-4)
    flows = alone(water.Reservoir("lake", 100, initial_storage=40, outlet=spillway, substeps=2), 1.0).simulate()["lake"]
    np.testing.assert_allclose(flows.storage[0], 41 + np.arange(12))


def test_a_hold_is_for_the_rules_and_not_for_nodes_without_one():
    nodes = [water.Reservoir(name, 100, demands=[water.Demand("town", NEED)]) for name in ("ruled", "free")]
    system = water.System(nodes, DAYS)
    policy = dataclasses.replace(water.seasonal(system, {"ruled": water.hedging(points=1)}), hold=6)
    flows = water.Model(system, np.zeros((12, 2)), policy).simulate([0.0, 1.0])
    np.testing.assert_allclose(flows["ruled"].release[0], np.repeat([0, 5], 6))
    np.testing.assert_allclose(flows["free"].release[0], NEED)


def test_rounding_is_not_counted_as_a_failure():
    need = np.random.default_rng(0).uniform(1, 3, 12)
    lake = water.Reservoir("lake", 1000, min_flow=0.7, demands=[water.Demand("town", need)])
    short = [Quantity("shortage"), Quantity("outflow", below=0.7), Quantity("outflow", above=0.7)]
    counts = alone(lake, 0.0).measure((), [*map(water.count, short), water.count(Quantity("outflow", below=0.701))])
    assert counts[0].tolist() == [0, 0, 0, 12]
    dry = dataclasses.replace(lake, initial_storage=(need + 0.7)[:9].sum() + 0.1)
    assert alone(dry, 0.0).measure((), [water.count("shortage")]).item() == 3


def test_two_thresholds_make_a_range():
    outside = Quantity("storage", below=4.5, above=9.5)
    model = alone(water.Reservoir("lake", 100, initial_storage=0), 1.0)
    assert model.measure((), [water.total(outside), water.count(outside)])[0].tolist() == [8 + 4.5, 4 + 3]
    with pytest.warns(UserWarning, match="Swap them"):
        Quantity("level", above=1, below=2)


def test_a_mean_over_a_span_weighs_each_period_by_its_length():
    calendar, inflow = make_calendar("month", "2001-01", 12), np.arange(12.0) ** 2
    model = alone(water.Reservoir("lake", 1), inflow, calendar)
    found = model.measure((), [water.peak(Quantity("discharge", per="year"))]).item()
    assert found == pytest.approx(inflow.sum() * 1e6 / (365 * 86_400), rel=1e-5)


def test_yearly_figures_of_spans_allow_for_where_the_horizon_starts_and_ends():
    lake = water.Reservoir("lake", 1)
    months = alone(lake, 1.0, make_calendar("month", "2001-01", 30))
    assert months.measure((), [water.annual(Quantity("spill", per="year"))]).item() == pytest.approx(12)
    thirds = alone(lake, np.repeat([2.0, 1.0, 3.0], [38, 36, 34]), make_calendar("ten-day", "2001-01-11", 108))
    assert thirds.measure((), [water.firm(Quantity("spill", per="month"))]).item() == 36


def test_a_demand_of_nothing_adds_nothing_to_a_gradient():
    system = water.System([water.Reservoir("lake", 100, demands=[water.Demand("town", NEED)])], DAYS)
    goal = water.Objective("short", water.total("relative_shortage"))
    model = water.Model(system, np.zeros(12), water.schedule(system), [goal])
    slopes = jax.grad(lambda x: model(x)[0][0])(NEED / 2)
    np.testing.assert_allclose(slopes, [-1 / need if need else 0 for need in NEED], rtol=1e-6)


def test_a_lake_is_not_emptied_into_a_reach_that_loses_everything():
    nodes = [
        water.Reservoir("lake", 100, downstream="weir", reach=water.Reach(loss=np.repeat([1.0, 0.0], 6))),
        water.Junction("weir", demands=[water.Demand("farms", 2.0)]),
    ]
    flows = water.Model(water.System(nodes, DAYS), np.zeros((12, 2)), water.standard()).simulate()
    np.testing.assert_allclose(flows["lake"].release[0], np.repeat([0, 2], 6))


def sized(**parts):
    lake = water.Reservoir("lake", 10, demands=[water.Demand("town", 1.0)], **parts)
    return water.System([lake], DAYS), np.ones(12)


def by_stochastic_dp(system, inflow):
    stochastic_dp(water.Model(system, inflow, water.standard(), [water.Objective("a", water.total("spill"))]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sized(surcharge=True, ceiling=5), "nothing spills at the `ceiling`"),
        (lambda: sized(surcharge=[True, False]), "True or False"),
        (lambda: sized(substeps=2, outlet=water.Table([0, 10], [-1, 1])), "negative flow"),
        (lambda: water.firm_water(*sized(surcharge=True), storage=20), "no other storage"),
        (lambda: water.firm_water(water.System([water.Junction("weir")], DAYS), np.ones(12)), "no storage to size"),
        (lambda: by_stochastic_dp(*sized(surcharge=True)), "no `surcharge`"),
        (lambda: by_stochastic_dp(water.System(sized()[0].reservoirs, make_calendar("hour", "2001", 12)), np.ones(12)),
         "one period for each season"),
        (lambda: water.Reach(delay=None), "must be a number"),
        (lambda: water.Pump(efficiency=None), "must be a number"),
        (lambda: water.Polynomial(5), "list of at least one"),
        (lambda: water.PowerLaw("2", 0.5), "must be a number"),
        (lambda: water.Objective("a", water.total("spill"), risk="10%"), "must be a number"),
        (lambda: water.System(sized()[0].reservoirs, DAYS, signals=NEED), "must be a `Mapping`"),
        (lambda: make_calendar("day", None, 3), "cannot start"),
    ],
)  # fmt: skip
def test_what_cannot_be_right_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_false_that_is_no_plain_bool_is_still_false():
    lake = water.Reservoir("lake", 1, transfers=[water.Transfer("canal", "town", 1.0, controlled=np.False_)])
    assert lake.withdrawals == ()


def test_text_for_a_flag_gives_a_warning():
    with pytest.warns(UserWarning, match="'no' counts as True"):
        water.Reservoir("lake", 10, release_surplus="no")
