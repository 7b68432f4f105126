"""Every form that only a GPU takes, forced on the CPU under `vmap` and compared with the CPU's own."""

import ast
import functools
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxres
from jaxres import operators
from jaxres.backend import kernels, loops
from jaxres.backend.kernels import branch
from jaxres.operators.stagnation import progress
from jaxres.pareto import Population, non_dominated, rank
from jaxres.pareto.crowding import crowded_order
from jaxres.pareto.thinning import thinned
from tests.workflow.models import FLOWS, lake_model

BATCH, KEY = 48, np.array([0, 7], np.uint32)


def fronts(rows, objectives, spread=0.0):
    """Points on a sphere, or up to `spread` behind it. Each set is bunched to another degree."""
    rng = np.random.default_rng(objectives)
    points = rng.random((BATCH, rows, objectives)) ** np.linspace(0.5, 2, BATCH)[:, None, None] + 0.01
    radius = 1 + spread * rng.random((BATCH, rows, 1))
    return np.float32(radius * points / np.linalg.norm(points, axis=2, keepdims=True))


def with_ties(rows, objectives):
    """Costs with many twins, and violations. Some sets have no feasible row, and some rows are not finite."""
    rng = np.random.default_rng(rows)
    cost = np.round(fronts(rows, objectives, 1.0) * 16) / 16
    violation = rng.integers(1, 3, (BATCH, rows)) * (rng.random((BATCH, rows)) < np.linspace(0, 1.2, BATCH)[:, None])
    broken = rng.random((BATCH, rows)) < 0.05
    return np.where(broken[..., None], np.inf, cost), np.float32(np.where(broken, np.inf, violation))


def numbered(cost, violation=None):
    return Population(
        np.arange(len(cost), dtype=np.float32)[:, None], cost, 0 * cost[:, 0] if violation is None else violation
    )


def halves(cost, violation=None):
    pool = numbered(cost, violation)
    return pool.take(np.arange(20)), pool.take(np.arange(20, len(cost)))


def thinning(cost):
    rng = np.random.default_rng(0)
    members = rng.random(cost.shape[:2]) < np.linspace(0.4, 1.5, len(cost))[:, None]
    favour = np.float32(rng.choice([0.5, 1], members.shape))
    return lambda cost, members, favour: thinned(cost, members, 45, favour), cost, members, favour


def simulation():
    problem = lake_model(FLOWS[:29]).problem  # no number of periods to a trip divides it
    xs = np.random.default_rng(0).uniform(problem.lower, problem.upper, (2, 5, problem.n_variables))
    return problem.evaluate, np.float32(xs)


def slopes():
    problem = jaxres.load_study("dez", periods=5).problem
    xs = np.random.default_rng(0).uniform(problem.lower, problem.upper, (2, 3, problem.n_variables))
    return jax.grad(lambda xs: sum(part.sum() for part in problem.fn.relaxed(xs)[:2])), np.float32(xs)


# Each gives a function, and then its arguments with a leading axis.
CASES = {
    "ranks of many rows": lambda: (lambda *rows: (rank(*rows), non_dominated(*rows)), *with_ties(600, 2)),
    "the first front": lambda: (non_dominated, *with_ties(60, 3)),
    "survivors of many fronts": lambda: (
        lambda cost, violation: operators.contribution_survival(numbered(cost, violation), 40),
        fronts(60, 2, 30.0),
        with_ties(60, 2)[1],
    ),
    "crowding": lambda: (crowded_order, fronts(60, 3, 0.5), with_ties(60, 3)[1]),
    "thinning by area": lambda: thinning(fronts(90, 2)),
    "thinning with ties": lambda: thinning(np.round(fronts(90, 2, 0.3) * 196) / 256),
    "thinning by shortfall": lambda: thinning(fronts(10 * 90, 4).reshape(-1, 90, 4)),
    "epsilon boxes": lambda: (lambda *rows: operators.epsilon_survival(*halves(*rows), 0.25), *with_ties(60, 3)),
    "density": lambda: (lambda cost: operators.roulette_survival(KEY, *halves(cost)), fronts(60, 3, 0.1)),
    "preferences": lambda: (
        lambda cost: operators.preference_selection(KEY, cost, cost[:, 0] < 0.7, 30),
        fronts(60, 3),
    ),
    "roulette": lambda: (lambda weights: operators.roulette(KEY, weights, 30), np.floor(fronts(60, 2)[..., 0] * 3)),
    "niches": lambda: (
        lambda cost: operators.niche_survival(KEY, numbered(cost), 20, operators.reference_directions(10, 3)),
        fronts(60, 3, 0.2),
    ),
    "progress": lambda: (lambda cost: progress(1.2 * cost[:20], *halves(cost)[::-1]), fronts(60, 3, 0.1)),
    "simulation": simulation,
    "slopes": slopes,
}
SLOW = ("ranks of many rows", "survivors of many fronts", "crowding", "niches")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES])
def test_a_gpus_form_gives_what_the_cpus_gives(name, monkeypatch):
    monkeypatch.setattr(loops, "_MOST_STEPS", 3)  # a CPU takes long to compile many periods at once
    function, *arguments = CASES[name]()
    with branch("cpu"):
        expected = jax.jit(lambda arguments: jax.lax.map(lambda each: function(*each), arguments))(arguments)
    with branch("other"):
        found = jax.jit(jax.vmap(function))(*arguments)
    # Rows are numbered by whole numbers, so this tolerance lets no other row pass.
    jax.tree.map(functools.partial(np.testing.assert_allclose, rtol=1e-3, atol=1e-6), found, expected)


def test_those_cases_take_every_form_that_is_for_a_gpu(monkeypatch):
    written = {
        (str(path), node.lineno)
        for path in Path(jaxres.__file__).parent.rglob("*.py")
        if "by_device" in (text := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and any(keyword.arg == "other" for keyword in node.keywords)
    }
    taken, by_device = set(), kernels.by_device

    def noted(*arguments, cpu, other):
        caller = sys._getframe(1)
        taken.add((caller.f_code.co_filename, caller.f_lineno))
        return other(*arguments)

    cases = [case() for case in CASES.values()]
    for name, module in list(sys.modules.items()):
        if name.startswith("jaxres.") and vars(module).get("by_device") is by_device:
            monkeypatch.setattr(module, "by_device", noted)
    jax.clear_caches()  # a function that was traced before would not be called
    with branch("other"):
        for function, *arguments in cases:
            jax.eval_shape(function, *(argument[0] for argument in arguments))
    assert len(written) > 10 and written - taken == set()
