"""How many runs go side by side, and where."""

from collections.abc import Sequence
from typing import NamedTuple

import jax

from jaxres.backend.cores import cpu_cores
from jaxres.errors import InputError
from jaxres.runner import loop
from jaxres.runner.ensembles.batches import run_shapes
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
) -> Layout:
    """The layout for `members` runs in `memory` bytes."""
    if devices[0].platform == "cpu":
        width = width or 1
        if width == 1:
            devices = [devices[k % len(devices)] for k in range(threads or max(cpu_cores(), len(devices)))]
        if memory is not None:  # CPU devices share one memory
            devices = devices[: max(1, _runs_within(plan, memory, strict=True) // width)]
    elif width is None and members <= len(devices):
        width = 1
    elif width is None:
        limit = (devices[0].memory_stats() or {}).get("bytes_limit")
        budget = memory or (limit / 2 if limit else UNKNOWN_DEVICE_BUDGET)
        width = _even_width(members, len(devices), _runs_within(plan, budget, strict=memory is not None))
    return Layout(list(devices[: -(-members // width)]), width)


def _even_width(members: int, devices: int, widest: int) -> int:
    """The least width that needs no more batches than `widest` does, so that few lanes are spare."""
    batches = -(-members // (devices * widest))
    return -(-members // (devices * batches))


def bytes_per_run(plan: Plan) -> int:
    """The compiler's figure for one run's state, before and after a call, and its working memory."""
    run = run_shapes(plan)
    state = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(run))
    analysis = loop.advance.lower(plan.problem, plan.optimizers[0], run, 1, 1).compile().memory_analysis()
    return 2 * state + (analysis.temp_size_in_bytes if analysis else 8 * state)


def _runs_within(plan: Plan, budget: float, strict: bool) -> int:
    needed = bytes_per_run(plan)
    if strict and needed > budget:
        raise InputError(
            f"One seed needs {needed / 1e6:,.3g} MB, and the memory budget is {budget / 1e6:,.3g} MB. "
            "Raise the budget, or use a smaller population."
        )
    return max(1, int(budget // needed))
