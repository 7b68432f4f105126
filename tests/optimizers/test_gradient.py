"""`gradient`, `polish` and `auto` on plain functions whose fronts are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import InputError, Problem, auto, gradient, optimize, polish
from jaxres.pareto import hypervolume, igd_plus


def shaped(x, data):
    """ZDT2 or ZDT3 by `pieces`, with `f1 >= least`. The root has no slope where the first variable is zero."""
    pieces, least = data
    g = 1 + 9 * x[1:].mean()
    ratio = x[0] / g
    h = jnp.where(pieces, 1 - jnp.sqrt(ratio) - ratio * jnp.sin(10 * jnp.pi * x[0]), 1 - ratio**2)
    return jnp.stack([x[0], g * h]), least - x[0]


def zdt(pieces=False, least=-1.0):
    return Problem(shaped, np.zeros(10), 1.0, data=(np.bool_(pieces), np.float32(least)))


def true_front(pieces):
    f1 = np.linspace(0, 1, 2000)
    return np.column_stack([f1, 1 - np.sqrt(f1) - f1 * np.sin(10 * np.pi * f1) if pieces else 1 - f1**2])


@pytest.mark.parametrize("method", [gradient, auto])
@pytest.mark.parametrize("pieces", [False, True])
def test_concave_and_disconnected_fronts_are_covered(method, pieces):
    front = optimize(zdt(pieces), method()).front()
    assert hypervolume(front.cost, 1.1) > 0.99 * hypervolume(true_front(pieces), 1.1)
    assert igd_plus(front.cost, true_front(pieces)) < 0.01


def test_gradient_ends_on_an_active_constraint():
    front = optimize(zdt(least=0.4), gradient()).front()
    assert front.feasible
    assert front.objectives[0] == pytest.approx([0.4, 0.84], abs=1e-3)


def test_polish_carries_a_poor_front_to_the_true_one_and_loses_nothing():
    problem = zdt(least=0.2)
    x = np.random.default_rng(0).uniform(0.2, 1, (8, 10)).astype(np.float32)
    before = jaxres.Front(x, np.asarray(problem.evaluate(x).cost), np.zeros(8), problem.labels)
    after = polish(problem, before)
    assert after.feasible
    assert igd_plus(before.cost, true_front(False)[400:]) > 1
    assert igd_plus(after.cost, true_front(False)[400:]) < 0.01
    assert (after.cost[None] <= before.cost[:, None]).all(axis=2).any(axis=1).all()
    assert after.cost[:, 0].min() == pytest.approx(0.2, abs=1e-3)
    with pytest.raises(InputError, match="no solution"):
        polish(problem, jaxres.Front(x[:0], before.objectives[:0], np.zeros(0), problem.labels))


def looping(x):
    return jax.lax.while_loop(lambda value: value[0] < 1, lambda value: value + 0.5, x)


def calling_out(x):
    return jax.pure_callback(np.sin, x, x, vmap_method="sequential")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (lambda: Problem(looping, [0, 0], 1), "cannot differentiate"),
        (lambda: Problem(calling_out, [0, 0], 1), "cannot differentiate"),
        (lambda: Problem(jnp.sin, [0, 0], 9, integer=[True, True]), "integer"),
        (lambda: jaxres.load_study("demo").problem, "thresholds"),
    ],
)
def test_without_a_gradient_auto_says_why_and_gradient_refuses(problem, reason):
    note = auto().fitted(problem()).note
    assert "population search alone" in note
    assert reason in note
    with pytest.raises(InputError, match=reason):
        gradient().fitted(problem())


def test_auto_copes_with_integers_steps_and_nan_gradients():
    def awkward(x):
        unused = jnp.where(x[1] > 9, jnp.sqrt(x[1] - 9), 0)  # its gradient is NaN
        return (x[0] - 2.7) ** 2 + (x[1] - 1) ** 2 + jnp.abs(jnp.floor(x[2]) - 3) + unused

    result = optimize(Problem(awkward, [0, 0, 0], 8, integer=[True, False, False]), auto(20))
    assert "gradient descent" in result.note
    assert result.front().x[0, 0] == 3
    assert result.front().objectives.item() == pytest.approx(0.09, abs=1e-3)
