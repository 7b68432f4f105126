"""Stochastic dynamic programming, from a study to a run folder."""

import os
from datetime import UTC, datetime
from pathlib import Path

import jax
import numpy as np

from jaxres import limits
from jaxres.backend import machine
from jaxres.exact.stochastic import stochastic_dp
from jaxres.exact.windows import min_supplies
from jaxres.files import locked
from jaxres.pareto.filtering import significant_rows
from jaxres.problem import oriented
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.report.saved_run import Record, SavedRun
from jaxres.report.table_policy import GRID, grid_entry, with_tables
from jaxres.reservoir import LookupTable
from jaxres.reservoir.checks import place
from jaxres.runner.result import Snapshot
from jaxres.study import Study
from jaxres.workflow.folder import write_record, write_tables
from jaxres.workflow.fronts import outcome_of
from jaxres.workflow.operation import plain_model
from jaxres.workflow.progress import Progress, notes, say
from jaxres.workflow.replacing import begin_run, earlier_run
from jaxres.workflow.scoring import Scorer
from jaxres.workflow.search import write_pages
from jaxres.workflow.sources import Source, study_of
from jaxres.workflow.study_entries import study_entries

# A table for every day would be too long to read, and is followed on straight lines between these dates.
_MOST_DATES, _DATES_OF_A_DAILY_TABLE = 52, 36
_DIGITS = 6


def sdp(
    source: Source,
    folder: str | os.PathLike[str],
    *,
    weightings: int = 21,
    storages: int = 51,
    classes: int = 11,
    releases: int = 41,
    inflow: object = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: Progress = True,
) -> SavedRun:
    """Find a front of look-up tables by stochastic dynamic programming, and write a run folder. This is `jaxres sdp`.

    It is for one reservoir, with objectives that are sums over periods. `jaxres.exact.stochastic_dp` gives the method.
    The tables take the place of the study's policy, of which only the operating limits are kept. Constraints and limits
    on the change of release do not guide the method, but apply when the tables are scored. The folder can be simulated,
    chosen from and stressed like any run.

    Args:
        source: A case's name, a study file, a `Study` or a `Model`.
        folder: The folder to write. It is made if it does not exist.
        weightings: How many weighted sums of the objectives to solve. Each gives a table.
        storages: How many storages a table has.
        classes: How many classes of the last period's inflow it has.
        releases: How many releases are tried in each state.
        inflow: A record in place of the first inflow of a case or a study file, as for `load_study`.
        read: How to read `inflow`.
        periods: Keep only this many periods of a case or a study file.
        report: Whether to write report.html and front.png.
        overwrite: Whether to replace a run that the folder holds. Files that jaxres did not write are always kept.
        progress: Whether to print the study's notices.

    Returns:
        The run. Its decision vectors are the tables' entries, and its `study` has the policy that follows them.
    """
    folder, began = Path(folder), datetime.now(UTC).isoformat(timespec="seconds")
    earlier_run(folder, overwrite)
    given = study_of(source, inflow, read, periods)
    model, sizes = plain_model(given), {"storages": storages, "classes": classes, "releases": releases}
    with jax.enable_x64(), place(f"'{given.name}'"):
        weightings = limits.count("weightings", weightings, 1, 10_000)
        tables = [*map(_shortened, stochastic_dp(model, weightings, **sizes, min_supply=min_supplies(model)[0]))]
    record: Record = {GRID: grid_entry(tables[0])}
    study = with_tables(given, record)
    record |= _record(given, study, {"weightings": weightings, **sizes}, len(tables), began)
    say(progress, *notes(record["notices"]))

    x, labels = np.array([table.values.ravel() for table in tables]), study.problem.labels
    scorer = Scorer(study.problem, len(x))
    scores = scorer(x)
    violation = scorer.violation(scores)
    rows = significant_rows(scores.objectives * oriented(labels.maximize, scores.objectives.shape), violation)
    later_scorer = study.held_out and Scorer(study.held_out, len(x))
    later = later_scorer(x[rows]) if later_scorer and len(rows) else None
    with locked(folder):
        record = begin_run(folder, given, record, overwrite=overwrite)
        arrays = (
            np.zeros(len(rows), np.int64),
            np.arange(len(rows)),
            x[rows],
            scores.objectives[rows],
            violation[rows],
        )
        history = [[Snapshot(0, 0, scores.objectives[:0])]]
        saved = SavedRun(
            folder,
            record,
            labels,
            [0],
            *arrays,
            later and later.objectives,
            None,
            load_history=lambda: history,
            load_study=lambda: study,
        )
        write_tables(folder, saved, later_scorer.violation(later) if later_scorer and later else None)
        record |= {"outcome": outcome_of(saved.front(), record), "status": "finished"}
        write_record(folder, record)
        write_pages(saved, report)
    return saved


def _shortened(table: LookupTable) -> LookupTable:
    seasons = table.values.shape[1]
    dates = seasons if seasons <= _MOST_DATES else _DATES_OF_A_DAILY_TABLE
    kept = np.arange(dates) * seasons // dates
    parts = (table.inflows[:, kept], table.fullness, table.values[:, kept])
    return LookupTable(*(np.char.mod(f"%.{_DIGITS}g", part).astype(float) for part in parts))


def _record(given: Study, study: Study, settings: Record, tables: int, began: str) -> Record:
    model = plain_model(given)
    ignored = {"constraints": model.constraints, "design events": given.model and given.model.events}
    notices = [
        f"Stochastic DP is not guided by the study's {name}. Its tables are only scored on them."
        for name, there in ignored.items()
        if there
    ]
    notices += [
        "Stochastic DP is not guided by the limits on the change of release. They are kept when a table is followed."
    ] * model.policy.reads_last_release
    return study_entries(study) | {
        "from_python": ["source"] * (not given.file_backed),
        "seeds": [0],
        "seeds_run": [0],
        "precision": "float64",
        "scored_in": "float64",
        "algorithm": "stochastic DP",
        "settings": settings,
        "generations": 0,
        "evaluations": tables,
        "non_finite": 0,
        "note": "",
        "notices": [*study.notices, *notices],
        "versions": machine.versions(),
        "device": machine.device_name(jax.local_devices()[0]),
        "sittings": [{"began": began}],
    }
