"""A run folder: writing it, and reading it back. docs/run-folder.md describes each file."""

import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.files import atomic
from jaxres.pareto.filtering import best_rows
from jaxres.problem import Labels, Problem, oriented
from jaxres.report.tables import read_numbers, write_csv
from jaxres.runner.result import Front, Result, Snapshot

if TYPE_CHECKING:
    from jaxres.exact.reference import Reference
    from jaxres.study import Study

FORMAT = 1
FILES = (
    *("study.toml", "front.csv", "decisions.csv", "validation.csv", "reference.csv", "history.npz"),
    *("report.html", "front.png"),
)
Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SavedRun:
    """A run folder's contents. The arrays have one row a solution, as front.csv has.

    Attributes:
        record: run.json.
        seeds: those with results, which in an interrupted run are not all of `record["seeds"]`.
        seed, solution: each row's seed, and its number in that seed's front, from 0.
        validation: each row's objectives on the held-out years, if the study has some.
        reference: the perfect-foresight front, without decisions, if the run asked for its gap.
    """

    path: Path
    record: Record = field(repr=False)
    labels: Labels = field(repr=False)
    seeds: list[int]
    seed: np.ndarray = field(repr=False)
    solution: np.ndarray = field(repr=False)
    x: np.ndarray = field(repr=False)
    objectives: np.ndarray = field(repr=False)
    violation: np.ndarray = field(repr=False)
    validation: np.ndarray | None = field(repr=False)
    reference: "Reference | None" = field(repr=False)

    @cached_property
    def study(self) -> "Study":
        """The study that was run, from the folder's own copy."""
        from jaxres.study import load_study

        return load_study(self.path / "study.toml")

    @cached_property
    def history(self) -> list[list[Snapshot]]:
        """For each of `seeds`, its feasible front at up to twenty generations."""
        path = self.path / "history.npz"
        try:
            with open(path, "rb") as file, np.load(file) as stored:
                index, objectives = stored["index"], stored["objectives"]
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
            raise InputError(f"{path}: this file is damaged. Restore it from a copy, or run again.") from error
        history: dict[int, list[Snapshot]] = {seed: [] for seed in self.seeds}
        for (seed, generation, evaluations, size), end in zip(index.tolist(), np.cumsum(index[:, 3]), strict=True):
            history[seed].append(Snapshot(generation, evaluations, objectives[end - size : end]))
        return list(history.values())

    def front_rows(self) -> np.ndarray:
        """The rows that make up `front()`, in its order."""
        return best_rows(self.objectives * oriented(self.labels.maximize, self.objectives.shape), self.violation)

    def front(self) -> Front:
        """The non-dominated solutions over all seeds, or the least infeasible."""
        rows = self.front_rows()
        return Front(self.x[rows], self.objectives[rows], self.violation[rows], self.labels)


def read_run(folder: str | os.PathLike[str]) -> SavedRun:
    """Open the folder of a finished or interrupted run."""
    folder = Path(folder)
    record = read_record(folder)
    if record["status"] not in ("interrupted", "finished"):
        raise InputError(f"{folder}: this run has no results yet. If it has stopped, run: jaxres resume {folder}")
    labels = _labels(record)
    count, dtype = len(labels.objectives), record["precision"]
    front = _table(folder / "front.csv", count + 3)
    x = _table(folder / "decisions.csv", len(labels.variables) + 2, front)[:, 2:].astype(dtype)
    validation = None
    if (folder / "validation.csv").exists():
        validation = _table(folder / "validation.csv", count + 3, front)[:, 2:-1].astype(dtype)
    seed, solution = front[:, :2].astype(np.int64).T
    objectives, violation = front[:, 2:-1].astype(dtype), front[:, -1].astype(dtype)
    seeds, reference = record["seeds_run"], read_reference(folder, record)
    return SavedRun(folder, record, labels, seeds, seed, solution, x, objectives, violation, validation, reference)


def read_record(folder: Path) -> Record:
    """A folder's run.json."""
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder}: there is no run.json here. Give the folder that `jaxres run --out` wrote.")
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = record["format"] > FORMAT
        if not newer and not {"status", "seeds", "precision", "labels"} <= record.keys():
            raise KeyError
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: this is damaged, or is not a jaxres run. Restore it, or run again.") from error
    if newer:
        raise InputError(f"{path}: its format is {record['format']}, and this jaxres reads {FORMAT}. Upgrade jaxres.")
    return record


