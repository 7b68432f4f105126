"""Children by a mix of operators, so that no one kind of problem is left without a move that suits it."""

import jax.numpy as jnp
from jax import Array

from jaxres.numerics import clamp, power, rows
from jaxres.optimizers import variation
from jaxres.optimizers.draws import Draws, bounds
from jaxres.optimizers.preferences import Frame
from jaxres.pareto.population import Population
from jaxres.problem import Problem

_SUITORS = 12
_INDEX = 15.0


def breed(draws: Draws, parents: Population, leading: Array, frame: Frame, problem: Problem, size: int) -> Array:
    """`size` children of `parents`, which are sorted best first, with the first front marked by `leading`.

    Simulated binary crossover recombines variables that act apart. A differential step follows those that act
    together. A blend of two neighbours fills the gap between them.
    """
    lower, upper = bounds(problem)
    scaled = jnp.where(parents.valid[:, None], frame.scaled(parents.cost), 1e3)
    pick = draws.below(parents.size, (3, size))
    mother = jnp.where(rows(leading, pick[0]), pick[0], jnp.minimum(pick[0], pick[1]))
    # The ends have neighbours on one side only, and they alone can widen the front.
    ends = jnp.argmin(jnp.where(leading[:, None], scaled, jnp.inf), axis=0).astype(jnp.int32)
    mother = jnp.where(draws.chance(0.1, size), rows(ends, pick[2] % len(ends)), mother)

    suitors = draws.below(parents.size, (2, size, _SUITORS))
    apart = ((rows(scaled, suitors) - rows(scaled, mother)[None, :, None]) ** 2).sum(axis=-1)
    nearest = jnp.argmin(jnp.where(suitors == mother[None, :, None], jnp.inf, apart), axis=-1)
    choice = jnp.where(draws.chance(0.8, (1, size)), nearest, 0)
    mates = jnp.where(jnp.arange(_SUITORS)[None, None] == choice[..., None], suitors, 0).sum(axis=-1)
    own, first, second = (rows(parents.x, index) for index in (mother, mates[0], mates[1]))

    kind, reach = draws.uniform((size, 1)), draws.uniform((size, 1))
    crossed = variation.simulated_binary(draws, own, first, jnp.ones(()), jnp.asarray(_INDEX))[0]
    share = jnp.where(draws.chance(0.5, (size, 1)), 1.0, 0.3)
    stepped = own + jnp.where(draws.chance(share, own.shape), (0.2 + 0.7 * reach) * (first - second), 0)
    blended = own + (1.3 * reach - 0.5) * (first - own)
    children = jnp.where(kind < 0.4, crossed, jnp.where(kind < 0.8, stepped, blended))

    # Half of the children mutate, by steps of every size from the whole range to a thousandth of it.
    rate = jnp.where(draws.chance(0.5, (size, 1)), min(1 / problem.n_variables, 0.5), 0)
    scale = power(1e-3, draws.uniform((size, 1)) ** 2) * (upper - lower)
    jolt = variation.polynomial_step(draws.uniform(own.shape), jnp.asarray(5.0)) * scale
    return clamp(children + jnp.where(draws.chance(rate, own.shape), jolt, 0), lower, upper)
