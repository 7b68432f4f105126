"""A run's results as the report sees them. `jaxres.workflow` makes them, from a search or from a folder."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.exports import moved
from jaxres.pareto.filtering import significant_rows
from jaxres.problem import Labels, oriented
from jaxres.readers.table import counted
from jaxres.runner.result import Front, Snapshot

if TYPE_CHECKING:
    from jaxres.exact.reference import Reference
    from jaxres.study import Study

Record = dict[str, Any]
_FOLDER = "jaxres.workflow.folder"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SeedFronts:
    """The front of each seed of one search. The arrays have one row a solution, as front.csv has.

    Attributes:
        record: How the search was made and how it ended. In a folder this is run.json.
        labels: The names, units and directions of the objectives and the variables.
        seeds: The seeds that have results. In an interrupted run these are not all of `record["seeds"]`.
        seed: Each row's seed, `(rows,)`.
        solution: Each row's number in its seed's front, from 0, `(rows,)`.
        x: The decisions, in the precision of the search, `(rows, variables)`.
        objectives: The objectives in their own sign and unit, `(rows, objectives)`.
        violation: The summed violation of the constraints, which is zero where they are met, `(rows,)`.
        validation: The objectives on the held-out years, `(rows, objectives)`, or None if no years are held out.
        load_history: Called once, when `history` is first used.
    """

    record: Record
    labels: Labels
    seeds: list[int]
    seed: np.ndarray
    solution: np.ndarray
    x: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray
    validation: np.ndarray | None
    load_history: Callable[[], list[list[Snapshot]]]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._summary()})"

    @cached_property
    def history(self) -> list[list[Snapshot]]:
        """For each of `seeds`, its feasible front at up to twenty generations."""
        return self.load_history()

    def front_rows(self) -> np.ndarray:
        """Find the rows that make up `front()`.

        Returns:
            Indices into this run's arrays, in the order of the front.
        """
        return self._front_rows.copy()

    def front(self) -> Front:
        """Merge the fronts of all seeds.

        Returns:
            The non-dominated solutions, or the least infeasible ones if none is feasible.
        """
        rows = self._front_rows
        return Front(self.x[rows], self.objectives[rows], self.violation[rows], self.labels)

    @cached_property
    def _front_rows(self) -> np.ndarray:
        cost = self.objectives * oriented(self.labels.maximize, self.objectives.shape)
        return significant_rows(cost, self.violation, precision=self.record["precision"])

    def _summary(self) -> str:
        front = self.front()
        found = counted(len(front), "solution") if front.feasible else "no feasible solution"
        return f"{self.record['study']}, {self.record['algorithm']}, {counted(len(self.seeds), 'seed')}, {found}"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SavedRun(SeedFronts):
    """A run folder's contents, as `jaxres.run` and `jaxres.read_run` return them.

    It has the arrays of `SeedFronts` (`seed`, `solution`, `x`, `objectives`, `violation` and `validation`), with a
    row for each row of front.csv, and also its `record`, `labels`, `seeds`, `history` and `front()`.

    Attributes:
        path: The folder.
        reference: The perfect-foresight front, without decisions, if the run asked for its gap.
        load_study: Called once, when `study` is first used. By default it reads the folder's study, as
            `load_history` reads its history. It is None if the folder holds no study.
    """

    path: Path
    reference: "Reference | None"
    load_study: Callable[[], "Study"] | None

    def __init__(
        self,
        path: Path,
        record: Record,
        labels: Labels,
        seeds: list[int],
        seed: np.ndarray,
        solution: np.ndarray,
        x: np.ndarray,
        objectives: np.ndarray,
        violation: np.ndarray,
        validation: np.ndarray | None,
        reference: "Reference | None",
        *,
        load_history: Callable[[], list[list[Snapshot]]] | None = None,
        load_study: Callable[[], "Study"] | None = None,
    ) -> None:
        if load_history is None:
            load_history = partial(moved(_FOLDER, "read_history"), path, seeds)
        if load_study is None and holds_study(record):
            load_study = partial(moved(_FOLDER, "read_study"), path)
        given = locals()
        vars(self).update({field.name: given[field.name] for field in fields(self)})

    def __repr__(self) -> str:
        return f"SavedRun({str(self.path)!r}, {self.record['status']}: {self._summary()})"

    @property
    def has_study(self) -> bool:
        """Whether `study` can be used. It cannot if the run was made from Python objects and read back later."""
        return self.load_study is not None

    @cached_property
    def study(self) -> "Study":
        """The study that was run."""
        if self.load_study is None:
            raise no_study(self.path)
        from jaxres.report.table_policy import with_tables

        return with_tables(self.load_study(), self.record)


def holds_study(record: Record) -> bool:
    """Whether the run's folder has a copy of its study, which one made from Python objects has not."""
    return "source" not in record.get("from_python", ())


def no_study(folder: Path) -> InputError:
    return InputError(
        f"{folder}: this run was made from Python objects, and a folder cannot hold their code. In Python, give the "
        "model or the problem itself, with decisions from jaxres.read_run(folder).x."
    )
