"""Deterministic dynamic programming for one state, on grids that close in on each weighting's best path."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.kernels import fused
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.bellman import Cases, moves, solve_near
from jaxres.limits import count
from jaxres.operators.anchors import normalisation_of, spread_shares
from jaxres.optimizer import Clock, Optimizer, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

GENERATIONS = 12
# The first passes cover the whole range, and find the objectives' scales. Each later one is this much narrower.
_WIDE_PASSES, _NARROWING, _NARROWEST = 3, 0.55, 1e-4
_TIE_BREAK = 1e-5


@settings_class
class Settings:
    population: int = static()
    states: int = static()


class State(NamedTuple):
    """For each weighting, its best schedule and the states that it passes; and each objective's scale."""

    best: Population
    path: Array
    span: Array


def dp(population: int = 100, *, states: int = 33) -> Optimizer:
    """Deterministic dynamic programming (Bellman 1957): one reservoir's best schedule for many weighted sums.

    It solves `V(t, s) = min over releases of cost(t, s, release) + V(t + 1, next s)` on a grid, and draws nothing.
    A generation is one backward and one forward pass. The first three cover all storages, and each later one a band
    about the best path so far, about half as wide as the last. Weighted sums reach the convex parts of a front only.

    Args:
        population: the number of weightings.
        states: the number of grid points in each period.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    settings = Settings(count("population", population), count("states", states, 3, 10_000))
    return Optimizer("dp", settings, _init, step=_step, evaluations=population, generations=GENERATIONS, adapt=_adapt)


def band(generation: Any) -> Any:
    """The share of the whole range that this generation's grid covers."""
    return jnp.maximum(_NARROWING ** jnp.maximum(generation + 1 - _WIDE_PASSES, 0).astype(float), _NARROWEST)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    stages, states = problem.stages(), optimizer.settings.states
    dimensions = jax.eval_shape(stages.initial_state).size
    if dimensions != 1:
        raise InputError(f"dp takes a single reservoir, and this problem has {dimensions}. Use auto.")
    if problem.integer:
        raise InputError("dp takes no integer variables. Use auto.")
    size = max(optimizer.settings.population, problem.n_objectives) if problem.n_objectives > 1 else 1
    if size * states * stages.periods > limits.ARRAY_VALUES:
        raise InputError(
            f"{size:,} weightings of {states:,} states over {stages.periods:,} periods exceed the limit of "
            f"{limits.ARRAY_VALUES:,} values. Use a smaller population or fewer states."
        )
    note = f"dp used {size:,} weighted sum{'s' * (size > 1)} and {states:,} states a period."
    evaluations = size * _evaluations_each(states, problem)
    return replace(optimizer, settings=Settings(size, states), evaluations=evaluations, note=note)


def _evaluations_each(states: int, problem: Problem) -> int:
    """For one weighting, every choice is simulated from every state of the grid, and once more on the way forward."""
    return (states + 1) * (states + len(moves(problem.n_variables // problem.stages().periods, states)))


def _weights(size: int, objectives: int) -> np.ndarray:
    shares = np.concatenate([np.eye(objectives), spread_shares(size - objectives, objectives)])
    return shares + _TIE_BREAK


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    middle = jnp.asarray(problem.lower + problem.upper, float)[None] / 2
    best = unscored(jnp.repeat(middle, settings.population, axis=0), problem.n_objectives)
    path = jnp.zeros((problem.stages().periods, settings.population), float)
    return State(best, path, jnp.ones((1, problem.n_objectives), float))


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    weights = jnp.asarray(_weights(settings.population, problem.n_objectives), float) / state.span
    solve = fused(functools.partial(_solve, settings.states))
    x, path = solve(problem, state.best.x, state.path, weights, band(clock.generation))
    new, old = problem.evaluate(x), state.best
    cheaper = ((new.cost - old.cost) * weights).sum(axis=1) < 0
    better = jnp.where(new.violation == old.violation, cheaper, new.violation < old.violation)
    best = new.where(better, old)
    flat = best._replace(cost=0 * best.cost)
    span = normalisation_of(best, flat).span if problem.n_objectives > 1 else _size(best.cost)
    span = jnp.where(clock.generation + 1 < _WIDE_PASSES, span, state.span)
    # A weighting that ends with no finite schedule has lost all its evaluations. A run's count must fit 32 bits.
    each = jnp.minimum(
        np.iinfo(np.int32).max // settings.population // clock.generations, _evaluations_each(settings.states, problem)
    )
    return State(best, jnp.where(better[None], path, state.path), span), (~new.valid).sum(dtype=jnp.int32) * each


def _solve(states: int, problem: Problem, x: Array, path: Array, weights: Array, share: Array) -> tuple[Array, Array]:
    stages, cases = problem.stages(), Cases(problem.to_cost(weights).T)
    return solve_near(states, lambda _: stages, cases, (problem.lower, problem.upper), x, path, share)[:2]


def _size(cost: Array) -> Array:
    return jnp.where((cost != 0) & jnp.isfinite(cost), jnp.abs(cost), 1)
