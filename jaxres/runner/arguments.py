"""What a caller may pass as a problem, an optimizer or a key, and the cure for each usual slip."""

import inspect
import os
from numbers import Integral
from typing import Any, Protocol

import jax
import numpy as np
from jax import Array

from jaxres import optimizers
from jaxres.backend.reprs import abbreviated
from jaxres.errors import PAIR_HINT, InputError
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem, returns_ambiguous_pair


class HasProblem(Protocol):
    """Anything with a `problem`, such as a `Model` or a `Study`."""

    @property
    def problem(self) -> Problem: ...


def as_problem(given: Problem | HasProblem) -> Problem:
    """A `Problem` itself, or the one that a model or a study holds. Anything else is an `InputError`."""
    held: Any = getattr(given, "problem", given)
    if isinstance(held, Problem):
        return held
    if isinstance(given, Optimizer):
        cure = "Give the problem first and the optimizer second."
    elif isinstance(given, str | os.PathLike):
        cure = f"Load it first: jaxres.load_study({os.fspath(given)!r})."
    elif held is not given and callable(held):
        cure = "Pass what its problem() returns."
    elif callable(given) and not _makes_optimizer(given):
        cure = "Give the function its bounds: jaxres.Problem(fn, lower, upper)."
    else:
        cure = "Give one as the first argument, such as jaxres.load_study('demo')."
    raise InputError(f"`problem` must be a Problem, a Model or a Study, not {_described(given)}. {cure}")


def as_optimizer(given: Optimizer | None) -> Optimizer:
    """An `Optimizer` itself, or `auto()` for `None`. Anything else is an `InputError`."""
    if given is None:
        return optimizers.auto()
    if isinstance(given, Optimizer):
        return given
    if inspect.isfunction(given) and given.__name__.isidentifier():
        cure = f"Call it: {given.__name__}()."
    elif isinstance(given, str):
        cure = f"Call the method's function, such as jaxres.{_method_like(given)}()."
    elif isinstance(given, list | tuple):
        cure = "To try several settings of one method, pass the list to jaxres.optimize_seeds."
    elif is_key(given):
        cure = "Pass the key by name, as key=..."
    elif isinstance(given, Integral):
        cure = f"Write jaxres.nsga2({given}) for a population of that size, or generations={given} for a run that long."
    else:
        cure = "Pass one such as jaxres.nsga2(100), and check the order of the arguments."
    raise InputError(f"`optimizer` must be an Optimizer, not {_described(given)}. {cure}")


def as_key(given: Array | None) -> Array:
    """One random key itself, or `jax.random.key(0)` for `None`. Anything else is an `InputError`."""
    if given is None:
        return jax.random.key(0)
    if is_key(given) and jax.random.key_data(given).ndim == 1:
        return given
    if is_key(given):
        cure = "For many seeds, use jaxres.optimize_seeds or jax.vmap."
    elif isinstance(given, Integral):  # it could be meant as either, so neither is assumed
        cure = f"Write key=jax.random.key({given}) for that seed, or generations={given} for a run of that length."
    else:
        cure = "Make one from a seed: jax.random.key(0)."
    raise InputError(f"`key` must be one key, not {_described(given)}. {cure}")


def fitted(optimizer: Optimizer | None, problem: Problem) -> Optimizer:
    """The optimizer that will run on `problem`. A refusal says so if a misread pair of objectives may be its cause."""
    optimizer = as_optimizer(optimizer)
    try:
        return optimizer.fitted(problem)
    except InputError as error:
        if "objective" in str(error) and PAIR_HINT not in str(error) and returns_ambiguous_pair(problem):
            raise InputError(f"{error} {PAIR_HINT}") from None
        raise


def is_key(value: Any) -> bool:
    """Whether `value` holds random keys, typed or as the words that `jax.random.PRNGKey` gives."""
    if not isinstance(value, Array | np.ndarray | jax.ShapeDtypeStruct):
        return False
    is_raw = value.dtype == np.uint32 and value.shape[-1:] in ((2,), (4,))
    return is_raw or jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def _makes_optimizer(function: Any) -> bool:
    return getattr(function, "__annotations__", {}).get("return") in (Optimizer, "Optimizer")


def _method_like(name: str) -> str:
    """The function of the built-in method of this name, or else an example."""
    plain = "".join(filter(str.isalnum, name.lower())).replace("nsgaii", "nsga2")
    return next((known for known in optimizers.__all__ if known.replace("_", "") == plain), "nsga2")


def _described(value: Any) -> str:
    if is_key(value):
        return "a key" if jax.random.key_data(value).ndim == 1 else "an array of keys"
    return f"the function {value.__name__}" if inspect.isfunction(value) else abbreviated(value, 0)
