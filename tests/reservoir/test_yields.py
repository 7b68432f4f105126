import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog

from jaxres import InputError
from jaxres.hydrology.calendar import make_calendar
from jaxres.reservoir import Demand, Plant, Reservoir, System, Table, firm_energy, firm_water, required_storage

MONTHS = 120
CALENDAR = make_calendar("month", "1990-10", MONTHS)
INFLOW = np.random.default_rng(0).lognormal(2, 0.7, MONTHS) * (1.1 + np.sin(np.arange(MONTHS) * np.pi / 6))
STEADY = CALENDAR.days / CALENDAR.days.sum() * CALENDAR.years  # each month's share of a year's yield
BARE = System([Reservoir("lake", 50)], CALENDAR)


def sequent_peak(water):
    deficit = worst = 0.0
    for need, inflow in zip(water * STEADY, INFLOW, strict=True):
        deficit = max(0.0, deficit + need - inflow)
        worst = max(worst, deficit)
    return worst


def share_met(water, storage):
    held, met = storage, 0
    for need, inflow in zip(water * STEADY, INFLOW, strict=True):
        met += held + inflow >= need
        held = min(max(held + inflow - need, 0), storage)
    return met / MONTHS


def yield_by_lp(active, dead, pattern, losses, depth, area_slope, flood_space):
    """Variables: the yield, then each month's last storage. Spill is the slack of the balance."""
    kept = 1 - depth * area_slope
    balance = np.column_stack([pattern, np.eye(MONTHS) - kept * np.eye(MONTHS, k=-1)])
    gains = INFLOW - losses + np.eye(MONTHS)[0] * kept * (dead + active)
    bounds = [(0, None), *((dead, dead + active - space) for space in flood_space)]
    return -linprog(-np.eye(MONTHS + 1)[0], A_ub=balance, b_ub=gains, bounds=bounds).fun


def test_firm_water_agrees_with_an_lp_under_losses_a_pattern_and_flood_space():
    pattern, flood_space = np.tile(np.arange(1.0, 13), 10) / 78, np.tile([10.0] * 4 + [0] * 8, 10)
    lake = Reservoir(
        "lake", 60, dead_storage=5, ceiling=60 - flood_space, area=Table([0, 1000], [1, 51]), evaporation_depth=0.1,
        min_flow=0.3, demands=[Demand("town", 7 * pattern)],
    )  # fmt: skip
    storages = [20, 55, 200]
    expected = [yield_by_lp(active, 5, pattern, 0.3 + 0.1, 0.1, 0.05, flood_space) for active in storages]
    np.testing.assert_allclose(firm_water(System([lake], CALENDAR), INFLOW, storage=storages), expected, rtol=1e-4)


def test_storage_for_a_yield_is_the_sequent_peak():
    yields = [0.0, 40.0, 90.0, 150.0]
    np.testing.assert_allclose(required_storage(BARE, INFLOW, yields), list(map(sequent_peak, yields)), rtol=1e-4)


def test_a_yield_is_the_largest_that_has_its_reliability():
    storages, shares = np.array([[10.0], [80.0]]), [1, 0.95, 0.8]
    for (row, column), water in np.ndenumerate(firm_water(BARE, INFLOW, storage=storages, reliability=shares)):
        assert share_met(water * 0.999, storages[row, 0]) >= shares[column] > share_met(water * 1.001, storages[row, 0])


def test_firm_energy_at_a_fixed_head_is_the_energy_of_the_firm_water():
    lake = Reservoir(
        "lake", 50, plants=[Plant(efficiency=0.9, fixed_head=100)], demands=[Demand("unused", 5.0, "reservoir")]
    )
    energy = firm_energy(System([lake], CALENDAR), INFLOW)
    assert sequent_peak(energy / (9.81 * 0.9 * 100 / 3600)) == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize(
    ("turbines", "usable"),
    [([(0.99, 3)], 1), ([(0.2, 0.3), (0.69, 3)], 1), ([(0.2, 0.3), (0.8, 3)], 0.3), ([(1.1, 3)], 0)],
)
def test_firm_energy_keeps_to_the_least_flows_of_the_turbines(turbines, usable):
    water = firm_water(BARE, INFLOW)
    plant = Plant(efficiency=0.9, fixed_head=100, turbines=np.array(turbines) * water / 365.25)
    energy = firm_energy(System([Reservoir("lake", 50, plants=[plant])], CALENDAR), INFLOW)
    assert energy / (9.81 * 0.9 * 100 / 3600) == pytest.approx(usable * water, rel=1e-3)


def test_no_storage_is_enough_for_more_than_the_outlet_passes():
    system = System([Reservoir("lake", 50, max_release=5.0)], CALENDAR)
    assert np.isfinite(required_storage(system, INFLOW, [50, 70])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: firm_water(BARE, INFLOW, reliability=95), "at most 1"),
        (lambda: firm_water(BARE, INFLOW, storage=-1), "zero or more"),
        (lambda: firm_water(BARE, INFLOW[:-1]), "shape"),
        (lambda: firm_energy(BARE, INFLOW), "no plant"),
        (
            lambda: firm_water(dataclasses.replace(BARE, reservoirs=[Reservoir("a", 1), Reservoir("b", 1)]), 0),
            "one res",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
