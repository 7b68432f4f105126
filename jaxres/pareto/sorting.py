"""Stable ordering by several keys."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.kernels import by_device, cpu_kernel
from jaxres.backend.numerics import row, rows, with_row
from jaxres.backend.sharding import varying_like

_TOP_BIT = np.uint32(2**31)


def order_by(*keys: Array) -> Array:
    """The indices that sort by the first key, then by the next, and keep ties in their order. No key may be NaN."""
    is_mask = len(keys) == 1 and keys[0].dtype == bool
    return by_device(*keys, cpu=cpu_kernel(_false_first if is_mask else _radix_order), other=_comparison_order)


def unsort(order: Array, values: Array) -> Array:
    """Put `values`, which follow `order`, back in their first places."""
    return by_device(order, values, cpu=cpu_kernel(_placed_in_turn), other=_placed_at_once)


def running_total(counts: Array) -> Array:
    """The cumulative sum of whole numbers or flags, in a form that can be part of a CPU kernel."""

    def in_turn(counts: Array) -> Array:
        return jax.lax.scan(lambda total, count: (total + count,) * 2, varying_like(jnp.int32(0), counts), counts)[1]

    return by_device(counts.astype(jnp.int32), cpu=in_turn, other=jax.lax.cumsum)


def _comparison_order(*keys: Array) -> Array:
    index = jnp.arange(len(keys[0]), dtype=jnp.int32)
    return jax.lax.sort((*keys, index), num_keys=len(keys))[-1]


def _placed_at_once(places: Array, values: Array) -> Array:
    return jnp.zeros_like(values).at[places].set(values, unique_indices=True)


def _placed_in_turn(places: Array, values: Array) -> Array:
    def place(placed: Array, entry: tuple[Array, Array]) -> tuple[Array, None]:
        return with_row(placed, *entry), None

    return jax.lax.scan(place, varying_like(jnp.zeros_like(values), (places, values)), (places, values))[0]


def _false_first(mask: Array) -> Array:
    index, so_far = jnp.arange(len(mask), dtype=jnp.int32), running_total(mask)
    return _placed_in_turn(jnp.where(mask, len(mask) - so_far[-1] + so_far - 1, index - so_far), index)


def _radix_order(*keys: Array) -> Array:
    """Counting sorts on one byte after another, least significant first, passing over bytes that never differ.

    It takes linear time and stays inside one kernel, where XLA's CPU sort calls a function for every comparison.
    """
    words = jnp.stack([word for key in reversed(keys) for word in _ordered_words(key)])
    differing = jax.lax.reduce_or(words ^ words[:, :1], (1,))

    def sort_byte(byte: Array, order: Array) -> Array:
        def byte_of(word: Array) -> Array:
            return ((word >> (8 * (byte & 3)).astype(jnp.uint32)) & 255).astype(jnp.int32)

        def counting_sort(order: Array) -> Array:
            return _placed_in_turn(_sorted_places(byte_of(rows(row(words, byte >> 2), order))), order)

        return jax.lax.cond(byte_of(row(differing, byte >> 2)) != 0, counting_sort, lambda order: order, order)

    start = varying_like(jnp.arange(len(keys[0]), dtype=jnp.int32), keys)
    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(4 * len(words)), sort_byte, start)


def _sorted_places(digits: Array) -> Array:
    def tally(counts: Array, digit: Array) -> tuple[Array, Array]:
        # Reading after the write lets XLA update the counts in place. Reading before makes it copy them every time.
        counts = with_row(counts, digit, row(counts, digit) + 1)
        return counts, row(counts, digit)

    counts, so_far = jax.lax.scan(tally, varying_like(jnp.zeros(256, jnp.int32), digits), digits)
    return rows(running_total(counts) - counts, digits) + so_far - 1


def _ordered_words(key: Array) -> list[Array]:
    """Unsigned words, least significant first, whose order is the key's."""
    if key.dtype == bool:
        return [key.astype(jnp.uint32)]
    wide = key.dtype.itemsize == 8
    if jnp.issubdtype(key.dtype, jnp.floating):
        key = jnp.where(key == 0, 0, key if wide else key.astype(jnp.float32))  # negative zero ties with zero
        bits = jax.lax.bitcast_convert_type(key, jnp.int64 if wide else jnp.int32)
        key = jnp.where(bits < 0, bits ^ jnp.iinfo(bits.dtype).max, bits)
    signed = jnp.issubdtype(key.dtype, jnp.signedinteger)
    words = [key.astype(jnp.uint32), *([(key >> 32).astype(jnp.uint32)] if wide else [])]
    return [*words[:-1], words[-1] ^ _TOP_BIT if signed else words[-1]]
