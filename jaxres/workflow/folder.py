"""A run folder's record and tables: writing them, and reading them back. docs/run-folder.md describes each file."""

import json
import os
import shlex
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.errors import InputError
from jaxres.files import atomic
from jaxres.problem import Labels
from jaxres.report.saved_run import Record, SavedRun, SeedFronts
from jaxres.report.tables import read_numbers, write_csv, write_rows
from jaxres.runner.result import Front, Snapshot

if TYPE_CHECKING:
    from jaxres.exact.reference import Reference
    from jaxres.study import Study

FORMAT = 1


def read_run(folder: str | os.PathLike[str]) -> SavedRun:
    """Open the folder of a finished or interrupted run.

    Args:
        folder: A folder that `jaxres.run` or `jaxres run` wrote, in this release or an earlier one.

    Returns:
        Its tables and its record. The study and the history are read when they are first used.
    """
    folder = Path(folder)
    record = read_record(folder)
    if record["status"] not in ("interrupted", "finished"):
        raise InputError(
            f"{folder}: this run has no results yet. If it has stopped, run: {resume_command(folder, record)}"
        )
    labels, seeds = labels_of(record), record["seeds_run"]
    count, scored_in = len(labels.objectives), record.get("scored_in", record["precision"])
    front = _table(folder / "front.csv", count + 3)
    x = _table(folder / "decisions.csv", len(labels.variables) + 2, front)[:, 2:]
    validation = None
    if record.get("held_out_years", True) and (folder / "validation.csv").exists():
        validation = _table(folder / "validation.csv", count + 3, front)[:, 2:-1].astype(scored_in)
    return SavedRun(
        path=folder,
        record=record,
        labels=labels,
        seeds=seeds,
        seed=front[:, 0].astype(np.int64),
        solution=front[:, 1].astype(np.int64),
        x=x.astype(record["precision"]),
        objectives=front[:, 2:-1].astype(scored_in),
        violation=front[:, -1].astype(scored_in),
        validation=validation,
        reference=read_reference(folder, record),
    )


def read_study(folder: Path) -> "Study":
    from jaxres.study import load_study

    return load_study(folder / "study.toml")


def resume_command(folder: Path, record: Record) -> str:
    """What to type to finish a run or a comparison."""
    if needed := record.get("from_python"):
        return f"jaxres.resume({', '.join([repr(str(folder)), *(f'{name}=...' for name in needed)])})"
    return f"jaxres resume {shlex.quote(str(folder))}"


def read_record(folder: Path) -> Record:
    """A folder's run.json."""
    if not (folder / "run.json").is_file():
        if (folder / "compare.json").is_file():
            raise InputError(f"{folder}: this is a comparison. Give one of the folders in it, which are its runs.")
        raise InputError(f"{folder}: there is no run.json here. Give the folder that `jaxres run --out` wrote.")
    return read_json(folder / "run.json", FORMAT, {"status", "seeds", "precision", "labels"}, "run")


def read_json(path: Path, newest: int, keys: set[str], kind: str) -> Record:
    """A record of ours, which has these keys and a format of at most `newest`."""
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = record["format"] > newest
        if not newer and not keys <= record.keys():
            raise KeyError
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: this is damaged, or is not a jaxres {kind}. Restore it, or run again.") from error
    if newer:
        raise InputError(f"{path}: its format is {record['format']}, and this jaxres reads {newest}. Upgrade jaxres.")
    return record


def write_record(folder: Path, record: Record, name: str = "run.json") -> None:
    with atomic(folder / name) as file:
        # An entry a line: a thousand seeds or variables then leave the file readable.
        lines = [f"  {json.dumps(key)}: {json.dumps(value, default=_plain)}" for key, value in record.items()]
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def write_tables(folder: Path, fronts: SeedFronts, held_out_violation: np.ndarray | None) -> None:
    def write(name: str, columns: Sequence[str], values: np.ndarray) -> None:
        # The cells are all numbers, so one format serves a whole row. It writes what `write_csv` would.
        line = "%d,%d" + ",%r" * len(columns) + "\n"
        rows = zip(fronts.seed.tolist(), fronts.solution.tolist(), values, strict=True)
        with atomic(folder / name) as file:
            write_rows(file, ["seed", "solution", *columns], ())
            file.writelines(line % (seed, solution, *row.tolist()) for seed, solution, row in rows)

    scores = [*fronts.labels.objectives, "violation"]
    write("front.csv", scores, np.column_stack([fronts.objectives, fronts.violation]))
    write("decisions.csv", fronts.labels.variables, fronts.x)
    _write_history(folder / "history.npz", fronts)
    if fronts.validation is not None and held_out_violation is not None:
        write("validation.csv", scores, np.column_stack([fronts.validation, held_out_violation]))


def write_reference(folder: Path, reference: "Reference") -> None:
    front = reference.front
    rows = np.column_stack([front.objectives, front.violation]).tolist()
    write_csv(folder / "reference.csv", [*front.labels.objectives, "violation"], rows)


def read_reference(folder: Path, record: Record) -> "Reference | None":
    if not record.get("reference"):
        return None
    from jaxres.exact.reference import Reference

    labels = labels_of(record)._replace(variables=(), variable_units=())
    table = _table(folder / "reference.csv", len(labels.objectives) + 1)
    front = Front(table[:, :0], table[:, :-1], table[:, -1], labels)
    return Reference(front, record["reference"]["method"], record["reference"]["resolution"])


def labels_of(record: Record) -> Labels:
    return Labels(*(tuple(record["labels"][name]) for name in Labels._fields))


def _write_history(path: Path, fronts: SeedFronts) -> None:
    snapshots = [(seed, shot) for seed, shots in zip(fronts.seeds, fronts.history, strict=True) for shot in shots]
    index = [(seed, shot.generation, shot.evaluations, len(shot.objectives)) for seed, shot in snapshots]
    objectives = np.concatenate([shot.objectives for _, shot in snapshots])
    with atomic(path, "wb") as file:
        np.savez(file, index=np.array(index, np.int64), objectives=objectives)


def read_history(folder: Path, seeds: Sequence[int]) -> list[list[Snapshot]]:
    path = folder / "history.npz"
    try:
        with open(path, "rb") as file, np.load(file) as stored:
            index, objectives = stored["index"], stored["objectives"]
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
        raise InputError(f"{path}: this file is damaged. Restore it from a copy, or run again.") from error
    history: dict[int, list[Snapshot]] = {seed: [] for seed in seeds}
    for (seed, generation, evaluations, size), end in zip(index.tolist(), np.cumsum(index[:, 3]), strict=True):
        history[seed].append(Snapshot(generation, evaluations, objectives[end - size : end]))
    return list(history.values())


def _table(path: Path, columns: int, front: np.ndarray | None = None) -> np.ndarray:
    table = read_numbers(path)[1]
    if table.shape[1] != columns:
        raise InputError(f"{path}: expected {columns} columns, but there are {table.shape[1]}. Restore the file.")
    if front is not None and not np.array_equal(table[:, :2], front[:, :2]):
        raise InputError(f"{path}: its rows are not those of front.csv. Restore both files as the run wrote them.")
    return table


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
