"""Drive a simulator that is not written in JAX, one generation at a time."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend import memory
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Clock, Optimizer
from jaxres.pareto.population import scored
from jaxres.problem import Problem
from jaxres.runner import loop
from jaxres.runner.arguments import as_key, as_optimizer
from jaxres.runner.result import Result


class AskTell:
    """A run whose candidates you score yourself. Given the same scores, it finds what `optimize` would.

    Args:
        optimizer: a population method, such as `nsga2(100)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        objectives: their names, or how many there are.
        maximize: whether more is better, for all objectives or for each.
        key: the only source of randomness, such as `jax.random.key(0)`.
        generations: the run's length, which coefficients that change over time need. By default the optimizer's own.
        integer: for each variable, whether `ask` rounds it.

    >>> from jaxres import nsga2
    >>> search = AskTell(nsga2(8), [-5], [5], objectives=2, key=jax.random.key(0), generations=3)
    >>> while not search.done:
    ...     x = search.ask()
    ...     search.tell(np.column_stack([x[:, 0] ** 2, (x[:, 0] - 2) ** 2]))
    >>> search.result().evaluations
    24
    """

    def __init__(
        self,
        optimizer: Optimizer,
        lower: Any,
        upper: Any,
        *,
        objectives: int | Sequence[str],
        maximize: bool | Sequence[bool] = False,
        key: Array,
        generations: int | None = None,
        integer: Sequence[bool] = (),
    ) -> None:
        optimizer, key = as_optimizer(optimizer), as_key(key)
        if optimizer.tell is None:
            raise InputError(f"'{optimizer.name}' needs the model itself. Use a population method, such as nsga2.")
        if isinstance(objectives, Integral):
            objectives = [f"f{k + 1}" for k in range(count("objectives", objectives))]
        if not isinstance(objectives, Sequence) or isinstance(objectives, str) or not objectives:
            raise InputError(f"`objectives` must be a count or a list of names, not {objectives!r}.")
        self._problem = Problem(_outside, lower, upper, maximize=maximize, integer=integer, objectives=objectives)
        self._objectives = len(self._problem.labels.objectives)
        self._optimizer = optimizer.fitted(self._problem)
        self._generations = loop.run_length(self._optimizer, generations)
        state = memory.tree_bytes(jax.eval_shape(loop.start, self._problem, self._optimizer, key))
        work = loop.search_in_words(self._problem, self._optimizer)
        memory.require(2 * state, work, "Use a smaller population.", memory.default_device(), at_least=True)
        self._run = loop.start(self._problem, self._optimizer, key)

    def __repr__(self) -> str:
        return (
            f"AskTell({self._optimizer.name}, {int(self._run.generation):,} of {self._generations:,} generations told)"
        )

    @property
    def done(self) -> bool:
        """Whether every generation has been told."""
        return bool(int(self._run.generation) >= self._generations)

    def ask(self) -> np.ndarray:
        """The candidates to score. They stay the same until `tell`.

        Returns:
            Decisions within the bounds, `(candidates, variables)`.
        """
        self._check_running()
        x = np.asarray(self._problem.rounded(self._run.state.x), float)
        # A bound such as 0.1 rounds outwards in float32, and the simulator may be strict about it.
        return np.clip(x, self._problem.lower, self._problem.upper)

    def tell(self, objectives: Any, violation: Any = None) -> None:
        """Hand over the scores of the rows from `ask`, in their order. NaN marks a simulation that failed.

        Args:
            objectives: in their own sign, `(candidates, objectives)`.
            violation: `(candidates,)` or `(candidates, constraints)`. Zero or less is satisfied.
        """
        self._check_running()
        size = len(self._run.state.x)
        objectives = _table("objectives", objectives, size)
        if objectives.shape[1] != self._objectives:
            raise InputError(f"`objectives` has {objectives.shape[1]} columns for {self._objectives} objectives.")
        violation = np.zeros((size, 1)) if violation is None else _table("violation", violation, size)
        total = np.maximum(violation, 0).sum(axis=1)
        self._run = _told(self._problem, self._optimizer, self._run, objectives, total, np.int32(self._generations))

    def result(self) -> Result:
        """What has been found so far."""
        return loop.finish(self._problem, self._optimizer, self._run)

    def _check_running(self) -> None:
        if self.done:
            raise InputError(f"All {self._generations:,} generations are done. Take `result()`, or start a longer run.")


def _outside(x: Array) -> Array:
    raise InputError("This method evaluates the problem itself, so it cannot be driven by ask and tell.")


def _table(name: str, values: Any, size: int) -> np.ndarray:
    try:
        table = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must be a table of numbers, with NaN for a failed simulation: {error}") from None
    if table.ndim not in (1, 2) or len(table) != size:
        raise InputError(f"`{name}` needs a row for each of the {size} candidates, but its shape is {table.shape}.")
    return table[:, None] if table.ndim == 1 else table


@jax.jit
def _told(
    problem: Problem, optimizer: Optimizer, run: loop.Run, objectives: Array, violation: Array, generations: Array
) -> loop.Run:
    assert optimizer.tell is not None
    scores = scored(run.state.x, problem.to_cost(objectives), violation)
    key, clock = loop.generation_key(run.key, run.generation), Clock(run.generation, generations)
    state = optimizer.tell(optimizer.settings, key, run.state, scores, problem, clock)
    return loop.recorded(run, state, (~scores.valid).sum(dtype=jnp.int32), generations)
