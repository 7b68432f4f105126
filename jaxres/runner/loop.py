"""The generation loop."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import with_row
from jaxres.backend.programs import AT_ONCE, program
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Clock, Optimizer
from jaxres.problem import Problem
from jaxres.runner.arguments import as_key, is_key
from jaxres.runner.result import Result

SNAPSHOTS = 20
MAX_GENERATIONS = 100_000_000
LESS_MEMORY = "Use a smaller population, a policy with fewer variables, or fewer periods or inflow sequences."


class Run(NamedTuple):
    """All that a run needs to go on. Every leaf is a plain array, so it can be stored as it is."""

    key: Array
    generation: Array
    state: Any
    non_finite: Array
    snapshots: Array
    snapshot_generations: Array


def run_length(optimizer: Optimizer, generations: Any) -> Any:
    """The number of generations asked for, or the optimizer's default."""
    if is_key(generations):
        raise InputError("`generations` must be a whole number, not a key. Name both: key=..., generations=...")
    if isinstance(generations, Array) and not generations.ndim:
        return generations
    return count("generations", optimizer.generations if generations is None else generations, 1, MAX_GENERATIONS)


def search_in_words(problem: Problem, optimizer: Optimizer) -> str:
    """A run and its size, as the subject of a message."""
    size = f"{optimizer.evaluations:,} evaluations a generation and {problem.n_variables:,} variables"
    return f"One run of {optimizer.name} with {size}"


def start(problem: Problem, optimizer: Optimizer, key: Array) -> Run:
    """A run before its first generation. `optimizer` has been fitted to the problem."""
    return first_run(problem, optimizer, jax.random.key_data(as_key(key))[:2])


def shapes(problem: Problem, optimizer: Optimizer) -> Run:
    """The shapes of a run's arrays, with no weak type."""
    found = first_run.traced(problem, optimizer, np.zeros(2, np.uint32)).out_info
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), found)


@program(AT_ONCE)
def first_run(problem: Problem, optimizer: Optimizer, key: Array) -> Run:
    """`start`, from the two words of a key."""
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

    def goes_on(run: Run) -> Array:
        converged = converged_of(run)
        return run.generation < until if converged is None else (run.generation < until) & ~converged

    return jax.lax.while_loop(goes_on, lambda run: next_generation(problem, optimizer, run, generations), run)


def next_generation(problem: Problem, optimizer: Optimizer, run: Run, generations: Array) -> Run:
    clock = Clock(run.generation, generations)
    state, non_finite = optimizer.advance(generation_key(run.key, run.generation), run.state, problem, clock)
    return recorded(run, state, non_finite, generations)


def converged_of(run: Run) -> Array | None:
    """Whether the method has ended the run itself, or `None` for a method that never does."""
    return getattr(run.state, "converged", None)


def recorded(run: Run, state: Any, non_finite: Any, generations: Array) -> Run:
    """The run one generation on, in `state`, with its history brought up to date."""
    slot = run.generation * SNAPSHOTS // generations if converged_of(run) is None else _least_missed(run)
    feasible_costs = jnp.where(state.best.violation[:, None] <= 0, state.best.cost, jnp.inf)
    return Run(
        run.key,
        run.generation + 1,
        state,
        run.non_finite + jnp.asarray(non_finite, jnp.int32),
        with_row(run.snapshots, slot, feasible_costs),
        with_row(run.snapshot_generations, slot, run.generation + 1),
    )


def _least_missed(run: Run) -> Array:
    """An empty slot, or else that whose snapshot leaves the shortest gap. It serves a run of unknown length."""
    taken = run.snapshot_generations
    own, other = taken[:, None], taken[None]
    gap = jnp.where(other > own, other, run.generation + 1).min(axis=1) - jnp.where(other < own, other, 0).max(axis=1)
    return jnp.argmin(jnp.where(taken > 0, gap, 0))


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
        converged_of(run),
    )
