"""The exact front of a linear problem, by SciPy's HiGHS."""

from typing import Any

import jax
import numpy as np

from jaxres.errors import InputError
from jaxres.exact.linear_form import linear_form
from jaxres.operators.anchors import spread_shares
from jaxres.problem import Problem, oriented
from jaxres.reservoir.model import Model
from jaxres.runner.polish import front_of
from jaxres.runner.result import Front

# What the solver's own tolerance may leave of a violation, or of a difference from the simulator.
_TOLERANCE = 1e-6
_TIE_BREAK = 1e-5


def linear_front(problem: Problem, points: int) -> tuple[Front, str]:
    """Up to `points` solutions spread over the front, scored in float64, and anything that the programme assumed.

    The linear form may be a relaxation. Its optimum is then the true one exactly if the simulator scores it the same,
    so that is checked for every solution.
    """
    if not isinstance(problem.fn, Model) or problem.integer:
        raise InputError("A linear programme cannot state this problem: it is not a release schedule.")
    with jax.enable_x64():
        form = linear_form(problem.fn)
        signs = oriented(problem.labels.maximize, (problem.n_objectives,))
        costs = signs[:, None] * form.objectives.matrix.toarray()
        solutions = _spread(form, costs, points)
        scored = problem.evaluate(np.clip(solutions[:, form.decisions], problem.lower, problem.upper))
        promised = solutions @ costs.T + signs * form.objectives.offset
        allowed = 10 * _TOLERANCE * (np.abs(solutions) @ np.abs(costs).T).max(axis=0) + _TOLERANCE
        if (np.asarray(scored.cost) > promised + allowed).any() or (np.asarray(scored.violation) > _TOLERANCE).any():
            raise InputError(
                "A linear programme cannot state this problem: its optimum spills from a lake that is not full, or "
                "passes over a demand. A constraint that holds spill at zero removes the first cause."
            )
        return front_of(problem, scored._replace(violation=0 * scored.violation)), form.assumption


def _spread(form: Any, costs: np.ndarray, points: int) -> np.ndarray:
    """The best of each cost, then the solutions nearest to anchors between them."""
    count = len(costs)
    best = np.array([_nearest(form, cost[None], np.zeros(1), 0 * cost) for cost in costs])
    ends = best if count == 1 else _ends(form, costs, best)
    reached = ends @ costs.T
    ideal, span = reached.min(axis=0), np.ptp(reached, axis=0)
    if (span <= _TOLERANCE * (1 + np.abs(ideal))).all():
        return ends
    span = np.maximum(span, _TOLERANCE * (1 + np.abs(ideal)))
    scaled = costs / span[:, None]
    anchors = spread_shares(max(points - count, 0), count) + ideal / span
    return np.array([*ends, *(_nearest(form, scaled, anchor, _TIE_BREAK * scaled.sum(axis=0)) for anchor in anchors)])


def _ends(form: Any, costs: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Of the solutions that share the best of one cost, that which is best in the others."""
    sizes = np.abs(best @ costs.T).max(axis=0) + _TOLERANCE
    others = (costs / sizes[:, None]).sum(axis=0)
    ends = [_least(form, others, cost[None], cost[None] @ own) for cost, own in zip(costs, best, strict=True)]
    return np.array([_least(form, form.tie_break, costs, costs @ end) for end in ends])


def _nearest(form: Any, costs: np.ndarray, anchor: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The unknowns with the least `max(costs @ unknowns - anchor) + extra @ unknowns`."""
    found = _least(form, extra, costs, anchor, stretch=True)
    return _least(form, form.tie_break, costs, costs @ found)


def _least(form: Any, cost: np.ndarray, capped: np.ndarray, caps: np.ndarray, *, stretch: bool = False) -> np.ndarray:
    """Minimise `cost @ unknowns` with `capped @ unknowns <= caps`. With `stretch`, the caps all move, at a price."""
    from scipy import optimize, sparse

    def widened(matrix: Any, last: float = 0.0) -> Any:
        return sparse.hstack([sparse.csr_array(matrix), np.full((matrix.shape[0], 1), last)])

    solved = optimize.linprog(
        np.append(cost, 1.0),
        A_ub=sparse.vstack([widened(form.limits.matrix), widened(capped, -1.0)]),
        b_ub=np.concatenate([-form.limits.offset, caps + 1e-9 * np.abs(caps)]),
        A_eq=widened(form.balances.matrix),
        b_eq=-form.balances.offset,
        bounds=[(0, None)] * len(cost) + [(None, None) if stretch else (0, 0)],
    )
    if solved.status == 2:
        raise InputError("The linear programme has no feasible solution. Loosen a constraint or a minimum flow.")
    if not solved.success:
        raise InputError(f"The linear programme could not be solved: {solved.message}")
    return solved.x[:-1]
