"""The swarms' operators against their equations, and the swarms against known answers."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxres import InputError, Problem, em_mopso, epsilon_constraint, optimize, pso, tv_mopso, weighting
from jaxres.cases.functions import FUNCTIONS
from jaxres.operators import swarm
from jaxres.optimizers import Clock
from jaxres.optimizers.em_mopso import archive_limit, elitist_mutation
from jaxres.optimizers.scalarised import subproblems
from jaxres.pareto import Population, generational_distance
from tests.operators.test_variation import drawn
from tests.optimizers.tank import tank

BOX = Problem(lambda x: x, [0.0, 0.0], [10.0, 10.0])
MIDDLE = np.full((20_000, 2), 5, np.float32)


class Halves:
    """Stands in for `Draws`, so that an equation can be worked by hand."""

    def uniform(self, shape):
        return np.full(shape, 0.5)


def at(generation, generations):
    return Clock(np.int32(generation - 1), np.int32(generations))


def rows(x, cost=None, violation=0.0):
    x = np.array(x, np.float32)
    return Population(x, x if cost is None else np.array(cost, np.float32), np.zeros(len(x), np.float32) + violation)


def test_flight_follows_the_velocity_equation_and_rebounds():
    state = swarm.Swarm(np.array([[2.0, 9.0]]), np.array([[1.0, 20.0]]), rows([[4, 9]]), None)
    leader, flight = np.array([[3.0, 9.0]]), tv_mopso().settings.flight
    moved = jax.jit(lambda: swarm.fly(Halves(), state, leader, flight, BOX, at(1, 4), constriction=0.8))()
    # A quarter of the way through, w = 0.625, c1 = 2 and c2 = 1.
    speed = 0.8 * (0.625 * 1 + 2 * 0.5 * 2 + 1 * 0.5 * 1)
    np.testing.assert_allclose(moved.x, [[2 + speed, 10]])
    np.testing.assert_allclose(moved.velocity, [[speed, -5]])


@pytest.mark.parametrize("by_coordinate", [False, True])
def test_a_particle_flies_straight_at_its_leader_unless_it_draws_by_coordinate(by_coordinate):
    state, fly = swarm.Swarm(MIDDLE, 0 * MIDDLE, rows(MIDDLE), None), partial(swarm.fly, by_coordinate=by_coordinate)
    x = drawn(fly, state, MIDDLE + 1, swarm.Flight(0.4, 2.0, 2.0), BOX, at(1, 2)).x
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0 if by_coordinate else 1, abs=0.03)


def test_personal_bests_follow_constrained_dominance():
    old = rows([[2, 2]] * 5, violation=np.array([0, 0, 0, 0, 2]))
    new = rows([[1, 1], [3, 3], [1, 3], [0, 0], [9, 9]], violation=np.array([0, 0, 0, 1, 1]))
    assert jax.jit(swarm.remember)(old, new, False).x[:, 0].tolist() == [1, 2, 2, 2, 9]
    assert jax.jit(swarm.remember)(old, new, True).x[:, 0].tolist() == [1, 2, 1, 2, 9]
    back = jax.jit(swarm.fly_back)(swarm.Swarm(new.x, np.ones((5, 2)), old, None), new)
    assert (back.x[:, 0].tolist(), back.velocity[:, 0].tolist()) == ([1, 3, 1, 2, 9], [1, 1, 1, 0, 1])


def test_coellos_mutation_has_one_number_for_its_chance_and_its_reach():
    change = drawn(swarm.shrinking_mutation, MIDDLE, BOX, 0.3) - MIDDLE
    assert np.count_nonzero(change, axis=1).max() == 1
    assert change.any(axis=1).mean() == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(change[change != 0], "uniform", (-3, 6)).pvalue > 1e-3


def test_the_non_uniform_mutation_goes_a_share_of_the_way_to_either_bound():
    change = (drawn(swarm.non_uniform_mutation, MIDDLE, BOX, 1.0, 0.25) - MIDDLE).sum(axis=1)
    assert (change > 0).mean() == pytest.approx(0.5, abs=0.015)
    assert stats.kstest((1 - np.abs(change) / 5) ** 4, "uniform").pvalue > 1e-3


def test_the_archive_grows_from_a_tenth_to_its_size_at_nine_tenths_of_the_run():
    limits = archive_limit(200, at(np.array([1, 49, 50, 449, 450, 500]), 500))
    assert limits.tolist() == [20, 20, 40, 180, 200, 200]


def test_elitist_mutation_replaces_the_worst_by_mutants_of_the_least_crowded_tenth():
    size, settings = 8000, em_mopso(8000, mutants=4000, mutation_scale=(0.03, 0.01)).settings
    infeasible = np.arange(size) < 10
    scored = rows(np.zeros((size, 2)), np.arange(size)[:, None] * [1, 1], infeasible)
    state = swarm.Swarm(scored.x, None, None, rows([[3, 3], [7, 7]] + [[5, 5]] * 18))
    x = drawn(partial(elitist_mutation, settings), state, scored, BOX, at(1, 2))
    assert np.array_equal(x.any(axis=1), infeasible | (np.arange(size) >= 4010))
    change = (x - np.where(x < 5, 3, 7))[x > 0]
    assert (change != 0).mean() == pytest.approx(0.2, abs=0.015)
    assert stats.kstest(change[change != 0], "norm", (0, 0.02 * 10)).pvalue > 1e-3


def test_tv_mopso_reaches_its_published_distance_on_kita():
    kita = FUNCTIONS["kita"]
    fronts = [optimize(kita.problem(), tv_mopso(), jax.random.key(seed), 100).front() for seed in range(30)]
    truth = kita.true_front(10_000)
    assert (
        np.median([generational_distance(front.objectives, truth, definition="root-sum") for front in fronts]) < 0.0062
    )


def test_pso_finds_the_least_weighted_sum_in_any_unit():
    def parabolas(x, unit):
        return jnp.stack([x[0] ** 2, unit * (x[0] - 2) ** 2])

    def best(unit, **options):
        problem = Problem(parabolas, [-2.0], [4.0], data=np.float32(unit))
        return optimize(problem, pso(50, weights=[1, 3], **options), generations=50).front().x.item()

    assert best(1, normalise=False) == pytest.approx(1.5, abs=0.01)
    assert best(1 / 3, normalise=False) == pytest.approx(1, abs=0.01)
    assert best(1000) == pytest.approx(best(1), abs=0.01)


def test_only_epsilon_constraint_finds_a_concave_front():
    problem = FUNCTIONS["zdt2"].problem(variables=2)
    constrained, weighted = (
        optimize(problem, method(points=6), generations=100).front() for method in (epsilon_constraint, weighting)
    )
    np.testing.assert_allclose(constrained.objectives[:, 1], np.linspace(1, 0, 6), atol=0.01)
    np.testing.assert_allclose(weighted.objectives[:, 0], weighted.objectives[:, 0].round(), atol=0.01)


def test_the_grid_of_limits_follows_each_objective_alone():
    weights, limits = subproblems(6, 3, 1)
    assert weights.argmax(axis=1).tolist() == [0, 1, 2, 1, 1, 1]
    assert limits[3:].tolist() == [[0.5, np.inf, 0.5], [0.5, np.inf, 1], [1, np.inf, 0.5]]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pso(weights=[1, 2, 3]), "3 entries for 2 objectives"),
        (lambda: pso(weights=[1, -1]), "none negative"),
        (lambda: epsilon_constraint(primary=2), "from 0 to 1"),
        (lambda: em_mopso(10, mutants=11), "from 0 to 10"),
        (lambda: tv_mopso(inertia="high"), "`inertia`"),
    ],
)
def test_bad_settings_are_explained(make, words):
    with pytest.raises(InputError, match=words):
        optimize(tank(), make())
