"""One way to operate, period by period."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.report.columns import as_vector, series_columns
from jaxres.report.lookup_sheet import lookup_table
from jaxres.report.policy_table import policy_table
from jaxres.report.saved_run import SavedRun
from jaxres.report.scores import Scores, score
from jaxres.report.sheets import plain
from jaxres.report.tables import write_csv
from jaxres.reservoir import Model, lookup, tabulated
from jaxres.reservoir.policies.lookup import can_tabulate
from jaxres.study import Study
from jaxres.workflow import operation
from jaxres.workflow.folder import read_run
from jaxres.workflow.operation import Operation, with_policy
from jaxres.workflow.progress import warn
from jaxres.workflow.replacing import check_new_files
from jaxres.workflow.sources import Source, run_folder, split_options, study_of, years_of
from jaxres.workflow.summary import summary_lines

if TYPE_CHECKING:
    import pandas

Table = tuple[list[str], Any]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Simulation:
    """What `simulate` returns.

    Attributes:
        study: The study, with any changes to its record.
        title: Which way to operate this is, such as "seed 0, solution 12".
        model: The model that was run, with its policy and its years.
        x: The policy's decisions, `(variables,)`.
        held_out: Whether these are the held-out years.
        scores: Its `objectives` and `violation`, the reliability of its `services`, and other `figures`.
            The last two are in hm3, m3/s and GWh.
        table_scores: The scores of following the exported look-up table, if that only approximates the policy.
        own_units: Whether the series are in the study's own units even if it has no `[units]`.
    """

    study: Study
    title: str
    model: Model
    x: np.ndarray
    held_out: bool
    scores: Scores
    table_scores: Scores | None = None
    own_units: bool = False

    def __repr__(self) -> str:
        values = zip(self.model.objectives, self.scores.objectives, strict=True)
        return (
            f"Simulation({'; '.join([self.study.name, self.title, *(f'{goal.name} {v:.6g}' for goal, v in values)])})"
        )

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The series by name and unit, such as `storage (hm3)`, each with an entry for every period and sequence."""
        return series_columns(self.study, self.x, held_out=self.held_out, model=self.model, own_units=self.own_units)

    def summary(self) -> str:
        """Describe the result as `jaxres simulate` prints it.

        Returns:
            The notices, the scores in the study's own units, and a line for each node of a basin.
        """
        return "\n".join(summary_lines(self.study, self.title, self.model, self.scores, self.held_out))

    def table(self) -> Table:
        """Lay the series out for `jaxres.report.write_csv`.

        Returns:
            The header and the rows.
        """
        return list(self.columns), zip(*map(plain, self.columns.values()), strict=True)

    def to_frame(self) -> "pandas.DataFrame":
        """Lay the series out for pandas.

        Returns:
            A frame by date or period, and by sequence if there are several.
        """
        from jaxres.report.frames import indexed_series

        return indexed_series(self.columns)


def simulate(
    source: Source,
    *,
    seed: int | None = None,
    solution: int | None = None,
    policy: Any = None,
    held_out: bool = False,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    out: str | os.PathLike[str] | None = None,
    export_policy: str | os.PathLike[str] | None = None,
    exact: bool = False,
    own_units: bool = False,
    overwrite: bool = False,
) -> Simulation:
    """Simulate a run's solution, a policy table or a study's baseline, in float64. This is `jaxres simulate`.

    Args:
        source: A run or its folder, a case's name, a study file, a `Study` or a `Model`.
        seed: The seed whose solution to take from a run.
        solution: Its number in front.csv. By default it is the compromise for equal weights.
        policy: A policy table in a CSV or xlsx file, a decision vector or a tree of parameters, to run. Without a run
            or a policy, the study's baseline is simulated.
        held_out: Whether to simulate the years that the search did not see.
        inflow: A record in place of the study's first inflow, as for `load_study`.
        read: How to read `inflow`. Without one, its `sheet`, `decimal` and `encoding` are for the policy table.
        periods: Keep only this many periods.
        out: A CSV file to write the series to.
        export_policy: A CSV file to write the policy to, as a table that a person can read and edit.
        exact: Whether to export the parameters of a radial-basis or network policy, and not a look-up table of it.
            They are always exported if a look-up table cannot state the policy.
        own_units: Whether the series use the units that the study is written in, as with `[units]` they always do.
        overwrite: Whether `out` and `export_policy` may replace files.

    Returns:
        The scores and the series.
    """
    folder = run_folder(source)
    if (seed, solution) != (None, None) and (folder is None or policy is not None):
        raise InputError("--seed and --solution choose from a run. Give a run's folder, and no --policy.")
    if exact and not export_policy:
        raise InputError("--exact says how to export the policy. Add --export-policy FILE.")
    saved = source if isinstance(source, SavedRun) else None if folder is None else read_run(folder)
    is_table = isinstance(policy, str | os.PathLike)
    read, table_options = split_options(read, inflow) if is_table else (read, DEFAULTS)
    study = study_of(saved or source, inflow, read, periods)
    check_new_files([Path(path) for path in (out, export_policy) if path], overwrite, [inflow, *study.input_hashes])
    check_new_files([Path(out)] if out else [], overwrite, [policy])

    model, searched_on = years_of(saved or source, study, held_out)
    if is_table:
        chosen = operation.from_table(Path(policy), model, table_options)
    elif policy is not None:
        chosen = Operation("the given decisions", model, np.asarray(as_vector(model, policy)))
    else:
        chosen = operation.from_run(saved, model, seed, solution) if saved else operation.from_baseline(study, model)
    for doubt in chosen.warnings:
        warn(doubt)
    exported, follower = _exported(chosen, searched_on, exact) if export_policy else (None, None)
    simulation = Simulation(
        study=study,
        title=chosen.title,
        model=chosen.model,
        x=chosen.x,
        held_out=held_out,
        scores=score(chosen.model, chosen.x),
        table_scores=None if follower is None else score(follower, ()),
        own_units=own_units,
    )
    if export_policy and exported:
        write_csv(export_policy, *exported)
    if out:
        write_csv(out, *simulation.table())
    return simulation


def _exported(chosen: Operation, searched_on: Model, exact: bool) -> tuple[Table, Model | None]:
    """The header and rows to export, and the model that follows them if they only come close to the policy."""
    system, policy = chosen.model.system, chosen.model.policy
    if chosen.table is not None:
        return lookup_table(system, chosen.table), None
    if not len(chosen.x):
        raise InputError("The standard operating policy has nothing to export. Give the folder of a run.")
    if exact or not can_tabulate(system, policy):
        return policy_table(policy, chosen.x), None
    table = tabulated(searched_on.system, policy, chosen.x, searched_on.inflow)
    return lookup_table(system, table), with_policy(chosen.model, lookup(system, table))
