"""A search as compiled programs, for a caller that is under no JAX transformation."""

import functools
import inspect
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend import memory
from jaxres.backend.cores import all_pieces
from jaxres.backend.programs import FAST, SMALL_LOOPS, Flattened, Program, program, working_bytes
from jaxres.evaluation import division_of, is_model, knowing, score_pieces, scored_from_pieces
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem
from jaxres.runner import loop
from jaxres.runner.loop import Run

_advance, _advance_model = (Program(inspect.unwrap(loop.advance), options) for options in (FAST, SMALL_LOOPS))


class CompiledSearch:
    """`loop.advance` for runs of the shapes `run`, on the device that is the default now.

    On a CPU, a search whose candidates take long to simulate goes one generation at a time, so that the cores can
    share each simulation. It then does so on one core too, which keeps its result the same on any number.
    """

    def __init__(self, problem: Problem, optimizer: Optimizer, run: Run) -> None:
        self._problem: Any = problem
        self._pieces, x = 0, _scored_first(optimizer, run.state)
        if x is not None and (division := division_of(problem, len(x))):
            self._problem, self._pieces = Flattened.of(problem), division.pieces
            self._score = score_pieces.compiled(self._problem, x, np.int32(0), np.int32(0))
            pieces = jax.ShapeDtypeStruct(self._score.out_info.shape, self._score.out_info.dtype)
            self._step = _generation.compiled(self._problem, optimizer, run, pieces, 1)
        else:
            small_loops = is_model(problem) and memory.default_device().platform == "cpu"
            self._step = (_advance_model if small_loops else _advance).compiled(problem, optimizer, run, 1, 1)

    @property
    def working_bytes(self) -> int:
        """The most that it holds on one core, beside the problem and the run."""
        return max(map(working_bytes, [self._step, *([self._score] if self._pieces else [])]))

    @functools.cached_property
    def problem(self) -> Any:
        """On the device, so that it is copied there only once."""
        return jax.device_put(self._problem)

    def advance(self, optimizer: Optimizer, run: Run, until: int, generations: int, cores: int) -> Run:
        if not self._pieces:
            return self._step(self.problem, optimizer, run, until, generations)
        optimizer, generations = jax.device_put((optimizer, generations))
        for _ in range(int(run.generation), until):
            pieces = all_pieces(functools.partial(self._score, self.problem, run.state.x), self._pieces, cores)
            following = self._step(self.problem, optimizer, run, pieces, generations)
            # Python starts the next generation's programs while this one's step leaves a core idle.
            pieces.block_until_ready()
            if (converged := loop.converged_of(run)) is not None and np.asarray(converged):
                break
            run = following
        return run


def _scored_first(optimizer: Optimizer, state: Any) -> Array | None:
    """The candidates with whose scores each generation begins, if the method says so."""
    return state.x if optimizer.tell is not None else getattr(state, "_scored_first", None)


@program(SMALL_LOOPS)
def _generation(problem: Flattened, optimizer: Optimizer, run: Run, pieces: Array, generations: Any) -> Run:
    whole = knowing(problem.tree, scored_from_pieces(problem.tree, run.state.x, pieces))
    return loop.next_generation(whole, optimizer, run, jnp.asarray(generations, jnp.int32))


def run_bytes(problem: Problem, optimizer: Optimizer, shapes: Run, device: jax.Device | None = None) -> int:
    """The most memory that a run of these shapes holds at once, beside the problem's own arrays.

    It compiles the programs that the run will use anyway. A state that cannot fit on `device` is refused before that.
    """
    state = memory.tree_bytes(shapes)
    memory.require(2 * state, loop.search_in_words(problem, optimizer), loop.LESS_MEMORY, device, at_least=True)
    searching = CompiledSearch(problem, optimizer, shapes).working_bytes
    starting = working_bytes(loop.first_run.compiled(problem, optimizer, np.zeros(2, np.uint32)))
    return state + max(starting, state + searching)


def input_bytes(problem: Problem) -> int:
    """The size of the problem's arrays that have yet to be copied to a device."""
    return memory.tree_bytes([leaf for leaf in jax.tree.leaves(problem) if not isinstance(leaf, Array)])
