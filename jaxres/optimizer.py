"""What an optimizer is: settings, and pure functions over a key and a fixed-shape state."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY
from numbers import Real
from typing import Any, NamedTuple, Protocol, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend import pytree
from jaxres.backend.kernels import branch
from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError
from jaxres.pareto.population import Population
from jaxres.problem import Problem

# A number, a (first, last) pair that changes linearly over the run, or an optax schedule of the generation.
Coefficient = float | Array | tuple[Any, Any] | Callable[[Any], Any]
T = TypeVar("T")


class Clock(NamedTuple):
    """Where a run stands.

    Attributes:
        generation: the number of this generation, from 0.
        generations: how many there will be.
    """

    generation: Array
    generations: Array

    @property
    def progress(self) -> Array:
        """The share of the run that is done once this generation is, ending at 1."""
        return (self.generation + 1).astype(float) / self.generations.astype(float)

    def read(self, value: Coefficient) -> Array:
        """Find a coefficient's value in this generation.

        Args:
            value: a number, a `(first, last)` pair that changes linearly over the run, or an optax schedule.

        Returns:
            The value now.

        >>> Clock(jnp.int32(4), jnp.int32(10)).read((1.0, 0.0)).item()
        0.5
        """
        if isinstance(value, tuple):
            return value[0] + (value[1] - value[0]) * self.progress
        return jnp.asarray(value(self.generation) if callable(value) else value, float)


class State(Protocol):
    """An optimizer's state: a pytree of arrays, such as a `NamedTuple`, whose shapes and types never change.

    It may also have a field `converged`, one flag. The run ends when that is true, and its `Result` says so.
    """

    @property
    def best(self) -> Population:
        """The solutions that the run would report now."""


class PopulationState(State, Protocol):
    """The state of a method that gives `tell`."""

    @property
    def x(self) -> Array:
        """The candidates to score next, `(population, variables)`."""


Settings_contra = TypeVar("Settings_contra", contravariant=True)
State_co = TypeVar("State_co", bound=State, covariant=True)
StateT = TypeVar("StateT", bound=State)
PopulationStateT = TypeVar("PopulationStateT", bound=PopulationState)


class Init(Protocol[Settings_contra, State_co]):
    """The function that makes a method's first state."""

    def __call__(self, settings: Settings_contra, key: Array, problem: Problem, /) -> State_co:
        """Make the state before the first generation.

        Args:
            settings: the optimizer's settings.
            key: a JAX random key.
            problem: the problem, for its bounds and sizes.

        Returns:
            The state. Its `best` may be empty, as from `jaxres.pareto.unscored`.
        """


class Tell(Protocol[Settings_contra, PopulationStateT]):
    """One generation of a method that needs only the scores of its candidates."""

    def __call__(
        self,
        settings: Settings_contra,
        key: Array,
        state: PopulationStateT,
        scored: Population,
        problem: Problem,
        clock: Clock,
        /,
    ) -> PopulationStateT:
        """Take in the scores, and choose the next candidates.

        Args:
            settings: the optimizer's settings.
            key: a new JAX random key for this generation.
            state: the state so far.
            scored: `state.x` with its costs, which are minimised, and its violations.
            problem: the problem, for its bounds and sizes.
            clock: where the run stands.

        Returns:
            The next state.
        """


