"""An ensemble's progress on disk, as NumPy archives with no pickle.

Members that finished since the last save go into a new file, which is never written again, so a save costs the same
however many have finished. Each process has one more file for its members under way. Every file says which run it
belongs to, and names its arrays by their paths in the state. `migration` reads those of a method that has changed.
"""

import json
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxres.errors import InputError
from jaxres.evaluation import is_model
from jaxres.files import atomic
from jaxres.pareto.population import Population
from jaxres.runner.ensembles.batches import run_shapes, stacked, started, unstacked
from jaxres.runner.ensembles.migration import restarted, stored_best, stored_identity, stored_name
from jaxres.runner.ensembles.plan import Plan, changes
from jaxres.runner.loop import Run, converged_of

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
    converged: Any


def reported(run: Run) -> Run:
    """The run without the part of its state that only going on would need."""
    return run._replace(state=_Best(run.state.best, converged_of(run)))


def save(folder: Path, header: Header, process: int, newly_finished: Runs, running: Runs) -> None:
    if newly_finished:
        _write(folder / f"finished-{min(newly_finished):06d}.npz", header, newly_finished)
    path = folder / f"running-{process}.npz"
    if running:
        _write(path, header, running)
    else:
        path.unlink(missing_ok=True)


def load(folder: Path, header: Header, plan: Plan, *, quiet: bool = False) -> Saved:
    """All that the folder holds. A damaged file is set aside with a warning, and its members start again."""
    finished: Runs = {}
    running: Runs = {}
    changed: dict[str, None] = {}
    width, damaged, restarts = None, [], set[int]()
    shapes, method = run_shapes(plan), plan.optimizers[0].name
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
        if is_model(plan.problem) and _by_another_release(before, header) and _scores_differ(before, header):
            # A release may correct the simulator, and that cannot be told from a change in the model.
            changed["the model gives other values, so check that you have not changed it"] = None
            before = before._replace(scores=[])
        refuse_another_run(folder, before, header)
        changed |= dict.fromkeys(changes(before.machine, header.machine))
        if before.machine["device"] == header.machine["device"]:
            width = before.width
        is_finished = path.name.startswith("finished")
        runs = _runs(method, arrays, reported(shapes) if is_finished else shapes)
        if runs is None:
            runs = _restarted_runs(path, arrays, plan, is_finished)
            restarts.update(() if is_finished else runs)
        if is_finished:
            finished |= runs
        else:
            running |= {m: run for m, run in runs.items() if m not in running or run.generation > running[m].generation}
    if not quiet:
        _report(folder, damaged, list(changed), len(finished))
        if restarts := restarts - finished.keys():
            message = (
                f"{folder}: {method} has changed since this run was saved, so each seed under way ({len(restarts):,}) "
                f"restarts from its best solutions, at the generation that it had reached. "
                f"Finished seeds kept: {len(finished):,}."
            )
            warnings.warn(message, CheckpointWarning, stacklevel=2)
    return Saved(finished, {member: run for member, run in running.items() if member not in finished}, width)


def header_entries(header: Header) -> dict[str, Any]:
    return {"format": FORMAT, **header._asdict()}


def read_header(path: Path, stored: Mapping[str, Any]) -> Header:
    if stored["format"] > FORMAT:
        raise InputError(f"{path}: its format is {stored['format']}, and this jaxres reads {FORMAT}. Upgrade jaxres.")
    return Header(*(stored[name] for name in Header._fields))


def refuse_another_run(folder: Path, before: Header, now: Header) -> None:
    ignored = r"optimizer(\.\d+)?\.(note|generations)$"  # these do not decide a result
    if _by_another_release(before, now):
        # Another release may lay out the same problem differently, or spend more evaluations on the same settings.
        ignored += r"|problem\.fn|optimizer(\.\d+)?\.evaluations$"
    identity = {name: value for name, value in now.identity.items() if not re.match(ignored, name)}
    differences = changes(stored_identity(before.identity, identity), identity)
    if not differences and _scores_differ(before, now):
        differences = ["the problem's function gives other values"]
    if differences:
        raise InputError(
            f"{folder}: this checkpoint is of another run: {'; '.join(differences[:5])}. "
            "Go back to what it had, or start again in another folder."
        )


def _by_another_release(before: Header, now: Header) -> bool:
    return before.machine["jaxres"] != now.machine["jaxres"]


def _scores_differ(before: Header, now: Header) -> bool:
    if not before.scores or not now.scores:
        return False
    return len(before.scores) != len(now.scores) or not np.allclose(before.scores, now.scores, rtol=1e-4, atol=0)


def _write(path: Path, header: Header, runs: Runs) -> None:
    plain = jax.tree.map(lambda leaf: jax.random.key_data(leaf) if _is_key(leaf) else leaf, list(runs.values()))
    arrays = {_name(place): leaf for place, leaf in jax.tree.leaves_with_path(stacked(plain))}
    arrays["members"] = np.array(list(runs), np.int64)
    arrays["header"] = np.frombuffer(json.dumps(header_entries(header)).encode(), np.uint8)
    with atomic(path, "wb") as file:
        np.savez(file, **arrays)


def _runs(method: str, arrays: Mapping[str, np.ndarray], shapes: Run) -> Runs | None:
    """The members of one file, or `None` if its arrays do not fit `shapes`."""

    def typed(leaf: Any, shape: Any) -> Any:
        return (
            jax.random.wrap_key_data(leaf, impl=jax.random.key_impl(jnp.zeros((), shape.dtype)))
            if _is_key(shape)
            else leaf
        )

    leaves = []
    for place, shape in jax.tree.leaves_with_path(shapes):
        array = arrays.get(stored_name(method, _name(place), arrays))
        shape = jax.eval_shape(jax.random.key_data, shape) if _is_key(shape) else shape
        if array is None or array.shape[1:] != shape.shape or array.dtype != shape.dtype:
            return None
        leaves.append(array)
    runs = unstacked(jax.tree.unflatten(jax.tree.structure(shapes), leaves), arrays["members"].tolist())
    return {member: jax.tree.map(typed, run, shapes) for member, run in runs.items()}


def _restarted_runs(path: Path, arrays: Mapping[str, np.ndarray], plan: Plan, is_finished: bool) -> Runs:
    fields: dict[str, Any] = {name: arrays.get(f"run.{name}") for name in Run._fields} | {"state": stored_best(arrays)}
    if any(field is None for field in fields.values()):
        raise InputError(
            f"{path}: this file does not fit this optimizer's state, and holds no best solutions to restart from. "
            "Resume with the version that wrote it, or delete this file to run its seeds again."
        )
    before = unstacked(Run(**fields), arrays["members"].tolist())
    runs = {member: restarted(started(plan, member), run) for member, run in before.items()}
    return {member: reported(run) for member, run in runs.items()} if is_finished else runs


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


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
