"""Comparing with a threshold that the water is steered onto, so that rounding does not decide the side.

A lake rests at its capacity, at its dead storage or on a curve, and a release equals a limit. The computed value is
then a little above or below the threshold.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array


def rounding(*, of_volume: bool = True) -> float:
    """The share of a number that rounding may change. A volume is often the difference of much larger ones."""
    if jnp.result_type(float) == jnp.float64:
        return 1e-12
    return 1e-5 if of_volume else 1e-6


def is_below(volume: Any, threshold: Any) -> Array:
    """Whether a volume is less than a threshold by more than rounding."""
    return volume < threshold - rounding() * abs(threshold)


def cleared(difference: Any, size: Any) -> Array:
    """The difference of two numbers of about this size, or zero if it is only their rounding."""
    return jnp.where(abs(difference) < rounding(of_volume=False) * abs(size), 0, difference)
