"""From the result of a search to the fronts that are reported."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxres.pareto.filtering import significant_rows_of_each
from jaxres.readers.table import counted
from jaxres.report.saved_run import Record, SeedFronts
from jaxres.runner.result import Front, Result
from jaxres.study import Study
from jaxres.workflow.scoring import Scorer, rescored


class Scorers(NamedTuple):
    """For the years of the search, and for the held-out years if there are any."""

    searched: Scorer
    held_out: Scorer | None

    @classmethod
    def of(cls, study: Study, batch_rows: int) -> "Scorers":
        later = study.held_out
        return cls(Scorer(study.problem, batch_rows), None if later is None else Scorer(later, batch_rows))

    def fingerprint(self) -> list[float]:
        return [value for scorer in self if scorer is not None for value in scorer.fingerprint()]

    def first_calls(self) -> list[Callable[[], object]]:
        """For each scorer, a call that needs its program."""
        scorers = (scorer for scorer in self if scorer is not None)
        return [functools.partial(scorer.in_float64, np.asarray(scorer.problem.lower)[None]) for scorer in scorers]


def seed_fronts(
    result: Result, seeds: Sequence[int], record: Record, scorers: Scorers | None
) -> tuple[SeedFronts, np.ndarray | None]:
    """The fronts of a result with a leading axis of seeds, and each row's violation on the held-out years.

    Their record is `record` with the outcome added. Without `scorers` the search's own scores are kept.
    """
    runs = [result[k] for k in range(len(seeds))]
    fronts, history = [run.front() for run in runs], [run.history() for run in runs]
    seed = np.repeat(np.array(seeds, np.int64), [len(front) for front in fronts])
    parts = (np.concatenate([getattr(front, name) for front in fronts]) for name in ("x", "objectives", "violation"))
    found = Front(next(parts), next(parts), next(parts), result.labels)

    again = None
    if scorers is not None and len(found) and found.objectives.dtype != np.float64:
        early = [
            np.median(np.abs(shots[0].objectives), axis=0) for shots in history if shots and len(shots[0].objectives)
        ]
        again = rescored(scorers.searched, found, np.median(early, axis=0) if early else np.zeros(1))
    if again is not None:
        exact = again[0]
        rows = _reported_rows(exact, found, seed, record["precision"])
        found, seed = Front(exact.x[rows], exact.objectives[rows], exact.violation[rows], exact.labels), seed[rows]
    groups = _groups(seed)
    for number, shots in zip(seeds, history, strict=True):
        if again is not None and shots and number in groups:
            own = groups[number]
            shots[-1] = shots[-1]._replace(objectives=found.objectives[own[found.violation[own] <= 0]])

    later = scorers.held_out(found.x) if scorers and scorers.held_out and len(found) else None
    rounding = [] if again is None else again[1]
    entries = {
        "seeds_run": list(seeds),
        "evaluations": result.evaluations,
        "non_finite": int(np.sum(result.non_finite, dtype=np.int64)),
        "scored_in": found.objectives.dtype.name,
        "rounding": rounding,
        "notices": [*(notice for notice in record["notices"] if notice not in record.get("rounding", ())), *rounding],
    }
    reported = SeedFronts(
        record=record | entries,
        labels=result.labels,
        seeds=list(seeds),
        seed=seed,
        solution=np.concatenate([seed[:0], *(np.arange(len(rows)) for rows in groups.values())]),
        x=found.x,
        objectives=found.objectives,
        violation=found.violation,
        validation=None if later is None else later.objectives,
        load_history=lambda: history,
    )
    reported.record["outcome"] = outcome_of(reported.front(), reported.record)
    return reported, scorers.held_out.violation(later) if scorers and scorers.held_out and later else None


def _groups(seed: np.ndarray) -> dict[int, np.ndarray]:
    """Each seed's rows, which follow each other."""
    parts = np.split(np.arange(len(seed)), np.flatnonzero(np.diff(seed)) + 1)
    return {int(seed[rows[0]]): rows for rows in parts if len(rows)}


def _reported_rows(exact: Front, searched: Front, seed: np.ndarray, precision: str) -> np.ndarray:
    """Each seed's front by the new scores. A row that turned out to be infeasible stays, after the feasible ones."""
    cost, parts = exact.cost, []
    for rows in _groups(seed).values():
        feasible = exact.violation[rows] <= 0
        # Infeasible rows that the search saw as tied in violation are still compared by their objectives.
        lost = ~feasible & ((searched.violation[rows] <= 0) | ~feasible.any())
        parts += [rows[feasible], rows[lost]]
    kept = significant_rows_of_each([cost[part] for part in parts], precision)
    return np.concatenate([part[rows] for part, rows in zip(parts, kept, strict=True)])


def outcome_of(front: Front, record: Record) -> str:
    if not len(front):
        outcome = "No candidate had finite objectives."
    elif front.feasible:
        outcome = f"{counted(len(front), 'feasible non-dominated solution')}."
    else:
        outcome = f"No feasible solution was found. The least infeasible has violation {front.violation[0]:.3g}."
    failures = f" {record['non_finite']:,} of {record['evaluations']:,} evaluations were not finite."
    return outcome + failures * bool(record["non_finite"])
