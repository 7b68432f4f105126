"""A floor under each method's quality, on a problem that a method with a faulty selection does not solve."""

import jax
import numpy as np
import pytest

from jaxres import optimize
from jaxres.optimizers import METHODS
from jaxres.testing.tank import tank
from tests.optimizers.test_conformance import small

PERIODS, SEEDS = 24, 8
# The most that the mean gap may be: several standard errors above what each method reaches over 48 seeds.
CEILINGS = {
    "auto": 0.005,
    "nsga2": 0.11,
    "nsga3": 0.18,
    "epsilon-nsga2": 0.155,
    "em-mopso": 0.07,
    "mopso": 0.04,
    "tv-mopso": 0.03,
    "pso": 0.002,
    "mmga": 0.075,
    "mpca-sa": 0.14,
    "epsilon-constraint": 0.06,
    "weighting": 0.002,
    "gradient": 0.008,
    "dp": 0.008,
}


def gap(name, seed):
    """How far each of five points of the true front is from being matched, as a mean share of the front's extent."""
    problem = tank(inflow=np.full(PERIODS, 4.0))
    optimizer = small(name, population=20, archive=40 if name == "auto" else 20)
    front = optimize(problem, optimizer, jax.random.key(seed), 12 if name == "dp" else 400).front()
    # Releases are best when even, and then the roots of the two costs sum to 2 sqrt(periods).
    found = np.sqrt(front.cost / PERIODS) / 2
    if name in ("pso", "weighting"):  # they do not aim at an even spread
        return np.median(found.sum(axis=1) - 1)
    along = np.linspace(0, 1, 5)
    return np.maximum(found[None] - np.column_stack([along, 1 - along])[:, None], 0).max(axis=2).min(axis=1).mean()


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.slow
def test_it_comes_close_to_the_whole_front_of_a_long_schedule(name):
    assert np.mean([gap(name, seed) for seed in range(SEEDS)]) < CEILINGS[name]
