"""What every optimizer in `METHODS` must do. Compiling is the cost, so each is compiled for three shapes only."""

import inspect

import jax
import numpy as np
import pytest

from jaxres import InputError, Problem, optimize
from jaxres.optimizers import METHODS
from tests.optimizers.tank import LARGEST_RELEASE, TRACES, scores, tank

GENERATIONS = 40
pytestmark = pytest.mark.parametrize("name", METHODS)


def small(name):
    factory = METHODS[name]
    wanted = {"population": 15, "archive": 10, "points": 6}
    return factory(
        **{option: value for option, value in wanted.items() if option in inspect.signature(factory).parameters}
    )


def solve(name, problem, seed=0):
    return optimize(problem, small(name), jax.random.key(seed), GENERATIONS)


def quickly_compiled(function):
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def check_front(problem, result):
    """The front is within bounds, non-dominated, and scored as a plain loop scores it."""
    front = result.front()
    assert len(front)
    assert (front.x >= 0).all()
    assert (front.x <= LARGEST_RELEASE).all()
    objectives, violation = scores(problem, front.x)
    np.testing.assert_allclose(front.objectives, objectives, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(front.violation, violation, rtol=1e-4, atol=1e-4)
    assert (front.cost[:, None] <= front.cost[None]).all(axis=2).sum() == len(front)
    return front


def skip_if_refused(name, problem):
    try:
        small(name).fitted(problem)
    except InputError as error:
        assert "objective" in str(error)
        pytest.skip(str(error))


def test_it_nears_the_true_front(name):
    result = solve(name, tank())
    front = check_front(tank(), result)
    assert front.feasible
    assert result.evaluations > 0
    # Releases are best when even, and then the roots of the two costs sum to 2 sqrt(3).
    assert np.median(np.sqrt(front.cost).sum(axis=1)) < 1.1 * 2 * np.sqrt(3)
    assert len(front) >= (1 if name == "pso" else 4)


def test_the_same_key_gives_the_same_bits(name):
    first, second = (jax.tree.leaves(solve(name, tank(), seed=3)) for _ in range(2))
    assert [np.asarray(leaf).tobytes() for leaf in first] == [np.asarray(leaf).tobytes() for leaf in second]


def test_a_new_seed_new_values_or_a_new_length_cause_no_compilation(name, caplog):
    solve(name, tank())
    traces = len(TRACES)
    with jax.log_compiles():
        optimize(tank((0.5, 2.0), inflow=(1.0, 1.0, 4.0)), small(name), jax.random.key(9), GENERATIONS + 1)
    assert len(TRACES) == traces
    assert not [record for record in caplog.records if "ompil" in record.getMessage()]


def test_bounds_hold_when_the_best_lies_beyond_them(name):
    problem = tank((-5.0, 9.0), inflow=(5.0, 5.0, 5.0))
    check_front(problem, solve(name, problem))


def test_ties_leave_one_solution(name):
    problem = tank(weight=0.0)
    front = check_front(problem, solve(name, problem))
    assert len(front) == 1
    assert front.feasible


def test_nan_stays_out_of_the_front(name):
    problem = tank(fails_above=2.8)
    front = check_front(problem, solve(name, problem))
    assert front.feasible
    assert front.x.max() <= np.float32(2.8)


def test_nothing_but_nan_is_reported(name):
    result = solve(name, tank(fails_above=-1.0))
    assert not len(result.front())
    assert result.non_finite > 0
    assert "No candidate" in result.status


def test_with_no_feasible_point_it_gives_the_least_infeasible(name):
    problem = tank(final_storage=12.0)
    result = solve(name, problem)
    assert check_front(problem, result).violation.max() == pytest.approx(2, abs=0.2)
    assert "No feasible solution" in result.status


def test_one_objective_under_jit_in_float64(name, x64):
    problem = tank((3.0,))
    skip_if_refused(name, problem)
    run = quickly_compiled(lambda key: optimize(problem, small(name), key, 5 * GENERATIONS))
    with jax.numpy_rank_promotion("raise"):
        front = check_front(problem, run(jax.random.key(0)))
    assert front.x.dtype == front.objectives.dtype == np.float64
    # The final storage leaves 8 to release, at best in three equal parts.
    assert front.objectives.tolist() == [[pytest.approx(1 / 3, abs=0.1)]]


def test_three_or_four_objectives_under_vmap(name):
    """Every method traces with both counts. Alternate methods run with each."""
    keys = jax.vmap(jax.random.key)(np.array([1, 2, 1]))
    problems = [tank((1.0, 3.0, 0.0)), tank((1.0, 3.0, 0.0, 2.0))]
    traced, run = problems[:: 1 if list(METHODS).index(name) % 2 else -1]

    def many(problem):
        return jax.vmap(lambda key: optimize(problem, small(name), key, GENERATIONS))

    skip_if_refused(name, problems[1])
    assert jax.eval_shape(many(traced), keys).best.cost.shape[::2] == (3, traced.n_objectives)
    results = quickly_compiled(many(run))(keys)
    fronts = [check_front(run, results[k]) for k in range(3)]
    assert all(front.feasible for front in fronts)
    np.testing.assert_array_equal(fronts[0].x, fronts[2].x)
    assert name in ("dp", "gradient", "auto") or not np.array_equal(fronts[0].x, fronts[1].x)


def test_a_problem_without_periods_is_taken_or_refused_clearly(name):
    problem = Problem(lambda x: x**2, [0.0, 1.0], [1.0, 1.0])
    if name in ("mpca-sa", "dp"):
        with pytest.raises(InputError, match="periods"):
            solve(name, problem)
    else:
        assert small(name).fitted(problem).evaluations > 0
