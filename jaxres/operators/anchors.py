"""One number to minimise for each point of a front: a smooth Tchebycheff distance from an anchor."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.pareto.population import Population

# How far the maximum is rounded off, as a share of the front's extent. It must bend more sharply than the front does.
SOFTNESS = 0.04
# The weight that every objective keeps, so that of two equal ends the better one wins.
_TIE_BREAK = 1e-4
# An anchor this far out in the other objectives leaves one objective alone to count.
_FAR = 1e3


class Normalisation(NamedTuple):
    """The best cost of a front in each objective and its range in each, both `(1, objectives)`."""

    ideal: Array
    span: Array

    def scaled(self, cost: Array) -> Array:
        return (cost - self.ideal) / self.span


def normalisation_of(front: Population, others: Population, least: float = 0.0) -> Normalisation:
    """The extent of the valid rows of `front`. Where it has none, as with one row, that of `others` stands in.

    No range is less than the share `least` of that of `others`.
    """
    (low, high), (other_low, other_high) = _extent(front), _extent(others)
    ideal = jnp.where(jnp.isfinite(low), low, 0)
    noise = 1e-5 * jnp.abs(ideal)
    span = jnp.where(high - low > noise, high - low, jnp.maximum(other_high - other_low, 100 * noise))
    span = jnp.maximum(span, least * (other_high - other_low)) if least else span
    return Normalisation(ideal, jnp.where((span > 0) & (span < jnp.inf), span, 1))


def end_anchors(objectives: int) -> np.ndarray:
    """The anchors that each seek the best of one objective."""
    return _FAR * (1 - np.eye(objectives))


def spread_shares(size: int, objectives: int) -> np.ndarray:
    """Any number of rows of shares that sum to 1, spread evenly by Roberts's additive recurrence."""
    if objectives <= 2:
        cuts = ((np.arange(size) + 0.5) / max(size, 1))[:, None][:, : objectives - 1]
    else:
        root = 2.0
        for _ in range(50):
            root = (1 + root) ** (1 / objectives)
        cuts = np.sort((0.5 + np.outer(np.arange(size), root ** -np.arange(1.0, objectives))) % 1, axis=1)
    return np.diff(cuts, prepend=0, append=1)


def spread_anchors(size: int, objectives: int) -> np.ndarray:
    """The ends first, then anchors across the front. They overshoot its edges, as softness draws points inwards."""
    inner = spread_shares(max(size - objectives, 0), objectives) * (1 + 4 * SOFTNESS)
    return np.concatenate([end_anchors(objectives), inner])[:size]


def distance(scaled: Array, anchors: Array) -> Array:
    """`softness * log(sum(exp((scaled - anchors) / softness)))` over the last axis (Lin et al. 2024)."""
    return SOFTNESS * jax.nn.logsumexp((scaled - anchors) / SOFTNESS, axis=-1) + _TIE_BREAK * scaled.sum(axis=-1)


def distance_slopes(scaled: Array, anchors: Array) -> Array:
    """The derivative of `distance` by each scaled objective."""
    return jax.nn.softmax((scaled - anchors) / SOFTNESS, axis=-1) + _TIE_BREAK


def _extent(population: Population) -> tuple[Array, Array]:
    valid = population.valid[:, None]
    return (
        jnp.where(valid, population.cost, jnp.inf).min(axis=0, keepdims=True),
        jnp.where(valid, population.cost, -jnp.inf).max(axis=0, keepdims=True),
    )
