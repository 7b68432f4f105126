"""Each method's selection, seen in one generation with its variation turned off."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import Problem
from jaxres.operators import descent
from jaxres.operators.anchors import normalisation_of
from jaxres.optimizers import Clock
from jaxres.testing.tank import tank
from tests.operators.helpers import scored, shares

SIZE, KEY = 2000, jax.random.key(0)
PULLED = {"inertia": 0.0, "cognitive": 0.0, "social": 1.0}
COPIED = {"crossover_rate": 0.0, "mutation_rate": 0.0}


def at(generation):
    return Clock(np.int32(generation), np.int32(100))


def told(optimizer, population, **fields):
    """The state after `population` is told to a new one that has these fields."""
    size, objectives = population.x.shape[1], population.cost.shape[1]
    problem = Problem(lambda x: x[:objectives], np.zeros(size), 1.0, objectives=list("abc"[:objectives]))
    optimizer = optimizer.fitted(problem)

    def generation(population):
        state = optimizer.init(optimizer.settings, KEY, problem)
        state = state._replace(**fields) if fields else state
        return optimizer.tell(optimizer.settings, KEY, state, population, problem, at(98))

    return jax.device_get(jax.jit(generation, compiler_options={"xla_backend_optimization_level": 0})(population))


@pytest.mark.parametrize("tournament", ["dominance", "rank"])
def test_nsga2_keeps_the_better_half_and_breeds_from_the_better_of_two(tournament):
    x = np.random.default_rng(0).permutation(2 * SIZE)[:, None] / (2 * SIZE)
    state = told(jaxres.nsga2(SIZE, tournament=tournament, **COPIED), scored(x[:SIZE]), best=scored(x[SIZE:]))
    assert state.best.x.max() < 0.5
    assert state.x.mean() == pytest.approx(0.5 / 3, abs=0.01)  # the mean of the lesser of two uniform draws


def test_nsga2_prefers_the_end_of_a_later_front_to_a_crowded_row_that_does_not_dominate_it():
    # A crowded first front, and two rows behind its ends, which dominate them. No other row does.
    along = np.linspace(0, 1, 18)
    cost = [*np.column_stack([along, 1 - along]), [0.01, 1.5], [1.5, 0.01]]
    x = (np.arange(20) >= 18)[:, None] * np.ones(2)
    optimizer, problem = jaxres.nsga2(20, **COPIED), Problem(jnp.square, [0, 0], 1)
    state = optimizer.init(optimizer.settings, KEY, problem)

    def children(key):
        return optimizer.tell(optimizer.settings, key, state, scored(x, cost), problem, at(0)).x

    # Each of the two beats 16 rows in either order, itself, and two equals when it is drawn first. By rank: 4 in 400.
    assert jax.jit(jax.vmap(children))(jax.random.split(KEY, 400)).mean() == pytest.approx(2 * 35 / 400, abs=0.015)


@pytest.mark.parametrize(
    ("optimizer", "exponent"),
    [
        (jaxres.mopso(SIZE, archive=4, mutation_rate=0.0, **PULLED), 1),
        (jaxres.tv_mopso(SIZE, archive=4, mutation_rate=0.0, **PULLED), 0.5),
        (jaxres.em_mopso(SIZE, archive=4, mutants=0, **PULLED), 0),
        (jaxres.mmga(SIZE, archive=4, **COPIED), 1),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_dominated_rows_follow_the_sparse_parts_of_the_archive(optimizer, exponent):
    # Each member lies along its own axis, so a row that leaves the origin shows which one it follows.
    along, origin = np.array([0, 0.15, 0.3, 1]), np.zeros((SIZE, 4), np.float32)
    archive = scored(np.eye(4), np.column_stack([along, 1 - along]))
    state = told(optimizer, scored(origin, np.full((SIZE, 2), 9)), x=origin, best=archive)
    density = np.array([sum(1 / (own - other) ** 2 for other in along if other != own) for own in along])
    weights = density**-exponent
    np.testing.assert_allclose(shares(state.x.argmax(axis=1), 4), weights / weights.sum(), atol=0.03)


def test_mmga_keeps_the_better_species_and_replaces_the_worse():
    x = np.linspace(0.01, 1, 40)[:, None]
    state = told(jaxres.mmga(40, temperature=1.0, **COPIED), scored(x))
    # A survivor becomes a copy of the archive's one solution, and an extinct species a random point.
    assert (state.x[:, 0] == np.float32(0.01)).tolist() == [True] * 20 + [False] * 20


@pytest.mark.parametrize(
    ("optimizer", "expected"),
    [
        (jaxres.pso(6, weights=[1, 3], normalise=False), [3]),
        (jaxres.weighting(1, points=6), [0, 0, 1, 3, 3, 4]),
        (jaxres.epsilon_constraint(1, points=6), [0, 1, 1, 2, 3, 4]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_sub_problem_is_led_by_its_own_best_feasible_row(optimizer, expected):
    cost = [[0, 1], [0.12, 0.55], [0.4, 0.38], [0.65, 0.05], [1, 0], [0.1, 0.1]]
    state = told(optimizer, scored(np.arange(6)[:, None] * [0.125, 0], cost, np.arange(6) == 5))
    assert sorted(8 * state.best.x[:, 0]) == expected


def test_auto_keeps_the_best_and_breeds_from_them():
    problem = Problem(jnp.sum, [0], [999], integer=[True])  # so there is no descent
    optimizer, x = jaxres.auto(100).fitted(problem), np.arange(200.0, dtype=np.float32)[:, None]
    state = optimizer.init(optimizer.settings, KEY, problem)._replace(x=x[::2], parents=scored(x[1::2]))
    state, _ = jax.jit(optimizer.advance)(KEY, state, problem, at(0))
    assert state.parents.x.ravel().tolist() == list(range(100))
    assert state.best.x[state.best.valid].tolist() == [[0]]
    assert np.median(state.x) < 40  # where the survivors' median is 50


def test_nsga3_breeds_from_the_one_of_two_with_less_violation():
    x = np.random.default_rng(0).permutation(500)[:, None] / 500
    state = told(jaxres.nsga3(500, **COPIED), scored(x, 1 - x, x[:, 0]))
    assert state.x.mean() == pytest.approx(1 / 3, abs=0.03)


def test_epsilon_nsga2_breeds_from_the_better_of_two():
    x = np.random.default_rng(0).permutation(500)[:, None] / 500
    assert told(jaxres.epsilon_nsga2(500, **COPIED), scored(x)).x.mean() == pytest.approx(1 / 3, abs=0.03)


def test_epsilon_nsga2_restarts_from_its_archive_and_three_times_as_many_random_rows():
    along = np.arange(20) / 20 + 0.01
    optimizer = jaxres.epsilon_nsga2(20, epsilons=0.1, archive=30, window=99, **COPIED)
    state = told(optimizer, scored(np.column_stack([along, 1 - along])))
    assert (state.best.valid.sum(), state.parents.valid.sum(), state.size, state.missing) == (10, 10, 40, 30 - 20)
    assert not np.isin(state.x, state.best.x).any()


def test_late_in_a_descent_a_lagging_candidate_restarts_from_the_best_for_its_anchor():
    problem, front = Problem(jnp.square, [0, 0], 1), scored([[0, 0.9], [0.9, 0], [0.3, 0.3]])
    own = scored([[0.5, 1], [1, 0.5], [0.2, 0.2]])
    restarted = jax.jit(lambda clock: descent.restarted(KEY, own, front, normalisation_of(front, own), problem, clock))
    np.testing.assert_array_equal(restarted(at(10)), own.x)
    np.testing.assert_array_equal(restarted(at(80)), [*front.x[:2], own.x[2]])


def test_dp_keeps_a_schedule_until_it_finds_a_better_one():
    optimizer, problem = jaxres.dp(2, states=3).fitted(tank()), tank()
    # The best for the first weighting, which its coarse grid cannot match, and a poor one for the second.
    known = problem.evaluate(np.array([[1.0, 1, 1], [0, 0, 0]]))
    known = known._replace(cost=known.cost.at[0].add(-0.5))
    state = optimizer.init(optimizer.settings, KEY, problem)._replace(best=known)
    best = jax.jit(optimizer.advance)(KEY, state, problem, at(0))[0].best
    assert best.cost[0, 0] == -0.5 and best.cost[1, 1] < known.cost[1, 1] / 2
