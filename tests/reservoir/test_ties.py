"""Lakes that rest on a threshold for twenty years. Exact arithmetic puts every period on the same side of it."""

import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report.precision import widened

MONTHS = 240
CALENDAR = make_calendar("month", "2001-01-01", MONTHS)
DAYS = np.asarray(CALENDAR.days, float)
ENERGY = water.count("energy")


@pytest.fixture(params=[False, True], ids=["float32", "float64"])
def precision(request):
    with jax.enable_x64(request.param):
        yield


class Site:
    """Sizes that no float holds exactly. A wet month more than meets the demand, and a dry one does not."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.capacity, self.bed, self.rate = rng.uniform([20, 100, 0.01], [90, 900, 0.1]).tolist()
        self.dead, self.low, self.high = self.capacity * rng.uniform(0.05, 0.2), self.bed + 11.3, self.bed + 37.7
        self.wet, self.dry = self.capacity * rng.uniform([[0.3], [0.05]], [[3], [0.2]], (2, MONTHS))

    def lake(self, **more):
        storages, levels = (
            [0, self.dead, self.capacity / 2, self.capacity],
            [self.bed, self.low, self.bed + 25.1, self.high],
        )
        usual = {
            "initial_storage": self.capacity,
            "dead_storage": self.dead,
            "level": water.Table(storages, levels),
            "demands": [water.Demand("town", self.capacity / 4)],
            "plants": [water.Plant(tailwater=self.bed - 3.1)],
        }
        return water.Reservoir("lake", self.capacity, **usual | more)


SITES = [Site(seed) for seed in range(8)]


def measured(lake, inflow, metrics, rule=None, x=()):
    model = water.Model(water.System([lake], CALENDAR), inflow, rule or water.standard())
    return widened(model).measure(np.asarray(x, float), metrics)[0].tolist()


def beyond(name, threshold):
    return [water.count(water.Quantity(name, **{side: threshold})) for side in ("above", "below")]


def generating_above(floor=None, by="storage", **upper):
    return water.rule_curves([water.Zone(generate=False), water.Zone(floor=floor, **upper)], points=1, by=by)


def test_a_lake_that_stays_full_neither_spills_nor_leaves_its_top(precision):
    for site in SITES:
        metrics = [water.total("spill"), water.count("flood_space"), *beyond("carry_over", 0.0)]
        metrics += beyond("storage", site.capacity) + beyond("level", site.high)
        assert measured(site.lake(release_surplus=True), site.wet, metrics) == [0] * 8


def test_a_lake_at_dead_storage_stays_there_and_has_its_least_head(precision):
    for site in SITES:
        lake = site.lake(initial_storage=site.dead, plants=[water.Plant(tailwater=site.bed - 3.1, min_head=14.4)])
        metrics = [ENERGY, *beyond("storage", site.dead), *beyond("level", site.low)]
        assert measured(lake, site.dry, metrics) == [MONTHS, 0, 0, 0, 0]


def test_an_outlet_whose_sill_is_at_dead_storage_stays_open(precision):
    for site in SITES:
        outlet = water.Table([0, site.dead, site.dead, site.capacity], [0, 0, 9, 9], steps=True)
        supplied = measured(site.lake(initial_storage=site.dead, outlet=outlet), site.dry, [water.total("supply")])
        assert supplied == pytest.approx([site.dry.sum()], rel=1e-5)


def test_a_turbine_runs_on_a_minimum_flow_that_is_its_least(precision):
    for site in SITES:
        plant = water.Plant(fixed_head=10, turbines=[(site.rate, 3 * site.rate)])
        assert measured(site.lake(demands=[], min_flow=site.rate * DAYS, plants=[plant]), site.wet, [ENERGY]) == [
            MONTHS
        ]


def test_a_lake_that_is_drawn_down_to_a_curve_stays_in_the_zone_above_it(precision):
    for site in SITES:
        assert measured(site.lake(), site.wet, [ENERGY], generating_above(0.6 * site.capacity, draw_down=True)) == [
            MONTHS
        ]


@pytest.mark.parametrize("by", ["storage", "level"])
def test_a_curve_that_a_float32_search_puts_on_a_bound_is_on_it(precision, by):
    for site in SITES:
        bottom, top = np.float32((site.dead, site.capacity) if by == "storage" else (site.low, site.high))
        full, empty, rule = (
            site.lake(release_surplus=True),
            site.lake(initial_storage=site.dead),
            generating_above(by=by),
        )
        assert measured(full, site.wet, [ENERGY], rule, [top]) == [MONTHS]
        assert measured(empty, site.dry, [ENERGY], rule, [bottom]) == [MONTHS]


def limited_release(site, excess):
    """The violation of a limit on the discharge, which the outlets pass by this share."""
    lake = site.lake(max_release=(1 + excess) * site.rate * DAYS)
    limit = water.Constraint(water.peak("discharge"), at_most=site.rate / 0.0864)
    goals = [water.Objective("supply", water.total("supply"))], [limit]
    model = water.Model(water.System([lake], CALENDAR), 0.9 * site.rate * DAYS, water.hedging(), *goals)
    return model.problem.evaluate(np.asarray(model.problem.lower)[None]).violation.item()


def test_a_release_at_its_limit_breaks_no_constraint(precision):
    assert [limited_release(site, 0) for site in SITES] == [0] * len(SITES)


def test_a_real_difference_still_counts(precision):
    site, more = SITES[0], 1 + 1e-4
    plants = [
        water.Plant(tailwater=site.bed - 3.1, min_head=14.41),
        water.Plant(fixed_head=10, turbines=[(site.rate * more, 1)]),
    ]
    empty, full = site.lake(initial_storage=site.dead, plants=plants[:1]), site.lake(release_surplus=True)
    low = [
        water.count(water.Quantity(name, below=limit))
        for name, limit in (("storage", site.dead * more), ("level", site.low + 0.01))
    ]
    assert measured(empty, site.dry, [ENERGY, *low]) == [0, MONTHS, MONTHS]
    assert measured(site.lake(demands=[], min_flow=site.rate * DAYS, plants=plants[1:]), site.wet, [ENERGY]) == [0]
    assert measured(full, site.wet, [ENERGY], generating_above(site.capacity * more)) == [0]
    assert measured(site.lake(), np.full(MONTHS, site.capacity / 4 * more), [water.count("spill")]) == [MONTHS]
    assert limited_release(site, 1e-5) == pytest.approx(1e-5 * site.rate / 0.0864, rel=0.1)
