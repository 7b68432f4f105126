"""Children by a mix of operators, so that no one kind of problem is left without a move that suits it."""

import functools

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import clamp, power, rows
from jaxres.operators import variation
from jaxres.operators.draws import Draws, bounds
from jaxres.operators.preferences import Frame
from jaxres.pareto.population import Population
from jaxres.problem import Problem

# Shares of the children: by how the mother is chosen, with a neighbour for a mate, by operator, and mutated.
_OF_ENDS, _PREFERRED = 0.2, 0.6
_LOCAL = 0.85
_CROSSED, _STEPPED = 0.6, 0.25
_MUTATED = 0.9
# A neighbour is the nearest of this many members.
_SUITORS = 12
_CROSSOVER_INDEX, _MUTATION_INDEX = 15.0, 5.0
# Mutations are scaled down by a random factor, to as little as this.
_FINEST = 0.03


def breed(draws: Draws, parents: Population, leading: Array, frame: Frame, problem: Problem, size: int) -> Array:
    """`size` children of `parents`, which are sorted best first, with the first front marked by `leading`.

    Simulated binary crossover recombines variables that act apart. A differential step follows those that act
    together. A blend of two neighbours fills the gap between them.
    """
    lower, upper = bounds(problem)
    columns = list(jnp.where(parents.valid[:, None], frame.scaled(parents.cost), 1e3).T)
    mother = _mothers(draws, columns, leading, size)
    own, first, second = (rows(parents.x, index) for index in (mother, *_mates(draws, columns, mother)))

    kind, reach = draws.uniform((size, 1)), draws.uniform((size, 1))
    crossed = variation.simulated_binary(draws, own, first, jnp.ones(()), jnp.asarray(_CROSSOVER_INDEX))[0]
    share = jnp.where(draws.chance(0.5, (size, 1)), 1.0, 0.3)
    stepped = own + jnp.where(draws.chance(share, own.shape), (0.2 + 0.7 * reach) * (first - second), 0)
    blended = own + (1.3 * reach - 0.5) * (first - own)
    children = jnp.where(kind < _CROSSED, crossed, jnp.where(kind < _CROSSED + _STEPPED, stepped, blended))

    rate = jnp.where(draws.chance(_MUTATED, (size, 1)), min(1 / problem.n_variables, 0.5), 0)
    scale = power(_FINEST, draws.uniform((size, 1)) ** 2) * (upper - lower)
    jolt = variation.polynomial_step(draws.uniform(own.shape), jnp.asarray(_MUTATION_INDEX)) * scale
    return clamp(children + jnp.where(draws.chance(rate, own.shape), jolt, 0), lower, upper)


def _mothers(draws: Draws, columns: list[Array], leading: Array, size: int) -> Array:
    """The winner of a tournament, the best for a random preference, or an end, which alone can widen the front."""
    pick = draws.below(len(leading), (2, size))
    mother = jnp.where(rows(leading, pick[0]), pick[0], jnp.minimum(pick[0], pick[1]))
    count = len(columns)
    if count == 1:
        return jnp.where(draws.chance(_OF_ENDS, size), 0, mother)
    shares = -jnp.log(draws.uniform((count, size)))
    at_end = draws.chance(_OF_ENDS, size)
    ends = 1e3 * (jnp.arange(count)[:, None] != draws.below(count, (1, size)))
    anchors = jnp.where(at_end[None], ends, shares / shares.sum(axis=0, keepdims=True))
    apart = functools.reduce(jnp.maximum, [column[None] - anchors[k, :, None] for k, column in enumerate(columns)])
    suited = jnp.argmin(jnp.where(leading[None], apart, jnp.inf), axis=1).astype(jnp.int32)
    return jnp.where(at_end | draws.chance(_PREFERRED, size), suited, mother)


def _mates(draws: Draws, columns: list[Array], mother: Array) -> Array:
    """Two for each mother: her neighbours in the space of objectives, or any members."""
    suitors, own = draws.below(len(columns[0]), (2, len(mother), _SUITORS)), mother[None, :, None]
    apart = sum((rows(column, suitors) - rows(column, own)) ** 2 for column in columns)
    nearest = jnp.argmin(jnp.where(suitors == own, jnp.inf, apart), axis=-1)
    choice = jnp.where(draws.chance(_LOCAL, (1, len(mother))), nearest, 0)
    return jnp.where(jnp.arange(_SUITORS)[None, None] == choice[..., None], suitors, 0).sum(axis=-1)
