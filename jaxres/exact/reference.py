"""The best front that perfect foresight allows, and how far another falls short of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxres.errors import InputError
from jaxres.exact.dynamic import band, dp
from jaxres.exact.linear import linear_front
from jaxres.limits import count
from jaxres.operators.descent import why_no_gradient
from jaxres.pareto.indicators import hypervolume
from jaxres.pareto.population import Population
from jaxres.problem import Problem
from jaxres.reservoir.model import Model
from jaxres.runner.arguments import as_problem
from jaxres.runner.polish import front_of, polish
from jaxres.runner.result import Front
from jaxres.runner.single import optimize

_ROUNDING = 1e-6
_WEIGHTINGS = 64
# A pass of more reservoir-steps than this takes seconds, and gets a coarser grid.
_STEPS_A_PASS = 100_000_000


class Reference(NamedTuple):
    """A front to measure others against.

    Attributes:
        front: the best solutions that perfect foresight allows.
        method: "linear programming" or "dynamic programming".
        resolution: how finely the front was computed, in words.
    """

    front: Front
    method: str
    resolution: str


def reference_front(problem: Problem, *, points: int = 200) -> Reference:
    """Compute the front of a release schedule by an exact method.

    It comes from a linear programme if the problem is linear, and from dynamic programming if it has one reservoir.

    Args:
        problem: a model's problem with a release schedule, such as `study.foresight_problem()`.
        points: about how many solutions to find.

    Returns:
        The front, with its method and resolution.

    Raises:
        InputError: if neither method can solve the problem.
    """
    problem, points = as_problem(problem), count("points", points)
    try:
        front, assumption = linear_front(problem, points)
    except InputError as not_linear:
        try:
            return _by_dp(problem, points)
        except InputError as no_dp:
            raise InputError(f"This problem has no exact reference. {not_linear} As for dp: {no_dp}") from None
    resolution = f"exact at {len(front):,} point{'s' * (len(front) > 1)}"
    return Reference(front, "linear programming", ", given that ".join(filter(None, [resolution, assumption])))


def gap(front: Front, reference: Reference | Front) -> dict[str, float]:
    """How near the feasible solutions of `front` come to the reference.

    `hypervolume_ratio` is taken where the reference spans the unit box, up to the point 1.1. It is left out if the
    reference is a single point. `<objective>_gap` is how much worse the front's best value is than the reference's, in
    the objective's unit, and `<objective>_gap_percent` is that as a share of the reference's, unless that is zero.

    Args:
        front: the solutions to judge.
        reference: from `reference_front`, or any front with the same objectives.

    Returns:
        Those figures by name.
    """
    exact = reference.front if isinstance(reference, Reference) else reference
    names = exact.labels.objectives
    if front.labels.objectives != names:
        raise InputError(f"The front's objectives are {front.labels.objectives}, but the reference's are {names}.")
    cost, best = front.cost[front.violation <= 0].astype(float), exact.cost.astype(float)
    if not len(cost) or not len(best):
        raise InputError("A gap needs a feasible solution on both sides. Search for longer, or loosen a constraint.")
    ideal, span = best.min(axis=0), np.ptp(best, axis=0)
    figures = {}
    if (varied := span > 0).any():
        found, possible = (hypervolume(((each - ideal)[:, varied]) / span[varied], 1.1) for each in (cost, best))
        figures["hypervolume_ratio"] = found / possible
    for name, own, lowest, extent in zip(names, cost.min(axis=0), ideal, span, strict=True):
        behind = float(own - lowest) if abs(own - lowest) > _ROUNDING * abs(lowest) else 0.0
        figures[f"{name}_gap"] = behind
        if abs(lowest) > 1e-5 * extent:
            figures[f"{name}_gap_percent"] = float(100 * behind / abs(lowest))
    return figures


def _by_dp(problem: Problem, points: int) -> Reference:
    solved, caveat = problem, ""
    try:
        problem.stages()
    except InputError:
        if not isinstance(problem.fn, Model):
            raise
        solved = problem.fn.unconstrained()
        caveat = "; solved without the constraints, then filtered by them"
    two = problem.n_objectives == 2
    optimizer = dp(min(points, _WEIGHTINGS) if two else points).fitted(solved)
    if optimizer.evaluations * solved.stages().periods > _STEPS_A_PASS:
        optimizer = dp(max(optimizer.settings.population // 2, 1), states=17).fitted(solved)
    corners = optimize(solved, optimizer).front()
    front = front_of(problem, _filled(problem, corners, points) if two else problem.evaluate(jnp.asarray(corners.x)))
    # With several outlets a pass tries only some ways to share the water out, so gradients can still gain a little.
    if (caveat or problem.n_variables > solved.stages().periods) and len(front) and not why_no_gradient(problem):
        front, caveat = polish(problem, front, population=32, generations=60), caveat + "; polished by gradient descent"
    if not front.feasible:
        raise InputError("It found no schedule that meets the constraints.")
    stages, (states, weightings) = solved.stages(), (optimizer.settings.states, optimizer.settings.population)
    low, high = jax.vmap(stages.state_bounds)(np.arange(stages.periods))
    spacing = float(np.max(high - low)) / (states - 1)
    resolution = (
        f"{weightings:,} weighted sum{'s' * (weightings > 1)} on a storage grid of {spacing:.3g} hm3, refined to "
        f"{spacing * float(band(optimizer.generations - 1)):.2g} hm3 about each path"
    ) + ", with blends between them" * two
    return Reference(front, "dynamic programming", resolution + caveat)


def _filled(problem: Problem, corners: Front, points: int) -> Population:
    """The corners, and blends of neighbours evenly along the front: weighted sums leap over its straight stretches."""
    scaled = corners.cost / np.maximum(np.ptp(corners.cost, axis=0), 1e-30)
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(scaled, axis=0)).sum(axis=1))])

    def scored_between(first: float, last: float) -> tuple[np.ndarray, Population]:
        places = np.sort(np.concatenate([np.linspace(first, last, points), along]))
        x = np.column_stack([np.interp(places, along, column) for column in corners.x.T])
        return places, problem.evaluate(jnp.asarray(np.clip(x, problem.lower, problem.upper), float))

    places, scored = scored_between(0, along[-1])
    feasible = np.flatnonzero(np.asarray(scored.violation) <= 0)
    if len(feasible) in (0, len(places)):
        return scored
    # Constraints cut the front short, so spend the points on what is left.
    return scored_between(places[max(feasible[0] - 1, 0)], places[min(feasible[-1] + 1, len(places) - 1)])[1]
