"""Stable ordering by several keys."""

import jax
import jax.numpy as jnp
from jax import Array


def order_by(*keys: Array) -> Array:
    """The indices that sort by the first key, then by the next, and keep ties in their order. No key may be NaN."""
    index = jnp.arange(len(keys[0]), dtype=jnp.int32)
    return jax.lax.sort((*keys, index), num_keys=len(keys))[-1]


def unsort(order: Array, values: Array) -> Array:
    """Put `values`, which follow `order`, back in their first places."""
    return jnp.zeros_like(values).at[order].set(values, unique_indices=True)
