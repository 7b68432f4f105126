"""The k-th smallest of many numbers, by comparisons that fill a CPU's vector lanes, where a sort would not."""

import jax
import jax.numpy as jnp
from jax import Array


def kth_smallest(values: Array, rank: Array) -> Array:
    """The value of this rank, from 1. Its gradient is that of the value which is picked. Any NaN gives NaN."""
    whole = jnp.int64 if values.dtype.itemsize == 8 else jnp.int32
    top, width = jnp.iinfo(whole).max, 8 * values.dtype.itemsize
    bits = jax.lax.bitcast_convert_type(jax.lax.stop_gradient(values), whole)
    keys = jnp.where(bits < 0, bits ^ top, bits)  # in the order of the floats

    def raise_bound(step: Array, bound: Array) -> Array:
        # The first addition wraps round from the least number to zero.
        higher = bound + (whole(1) << (width - 1 - step).astype(whole))
        return jnp.where((keys < higher).sum(dtype=jnp.int32) < rank, higher, bound)

    picked = keys == jax.lax.fori_loop(jnp.int32(0), jnp.int32(width), raise_bound, whole(-top - 1))
    return jnp.where(jnp.isnan(values).any(), jnp.nan, jnp.where(picked, values, -jnp.inf).max())
