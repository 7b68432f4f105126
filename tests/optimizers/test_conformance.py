"""Every method in `METHODS` passes `check_optimizer`, and meets stricter figures on the same runs."""

import inspect

import jax
import numpy as np
import pytest

from jaxres import InputError, Problem, optimize
from jaxres.optimizers import METHODS
from jaxres.testing import check_optimizer
from jaxres.testing.conformance import CHECKS
from jaxres.testing.tank import tank

pytestmark = pytest.mark.parametrize("name", METHODS)


def small(name, **changes):
    factory = METHODS[name]
    wanted = {"population": 15, "archive": 10, "points": 6} | changes
    return factory(
        **{option: value for option, value in wanted.items() if option in inspect.signature(factory).parameters}
    )


def checked(name, check):
    return check_optimizer(lambda: small(name), checks=[check])[check]


@pytest.mark.parametrize("check", [c for c in CHECKS if c not in ("front", "infeasible", "float64", "vmap")])
def test_it_conforms(name, check):
    checked(name, check)


def test_it_nears_the_true_front(name):
    front = checked(name, "front").front()
    assert np.median(np.sqrt(front.cost).sum(axis=1)) < 1.1 * 2 * np.sqrt(3)
    assert len(front) >= (1 if name == "pso" else 4)


def test_a_new_seed_new_values_or_a_new_length_cause_no_compilation(name, caplog):
    checked(name, "front")
    with jax.log_compiles():
        optimize(tank((0.5, 2.0), inflow=(1.0, 1.0, 4.0)), small(name), jax.random.key(9), 41)
    assert not [record for record in caplog.records if "ompil" in record.getMessage()]


def test_ties_leave_one_solution_and_nothing_but_nan_is_reported(name):
    assert len(checked(name, "ties").front()) == 1
    assert "No candidate" in checked(name, "all NaN").status


def test_with_no_feasible_point_it_gives_the_least_infeasible(name):
    result = checked(name, "infeasible")
    assert result.front().violation.max() == pytest.approx(2, abs=0.2)
    assert "No feasible solution" in result.status


def test_one_objective_under_jit_in_float64(name):
    with jax.numpy_rank_promotion("raise"):
        front = checked(name, "float64").front()
    # The final storage leaves 8 to release, at best in three equal parts.
    assert front.objectives.tolist() == [[pytest.approx(1 / 3, abs=0.1)]]


@pytest.mark.slow
def test_three_objectives_under_vmap_differ_by_key(name):
    results = checked(name, "vmap")
    assert results.best.cost.shape[::2] == (3, 3)
    assert name == "dp" or not np.array_equal(results[0].best.x, results[1].best.x)


def test_only_methods_that_need_periods_refuse_a_plain_function(name):
    problem = Problem(lambda x: x**2, [0.0, 1.0], [1.0, 1.0])
    if name in ("mpca-sa", "dp"):
        with pytest.raises(InputError, match="periods"):
            small(name).fitted(problem)
    else:
        assert small(name).fitted(problem).evaluations > 0


def test_too_many_values_are_refused_before_any_is_made(name):
    with pytest.raises(InputError, match="limit of 1,000,000,000 values"):
        small(name, population=10**6, archive=10**6).fitted(tank(inflow=np.ones(2000)))
