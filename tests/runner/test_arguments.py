import types
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import AskTell, InputError, Problem, nsga2, optimize, optimize_seeds, pareto
from jaxres import problem as views
from jaxres.runner.arguments import as_key, as_problem

PROBLEM, METHOD, KEY = Problem(lambda x: jnp.stack([x[0], 1 - x[0]]), [0], [1]), nsga2(4), jax.random.key(0)
HINT = r"return `jnp.stack\(\[a, b\]\)`"


def pair(**labels):
    return Problem(lambda x: (x[0], 2 - x[0]), [0], [1], **labels)


def test_a_study_and_a_model_stand_for_their_problem():
    study = jaxres.load_study("dez")
    assert as_problem(study).labels == as_problem(study.model).labels == study.problem.labels
    holder, expected = types.SimpleNamespace(problem=PROBLEM), optimize(PROBLEM, METHOD, KEY, 2).best.x
    np.testing.assert_array_equal(optimize(holder, METHOD, jax.random.PRNGKey(0), 2).best.x, expected)
    np.testing.assert_array_equal(optimize_seeds(holder, METHOD, 1, 2, devices=jax.devices()[0])[0].best.x, expected)
    assert as_key(None) == KEY


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: optimize(METHOD, PROBLEM), "problem first"),
        (lambda: optimize("demo"), r"load_study\('demo'\)"),
        (lambda: optimize(lambda x: x), r"Problem\(fn, lower, upper\)"),
        (lambda: optimize(nsga2, PROBLEM), "first argument"),
        (lambda: optimize(types.SimpleNamespace(problem=lambda: PROBLEM)), r"its problem\(\) returns"),
        (lambda: optimize(None), "not None"),
        (lambda: optimize(PROBLEM, nsga2), r"Call it: nsga2\(\)"),
        (lambda: optimize(PROBLEM, "TV-MOPSO"), r"jaxres.tv_mopso\(\)"),
        (lambda: optimize(PROBLEM, [METHOD]), "optimize_seeds"),
        (lambda: optimize(PROBLEM, KEY), "key=..."),
        (lambda: optimize(PROBLEM, 100), "generations=100"),
        (lambda: optimize(PROBLEM, METHOD, np.int64(7)), r"key=jax.random.key\(7\)"),
        (lambda: optimize(PROBLEM, METHOD, jnp.array(7)), "from a seed"),
        (lambda: optimize(PROBLEM, METHOD, np.random.default_rng(0)), "from a seed"),
        (lambda: optimize(PROBLEM, METHOD, jax.random.split(KEY)), "many seeds"),
        (lambda: optimize(PROBLEM, METHOD, None, KEY), "not a key"),
        (lambda: optimize(PROBLEM, METHOD, KEY, jnp.arange(3)), "`generations` must be"),
        (lambda: optimize_seeds(METHOD, PROBLEM, 2), "problem first"),
        (lambda: optimize_seeds(PROBLEM, "nsga2", 2), r"jaxres.nsga2\(\)"),
        (lambda: optimize_seeds(PROBLEM, [METHOD, nsga2], 2), "Call it"),
        (lambda: optimize_seeds(PROBLEM, [], 2), "holds 1 to"),
        (lambda: optimize_seeds(PROBLEM, METHOD, KEY), "not keys"),
        (lambda: optimize_seeds(PROBLEM, METHOD, 2, devices="cpu"), "jax.devices"),
        (lambda: optimize_seeds(PROBLEM, METHOD, 2, progress=True), "such as print"),
        (lambda: optimize_seeds(PROBLEM, METHOD, 2, checkpoint=True), "path of a folder"),
        (lambda: AskTell(nsga2, [0], [1], objectives=2, key=KEY), "Call it"),
        (lambda: AskTell(METHOD, [0], [1], objectives=2, key=0), r"jax.random.key\(0\)"),
        (lambda: AskTell(METHOD, PROBLEM, [1], objectives=2, key=KEY), "must be numbers"),
        (lambda: AskTell(METHOD, [0], [1], objectives=2, maximize=[True], key=KEY), "1 entries for 2"),
        (lambda: Problem([0], [1], abs), "must be a function"),
        (lambda: Problem(abs, [0], [1], objectives=2), "list of texts"),
        (lambda: Problem(abs, [0], [1], maximize="min"), "True or False"),
        (lambda: Problem(lambda x: None, [0], [1]).labels, "vector of objectives"),
        (lambda: Problem(lambda x: {"a": x}, [0], [1]).labels, "jnp.stack"),
        (lambda: Problem(lambda x: [x, x[0]], [0], [1]).labels, "jnp.concatenate"),
        (lambda: PROBLEM.evaluate([0.5]), r"x\[None\]"),
        (lambda: PROBLEM.evaluate("x"), "rows of numbers"),
        (lambda: PROBLEM.outputs(np.zeros((3, 1))), "vector of 1 variables"),
        (lambda: pareto.rank(np.zeros(3)), "a row a solution"),
        (lambda: pareto.non_dominated(np.zeros((3, 2)), np.zeros(2)), "each of the 3 rows"),
        (lambda: pareto.crowding(np.zeros((3, 2)), np.zeros(2)), "each of the 3 rows"),
        (lambda: pareto.hypervolume(optimize(PROBLEM, METHOD, KEY, 2).front(), [1, 1]), "front.cost"),
    ],
)
def test_a_slip_is_answered_with_its_cure(call, cure):
    with pytest.raises(InputError, match=cure):
        call()


