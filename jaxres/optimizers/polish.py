"""Gradient polishing of a front that any method found."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.errors import InputError
from jaxres.optimizers.base import coefficient, count
from jaxres.optimizers.descent import Walkers, descend, walkers_at
from jaxres.optimizers.gradient import STEPS, require_gradient
from jaxres.optimizers.preferences import distance, end_anchors, frame_of
from jaxres.pareto.filtering import best_rows
from jaxres.pareto.population import Population
from jaxres.problem import Problem, oriented
from jaxres.runner.result import Front, Result


def polish(problem: Problem, found: Result | Front, *, steps: int = 1000, learning_rate: float = 0.02) -> Front:
    """Move each solution downhill in all objectives at once, and each end of the front outwards.

    The front that comes back is never worse: a solution stays in it unless a polished one beats it.

    Args:
        found: a result or a front of this problem.
        steps: of Adam.
        learning_rate: the first step, as a share of each variable's range.
    """
    require_gradient(problem)
    front = found.front() if isinstance(found, Result) else found
    if not len(front):
        raise InputError("There is no solution to polish. Run a search that finds some with finite objectives.")
    rounds, rate = -(-count("steps", steps) // STEPS), coefficient("learning_rate", learning_rate, high=1)
    given = problem.evaluate(jnp.asarray(front.x, float))
    return front_of(problem, given.join(_polished(problem, given, rounds, rate)))


def front_of(problem: Problem, scored: Population) -> Front:
    """The non-dominated rows, as a result would report them."""
    x, cost, violation = map(np.asarray, scored._replace(x=problem.reported(scored.x)))
    kept, labels = best_rows(cost, violation), problem.labels
    return Front(x[kept], cost[kept] * oriented(labels.maximize, cost.shape) + 0.0, violation[kept], labels)


@jax.jit
def _polished(problem: Problem, given: Population, rounds: Any, rate: Any) -> Population:
    """The best point that each walker passed."""
    frame = frame_of(given, given)
    ends = jnp.argmin(given.cost, axis=0)
    start = given.join(given.take(ends))
    anchors = jnp.concatenate([frame.scaled(given.cost), np.asarray(end_anchors(len(ends)), given.cost.dtype)])

    def merit(population: Population) -> Array:
        return distance(frame.scaled(population.cost), anchors)

    def one_round(done: Array, carry: tuple[Walkers, Population]) -> tuple[Walkers, Population]:
        walkers, best = carry
        walkers = descend(
            problem, walkers, anchors, frame, rate, (done + 1).astype(float) / rounds.astype(float), STEPS
        )
        now = problem.evaluate(walkers.x)
        better = jnp.where(now.violation == best.violation, merit(now) < merit(best), now.violation < best.violation)
        return walkers, now.where(better, best)

    return jax.lax.fori_loop(0, rounds, one_round, (walkers_at(problem, start.x), start))[1]
