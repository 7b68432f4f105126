"""Several runs side by side, in one of two ways.

`Threads` has each core call the very program that `optimize` compiles, so a seed's bytes cannot depend on its
neighbours. That is the choice on a CPU, whose vector units the candidates already fill. `Shards` vmaps runs on each
device under `shard_map`, to fill a GPU. Even at a width of 1 that would be another program to XLA, which fuses it
differently, and the last bits of a gradient change.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxres.backend.devices import on
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem
from jaxres.runner import loop
from jaxres.runner.compiled import CompiledSearch
from jaxres.runner.ensembles.plan import Plan
from jaxres.runner.loop import Run

EACH, SHARED = PartitionSpec("seeds"), PartitionSpec()


class Batch(NamedTuple):
    """Members that are at one generation or have converged, with their runs as `Threads` or `Shards` holds them."""

    members: list[int]
    optimizers: Any
    runs: Any
    generation: int


class Threads:
    """A slot for one run on each of `devices`. A CPU device can execute several at once, and may be listed again."""

    count = 1

    def __init__(self, plan: Plan, devices: Sequence[jax.Device], cores: int) -> None:
        self.plan, self.slots, self._devices, self._cores = plan, len(devices), devices, cores
        self._searches: dict[jax.Device, CompiledSearch] = {}

    def compile(self) -> None:
        """In the caller's thread, and so under the caller's JAX settings."""
        for device in dict.fromkeys(self._devices):
            with on(device):
                self._searches[device] = CompiledSearch(
                    self.plan.problem, self.plan.optimizers[0], run_shapes(self.plan)
                )
                jax.block_until_ready(self._searches[device].problem)

    def load(self, members: list[int], runs: list[Run]) -> Batch:
        return Batch(members, self.plan.optimizer(members[0]), runs[0], int(runs[0].generation))

    def advance(self, slot: int, batch: Batch, until: int, busy: int) -> Batch:
        """The cores are shared among the `busy` slots."""
        search, cores = self._searches[self._devices[slot]], max(1, self._cores // busy)
        run = jax.block_until_ready(search.advance(batch.optimizers, batch.runs, until, self.plan.generations, cores))
        return batch._replace(runs=run, generation=_reached(self.plan, run, until))

    def fetch(self, batch: Batch, part: Callable[[Run], Run] = lambda run: run) -> dict[int, Run]:
        """`part` of each member's run, on the host."""
        return {batch.members[0]: jax.device_get(part(batch.runs))}


class Shards:
    """One slot, with `width` runs vmapped on each of `devices`. A batch with too few is padded with its last."""

    slots = 1

    def __init__(self, plan: Plan, devices: Sequence[jax.Device], width: int) -> None:
        self.plan, self.count = plan, len(devices) * width
        self._mesh, self._swept = Mesh(np.array(devices), ("seeds",)), len(plan.optimizers) > 1
        shared = NamedSharding(self._mesh, SHARED)
        self._problem, self._optimizer = jax.device_put((plan.problem, plan.optimizers[0]), shared)

    def compile(self) -> None:
        self.advance(0, self.load([0], [started(self.plan, 0)]), 0, 1)

    def load(self, members: list[int], runs: list[Run]) -> Batch:
        optimizers = self._spread([self.plan.optimizer(m) for m in members]) if self._swept else self._optimizer
        return Batch(members, optimizers, self._spread(runs), int(runs[0].generation))

    def advance(self, slot: int, batch: Batch, until: int, busy: int) -> Batch:
        arrays = (self._problem, batch.optimizers, batch.runs, until, self.plan.generations)
        runs = advance_shards(*arrays, self._mesh, self._swept)
        return batch._replace(runs=jax.block_until_ready(runs), generation=_reached(self.plan, runs, until))

    def fetch(self, batch: Batch, part: Callable[[Run], Run] = lambda run: run) -> dict[int, Run]:
        """`part` of each member's run, on the host."""
        return unstacked(part(batch.runs), batch.members)

    def _spread(self, trees: list[Any]) -> Any:
        return jax.device_put(stacked(trees + trees[-1:] * (self.count - len(trees))), NamedSharding(self._mesh, EACH))


def _reached(plan: Plan, runs: Run, until: int) -> int:
    """The generation that a batch is at. It is the plan's last once all its runs have converged."""
    flags = loop.converged_of(runs)
    return plan.generations if flags is not None and np.asarray(flags).all() else until


@functools.partial(jax.jit, static_argnums=(5, 6))
def advance_shards(
    problem: Problem, optimizer: Optimizer, runs: Run, until: Any, generations: Any, mesh: Mesh, swept: bool
) -> Run:
    """`loop.advance` for runs along a leading axis, which a swept optimizer has too."""

    def on_device(problem: Problem, optimizer: Optimizer, runs: Run, until: Any, generations: Any) -> Run:
        generation = runs.generation[0]  # one clock for all runs, so that a branch on it stays a branch under vmap

        def advance(optimizer: Optimizer, run: Run) -> Run:
            run = run._replace(generation=generation) if loop.converged_of(run) is None else run
            return loop.advance(problem, optimizer, run, until, generations)

        return jax.vmap(advance, (0 if swept else None, 0))(optimizer, runs)

    specs = (SHARED, EACH if swept else SHARED, EACH, SHARED, SHARED)
    sharded = jax.shard_map(on_device, mesh=mesh, in_specs=specs, out_specs=EACH, check_vma=False)
    return sharded(problem, optimizer, runs, until, generations)


def started(plan: Plan, member: int) -> Run:
    """A member before its first generation, on the host."""
    return jax.device_get(loop.first_run(plan.problem, plan.optimizer(member), _key(plan.seed(member))))


def run_shapes(plan: Plan) -> Run:
    return loop.shapes(plan.problem, plan.optimizers[0])


def stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def unstacked(runs: Run, members: Sequence[int]) -> dict[int, Run]:
    leaves, structure = jax.tree.flatten(jax.device_get(runs))
    return {member: jax.tree.unflatten(structure, [leaf[k] for leaf in leaves]) for k, member in enumerate(members)}


def _key(seed: int) -> Any:
    """The words of `jax.random.key(seed)`, which would take a compilation to ask for."""
    return np.array([0, seed], np.uint32)
