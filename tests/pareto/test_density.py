import jax
import numpy as np
import pytest

from jaxres.pareto import Population
from jaxres.pareto.density import PAIRWISE_POOL, thin_archive


def thinned(cost, room, luck=None):
    """The indices that stay when `cost` is offered to an empty archive, and their densities."""
    empty = Population(np.zeros((room, 1)), np.full((room, cost.shape[1]), np.inf), np.full(room, np.inf))
    offered = Population(np.arange(len(cost), dtype=float)[:, None], cost, np.zeros(len(cost)))
    archive, density, _ = jax.jit(thin_archive)(empty, offered, luck=luck)
    return np.asarray(archive.x)[:, 0].astype(int), np.asarray(density)


def test_thinning_agrees_with_a_plain_loop():
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 40)
    scaled = (shares - shares.min(axis=0)) / np.ptp(shares, axis=0)
    pressure = 1 / (((scaled[:, None] - scaled) ** 2).sum(axis=2) + (0.02 / 12) ** 2) * (1 - np.eye(40))
    kept = list(range(40))
    while len(kept) > 12:
        kept.remove(max(set(kept) - set(shares.argmin(axis=0)), key=lambda k: pressure[k, kept].sum()))
    found, density = thinned(np.vstack([shares, shares[:3] + 1]) * [1, 100, 0.01], 12)
    assert found.tolist() == kept
    np.testing.assert_allclose(density, pressure[np.ix_(kept, kept)].sum(axis=1), rtol=1e-3)


def test_exponential_luck_evicts_in_proportion_to_density():
    place = np.array([0, 0.25, 0.75, 1.0, 0.875])
    cost, rng = np.column_stack([place, 1 - place]), np.random.default_rng(0)
    evicted = [10 - thinned(cost, 4, rng.exponential(size=9))[0].sum() for _ in range(1500)]
    density = np.array([sum(1 / (own - other) ** 2 for other in place if other != own) for own in place])
    density[[0, 3]] = 0
    np.testing.assert_allclose(np.bincount(evicted) / 1500, density / density.sum(), atol=0.035)


def test_a_large_pool_keeps_its_ends_and_its_loneliest_point():
    place = np.concatenate([[0, 1, 0.8], np.linspace(0.1, 0.5, PAIRWISE_POOL)])
    found, density = thinned(np.column_stack([place, 1 - place]), 3)
    assert sorted(found) == [0, 1, 2]
    assert density.min() == pytest.approx(1)
