"""Particle swarm optimisation of a weighted sum, the baseline that TV-MOPSO is compared with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators import swarm
from jaxres.operators.draws import Draws
from jaxres.operators.swarm import Flight, Swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer
from jaxres.optimizers.scalarised import Subproblems, cost_range, follow_best
from jaxres.pareto.population import Population
from jaxres.problem import Problem


@record
class Settings:
    population: int = static()
    normalise: bool = static()
    weights: Any
    flight: Flight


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
    """A swarm that minimises one weighted sum of the costs. Its front is that one solution; `weighting` finds many.

    Args:
        weights: the importance of each objective, equal by default. Maximised objectives take positive weights too.
        normalise: divide each objective by its range over the first generation, so that units do not matter.
        inertia, cognitive, social: `w`, `c1` and `c2`.
    """
    flight = swarm.checked_flight(inertia, cognitive, social)
    settings = Settings(count("population", population), bool(normalise), _checked_weights(weights), flight)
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
    return State(swarm.scattered(key, problem, settings.population, 1), scale)


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    scale = jnp.where(state.scale > 0, state.scale, cost_range(scored)[1])
    weights = jnp.ones_like(scale) if settings.weights is None else settings.weights
    task = Subproblems(weights[None], np.full((1, len(scale)), np.inf))
    origin = cost_range(state.best)[0]
    led = follow_best(state.swarm, scored, task, origin, jnp.where(scale > 0, scale, 1))
    moved = swarm.fly(Draws(key), led, led.best.x, settings.flight, problem, clock, by_coordinate=True)
    return State(moved, scale)
