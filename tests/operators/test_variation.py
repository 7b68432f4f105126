"""Crossover and mutation, against their distributions and equations."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxres import InputError, operators
from jaxres.operators.crossover import spread_factor
from jaxres.operators.mutation import polynomial_step
from tests.operators.helpers import SIZE, drawn, scored

ZEROS, ONES = np.zeros((SIZE, 4), np.float32), np.ones((SIZE, 4), np.float32)
MIDDLE = 5 * ONES


def test_spread_and_step_at_worked_values():
    uniform, index = np.array([0.125, 0.5, 0.875], np.float32), np.float32(1)
    np.testing.assert_allclose(jax.jit(spread_factor)(uniform, index), [0.5, 1, 2], rtol=1e-6)
    np.testing.assert_allclose(jax.jit(polynomial_step)(uniform, index), [-0.5, 0, 0.5], atol=1e-6)


def test_simulated_binary_keeps_the_mean_and_spreads_by_beta():
    first, second = drawn(operators.simulated_binary, ZEROS, ONES, rate=0.8, index=2.0)
    np.testing.assert_allclose(first + second, 1, atol=1e-5)
    assert (first != 0).mean() == pytest.approx(0.8 / 2, abs=0.01)
    beta = np.abs(first - second)[first != 0]
    assert stats.kstest(beta, lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 1e-3


def test_single_point_swaps_a_tail():
    first, second = drawn(operators.single_point, ZEROS, ONES, rate=0.7)
    assert (first + second == 1).all()
    assert (np.diff(first) >= 0).all()
    np.testing.assert_allclose(first.mean(axis=0), 0.7 * np.arange(4) / 3, atol=0.012)


def test_a_differential_step_adds_the_scaled_difference_to_its_share_of_variables():
    children = drawn(operators.differential_step, ONES, MIDDLE, ONES, scale=0.75, rate=0.3)
    assert set(children.ravel()) == {1, 4}
    assert (children == 4).mean() == pytest.approx(0.3, abs=0.01)


def test_a_blend_is_uniform_on_the_line_through_its_parents():
    children = drawn(operators.blend, ONES, MIDDLE, low=-0.5, high=0.75)
    assert (children == children[:, :1]).all()
    assert stats.kstest(children[:, 0], "uniform", (-1, 5)).pvalue > 1e-3


def test_polynomial_mutation_moves_one_gene_on_average_by_its_distribution():
    moved = drawn(operators.polynomial_mutation, ZEROS, -1, 1, index=3.0, scale=0.5)
    assert (moved != 0).mean() == pytest.approx(1 / 4, abs=0.01)
    assert stats.kstest(np.abs(moved[moved != 0]), lambda size: 1 - (1 - size) ** 4).pvalue > 1e-3


def test_only_copies_of_their_parents_get_one_polynomial_move():
    parents = ZEROS + (np.arange(SIZE) % 2)[:, None] * [0, 0, 1, 0]
    moved = drawn(operators.mutate_copies, ZEROS, parents, -1, 1, index=3.0)
    assert not moved[1::2].any() and (np.count_nonzero(moved[::2], axis=1) == 1).all()
    assert (np.abs(moved[moved != 0]) < 2 * 0.25).mean() == pytest.approx(1 - 0.75**4, abs=0.015)


def test_one_gene_mutation_redraws_one_gene_within_bounds():
    mutated = drawn(operators.one_gene_mutation, MIDDLE, 2, 6)
    changed = mutated != 5
    assert changed.sum(axis=1).max() == 1
    np.testing.assert_allclose(changed.mean(axis=0), 0.025, atol=0.004)
    assert stats.kstest(mutated[changed], "uniform", (2, 4)).pvalue > 1e-3


def test_coellos_mutation_has_one_number_for_its_chance_and_its_reach():
    change = drawn(operators.shrinking_mutation, MIDDLE, 0, 10, strength=0.3) - MIDDLE
    assert np.count_nonzero(change, axis=1).max() == 1
    assert change.any(axis=1).mean() == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(change[change != 0], "uniform", (-3, 6)).pvalue > 1e-3


def test_the_non_uniform_mutation_goes_a_share_of_the_way_to_either_bound():
    change = (drawn(operators.non_uniform_mutation, MIDDLE, 0, 10, rate=1.0, exponent=0.25) - MIDDLE).sum(axis=1)
    assert (change > 0).mean() == pytest.approx(0.5, abs=0.015)
    assert stats.kstest((1 - np.abs(change) / 5) ** 4, "uniform").pvalue > 1e-3


def test_elitist_mutation_replaces_the_worst_by_gaussian_mutants_of_the_least_crowded_tenth():
    size = 8000
    infeasible = np.arange(size) < 10
    swarm = scored(np.zeros((size, 2)), np.arange(size)[:, None] * [1, 1], infeasible)
    archive = scored([[3, 3], [7, 7]] + [[5, 5]] * 18)
    x = drawn(operators.elitist_mutation, swarm.x, 0, 10, swarm, archive, mutants=4000, scale=0.02)
    assert np.array_equal(x.any(axis=1), infeasible | (np.arange(size) >= 4010))
    change = (x - np.where(x < 5, 3, 7))[x > 0]
    assert (change != 0).mean() == pytest.approx(0.2, abs=0.015)
    assert stats.kstest(change[change != 0], "norm", (0, 0.02 * 10)).pvalue > 1e-3


def test_shapes_that_do_not_agree_are_explained():
    with pytest.raises(InputError, match=r"one shape, not \(2, 4\) and \(3, 4\)"):
        operators.blend(jax.random.key(0), ONES[:2], ONES[:3])
    with pytest.raises(InputError, match="3 and 1 entries for 4 variables"):
        operators.gaussian_mutation(jax.random.key(0), ONES[:2], [0, 0, 0], 1)
