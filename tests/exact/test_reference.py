"""`dp`, the linear programme and the gap against published optima, and `auto` against those."""

import dataclasses
import json

import jax
import numpy as np
import pytest

import jaxres
from jaxres import Front, InputError, Problem, dp, load_study, optimize
from jaxres import reservoir as water
from jaxres.exact.linear import linear_front
from jaxres.exact.reference import gap, reference_front
from jaxres.problem import Labels

CALENDAR = load_study("four-reservoir").model.system.calendar


@pytest.fixture(scope="module")
def dez(data):
    read = jaxres.study.ReadOptions(column="inflow_mcm", unit="hm3")
    return load_study("dez", inflow=data / "dez" / "dez_monthly.csv", read=read, periods=60).problem


def front(objectives, maximize=(False, False), names=("a", "b")):
    objectives = np.asarray(objectives, float)
    return Front(objectives[:, :0], objectives, np.zeros(len(objectives)), Labels(names, ("", ""), maximize, (), ()))


@pytest.mark.slow
def test_dp_and_auto_reach_the_best_known_front_of_dez(dez, data):
    table = np.loadtxt(data.parent / "reference" / "dez_front_60.csv", delimiter=",", skiprows=1)
    best, reference = front(table, names=dez.labels.objectives), reference_front(dez)
    assert reference.method == "dynamic programming"
    assert "hm3" in reference.resolution
    assert reference.front.objectives[0, 0] == pytest.approx(0.7300, rel=1e-3)
    for found in (reference.front, optimize(dez).front()):
        figures = gap(found, best)
        assert figures["hypervolume_ratio"] >= 0.997
        assert max(figures["supply_deviation_gap_percent"], figures["power_deficit_gap_percent"]) < 0.2


def test_a_model_gives_its_linear_form(x64):
    form = load_study("four-reservoir").model.linear_form()
    assert form.decisions.size == form.balances.matrix.shape[0] == 4 * 12


def test_the_four_reservoir_problem():
    problem = load_study("four-reservoir").problem
    reference = reference_front(problem)
    assert reference.method == "linear programming"
    assert reference.front.objectives.item() == pytest.approx(401.3, abs=1e-4)
    for seed in range(10):
        found = optimize(problem, key=jax.random.key(seed)).front()
        assert found.feasible
        assert 400.9 <= found.objectives.item() <= 401.3001


def test_the_four_reservoir_benefits_are_the_published_ones(data):
    published = np.loadtxt(data / "four_reservoir" / "benefits.csv", delimiter=",", skiprows=1)[:, 1:]
    model = load_study("four-reservoir").model
    releases = np.random.default_rng(0).uniform(0, 0.4, (12, 4))
    assert model(releases.ravel())[0][0] == pytest.approx((published * releases).sum(), rel=1e-5)


def town_and_turbine(shortage="shortage", head=100.0):
    """24 hm3 to share between a town that would take it all and a turbine."""
    lake = water.Reservoir(
        "lake",
        30.0,
        initial_storage=12.0,
        max_release=5.0,
        level=water.Polynomial([50.0, 1.0]),
        demands=[water.Demand("town", 2.0, "reservoir")],
        plants=[water.Plant(efficiency=1.0, fixed_head=head, tailwater=0.0)],
    )
    system = water.System([lake], CALENDAR)
    goals = [water.Objective("a", water.total(shortage)), water.Objective("b", water.total("energy"), maximize=True)]
    return water.Model(system, np.ones(12), water.schedule(system), goals)


def test_the_linear_programme_and_dp_find_a_straight_front():
    problem = town_and_turbine().problem
    exact = reference_front(problem, points=11)
    assert exact.method == "linear programming"
    assert len(exact.front) == 11
    assert np.diff(exact.front.objectives[:, 0]).max() < 24 / 8
    for found in (exact.front, optimize(problem, dp(4, states=9)).front()):
        shortage, energy = found.objectives.T
        np.testing.assert_allclose(energy, shortage * 9.81 * 100 / 3600, atol=2e-3)
        assert (shortage.min(), shortage.max()) == pytest.approx((0, 24), abs=1e-2)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"shortage": water.Quantity("shortage", exponent=2)}, "a"),
        ({"shortage": water.Quantity("storage", below=3.0)}, "a"),
        ({"head": None}, "b"),
    ],
)
def test_the_linear_programme_names_what_is_not_linear(options, name):
    with pytest.raises(InputError, match=f"'{name}' is not linear"):
        linear_front(town_and_turbine(**options).problem, 5)


def test_an_optimum_that_the_simulator_cannot_follow_is_refused():
    model = town_and_turbine()
    most_spill = [water.Objective("spill", water.total("spill"), maximize=True)]
    with pytest.raises(InputError, match="spills from a lake that is not full"):
        linear_front(dataclasses.replace(model, objectives=most_spill).problem, 1)


def test_other_problems_are_refused_clearly():
    with pytest.raises(InputError, match="single reservoir"):
        dp().fitted(load_study("four-reservoir").problem)
    with pytest.raises(InputError, match="release schedule"):
        dp().fitted(load_study("demo").problem)
    for problem in (load_study("dez-cascade").problem, Problem(lambda x: x, [0.0], [1.0])):
        with pytest.raises(InputError, match="no exact reference"):
            reference_front(problem)


def test_the_gap_of_a_front_worked_on_paper():
    reference, found = (front(rows, (False, True)) for rows in ([[10, 0], [20, 40]], [[15, 20]]))
    assert json.loads(json.dumps(gap(found, reference))) == pytest.approx(
        {"hypervolume_ratio": 0.36 / 0.21, "a_gap": 5, "a_gap_percent": 50, "b_gap": 20, "b_gap_percent": 50}
    )
    with pytest.raises(InputError, match="objectives"):
        gap(front([[1, 1]], names=("a", "c")), reference)
