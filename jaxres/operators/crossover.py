"""Crossover of real-coded decisions. Parents are `(size, variables)`, or single vectors, and row i meets row i."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import power, smaller
from jaxres.errors import InputError
from jaxres.operators.draws import Draws, unit_interval
from jaxres.operators.shapes import alike, clipped, per_row


def simulated_binary(
    key: Array,
    first: ArrayLike,
    second: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    rate: ArrayLike = 0.9,
    index: ArrayLike = 20.0,
) -> tuple[Array, Array]:
    """Simulated binary crossover, SBX (Deb & Agrawal 1995).

    In a pair that is crossed, each variable has an even chance to become `mean ± beta (first - second) / 2`, with the
    sign drawn at random. For a uniform `u`, `beta` is `(2u)^(1/(index+1))` up to `u = 1/2`, and
    `(2-2u)^(-1/(index+1))` beyond.

    Args:
        key: a JAX random key, typed or raw.
        first: each pair's first parent, `(size, variables)`.
        second: each pair's second parent, of the same shape.
        lower: lower bounds to clip the children to, `(variables,)`.
        upper: upper bounds to clip the children to, `(variables,)`.
        rate: the share of pairs that are crossed. The others are copied.
        index: the distribution index. A higher one keeps children nearer their parents.

    Returns:
        Each pair's first child and its second, both shaped like the parents.

    >>> import jax
    >>> one, other = simulated_binary(jax.random.key(0), jnp.zeros((4, 3)), jnp.ones((4, 3)))
    >>> bool(jnp.allclose(one + other, 1))
    True
    """
    draws, (first, second) = Draws(key), alike(first, second)
    bits = draws.bits(first.shape)
    crossed = draws.chance(rate, per_row(first)) & (bits & 1 == 0)
    beta = spread_factor(unit_interval(bits), index)
    shift = jnp.where(crossed, (jnp.where(bits & 2 == 0, beta, -beta) - 1) * (first - second) / 2, 0)
    return clipped(first + shift, lower, upper), clipped(second - shift, lower, upper)


def single_point(key: Array, first: ArrayLike, second: ArrayLike, *, rate: ArrayLike = 0.9) -> tuple[Array, Array]:
    """Single-point crossover: a pair swaps all its variables after a random cut.

    Args:
        key: a JAX random key, typed or raw.
        first: each pair's first parent, `(size, variables)`.
        second: each pair's second parent, of the same shape.
        rate: the share of pairs that are crossed. The others are copied.

    Returns:
        Each pair's first child and its second, which keep any bounds that their parents keep.
    """
    draws, (first, second) = Draws(key), alike(first, second)
    variables = first.shape[-1]
    cut = 1 + draws.below(variables - 1, per_row(first))
    swapped = draws.chance(rate, per_row(first)) & (jnp.array(jnp.arange(variables), ndmin=first.ndim) >= cut)
    return jnp.where(swapped, second, first), jnp.where(swapped, first, second)


def differential_step(
    key: Array,
    base: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    scale: ArrayLike = 0.5,
    rate: ArrayLike = 0.9,
) -> Array:
    """The step of differential evolution (Storn & Price 1997): `base + scale (first - second)`.

    With `rate=1` it does not depend on how the axes are turned, so it follows variables that act together.

    Args:
        key: a JAX random key, typed or raw.
        base: the rows that move, `(size, variables)`.
        first: the rows that the difference points to, of the same shape.
        second: the rows that it points from, of the same shape.
        lower: lower bounds to clip the children to, `(variables,)`.
        upper: upper bounds to clip the children to, `(variables,)`.
        scale: `F`, one number or one for each row, `(size, 1)`.
        rate: `CR`, the chance that a variable takes the step; one number or one for each row, `(size, 1)`.

    Returns:
        One child for each row of `base`.
    """
    base, first, second = alike(base, first, second)
    return clipped(base + jnp.where(Draws(key).chance(rate, base.shape), scale * (first - second), 0), lower, upper)


def blend(
    key: Array,
    first: ArrayLike,
    second: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    low: ArrayLike = -0.25,
    high: ArrayLike = 1.25,
) -> Array:
    """Line recombination (Mühlenbein & Schlierkamp-Voosen 1993): `first + w (second - first)`, with one `w` a row.

    Args:
        key: a JAX random key, typed or raw.
        first: each pair's first parent, `(size, variables)`.
        second: each pair's second parent, of the same shape.
        lower: lower bounds to clip the children to, `(variables,)`.
        upper: upper bounds to clip the children to, `(variables,)`.
        low: the least `w`, which is drawn uniformly. Below 0 a child lies beyond its first parent.
        high: the greatest `w`. Above 1 a child lies beyond its second parent.

    Returns:
        One child for each pair.
    """
    first, second = alike(first, second)
    weight = low + jnp.subtract(high, low) * Draws(key).uniform(per_row(first))
    return clipped(first + weight * (second - first), lower, upper)


def parent_centric(
    key: Array,
    base: ArrayLike,
    mates: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    scale: ArrayLike = 0.3,
) -> Array:
    """A normal step from a parent, with the covariance of its mates: `base + scale sum_j w_j (mate_j - mean)`.

    Each `w_j` is normal with variance `1 / (mates - 1)`. It is centred on the parent as PCX is (Deb, Anand & Joshi
    2002), and keeps to the space that the mates span as UNDX-m does (Kita, Ono & Kobayashi 1999). It does not depend on
    how the axes are turned, so it follows variables that act together.

    Args:
        key: a JAX random key, typed or raw.
        base: the rows that move, `(size, variables)`.
        mates: two or more for each row, `(mates, size, variables)`.
        lower: lower bounds to clip the children to, `(variables,)`.
        upper: upper bounds to clip the children to, `(variables,)`.
        scale: the step's size beside the mates' spread; one number or one for each row, `(size, 1)`.

    Returns:
        One child for each row of `base`.
    """
    base, *others = alike(base, *jnp.asarray(mates, float))
    if len(others) < 2:
        raise InputError(f"`mates` must hold two or more parents for each row, not {len(others)}.")
    weights = Draws(key).normal((len(others), *per_row(base))) / math.sqrt(len(others) - 1)
    centre = sum(others) / len(others)
    step = sum(weight * (mate - centre) for weight, mate in zip(weights, others, strict=True))
    return clipped(base + scale * step, lower, upper)


def spread_factor(uniform: Array, index: ArrayLike) -> Array:
    """The `beta` of simulated binary crossover."""
    exponent = jnp.where(uniform <= 0.5, 1.0, -1.0) * (1 / (index + 1))
    return power(2 * smaller(uniform, 1 - uniform), exponent)
