"""A sweep of single-objective sub-problems, each with a swarm of its own. All the swarms move at once."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import replace
from jaxres.operators.draws import split
from jaxres.operators.mutation import non_uniform_mutation
from jaxres.operators.swarm import Coefficients, Swarm, fly_back, move_swarm, random_swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, settings_class, static
from jaxres.pareto.population import Population
from jaxres.problem import Problem

MAX_POINTS = 2000
# Every objective keeps this much weight, so that of two points that tie in the others, the dominated one loses.
LEAST_WEIGHT = 1e-3


class Subproblems(NamedTuple):
    """One sub-problem in each row: minimise the weighted sum of scaled costs, with each at most its limit."""

    weights: Array | np.ndarray
    limits: Array | np.ndarray


@settings_class
class Sweep:
    """The settings of a sweep. A method subclasses this to say what its sub-problems are."""

    population: int = static()
    points: int = static()
    coefficients: Coefficients
    mutation_rate: Coefficient

    def subproblems(self, objectives: int) -> Subproblems:
        raise NotImplementedError

    def optimizer(self, name: str) -> Optimizer:
        evaluations = self.population * self.points
        return Optimizer(name, self, _init, tell=_tell, evaluations=evaluations, generations=500, adapt=_adapt)


def follow_best(state: Swarm, scored: Population, tasks: Subproblems, origin: Array, scale: Array) -> Swarm:
    """The swarms with their personal bests and their leaders, `best`, brought up to date.

    A sub-problem's leader may come from any swarm's best, since a point is scored for them all at once.
    """
    swarms, objectives = tasks.weights.shape
    weights, limits = (jnp.asarray(table, float)[:, None] for table in tasks)

    def standing(candidates: Population, groups: int) -> list[Array]:
        """What decides between candidates, in order: violation, excess over the limits, and the weighted sum."""
        cost = jnp.where(candidates.valid[:, None], (candidates.cost - origin[None]) / scale[None], 0)
        cost = cost.reshape(groups, -1, objectives)
        excess, value = jnp.maximum(cost - limits, 0).sum(axis=-1), (cost * weights).sum(axis=-1)
        return [jnp.broadcast_to(candidates.violation.reshape(groups, -1), value.shape), excess, value]

    new, old = standing(scored, swarms), standing(state.personal_best, swarms)
    no_worse = jnp.ones(new[0].shape, bool)
    for own, other in zip(new[::-1], old[::-1], strict=True):
        no_worse = (own < other) | ((own == other) & no_worse)
    personal_best = scored.where(no_worse.ravel(), state.personal_best)
    first_rows = jnp.arange(swarms) * no_worse.shape[1]
    champions = personal_best.take(
        first_rows + _first_least([jnp.where(no_worse, *pair) for pair in zip(new, old, strict=True)])
    )
    pool = champions.join(state.best)
    return state._replace(personal_best=personal_best, best=pool.take(_first_least(standing(pool, 1))))


def _first_least(keys: list[Array]) -> Array:
    """In each row, the first column that is least in the first key, then in the next."""
    tied = jnp.ones(keys[0].shape, bool)
    for key in keys:
        tied &= key == jnp.where(tied, key, jnp.inf).min(axis=1, keepdims=True)
    return tied.argmax(axis=1)


def cost_range(candidates: Population) -> tuple[Array, Array]:
    """The least finite costs and their ranges, which are zero if there are none."""
    low = candidates.cost.min(axis=0)
    high = jnp.where(candidates.valid[:, None], candidates.cost, -jnp.inf).max(axis=0)
    return jnp.where(high >= low, low, 0), jnp.where(high >= low, high - low, 0)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    swarms = len(optimizer.settings.subproblems(problem.n_objectives).weights)
    return replace(optimizer, evaluations=swarms * optimizer.settings.population)


def _init(settings: Sweep, key: Array, problem: Problem) -> Swarm:
    swarms = len(settings.subproblems(problem.n_objectives).weights)
    size = swarms * settings.population
    return random_swarm(key, size, problem.lower, problem.upper, problem.n_objectives, archive=swarms)


def _tell(settings: Sweep, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    (move_key, mutation_key), bounds = split(key), (problem.lower, problem.upper)
    origin, scale = cost_range(state.best)
    spread = cost_range(scored)[1]
    scale = jnp.where(scale > 0, scale, jnp.where(spread > 0, spread, 1))
    state = follow_best(state, scored, settings.subproblems(problem.n_objectives), origin, scale)
    leaders = jnp.repeat(state.best.x, settings.population, axis=0)
    state = move_swarm(move_key, fly_back(state, scored), leaders, *bounds, **settings.coefficients.at(clock))
    rate = clock.read(settings.mutation_rate)
    x = non_uniform_mutation(mutation_key, state.x, *bounds, rate=rate, exponent=(1 - clock.progress) ** 2)
    return state._replace(x=x)
