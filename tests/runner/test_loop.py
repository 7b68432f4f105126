import hashlib
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres

OPTIMIZER = jaxres.nsga2(20)


def parabolas(x, data):
    return jnp.stack([x[0] ** 2, -((x[0] - 2) ** 2)]) + data["poison"], jnp.stack([data["floor"] - x[0], -1.0])


def solve(floor=-9.0, poison=0.0):
    problem = jaxres.Problem(parabolas, [-5], [5], data={"floor": floor, "poison": poison}, maximize=[False, True])
    return jaxres.optimize(problem, OPTIMIZER, jax.random.key(0), generations=40)


def test_the_front_is_numpy_in_its_own_sign_and_without_padding():
    result = solve(floor=1.0)
    front = result.front()
    assert isinstance(front.x, np.ndarray) and front.feasible and len(front) == 20
    assert front.x.min() == pytest.approx(1, abs=0.02) and front.x.max() == pytest.approx(2, abs=0.02)
    np.testing.assert_allclose(front.objectives, np.c_[front.x**2, -((front.x - 2) ** 2)], atol=1e-6)
    assert result.evaluations == 800
    assert [snapshot.generation for snapshot in result.history()] == list(range(2, 41, 2))
    np.testing.assert_array_equal(result.history()[-1].objectives, front.objectives)


def test_with_no_feasible_point_the_result_holds_the_least_infeasible_and_says_so():
    result = solve(floor=7.0)
    assert result.front().violation.tolist() == [2] and "No feasible solution" in result.status


def test_non_finite_evaluations_are_counted():
    result = solve(poison=float("nan"))
    assert len(result.front()) == 0 and "800 of 800 evaluations were not finite" in result.status


def test_optimize_under_jit_and_vmap_finds_each_problem_its_own_front():
    results = jax.jit(jax.vmap(solve))(jnp.array([0.5, 1.5]))
    assert [results[k].front().x.min() for k in range(2)] == pytest.approx([0.5, 1.5], abs=0.02)


def test_the_same_seed_gives_the_same_bytes_in_a_new_process():
    code = (
        "import hashlib, jax, jaxres;"
        "front = jaxres.optimize(jaxres.load_study('dez').problem, jaxres.nsga2(20), jax.random.key(3), 30).front();"
        "print(hashlib.sha256(front.x.tobytes() + front.objectives.tobytes()).hexdigest())"
    )
    front = jaxres.optimize(jaxres.load_study("dez").problem, OPTIMIZER, jax.random.key(3), 30).front()
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == hashlib.sha256(front.x.tobytes() + front.objectives.tobytes()).hexdigest()


def test_a_run_needs_no_implicit_promotion_of_rank():
    with jax.numpy_rank_promotion("raise"):
        assert jaxres.optimize(jaxres.load_study("demo").problem, jaxres.nsga2(16), generations=5).front().feasible


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jaxres.Problem(abs, [0, 2], [1, 1]), "Variable 2 has bounds 2 to 1"),
        (lambda: jaxres.Problem(abs, [0, 0], [1, 1, 1]), "one length"),
        (lambda: jaxres.Problem(abs, [0], [np.inf]), "finite bounds"),
        (lambda: jaxres.Problem(abs, [0.2], [0.8], integer=[True]), "no whole number"),
        (lambda: jaxres.Problem(abs, [0], [1], maximize=[True, False]).labels, "2 entries for 1 objectives"),
        (lambda: jaxres.nsga2(1), "`population` must be a whole number"),
        (lambda: jaxres.nsga2(10**7), "to 1,000,000"),
        (lambda: jaxres.optimize(jaxres.Problem(abs, [0], [1]), OPTIMIZER, 3), "must be one key"),
        (lambda: jaxres.optimize(jaxres.Problem(abs, [0], [1]), OPTIMIZER, generations=0), "`generations`"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(jaxres.InputError, match=message):
        call()
