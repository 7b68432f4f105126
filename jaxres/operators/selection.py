"""Random choices among rows."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import rows
from jaxres.operators.draws import Draws
from jaxres.pareto.sorting import running_total

_TICKETS = 2**22


def roulette(draws: Draws, weights: Array, size: int) -> Array:
    """`size` indices, each drawn in proportion to `weights`. If all weights are zero, index 0."""
    weights = weights.astype(float)
    # Whole numbers add exactly, so no rounding can land on a row of zero weight.
    tickets = jnp.where(weights > 0, jnp.ceil(weights / weights.sum() * _TICKETS), 0)
    return fused(_holders)(tickets, draws.uniform(size))


def _holders(tickets: Array, uniform: Array) -> Array:
    """The row that holds each drawn ticket, by bisection."""
    totals = running_total(tickets)
    drawn = jnp.minimum((uniform * totals[-1].astype(float)).astype(jnp.int32), totals[-1] - 1)
    steps = len(totals).bit_length()

    def halve(step: Array, place: Array) -> Array:
        ahead = place + (jnp.int32(2 ** (steps - 1)) >> jnp.asarray(step, jnp.int32))
        return jnp.where(rows(totals, jnp.minimum(ahead, len(totals)) - 1) <= drawn, ahead, place)

    return jax.lax.fori_loop(0, steps, halve, jnp.zeros_like(drawn))
