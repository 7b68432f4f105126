"""Random choices among rows."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.kernels import by_device, cpu_kernel
from jaxres.numerics import rows
from jaxres.optimizers.draws import Draws

_TICKETS = 2**22


def roulette(draws: Draws, weights: Array, size: int) -> Array:
    """`size` indices, each drawn in proportion to `weights`. If all weights are zero, index 0."""
    return by_device(weights.astype(float), draws.uniform(size), cpu=cpu_kernel(_spin_in_turn), other=_spin_at_once)


def _tickets(weights: Array) -> Array:
    """Whole numbers add exactly, so no rounding can land on a row of zero weight."""
    return jnp.where(weights > 0, jnp.ceil(weights / weights.sum() * _TICKETS), 0).astype(jnp.int32)


def _spin_in_turn(weights: Array, uniform: Array) -> Array:
    totals = jax.lax.scan(lambda total, own: (total + own, total + own), jnp.int32(0), _tickets(weights))[1]
    return _holders(totals, uniform)


def _spin_at_once(weights: Array, uniform: Array) -> Array:
    return _holders(jnp.cumsum(_tickets(weights), dtype=jnp.int32), uniform)


def _holders(totals: Array, uniform: Array) -> Array:
    drawn = jnp.minimum((uniform * totals[-1].astype(float)).astype(jnp.int32), totals[-1] - 1)
    steps = len(totals).bit_length()

    def halve(step: Array, place: Array) -> Array:
        ahead = place + (jnp.int32(2 ** (steps - 1)) >> jnp.asarray(step, jnp.int32))
        return jnp.where(rows(totals, jnp.minimum(ahead, len(totals)) - 1) <= drawn, ahead, place)

    return jax.lax.fori_loop(0, steps, halve, jnp.zeros_like(drawn))
