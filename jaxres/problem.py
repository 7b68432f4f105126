"""The one seam between models and optimizers."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import NamedSharding

from jaxres.backend.cores import cores_for, over_cores
from jaxres.backend.pytree import record, static, traceable
from jaxres.backend.reprs import abbreviated
from jaxres.backend.sharding import by_rows, row_sharding
from jaxres.errors import InputError
from jaxres.pareto.population import Population, scored


class Stages(Protocol):
    """A problem seen one period at a time, for methods that use its structure in time.

    A decision vector is `actions.reshape(-1)` for actions of shape `(periods, actions a period)`, and its objectives
    are the sums of those that `step` gives. States have one entry a reservoir.
    """

    @property
    def periods(self) -> int: ...

    def initial_state(self) -> Array: ...

    def state_bounds(self, period: Any) -> tuple[Array, Array]:
        """The usual range of the state at the end of `period`. Losses can carry a state below it."""

    def step(self, period: Any, state: Array, action: Array) -> tuple[Array, Array, Array]:
        """The next state, this period's share of each objective in its own sign, and its share of the violation."""

    def action_towards(self, period: Any, state: Array, target: Array) -> Array:
        """The action within bounds that comes closest to ending `period` in state `target`."""


class Labels(NamedTuple):
    """The names and units of a problem's objectives and variables."""

    objectives: tuple[str, ...]
    objective_units: tuple[str, ...]
    maximize: tuple[bool, ...]
    variables: tuple[str, ...]
    variable_units: tuple[str, ...]

    def __repr__(self) -> str:
        goals = zip(self.maximize, self.objectives, self.objective_units, strict=False)
        shown = [f"{'max' if up else 'min'} {name}{f' ({unit})' if unit else ''}" for up, name, unit in goals]
        return f"Labels(objectives={shown}, variables={abbreviated(self.variables)})"


@record
class Problem:
    """A function to optimise within bounds.

    Args:
        fn: `fn(x)`, or `fn(x, data)` if there is data, returns the objectives, or a tuple `(objectives, violation)`.
            The violation is a number or a vector; entries of zero or less are satisfied, and the rest are summed.
        lower, upper: the bounds of each variable.
        data: arrays for `fn`. New values of the same shape need no new compilation.
        maximize: for all objectives, or for each.
        integer: for each variable, whether it is rounded before `fn` sees it.
        objectives, objective_units, variables, variable_units: labels for results.

    `fn` may be a pytree with a `batch(xs)` method, to evaluate many rows faster than `vmap` would; a `stages()`
    method that gives its `Stages`; and a `canonical(x)` method that gives the tidy spelling of the same decision.

    >>> problem = Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5.0], [5.0])
    >>> problem.evaluate(jnp.array([[1.0]])).cost.tolist()
    [[1.0, 1.0]]
    """

    fn: Callable[..., Any]
    lower: Any
    upper: Any
    _: KW_ONLY
    data: Any = None
    maximize: bool | Sequence[bool] = static(default=False)
    integer: Sequence[bool] = static(default=())
    objectives: Sequence[str] = static(default=())
    objective_units: Sequence[str] = static(default=())
    variables: Sequence[str] = static(default=())
    variable_units: Sequence[str] = static(default=())

    def __post_init__(self) -> None:
        lower, upper = _checked_bounds(self.lower, self.upper)
        vars(self).update(fn=traceable(self.fn), lower=lower, upper=upper)
        for name in ("objectives", "objective_units", "variables", "variable_units"):
            vars(self)[name] = tuple(getattr(self, name))
        vars(self)["integer"] = tuple(map(bool, self.integer)) if any(self.integer) else ()
        vars(self)["maximize"] = tuple(map(bool, np.ravel(self.maximize))) if np.ndim(self.maximize) else self.maximize
        for name in ("integer", "variables", "variable_units"):
            if len(getattr(self, name)) not in (0, len(lower)):
                raise InputError(f"`{name}` has {len(getattr(self, name))} entries for {len(lower)} variables.")
        if self.integer and isinstance(lower, np.ndarray) and any(self.integer & (np.ceil(lower) > np.floor(upper))):
            raise InputError("An integer variable has no whole number within its bounds. Widen them.")

    def __repr__(self) -> str:
        # It calls nothing, so it also serves a function that fails, and a problem whose leaves JAX has replaced.
        parts = [abbreviated(self.fn, 0), *(f"variables={size}" for size in getattr(self.lower, "shape", ())[-1:])]
        parts += [f"integers={sum(self.integer)}"] * bool(self.integer)
        parts += [f"objectives={self.objectives}"] * bool(self.objectives)
        parts += [f"maximize={self.maximize}"] * bool(np.any(self.maximize))
        parts += [f"data={abbreviated(self.data)}"] * (self.data is not None)
        return f"Problem({', '.join(parts)})"

    @property
    def n_variables(self) -> int:
        return self.lower.shape[-1]

    @property
    def n_objectives(self) -> int:
        return len(self.objectives) or _outputs.eval_shape(self.fn, self.lower, self.data)[0].shape[0]

    @property
    def labels(self) -> Labels:
        """The problem's labels, with defaults for those it was not given."""
        count, size = self.n_objectives, self.n_variables
        maximize = tuple(self.maximize) if isinstance(self.maximize, Sequence) else (bool(self.maximize),) * count
        for name, given in (("maximize", maximize), ("objective_units", self.objective_units)):
            if len(given) not in (0, count):
                raise InputError(f"`{name}` has {len(given)} entries for {count} objectives.")
        return Labels(
            tuple(self.objectives) or tuple(f"f{k + 1}" for k in range(count)),
            tuple(self.objective_units) or ("",) * count,
            maximize,
            tuple(self.variables) or tuple(f"x{k + 1}" for k in range(size)),
            tuple(self.variable_units) or ("",) * size,
        )

    def to_cost(self, objectives: Array) -> Array:
        """Objectives as values to minimise. This is its own inverse."""
        if objectives.shape[-1] != self.n_objectives:
            raise InputError(
                f"The function returns {objectives.shape[-1]} objectives, but {self.n_objectives} are named."
            )
        maximize = self.labels.maximize
        return objectives * oriented(maximize, objectives.shape) if any(maximize) else objectives

    def rounded(self, x: Array) -> Array:
        """`x` with its integer variables rounded, within their bounds."""
        if not self.integer:
            return x
        low, high = jnp.broadcast_to(jnp.ceil(self.lower), x.shape), jnp.broadcast_to(jnp.floor(self.upper), x.shape)
        return jnp.where(np.broadcast_to(self.integer, x.shape), jnp.clip(jnp.round(x), low, high), x)

    def reported(self, x: Array) -> Array:
        """Decisions, with any leading axes, as results show them: rounded, and tidied if `fn` knows how."""
        tidy = getattr(self.fn, "canonical", None)
        return _reported(self, x) if tidy or self.integer else x

    def outputs(self, x: Array) -> tuple[Array, Array]:
        """One decision vector's costs and its signed constraints, without rounding. Differentiable."""
        objectives, constraints = _outputs(self.fn, x, self.data)
        return self.to_cost(objectives), constraints

    def evaluate(self, xs: Array) -> Population:
        """Score each row of `xs`. Costs are the objectives with the maximised ones negated.

        Called outside `jit` on a CPU, a reservoir model shares a large batch among the cores.
        """
        xs = jnp.asarray(xs, float)
        if xs.ndim != 2 or xs.shape[1] != self.n_variables:
            raise InputError(f"Expected rows of {self.n_variables} variables, but the array's shape is {xs.shape}.")
        if sharding := row_sharding(xs):
            return _evaluate_by_rows(self, xs, sharding)
        if hasattr(self.fn, "batch") and (parts := cores_for(xs)) > 1:
            return Population(xs, *over_cores(_scores, self, xs, parts))
        return _evaluate(self, xs)

    def stages(self) -> Stages:
        """The stage-wise view, or an `InputError` that says why there is none."""
        if not hasattr(self.fn, "stages"):
            raise InputError("This method needs a problem that unfolds in periods, such as a release schedule.")
        return self.fn.stages()


