import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import InputError, Problem, nsga2, optimize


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
