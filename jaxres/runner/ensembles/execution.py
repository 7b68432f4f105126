"""Carrying out a plan: the checkpoint, the other processes, the devices and the signals, put together."""

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import jax

from jaxres.backend import machine
from jaxres.backend.cores import cpu_cores
from jaxres.backend.devices import on
from jaxres.errors import out_of_memory_explained
from jaxres.files import locked
from jaxres.runner import loop
from jaxres.runner.ensembles import checkpoint, processes
from jaxres.runner.ensembles.batches import Shards, Threads, stacked
from jaxres.runner.ensembles.checkpoint import Header, Runs, Saved, reported
from jaxres.runner.ensembles.interrupts import Interrupts
from jaxres.runner.ensembles.layout import Layout, layout
from jaxres.runner.ensembles.plan import Plan
from jaxres.runner.ensembles.processes import Heartbeat, ProcessGroup
from jaxres.runner.ensembles.worker import Worker
from jaxres.runner.result import Result

_LESS_MEMORY = f"{loop.LESS_MEMORY} With many seeds, a lower `memory` runs fewer at once."


class Resources(NamedTuple):
    """How a plan is carried out. On a CPU, none of this but `width` can change a byte of the result.

    Attributes:
        devices: those to use, or `None` for all local ones.
        memory: as in `optimize_seeds`, like `width`, `threads`, `checkpoint_every` and `progress`.
        folder: the checkpoint's, or `None` to save nothing.
        group: this process's number, and how many there are.
        gather: whether to return the members of the other processes too.
        scores: as in a checkpoint's `Header`.
    """

    devices: Sequence[jax.Device] | None = None
    memory: float | None = None
    width: int | None = None
    threads: int | None = None
    folder: Path | None = None
    checkpoint_every: float | None = None
    progress: Callable[[float], None] | None = None
    group: ProcessGroup = ProcessGroup()
    gather: bool = True
    scores: Sequence[float] = ()


class Outcome(NamedTuple):
    """How far a plan got.

    Attributes:
        result: with a leading axis of `members`, those that have begun.
        finished: how many of them have ended.
        complete: whether every process ended its share.
        signal: the one that stopped this process.
        lost: the processes that fell silent.
    """

    result: Result | None
    members: list[int]
    finished: int
    complete: bool
    signal: int | None
    lost: list[int]
    layout: Layout
    seconds: dict[str, float]


def execute(plan: Plan, resources: Resources) -> Outcome:
    """Run this process's share of the members that the checkpoint lacks. With a checkpoint, a signal stops it early."""
    devices, folder, group = resources.devices or jax.local_devices(), resources.folder, resources.group
    with contextlib.ExitStack() as stack:
        work = loop.search_in_words(plan.problem, plan.optimizers[0])
        stack.enter_context(out_of_memory_explained(work, _LESS_MEMORY))
        stack.enter_context(on(devices[0]))
        saved, remaining, heartbeat, save = Saved({}, {}, None), list(range(plan.size)), None, None
        interrupts = Interrupts()
        if folder:
            header = header_for(plan, devices[0], resources.scores)
            saved, remaining, heartbeat = _enter(stack, plan, folder, header, group)
            stack.enter_context(interrupts)
        share = remaining[group.process :: group.processes]
        began = time.monotonic()
        devices, width = used = layout(
            plan,
            -(-plan.size // group.processes),
            devices,
            memory=resources.memory,
            width=resources.width,
            threads=resources.threads,
            earlier_width=saved.width,
        )
        compiling = time.monotonic() - began  # to learn what memory a run needs
        if folder:
            save = functools.partial(checkpoint.save, folder, header._replace(width=width), group.process)

        def progress(done: float) -> None:
            if resources.progress:
                resources.progress(1 - (1 - done) * len(remaining) / plan.size)

        cores = resources.threads or cpu_cores()
        executor = Threads(plan, devices, cores) if width == 1 else Shards(plan, devices, width)
        worker = Worker(executor, share, saved.running, save, resources.checkpoint_every)
        worker.work(progress, lambda: interrupts.received or (heartbeat and heartbeat.told_to_stop))
        worker.seconds["compile"] += compiling
        finished, running, lost = saved.finished | worker.finished, worker.running(), []
        complete = len(worker.finished) == len(share)
        if folder and heartbeat:
            heartbeat.settle(done=complete)
            lost = heartbeat.await_others(lambda: interrupts.received)
            complete = complete and not lost and not heartbeat.another_stopped
            if resources.gather:
                finished, running, _ = checkpoint.load(folder, header, plan, quiet=True)
                complete = len(finished) == plan.size
    runs = {member: reported(run) for member, run in running.items()} | finished
    result = _result(plan, runs) if runs else None
    return Outcome(result, sorted(runs), len(finished), complete, interrupts.received, lost, used, worker.seconds)


def header_for(plan: Plan, device: jax.Device, scores: Sequence[float] = ()) -> Header:
    return Header(plan.identity(), list(scores), machine.versions() | {"device": machine.device_name(device)})


def lost_message(lost: Sequence[int]) -> str:
    names = f"Process{'es' * (len(lost) > 1)} {', '.join(map(str, lost))}"
    return f"{names} gave no sign of life for {processes.patience():g} s and {'are' if len(lost) > 1 else 'is'} lost."


def _enter(
    stack: contextlib.ExitStack, plan: Plan, folder: Path, header: Header, group: ProcessGroup
) -> tuple[Saved, list[int], Heartbeat | None]:
    """Take the folder, and agree with the other processes on the members that remain."""
    if group.process:
        assignment = processes.await_assignment(folder, group)
        stack.enter_context(locked(folder, group.process))
        heartbeat = stack.enter_context(Heartbeat(folder, group, assignment["launch"]))
        checkpoint.refuse_another_run(folder, checkpoint.read_header(folder, assignment["header"]), header)
        return checkpoint.load(folder, header, plan, quiet=True), assignment["remaining"], heartbeat
    stack.enter_context(locked(folder))
    saved = checkpoint.load(folder, header, plan)
    remaining = [member for member in range(plan.size) if member not in saved.finished]
    if group.processes == 1:
        return saved, remaining, None
    assignment = processes.announce(folder, group, remaining=remaining, header=checkpoint.header_entries(header))
    return saved, remaining, stack.enter_context(Heartbeat(folder, group, assignment["launch"]))


def _result(plan: Plan, runs: Runs) -> Result:
    # One at a time, so that this last step too sees the shapes of a single run.
    problem = jax.device_put(plan.problem)
    return stacked([loop.finish(problem, plan.optimizers[0], runs[member]) for member in sorted(runs)])
