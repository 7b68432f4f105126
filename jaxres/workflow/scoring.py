"""Scoring decisions in float64, and settling where that disagrees with a float32 search."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxres.backend.cores import cpu_cores
from jaxres.backend.programs import SOON, program
from jaxres.evaluation import batch_outputs
from jaxres.problem import Labels, Problem
from jaxres.readers.table import counted
from jaxres.report.precision import ABSOLUTE_TOLERANCE, tolerances, violation_of, widened
from jaxres.reservoir.model import Model
from jaxres.runner.result import Front

BATCH_ROWS = 64
# A difference matters if it is this share of the objective's largest value, or of its range over the front.
SHARE_OF_VALUE, SHARE_OF_RANGE = 0.01, 0.05
# But a smaller share of the largest value than this never does, however narrow the front.
LEAST_SHARE = 1e-4
# The relative distances at which the neighbours of a solution on a constraint's edge are tried.
NEIGHBOUR_DISTANCES = np.geomspace(2e-7, 1e-4, 16)
ADVICE = "To search in float64 too, add --x64 (x64=True in Python)."


class Scores(NamedTuple):
    """`objectives` are in their own sign. `excess` has a column for each signed constraint."""

    objectives: np.ndarray
    excess: np.ndarray


class Scorer:
    """Scores rows in batches of one shape, so that one compiled program serves any number of them.

    Args:
        batch_rows: the rows of a batch. A search that held fewer at once may not have the memory for more.
    """

    def __init__(self, problem: Problem, batch_rows: int = BATCH_ROWS) -> None:
        self.problem, self.batch_rows = problem, min(batch_rows, BATCH_ROWS)
        self.is_model = isinstance(problem.fn, Model)
        self.tolerance = tolerances(problem.fn) if isinstance(problem.fn, Model) else 0.0

    def __call__(self, x: np.ndarray) -> Scores:
        """The scores in float64, or in float32 if the problem can only run in that."""
        return self.in_float64(x) or self._scores(self.problem, x, x64=False)

    def in_float64(self, x: np.ndarray) -> Scores | None:
        """The scores, or None if the problem cannot run in float64."""
        problem = widened(self.problem)
        try:
            if not self.is_model and self._draws_random_numbers(problem):
                return None
            return self._scores(problem, x, x64=True)
        except Exception:  # a user's code can fail in any way, and a true fault shows in float32 too
            return None

    def violation(self, scores: Scores) -> np.ndarray:
        return violation_of(scores.excess, self.tolerance)

    def fingerprint(self) -> list[float]:
        """The scores of a few fixed points, by which `resume` notices another function or other data."""
        lower, upper = np.asarray(self.problem.lower, float), np.asarray(self.problem.upper, float)
        shares = np.arange(1, 4 * len(lower) + 1).reshape(4, -1) * (5**0.5 - 1) / 2 % 1
        return np.nan_to_num(np.column_stack(self(lower + shares * (upper - lower)))).ravel().tolist()

    def _draws_random_numbers(self, problem: Problem) -> bool:
        """The same key gives other numbers in float64, which would make it another function."""
        with jax.enable_x64():
            return "random_bits" in str(
                _outputs.traced(problem, np.zeros((self.batch_rows, problem.n_variables))).jaxpr
            )

    def _scores(self, problem: Problem, x: np.ndarray, *, x64: bool) -> Scores:
        def one_batch(first: int) -> tuple[np.ndarray, np.ndarray]:
            rows = np.resize(np.asarray(x[first : first + self.batch_rows], float), (self.batch_rows, x.shape[1]))
            with jax.enable_x64(x64):  # a thread does not inherit JAX's contexts
                return jax.device_get(_outputs(problem, rows))

        batches = [one_batch(0)]  # alone, because it compiles
        # A user's function may call a simulator that is not safe to run twice at once.
        with ThreadPoolExecutor(cpu_cores() if self.is_model else 1) as pool:
            batches += pool.map(one_batch, range(self.batch_rows, len(x), self.batch_rows))
        # Adding zero clears a negative zero.
        return Scores(*(np.concatenate(parts)[: len(x)].astype(float) + 0.0 for parts in zip(*batches, strict=True)))


def rescored(scorer: Scorer, found: Front, scale: np.ndarray) -> tuple[Front, list[str]] | None:
    """The rows of a float32 search with their float64 scores, and a notice for each difference that matters.

    No row is added, dropped or moved. `scale` is how large each objective was in the course of the search, by which
    the rounding of a value near zero is judged. Returns None if the problem cannot run in float64.
    """
    if (scores := scorer.in_float64(found.x)) is None:
        return None
    x, objectives, violation = found.x.copy(), scores.objectives, scorer.violation(scores)
    unusable = ~(np.isfinite(objectives).all(axis=1) & np.isfinite(violation))  # such as the root of -1e-17
    objectives[unusable], violation[unusable] = found.objectives[unusable], found.violation[unusable]
    was_feasible = found.violation <= 0
    violation[was_feasible & (scores.excess <= ABSOLUTE_TOLERANCE).all(axis=1)] = 0
    if len(doubtful := np.flatnonzero(was_feasible & (violation > 0))):
        _settle_edges(scorer, doubtful, x, objectives, violation)

    notices = _differences(found.labels, found.objectives.astype(float), objectives, scale)
    if broken := int((was_feasible & (violation > 0)).sum()):
        notices.append(
            f"The float32 search took {counted(broken, 'solution')} for feasible that float64 shows not to be, with a "
            f"violation of up to {violation[was_feasible].max():.3g}."
        )
    if notices:
        notices = [" ".join([*notices, "The results are the float64 values.", ADVICE])]
    return Front(x, objectives, violation, found.labels), notices


def _settle_edges(
    scorer: Scorer, rows: np.ndarray, x: np.ndarray, objectives: np.ndarray, violation: np.ndarray
) -> None:
    """Keep feasible, in place, those of `rows` that are outside a constraint by no more than rounding.

    Rounding can put a solution just beyond a limit, or tip one period from success to failure. Its nearest feasible
    neighbour then takes its place. In a corner of many constraints no neighbour may meet all of them. It is then
    enough that each constraint is met by some neighbour.
    """
    problem = scorer.problem
    directions = np.random.RandomState(0).uniform(-1, 1, (len(NEIGHBOUR_DISTANCES), 1, x.shape[1]))
    steps = (NEIGHBOUR_DISTANCES[:, None, None] * directions * [[1], [-1]]).reshape(-1, x.shape[1])
    factors = 1 + steps * ~np.array(problem.integer or False)
    for row in rows:
        near = np.clip(x[row] * factors, np.asarray(problem.lower), np.asarray(problem.upper)).astype(x.dtype)
        scores = scorer(near)
        feasible = np.flatnonzero((scorer.violation(scores) <= 0) & np.isfinite(scores.objectives).all(axis=1))
        if len(feasible):
            x[row], objectives[row], violation[row] = near[feasible[0]], scores.objectives[feasible[0]], 0
        elif (scores.excess <= np.maximum(scorer.tolerance, ABSOLUTE_TOLERANCE)).any(axis=0).all():
            violation[row] = 0


def _differences(labels: Labels, searched: np.ndarray, exact: np.ndarray, scale: np.ndarray) -> list[str]:
    largest, gaps = np.abs(exact).max(axis=0), np.abs(searched - exact)
    allowed = np.clip(SHARE_OF_RANGE * np.ptp(exact, axis=0), LEAST_SHARE * largest, SHARE_OF_VALUE * largest)
    matters = gaps > np.maximum(allowed, 1e-5 * np.maximum(scale, 1))
    changes = []
    for k in np.flatnonzero(matters.any(axis=0)):
        worst, unit = gaps[:, k].argmax(), f" {labels.objective_units[k]}".rstrip()
        changes.append(
            f"'{labels.objectives[k]}' in {matters[:, k].sum():,} of {counted(len(exact), 'solution')} (at worst "
            f"{searched[worst, k]:,.6g} in place of {exact[worst, k]:,.6g}{unit})"
        )
    return [f"Rounding in the float32 search changed {', and '.join(changes)}."] if changes else []


@program(SOON)
def _outputs(problem: Problem, xs: Array) -> tuple[Array, Array]:
    return batch_outputs(problem, problem.rounded(xs))
