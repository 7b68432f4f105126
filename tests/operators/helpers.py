import jax
import numpy as np

from jaxres.pareto import Population

SIZE = 20_000


def drawn(operator, *arguments, **options):
    """The operator's result for a fixed key, compiled as one program."""
    return jax.tree.map(np.asarray, jax.jit(lambda key: operator(key, *arguments, **options))(jax.random.key(1)))


def scored(x, cost=None, violation=0.0):
    x = np.array(x, np.float32)
    cost = x if cost is None else np.array(cost, np.float32)
    return Population(x, cost, (np.zeros(len(x)) + violation).astype(np.float32))


def shares(indices, members):
    return np.bincount(np.ravel(indices).astype(int), minlength=members) / np.size(indices)
