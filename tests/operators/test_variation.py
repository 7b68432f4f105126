"""Random numbers and the genetic operators, against their distributions and equations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxres import InputError, Problem, nsga2, optimize
from jaxres.operators import variation
from jaxres.operators.selection import roulette
from jaxres.optimizers import Draws
from jaxres.optimizers.nsga2 import mates
from jaxres.pareto import Population
from jaxres.runner.loop import generation_key

SIZE = 20_000
ZEROS, ONES = np.zeros((SIZE, 4), np.float32), np.ones((SIZE, 4), np.float32)


def drawn(operator, *arguments):
    return jax.tree.map(
        np.asarray, jax.jit(lambda key, *rest: operator(Draws(key), *rest))(jax.random.key(1), *arguments)
    )


def test_draws_follow_their_distributions():
    uniform, normal, whole = drawn(lambda draws: (draws.uniform(10**5), draws.normal(10**5), draws.below(7, 10**5)))
    assert 0 < uniform.min() < uniform.max() < 1
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3
    assert stats.kstest(normal, "norm").pvalue > 1e-3
    assert len(np.bincount(whole)) == 7
    assert stats.chisquare(np.bincount(whole)).pvalue > 1e-3


def test_draws_are_independent_across_places_calls_generations_and_bits():
    def generation(number):
        draws = Draws(generation_key(jnp.zeros(2, jnp.uint32), number))
        return draws.bits(400), draws.bits(400)

    first, second = map(np.asarray, jax.jit(jax.vmap(generation))(np.arange(400)))
    top = first >> 28
    for one, other in ((top[:, 1:], top[:, :-1]), (top[1:], top[:-1]), (top, second >> 28), (top, first & 15)):
        assert stats.chisquare(np.bincount((one * 16 + other).ravel(), minlength=256)).pvalue > 1e-3


def test_the_roulette_follows_its_weights_and_skips_zeros():
    weights = np.array([0, 1, 0, 3, 4, 0], np.float32)
    counts, none = drawn(lambda draws, own: (roulette(draws, own, SIZE), roulette(draws, 0 * own, 5)), weights)
    np.testing.assert_allclose(np.bincount(counts, minlength=6), weights / 8 * SIZE, rtol=0.05)
    assert not none.any()


def test_spread_and_step_at_worked_values():
    uniform, index = np.array([0.125, 0.5, 0.875], np.float32), np.float32(1)
    np.testing.assert_allclose(jax.jit(variation.spread_factor)(uniform, index), [0.5, 1, 2], rtol=1e-6)
    np.testing.assert_allclose(jax.jit(variation.polynomial_step)(uniform, index), [-0.5, 0, 0.5], atol=1e-6)


def test_simulated_binary_keeps_the_mean_and_spreads_by_beta():
    first, second = drawn(variation.simulated_binary, ZEROS, ONES, 0.8, 2.0)
    np.testing.assert_allclose(first + second, 1, atol=1e-5)
    assert (first != 0).mean() == pytest.approx(0.8 / 2, abs=0.01)
    beta = np.abs(first - second)[first != 0]
    assert stats.kstest(beta, lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 1e-3


def test_polynomial_mutation_moves_its_share_of_genes_by_its_distribution():
    moved = drawn(variation.polynomial, ZEROS, -ONES, ONES, 0.25, 3.0) / 2
    assert (moved != 0).mean() == pytest.approx(0.25, abs=0.01)
    assert stats.kstest(np.abs(moved[moved != 0]), lambda size: 1 - (1 - size) ** 4).pvalue > 1e-3


def test_single_point_swaps_a_tail():
    first, second = drawn(variation.single_point, ZEROS, ONES, 0.7)
    assert (first + second == 1).all()
    assert (np.diff(first) >= 0).all()
    np.testing.assert_allclose(first.mean(axis=0), 0.7 * np.arange(4) / 3, atol=0.012)


def test_one_gene_redraws_one_gene_within_bounds():
    mutated = drawn(variation.one_gene, ZEROS, 2 * ONES, 5 * ONES, 0.1)
    assert np.count_nonzero(mutated, axis=1).max() == 1
    np.testing.assert_allclose((mutated != 0).mean(axis=0), 0.025, atol=0.004)
    assert stats.kstest(mutated[mutated != 0], "uniform", (2, 3)).pvalue > 1e-3


def test_nsga2_with_single_point_and_no_mutation_only_recombines_its_first_genes():
    problem, key = Problem(lambda x: jnp.stack([x.sum(), -x[0]]), np.zeros(5), 1), jax.random.key(0)

    def genes(rate, generations):
        optimizer = nsga2(20, crossover="single-point", mutation="one-gene", mutation_rate=rate)
        return np.asarray(optimize(problem, optimizer, key, generations).best.x)

    start, bred = genes(0.0, 1), genes(0.0, 30)
    assert np.isin(bred, start).all()
    assert bred.sum(axis=1).min() < start.sum(axis=1).min()
    assert not np.isin(genes(0.5, 30), start).all()
    with pytest.raises(InputError, match="single-point"):
        nsga2(crossover="singlepoint")


def test_neighbour_mating_pairs_the_same_winners_closer_together():
    cost = np.random.default_rng(0).permutation(400).astype(np.float32)[:, None]
    parents = Population(cost, cost, np.zeros(400))
    pairs = {kind: np.array(mates(Draws(jax.random.key(0)), parents, kind)) for kind in ("random", "neighbours")}
    assert sorted(pairs["random"].ravel()) == sorted(pairs["neighbours"].ravel())
    apart = {kind: np.abs(np.diff(cost[chosen, 0], axis=0)) for kind, chosen in pairs.items()}
    assert apart["neighbours"].max() < 130 and apart["random"].mean() > 2 * apart["neighbours"].mean()
