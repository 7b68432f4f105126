"""Several kinds of variation, each used in proportion to what it has lately gained, as in Borg (Hadka & Reed 2013)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, power
from jaxres.operators.crossover import blend, differential_step, parent_centric, simulated_binary
from jaxres.operators.draws import Draws, split
from jaxres.operators.mutation import logistic_mutation, polynomial_mutation
from jaxres.operators.shapes import bounds_for
from jaxres.problem import Problem

KINDS = _CROSSED, _STEPPED, _FEW_STEPPED, _BLENDED, _PARENT_CENTRIC, _MUTATED_ONLY = range(6)
MATES = 3
# What is left of a kind's record after a generation, and the share of children that is spread evenly over the kinds.
_MEMORY, _EVEN = 0.97, 0.15
_CROSSOVER_INDEX, _MUTATION_INDEX = 15.0, 5.0
# The share of the crossed children that mutate too, and the share of mutations that are logistic.
_MUTATED, _LOGISTIC = 0.75, 0.7
# Polynomial mutations are scaled down by a random factor, to as little as this.
_FINEST = 0.01


class Portfolio(NamedTuple):
    """The kind of each child that awaits its score, and each kind's recent gain and number of children."""

    kinds: Array
    gained: Array
    used: Array

    @property
    def shares(self) -> Array:
        """The share of the next children that each kind makes."""
        success = self.gained / self.used + 1e-9
        return (1 - _EVEN) * success / success.sum() + _EVEN / len(KINDS)

    def credited(self, gain: Array) -> "Portfolio":
        """With the children's gains on record. They count as shares, so that large early gains are soon forgotten."""
        own = self.kinds[None] == jnp.arange(len(KINDS))[:, None]
        gained = jnp.where(own, gain[None], 0).sum(axis=1)
        return self._replace(
            gained=_MEMORY * self.gained + gained / (gained.sum() + 1e-20), used=_MEMORY * self.used + own.sum(axis=1)
        )


def new_portfolio(children: int) -> Portfolio:
    """Every kind starts with the record of one average generation. The first children are of no kind."""
    kinds = len(KINDS)
    return Portfolio(jnp.full(children, -1, jnp.int32), jnp.ones(kinds), jnp.full(kinds, float(children)))


def varied(key: Array, portfolio: Portfolio, own: Array, mates: Array, problem: Problem) -> tuple[Array, Portfolio]:
    """A child of each row of `own` and its `MATES` mates. Each child draws its kind and the size of its step."""
    choice_key, *keys = split(jax.random.key_data(key), 7)
    size, variables = own.shape

    def choices(shares: Array) -> list[Array]:
        draws = Draws(choice_key)
        ticket = draws.uniform((size, 1))
        kind = jnp.stack([ticket > shares[: k + 1].sum() for k in KINDS[:-1]]).sum(axis=0, dtype=jnp.int32)
        reach, mutates = draws.uniform((size, 1)), draws.chance(_MUTATED, (size, 1))
        genes = jnp.where(kind == _MUTATED_ONLY, 2.0, mutates) * min(1 / variables, 0.4)
        logistic, fineness = draws.chance(_LOGISTIC, (size, 1)), draws.uniform((size, 1))
        step, step_rate = power(0.05, reach), jnp.where(kind == _STEPPED, 1, power(min(2 / variables, 0.5), reach) / 2)
        mutation_scale = jnp.where(logistic, 3 * power(0.1, fineness), power(_FINEST, fineness**2))
        return [kind, step, step_rate, jnp.where(logistic, genes, 0), jnp.where(logistic, 0, genes), mutation_scale]

    # As a kernel's results, each child's choices are drawn once. Otherwise XLA draws them again for every variable.
    chosen = fused(choices)(portfolio.shares)
    # Outside a kernel, XLA does not vectorise a loop this long.
    x = fused(_children)(keys, chosen, own, mates, problem.lower, problem.upper)
    return x, portfolio._replace(kinds=chosen[0][:, 0])


def _children(keys: list[Array], chosen: list[Array], own: Array, mates: Array, lower: Array, upper: Array) -> Array:
    kind, step, step_rate, logistic_rate, polynomial_rate, mutation_scale = chosen
    scale = jnp.where(kind == _STEPPED, step, 0.6)
    stepped = differential_step(keys[0], own, mates[0], mates[1], scale=scale, rate=step_rate)
    children = {
        _CROSSED: simulated_binary(keys[1], own, mates[0], rate=1.0, index=_CROSSOVER_INDEX)[0],
        _STEPPED: stepped,
        _FEW_STEPPED: stepped,
        _BLENDED: blend(keys[2], own, mates[0], low=-0.5, high=0.8),
        _PARENT_CENTRIC: parent_centric(keys[3], own, mates, scale=0.6 * step),
    }
    x = own
    for number, child in children.items():
        x = jnp.where(kind == number, child, x)
    # Many optima lie on a bound, but a variable there may switch a part of a policy off for good. So half of the
    # children stop half way to it.
    lower, upper = bounds_for(x, lower, upper)
    inside = clamp(x, lower, upper)
    x = jnp.where((inside != x) & (jnp.arange(len(x))[:, None] % 2 == 0), (own + inside) / 2, inside)
    x = logistic_mutation(keys[4], x, lower, upper, rate=logistic_rate, scale=mutation_scale)
    return polynomial_mutation(
        keys[5], x, lower, upper, rate=polynomial_rate, index=_MUTATION_INDEX, scale=mutation_scale
    )
