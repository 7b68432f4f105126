"""How many runs go side by side, and on which devices."""

import sys
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import jax

from jaxres.backend.cores import cpu_cores
from jaxres.backend.devices import on
from jaxres.backend.memory import available, default_device, in_words, require, tree_bytes
from jaxres.errors import InputError
from jaxres.runner import loop
from jaxres.runner.compiled import input_bytes, run_bytes
from jaxres.runner.ensembles.batches import run_shapes
from jaxres.runner.ensembles.checkpoint import CheckpointWarning
from jaxres.runner.ensembles.plan import Plan

UNKNOWN_DEVICE_BUDGET = 2_000_000_000


class Layout(NamedTuple):
    """`width` runs for each entry of `devices`. At a width of 1, a CPU device has an entry for each of its threads."""

    devices: list[jax.Device]
    width: int


def layout(
    plan: Plan,
    members: int,
    devices: Sequence[jax.Device],
    *,
    memory: float | None = None,
    width: int | None = None,
    threads: int | None = None,
    earlier_width: int | None = None,
) -> Layout:
    """The layout for `members` runs that fits in the free memory, or an `InputError` if not even one run does.

    Args:
        plan: what is to run.
        members: how many of its runs this process takes.
        devices: those that may be used, all of one kind.
        memory: bytes for the runs under way, on each GPU or on all CPU devices together.
        width: the runs to vmap on one device.
        threads: the runs at once on a CPU.
        earlier_width: that of the checkpoint. It is kept, since on a GPU the last bits may depend on it, unless
            `width` or `memory` says otherwise or it no longer fits.
    """
    device, on_cpu = devices[0], devices[0].platform == "cpu"
    inputs, needed, result = input_bytes(plan.problem), bytes_per_run(plan, device), _result_bytes(plan)
    require(inputs + needed, loop.search_in_words(plan.problem, plan.optimizers[0]), loop.LESS_MEMORY, device)
    # The host holds the finished runs beside the last one under way, and in the end a stacked copy of them all.
    finished = (plan.size - 1) * result
    held = max(finished + on_cpu * (inputs + needed), 2 * plan.size * result)
    require(held, f"An ensemble of {plan.size:,} runs", "Run fewer seeds in one call, or use a smaller population.")
    if width:
        require(inputs + width * needed, f"A batch of {width:,} runs", "Lower `width`.", device)
    if memory is not None and needed > memory and (on_cpu or not width):
        raise InputError(
            f"One seed needs {in_words(needed)}, and the memory budget is {in_words(memory)}. "
            "Raise the budget, or use a smaller population."
        )

    def runs_within(budget: float | None) -> int:
        free = available(device) - inputs - on_cpu * finished
        return max(1, int(min(free, budget or free, sys.maxsize) // needed))

    if on_cpu:
        width = width or earlier_width or 1
        if width == 1:
            devices = [devices[k % len(devices)] for k in range(threads or max(cpu_cores(), len(devices)))]
        devices = devices[: max(1, runs_within(memory) // width)]  # CPU devices share one memory
    elif not width and earlier_width and memory is None and earlier_width <= runs_within(None):
        width = earlier_width
    elif not width:
        limit = (device.memory_stats() or {}).get("bytes_limit")
        budget = memory or (limit / 2 if limit else UNKNOWN_DEVICE_BUDGET)
        width = _even_width(members, len(devices), runs_within(budget))
        if earlier_width not in (None, width):
            message = (
                f"To suit the memory, a batch now holds {width:,} runs in place of {earlier_width:,}. "
                "The run goes on, but may not match an unbroken one bit for bit."
            )
            warnings.warn(message, CheckpointWarning, stacklevel=2)
    return Layout(list(devices[: -(-members // width)]), width)


def _even_width(members: int, devices: int, widest: int) -> int:
    """The least width that needs no more batches than `widest` does, so that the last batch is nearly full."""
    batches = -(-members // (devices * widest))
    return -(-members // (devices * batches))


def bytes_per_run(plan: Plan, device: jax.Device | None = None) -> int:
    """The compiler's figure for one run's state, before and after a call, and its working memory."""
    with on(device or default_device()):
        return run_bytes(plan.problem, plan.optimizers[0], run_shapes(plan), device)


def _result_bytes(plan: Plan) -> int:
    run = run_shapes(plan)
    return tree_bytes((run.state.best, run.snapshots))
