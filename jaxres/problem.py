"""The one seam between models and optimizers."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxres import evaluation
from jaxres.backend.kernels import branch
from jaxres.backend.programs import AT_ONCE, program
from jaxres.backend.pytree import record, static, traceable
from jaxres.backend.reprs import abbreviated
from jaxres.errors import PAIR_HINT, InputError
from jaxres.pareto.population import Population
from jaxres.views import Batched, Canonical, Relaxed, Sampled, Smooth, Staged, Stages

__all__ = ["Batched", "Canonical", "Labels", "Problem", "Relaxed", "Sampled", "Smooth", "Staged", "Stages"]


class Labels(NamedTuple):
    """The names and units of a problem's objectives and variables.

    Attributes:
        objectives: the name of each objective.
        objective_units: the unit of each objective, or an empty text.
        maximize: for each objective, whether more is better.
        variables: the name of each decision variable.
        variable_units: the unit of each decision variable, or an empty text.
    """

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
    """A function to optimise within bounds. It is a pytree, so it can be an argument of `jax.jit` and `jax.vmap`.

    If `fn` is itself a pytree, it may offer more views of the problem, each described by a Protocol of this module:
    `Batched`, `Staged`, `Canonical`, `Relaxed`, `Sampled` and `Smooth`. A reservoir `Model` offers them all.

    Args:
        fn: `fn(x)`, or `fn(x, data)` if there is data, for a decision vector `x` of shape `(variables,)`. It returns
            the objectives as one vector, or a pair `(objectives, violation)`. The violation is a number or a vector;
            entries of zero or less are satisfied, and the rest are summed. So `(a, b)` is one objective and a
            violation, and gives a warning unless `objectives` names it. For two objectives return `jnp.stack([a, b])`.
        lower: the lower bound of each variable, `(variables,)`, or one number for all.
        upper: the upper bound of each variable, likewise.
        data: a pytree of arrays for `fn`. New values of the same shape need no new compilation.
        maximize: whether more is better, for all objectives or for each.
        integer: whether a variable is rounded before `fn` sees it, for all variables or for each.
        objectives: the name of each objective. By default they are f1, f2 and so on.
        objective_units: the unit of each objective.
        variables: the name of each variable. By default they are x1, x2 and so on.
        variable_units: the unit of each variable.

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
        if not callable(self.fn):
            raise InputError(f"`fn` must be a function of a decision vector, not {abbreviated(self.fn, 0)}.")
        lower, upper = _checked_bounds(self.lower, self.upper)
        vars(self).update(fn=traceable(self.fn), lower=lower, upper=upper)
        for name in ("objectives", "objective_units", "variables", "variable_units"):
            vars(self)[name] = _checked_labels(name, getattr(self, name))
        integer = np.ravel(self.integer).tolist() if np.ndim(self.integer) else [self.integer] * len(lower)
        vars(self)["integer"] = tuple(map(bool, integer)) if any(integer) else ()
        if np.size(self.maximize) and np.asarray(self.maximize).dtype.kind in "US":
            raise InputError(f"`maximize` must be True or False, or one for each objective, not {self.maximize!r}.")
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
        """The number of decision variables."""
        return self.lower.shape[-1]

    @property
    def n_objectives(self) -> int:
        """The number of objectives."""
        with branch("cpu"):  # any one form has the shape, and is then traced only once
            return len(self.objectives) or evaluation.unnamed_objectives.eval_shape(self.fn, self.lower, self.data).size

    @property
    def smooth(self) -> bool:
        """Whether gradients may guide a search: true unless `fn` is `Smooth` and says otherwise."""
        return self.fn.smooth if isinstance(self.fn, Smooth) else True

    @property
    def labels(self) -> Labels:
        """The problem's labels, with defaults for those it was not given."""
        count, size = self.n_objectives, self.n_variables
        maximize = tuple(self.maximize) if isinstance(self.maximize, Sequence) else (bool(self.maximize),) * count
        for name, given in (("maximize", maximize), ("objective_units", self.objective_units)):
            if len(given) not in (0, count):
                hint = "" if self.objectives else self._pair_hint()
                raise InputError(f"`{name}` has {len(given)} entries for {count} objectives.{hint}")
        return Labels(
            tuple(self.objectives) or tuple(f"f{k + 1}" for k in range(count)),
            tuple(self.objective_units) or ("",) * count,
            maximize,
            tuple(self.variables) or tuple(f"x{k + 1}" for k in range(size)),
            tuple(self.variable_units) or ("",) * size,
        )

    def to_cost(self, objectives: Array) -> Array:
        """Turn objectives into values to minimise. This is its own inverse.

        Args:
            objectives: in their own sign, `(..., objectives)`.

        Returns:
            The same, with the maximised ones negated.
        """
        if objectives.shape[-1] != self.n_objectives:
            raise InputError(
                f"The function returns {objectives.shape[-1]} objectives, but {self.n_objectives} are named."
                + self._pair_hint()
            )
        maximize = self.labels.maximize
        return objectives * oriented(maximize, objectives.shape) if any(maximize) else objectives

    def rounded(self, x: Array) -> Array:
        """Round the integer variables, within their bounds.

        Args:
            x: decisions, `(..., variables)`.

        Returns:
            The decisions that `fn` would see, in the same shape.
        """
        if not self.integer:
            return x
        low, high = jnp.broadcast_to(jnp.ceil(self.lower), x.shape), jnp.broadcast_to(jnp.floor(self.upper), x.shape)
        return jnp.where(np.broadcast_to(self.integer, x.shape), jnp.clip(jnp.round(x), low, high), x)

    def reported(self, x: Array) -> Array:
        """Decisions as results show them: rounded, and in canonical form if `fn` has one.

        Args:
            x: decisions, `(..., variables)`.

        Returns:
            Decisions of the same shape, with the same objectives.
        """
        return _reported(self, x) if _canonical_form(self.fn) or self.integer else x

    def outputs(self, x: Array) -> tuple[Array, Array]:
        """Evaluate one decision vector, without rounding. This is differentiable.

        Args:
            x: decisions, `(variables,)`.

        Returns:
            The costs to minimise, `(objectives,)`, and the signed constraints, `(constraints,)`.
        """
        if np.shape(x) != (self.n_variables,):
            raise InputError(f"Expected a vector of {self.n_variables} variables, but its shape is {np.shape(x)}.")
        objectives, constraints = evaluation.outputs(self.fn, x, self.data)
        return self.to_cost(objectives), constraints

    def evaluate(self, xs: ArrayLike | Sequence[Sequence[float]]) -> Population:
        """Score many decision vectors. It works under `jit`, `grad`, `vmap` and `shard_map`, and on sharded rows.

        Called outside any of them on a CPU, a reservoir model shares a large batch among the cores.

        Args:
            xs: decisions, `(rows, variables)`.

        Returns:
            The rows with their violations and costs, which are the objectives with the maximised ones negated.
        """
        if known := evaluation.known_scores(self, xs):
            return known
        try:
            if not isinstance(xs, Array) or xs.dtype != jax.dtypes.canonicalize_dtype(float):
                xs = jnp.asarray(xs, float)
        except (TypeError, ValueError):
            raise InputError(f"Expected rows of numbers, such as `front.x`, not {abbreviated(xs, 0)}.") from None
        if xs.ndim != 2 or xs.shape[1] != self.n_variables:
            cure = " For one decision vector, pass x[None]." if xs.shape == (self.n_variables,) else ""
            raise InputError(
                f"Expected rows of {self.n_variables} variables, but the array's shape is {xs.shape}.{cure}"
            )
        return evaluation.evaluate(self, xs)

    def stages(self) -> Stages:
        """The stage-wise view, or an `InputError` that says why there is none."""
        if not isinstance(self.fn, Staged):
            raise InputError("This method needs a problem that unfolds in periods, such as a release schedule.")
        return self.fn.stages()

    def _pair_hint(self) -> str:
        return f" {PAIR_HINT}" if returns_ambiguous_pair(self) else ""


