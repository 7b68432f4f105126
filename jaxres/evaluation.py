"""Calling a problem's function: for one decision vector, for a batch, and in pieces for a CPU's cores."""

import functools
import warnings
import weakref
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.sharding import NamedSharding

from jaxres.backend.cores import Division, all_pieces, cpu_cores, some_pieces
from jaxres.backend.memory import default_device
from jaxres.backend.programs import FAST, SMALL_LOOPS, Flattened, can_compile, program
from jaxres.backend.pytree import replace
from jaxres.backend.reprs import abbreviated
from jaxres.backend.sharding import by_rows, row_sharding
from jaxres.errors import PAIR_HINT, InputError
from jaxres.pareto.population import Population, scored
from jaxres.views import Batched


class Evaluable(Protocol):
    """What is needed here of a `Problem`."""

    @property
    def fn(self) -> Any: ...

    @property
    def data(self) -> Any: ...

    def rounded(self, x: Array) -> Array: ...

    def to_cost(self, objectives: Array) -> Array: ...


P = TypeVar("P", bound=Evaluable)


@jax.jit
def returned(fn: Callable[..., Any], x: Array, data: Any) -> tuple[Array, Array]:
    """The objectives and the constraints, in the shapes that `fn` gives them."""
    given = fn(x) if data is None else fn(x, data)
    pair = given if isinstance(given, tuple) and len(given) == 2 else (given, ())
    try:
        if any(part is None for part in pair):
            raise TypeError
        objectives, constraints = (jnp.asarray(part, float) for part in pair)
    except (TypeError, ValueError):
        raise InputError(
            "The function must return a vector of objectives, or a pair (objectives, violation), not "
            f"{abbreviated(given)}. Join single numbers with jnp.stack, and vectors with jnp.concatenate."
        ) from None
    if objectives.ndim > 1 or not objectives.size:
        raise InputError(f"The function must return a vector of objectives, not an array of shape {objectives.shape}.")
    return objectives, constraints


def outputs(fn: Callable[..., Any], x: Array, data: Any) -> tuple[Array, Array]:
    """`returned`, as two vectors."""
    objectives, constraints = returned(fn, x, data)
    return jnp.atleast_1d(objectives), jnp.ravel(constraints)


def is_ambiguous(objectives: Array, constraints: Array) -> bool:
    """Whether these are two single numbers, which a function's author may have meant as two objectives."""
    return objectives.size == 1 and objectives.shape == constraints.shape


@jax.jit
def unnamed_objectives(fn: Callable[..., Any], x: Array, data: Any) -> Array:
    """The objectives of a problem that does not name them. It is traced, and so warns, once for each function."""
    objectives, constraints = returned(fn, x, data)
    if is_ambiguous(objectives, constraints):
        message = f"{PAIR_HINT} If `{abbreviated(fn, 0)}` has one, name it in the Problem, as in objectives=['cost']."
        warnings.warn(message, stacklevel=1)
    return objectives


def batch_outputs(problem: Evaluable, xs: Array) -> tuple[Array, Array]:
    """Each row's objectives in their own sign, and its signed constraints, without rounding."""
    if not isinstance(problem.fn, Batched):
        return jax.vmap(outputs, (None, 0, None))(problem.fn, xs, problem.data)
    objectives, constraints = problem.fn.batch(xs)
    if any(jnp.ndim(part) != 2 or len(part) != len(xs) for part in (objectives, constraints)):
        raise InputError(
            f"`batch` must return objectives and constraints with a row for each of {len(xs)} candidates, not "
            f"arrays of shapes {jnp.shape(objectives)} and {jnp.shape(constraints)}."
        )
    return objectives, constraints


def evaluate(problem: Evaluable, xs: Array) -> Population:
    """`Problem.evaluate`, for rows that have been checked."""
    if sharding := row_sharding(xs):
        return _score_by_rows(problem, xs, sharding)
    if not can_compile():
        return Population(xs, *score.nested(Flattened.of(problem), xs))
    flat = _flattened(problem)
    if (division := division_of(problem, len(xs))) and xs.devices() == {default_device()}:
        pieces = all_pieces(functools.partial(score_pieces, flat, xs), division.pieces, cpu_cores())
        return Population(xs, *_joined(flat, xs, pieces))
    return Population(xs, *score(flat, xs))


_flat_models: weakref.WeakKeyDictionary[Evaluable, Flattened] = weakref.WeakKeyDictionary()


def _flattened(problem: Evaluable) -> Flattened:
    """A model is frozen, and taking it apart for each call would cost as much as simulating a small batch."""
    if not is_model(problem) or problem.data is not None:
        return Flattened.of(problem)
    if (flat := _flat_models.get(problem)) is None:
        flat = _flat_models[problem] = Flattened.of(problem)
    return flat


@program(FAST)
def score(flat: Flattened, xs: Array) -> tuple[Array, Array]:
    """Each row's costs and violation."""
    problem = flat.tree
    return _scores(problem, xs, *batch_outputs(problem, problem.rounded(xs)))


def _scores(problem: Evaluable, xs: Array, objectives: Array, constraints: Array) -> tuple[Array, Array]:
    return scored(xs, problem.to_cost(objectives), jnp.maximum(constraints, 0).sum(axis=1))[1:]


@functools.partial(jax.jit, static_argnums=2)
def _score_by_rows(problem: Evaluable, xs: Array, sharding: NamedSharding) -> Population:
    return by_rows(lambda problem, xs: Population(xs, *score(Flattened.of(problem), xs)), problem, xs, sharding)


def is_model(problem: Evaluable) -> bool:
    """Whether its function is a reservoir model, which can divide its own batches."""
    return hasattr(problem.fn, "_division")


def division_of(problem: Evaluable, rows: int) -> Division | None:
    """How a CPU's cores can share the scoring of this many rows. It is None if that would not pay."""
    division = problem.fn._division(rows) if is_model(problem) else None
    return division if division and default_device().platform == "cpu" else None


@program(SMALL_LOOPS)
def score_pieces(flat: Flattened, xs: Array, first: Array, end: Array) -> Array:
    """`some_pieces` of a problem that has a division."""
    problem = flat.tree
    division, xs = problem.fn._division(len(xs)), problem.rounded(xs)
    return some_pieces(functools.partial(division.piece, problem.fn, xs), division.pieces, first, end)


def scored_from_pieces(problem: Evaluable, xs: Array, pieces: Array) -> Population:
    fn = problem.fn
    return Population(xs, *_scores(problem, xs, *fn._division(len(xs)).joined(fn, problem.rounded(xs), pieces)))


@program(SMALL_LOOPS)
def _joined(flat: Flattened, xs: Array, pieces: Array) -> tuple[Array, Array]:
    return scored_from_pieces(flat.tree, xs, pieces)[1:]


def knowing(problem: P, scores: Population) -> P:
    """The problem, whose `evaluate` gives `scores` if it is asked for the very array `scores.x`."""
    copy = replace(problem)
    vars(copy)["_known"] = problem.fn, scores
    return copy


def known_scores(problem: Evaluable, xs: Any) -> Population | None:
    """What `knowing` has told the problem of these rows."""
    fn, scores = vars(problem).get("_known", (None, None))
    return scores if fn is problem.fn and scores.x is xs else None
