"""Crossover and mutation of real-coded genes. Callers clip the children to their bounds."""

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import power, smaller
from jaxres.operators.draws import Draws, unit_interval


def spread_factor(uniform: Array, index: Array) -> Array:
    """Deb & Agrawal's beta: `(2u)^(1/(index+1))` up to `u = 1/2`, and `(2-2u)^(-1/(index+1))` beyond."""
    exponent = jnp.where(uniform <= 0.5, 1.0, -1.0) * (1 / (index + 1))
    return power(2 * smaller(uniform, 1 - uniform), exponent)


def simulated_binary(draws: Draws, first: Array, second: Array, rate: Array, index: Array) -> tuple[Array, Array]:
    """Cross each pair with probability `rate`. In such a pair half the genes are blended, and half of those swapped."""
    bits = draws.bits(first.shape)
    blended = draws.chance(rate, (len(first), 1)) & (bits & 1 == 0)
    beta = spread_factor(unit_interval(bits), index)
    shift = jnp.where(blended, (jnp.where(bits & 2 == 0, beta, -beta) - 1) * (first - second) / 2, 0)
    return first + shift, second - shift


def single_point(draws: Draws, first: Array, second: Array, rate: Array) -> tuple[Array, Array]:
    """With probability `rate`, a pair swaps all its genes after a random cut."""
    pairs, genes = first.shape
    cut = 1 + draws.below(genes - 1, (pairs, 1))
    swapped = draws.chance(rate, (pairs, 1)) & (jnp.arange(genes)[None] >= cut)
    return jnp.where(swapped, second, first), jnp.where(swapped, first, second)


def polynomial_step(uniform: Array, index: Array) -> Array:
    """Deb & Goyal's delta: `(2u)^(1/(index+1)) - 1` below `u = 1/2`, and `1 - (2-2u)^(1/(index+1))` above."""
    size = 1 - power(2 * smaller(uniform, 1 - uniform), 1 / (index + 1))
    return jnp.where(uniform < 0.5, -size, size)


def polynomial(draws: Draws, x: Array, lower: Array, upper: Array, rate: Array, index: Array) -> Array:
    """Move each gene, with probability `rate`, by a polynomially distributed share of its range."""
    moved = x + polynomial_step(draws.uniform(x.shape), index) * (upper - lower)
    return jnp.where(draws.chance(rate, x.shape), moved, x)


def one_gene(draws: Draws, x: Array, lower: Array, upper: Array, rate: Array) -> Array:
    """With probability `rate`, redraw one of a candidate's genes within its bounds."""
    redrawn = lower + (upper - lower) * draws.uniform((len(x), 1))
    return jnp.where(one_per_row(draws, x.shape, rate), redrawn, x)


def one_per_row(draws: Draws, shape: tuple[int, ...], rate: Array) -> Array:
    """A mask that picks one random column in a share `rate` of the rows."""
    size, genes = shape
    return draws.chance(rate, (size, 1)) & (jnp.arange(genes)[None] == draws.below(genes, (size, 1)))
