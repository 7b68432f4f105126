import numpy as np
import pytest

from jaxres.report.comparison_measures import attainment, quartiles, rank_tests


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
