"""Whether a run's front holds up on inflows other than those that it was fitted to."""

import math
import shutil
import tempfile
import tomllib
import weakref
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from jaxres.backend.pytree import replace
from jaxres.problem import Labels
from jaxres.readers.table import counted
from jaxres.report.saved_run import SavedRun, holds_study
from jaxres.report.scenarios import FACTORS, scores_in
from jaxres.report.tables import read_numbers
from jaxres.reservoir import Model
from jaxres.study import load_study

# A solution does not hold up if its regret in some objective grows by more than this.
MOST_SLIP = 0.25
_DRIEST_SHARE = 0.25
_FOUND: "weakref.WeakKeyDictionary[SavedRun, Validation | None]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation:
    """What `validation_of` returns. Its arrays have a row for each solution of the run's `front()`.

    Attributes:
        inflows: What the front was tried on, in words, such as "the 20 held-out years".
        unseen: Whether the search never saw those inflows.
        labels: The names, units and directions of the objectives.
        searched: The objectives that the search saw, `(solutions, objectives)`.
        objectives: The same on the other inflows.
        violation: Of the constraints on the other inflows, `(solutions,)`.
    """

    inflows: str
    unseen: bool
    labels: Labels
    searched: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray

    def __repr__(self) -> str:
        solutions = counted(len(self.searched), "solution")
        return f"Validation({self.holds_up.sum():,} of {solutions} hold up in {self.inflows})"

    @cached_property
    def carried_over(self) -> np.ndarray:
        """How much of the search's ranking in each objective carries over, `(objectives,)`.

        The half of the front that the search found better leads the other half by some margin on the other inflows.
        This is that margin, as a share of the one between the halves that hindsight would choose. It is 1 if the
        search chose as well as hindsight, 0 if no better than chance, and NaN if the solutions do not differ.
        """
        before, after = (regrets(values, self.labels) for values in (self.searched, self.objectives))
        found, possible = (_margin(ranked_by, after) for ranked_by in (before, after))
        return np.where((possible > 0) & (np.ptp(before, axis=0) > 0), found / np.maximum(possible, 1e-300), np.nan)

    @cached_property
    def slipped(self) -> np.ndarray:
        """Whether the regret, `(value - best) / (worst - best)`, grows by over 0.25, `(solutions, objectives)`."""
        return regrets(self.objectives, self.labels) - regrets(self.searched, self.labels) > MOST_SLIP

    @cached_property
    def feasible(self) -> np.ndarray:
        """Whether a solution has finite objectives and meets the constraints on the other inflows, `(solutions,)`."""
        return (self.violation <= 0) & np.isfinite(self.objectives).all(axis=1)

    @property
    def holds_up(self) -> np.ndarray:
        """Whether a solution is feasible and has not slipped in any objective, `(solutions,)`."""
        return self.feasible & ~self.slipped.any(axis=1)


def validation_of(run: SavedRun) -> Validation | None:
    """Try a run's front on other inflows than those of its search.

    Those are the held-out years. Without any, a synthetic ensemble is drawn again with the next seed. Of any other
    ensemble, the driest quarter of the members is taken, although the search saw them.

    Args:
        run: What `jaxres.run` or `jaxres.read_run` returned.

    Returns:
        The results, or None if the run has no solution, or its study has only the one record that was searched.
    """
    if run not in _FOUND:
        _FOUND[run] = _validated(run) if len(run.front()) else None
    return _FOUND[run]


def regrets(objectives: np.ndarray, labels: Labels) -> np.ndarray:
    """`(value - best) / (worst - best)` over the first axis. A value that is not finite counts as the worst."""
    cost = np.where(labels.maximize, -objectives, objectives).astype(float)
    cost[~np.isfinite(cost)] = np.nan
    best, worst = np.fmin.reduce(cost, axis=0), np.fmax.reduce(cost, axis=0)
    # Solutions that differ only by rounding do not differ.
    differs = worst - best > 1e-9 * np.maximum(np.abs(best), np.abs(worst))
    return np.nan_to_num((cost - best) / np.where(differs, worst - best, np.inf), nan=1.0)


def _margin(ranked_by: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column, how far the better half by `ranked_by` leads the worse half in `values`. Ties share a rank."""
    signs = np.sign(ranked_by - np.median(ranked_by, axis=0))
    return ((signs - signs.mean(axis=0)) * values).sum(axis=0)


def _validated(run: SavedRun) -> Validation | None:
    rows = run.front_rows()
    given = {"labels": run.labels, "searched": run.objectives[rows]}
    if run.validation is not None:
        years = _held_out_years(run)
        inflows = f"the {counted(round(years), 'held-out year')}"
        found = {"objectives": run.validation[rows], "violation": _held_out_violation(run)[rows]}
        return Validation(inflows=inflows, unseen=True, **given, **found)  # type: ignore[arg-type]
    model = run.study.model if run.has_study else None
    if model is None or len(model.inflow) == 1 or model.policy.varies == "period":
        return None
    if (other := _drawn_again(run)) is not None:
        inflows, model = counted(len(other.inflow), "new synthetic sequence"), replace(other, policy=model.policy)
    else:
        driest = np.argsort(np.sum(model.inflow, axis=(1, 2)))[: math.ceil(_DRIEST_SHARE * len(model.inflow))]
        inflows = f"the driest {len(driest):,} of the {len(model.inflow):,} sequences"
        model = model.sampled(driest)  # type: ignore[arg-type]
    objectives, violation = scores_in(model.without_events(), run.x[rows], np.ones((1, len(FACTORS))))
    found = {"objectives": objectives[:, 0], "violation": violation[:, 0]}
    return Validation(inflows=inflows, unseen=other is not None, **given, **found)  # type: ignore[arg-type]


def _held_out_violation(run: SavedRun) -> np.ndarray:
    """A run that was put together in Python may have no table of its own, and then no known violation."""
    path = run.path / "validation.csv"
    table = read_numbers(path)[1] if path.is_file() else np.zeros((0, 1))
    return table[:, -1] if len(table) == len(run.seed) else np.zeros(len(run.seed))


def _held_out_years(run: SavedRun) -> float:
    if years := run.record.get("held_out_years"):
        return years
    assert run.study.held_out_model is not None
    return run.study.held_out_model.system.calendar.years


def _drawn_again(run: SavedRun) -> Model | None:
    """The model on a new draw of the study's ensemble, if that is synthetic."""
    import tomli_w

    if not holds_study(run.record):
        return None
    document = tomllib.loads((run.path / "study.toml").read_text(encoding="utf-8"))
    if (ensemble := document.get("ensemble", {})).get("method") not in ("thomas-fiering", "bootstrap"):
        return None
    ensemble["seed"] = (ensemble.get("seed", 0) + 1) % 2**32
    with tempfile.TemporaryDirectory() as copy:
        if (run.path / "inputs").is_dir():
            shutil.copytree(run.path / "inputs", Path(copy) / "inputs")
        (Path(copy) / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
        return load_study(copy).model
