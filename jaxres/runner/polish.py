"""Gradient polishing of a front that any method found."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Clock, Optimizer
from jaxres.optimizers.gradient import gradient, started_from
from jaxres.pareto.population import Population
from jaxres.problem import Problem
from jaxres.runner.result import Front, Result, reported_front


def polish(
    problem: Problem,
    found: Result | Front,
    *,
    population: int = 50,
    generations: int = 100,
    learning_rate: float = 0.02,
) -> Front:
    """Run `gradient` from the solutions of a front, to push it forwards, fill its gaps and extend its ends.

    The front that is returned is never worse: a solution stays in it unless a new one beats it.

    Args:
        problem: a problem with useful gradients.
        found: a result or a front of this problem.
        population: the number of candidates that descend, each towards its own part of the front.
        generations: the number of generations, each of ten steps.
        learning_rate: the first step, as a share of each variable's range.

    Returns:
        The non-dominated solutions among the old and the new.
    """
    optimizer = gradient(population, learning_rate=learning_rate).fitted(problem)
    front = found.front() if isinstance(found, Result) else found
    if not len(front):
        raise InputError("There is no solution to polish. Run a search that finds some with finite objectives.")
    given = problem.evaluate(jnp.asarray(front.x, float))
    return front_of(problem, given.join(_polished(problem, optimizer, given, count("generations", generations))))


def front_of(problem: Problem, scored: Population) -> Front:
    """The non-dominated rows, as a result would report them."""
    return reported_front(scored._replace(x=problem.reported(scored.x)), problem.labels)


@jax.jit
def _polished(problem: Problem, optimizer: Optimizer, given: Population, generations: Array) -> Population:
    def generation(done: Array, state: Any) -> Any:
        key = jax.random.fold_in(jax.random.key(0), done)
        return optimizer.advance(key, state, problem, Clock(done, generations))[0]

    return jax.lax.fori_loop(0, generations, generation, started_from(optimizer.settings, problem, given)).best
