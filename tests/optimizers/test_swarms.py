"""The swarms against known answers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import InputError, Problem, em_mopso, epsilon_constraint, optimize, pso, tv_mopso, weighting
from jaxres.cases.functions import FUNCTIONS
from jaxres.optimizers import Clock
from jaxres.optimizers.em_mopso import archive_limit
from jaxres.pareto import generational_distance
from jaxres.testing.tank import tank


def test_the_archive_grows_from_a_tenth_to_its_size_at_nine_tenths_of_the_run():
    limits = archive_limit(200, Clock(np.array([1, 49, 50, 449, 450, 500]) - 1, 500))
    assert limits.tolist() == [20, 20, 40, 180, 200, 200]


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
    weights, limits = epsilon_constraint(points=6, primary=1).settings.subproblems(3)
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
