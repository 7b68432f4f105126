"""Random numbers that cost a few vector instructions each.

`jax.random` runs twenty rounds of Threefry in a loop of its own for every call, which on a CPU costs more than all the
rest of a generation. Here a key selects a keyed hash of a counter, which fuses into the arithmetic that uses it.
It is not for cryptography.
"""

import functools
import math
import operator
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import get_opaque_trace_state
from jax.typing import ArrayLike

from jaxres.backend.numerics import smaller
from jaxres.errors import InputError, callers_level
from jaxres.problem import Problem

Shape = int | tuple[int, ...]
# The rational function of Odeh & Evans (1974), with the highest power first.
_NUMERATOR = (0.453642210148e-4, 0.0204231210245, 0.342242088547, 1.0, 0.322232431088)
_DENOMINATOR = (0.38560700634e-2, 0.103537752850, 0.531103462366, 0.588581570495, 0.0993484626060)


class Draws:
    """Independent random arrays from one key. The same key and the same sequence of calls give the same bits.

    Its position advances while JAX traces, not while the program runs. So make one inside each jitted function, loop
    body or mapped function, from a key that differs on each pass. One that was made outside would give the same
    numbers on every pass, and warns.

    Args:
        key: one JAX random key, typed or raw.

    >>> draws = Draws(jax.random.key(0))
    >>> draws.normal(3).shape, draws.below(6, (2, 2)).shape
    ((3,), (2, 2))
    """

    def __init__(self, key: Array) -> None:
        words = _words(key)
        # Keys such as key(0) and key(1) are near zero, which `_mix` maps to zero, and near each other, which would give
        # overlapping streams. Odd multipliers scatter them, and keep different keys different.
        self._offset = words[0] * np.uint32(0x9E3779B1) + words[-1] * np.uint32(0x27D4EB2F) + np.uint32(0x7F4A7C15)
        self._mask = words[-1] * np.uint32(0x165667B1) + np.uint32(0x6A09E667)
        self._position = 0
        self._trace = get_opaque_trace_state()

    def __repr__(self) -> str:
        return f"Draws({self._position:,} drawn)"

    def bits(self, shape: Shape = ()) -> Array:
        """Draw random bits.

        Args:
            shape: the shape of the result.

        Returns:
            Unsigned 32-bit integers.
        """
        if get_opaque_trace_state() != self._trace:
            warnings.warn(
                "This Draws was made outside the scan, loop, vmap or jit that uses it, so every pass gets the same "
                "numbers. Make it inside, from a key for each pass, such as one of jaxres.operators.split(key, n).",
                stacklevel=callers_level(),
            )
        shape = tuple(map(operator.index, shape if isinstance(shape, tuple | list) else (shape,)))
        counter = jax.lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)
        offset = self._offset + np.uint32(self._position % 2**32)
        self._position += math.prod(shape)
        return _mix(_mix(counter + offset) ^ self._mask)

    def key(self) -> Array:
        """Draw a key for an operator, or for a function that makes its own `Draws`.

        Returns:
            A raw key, `(2,)`.
        """
        return self.bits(2)

    def uniform(self, shape: Shape = ()) -> Array:
        """Draw from the uniform distribution.

        Args:
            shape: the shape of the result.

        Returns:
            Numbers strictly between 0 and 1.
        """
        return unit_interval(self.bits(shape))

    def normal(self, shape: Shape = ()) -> Array:
        """Draw from the standard normal distribution.

        Args:
            shape: the shape of the result.

        Returns:
            Numbers with mean 0 and standard deviation 1.
        """
        return normal_quantile(self.uniform(shape))

    def chance(self, probability: Any, shape: Shape = ()) -> Array:
        """Draw from the Bernoulli distribution.

        Args:
            probability: the chance of `True`. It broadcasts against `shape`.
            shape: the shape of the result.

        Returns:
            A mask.
        """
        return self.uniform(shape) < probability

    def below(self, limit: Any, shape: Shape = ()) -> Array:
        """Draw whole numbers, all equally likely.

        Args:
            limit: how many values there are. It may be traced.
            shape: the shape of the result.

        Returns:
            Integers from 0 to `limit - 1`, or 0 if `limit` is 0.
        """
        return (self.uniform(shape) * jnp.asarray(limit).astype(float)).astype(jnp.int32)

    def positions(self, problem: Problem, size: int) -> Array:
        """Draw decisions uniformly within a problem's bounds.

        Args:
            problem: the problem.
            size: the number of rows.

        Returns:
            The decisions, `(size, variables)`.
        """
        return _within(self, size, problem.lower, problem.upper)


def split(key: Array, count: int = 2) -> Array:
    """Make independent keys from one, as `jax.random.split` does, but at almost no cost on a CPU.

    Args:
        key: one JAX random key, typed or raw.
        count: the number of keys.

    Returns:
        Keys of the same kind as `key`, along the first axis. They work with `jax.random` too.

    >>> selection_key, mutation_key = split(jax.random.key(0))
    """
    words = Draws(key).bits((count, len(_words(key))))
    is_typed = jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key)
    return jax.random.wrap_key_data(words, impl=jax.random.key_impl(key)) if is_typed else words


def random_population(key: Array, size: int, lower: ArrayLike, upper: ArrayLike) -> Array:
    """Draw decisions uniformly within bounds, as the first generation of a search.

    Args:
        key: a JAX random key, typed or raw.
        size: the number of rows.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.

    Returns:
        The decisions, `(size, variables)`.

    >>> random_population(jax.random.key(0), 5, [0, 0], [1, 9]).shape
    (5, 2)
    """
    return _within(Draws(key), size, lower, upper)


def _words(key: Array) -> Array:
    try:
        words = jax.random.key_data(key)
    except TypeError:
        words = None
    if words is None or words.ndim != 1:
        given = f"an array of shape {key.shape}" if hasattr(key, "shape") else repr(key)
        raise InputError(f"`key` must be one key, such as jax.random.key(0), not {given}. For many keys, use jax.vmap.")
    return words


def _within(draws: Draws, size: int, lower: ArrayLike, upper: ArrayLike) -> Array:
    lower, upper = jnp.broadcast_arrays(jnp.array(lower, float, ndmin=2), jnp.array(upper, float, ndmin=2))
    return jnp.minimum(lower + (upper - lower) * draws.uniform((size, lower.shape[1])), upper)


def unit_interval(bits: Array) -> Array:
    """The top 23 bits as a number strictly between 0 and 1. The low 9 stay free for coin flips."""
    return ((bits >> 9).astype(jnp.int32).astype(float) + 0.5) * 2.0**-23


def normal_quantile(share: Array) -> Array:
    """The inverse of the standard normal distribution, to 2e-8. On a CPU, `erf_inv` is much slower."""
    root = jnp.sqrt(-2 * jnp.log(smaller(share, 1 - share)))
    size = root - _polynomial(_NUMERATOR, root) / _polynomial(_DENOMINATOR, root)
    return jnp.where(share < 0.5, -size, size)


def _polynomial(coefficients: tuple[Any, ...], x: Array) -> Array:
    return functools.reduce(lambda higher, lower: higher * x + lower, coefficients)


def _mix(word: Array) -> Array:
    """The 32-bit finaliser of MurmurHash3: a bijection in which every input bit reaches every output bit."""
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)
