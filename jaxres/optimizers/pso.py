"""Particle swarm optimisation of a weighted sum, the baseline that TV-MOPSO is compared with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import operators
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators.swarm import Coefficients, Swarm
from jaxres.operators.sweep import Subproblems, cost_range, follow_best
from jaxres.optimizer import Clock, Coefficient, Optimizer, settings_class, static
from jaxres.pareto.population import Population
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    normalise: bool = static()
    weights: Any
    coefficients: Coefficients


class State(NamedTuple):
    """A swarm, and the range that divides each cost, or zero while that cost has not varied."""

    swarm: Swarm
    scale: Array

    @property
    def x(self) -> Array:
        return self.swarm.x

    @property
    def best(self) -> Population:
        return self.swarm.best


def pso(
    population: int = 200,
    *,
    weights: Sequence[float] | Array | None = None,
    normalise: bool = True,
    inertia: Coefficient = (0.9, 0.2),
    cognitive: Coefficient = 1.5,
    social: Coefficient = 1.5,
) -> Optimizer:
    """PSO, the particle swarm of Kennedy & Eberhart (1995), on one weighted sum of the costs.

    A particle moves by `v = w v + c1 r1 (personal best - x) + c2 r2 (leader - x)`. The front is the one best
    solution; `weighting` finds many.

    Args:
        population: the number of particles.
        weights: the importance of each objective, equal by default. Maximised objectives take positive weights too.
        normalise: divide each objective by its range over the first generation, so that units do not matter.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards a particle's personal best.
        social: `c2`, the pull towards its leader.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    coefficients = Coefficients(inertia, cognitive, social).checked()
    settings = Settings(count("population", population), bool(normalise), _checked_weights(weights), coefficients)
    return Optimizer("pso", settings, _init, tell=_tell, evaluations=settings.population, generations=500, adapt=_adapt)


def _checked_weights(weights: Any) -> Any:
    if weights is None:
        return None
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(weights)):
        return jnp.asarray(weights, float)
    values = np.atleast_1d(weights)
    if values.dtype.kind not in "iuf" or not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise InputError(f"`weights` must be numbers, none negative and not all zero, not {weights!r}.")
    return values.astype(float)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    weights = optimizer.settings.weights
    if weights is not None and weights.shape != (problem.n_objectives,):
        raise InputError(f"`weights` has {weights.size} entries for {problem.n_objectives} objectives.")
    return optimizer


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    scale = jnp.full(problem.n_objectives, 0 if settings.normalise else 1, float)
    swarm = operators.random_swarm(key, settings.population, problem.lower, problem.upper, len(scale), archive=1)
    return State(swarm, scale)


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    scale = jnp.where(state.scale > 0, state.scale, cost_range(scored)[1])
    weights = jnp.ones_like(scale) if settings.weights is None else settings.weights
    task = Subproblems(weights[None], np.full((1, len(scale)), np.inf))
    origin = cost_range(state.best)[0]
    led = follow_best(state.swarm, scored, task, origin, jnp.where(scale > 0, scale, 1))
    pulls = settings.coefficients.at(clock)
    moved = operators.move_swarm(key, led, led.best.x, problem.lower, problem.upper, **pulls, by_coordinate=True)
    return State(moved, scale)
