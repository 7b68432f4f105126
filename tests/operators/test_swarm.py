"""The swarm's operators and macro-evolution, against their equations."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxres import operators
from jaxres.operators import Swarm
from jaxres.operators.macroevolution import survival_coefficients
from tests.operators.helpers import SIZE, drawn, scored, shares

ONES = np.ones((SIZE, 3), np.float32)


def test_a_move_follows_the_velocity_equation_and_rebounds():
    # Each coordinate shows one term: the pull of the personal best, that of the leader, and inertia at a bound.
    swarm = Swarm(ONES * [2, 2, 9], ONES * [1, 0, 20], scored(ONES * [4, 2, 9]), None)
    pulls = {"inertia": 0.5, "cognitive": 2.0, "social": 1.5, "constriction": 0.8}
    moved = drawn(operators.move_swarm, swarm, [2, 3, 9], 0, 10, **pulls)
    assert stats.kstest(moved.velocity[:, 0], "uniform", (0.8 * 0.5, 0.8 * 2 * 2)).pvalue > 1e-3
    assert stats.kstest(moved.velocity[:, 1], "uniform", (0, 0.8 * 1.5)).pvalue > 1e-3
    np.testing.assert_allclose(moved.x[:, :2], 2 + moved.velocity[:, :2], rtol=1e-6)
    assert (moved.x[:, 2] == 10).all() and (moved.velocity[:, 2] == -5).all()


@pytest.mark.parametrize("by_coordinate", [False, True])
def test_a_particle_moves_straight_at_its_leader_unless_it_draws_by_coordinate(by_coordinate):
    swarm = Swarm(ONES, 0 * ONES, scored(ONES), None)
    x = drawn(operators.move_swarm, swarm, ONES + 1, 0, 10, by_coordinate=by_coordinate).x
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0 if by_coordinate else 1, abs=0.03)


def test_personal_bests_follow_constrained_dominance():
    old = scored([[2, 2]] * 5, violation=np.array([0, 0, 0, 0, 2]))
    new = scored([[1, 1], [3, 3], [1, 3], [0, 0], [9, 9]], violation=np.array([0, 0, 0, 1, 1]))
    swarm, update = Swarm(new.x, np.ones((5, 2)), old, None), jax.jit(operators.update_personal_best)
    assert update(swarm, new, prefer_new=False).personal_best.x[:, 0].tolist() == [1, 2, 2, 2, 9]
    assert update(swarm, new, prefer_new=True).personal_best.x[:, 0].tolist() == [1, 2, 1, 2, 9]
    back = jax.jit(operators.fly_back)(swarm, new)
    assert (back.x[:, 0].tolist(), back.velocity[:, 0].tolist()) == ([1, 3, 1, 2, 9], [1, 1, 1, 0, 1])


@pytest.mark.parametrize(("weights", "expected"), [(None, [0, 0.5, 0, 0.5]), ([9, 1, 9, 3], [0, 0.25, 0, 0.75])])
def test_leaders_are_members_of_the_archive(weights, expected):
    archive = scored(np.arange(4)[:, None], violation=np.array([np.inf, 0, np.inf, 0]))
    np.testing.assert_allclose(shares(drawn(operators.choose_leaders, archive, SIZE, weights), 4), expected, rtol=0.05)


def test_survival_sums_differences_in_fitness_over_distance_and_ignores_twins():
    x, fitness = np.array([[0.0, 0], [3, 4], [3, 4], [6, 8]]), np.array([10.0, 0, 5, 20])
    expected = [2 + 1 - 1, -2 - 4, -1 - 3, 1 + 4 + 3]
    np.testing.assert_allclose(jax.jit(survival_coefficients)(x, fitness), expected, rtol=1e-5)


def test_species_with_low_cost_survive_and_infeasible_ones_die():
    x, cost = [[0], [1], [2], [3]], [[0, 3], [1, 2], [2, 1], [3, 0]]

    def survivors(objective, violation):
        return np.flatnonzero(
            jax.jit(operators.surviving_species)(scored(x, cost, violation), 0, 3, objective)
        ).tolist()

    assert survivors(0, 0) == [0, 1] and survivors(1, 0) == [2, 3]
    assert survivors(0, np.array([1, 2, 0, 0])) == [2]


def test_colonists_land_near_a_survivor_or_anywhere():
    extinct, survivors = np.zeros((SIZE, 2)), np.full((SIZE, 2), [4, 8])
    x = drawn(operators.colonise, extinct, survivors, -20, 20, radius=0.5, temperature=0.3)
    near = np.isclose(x[:, 1], 2 * x[:, 0], rtol=1e-6)
    assert near.mean() == pytest.approx(0.7, abs=0.01)
    assert stats.kstest(x[near, 0], "uniform", (2, 4)).pvalue > 1e-3
    assert stats.kstest(x[~near, 0], "uniform", (-20, 40)).pvalue > 1e-3