def write_record(folder: Path, record: Record) -> None:
    with atomic(folder / "run.json") as file:
        # An entry a line: a thousand seeds or variables then leave the file readable.
        lines = [f"  {json.dumps(name)}: {json.dumps(value, default=_plain)}" for name, value in record.items()]
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def begin_run(
    folder: Path,
    study: "Study",
    seeds: Sequence[int],
    precision: str,
    reference: "Reference | None" = None,
    **entries: Any,
) -> Record:
    """Replace any run in the folder by a copy of the study, and a record that has no results yet."""
    record = {
        "format": FORMAT,
        "status": "preparing",
        "study": study.name,
        "seeds": list(seeds),
        "precision": precision,
        **entries,
        "notices": list(study.notices),
        "input_hashes": {str(path): digest for path, digest in study.input_hashes.items()},
        "labels": study.problem.labels._asdict(),
    }
    # The study is copied aside first, because it may have come from the run that it replaces.
    with tempfile.TemporaryDirectory() as aside:
        study.save(Path(aside))
        copies = {path.relative_to(aside): path for path in sorted(Path(aside).rglob("*")) if path.is_file()}
        record["saved_hashes"] = {name.as_posix(): file_hash(path) for name, path in copies.items()}
        folder.mkdir(parents=True, exist_ok=True)
        old_files = run_files(folder)
        write_record(folder, record)
        for path in old_files:
            path.unlink()
        for name, path in copies.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with atomic(folder / name, "wb") as file:
                file.write(path.read_bytes())
    if reference is not None:
        record["reference"] = _write_reference(folder, reference)
    record["status"] = "started"
    write_record(folder, record)
    return record


def run_files(folder: Path) -> list[Path]:
    """The files besides run.json that a run has written here. Those that a user has added are not among them."""
    try:
        saved = read_record(folder).get("saved_hashes", {})
    except InputError:
        saved = {}
    inputs = [path for path in (folder / "inputs").rglob("*") if path.relative_to(folder).as_posix() in saved]
    checkpoints = (folder / "checkpoint").glob("[!.]*")
    return [path for path in (*(folder / name for name in FILES), *inputs, *checkpoints) if path.is_file()]


def file_hash(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_results(folder: Path, result: Result, seeds: Sequence[int], held_out: Problem | None = None) -> Record:
    """Write the tables of a result that has a leading axis of seeds. Returns the entries for run.json."""
    labels = result.labels
    runs = [result[k] for k in range(len(seeds))]
    fronts = [run.front() for run in runs]
    names = [(seed, solution) for seed, front in zip(seeds, fronts, strict=True) for solution in range(len(front))]

    def write(name: str, columns: Sequence[str], values: np.ndarray) -> None:
        rows = ([*pair, *row.tolist()] for pair, row in zip(names, values, strict=True))
        write_csv(folder / name, ["seed", "solution", *columns], rows)

    x, scores = np.concatenate([front.x for front in fronts]), [*labels.objectives, "violation"]
    write("front.csv", scores, np.concatenate([np.column_stack([f.objectives, f.violation]) for f in fronts]))
    write("decisions.csv", labels.variables, x)
    _write_history(folder / "history.npz", runs, seeds)
    if held_out is not None and len(x):
        write("validation.csv", scores, _scores(held_out, x, result.best.size))
    return {
        "seeds_run": list(seeds),
        "outcome": result.status,
        "evaluations": result.evaluations,
        "non_finite": int(np.sum(result.non_finite, dtype=np.int64)),
    }


def _write_reference(folder: Path, reference: "Reference") -> Record:
    """Write reference.csv. Returns the entry for run.json."""
    front = reference.front
    rows = np.column_stack([front.objectives, front.violation]).tolist()
    write_csv(folder / "reference.csv", [*front.labels.objectives, "violation"], rows)
    return {"method": reference.method, "resolution": reference.resolution}


def read_reference(folder: Path, record: Record) -> "Reference | None":
    if not record.get("reference"):
        return None
    from jaxres.exact.reference import Reference

    labels = _labels(record)._replace(variables=(), variable_units=())
    table = _table(folder / "reference.csv", len(labels.objectives) + 1)
    front = Front(table[:, :0], table[:, :-1], table[:, -1], labels)
    return Reference(front, record["reference"]["method"], record["reference"]["resolution"])


def _write_history(path: Path, runs: Sequence[Result], seeds: Sequence[int]) -> None:
    snapshots = [(seed, snapshot) for seed, run in zip(seeds, runs, strict=True) for snapshot in run.history()]
    index = [(seed, shot.generation, shot.evaluations, len(shot.objectives)) for seed, shot in snapshots]
    objectives = np.concatenate([shot.objectives for _, shot in snapshots])
    with atomic(path, "wb") as file:
        np.savez(file, index=np.array(index, np.int64), objectives=objectives)


def _scores(problem: Problem, x: np.ndarray, size: int) -> np.ndarray:
    """Objectives and violation, in batches of one shape, so that a row's bytes do not depend on the number of rows."""
    padded = np.resize(x, (-(-len(x) // size), size, x.shape[1]))
    scored = [problem.evaluate(batch) for batch in padded]
    cost = np.concatenate([np.asarray(batch.cost) for batch in scored])
    violation = np.concatenate([np.asarray(batch.violation) for batch in scored])
    return np.column_stack([cost * oriented(problem.labels.maximize, cost.shape) + 0.0, violation])[: len(x)]


def _table(path: Path, columns: int, front: np.ndarray | None = None) -> np.ndarray:
    table = read_numbers(path)[1]
    if table.shape[1] != columns:
        raise InputError(f"{path}: expected {columns} columns, but there are {table.shape[1]}. Restore the file.")
    if front is not None and not np.array_equal(table[:, :2], front[:, :2]):
        raise InputError(f"{path}: its rows are not those of front.csv. Restore both files as the run wrote them.")
    return table


def _labels(record: Record) -> Labels:
    return Labels(*(tuple(record["labels"][name]) for name in Labels._fields))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
