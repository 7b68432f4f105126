"""Baltar & Fontane's check on a front that has no known answer: can one objective gain while no other loses?"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators.draws import Draws
from jaxres.operators.mutation import one_per_row
from jaxres.operators.shapes import bounds_for
from jaxres.pareto.population import Population
from jaxres.problem import Problem

# Steps are drawn between these shares of each variable's range, on a log scale.
_STEPS = (1e-5, 0.3)


class Improvement(NamedTuple):
    """What was found for each solution (first axis) and each objective (second axis).

    Attributes:
        gain: how much better the objective became, in its own unit. Never negative.
        relative: the gain as a share of the objective's size, the larger of before and after.
        x: the decisions that gave it, along the third axis.
    """

    gain: np.ndarray
    relative: np.ndarray
    x: np.ndarray


def improvement(problem: Problem, x: Any, key: Array | None = None, *, trials: int = 1000) -> Improvement:
    """How far each objective of each row of `x` can improve, with no other objective and no violation getting worse.

    It climbs from each row by random steps and needs no gradient, so it gives a lower bound, which is loose with
    many variables. A Pareto-optimal solution has no gain.

    Args:
        problem: the problem that the solutions belong to.
        x: decisions, such as `front.x`, `(solutions, variables)`.
        key: a JAX random key, by default `jax.random.key(0)`.
        trials: evaluations for each row and objective.

    Returns:
        The gains, and the decisions that gave them.
    """
    start = problem.evaluate(x)
    if not start.size or not np.all(start.valid):
        raise InputError("The test needs one or more solutions, all with finite objectives, such as `front.x`.")
    key = jax.random.key(0) if key is None else key
    before, after = jax.tree.map(np.asarray, _climb(problem, start, key, count("trials", trials)))
    shape = (start.size, problem.n_objectives, -1)
    old, new = (np.diagonal(cost.reshape(shape), axis1=1, axis2=2).astype(float) for cost in (before.cost, after.cost))
    size = np.maximum(np.abs(old), np.abs(new))
    return Improvement(old - new, (old - new) / np.where(size > 0, size, 1), after.x.reshape(shape))


@jax.jit
def _climb(problem: Problem, start: Population, key: Array, trials: Array) -> tuple[Population, Population]:
    objectives, (lower, upper) = problem.n_objectives, bounds_for(start.x, problem.lower, problem.upper)
    before = jax.tree.map(lambda field: jnp.repeat(field, objectives, axis=0), start)
    is_target = np.tile(np.eye(objectives, dtype=bool), (start.size, 1))
    column = (before.size, 1)

    def attempt(trial: Array, best: Population) -> Population:
        draws = Draws(jax.random.fold_in(key, trial))
        reach = _STEPS[0] * jnp.exp(math.log(_STEPS[1] / _STEPS[0]) * draws.uniform(column))
        moved = one_per_row(draws, best.x, jnp.ones(())) | draws.chance(draws.uniform(column), best.x.shape)
        step = jnp.where(moved, reach * (upper - lower) * draws.normal(best.x.shape), 0)
        tried = problem.evaluate(clamp(best.x + step, lower, upper))
        no_worse = (tried.cost <= jnp.where(is_target, best.cost, before.cost)).all(axis=1)
        return tried.where(no_worse & (tried.violation <= before.violation), best)

    after = jax.lax.fori_loop(0, trials, attempt, before)
    return before, after._replace(x=problem.rounded(after.x))
