"""Comparing with a threshold that the water is steered onto, so that rounding does not decide the side.

A lake rests at its capacity, at its dead storage or on a curve, and a release equals a limit. The computed value is
then a little above or below the threshold.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array


def rounding() -> float:
    """The share of a number that counts as rounding. A float32 search would make use of a wider margin."""
    return 1e-12 if jnp.result_type(float) == jnp.float64 else 1e-6


def is_below(value: Any, threshold: Any) -> Array:
    """Whether a value is less than a threshold by more than rounding."""
    return value < threshold - rounding() * abs(threshold)


def cleared(difference: Any, size: Any) -> Array:
    """The difference of two numbers of about this size, or zero if it is only their rounding."""
    return jnp.where(abs(difference) < rounding() * abs(size), 0, difference)
