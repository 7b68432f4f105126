"""Many seeds, or many settings, on every device."""

import os
import signal
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxres import limits
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem
from jaxres.runner.arguments import HasProblem, as_optimizer, as_problem, fitted, is_key
from jaxres.runner.ensembles.execution import Resources, execute, lost_message
from jaxres.runner.ensembles.plan import checked_plan
from jaxres.runner.ensembles.processes import ProcessGroup
from jaxres.runner.result import Result


def optimize_seeds(
    problem: Problem | HasProblem,
    optimizer: Optimizer | Sequence[Optimizer] | None,
    seeds: int | Iterable[int],
    generations: int | None = None,
    *,
    memory: float | None = None,
    width: int | None = None,
    threads: int | None = None,
    devices: Sequence[jax.Device] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """`optimize` with `jax.random.key(seed)` for each seed. The result has a leading axis of seeds.

    On a CPU, each seed gives the bytes that `optimize` gives, on any number of cores and however often it is resumed.

    Args:
        problem: a `Problem`, or a `Model` or a `Study` that holds one.
        optimizer: `None` for `auto()`. A list of optimizers that differ only in their coefficients is a sweep: it is
            compiled once, and the result's leading axes are (optimizers, seeds).
        seeds: whole numbers, or how many to run from 0.
        generations: the length of each run, by default the optimizer's own.
        memory: bytes for the runs under way, on each GPU or on all CPU devices together. By default it is half of
            a GPU's memory, or all that is free on a CPU. Fewer runs go at once where more would not fit.
        width: the runs that are vmapped on one device. By default 1 on a CPU, and elsewhere what fits in `memory`.
        threads: the cores of a CPU to use, and so the most runs at once. By default all.
        devices: by default all local ones.
        checkpoint: a folder to save to, and to go on from. Ctrl-C and SIGTERM save before they take effect. After
            `jax.distributed.initialize` it is required, and must be one folder for all processes.
        checkpoint_every: seconds between saves. By default 5, or more where saving is slow.
        progress: called a few times a second with the share that is done.

    Returns:
        All runs. `result[k]` is that of the k-th seed, and `result.front()` is their merged front.
    """
    problem = as_problem(problem)
    is_sweep = isinstance(optimizer, Sequence) and not isinstance(optimizer, str)
    listed: Any = optimizer if is_sweep else [optimizer]
    optimizers = [as_optimizer(each) for each in listed]
    if is_key(seeds) and not isinstance(seeds, np.ndarray):
        raise InputError("`seeds` must be a count or whole numbers, not keys. Seed 7 stands for jax.random.key(7).")
    if optimizers:
        fitted(optimizers[0], problem)  # for its fuller message, if the problem is refused
    plan = checked_plan(problem, optimizers, seeds, generations)
    devices = [devices] if isinstance(devices, jax.Device) else devices
    if devices is not None and not (isinstance(devices, Iterable) and all(isinstance(d, jax.Device) for d in devices)):
        raise InputError(f"`devices` must be a list of devices, such as jax.devices('cpu'), not {devices!r}.")
    if progress is not None and not callable(progress):
        raise InputError(f"`progress` must be a function of the share that is done, such as print, not {progress!r}.")
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"`checkpoint` must be the path of a folder, not {checkpoint!r}.")
    group = ProcessGroup(jax.process_index(), jax.process_count())
    if group.processes > 1 and checkpoint is None:
        raise InputError("Processes share their results through a folder. Give all of them the same `checkpoint`.")
    if memory is not None and not (isinstance(memory, Real) and memory > 0):
        raise InputError(f"`memory` must be a number of bytes above zero, such as 2e9, not {memory!r}.")
    if checkpoint_every is not None and not (isinstance(checkpoint_every, Real) and checkpoint_every >= 0):
        raise InputError(f"`checkpoint_every` must be a number of seconds, zero or more, not {checkpoint_every!r}.")
    width = None if width is None else count("width", width, 1, limits.SEEDS)
    threads = None if threads is None else count("threads", threads, 1, limits.SEEDS)
    folder, scores = (None, []) if checkpoint is None else (Path(checkpoint), _scores(problem))

    resources = Resources(devices, memory, width, threads, folder, checkpoint_every, progress, group, scores=scores)
    outcome = execute(plan, resources)
    if outcome.signal:
        signal.raise_signal(outcome.signal)
    if not outcome.complete:
        raise InterruptedError(
            f"{lost_message(outcome.lost) if outcome.lost else 'The ensemble was stopped.'} {folder} keeps "
            f"{outcome.finished:,} finished runs of {plan.size:,}. Make the same call again to finish."
        )
    axes = (len(optimizers), len(plan.seeds)) if is_sweep else (len(plan.seeds),)
    return jax.tree.map(lambda leaf: leaf.reshape(axes + leaf.shape[1:]), outcome.result)


def _scores(problem: Problem) -> list[float]:
    """The problem at a few fixed points, so that a checkpoint notices when its function has been edited."""
    shares = np.arange(1, 4 * problem.n_variables + 1).reshape(4, -1) * (5**0.5 - 1) / 2 % 1
    lower, upper = np.asarray(problem.lower)[None], np.asarray(problem.upper)[None]
    scored = problem.evaluate(lower + shares * (upper - lower))
    return [*np.asarray(scored.cost).ravel().tolist(), *np.asarray(scored.violation).tolist()]