def oriented(maximize: Sequence[bool], shape: tuple[int, ...]) -> np.ndarray:
    """The signs that turn objectives of this shape into costs, and back."""
    return np.where(maximize, -1, 1).astype(np.float32).reshape((1,) * (len(shape) - 1) + (-1,))


@jax.jit
def _outputs(fn: Callable[..., Any], x: Array, data: Any) -> tuple[Array, Array]:
    returned = fn(x) if data is None else fn(x, data)
    objectives, constraints = returned if isinstance(returned, tuple) and len(returned) == 2 else (returned, ())
    objectives = jnp.atleast_1d(jnp.asarray(objectives, float))
    if objectives.ndim != 1 or not objectives.size:
        raise InputError(f"The function must return a vector of objectives, not an array of shape {objectives.shape}.")
    return objectives, jnp.ravel(jnp.asarray(constraints, float))


@jax.jit
def _evaluate(problem: Problem, xs: Array) -> Population:
    if hasattr(problem.fn, "batch"):
        objectives, constraints = problem.fn.batch(problem.rounded(xs))
    else:
        objectives, constraints = jax.vmap(_outputs, (None, 0, None))(problem.fn, problem.rounded(xs), problem.data)
    return scored(xs, problem.to_cost(objectives), jnp.maximum(constraints, 0).sum(axis=1))


@functools.partial(jax.jit, static_argnums=2)
def _evaluate_by_rows(problem: Problem, xs: Array, sharding: NamedSharding) -> Population:
    return by_rows(_evaluate, problem, xs, sharding)


# Only `over_cores` calls this, so it is never inside another program and may choose the CPU's widest vectors.
@functools.partial(jax.jit, compiler_options={"xla_cpu_prefer_vector_width": 512})
def _scores(problem: Problem, xs: Array) -> tuple[Array, Array]:
    return _evaluate(problem, xs)[1:]


@jax.jit
def _reported(problem: Problem, x: Array) -> Array:
    tidy = getattr(problem.fn, "canonical", None) or (lambda row: row)
    return jax.vmap(tidy)(problem.rounded(x).reshape(-1, x.shape[-1])).reshape(x.shape)


def _checked_bounds(lower: Any, upper: Any) -> tuple[Any, Any]:
    if any(isinstance(bound, jax.core.Tracer) for bound in jax.tree.leaves((lower, upper))):
        low, high = jnp.broadcast_arrays(*(jnp.atleast_1d(jnp.asarray(bound, float)) for bound in (lower, upper)))
        return low, high
    lower, upper = np.atleast_1d(np.asarray(lower, float)), np.atleast_1d(np.asarray(upper, float))
    if lower.ndim > 1 or upper.ndim > 1 or (lower.size != upper.size and 1 not in (lower.size, upper.size)):
        raise InputError(f"Bounds must be two vectors of one length, not of shapes {lower.shape} and {upper.shape}.")
    lower, upper = (np.array(bound) for bound in np.broadcast_arrays(lower, upper))
    wrong = np.flatnonzero(~(np.isfinite(lower) & np.isfinite(upper) & (lower <= upper)))
    if wrong.size:
        k = wrong[0]
        raise InputError(f"Variable {k + 1} has bounds {lower[k]:g} to {upper[k]:g}. Give finite bounds, lower first.")
    return lower, upper
