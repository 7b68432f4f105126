"""When a search restarts and when it ends. Its progress is judged by its front, at growing intervals."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import by_device, fused
from jaxres.operators.anchors import distance, normalisation_of, spread_anchors
from jaxres.optimizer import Clock
from jaxres.pareto.population import Population

_ANCHORS = 64
# An interval is at least this many generations and evaluations, and this share of the run so far.
_GENERATIONS, _EVALUATIONS, _SHARE = 50, 5000, 0.25
# After so many reviews without progress: the parents restart alone, they meet the archive again, the run ends.
_RESTART, _REJOIN, _CONVERGED = 1, 3, 4
# The opening starts take a third of a run at most. Each has at least this many evaluations, in all and for a variable.
_MOST_STARTS, _START_EVALUATIONS, _START_A_VARIABLE = 16, 25_000, 1000


class Review(NamedTuple):
    """A search at its last review.

    Attributes:
        cost: its front's feasible costs then, which are infinite in empty slots.
        due: the generation of the next review.
        idle: how many reviews in a row have found less progress than the tolerance.
    """

    cost: Array
    due: Array
    idle: Array


def first_review(archive: Population) -> Review:
    return Review(archive.cost, jnp.int32(0), jnp.int32(0))


def reviewed(review: Review, archive: Population, scored: Population, clock: Clock, tolerance: Array) -> Review:
    """The review after a generation that has `scored` these rows."""
    done = clock.generation + 1

    def renewed() -> Review:
        front = archive.only(archive.violation <= 0)
        least = max(_GENERATIONS, -(-_EVALUATIONS // scored.size))
        interval = jnp.maximum(least, (_SHARE * done.astype(float)).astype(jnp.int32))
        idle = jnp.maximum(progress(review.cost, front, scored), 0) < tolerance
        return Review(front.cost, done + interval, jnp.where(idle, review.idle + 1, 0))

    return jax.lax.cond(done >= review.due, fused(renewed), lambda: review)


class Phase(NamedTuple):
    """Flags for the next generation: whether the parents start afresh, breed apart from the archive, or are done."""

    restart: Array
    alone: Array
    converged: Array


def next_phase(
    before: Review, archive: Population, scored: Population, clock: Clock, tolerance: Array
) -> tuple[Review, Phase]:
    """The review after a generation of a population search, and what the search does next.

    Its first generations often decide which kind of solution it will refine, so a long run opens with several
    independent starts. Later it restarts when it stalls, and ends if that has gained nothing.
    """
    done, (children, variables) = clock.generation + 1, scored.x.shape
    length = -(-max(_START_EVALUATIONS, _START_A_VARIABLE * variables) // children)
    starts = jnp.minimum(clock.generations // 3 // length, _MOST_STARTS)
    opening = (starts > 1) & (done < starts * length)
    now = reviewed(before, archive, scored, clock, jnp.where(opening, 0, tolerance))
    stalled = (now.idle == _RESTART) & (before.idle < _RESTART)
    alone = opening | ((now.idle >= _RESTART) & (now.idle < _REJOIN))
    return now, Phase(jnp.where(opening, done % length == 0, stalled), alone, now.idle >= _CONVERGED)


def progress(before: Array, front: Population, others: Population) -> Array:
    """How far a front has moved from the costs `before`, as a share of its extent. It is infinite if either is empty.

    It is the mean gain towards anchors across the front or, if that is more, the mean gain of its ends. `others` give
    the scale if the front has no extent.
    """
    objectives = before.shape[1]
    anchors = jnp.asarray(spread_anchors(_ANCHORS + objectives, objectives)[objectives:], float)
    normalisation = normalisation_of(front, others)

    def nearest(cost: Array) -> Array:
        known = jnp.isfinite(cost).all(axis=1)
        scaled = jnp.where(known[:, None], normalisation.scaled(cost), 1e6)
        least = by_device(scaled, anchors, cpu=_nearest_in_turn, other=_nearest_at_once)
        return jnp.stack([least.mean(), scaled.min(axis=0).mean()])

    gain = (nearest(before) - nearest(front.cost)).max()
    return jnp.where(jnp.isfinite(before).any() & front.valid.any(), gain, jnp.inf)


def _nearest_in_turn(scaled: Array, anchors: Array) -> Array:
    return jax.lax.map(lambda anchor: distance(scaled, anchor[None]).min(), anchors)


def _nearest_at_once(scaled: Array, anchors: Array) -> Array:
    return distance(scaled[None], anchors[:, None]).min(axis=1)
