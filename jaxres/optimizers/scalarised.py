"""The weighting and epsilon-constraint methods, which turn several objectives into a sweep of single ones.

Each sub-problem has a swarm of its own, and all the swarms fly together.
"""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, replace, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators import swarm
from jaxres.operators.draws import Draws
from jaxres.operators.swarm import Flight, Swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.lattice import simplex_lattice
from jaxres.pareto.population import Population
from jaxres.problem import Problem

MAX_POINTS = 2000
# Every objective keeps this much weight, so that of two points that tie in the others, the dominated one loses.
_LEAST_WEIGHT = 1e-3


class Subproblems(NamedTuple):
    """A row a sub-problem: minimise the weighted sum of scaled costs, with each scaled cost at most its limit."""

    weights: Array | np.ndarray
    limits: Array | np.ndarray


@record
class Sweep:
    population: int = static()
    points: int = static()
    primary: int | None = static()
    flight: Flight
    mutation_rate: Coefficient


def weighting(
    population: int = 20,
    *,
    points: int = 30,
    inertia: Coefficient = 0.729,
    cognitive: Coefficient = 1.494,
    social: Coefficient = 1.494,
    mutation_rate: Coefficient = 0.2,
) -> Optimizer:
    """Minimise weighted sums of the objectives, for evenly spread weights. It misses concave parts of a front.

    Args:
        population: the particles of each sub-problem.
        points: the most sub-problems, each of which gives one solution.
        inertia, cognitive, social, mutation_rate: of the swarms, as in `tv_mopso`.
    """
    flight = swarm.checked_flight(inertia, cognitive, social)
    return _sweep("weighting", population, points, None, flight, mutation_rate)


def epsilon_constraint(
    population: int = 20,
    *,
    points: int = 30,
    primary: int = 0,
    inertia: Coefficient = 0.729,
    cognitive: Coefficient = 1.494,
    social: Coefficient = 1.494,
    mutation_rate: Coefficient = 0.2,
) -> Optimizer:
    """Optimise one objective, with the others held to each point of a grid between their best and worst values.

    Args:
        population: the particles of each sub-problem.
        points: the most sub-problems, each of which gives one solution.
        primary: the index of the objective to optimise.
        inertia, cognitive, social, mutation_rate: of the swarms, as in `tv_mopso`.
    """
    flight = swarm.checked_flight(inertia, cognitive, social)
    return _sweep("epsilon-constraint", population, points, count("primary", primary, 0), flight, mutation_rate)


def _sweep(
    name: str, population: int, points: int, primary: int | None, flight: Flight, rate: Coefficient
) -> Optimizer:
    population, points = count("population", population), count("points", points, 1, MAX_POINTS)
    settings = Sweep(population, points, primary, flight, coefficient("mutation_rate", rate, high=1))
    return Optimizer(name, settings, _init, tell=_tell, evaluations=population * points, generations=500, adapt=_adapt)


def subproblems(points: int, objectives: int, primary: int | None) -> Subproblems:
    """A lattice of weights if there is no `primary`; otherwise each objective alone, and then a grid of limits."""
    if primary is None or objectives == 1:
        weights = simplex_lattice(points, objectives)
        return Subproblems(np.maximum(weights, _LEAST_WEIGHT), np.full(weights.shape, np.inf))
    side = 1
    while (side + 1) ** (objectives - 1) - 1 + objectives <= points:
        side += 1
    # The last corner of the grid holds nothing back, and so repeats the primary objective alone.
    grid = np.array(list(itertools.product(np.arange(1, side + 1) / side, repeat=objectives - 1)))[:-1]
    limits = np.vstack([np.full((objectives, objectives), np.inf), np.insert(grid, primary, np.inf, axis=1)])
    weights = np.eye(objectives)[[*range(objectives), *[primary] * len(grid)]]
    return Subproblems(np.maximum(weights, _LEAST_WEIGHT), limits)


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

    new, old = standing(scored, swarms), standing(state.memory, swarms)
    no_worse = jnp.ones(new[0].shape, bool)
    for own, other in zip(new[::-1], old[::-1], strict=True):
        no_worse = (own < other) | ((own == other) & no_worse)
    memory = scored.where(no_worse.ravel(), state.memory)
    first_rows = jnp.arange(swarms) * no_worse.shape[1]
    champions = memory.take(
        first_rows + _first_least([jnp.where(no_worse, *pair) for pair in zip(new, old, strict=True)])
    )
    pool = champions.join(state.best)
    return state._replace(memory=memory, best=pool.take(_first_least(standing(pool, 1))))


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
    settings, objectives = optimizer.settings, problem.n_objectives
    if settings.primary is not None and settings.primary >= objectives:
        raise InputError(f"`primary` is {settings.primary}, but the objectives run from 0 to {objectives - 1}.")
    swarms = len(subproblems(settings.points, objectives, settings.primary).weights)
    return replace(optimizer, evaluations=swarms * settings.population)


def _init(settings: Sweep, key: Array, problem: Problem) -> Swarm:
    swarms = len(subproblems(settings.points, problem.n_objectives, settings.primary).weights)
    return swarm.scattered(key, problem, swarms * settings.population, swarms)


def _tell(settings: Sweep, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    draws = Draws(key)
    origin, scale = cost_range(state.best)
    spread = cost_range(scored)[1]
    scale = jnp.where(scale > 0, scale, jnp.where(spread > 0, spread, 1))
    tasks = subproblems(settings.points, problem.n_objectives, settings.primary)
    state = follow_best(state, scored, tasks, origin, scale)
    leaders = jnp.repeat(state.best.x, settings.population, axis=0)
    state = swarm.fly(draws, swarm.fly_back(state, scored), leaders, settings.flight, problem, clock)
    rate = clock.read(settings.mutation_rate)
    return state._replace(x=swarm.non_uniform_mutation(draws, state.x, problem, rate, (1 - clock.progress) ** 2))
