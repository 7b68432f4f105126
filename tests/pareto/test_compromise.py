import numpy as np
import pytest

from jaxres import InputError
from jaxres.pareto import l2_compromise, polygon_coordinates, polygon_vertices, tchebycheff_compromise

# The regrets are (0, 1), (0.4, 0.4), (0.1, 0.5) and (1, 0).
COST = np.array([[5, 100], [9, 40], [6, 50], [15, 0]])


def test_the_two_compromises_differ_as_their_norms_do():
    assert tchebycheff_compromise(COST) == 1
    best, family, scores = l2_compromise(COST, similar=0.05)
    assert (best, family.tolist()) == (2, [2, 1])
    np.testing.assert_allclose(scores, [0.5, 0.16, 0.13, 0.5])


def test_rows_that_are_not_allowed_are_never_chosen_but_still_set_the_regrets():
    allowed = np.array([True, True, False, False])
    best, family, scores = l2_compromise(COST, similar=np.inf, allowed=allowed)
    assert (best, family.tolist()) == (1, [1, 0]) and scores[1] == pytest.approx(0.16)
    assert tchebycheff_compromise(COST, allowed=~allowed) == 2
    with pytest.raises(InputError, match="`allowed` must be true or false for each of the 4 rows"):
        l2_compromise(COST, allowed=[0, 1])


def test_weights_pull_towards_their_objective_whatever_their_sum():
    assert tchebycheff_compromise(COST, [0, 1]) == l2_compromise(COST, [1, 99]).best == 3
    np.testing.assert_allclose(l2_compromise(COST, [30, 10]).scores, [0.25, 0.16, 0.07, 0.75])


def test_the_first_of_equals_wins_and_a_constant_objective_counts_for_nothing():
    cost = [[0, 1, 7], [1, 0, 7]]
    assert tchebycheff_compromise(cost) == l2_compromise(cost).best == 0
    assert l2_compromise(cost, similar=0).family.tolist() == [0, 1]
    assert l2_compromise([[3, 3]]).scores.tolist() == [0]


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_polygon_follows_equations_8_to_13(count):
    cost = np.random.default_rng(count).random((6, count))
    metric = ((cost - cost.min(axis=0)) / np.ptp(cost, axis=0)) ** 2
    theta, vertices, points = (np.pi - 2 * np.pi / count) / 2, [np.array([0.5, 1.0])], []
    for k in range(2, count + 1):
        angle = -np.pi / 2 + np.pi * k - (2 * k - 3) * theta
        vertices.append(vertices[-1] + np.cos(theta) * np.array([np.cos(angle), np.sin(angle)]))
    for k in range(1, count + 1):
        angle = np.pi / 2 + np.pi * k - (2 * k - 2) * theta
        points.append(vertices[k - 1] + metric[:, [k - 1]] * [np.cos(angle), np.sin(angle)])
    np.testing.assert_allclose(polygon_coordinates(cost), np.mean(points, axis=0), atol=1e-12)
    np.testing.assert_allclose(polygon_vertices(count), vertices, atol=1e-12)


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [np.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="`weights` must be 2 numbers"):
        l2_compromise(COST, weights)
