"""A whole front by gradient descent."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators import descent
from jaxres.operators.anchors import normalisation_of
from jaxres.operators.descent import LEARNING_RATE, STEPS, Descent
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    steps: int = static()
    learning_rate: Coefficient


class State(NamedTuple):
    descent: Descent
    best: Population


def gradient(population: int = 100, *, learning_rate: Coefficient = LEARNING_RATE, steps: int = STEPS) -> Optimizer:
    """Adam (Kingma & Ba 2015) from random starts, each drawn to its own part of the front.

    Each candidate minimises a smooth Tchebycheff distance (Lin et al. 2024) from its own anchor, so the front may be
    concave or in pieces. Bounds are kept by projection and constraints by an augmented Lagrangian. The result holds the
    best points that were passed on the way, up to twice `population`, as `problem.evaluate` scored them.

    Args:
        population: the number of candidates that descend.
        learning_rate: the first step, as a share of each variable's range. It falls a thousandfold over the run.
        steps: the number of Adam's steps in each generation.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    rate = coefficient("learning_rate", learning_rate, high=1)
    settings = Settings(count("population", population), count("steps", steps), rate)
    evaluations = descent.evaluations(settings.population, settings.steps)
    return Optimizer("gradient", settings, _init, step=_step, evaluations=evaluations, generations=200, adapt=_adapt)


def started_from(settings: Settings, problem: Problem, front: Population) -> State:
    """The state in which each candidate starts from the member of `front` that is nearest to its anchor."""
    x = descent.nearest_members(front, settings.population, normalisation_of(front, front))
    return _init(settings, jax.random.key(0), problem)._replace(descent=descent.descent_from(problem, x))


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    if reason := descent.why_no_gradient(problem):
        raise InputError(f"Gradients cannot guide this search: {reason}. Use auto, which needs none.")
    settings, sequences = optimizer.settings, descent.sequences_of(problem)
    return replace(optimizer, evaluations=descent.evaluations(settings.population, settings.steps, sequences))


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    (start_key, archive_key), bounds = operators.split(key), (problem.lower, problem.upper)
    x = operators.random_population(start_key, settings.population, *bounds)
    slots = operators.random_population(archive_key, 2 * settings.population, *bounds)
    return State(descent.descent_from(problem, x), unscored(slots, problem.n_objectives))


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    scored = problem.evaluate(state.descent.x)
    best, leading = operators.contribution_survival(scored.join(state.best), state.best.size)
    rate, front = clock.read(settings.learning_rate), best.only(leading)
    moved, failed = descent.advanced(key, state.descent, scored, front, scored, problem, clock, rate, settings.steps)
    return State(moved, best), (~scored.valid).sum(dtype=jnp.int32) + failed
