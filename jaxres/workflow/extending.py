"""Saying whether a run has converged, and going on from one that has finished."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxres import limits
from jaxres.backend.memory import default_device
from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.pareto.population import Population
from jaxres.problem import oriented
from jaxres.readers.table import counted
from jaxres.report.saved_run import Record, SavedRun
from jaxres.runner.ensembles import checkpoint
from jaxres.runner.ensembles.batches import started
from jaxres.runner.ensembles.execution import header_for
from jaxres.runner.ensembles.migration import restarted
from jaxres.runner.ensembles.plan import Plan
from jaxres.runner.loop import MAX_GENERATIONS, SNAPSHOTS, Run, converged_of
from jaxres.runner.result import Result
from jaxres.workflow.folder import read_run, resume_command, write_record
from jaxres.workflow.replacing import remove_checkpoint


def convergence_note(folder: Path, record: Record, result: Result) -> str | None:
    """What to tell the user of a finished run, if its method judges convergence. `result` has an axis of seeds."""
    if result.converged is None:
        return None
    converged, lengths = np.asarray(result.converged), np.asarray(result.generations)
    if converged.all():
        longest = "at most " * bool(np.ptp(lengths)) + counted(int(lengths.max()), "generation")
        return f"{'All seeds' if len(lengths) > 1 else 'The search'} converged after {longest}."
    who = f"{(~converged).sum():,} of {len(lengths):,} seeds" if len(lengths) > 1 else "The search"
    longer = min(2 * record["generations"], MAX_GENERATIONS)
    command = resume_command(folder, record)
    if record.get("from_python"):
        command = f"{command.removesuffix(')')}, generations={longer})"
    else:
        command += f" --generations {longer}"
    return f"{who} had not converged after {counted(record['generations'], 'generation')}. To go on, run: {command}"


def is_extension(folder: Path, record: Record, generations: int | None) -> bool:
    """Whether `generations` asks for more than the run has. Raises if it cannot be met."""
    if generations is None:
        return False
    if "look_up" in record:
        raise InputError(f"{folder}: stochastic DP made this run, and it has no generations to extend.")
    if limits.count("generations", generations, 1, MAX_GENERATIONS) == record["generations"]:
        return False
    if generations < record["generations"]:
        raise InputError(
            f"{folder}: this run has {counted(record['generations'], 'generation')} already. `generations` is the "
            "new total, so give a larger number."
        )
    if record["status"] != "finished":
        raise InputError(
            f"{folder}: this run has not finished. Before you extend it, run: {resume_command(folder, record)}"
        )
    return True


def begin_extension(folder: Path, plan: Plan, record: Record) -> Record:
    """Give a finished run a checkpoint from which `plan` goes on. Its tables stay until there are better ones."""
    saved = read_run(folder)
    runs = {member: _continued(started(plan, member), saved, member, plan) for member in range(plan.size)}
    remove_checkpoint(folder)  # a crash may have left one of another length
    with locked(folder / "checkpoint"):
        checkpoint.save(folder / "checkpoint", header_for(plan, default_device()), 0, {}, runs)
    record = record | {"status": "interrupted", "convergence": None}
    write_record(folder, record)
    return record


def _continued(fresh: Run, saved: SavedRun, member: int, plan: Plan) -> Run:
    """A new run that has the seed's front, its history and its count of generations."""
    own, history = saved.seed == saved.seeds[member], saved.history[member]
    signs, dtype = oriented(saved.labels.maximize, (1, 1)), fresh.snapshots.dtype
    size = max(fresh.state.best.size, int(own.sum()), *(len(shot.objectives) for shot in history))

    def padded(values: np.ndarray, filling: float) -> Any:
        return np.concatenate([values, np.full((size - len(values), *values.shape[1:]), filling)]).astype(dtype)

    x: Any = np.where(
        np.arange(size)[:, None] < own.sum(), padded(saved.x[own], 0), np.asarray(plan.problem.lower, dtype)
    )
    best = Population(x, padded(saved.objectives[own] * signs, np.inf), padded(saved.violation[own], np.inf))
    snapshots: Any = np.full((SNAPSHOTS, *best.cost.shape), np.inf, dtype)
    taken: Any = np.zeros(SNAPSHOTS, np.int32)
    for place, shot in enumerate(history):
        slot = (shot.generation - 1) * SNAPSHOTS // plan.generations if converged_of(fresh) is None else place
        snapshots[slot], taken[slot] = padded(shot.objectives * signs, np.inf), shot.generation
    # The record has only the sum of the non-finite evaluations, so the first seed carries it.
    counts: Any = np.array([taken.max(), min(saved.record["non_finite"], 2**30) * (member == 0)], np.int32)
    return restarted(fresh, Run(fresh.key, counts[0], best, counts[1], snapshots, taken))
