"""What an optimizer is: settings, and pure functions over a key and a fixed-shape state."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from numbers import Real
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import limits
from jaxres.backend.pytree import record, static, traceable
from jaxres.errors import InputError
from jaxres.problem import Problem

# A number, a (first, last) pair that changes linearly over the run, or an optax schedule of the generation.
Coefficient = float | Array | tuple[Any, Any] | Callable[[Any], Any]


class Clock(NamedTuple):
    """Where a run stands: the generation, from 0, and how many there will be."""

    generation: Array
    generations: Array

    @property
    def progress(self) -> Array:
        """The share of the run that is done once this generation is, ending at 1."""
        return (self.generation + 1).astype(float) / self.generations.astype(float)

    def read(self, value: Coefficient) -> Array:
        """A coefficient's value now."""
        if isinstance(value, tuple):
            return value[0] + (value[1] - value[0]) * self.progress
        return jnp.asarray(value(self.generation) if callable(value) else value, float)


@record
class Optimizer:
    """A search method. Its state is any pytree with a field `best`, the `Population` that a run would report.

    A population method gives `tell`, and keeps the candidates that it wants scored next in the state's field `x`.
    It can then drive any simulator. A method that needs more of the problem than scores gives `step`.

    Args:
        name: as on the command line.
        settings: a pytree, passed to each function. Its leaves are traced, so they can be swept with `vmap`.
        init: `init(settings, key, problem) -> state`.
        tell: `tell(settings, key, state, scored, problem, clock) -> state`, where `scored` is `state.x` evaluated.
        step: `step(settings, key, state, problem, clock) -> (state, count of non-finite evaluations)`.
        evaluations: simulations of the whole horizon, or their equivalent, in one generation.
        generations: the default length of a run.
        adapt: `adapt(optimizer, problem) -> Optimizer`, called before a run to refuse a problem or to fit it.
            It may look at shapes and static fields only.
        note: a sentence for the user on what `adapt` chose.
    """

    name: str = static()
    settings: Any
    init: Callable[..., Any] = static()
    _: KW_ONLY
    tell: Callable[..., Any] | None = static(default=None)
    step: Callable[..., tuple[Any, Array]] | None = static(default=None)
    evaluations: int = static()
    generations: int = static(default=250)
    adapt: Callable[["Optimizer", Problem], "Optimizer"] | None = static(default=None)
    note: str = static(default="")

    def __post_init__(self) -> None:
        if (self.tell is None) == (self.step is None):
            raise InputError(f"The optimizer '{self.name}' needs either `tell` or `step`.")

    def fitted(self, problem: Problem) -> "Optimizer":
        """The optimizer that will run on `problem`, or an `InputError` if none can."""
        if not problem.n_variables:
            raise InputError("This problem has no decision variable. Simulate it, or choose a policy that has some.")
        fitted = self.adapt(self, problem) if self.adapt else self
        if fitted.tell and fitted.evaluations * problem.n_variables > limits.ARRAY_VALUES:
            raise InputError(
                f"A population of {fitted.evaluations:,} with {problem.n_variables:,} variables exceeds the limit of "
                f"{limits.ARRAY_VALUES:,} values. Use a smaller population, or a policy with fewer variables."
            )
        return fitted

    def advance(self, key: Array, state: Any, problem: Problem, clock: Clock) -> tuple[Any, Array]:
        """One generation: the next state, and how many evaluations were not finite."""
        if self.step is not None:
            return self.step(self.settings, key, state, problem, clock)
        assert self.tell is not None
        scored = problem.evaluate(state.x)
        return self.tell(self.settings, key, state, scored, problem, clock), (~scored.valid).sum(dtype=jnp.int32)


def coefficient(name: str, value: Any, low: float = 0.0, high: float = float("inf")) -> Coefficient:
    """`value` as a pytree, checked against its range wherever it is a plain number."""
    if callable(value):
        return traceable(value)
    if isinstance(value, tuple | list) and len(value) == 2:
        return (coefficient(name, value[0], low, high), coefficient(name, value[1], low, high))
    if hasattr(value, "shape") and not isinstance(value, Real):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"
        raise InputError(f"`{name}` must be a number {allowed}, a pair of them or a schedule, not {value!r}.")
    return float(value)
