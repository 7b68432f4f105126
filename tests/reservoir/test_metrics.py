import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

# With no storage, the supply is the inflow up to the demand of 10: three spells of failure over six periods.
INFLOW = np.array([10, 8, 5, 10, 10, 9, 10, 30, 10, 10, 10, 10, 10, 10, 2, 4, 6, 10, 10, 10, 10, 10, 10, 10, 10.0])
SHORTAGE = np.maximum(10 - INFLOW, 0)


def run_of_river(inflow=INFLOW, **goals):
    lake = water.Reservoir("weir", 0, demands=[water.Demand("town", 10)])
    return water.Model(
        water.System([lake], make_calendar("month", "2001-10-01", 25)), inflow, water.standard(), **goals
    )


def test_metrics_match_values_worked_by_hand():
    expected = [
        (water.total("shortage"), 26),
        (water.mean("shortage"), 26 / 25),
        (water.annual("supply"), (250 - 26) / (25 / 12)),
        (water.peak("discharge"), 30e6 / (31 * 86400)),
        (water.lowest("supply"), 2),
        (water.final("inflow"), 10),
        (water.firm("supply"), 120 - 18),
        (water.reliability(), 19 / 25),
        (water.volumetric_reliability(), 1 - 26 / 250),
        (water.resilience(), 3 / 6),
        (water.vulnerability(), (5 + 1 + 8) / 3),
        (water.success(), 0),
        (water.total(water.Quantity("shortage", scale=10, exponent=2)), ((SHORTAGE / 10) ** 2).sum()),
        (water.total(water.Quantity("inflow", above=12)), 18),
        (water.total(water.Quantity("inflow", below=5)), 4),
        (water.total(water.Quantity("shortage", weights={"weir": np.arange(25.0)})), SHORTAGE @ np.arange(25)),
        (water.total(lambda period: period.of("weir").spill * period.time.days), 20 * 31),
    ]
    metrics, values = zip(*expected, strict=True)
    np.testing.assert_allclose(run_of_river().measure((), metrics)[0], values, rtol=1e-6)


def test_a_system_that_never_fails_is_fully_resilient_and_not_vulnerable():
    metrics = [water.reliability(), water.resilience(), water.vulnerability(), water.success(refill=True)]
    assert run_of_river(np.full(25, 10.0)).measure((), metrics).tolist() == [[1, 1, 0, 1]]


def test_sequences_combine_by_mean_worst_case_quantile_and_cvar():
    inflow = np.linspace(0, 9, 10)[:, None, None] * np.ones((10, 25, 1))
    supply = water.mean("supply")
    objectives = [
        water.Objective(over, supply, maximize=True, over=over, risk=0.25)
        for over in ("mean", "worst", "quantile", "cvar")
    ]
    objectives.append(water.Objective("high", supply, over="cvar", risk=0.2))
    model = run_of_river(
        inflow, objectives=objectives, constraints=[water.Constraint(supply, at_least=2, at_most=8, scale=2)]
    )
    expected = [4.5, 0, 2.25, (0 + 1 + 0.5 * 2) / 2.5, 8.5]
    for values, constraints in (model(np.zeros(0)), (each[1] for each in model.batch(np.zeros((3, 0))))):
        np.testing.assert_allclose(values, expected, atol=1e-5)
        np.testing.assert_allclose(constraints, [1, 0.5])


@pytest.mark.parametrize(
    ("quantity", "message"),
    [("energy", "needs a plant"), (water.Quantity("supply", demand="twon"), "Did you mean 'town'")],
)
def test_a_quantity_that_the_system_lacks_is_named(quantity, message):
    with pytest.raises(InputError, match=message):
        run_of_river().measure((), [water.total(quantity)])
