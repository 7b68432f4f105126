"""An ensemble's progress on disk, as NumPy archives with no pickle.

Members that finished since the last save go into a new file, which is never written again, so a save costs the same
however many have finished. Each process has one more file for its members under way. Every file says which run it
belongs to, and names its arrays by their paths in the state.
"""

import json
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxres.errors import InputError
from jaxres.files import atomic
from jaxres.pareto.population import Population
from jaxres.runner.ensembles.batches import stacked, unstacked
from jaxres.runner.ensembles.plan import changes
from jaxres.runner.loop import Run

FORMAT = 1
Runs = dict[int, Run]


class CheckpointWarning(UserWarning):
    """A run goes on from a checkpoint, but something about it should be known."""


class Header(NamedTuple):
    """Which run a file belongs to, and what computed it.

    Attributes:
        identity: must be the same for the run to go on.
        scores: the problem's costs at fixed points, which stand for its code. They must be close.
        machine: versions and the device. A change is reported.
        width: the runs side by side on a device.
    """

    identity: dict[str, str]
    scores: list[float]
    machine: dict[str, str]
    width: int | None = None


class Saved(NamedTuple):
    finished: Runs
    running: Runs
    width: int | None


class _Best(NamedTuple):
    best: Population


def reported(run: Run) -> Run:
    """The run without the part of its state that only going on would need."""
    return run._replace(state=_Best(run.state.best))


def save(folder: Path, header: Header, process: int, newly_finished: Runs, running: Runs) -> None:
    if newly_finished:
        _write(folder / f"finished-{min(newly_finished):06d}.npz", header, newly_finished)
    path = folder / f"running-{process}.npz"
    if running:
        _write(path, header, running)
    else:
        path.unlink(missing_ok=True)


def load(folder: Path, header: Header, shapes: Run, *, quiet: bool = False) -> Saved:
    """All that the folder holds. A damaged file is set aside with a warning, and its members start again."""
    finished: Runs = {}
    running: Runs = {}
    changed: dict[str, None] = {}
    width, damaged = None, []
    for path in sorted([*folder.glob("finished-*.npz"), *folder.glob("running-*.npz")]):
        try:
            with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            stored = json.loads(arrays["header"].tobytes())
        except FileNotFoundError:  # another process of the group has finished with it
            continue
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError, NotImplementedError, TypeError):
            damaged.append(path)
            continue
        before = read_header(path, stored)
        refuse_another_run(folder, before, header)
        changed |= dict.fromkeys(changes(before.machine, header.machine))
        if before.machine["device"] == header.machine["device"]:
            width = before.width
        if path.name.startswith("finished"):
            finished |= _runs(path, arrays, reported(shapes))
        else:
            runs = _runs(path, arrays, shapes).items()
            running |= {m: run for m, run in runs if m not in running or run.generation > running[m].generation}
    if not quiet:
        _report(folder, damaged, list(changed), len(finished))
    return Saved(finished, {member: run for member, run in running.items() if member not in finished}, width)


def header_entries(header: Header) -> dict[str, Any]:
    return {"format": FORMAT, **header._asdict()}


def read_header(path: Path, stored: Mapping[str, Any]) -> Header:
    if stored["format"] > FORMAT:
        raise InputError(f"{path}: its format is {stored['format']}, and this jaxres reads {FORMAT}. Upgrade jaxres.")
    return Header(*(stored[name] for name in Header._fields))


def refuse_another_run(folder: Path, before: Header, now: Header) -> None:
    identity = now.identity
    if before.machine["jaxres"] != now.machine["jaxres"]:  # another release may lay out the same problem differently
        identity = {name: value for name, value in identity.items() if not name.startswith("problem.fn")}
    differences = changes(before.identity, identity)
    comparable = not differences and before.scores and now.scores
    if comparable and not np.allclose(before.scores, now.scores, rtol=1e-4, atol=0):
        differences = ["the problem's function gives other values"]
    if differences:
        raise InputError(
            f"{folder}: this checkpoint is of another run: {'; '.join(differences[:5])}. "
            "Go back to what it had, or start again in another folder."
        )


def _write(path: Path, header: Header, runs: Runs) -> None:
    leaves = jax.tree.leaves_with_path(stacked(list(runs.values())))
    arrays = {_name(place): leaf for place, leaf in leaves}
    arrays["members"] = np.array(list(runs), np.int64)
    arrays["header"] = np.frombuffer(json.dumps(header_entries(header)).encode(), np.uint8)
    with atomic(path, "wb") as file:
        np.savez(file, **arrays)


def _runs(path: Path, arrays: Mapping[str, np.ndarray], shapes: Run) -> Runs:
    def leaf(place: Any, shape: jax.ShapeDtypeStruct) -> np.ndarray:
        array = arrays.get(_name(place))
        if array is None or array.shape[1:] != shape.shape or array.dtype != shape.dtype:
            raise InputError(
                f"{path}: `{_name(place)}` does not fit this optimizer's state. Resume with the release that wrote it, "
                "or delete this file to run its seeds again."
            )
        return array

    return unstacked(jax.tree.map_with_path(leaf, shapes), arrays["members"].tolist())


def _name(place: Any) -> str:
    return "run." + jax.tree_util.keystr(place, simple=True, separator=".")


def _report(folder: Path, damaged: list[Path], changed: list[str], kept: int) -> None:
    for path in damaged:
        path.replace(path.with_suffix(".damaged"))
        message = f"{path} is cut short or damaged, so its seeds start again. Finished seeds kept: {kept:,}."
        warnings.warn(message, CheckpointWarning, stacklevel=2)
    if changed:
        message = f"{folder}: {'; '.join(changed)}. The run goes on, but may not match an unbroken one bit for bit."
        warnings.warn(message, CheckpointWarning, stacklevel=2)
