"""Carrying out a plan: the checkpoint, the other processes, the devices and the signals, put together."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import jax

from jaxres.runner import checkpoint, group, loop, machine
from jaxres.runner.checkpoint import Header, Runs, Saved, reported
from jaxres.runner.files import locked
from jaxres.runner.group import Heartbeat, Place
from jaxres.runner.interrupts import Interrupts
from jaxres.runner.lanes import Shards, Threads, run_shapes, stacked
from jaxres.runner.layout import Layout, layout
from jaxres.runner.plan import Plan
from jaxres.runner.result import Result
from jaxres.runner.worker import Worker


class Means(NamedTuple):
    """How a plan is carried out. On a CPU, none of this but `width` can change a byte of the result.

    Attributes:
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
    place: Place = Place()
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


def execute(plan: Plan, means: Means) -> Outcome:
    """Run this process's share of the members that the checkpoint lacks. With a checkpoint, a signal stops it early."""
    devices, folder, place = means.devices or jax.local_devices(), means.folder, means.place
    with contextlib.ExitStack() as stack:
        saved, remaining, heartbeat, save = Saved({}, {}, None), list(range(plan.size)), None, None
        interrupts = Interrupts()
        if folder:
            software = machine.versions() | {"device": machine.device_name(devices[0])}
            header = Header(plan.identity(), list(means.scores), software)
            saved, remaining, heartbeat = _enter(stack, plan, folder, header, place)
            stack.enter_context(interrupts)
        share = remaining[place.process :: place.processes]
        # A run keeps the width that it began with, since on a GPU the last bits may depend on it.
        own, kept_width = -(-plan.size // place.processes), means.width or saved.width
        devices, width = used = layout(plan, own, devices, memory=means.memory, width=kept_width, threads=means.threads)
        if folder:
            save = functools.partial(checkpoint.save, folder, header._replace(width=width), place.process)

        def progress(done: float) -> None:
            if means.progress:
                means.progress(1 - (1 - done) * len(remaining) / plan.size)

        pool = stack.enter_context(ThreadPoolExecutor(len(devices)))
        lanes = Threads(plan, devices, pool) if width == 1 else Shards(plan, devices, width)
        worker = Worker(lanes, share, saved.running, save, means.checkpoint_every)
        worker.work(progress, lambda: interrupts.received or (heartbeat and heartbeat.told_to_stop))
        finished, running, lost = saved.finished | worker.finished, worker.running(), []
        complete = len(worker.finished) == len(share)
        if folder and heartbeat:
            heartbeat.settle(done=complete)
            lost = heartbeat.await_others(lambda: interrupts.received)
            complete = complete and not lost and not heartbeat.another_stopped
            if means.gather:
                finished, running, _ = checkpoint.load(folder, header, run_shapes(plan), quiet=True)
                complete = len(finished) == plan.size
    runs = {member: reported(run) for member, run in running.items()} | finished
    result = _result(plan, runs) if runs else None
    return Outcome(result, sorted(runs), len(finished), complete, interrupts.received, lost, used, worker.seconds)


def lost_message(lost: Sequence[int]) -> str:
    names = f"Process{'es' * (len(lost) > 1)} {', '.join(map(str, lost))}"
    return f"{names} gave no sign of life for {group.patience():g} s and {'are' if len(lost) > 1 else 'is'} lost."


def _enter(
    stack: contextlib.ExitStack, plan: Plan, folder: Path, header: Header, place: Place
) -> tuple[Saved, list[int], Heartbeat | None]:
    """Take the folder, and agree with the other processes on the members that remain."""
    if place.process:
        orders = group.await_orders(folder, place)
        stack.enter_context(locked(folder, place.process))
        heartbeat = stack.enter_context(Heartbeat(folder, place, orders["launch"]))
        checkpoint.refuse_another_run(folder, checkpoint.read_header(folder, orders["header"]), header)
        return checkpoint.load(folder, header, run_shapes(plan), quiet=True), orders["remaining"], heartbeat
    stack.enter_context(locked(folder))
    saved = checkpoint.load(folder, header, run_shapes(plan))
    remaining = [member for member in range(plan.size) if member not in saved.finished]
    if place.processes == 1:
        return saved, remaining, None
    orders = group.announce(folder, place, remaining=remaining, header=checkpoint.header_entries(header))
    return saved, remaining, stack.enter_context(Heartbeat(folder, place, orders["launch"]))


def _result(plan: Plan, runs: Runs) -> Result:
    # One at a time, so that this last step too sees the shapes of a single run.
    problem = jax.device_put(plan.problem)
    return stacked([loop.finish(problem, plan.optimizers[0], runs[member]) for member in sorted(runs)])
