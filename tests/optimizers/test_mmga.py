import jax
import numpy as np
import pytest
from scipy import stats

from jaxres import Problem, mmga, optimize
from jaxres.cases.functions import FUNCTIONS
from jaxres.optimizers.mmga import colonists, survival
from jaxres.pareto import diversity
from tests.operators.test_variation import drawn


def test_survival_sums_differences_in_fitness_over_distance_and_ignores_twins():
    x, fitness = np.array([[0.0, 0], [3, 4], [3, 4], [6, 8]]), np.array([10.0, 0, 5, 20])
    np.testing.assert_allclose(jax.jit(survival)(x, fitness), [2 + 1 - 1, -2 - 4, -1 - 3, 1 + 4 + 3], rtol=1e-5)


def test_colonists_land_near_their_host_or_anywhere():
    extinct, hosts = np.zeros((20_000, 2), np.float32), np.full((20_000, 2), [4, 8], np.float32)
    x = drawn(colonists, extinct, hosts, Problem(lambda x: x, [-9, -9], [-8, -8]), 0.5, 0.3)
    attracted = x[x[:, 0] > 0]
    assert len(attracted) / len(x) == pytest.approx(0.7, abs=0.01)
    np.testing.assert_allclose(attracted[:, 1], 2 * attracted[:, 0])
    assert stats.kstest(attracted[:, 0], "uniform", (2, 4)).pvalue > 1e-3


def test_it_reaches_its_published_diversity_on_schaffers_problem():
    schaffer = FUNCTIONS["schaffer"]
    front = optimize(schaffer.problem(), mmga(), generations=1000).front()
    assert len(front) == 100
    assert diversity(front.cost, schaffer.true_front()) <= 0.251
