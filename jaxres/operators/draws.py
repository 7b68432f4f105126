"""Random numbers that cost a few vector instructions each.

`jax.random` runs twenty rounds of Threefry in a loop of its own for every call, which on a CPU costs more than all the
rest of a generation. Here a key, itself from Threefry, selects a keyed hash of a counter, which fuses into the
arithmetic that uses it. It is not for cryptography.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxres.problem import Problem

Shape = int | tuple[int, ...]


class Draws:
    """Independent arrays from one key. The same key and the same sequence of calls give the same bits.

    Make one inside each traced function or loop body: its position advances while tracing, not while running.
    """

    def __init__(self, key: Array) -> None:
        if isinstance(key, Draws):
            self.__dict__ = key.__dict__
            return
        words = jax.random.key_data(key)
        self._words = (words[0], words[-1])
        self._position = 0

    def bits(self, shape: Shape = ()) -> Array:
        shape = (shape,) if isinstance(shape, int) else shape
        counter = jax.lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)
        offset = self._words[0] + np.uint32(self._position % 2**32)
        self._position += math.prod(shape)
        return _mix(_mix(counter + offset) ^ self._words[1])

    def key(self) -> Array:
        """A fresh key, for a function or a loop body that makes its own `Draws`."""
        return self.bits(2)

    def uniform(self, shape: Shape = ()) -> Array:
        """Strictly between 0 and 1."""
        return unit_interval(self.bits(shape))

    def normal(self, shape: Shape = ()) -> Array:
        return math.sqrt(2) * jax.lax.erf_inv(2 * self.uniform(shape) - 1)

    def chance(self, probability: Any, shape: Shape = ()) -> Array:
        return self.uniform(shape) < probability

    def below(self, limit: Any, shape: Shape = ()) -> Array:
        """Whole numbers from 0 to `limit - 1`, or 0 if `limit` is 0."""
        return (self.uniform(shape) * jnp.asarray(limit).astype(float)).astype(jnp.int32)

    def positions(self, problem: Problem, size: int) -> Array:
        """`size` points, uniform within the problem's bounds."""
        return _within(self, size, problem.lower, problem.upper)


def split(key: Array, count: int = 2) -> Any:
    """One stream of numbers, for `count` operators to draw from in turn."""
    return [Draws(key)] * count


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


def _within(draws: Draws, size: int, lower: ArrayLike, upper: ArrayLike) -> Array:
    lower, upper = jnp.broadcast_arrays(jnp.array(lower, float, ndmin=2), jnp.array(upper, float, ndmin=2))
    return jnp.minimum(lower + (upper - lower) * draws.uniform((size, lower.shape[1])), upper)


def unit_interval(bits: Array) -> Array:
    """The top 23 bits as a number strictly between 0 and 1. The low 9 stay free for coin flips."""
    return ((bits >> 9).astype(jnp.int32).astype(float) + 0.5) * 2.0**-23


def _mix(word: Array) -> Array:
    """The 32-bit finaliser of MurmurHash3: a bijection in which every input bit reaches every output bit."""
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)
