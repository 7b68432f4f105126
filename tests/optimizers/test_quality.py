"""A floor under each method's quality, on a problem that a method with a faulty selection does not solve."""

import jax
import numpy as np
import pytest

from jaxres import optimize
from jaxres.optimizers import METHODS
from jaxres.testing.tank import tank
from tests.optimizers.test_conformance import small

PERIODS, SEEDS = 24, 8
# The most that the mean gap may be: about one and a half times what each method reaches.
CEILINGS = {}


def gap(name, seed):
    """How far each of five points of the true front is from being matched, as a mean share of the front's extent."""
    problem = tank(inflow=np.full(PERIODS, 4.0))
    optimizer = small(name, population=20, archive=20)
    front = optimize(problem, optimizer, jax.random.key(seed), 12 if name == "dp" else 60).front()
    # Releases are best when even, and then the roots of the two costs sum to 2 sqrt(periods).
    found = np.sqrt(front.cost / PERIODS) / 2
    if name in ("pso", "weighting"):  # they do not aim at an even spread
        return np.median(found.sum(axis=1) - 1)
    along = np.linspace(0, 1, 5)
    return np.maximum(found[None] - np.column_stack([along, 1 - along])[:, None], 0).max(axis=2).min(axis=1).mean()


@pytest.mark.parametrize("name", METHODS)
def test_it_comes_close_to_the_whole_front_of_a_long_schedule(name):
    assert np.mean([gap(name, seed) for seed in range(SEEDS)]) < CEILINGS[name]
