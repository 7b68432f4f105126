import numpy as np
import pytest

from jaxres import Front, Labels, Snapshot
from jaxres.pareto import hypervolume
from jaxres.report.comparison_measures import attainment, quartiles, rank_tests
from jaxres.report.convergence import convergence, share_of_box


@pytest.mark.parametrize("runs", [1, 3, 5])
def test_attainment_agrees_with_counting(runs):
    random = np.random.default_rng(runs)
    fronts = [random.integers(0, 12, (size, 2)).astype(float) for size in (6, 1, 9, 4, 7)]
    corners = attainment(fronts, runs)
    for point in np.ndindex(13, 13):
        attained = sum((front <= point).all(axis=1).any() for front in fronts)
        assert (attained >= runs) == (corners <= point).all(axis=1).any()


def test_a_seed_with_no_feasible_solution_attains_nothing():
    fronts = [np.array([[1.0, 2.0]]), np.empty((0, 2))]
    assert attainment(fronts, 1).tolist() == [[1, 2]]
    assert len(attainment(fronts, 2)) == 0


def test_rank_tests_give_the_exact_p_and_holms_correction():
    low = np.arange(5.0)
    tests = {test[:2]: test for test in rank_tests({"low": low, "high": low + 10, "same": low})}
    apart = 2 / 252  # two of the 10-choose-5 orders are as extreme
    assert tests["high", "low"][2:] == pytest.approx((1, apart, 3 * apart))
    assert tests["high", "same"].adjusted == pytest.approx(3 * apart)
    assert tests["low", "same"][2:] == pytest.approx((0.5, 1, 1))
    assert rank_tests({"a": np.zeros(4), "b": np.zeros(4)})[0].adjusted == 1


def test_quartiles_with_infinite_values():
    assert quartiles(np.array([1.0, 2.0, 3.0, 4.0, np.inf])) == [2, 3, 4]
    assert quartiles(np.array([1.0, 2.0, np.inf])) == [1.5, 2, np.inf]
    assert quartiles(np.array([np.inf])) == [np.inf] * 3


def test_seeds_of_different_lengths_keep_their_latest_front():
    def history(*pairs):
        return [Snapshot(0, evaluations, np.array([[best]])) for evaluations, best in pairs]

    front = Front(np.zeros((1, 1)), np.ones((1, 1)), np.zeros(1), Labels(("f",), ("",), (False,), ("x",), ("",)))
    found = convergence(front, [history((15, 7.0), (25, 4.0)), history((10, 9.0), (20, 5.0), (30, 2.0), (40, 1.0))])
    assert found.evaluations.tolist() == [10, 20, 30, 40]
    np.testing.assert_array_equal(found.values, [[np.nan, 7, 4, 4], [9, 5, 2, 1]])


def test_the_estimates_of_hypervolume_in_six_objectives_are_close_to_the_exact_one():
    scaled = np.random.default_rng(0).dirichlet(np.ones(6), 300) * 2
    exact = hypervolume(scaled, 1.1, ideal=0.0)
    assert share_of_box(scaled, 2**14) == pytest.approx(exact, rel=0.005)
    assert share_of_box(scaled) == pytest.approx(exact, rel=0.02) != share_of_box(scaled, 1)
