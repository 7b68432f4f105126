"""The generation loop."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend import memory
from jaxres.backend.numerics import with_row
from jaxres.backend.tracing import is_tracing
from jaxres.errors import InputError, out_of_memory_explained
from jaxres.limits import count
from jaxres.optimizer import Clock, Optimizer
from jaxres.problem import Problem
from jaxres.runner.arguments import HasProblem, as_key, as_problem, fitted, is_key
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


def optimize(
    problem: Problem | HasProblem,
    optimizer: Optimizer | None = None,
    key: Array | None = None,
    generations: int | Array | None = None,
) -> Result:
    """Search for a problem's Pareto front, in one run. It works under `jax.jit` and `jax.vmap`.

    Called outside them, it first checks that the run fits in the free memory.

    Args:
        problem: a `Problem`, or a `Model` or a `Study` that holds one.
        optimizer: the method, such as `nsga2(100)`. By default it is `auto()`.
        key: the only source of randomness. By default it is `jax.random.key(0)`.
        generations: the length of the run, by default the optimizer's own. The first scores the random start. `auto`
            stops sooner if it has converged.

    Returns:
        What the run found. Its `front()` holds the solutions.

    >>> from jaxres import nsga2
    >>> problem = Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5.0], [5.0])
    >>> optimize(problem, nsga2(8), jax.random.key(0), generations=3)
    Result(nsga2, 3 generations, 24 evaluations, objectives=('f1', 'f2'))
    """
    problem = as_problem(problem)
    optimizer, words = fitted(optimizer, problem), _words(as_key(key))
    length, work = run_length(optimizer, generations), search_in_words(problem, optimizer)
    with out_of_memory_explained(work, LESS_MEMORY):
        needed, device = 0, None
        if not is_tracing() and not jax.config.jax_disable_jit:  # type: ignore[attr-defined]
            shapes, device = _start.eval_shape(problem, optimizer, words), memory.default_device()
            needed = input_bytes(problem) + run_bytes(problem, optimizer, shapes, device)
            memory.require(needed, work, LESS_MEMORY, device)
        run = advance(problem, optimizer, _start(problem, optimizer, words), length, length)
        if needed > memory.SMALL:  # JAX reports a failed allocation only to a caller who waits
            jax.block_until_ready(run)
        return finish(problem, optimizer, run)


def run_length(optimizer: Optimizer, generations: Any) -> Any:
    """The number of generations asked for, or the optimizer's default."""
    if is_key(generations):
        raise InputError("`generations` must be a whole number, not a key. Name both: key=..., generations=...")
    if isinstance(generations, Array) and not generations.ndim:
        return generations
    return count("generations", optimizer.generations if generations is None else generations, 1, MAX_GENERATIONS)


def run_bytes(problem: Problem, optimizer: Optimizer, shapes: Run, device: jax.Device | None = None) -> int:
    """The most memory that a run of these shapes holds at once, beside the problem's own arrays.

    It compiles the programs that the run will use anyway. A state that cannot fit on `device` is refused before that.
    """
    state = memory.tree_bytes(shapes)
    memory.require(2 * state, search_in_words(problem, optimizer), LESS_MEMORY, device, at_least=True)
    starting = memory.working_bytes(_start.trace(problem, optimizer, np.zeros(2, np.uint32)))
    return state + max(starting, state + memory.working_bytes(advance.trace(problem, optimizer, shapes, 1, 1)))


def input_bytes(problem: Problem) -> int:
    """The size of the problem's arrays that have yet to be copied to a device."""
    return memory.tree_bytes([leaf for leaf in jax.tree.leaves(problem) if not isinstance(leaf, Array)])


def search_in_words(problem: Problem, optimizer: Optimizer) -> str:
    """A run and its size, as the subject of a message."""
    size = f"{optimizer.evaluations:,} evaluations a generation and {problem.n_variables:,} variables"
    return f"One run of {optimizer.name} with {size}"


def start(problem: Problem, optimizer: Optimizer, key: Array) -> Run:
    """A run before its first generation. `optimizer` has been fitted to the problem."""
    return _start(problem, optimizer, _words(as_key(key)))


def _words(key: Array) -> Array:
    return jax.random.key_data(key)[:2]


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

    def goes_on(run: Run) -> Array:
        converged = converged_of(run)
        return run.generation < until if converged is None else (run.generation < until) & ~converged

    return jax.lax.while_loop(goes_on, generation, run)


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
