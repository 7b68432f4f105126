import moocore
import numpy as np
import pytest

from jaxres import InputError
from jaxres.pareto import coverage, diversity, generational_distance, hypervolume, igd_plus, spacing


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_hypervolume_and_igd_plus_agree_with_moocore(objectives):
    rng = np.random.default_rng(objectives)
    cost, truth = rng.random((1500, objectives)).round(2) + 0.1, rng.random((900, objectives))
    assert hypervolume(cost, 0.9) == pytest.approx(moocore.hypervolume(cost, ref=[0.9] * objectives))
    assert igd_plus(cost, truth) == pytest.approx(moocore.igd_plus(cost, truth))
    assert generational_distance(cost, truth) == pytest.approx(moocore.igd(truth, cost))


def test_hypervolume_of_boxes():
    assert hypervolume([[1], [2]], [5]) == 4
    assert hypervolume([[0, 1, 1], [1, 0, 0]], [2, 2, 2]) == 2 + 4 - 1
    assert hypervolume([[1, 1], [np.nan, 0], [-np.inf, 0], [0, 9]], [3, 4]) == 6
    assert hypervolume(np.empty((0, 2)), [1, 1]) == 0


def test_hypervolume_as_a_share_stays_within_the_box():
    assert hypervolume([[9, 7]], [18, 35], ideal=[0, 0]) == pytest.approx(0.5 * 0.8)
    assert hypervolume([[-5, -5]], [18, 35], ideal=[0, 0]) == 1


def test_the_two_generational_distances():
    cost, truth = [[3, 0], [10, 14]], [[0, 0], [10, 10]]
    assert generational_distance(cost, truth) == 3.5
    assert generational_distance(cost, truth, definition="root-sum") == 2.5


def test_spacing_uses_city_block_distances():
    assert spacing([[0, 4], [1, 3], [4, 0]]) == pytest.approx(np.std([2, 2, 6], ddof=1))
    assert spacing([[0, 2], [1, 1], [2, 0]]) == spacing([[1, 1]]) == 0


def test_coverage_counts_equal_points_and_is_not_symmetric():
    first, second = [[1, 1], [0, 5]], [[1, 1], [2, 2], [3, 0]]
    assert (coverage(first, second), coverage(second, first)) == (2 / 3, 1 / 2)


def test_diversity_follows_its_equation():
    cost = np.array([[12, 4], [3, 16], [6, 12]])  # gaps of 5 and 10, with 5 missing at each end
    assert diversity(cost, [[15, 0], [0, 20]]) == pytest.approx((10 + 5) / (10 + 15))
    assert diversity(cost) == pytest.approx(5 / 15)
    assert diversity([[0, 2], [1, 1], [2, 0]]) == 0
    assert diversity([[1, 1]]) == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: spacing([1, 2]), "a row a solution"),
        (lambda: spacing(np.empty((0, 2))), "no solution"),
        (lambda: igd_plus([[np.nan, 1]], [[0, 0]]), "NaN"),
        (lambda: coverage([[1, 1]], [[1, 1, 1]]), "has 3"),
        (lambda: diversity([[1, 1, 1]]), "two objectives"),
        (lambda: hypervolume([[1, 1]], [2, 2, 2]), "each of 2"),
        (lambda: hypervolume([[1, 1]], [2, 2], ideal=[0, 3]), "less than"),
        (lambda: generational_distance([[1]], [[1]], definition="root"), "root-sum"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()