class Step(Protocol[Settings_contra, StateT]):
    """One generation of a method that evaluates the problem itself."""

    def __call__(
        self, settings: Settings_contra, key: Array, state: StateT, problem: Problem, clock: Clock, /
    ) -> tuple[StateT, Array]:
        """Evaluate what the method needs, and move on.

        Args:
            settings: the optimizer's settings.
            key: a new JAX random key for this generation.
            state: the state so far.
            problem: the problem.
            clock: where the run stands.

        Returns:
            The next state, and how many of this generation's evaluations were not finite.
        """


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field of a `settings_class` as static: a size, a choice or a switch that shapes the program.

    A static field stays a plain Python value under `jit`. A new value means a new compilation, so it cannot be swept.

    Args:
        default: the field's default value, if it has one.

    Returns:
        A dataclass field.
    """
    return pytree.static(default=default)


@dataclass_transform(frozen_default=True, field_specifiers=(static, dataclasses.field))
def settings_class(cls: type[T]) -> type[T]:
    """Make a class of an optimizer's settings: a frozen dataclass whose fields are traced, unless they are `static`.

    Args:
        cls: a class with annotated fields, as for `dataclasses.dataclass`.

    Returns:
        The class, as a dataclass and a pytree.

    >>> @settings_class
    ... class Settings:
    ...     population: int = static(default=32)
    ...     step_size: float = 0.1
    >>> jax.tree.leaves(Settings())
    [0.1]
    """
    return pytree.record(cls)


@pytree.record
class Optimizer:
    """A search method: its settings, and pure functions over a key and a `State`.

    A population method gives `tell`, and keeps the candidates that it wants scored next in the state's field `x`.
    It can then drive any simulator. A method that needs more of the problem than scores gives `step`.

    Args:
        name: the method's name in results and tables.
        settings: a pytree that is passed to each function. Its numbers are traced, so a new value needs no compilation
            and can be swept. Sizes, text and switches must be `static` fields of a `settings_class`.
        init: `init(settings, key, problem) -> state`.
        tell: `tell(settings, key, state, scored, problem, clock) -> state`, where `scored` is `state.x` evaluated.
        step: `step(settings, key, state, problem, clock) -> (state, count of non-finite evaluations)`.
        evaluations: simulations of the whole horizon, or their equivalent, in one generation.
        generations: the default length of a run.
        adapt: `adapt(optimizer, problem) -> Optimizer`, called before a run to refuse a problem or to fit it.
            It may look at shapes and static fields only.
        note: a sentence for the user on what `adapt` chose.
    """

    name: str = pytree.static()
    settings: Any
    init: Init[Any, Any] = pytree.static()
    _: KW_ONLY
    tell: Tell[Any, Any] | None = pytree.static(default=None)
    step: Step[Any, Any] | None = pytree.static(default=None)
    evaluations: int = pytree.static()
    generations: int = pytree.static(default=250)
    adapt: Callable[["Optimizer", Problem], "Optimizer"] | None = pytree.static(default=None)
    note: str = pytree.static(default="")

    def __post_init__(self) -> None:
        if (self.tell is None) == (self.step is None):
            raise InputError(f"The optimizer '{self.name}' needs either `tell` or `step`.")
        vars(self)["settings"] = jax.tree.map_with_path(self._traceable, self.settings)

    def __repr__(self) -> str:
        kind = "tell" if self.tell else "step"
        return f"Optimizer({self.name!r}, {abbreviated(self.settings, 2)}, {kind}=..., evaluations={self.evaluations})"

    def fitted(self, problem: Problem) -> "Optimizer":
        """Fit the method to a problem, as every run does first.

        Args:
            problem: the problem to search.

        Returns:
            The optimizer that will run.

        Raises:
            InputError: if the method cannot search this problem, or its state would be too large.
        """
        if not problem.n_variables:
            raise InputError("This problem has no decision variable. Simulate it, or choose a policy that has some.")
        with branch("cpu"):  # only shapes are wanted, and the choices must not depend on the device
            fitted = self.adapt(self, problem) if self.adapt else self
            with fitted._explaining_traced_settings():
                state = _first_state.eval_shape(fitted, problem)
        fitted._check_state(state, problem)
        return fitted

    def advance(self, key: Array, state: StateT, problem: Problem, clock: Clock) -> tuple[StateT, Array]:
        """Run one generation, by `tell` or by `step`.

        Args:
            key: a new JAX random key.
            state: the state so far.
            problem: the problem that the optimizer was fitted to.
            clock: where the run stands.

        Returns:
            The next state, and how many evaluations were not finite.
        """
        if self.step is not None:
            with self._explaining_traced_settings():
                return self.step(self.settings, key, state, problem, clock)
        assert self.tell is not None
        scored = problem.evaluate(cast(PopulationState, state).x)
        with self._explaining_traced_settings():
            return self.tell(self.settings, key, state, scored, problem, clock), (~scored.valid).sum(dtype=jnp.int32)

    def _traceable(self, path: Any, value: Any) -> Any:
        """One leaf of the settings, in a form that `jit` takes."""
        if isinstance(value, Real | np.generic | np.ndarray | Array) and not isinstance(value, str):
            return value
        place = f"`settings{jax.tree_util.keystr(path)}` of the optimizer '{self.name}'"
        if dataclasses.is_dataclass(value) and not callable(value):
            raise InputError(
                f"{place} is a plain dataclass, which JAX cannot look into. Replace its @dataclass with "
                "@jaxres.optimizers.settings_class, and mark its sizes, text and switches with static()."
            )
        if not callable(value):
            raise InputError(f"{place} is {abbreviated(value)}, which JAX cannot trace. {_MAKE_STATIC}")
        return pytree.traceable(value)

    @contextlib.contextmanager
    def _explaining_traced_settings(self) -> Iterator[None]:
        """JAX's own message, when a traced setting is used as a size or in an `if`, names neither it nor the cure."""
        try:
            yield
        except (TypeError, IndexError) as error:
            whole = [
                f"`settings{jax.tree_util.keystr(path)}`"
                for path, leaf in jax.tree.leaves_with_path(self.settings)
                if not np.ndim(leaf) and getattr(jnp.result_type(leaf), "kind", None) in ("i", "u", "b")
            ]
            if not whole or not re.search("[Tt]race[dr]|concrete", str(error)):
                raise
            raise InputError(
                f"The optimizer '{self.name}' uses a traced value as a size or in an `if`, probably "
                f"{' or '.join(whole)}. {_MAKE_STATIC}"
            ) from error

    def _check_state(self, state: Any, problem: Problem) -> None:
        has_best = isinstance(getattr(state, "best", None), Population)
        if not has_best or (self.tell and not hasattr(state, "x")):
            raise InputError(
                f"`init` of the optimizer '{self.name}' must return a NamedTuple with a field `best`, a Population"
                f"{', and a field `x`, the candidates to score' if self.tell else ''}. It gave {abbreviated(state)}."
            )
        decisions = [leaf for leaf in jax.tree.leaves(state) if leaf.shape[-1:] == (problem.n_variables,)]
        size = max((math.prod(leaf.shape[:-1]) for leaf in decisions), default=0)
        if size * problem.n_variables > limits.ARRAY_VALUES:
            raise InputError(
                f"A population or archive of {size:,} with {problem.n_variables:,} variables exceeds the limit of "
                f"{limits.ARRAY_VALUES:,} values. Use a smaller population, or a policy with fewer variables."
            )


_MAKE_STATIC = "Make it a static() field of a class that is decorated with @jaxres.optimizers.settings_class."


@jax.jit
def _first_state(optimizer: Optimizer, problem: Problem) -> Any:
    return optimizer.init(optimizer.settings, jax.random.key(0, impl="threefry2x32"), problem)


def coefficient(name: str, value: Any, low: float = 0.0, high: float = float("inf")) -> Coefficient:
    """`value` as a pytree, checked against its range wherever it is a plain number."""
    if callable(value):
        return pytree.traceable(value)
    if isinstance(value, tuple | list) and len(value) == 2:
        return (coefficient(name, value[0], low, high), coefficient(name, value[1], low, high))
    if hasattr(value, "shape") and not isinstance(value, Real):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"
        raise InputError(f"`{name}` must be a number {allowed}, a pair of them or a schedule, not {value!r}.")
    return float(value)
