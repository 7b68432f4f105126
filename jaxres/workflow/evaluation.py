"""Scoring a table of decisions on a study."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.problem import Problem
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.table import counted
from jaxres.report.columns import as_vector
from jaxres.report.tables import frame_table, write_csv
from jaxres.workflow.decisions import Decisions, read_decisions
from jaxres.workflow.operation import beyond_bounds
from jaxres.workflow.progress import Progress, notes, say, warn
from jaxres.workflow.replacing import check_new_files
from jaxres.workflow.scoring import Scorer
from jaxres.workflow.sources import Source, run_folder, split_options, study_of, years_of

if TYPE_CHECKING:
    import pandas


def evaluate(
    source: Source,
    decisions: Any = None,
    *,
    by_position: bool = False,
    held_out: bool = False,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress = False,
) -> "pandas.DataFrame":
    """Score each row of a table of decisions, in float64. This is `jaxres evaluate`.

    A row beyond the bounds of the variables is scored as it is, with a warning.

    Args:
        source: A case's name, a study file, a run or its folder, a `Study`, a `Model` or a `Problem`.
        decisions: One row a solution: a CSV, text or xlsx file, the folder of a run or a comparison, a pandas frame,
            a `Front`, a `Result`, a `SavedRun`, or an array of `(solutions, variables)`. Columns are matched to the
            variables by name, in any order, and other columns are ignored. An array's columns are taken in order. By
            default these are the decisions of the run that `source` is.
        by_position: Whether to take the columns in order, whatever their names. Columns that number or name the
            rows, such as `seed` and `solution`, are skipped.
        held_out: Whether to score the held-out years, and not the years of the search.
        inflow: A record in place of the study's first inflow, as for `load_study`.
        read: How to read `inflow`. Without one, its `sheet`, `decimal`, `encoding` and `column` are for `decisions`.
            `column` then lists the variables' columns in order, by name, by number from 1, or as a range like "3-34".
        periods: Keep only this many periods.
        out: A CSV file to write the result to as well.
        overwrite: Whether `out` may replace a file.
        progress: Whether to print the study's notices.

    Returns:
        A frame with a row for each solution, a column for each objective by its name, and `violation`, which is zero
        where the constraints are met. Its index is the columns that identify the rows, if the table has any.

    Examples:
        >>> import jax.numpy as jnp, jaxres
        >>> problem = jaxres.Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5.0], [5.0])
        >>> jaxres.evaluate(problem, [[0.5], [2.0]])
             f1    f2  violation
        0  0.25  2.25        0.0
        1  4.00  0.00        0.0
    """
    import pandas

    folder = run_folder(source)
    if folder is not None and isinstance(source, str):
        source = folder  # a run comes before a case of the same name, as it does for `simulate`
    if decisions is None and (decisions := folder) is None:
        raise InputError("There are no decisions to score. Give a table of them with --decisions FILE, or give a run.")
    read, table_options = split_options(read, inflow, "column")
    study = study_of(source, inflow, read, periods)
    if out is not None:
        table = Path(decisions) / "decisions.csv" if isinstance(decisions, str | os.PathLike) else None
        check_new_files([Path(out)], overwrite, [decisions, table, inflow, *study.input_hashes])
    problem = study.problem
    if held_out or (study.model is not None and (inflow is not None or periods is not None)):
        problem = years_of(source, study, held_out).model.problem
    if not problem.n_variables:
        raise InputError(f"'{study.name}' has no decision variable. Use `jaxres simulate` to score its one policy.")
    found = read_decisions(as_vector(study.model, decisions), problem.labels, by_position, table_options)
    if not len(found.x):
        raise InputError(f"{found.source}: there is no row to score. Give at least one solution.")
    say(progress, *notes(study.notices))

    scorer = Scorer(problem)
    scores = scorer(found.x)
    values = np.column_stack([scores.objectives, scorer.violation(scores)])
    for notice in (*found.notices, *_doubts(found, problem, values)):
        warn(f"{found.source}: {notice}")
    frame = pandas.DataFrame(values, columns=[*problem.labels.objectives, "violation"])
    if not isinstance(found.index, dict):
        frame.index = found.index
    elif found.index:
        frame.index = pandas.DataFrame(found.index).set_index(list(found.index)).index
    if out is not None:
        write_csv(out, *frame_table(frame))
    return frame


def _doubts(found: Decisions, problem: Problem, values: np.ndarray) -> list[str]:
    doubts, lower, upper = [], np.asarray(problem.lower), np.asarray(problem.upper)
    if (outside := beyond_bounds(found.x, lower, upper)).any():
        row, k = np.argwhere(outside)[0]
        doubts.append(
            f"{outside.any(axis=1).sum():,} of {counted(len(found.x), 'solution')} went beyond the study's bounds, "
            f"which did not stop the scoring. The first is number {row + 1:,}, where {problem.labels.variables[k]} is "
            f"{found.x[row, k]:g} and its range is {lower[k]:g} to {upper[k]:g}."
        )
    if len(failed := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        doubts.append(
            f"no finite score came of {counted(len(failed), 'solution')}. The first is number {failed[0] + 1:,}."
        )
    return doubts
