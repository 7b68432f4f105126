"""A whole front by gradient descent, with or without a population beside it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import rows
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators.breeding import breed
from jaxres.operators.descent import Walkers, descend, walkers_at, why_no_gradient
from jaxres.operators.draws import Draws
from jaxres.operators.preferences import Frame, distance, frame_of, spread_anchors
from jaxres.operators.survival import thinned
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

LEARNING_RATE = 0.05
STEPS = 10
# Walkers go their own way for this share of a run, and then look to the front every so many generations. Any sooner,
# and one that is crossing a flat valley is pulled back again and again.
_ALONE, _REGROUP_EVERY = 0.7, 10


@record
class Settings:
    """How many candidates descend, how many are bred in each generation, and how many of the best are kept."""

    walkers: int = static()
    children: int = static()
    kept: int = static()
    steps: int = static()
    learning_rate: Coefficient


class State(NamedTuple):
    walkers: Walkers | None
    children: Array
    best: Population


def gradient(population: int = 100, *, learning_rate: Coefficient = LEARNING_RATE, steps: int = STEPS) -> Optimizer:
    """Adam from random starts, each drawn to its own part of the front, which may be concave or in pieces.

    Bounds are kept by projection and constraints by an augmented Lagrangian. The result holds the best points that
    were passed on the way, up to twice `population`, as `problem.evaluate` scored them.

    Args:
        learning_rate: the first step, as a share of each variable's range. It falls a thousandfold over the run.
        steps: of Adam in each generation.
    """
    size = count("population", population)
    rate = coefficient("learning_rate", learning_rate, high=1)
    return assembled("gradient", Settings(size, 0, 2 * size, count("steps", steps), rate), adapt=_adapt)


def assembled(name: str, settings: Settings, generations: int = 200, **options: Any) -> Optimizer:
    """The optimizer with these numbers of walkers and children. A gradient counts as two evaluations."""
    evaluations = settings.children + settings.walkers * (1 + 2 * settings.steps)
    return Optimizer(name, settings, _init, step=_step, evaluations=evaluations, generations=generations, **options)


def started_from(settings: Settings, problem: Problem, front: Population) -> State:
    """The state in which each walker stands on the member of `front` that suits it best."""
    distances = _distances(front, front.valid, _anchors(settings, problem), frame_of(front, front))
    x = rows(front.x, jnp.argmin(distances, axis=1))
    return _init(settings, jax.random.key(0), problem)._replace(walkers=walkers_at(problem, x))


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    if reason := why_no_gradient(problem):
        raise InputError(f"Gradients cannot guide this search: {reason}. Use auto, which needs none.")
    return optimizer


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    draws = Draws(key)
    walkers = walkers_at(problem, draws.positions(problem, settings.walkers)) if settings.walkers else None
    best = unscored(draws.positions(problem, settings.kept), problem.n_objectives)
    return State(walkers, draws.positions(problem, settings.children), best)


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    walkers, children, draws = state.walkers, state.children, Draws(key)
    scored = problem.evaluate(children if walkers is None else jnp.concatenate([walkers.x, children]))
    best, leading = thinned(scored.join(state.best), settings.kept)
    frame = frame_of(best.only(leading), scored)
    if settings.children:
        children = breed(draws, best, leading, frame, problem, settings.children)
    if walkers is not None:
        anchors = _anchors(settings, problem)
        own = Population(*(field[: settings.walkers] for field in scored))
        x = _regrouped(draws, own, best.only(leading), anchors, frame, problem, clock)
        rate = clock.read(settings.learning_rate)
        walkers = descend(problem, walkers._replace(x=x), anchors, frame, rate, clock.progress, settings.steps)
    return State(walkers, children, best), (~scored.valid).sum(dtype=jnp.int32)


def _anchors(settings: Settings, problem: Problem) -> Array:
    return jnp.asarray(spread_anchors(settings.walkers, problem.n_objectives), float)


def _distances(front: Population, suitable: Array, anchors: Array, frame: Frame) -> Array:
    """From each anchor to each suitable member."""
    return jnp.where(suitable[None], distance(frame.scaled(front.cost)[None], anchors[:, None]), jnp.inf)


def _regrouped(
    draws: Draws, own: Population, front: Population, anchors: Array, frame: Frame, problem: Problem, clock: Clock
) -> Array:
    """Where each walker goes on from: its own place, a better one on the front, or a new one if it scored NaN."""
    suitable = front.violation <= 0
    distances = _distances(front, suitable, anchors, frame)
    due = (clock.generation % _REGROUP_EVERY == 0) & (clock.progress > _ALONE)
    behind = due & ~(distance(frame.scaled(own.cost), anchors) <= distances.min(axis=1)) & suitable.any()
    x = jnp.where(own.valid[:, None], own.x, draws.positions(problem, own.size))
    return jnp.where(behind[:, None], rows(front.x, jnp.argmin(distances, axis=1)), x)
