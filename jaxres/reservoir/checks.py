"""The checks that constructors share. A study file is built from the same constructors, so it gets the same checks."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxres.backend.pytree import traceable
from jaxres.errors import InputError, callers_level, suggest


class InputWarning(UserWarning):
    """Input that can be run, but is probably not what was meant. The message names the cause and the cure."""


def doubt(message: str) -> None:
    """Warn of input that a study file refuses, and that Python programs have always been allowed to give."""
    warnings.warn(message, InputWarning, stacklevel=callers_level())


@contextlib.contextmanager
def refusing_doubts() -> Iterator[None]:
    """Within this context a doubt is an `InputError`."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        try:
            yield
        except InputWarning as warning:
            raise InputError(str(warning)) from None


def is_traced(*trees: Any) -> bool:
    """Whether any number is only known when a JAX program runs, and so cannot be checked now."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def array_module(*trees: Any) -> ModuleType:
    """NumPy, which keeps float64 and compiles nothing, unless a number is traced."""
    return jnp if is_traced(*trees) else np


def choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if not any(value is each or (isinstance(value, str) and value == each) for each in choices):
        raise InputError(f"`{name}` cannot be {value!r}. {suggest(str(value), map(str, choices))}")


def numbers(name: str, value: Any) -> Any:
    """`value` as a float or a float64 array. None and JAX's arrays stay as they are."""
    if value is None or isinstance(value, jax.Array):
        return value
    if is_traced(value):
        return jnp.asarray(value, float)
    try:
        if isinstance(value, str):
            raise TypeError
        return np.asarray(value, float) if np.ndim(value) else float(value)
    except (TypeError, ValueError):
        cure = "Python takes plain numbers, in hm3, m, km2, MW, GWh and days." if isinstance(value, str) else ""
        raise InputError(f"`{name}` must be a number or numbers, not {value!r:.60}. {cure}".strip()) from None


def within(
    name: str, value: Any, low: float = 0.0, high: float = np.inf, *, above: bool = False, single: bool = False
) -> Any:
    """`numbers`, all finite and from `low` to `high`. With `above`, `low` itself is refused."""
    value = numbers(name, value)
    if single and np.ndim(value):
        raise InputError(f"`{name}` must be one number, not an array of shape {np.shape(value)}.")
    if value is None or is_traced(value) or not np.size(value):
        return value
    values = np.asarray(value)
    if not np.isfinite(values).all():
        raise InputError(f"`{name}` must be finite.")
    if values.max() > high:
        hint = " Write 0.9 for 90%." * (high == 1)
        raise InputError(f"`{name}` cannot be above {high:g}, and it is {values.max():g}.{hint}")
    if above and values.min() <= low:
        raise InputError(f"`{name}` must be above {'zero' if low == 0 else f'{low:g}'}, and it is {values.min():g}.")
    if values.min() < low:
        raise InputError(f"`{name}` cannot be {'negative' if low == 0 else f'below {low:g}'}.")
    return value


def number(name: str, value: Any, low: float = 0.0, high: float = np.inf, *, above: bool = False) -> Any:
    """`within`, for one number that cannot be left out."""
    if value is None:
        raise InputError(f"`{name}` must be a number, not None.")
    return within(name, value, low, high, above=above, single=True)


def flag(name: str, value: Any) -> bool:
    """`value` as a plain bool."""
    if np.ndim(value) or is_traced(value):
        raise InputError(f"`{name}` must be True or False, not {_described(value)}.")
    if isinstance(value, str):
        doubt(f"`{name}` must be True or False. The text '{value}' counts as {bool(value)}.")
    return bool(value)


def instance(name: str, value: Any, kind: type, example: str = "") -> None:
    if not isinstance(value, kind):
        uncalled = " Call it, with brackets." if callable(value) and hasattr(value, "__name__") else ""
        cure = uncalled or (example and f" Write it like {example}.")
        raise InputError(f"`{name}` must be a `{kind.__name__}`, not {_described(value)}.{cure}")


def all_of(name: str, values: Any, kind: type) -> tuple[Any, ...]:
    """`values` as a tuple of `kind`. A single one may stand for a list."""
    listed = tuple(values) if isinstance(values, Iterable) and not isinstance(values, str | kind) else (values,)
    for value in listed:
        if not isinstance(value, kind):
            raise InputError(f"`{name}` must list `{kind.__name__}` objects, and it has {_described(value)}.")
    return listed


def curve(name: str, value: Any) -> Any:
    """`value` as a pytree, checked to be a function or None."""
    if value is not None and not callable(value):
        raise InputError(f"`{name}` must be a curve, such as Table(x, y), not {_described(value)}.")
    return None if value is None else traceable(value)


def repeated(names: Sequence[str]) -> str | None:
    """The first name that comes twice."""
    return next((name for name in names if names.count(name) > 1), None) if len(set(names)) < len(names) else None


@contextlib.contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` before the message of any `InputError` inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
    except InputWarning as warning:  # a doubt that is being refused
        raise InputWarning(f"{where}: {warning}" if where else str(warning)) from None


def _described(value: Any) -> str:
    if value is None or isinstance(value, str | int | float):
        return f"{value!r:.60}"
    return f"the function {value.__name__}" if hasattr(value, "__name__") else f"a {type(value).__name__}"
