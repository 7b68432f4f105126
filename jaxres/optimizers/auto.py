"""The default method: it chooses a search from what the problem allows."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.numerics import power, rows
from jaxres.backend.pytree import replace
from jaxres.limits import count
from jaxres.operators import descent
from jaxres.operators.anchors import Normalisation, normalisation_of
from jaxres.operators.descent import LEARNING_RATE, STEPS, Descent
from jaxres.operators.draws import Draws
from jaxres.optimizer import Clock, Coefficient, Optimizer, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

# The shares of the children that come from simulated binary crossover and from a differential step, and that mutate.
_CROSSED, _STEPPED, _MUTATED = 0.6, 0.25, 0.9
_CROSSOVER_INDEX, _MUTATION_INDEX = 15.0, 5.0
# Mutations are scaled down by a random factor, to as little as this.
_FINEST = 0.03


@settings_class
class Settings:
    """The number of children in each generation, and of candidates that descend beside them."""

    population: int = static()
    descending: int = static()
    learning_rate: Coefficient


class State(NamedTuple):
    descent: Descent | None
    children: Array
    best: Population


def auto(population: int = 100) -> Optimizer:
    """The default method: a genetic algorithm, with gradient descent beside it where the problem has useful gradients.

    Both feed one archive. The choice rests on the problem's structure alone, and the result's `note` states it.

    Args:
        population: the number of children in each generation. The front holds up to twice as many solutions.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    size = count("population", population, 2)
    settings = Settings(size, 0, LEARNING_RATE)
    return Optimizer("auto", settings, _init, step=_step, evaluations=size, generations=600, adapt=_adapt)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    if reason := descent.why_no_gradient(problem):
        return replace(optimizer, adapt=None, note=f"auto chose population search alone, as {reason}.")
    settings = optimizer.settings
    size = max(settings.population * 12 // 25, problem.n_objectives)
    return replace(
        optimizer,
        settings=replace(settings, descending=size),
        evaluations=settings.population + descent.evaluations(size, STEPS),
        generations=200,
        adapt=None,
        note=f"auto chose gradient descent towards {size} parts of the front, beside population search.",
    )


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    sizes = (settings.descending, 2 * settings.population, settings.population)
    starts, slots, children = (
        operators.random_population(own, size, problem.lower, problem.upper)
        for own, size in zip(operators.split(key, 3), sizes, strict=True)
    )
    descending = descent.descent_from(problem, starts) if settings.descending else None
    return State(descending, children, unscored(slots, problem.n_objectives))


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    (breeding_key, restart_key), moving = operators.split(key), state.descent
    scored = problem.evaluate(state.children if moving is None else jnp.concatenate([moving.x, state.children]))
    best, leading = operators.contribution_survival(scored.join(state.best), state.best.size)
    front, non_finite = best.only(leading), (~scored.valid).sum(dtype=jnp.int32)
    normalisation = normalisation_of(front, scored)
    children = _children(breeding_key, best, leading, normalisation, problem, settings.population)
    if moving is not None:
        own = Population(*(field[: settings.descending] for field in scored))
        moving = moving._replace(x=descent.restarted(restart_key, own, front, normalisation, problem, clock))
        rate = clock.read(settings.learning_rate)
        moving, failed = descent.descend(problem, moving, normalisation, rate, clock.progress, STEPS)
        non_finite += failed
    return State(moving, children, best), non_finite


def _children(
    key: Array, parents: Population, leading: Array, normalisation: Normalisation, problem: Problem, size: int
) -> Array:
    """Children by a mix of operators, so that each kind of problem has a move that suits it.

    Simulated binary crossover recombines variables that act apart. A differential step follows those that act
    together. A blend of two neighbours fills the gap between them.
    """
    parent_key, mate_key, choice_key, crossover_key, step_key, blend_key, mutation_key = operators.split(key, 7)
    cost = jnp.where(parents.valid[:, None], normalisation.scaled(parents.cost), 1e3)
    chosen = operators.preference_selection(parent_key, cost, leading, size)
    mates = operators.neighbour_selection(mate_key, cost, chosen)
    own, first, second = (rows(parents.x, index) for index in (chosen, *mates))

    draws, each = Draws(choice_key), (size, 1)
    kind, reach = draws.uniform(each), draws.uniform(each)
    crossed, _ = operators.simulated_binary(crossover_key, own, first, rate=1.0, index=_CROSSOVER_INDEX)
    rate = jnp.where(draws.chance(0.5, each), 1.0, 0.3)
    stepped = operators.differential_step(step_key, own, first, second, scale=0.2 + 0.7 * reach, rate=rate)
    blended = operators.blend(blend_key, own, first, low=-0.5, high=0.8)
    children = jnp.where(kind < _CROSSED, crossed, jnp.where(kind < _CROSSED + _STEPPED, stepped, blended))

    rate = jnp.where(draws.chance(_MUTATED, each), min(1 / problem.n_variables, 0.5), 0)
    scale = power(_FINEST, draws.uniform(each) ** 2)
    bounds = (problem.lower, problem.upper)
    return operators.polynomial_mutation(mutation_key, children, *bounds, rate=rate, index=_MUTATION_INDEX, scale=scale)