def returns_ambiguous_pair(problem: Problem) -> bool:
    """Whether the function returns two single numbers, which its author may have meant as two objectives."""
    if len(problem.objectives) == 1:
        return False
    try:
        return evaluation.is_ambiguous(*evaluation.returned.eval_shape(problem.fn, problem.lower, problem.data))
    except InputError:  # a function that cannot be traced, such as that of ask and tell
        return False


def oriented(maximize: Sequence[bool], shape: tuple[int, ...]) -> np.ndarray:
    """The signs that turn objectives of this shape into costs, and back."""
    return np.where(maximize, -1, 1).astype(np.float32).reshape((1,) * (len(shape) - 1) + (-1,))


@program(AT_ONCE)
def _reported(problem: Problem, x: Array) -> Array:
    canonical = _canonical_form(problem.fn) or (lambda row: row)
    return jax.vmap(canonical)(problem.rounded(x).reshape(-1, x.shape[-1])).reshape(x.shape)


def _canonical_form(fn: Callable[..., Any]) -> Callable[[Array], Array] | None:
    return fn.canonical if isinstance(fn, Canonical) else None


def _checked_labels(name: str, given: Any) -> tuple[str, ...]:
    try:
        return (given,) if isinstance(given, str) and given else tuple(given)
    except TypeError:
        raise InputError(f"`{name}` must be a list of texts, such as ['a', 'b'], not {abbreviated(given)}.") from None


def _checked_bounds(lower: Any, upper: Any) -> tuple[Any, Any]:
    if any(isinstance(bound, jax.core.Tracer) for bound in jax.tree.leaves((lower, upper))):
        low, high = jnp.broadcast_arrays(*(jnp.atleast_1d(jnp.asarray(bound, float)) for bound in (lower, upper)))
        return low, high
    try:
        lower, upper = np.atleast_1d(np.asarray(lower, float)), np.atleast_1d(np.asarray(upper, float))
    except (TypeError, ValueError):
        given = f"{abbreviated(lower, 0)} and {abbreviated(upper, 0)}"
        raise InputError(f"`lower` and `upper` must be numbers, one for each variable, not {given}.") from None
    if lower.ndim > 1 or upper.ndim > 1 or (lower.size != upper.size and 1 not in (lower.size, upper.size)):
        raise InputError(f"Bounds must be two vectors of one length, not of shapes {lower.shape} and {upper.shape}.")
    lower, upper = (np.array(bound) for bound in np.broadcast_arrays(lower, upper))
    wrong = np.flatnonzero(~(np.isfinite(lower) & np.isfinite(upper) & (lower <= upper)))
    if wrong.size:
        k = wrong[0]
        raise InputError(f"Variable {k + 1} has bounds {lower[k]:g} to {upper[k]:g}. Give finite bounds, lower first.")
    return lower, upper
