"""Elementwise arithmetic in the forms that compile to the fewest instructions."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def smaller(value: Any, limit: Any) -> Array:
    """The lesser of the two. A NaN in `value` passes through, and at a tie the gradient goes to `value`.

    `jnp.minimum` propagates a NaN from either side, which takes a CPU three instructions to this one.
    """
    return jnp.where(limit < value, limit, value)


def larger(value: Any, limit: Any) -> Array:
    """The greater of the two, with the conventions of `smaller`."""
    return jnp.where(limit > value, limit, value)


def clamp(value: Any, low: Any, high: Any) -> Array:
    return smaller(larger(value, low), high)


def computed_once(value: Array) -> Array:
    """`value`, unchanged. XLA repeats cheap arithmetic for each of its users, but never a division.

    XLA does not see that this divisor is 1. The compiler after it does, so no division is left in the machine code.
    """
    one = np.ones((), value.dtype).view(f"i{value.dtype.itemsize}")
    bits = jax.lax.bitcast_convert_type(jax.lax.stop_gradient(value), one.dtype)
    return value / jax.lax.bitcast_convert_type(((bits & 1) >> 1) | one, value.dtype)


def ordered_bits(values: Array) -> Array:
    """Whole numbers in the order of `values`, which are not negative. A CPU finds the least of those faster."""
    return jax.lax.bitcast_convert_type(values, np.dtype(f"i{values.dtype.itemsize}"))


def power(base: Any, exponent: Any) -> Array:
    """`base ** exponent` for a positive base. A CPU vectorises `exp` and `log`, but not `pow`."""
    return jnp.exp(exponent * jnp.log(base))


def row(array: Any, index: Any) -> Array:
    """`array[index]` for an index known to be in range."""
    return jax.lax.dynamic_index_in_dim(jnp.asarray(array), index, keepdims=False, allow_negative_indices=False)


def rows(array: Any, indices: Any) -> Array:
    """`array[indices]` for indices known to be in range."""
    return jnp.asarray(array).at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def with_row(array: Array, index: Any, value: Any) -> Array:
    """`array.at[index].set(value)` without a scatter, which would keep a loop from compiling whole."""
    value = jnp.asarray(value, array.dtype)
    return jax.lax.dynamic_update_index_in_dim(array, value, index, 0, allow_negative_indices=False)
