"""One run of one method."""

import jax
from jax import Array

from jaxres.backend import memory
from jaxres.backend.cores import cpu_cores
from jaxres.backend.programs import can_compile
from jaxres.errors import out_of_memory_explained
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem
from jaxres.runner import loop
from jaxres.runner.arguments import HasProblem, as_key, as_problem, fitted
from jaxres.runner.compiled import CompiledSearch, input_bytes, run_bytes
from jaxres.runner.result import Result


def optimize(
    problem: Problem | HasProblem,
    optimizer: Optimizer | None = None,
    key: Array | None = None,
    generations: int | Array | None = None,
) -> Result:
    """Search for a problem's Pareto front, in one run. It works under `jax.jit` and `jax.vmap`.

    Called outside them, it first checks that the run fits in the free memory, and a large simulation uses every core.

    Args:
        problem: a `Problem`, or a `Model` or a `Study` that holds one.
        optimizer: the method, such as `nsga2(100)`. By default it is `auto()`.
        key: the only source of randomness. By default it is `jax.random.key(0)`.
        generations: the length of the run, by default the optimizer's own. The first scores the random start. `auto`
            stops sooner if it has converged.

    Returns:
        What the run found. Its `front()` holds the solutions.

    >>> import jax.numpy as jnp
    >>> from jaxres import nsga2
    >>> problem = Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5.0], [5.0])
    >>> optimize(problem, nsga2(8), jax.random.key(0), generations=3)
    Result(nsga2, 3 generations, 24 evaluations, objectives=('f1', 'f2'))
    """
    problem = as_problem(problem)
    optimizer, key = fitted(optimizer, problem), as_key(key)
    length, work = loop.run_length(optimizer, generations), loop.search_in_words(problem, optimizer)
    with out_of_memory_explained(work, loop.LESS_MEMORY):
        if not can_compile():
            run = loop.advance(problem, optimizer, loop.start(problem, optimizer, key), length, length)
            return loop.finish(problem, optimizer, run)
        shapes, device = loop.shapes(problem, optimizer), memory.default_device()
        needed = input_bytes(problem) + run_bytes(problem, optimizer, shapes, device)
        memory.require(needed, work, loop.LESS_MEMORY, device)
        search, length = CompiledSearch(problem, optimizer, shapes), int(length)
        run = search.advance(optimizer, loop.start(problem, optimizer, key), length, length, cpu_cores())
        if needed > memory.SMALL:  # JAX reports a failed allocation only to a caller who waits
            jax.block_until_ready(run)
        return loop.finish(problem, optimizer, run)