def test_a_pair_of_numbers_is_one_objective_and_a_violation_and_says_so():
    with pytest.warns(UserWarning, match=HINT) as caught:
        result = optimize(pair(), METHOD, KEY, 2)
    assert len(caught) == 1 and "jnp.stack" in result.status
    front = result.front()
    np.testing.assert_allclose(front.violation, 2 - front.objectives[:, 0])
    with pytest.warns(UserWarning, match=HINT):
        assert Problem(lambda x: (x**2, (x - 2) ** 2), [0], [1]).n_objectives == 1


def test_a_pair_that_can_mean_only_one_thing_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        assert pair(objectives="cost").evaluate([[0.5]]).violation.tolist() == [1.5]
        assert Problem(lambda x: (x, x[0]), [0], [1]).n_objectives == 1
        assert Problem(lambda x: (x[0], x), [0, 0], [1, 1]).n_objectives == 1
        assert Problem(lambda x: (x[0], x[0], x[0]), [0], [1]).n_objectives == 3


@pytest.mark.filterwarnings("ignore:A function that returns a pair")
@pytest.mark.parametrize(
    "call",
    [
        lambda: optimize(pair(objectives=["a", "b"]), METHOD),
        lambda: optimize(pair(maximize=[True, False]), METHOD),
        lambda: optimize(pair(objective_units=["m", "m"])),
        lambda: optimize(pair(), jaxres.pso(4, weights=[1, 1])),
        lambda: optimize_seeds(pair(), jaxres.epsilon_constraint(4, primary=1), 2),
        lambda: pareto.hypervolume([[1.0]], [2, 2]),
        lambda: pareto.igd_plus([[1.0]], [[2, 2]]),
        lambda: pareto.diversity([[1.0]]),
        lambda: pareto.l2_compromise([[1.0]], [1, 1]),
    ],
)
def test_each_refusal_that_a_misread_pair_leads_to_has_the_hint(call):
    with pytest.raises(InputError, match=HINT):
        call()


def test_a_model_offers_every_view_and_a_plain_function_none():
    model = jaxres.load_study("dez").model
    for view in (views.Batched, views.Staged, views.Canonical, views.Relaxed, views.Smooth):
        assert isinstance(model, view) and not isinstance(PROBLEM.fn, view)
    assert isinstance(model.problem.stages(), views.Stages)
    assert PROBLEM.smooth and not jaxres.load_study("demo").problem.smooth


def test_a_batch_with_its_axes_swapped_is_refused():
    @jax.tree_util.register_static
    class Swapped:
        def __call__(self, x):
            return x

        def batch(self, xs):
            return xs.T, xs.T

    with pytest.raises(InputError, match="a row for each of 3 candidates"):
        Problem(Swapped(), [0], [1]).evaluate(np.zeros((3, 1)))
