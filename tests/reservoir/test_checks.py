"""Constructors refuse what a study file refuses, or warn where programs have always been allowed it."""

import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

YEAR = make_calendar("month", "2001-01-01", 12)
SYSTEM = water.System([water.Reservoir("lake", 10, demands=[water.Demand("town", 1)])], YEAR)
SHORTAGE = water.total("shortage")


def model(policy=None, *goals):
    return water.Model(SYSTEM, np.ones(12), policy or water.standard(), goals)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: water.Plant(tailwater=1, head_at="begin"), "`head_at` cannot be 'begin'"),
        (lambda: water.Plant(tailwater=1, efficiency=90), "Write 0.9 for 90%"),
        (lambda: water.Plant(tailwater=1, capacity=-5), "`capacity` cannot be negative"),
        (lambda: water.Plant(tailwater="118 m"), "plain numbers"),
        (lambda: water.Plant(tailwater=1, turbines=[(5, 2)]), "Turbine 1"),
        (lambda: water.rule_curves(shape="trapezium"), "Did you mean 'trapezoid'"),
        (lambda: water.rule_curves(by="levels"), "Did you mean 'level'"),
        (lambda: water.rule_curves(2.5), "whole number"),
        (lambda: water.hedging(points=2.5), "whole number"),
        (lambda: water.Zone(supply=80), "`supply` cannot be above 1"),
        (lambda: model(water.rule_curves([water.Zone(), water.Zone(floor=[1, 2, 3])])), "3 values, and a year 12"),
        (lambda: water.Reservoir("a", 10, level=[[0, 1], [10, 2]]), "must be a curve"),
        (lambda: water.Reservoir("a", 10, demands=[5.0]), "must list `Demand`"),
        (lambda: water.Demand("a", 1, "lake"), "`intake` cannot be 'lake'"),
        (lambda: water.Objective("a", water.Quantity("shortage")), "not yet a metric"),
        (lambda: water.Objective("a", water.reliability), "Call it"),
        (lambda: water.Constraint("storage", at_least=1), "not yet a metric"),
        (lambda: water.Constraint(SHORTAGE, at_least=2, at_most=1), "Swap them"),
        (lambda: water.total(SHORTAGE), "needs a quantity"),
        (lambda: water.Quantity("shortage", scale=0), "`scale` must be above zero"),
        (lambda: water.Policy(water.hedging(), [0], [1]), "`rule` must be a function"),
        (lambda: water.Policy(max, [0], [1], varies="month"), "`varies` cannot be"),
        (lambda: model(water.hedging), "Call it"),
        (lambda: model(None, SHORTAGE), "must list `Objective`"),
        (lambda: water.seasonal(SYSTEM, water.standard()), "must be a `SeasonalRule`"),
        (lambda: water.System(SYSTEM.reservoirs, 12), "must be a `Calendar`"),
        (lambda: make_calendar("monthly", "2001", 12), "Did you mean 'month'"),
        (lambda: water.radial_basis(SYSTEM, np.ones(12), outputs=[water.Output("town")]), "named 'town'"),
    ],
)
def test_a_slip_is_refused_with_its_cure(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: water.Plant(), "head is unknown"),
        (lambda: water.Reservoir("a", 1000, level=water.Table([0, 1], [5, 9])), "covers 0 to 1 hm3"),
        (lambda: water.Reservoir("a", 2, area=water.Table([0, 1, 2], [1, 3, 2])), "must rise"),
        (
            lambda: model(None, water.Objective("a", SHORTAGE, over="quantile")),
            "combines inflow sequences.*'percentile'",
        ),
        (lambda: model(None, *[water.Objective("a", SHORTAGE)] * 2), "Two objectives"),
        (lambda: water.Objective("seed", SHORTAGE), "another column"),
    ],
)
def test_a_trap_is_warned_of(build, message):
    with pytest.warns(water.InputWarning, match=message):
        build()


def test_a_seasonal_rule_serves_as_a_policy():
    assert model(water.hedging(points=1)).policy.variables == ("trigger[Jan]", "least_supply[Jan]")
