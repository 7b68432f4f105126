"""Bounds and shapes, in the forms that broadcast against a population."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import clamp
from jaxres.errors import InputError


def as_rows(x: ArrayLike) -> Array:
    """Decisions as floats, with variables along the last axis."""
    return jnp.atleast_1d(jnp.asarray(x, float))


def alike(first: ArrayLike, *others: ArrayLike) -> list[Array]:
    """Parents as floats of one shape."""
    parents = [as_rows(parent) for parent in (first, *others)]
    if len({parent.shape for parent in parents}) > 1:
        raise InputError(f"Parents must have one shape, not {' and '.join(str(parent.shape) for parent in parents)}.")
    return parents


def per_row(x: Array) -> tuple[int, ...]:
    """The shape of one number for each row of `x`."""
    return (*x.shape[:-1], 1)


def bounds_for(x: Array, lower: ArrayLike, upper: ArrayLike) -> tuple[Array, Array]:
    """The bounds with as many axes as `x`."""
    low, high = jnp.array(lower, float, ndmin=x.ndim), jnp.array(upper, float, ndmin=x.ndim)
    if not {low.shape[-1], high.shape[-1]} <= {1, x.shape[-1]}:
        raise InputError(
            f"The bounds have {low.shape[-1]} and {high.shape[-1]} entries for {x.shape[-1]} variables. "
            "Give one number, or one for each variable."
        )
    return low, high


def clipped(x: Array, lower: ArrayLike | None, upper: ArrayLike | None) -> Array:
    """`x` within whichever bounds are given."""
    if lower is None and upper is None:
        return x
    return clamp(x, *bounds_for(x, -jnp.inf if lower is None else lower, jnp.inf if upper is None else upper))
