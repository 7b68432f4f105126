"""Which operation `jaxres simulate` runs: a run's solution, a policy table or a study's baseline."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.errors import InputError
from jaxres.exact.release_changes import with_limits_of
from jaxres.pareto.compromise import l2_compromise
from jaxres.pareto.filtering import significant_rows
from jaxres.problem import oriented
from jaxres.readers.table import listed
from jaxres.report.columns import model_of
from jaxres.report.lookup_sheet import read_lookup_table
from jaxres.report.policy_table import read_policy_table
from jaxres.report.precision import widened
from jaxres.report.saved_run import SavedRun
from jaxres.report.sheets import plain
from jaxres.report.table_policy import table_of
from jaxres.reservoir import LookupTable, Model, Policy, lookup
from jaxres.study import ReadOptions, Study
from jaxres.study.assembly import FORESIGHT
from jaxres.study.events import is_event_notice


class Operation(NamedTuple):
    """A model with the policy to run, and its decisions. `table` is set if the policy is a look-up table."""

    title: str
    model: Model
    x: np.ndarray
    table: LookupTable | None = None
    warnings: tuple[str, ...] = ()


def plain_model(study: Study, *, held_out: bool = False) -> Model:
    """The study's model in float64, on its inflows alone and with no design events."""
    model = model_of(study, held_out=held_out)
    if not model.objectives:
        raise InputError(f"'{study.name}' has no objective, so nothing says which operation is best. Add one.")
    return widened(model.without_events())


def operating_notices(study: Study) -> list[str]:
    """The study's notices, for a result that owes nothing to its policy's foresight or to its design events."""
    return [notice for notice in study.notices if notice != FORESIGHT and not is_event_notice(notice)]


def with_policy(model: Model, policy: Policy) -> Model:
    return dataclasses.replace(model, policy=policy)


def from_run(saved: SavedRun, model: Model, seed: int | None, solution: int | None) -> Operation:
    row = chosen_row(saved, seed, solution)
    x, needed = saved.x[row], model.policy.lower.size
    if len(x) < needed:
        raise InputError(
            f"{saved.path}: its release schedule is shorter than the {len(model.system.calendar):,} periods to "
            "simulate. Cut them with --periods, or search a policy such as 'hedging', which runs on any years."
        )
    title = f"seed {saved.seed[row]}, solution {saved.solution[row]}"
    return Operation(
        title + " (the equal-weight compromise)" * (solution is None), model, x[:needed], table_of(model.policy, x)
    )


def from_table(path: Path, model: Model, options: ReadOptions) -> Operation:
    table = read_lookup_table(path, model.system, options)
    if table is not None:
        if model.policy.adjust is not None:
            raise InputError(f"{path}: a look-up table cannot run in a study whose policy is '{model.policy.kind}'.")
        policy = with_limits_of(model.policy, lookup(model.system, table))
        return Operation(str(path), with_policy(model, policy), np.zeros(0), table)
    x = _as_exported(read_policy_table(path, model.policy, options))
    return Operation(str(path), model, x, warnings=_doubts(path, model.policy, x))


def from_baseline(study: Study, model: Model) -> Operation:
    if not model.policy.lower.size:
        return Operation("the study's policy", model, np.zeros(0))
    if study.baseline is None:
        raise InputError(f"'{study.name}' has no baseline to simulate. Give a run's folder, or add --policy TABLE.")
    name, own, x = study.baseline
    return Operation(name, model if len(x) else with_policy(model, own.policy), x)


def chosen_row(saved: SavedRun, seed: int | None, solution: int | None) -> int:
    if seed is not None and seed not in saved.seeds:
        raise InputError(f"{saved.path}: there is no seed {seed}. Its seeds are: {listed(saved.seeds)}.")
    if seed is None and solution is not None and len(saved.seeds) > 1:
        raise InputError(f"{saved.path}: each seed numbers its own solutions. Add --seed: {listed(saved.seeds)}.")
    rows = np.arange(len(saved.seed)) if seed is None else np.flatnonzero(saved.seed == seed)
    if not len(rows):
        raise InputError(f"{saved.path}: the run found no solution with finite objectives. Check the study.")
    if solution is not None:
        if solution not in saved.solution[rows]:
            raise InputError(f"{saved.path}: there is no solution {solution}. Give one from 0 to {len(rows) - 1}.")
        return int(rows[saved.solution[rows] == solution][0])
    cost = saved.objectives * oriented(saved.labels.maximize, saved.objectives.shape)
    rows = rows[significant_rows(cost[rows], saved.violation[rows], precision=saved.record["precision"])]
    return int(rows[l2_compromise(cost[rows]).best])


def beyond_bounds(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Which entries are outside their bounds by more than the rounding of float32."""
    margin = 1e-6 * np.maximum(np.abs(lower), np.abs(upper))
    return (x < lower - margin) | (x > upper + margin)


def _as_exported(x: np.ndarray) -> np.ndarray:
    """The float32 decisions whose shortest digits a table shows, so that it runs exactly as they did.

    Numbers that a person typed are left as they are. They have fewer digits, or more.
    """
    narrow = x.astype(np.float32)
    is_long = any(float(f"{value:.6g}") != value for value in x.tolist())
    return narrow if is_long and plain(narrow) == x.tolist() else x


def _doubts(path: Path, policy: Policy, x: Any) -> tuple[str, ...]:
    """An edited table may go beyond what the search could choose. It runs, but not unremarked."""
    margin = 1e-6 * np.maximum(np.abs(policy.lower), np.abs(policy.upper))
    doubts = []
    if len(outside := np.flatnonzero(beyond_bounds(x, policy.lower, policy.upper))):
        k = outside[0]
        span = f"{policy.lower[k]:g} to {policy.upper[k]:g}"
        more = f" So are {len(outside) - 1:,} more." * (len(outside) > 1)
        doubts.append(f"{path}: {policy.variables[k]} is {x[k]:g}, outside the study's range of {span}.{more}")
    if policy.canonical is not None and len(
        moved := np.flatnonzero(np.abs(policy.canonical(x) - x) > margin + 1e-6 * np.abs(x))
    ):
        doubts.append(
            f"{path}: at {policy.variables[moved[0]]} the curves are out of order, or not of the study's shape and "
            "slope. They are run as corrected."
        )
    return tuple(doubts)
