"""Particle swarms: their state, their leaders, their personal bests and their move."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import clamp, rows
from jaxres.operators.draws import Draws, random_population
from jaxres.operators.selection import roulette
from jaxres.operators.shapes import bounds_for, per_row
from jaxres.optimizer import Clock, Coefficient, coefficient
from jaxres.pareto.dominance import dominates
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


class Swarm(NamedTuple):
    """The state of a particle swarm. It can serve as an optimizer's whole state.

    Attributes:
        x: the positions to score next, `(particles, variables)`.
        velocity: the particles' velocities, of the same shape.
        personal_best: the best position that each particle has had, with its scores.
        best: the archive, which a run reports.
    """

    x: Array
    velocity: Array
    personal_best: Population
    best: Population


class Coefficients(NamedTuple):
    """The settings `w`, `c1` and `c2` of the velocity equation."""

    inertia: Coefficient
    cognitive: Coefficient
    social: Coefficient

    def checked(self) -> "Coefficients":
        return Coefficients(*map(coefficient, self._fields, self))

    def at(self, clock: Clock) -> dict[str, Any]:
        """Their values now, as arguments for `move_swarm`."""
        return {name: clock.read(value) for name, value in self._asdict().items()}


def random_swarm(
    key: Array, particles: int, lower: ArrayLike, upper: ArrayLike, objectives: int, *, archive: int = 100
) -> Swarm:
    """Make a swarm at rest in random positions, with no personal bests and an empty archive.

    Args:
        key: a JAX random key, typed or raw.
        particles: the number of particles.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        objectives: the number of objectives.
        archive: the number of slots in the archive.

    Returns:
        The swarm.
    """
    x = random_population(key, particles, lower, upper)
    slots = jnp.broadcast_to(x[:1], (archive, x.shape[1]))
    return Swarm(x, jnp.zeros_like(x), unscored(x, objectives), unscored(slots, objectives))


def init_swarm(settings: Any, key: Array, problem: Problem) -> Swarm:
    """The `init` of a method whose settings have a `population` and an `archive`."""
    bounds = (problem.lower, problem.upper)
    return random_swarm(key, settings.population, *bounds, problem.n_objectives, archive=settings.archive)


def choose_leaders(key: Array, archive: Population, size: int, weights: ArrayLike | None = None) -> Array:
    """Draw a leader for each particle from an archive's members, by roulette.

    Args:
        key: a JAX random key, typed or raw.
        archive: the solutions to choose from. Empty slots are skipped.
        size: the number of particles.
        weights: a weight for each slot, such as `1 / density` from `density_survival`. By default all are equal.

    Returns:
        The leaders' positions, `(size, variables)`.
    """
    weights = archive.valid if weights is None else jnp.where(archive.valid, jnp.asarray(weights), 0)
    return rows(archive.x, roulette(key, weights, size))


def update_personal_best(swarm: Swarm, scored: Population, *, prefer_new: ArrayLike = True) -> Swarm:
    """Replace each personal best that the particle's new position beats by constrained dominance.

    Args:
        swarm: the swarm.
        scored: `swarm.x` with its scores.
        prefer_new: whether the new position wins where neither dominates; for all particles, or for each.

    Returns:
        The swarm with its new personal bests.
    """
    old = swarm.personal_best
    better = dominates(scored.cost, scored.violation, old.cost, old.violation)
    worse = dominates(old.cost, old.violation, scored.cost, scored.violation)
    return swarm._replace(personal_best=scored.where(better | (~worse & prefer_new), old))


def fly_back(swarm: Swarm, scored: Population) -> Swarm:
    """Return each particle that has left the feasible region to its personal best, at rest.

    Fronts often lie along a constraint, and a particle that overshoots it would otherwise spend most moves outside.

    Args:
        swarm: the swarm.
        scored: `swarm.x` with its scores.

    Returns:
        The swarm. A particle that has never been feasible stays where it is.
    """
    strayed = ((scored.violation > 0) & (swarm.personal_best.violation <= 0))[:, None]
    x = jnp.where(strayed, swarm.personal_best.x, swarm.x)
    return swarm._replace(x=x, velocity=jnp.where(strayed, 0, swarm.velocity))


def move_swarm(
    key: Array,
    swarm: Swarm,
    leaders: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    inertia: ArrayLike = 0.729,
    cognitive: ArrayLike = 1.494,
    social: ArrayLike = 1.494,
    constriction: ArrayLike = 1.0,
    by_coordinate: bool = False,
) -> Swarm:
    """Move each particle by `v = chi (w v + c1 r1 (personal best - x) + c2 r2 (leader - x))` (Kennedy & Eberhart 1995).

    `r1` and `r2` are uniform from 0 to 1. A step is at most half of a variable's range. At a bound the particle
    stops, and that component of its velocity is reversed.

    Args:
        key: a JAX random key, typed or raw.
        swarm: the swarm.
        leaders: each particle's leader, `(particles, variables)`, or one leader for all, `(variables,)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards the personal best.
        social: `c2`, the pull towards the leader.
        constriction: `chi`, a factor on the whole velocity.
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle.

    Returns:
        The swarm with its new positions and velocities.
    """
    draws, (lower, upper) = Draws(key), bounds_for(swarm.x, lower, upper)
    shape = swarm.x.shape if by_coordinate else per_row(swarm.x)
    own_pull = cognitive * draws.uniform(shape) * (swarm.personal_best.x - swarm.x)
    leaders_pull = social * draws.uniform(shape) * (jnp.array(leaders, float, ndmin=2) - swarm.x)
    limit = (upper - lower) / 2
    velocity = clamp(constriction * (inertia * swarm.velocity + own_pull + leaders_pull), -limit, limit)
    free = swarm.x + velocity
    outside = (free < lower) | (free > upper)
    return swarm._replace(x=clamp(free, lower, upper), velocity=jnp.where(outside, -velocity, velocity))
