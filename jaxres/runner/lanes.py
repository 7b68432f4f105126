"""Several runs side by side: one `shard_map` over devices, and on each device either one run or a `vmap` of them.

With a width of 1 every device executes the unbatched program of `optimize`, so a seed's bytes cannot depend on its
neighbours. That is the choice on a CPU, whose vector lanes the candidates already fill.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxres.errors import InputError
from jaxres.optimizers.base import Optimizer
from jaxres.problem import Problem
from jaxres.runner import loop
from jaxres.runner.loop import Run
from jaxres.runner.plan import Plan

EACH, SHARED = PartitionSpec("seeds"), PartitionSpec()
UNKNOWN_DEVICE_BUDGET = 2_000_000_000


class Batch(NamedTuple):
    """Members that are all at one generation, on the devices. Lanes beyond the members repeat the last of them."""

    members: list[int]
    optimizer: Optimizer
    runs: Run
    generation: int


class Lanes:
    """The compiled program of a plan, for `width` runs on each of `devices`."""

    def __init__(self, plan: Plan, devices: Sequence[jax.Device], width: int) -> None:
        self.plan, self.width, self.count = plan, width, len(devices) * width
        self.mesh = Mesh(np.array(devices), ("seeds",))
        self.swept = len(plan.optimizers) > 1
        # One run on the default device calls the very function that `optimize` compiles, and has no lane axis.
        self.alone = self.count == 1 and devices[0] == jax.local_devices()[0]
        self.problem, self.optimizer = self._put((plan.problem, plan.optimizers[0]), SHARED)

    def load(self, members: list[int], runs: list[Run]) -> Batch:
        optimizer = self._spread([self.plan.optimizer(member) for member in members]) if self.swept else self.optimizer
        return Batch(members, optimizer, self._spread(runs), int(runs[0].generation))

    def advance(self, batch: Batch, until: int) -> Batch:
        total = self.plan.generations
        if self.alone:
            runs = loop.advance(self.problem, batch.optimizer, batch.runs, until, total)
        else:
            ends = np.where(np.arange(0, self.count, self.width) < len(batch.members), until, 0).astype(np.int32)
            runs = advance_lanes(self.problem, batch.optimizer, batch.runs, ends, total, self.mesh, self.swept)
        return batch._replace(runs=jax.block_until_ready(runs), generation=until)

    def fetch(self, runs: Run, members: list[int]) -> dict[int, Run]:
        """Each member's own run, on the host."""
        return {members[0]: jax.device_get(runs)} if self.alone else unstacked(runs, members)

    def _spread(self, trees: list[Any]) -> Any:
        return self._put(trees[0] if self.alone else stacked(trees + trees[-1:] * (self.count - len(trees))), EACH)

    def _put(self, tree: Any, spec: PartitionSpec) -> Any:
        return jax.device_put(tree, None if self.alone else NamedSharding(self.mesh, spec))


@functools.partial(jax.jit, static_argnums=(5, 6))
def advance_lanes(
    problem: Problem, optimizer: Optimizer, runs: Run, until: Any, generations: Any, mesh: Mesh, swept: bool
) -> Run:
    """`loop.advance` for runs along a leading axis, which a swept optimizer has too. `until` has an entry a device."""

    def on_device(problem: Problem, optimizer: Optimizer, runs: Run, until: Any, generations: Any) -> Run:
        generation = runs.generation[0]  # one clock for all lanes, so that a branch on it stays a branch under vmap

        def advance(optimizer: Optimizer, run: Run) -> Run:
            return loop.advance(problem, optimizer, run._replace(generation=generation), until[0], generations)

        if len(runs.generation) > 1:
            return jax.vmap(advance, (0 if swept else None, 0))(optimizer, runs)
        # The barriers keep the compiler from carrying the lane axis into the loop.
        own = jax.lax.optimization_barrier((_first(optimizer) if swept else optimizer, _first(runs)))
        return jax.tree.map(lambda leaf: leaf[None], jax.lax.optimization_barrier(advance(*own)))

    specs = (SHARED, EACH if swept else SHARED, EACH, EACH, SHARED)
    sharded = jax.shard_map(on_device, mesh=mesh, in_specs=specs, out_specs=EACH, check_vma=False)
    return sharded(problem, optimizer, runs, until, generations)


def started(plan: Plan, member: int) -> Run:
    """A member before its first generation, on the host."""
    return jax.device_get(loop.start(plan.problem, plan.optimizer(member), _key(plan.seed(member))))


def run_shapes(plan: Plan) -> Run:
    return jax.eval_shape(loop.start, plan.problem, plan.optimizers[0], _key(0))


def stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def unstacked(runs: Run, members: Sequence[int]) -> dict[int, Run]:
    leaves, structure = jax.tree.flatten(jax.device_get(runs))
    return {member: jax.tree.unflatten(structure, [leaf[k] for leaf in leaves]) for k, member in enumerate(members)}


def layout(
    plan: Plan, members: int, devices: Sequence[jax.Device], memory: float | None, width: int | None
) -> tuple[Sequence[jax.Device], int]:
    """The devices to use and the runs on each, for `members` runs in `memory` bytes."""
    on_cpu = devices[0].platform == "cpu"
    if width is None and (on_cpu or members <= len(devices)):
        width = 1
    if width is None:
        limit = (devices[0].memory_stats() or {}).get("bytes_limit")
        budget = memory or (limit / 2 if limit else UNKNOWN_DEVICE_BUDGET)
        width = even_width(members, len(devices), _runs_within(plan, budget, strict=memory is not None))
    elif memory is not None and on_cpu:  # CPU devices share one memory
        devices = devices[: max(1, _runs_within(plan, memory, strict=True) // width)]
    return devices[: max(1, -(-members // width))], width


def even_width(members: int, devices: int, widest: int) -> int:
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


def _key(seed: int) -> Any:
    """The words of `jax.random.key(seed)`, which would take a compilation to ask for."""
    return np.array([0, seed], np.uint32)


def _first(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[0], tree)
