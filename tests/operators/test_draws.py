"""Random numbers and keys, against their distributions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxres import InputError
from jaxres.operators import random_population, split
from jaxres.operators.draws import normal_quantile
from jaxres.optimizers import Draws
from jaxres.runner.loop import generation_key


def independent(one, other):
    """Whether the top four bits of two arrays of words fill their 256 cells evenly."""
    return stats.chisquare(np.bincount(((one >> 28) * 16 + (other >> 28)).ravel(), minlength=256)).pvalue > 1e-4


def test_draws_follow_their_distributions():
    draws = Draws(jax.random.key(0))
    uniform, normal, whole = map(np.asarray, (draws.uniform(10**5), draws.normal(10**5), draws.below(7, 10**5)))
    assert 0 < uniform.min() < uniform.max() < 1
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3
    assert stats.kstest(normal, "norm").pvalue > 1e-3
    assert len(np.bincount(whole)) == 7
    assert stats.chisquare(np.bincount(whole)).pvalue > 1e-3


def test_the_normal_quantile_is_scipys_out_to_the_least_uniform_draw():
    shares = np.float32(np.concatenate([np.geomspace(2.0**-24, 0.5, 500), 1 - np.geomspace(2.0**-24, 0.5, 500)]))
    np.testing.assert_allclose(normal_quantile(shares), stats.norm.ppf(np.float64(shares)), atol=2e-6)


def test_draws_are_independent_across_places_calls_generations_and_bits():
    def generation(number):
        draws = Draws(generation_key(jnp.zeros(2, jnp.uint32), number))
        return draws.bits(400), draws.bits(400)

    first, second = map(np.asarray, jax.jit(jax.vmap(generation))(np.arange(400)))
    for pair in ((first[:, 1:], first[:, :-1]), (first[1:], first[:-1]), (first, second), (first, first << 28)):
        assert independent(*pair)


@jax.jit
@jax.vmap
def first_draws(key):
    return Draws(key).bits(8), Draws(key).normal(3)


@pytest.mark.parametrize(
    "words", [lambda n: (0 * n, n), lambda n: (n, 0 * n), lambda n: (n, n), lambda n: divmod(n, 64)]
)
def test_small_keys_give_ordinary_and_unrelated_numbers_from_the_first_draw(words):
    bits, normal = map(np.asarray, first_draws(np.stack(words(np.arange(4096, dtype=np.uint32)), axis=1)))
    assert np.abs(normal[0]).max() < 3.5
    assert np.abs(normal).max() < 5
    assert all(stats.kstest(column, "norm").pvalue > 1e-4 for column in normal.T)
    assert independent(bits[1:], bits[:-1]) and independent(bits[1:, :-1], bits[:-1, 1:])
    assert len(np.unique(bits)) >= bits.size - 3


def test_split_keys_are_unrelated_to_each_other_and_to_their_own_children():
    def family(seed):
        first, second = split(jax.random.key(seed))
        return [Draws(key).bits(8) for key in (first, second, split(first)[0])]

    first, second, grandchild = map(np.asarray, jax.jit(jax.vmap(family))(np.arange(2000)))
    assert independent(first, second) and independent(first, grandchild) and independent(first[1:], first[:-1])


def test_split_keeps_the_kind_of_key_and_serves_jax_random():
    typed, raw = split(jax.random.key(5), 3), split(jax.random.PRNGKey(5), 3)
    np.testing.assert_array_equal(jax.random.key_data(typed), raw)
    assert jax.random.uniform(typed[2]) == jax.random.uniform(raw[2])
    assert split(jax.random.key(5, impl="rbg")).dtype == jax.random.key(5, impl="rbg").dtype


@pytest.mark.parametrize(
    "repeat",
    [
        lambda body: jax.lax.scan(lambda carry, _: (carry, body()), 0, length=3),
        lambda body: jax.lax.fori_loop(0, 3, lambda _, total: total + body(), 0.0),
        lambda body: jax.lax.while_loop(lambda total: total < 1, lambda total: total + body(), 0.0),
        lambda body: jax.vmap(lambda _: body())(jnp.arange(3)),
    ],
)
def test_draws_made_outside_a_loop_warn_inside_it_at_the_users_line(repeat):
    def program(key):
        draws = Draws(key)
        return repeat(lambda: draws.uniform())

    with pytest.warns(UserWarning, match="same numbers") as caught:
        jax.eval_shape(program, jax.random.key(0))
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_draws_made_inside_a_loop_differ_and_do_not_warn():
    numbers = jax.lax.map(lambda key: Draws(key).uniform(), split(jax.random.key(0), 4))
    assert len(set(numbers.tolist())) == 4


def test_a_random_population_fills_its_bounds():
    x = np.asarray(random_population(jax.random.key(0), 5000, [-1, 2], 2))
    assert stats.kstest(x[:, 0], "uniform", (-1, 3)).pvalue > 1e-3 and (x[:, 1] == 2).all()


@pytest.mark.parametrize("key", [0, np.zeros((3, 2), np.uint32), np.zeros((4, 3))])
def test_anything_but_one_key_is_refused(key):
    with pytest.raises(InputError, match="must be one key"):
        Draws(key)
