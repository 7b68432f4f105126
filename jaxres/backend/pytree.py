"""Frozen dataclasses that JAX can trace through."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import jax
import numpy as np

from jaxres.backend.reprs import short_repr

T = TypeVar("T")


def static(**options: Any) -> Any:
    """A field that shapes the program: a new value means a new compilation."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, dataclasses.field))
def record(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass and a pytree.

    JAX rebuilds it without `__init__`, so `__post_init__` sees only what a caller passed and may check it.
    It has a short `repr`, unless it defines its own.
    """
    made: Any = dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)
    if "__repr__" not in vars(cls):
        made.__repr__ = short_repr
    fixed = tuple(field.name for field in dataclasses.fields(made) if field.metadata.get("static"))
    traced = tuple(field.name for field in dataclasses.fields(made) if field.name not in fixed)

    children_of, constants_of = _getter(traced), _getter(fixed)

    def flatten(value: Any) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        return children_of(value), constants_of(value)

    def flatten_with_keys(value: Any) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
        return list(zip(map(jax.tree_util.GetAttrKey, traced), children_of(value), strict=True)), constants_of(value)

    def unflatten(constants: tuple[Any, ...], children: Any) -> Any:
        value = object.__new__(made)
        value.__dict__.update(zip(fixed + traced, (*constants, *children), strict=True))
        return value

    jax.tree_util.register_pytree_with_keys(made, flatten_with_keys, unflatten, flatten)
    return made


def _getter(names: tuple[str, ...]) -> Callable[[Any], tuple[Any, ...]]:
    """Every call of a compiled program flattens its arguments, so this is worth doing in C."""
    if len(names) == 1:
        return lambda value: (getattr(value, names[0]),)
    return operator.attrgetter(*names) if names else lambda value: ()


def replace(value: T, **changes: Any) -> T:
    """A copy of a record with some fields changed and no checks run, so it is safe under a trace."""
    unknown = changes.keys() - vars(value).keys()
    if unknown:
        raise TypeError(f"{type(value).__name__} has no field {', '.join(sorted(unknown))}")
    copy = object.__new__(type(value))
    copy.__dict__.update(vars(value) | changes)
    return copy


def form_of(tree: Any) -> Any:
    """All of a pytree but its numbers."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, [np.shape(leaf) for leaf in leaves]


def traceable(function: Callable[..., T]) -> Callable[..., T]:
    """`function` as a pytree, so that it can be an argument of `jax.jit`."""
    is_leaf = jax.tree_util.all_leaves([function])
    return jax.tree_util.Partial(function) if is_leaf else function
