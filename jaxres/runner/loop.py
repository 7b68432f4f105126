"""The generation loop."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import with_row
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Clock, Optimizer
from jaxres.optimizers import auto
from jaxres.problem import Problem
from jaxres.runner.result import Result

SNAPSHOTS = 20
MAX_GENERATIONS = 100_000_000


class Run(NamedTuple):
    """All that a run needs to go on. Every leaf is a plain array, so it can be stored as it is."""

    key: Array
    generation: Array
    state: Any
    non_finite: Array
    snapshots: Array
    snapshot_generations: Array


def optimize(
    problem: Problem, optimizer: Optimizer | None = None, key: Array | None = None, generations: Any = None
) -> Result:
    """Search for the problem's Pareto front. Works under `jax.jit` and `jax.vmap`.

    Args:
        optimizer: by default `auto()`.
        key: by default `jax.random.key(0)`.
        generations: by default the optimizer's own. The first generation scores the random start.
    """
    optimizer = (optimizer or auto()).fitted(problem)
    generations = run_length(optimizer, generations)
    run = start(problem, optimizer, jax.random.key(0) if key is None else key)
    return finish(problem, optimizer, advance(problem, optimizer, run, generations, generations))


def run_length(optimizer: Optimizer, generations: Any) -> Any:
    """The number of generations asked for, or the optimizer's default."""
    if isinstance(generations, jax.Array):
        return generations
    return count("generations", optimizer.generations if generations is None else generations, 1, MAX_GENERATIONS)


def start(problem: Problem, optimizer: Optimizer, key: Array) -> Run:
    """A run before its first generation. `optimizer` has been fitted to the problem."""
    if not hasattr(key, "dtype") or jax.random.key_data(key).ndim != 1:
        raise InputError("`key` must be one key, such as jax.random.key(0). For many seeds, use jax.vmap.")
    words = jax.random.key_data(key)
    return _start(problem, optimizer, words[:2])


@jax.jit
def _start(problem: Problem, optimizer: Optimizer, key: Array) -> Run:
    state = optimizer.init(optimizer.settings, generation_key(key, -1), problem)
    snapshots = jnp.full((SNAPSHOTS, *state.best.cost.shape), jnp.inf, float)
    return Run(key, jnp.int32(0), state, jnp.int32(0), snapshots, jnp.zeros(SNAPSHOTS, jnp.int32))


def generation_key(key: Array, generation: Any) -> Array:
    """A key that depends on the run's key and the generation alone, so that pausing changes nothing."""
    run_key = jax.random.wrap_key_data(key, impl="threefry2x32")
    return jax.random.fold_in(run_key, jnp.asarray(generation + 1).astype(jnp.uint32))


@jax.jit
def advance(problem: Problem, optimizer: Optimizer, run: Run, until: Any, generations: Any) -> Run:
    """Go on to generation `until` of `generations`. Both are traced: one program serves every length and pause."""
    until, generations = jnp.asarray(until, jnp.int32), jnp.asarray(generations, jnp.int32)

    def generation(run: Run) -> Run:
        clock = Clock(run.generation, generations)
        state, non_finite = optimizer.advance(generation_key(run.key, run.generation), run.state, problem, clock)
        return recorded(run, state, non_finite, generations)

    return jax.lax.while_loop(lambda run: run.generation < until, generation, run)


def recorded(run: Run, state: Any, non_finite: Any, generations: Array) -> Run:
    """The run one generation on, in `state`, with its history brought up to date."""
    slot = run.generation * SNAPSHOTS // generations
    feasible_costs = jnp.where(state.best.violation[:, None] <= 0, state.best.cost, jnp.inf)
    return Run(
        run.key,
        run.generation + 1,
        state,
        run.non_finite + jnp.asarray(non_finite, jnp.int32),
        with_row(run.snapshots, slot, feasible_costs),
        with_row(run.snapshot_generations, slot, run.generation + 1),
    )


def finish(problem: Problem, optimizer: Optimizer, run: Run) -> Result:
    """The result so far. `run` may have leading axes, such as one of seeds."""
    best = run.state.best
    return Result(
        best._replace(x=problem.reported(best.x)),
        run.generation,
        run.non_finite,
        run.snapshots,
        run.snapshot_generations,
        problem.labels,
        optimizer.name,
        optimizer.note,
        optimizer.evaluations,
    )
