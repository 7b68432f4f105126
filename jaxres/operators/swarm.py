"""What the particle swarms share: their state, their flight, their memory and their mutations."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import clamp, power
from jaxres.operators.draws import Draws, bounds
from jaxres.operators.variation import one_per_row
from jaxres.optimizer import Clock, Coefficient, coefficient
from jaxres.pareto.dominance import dominates
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


class Swarm(NamedTuple):
    """Positions to score next, velocities, each particle's personal best, and what the run would report."""

    x: Array
    velocity: Array
    memory: Population
    best: Population


class Flight(NamedTuple):
    """The coefficients `w`, `c1` and `c2` of the velocity equation."""

    inertia: Coefficient
    cognitive: Coefficient
    social: Coefficient


def checked_flight(inertia: Any, cognitive: Any, social: Any) -> Flight:
    return Flight(coefficient("inertia", inertia), coefficient("cognitive", cognitive), coefficient("social", social))


def scattered(key: Array, problem: Problem, particles: int, archive: int) -> Swarm:
    """Particles at rest in random places, with nothing remembered."""
    x = Draws(key).positions(problem, particles)
    slots = jnp.broadcast_to(x[:1], (archive, problem.n_variables))
    return Swarm(x, jnp.zeros_like(x), unscored(x, problem.n_objectives), unscored(slots, problem.n_objectives))


def start(settings: Any, key: Array, problem: Problem) -> Swarm:
    """The `init` of a method whose settings have a `population` and an `archive`."""
    return scattered(key, problem, settings.population, settings.archive)


def remember(memory: Population, scored: Population, undecided: Any) -> Population:
    """Personal bests after a move. Where neither position dominates, the new one is taken if `undecided` is true."""
    better = dominates(scored.cost, scored.violation, memory.cost, memory.violation)
    worse = dominates(memory.cost, memory.violation, scored.cost, scored.violation)
    return scored.where(better | (~worse & undecided), memory)


def fly_back(swarm: Swarm, scored: Population) -> Swarm:
    """Return each particle that has left the feasible region to its personal best, at rest.

    Fronts often lie along a constraint, and a particle that overshoots it would otherwise spend most moves outside.
    """
    strayed = ((scored.violation > 0) & (swarm.memory.violation <= 0))[:, None]
    return swarm._replace(x=jnp.where(strayed, swarm.memory.x, swarm.x), velocity=jnp.where(strayed, 0, swarm.velocity))


def fly(
    draws: Draws,
    swarm: Swarm,
    leaders: Array,
    flight: Flight,
    problem: Problem,
    clock: Clock,
    *,
    constriction: Any = 1.0,
    by_coordinate: bool = False,
) -> Swarm:
    """One step of `v = chi (w v + c1 r1 (memory - x) + c2 r2 (leader - x))` and `x = x + v`.

    A step is at most half of a variable's range. At a bound the particle stops, and its velocity is reversed.

    Args:
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle.
    """
    lower, upper = bounds(problem)
    inertia, cognitive, social = map(clock.read, flight)
    shape = swarm.x.shape if by_coordinate else (len(swarm.x), 1)
    own_pull = cognitive * draws.uniform(shape) * (swarm.memory.x - swarm.x)
    leaders_pull = social * draws.uniform(shape) * (leaders - swarm.x)
    limit = (upper - lower) / 2
    velocity = clamp(constriction * (inertia * swarm.velocity + own_pull + leaders_pull), -limit, limit)
    free = swarm.x + velocity
    outside = (free < lower) | (free > upper)
    return swarm._replace(x=clamp(free, lower, upper), velocity=jnp.where(outside, -velocity, velocity))


def shrinking_mutation(draws: Draws, x: Array, problem: Problem, strength: Array) -> Array:
    """Coello's mutation: with probability `strength`, redraw one coordinate within `strength` times its range."""
    lower, upper = bounds(problem)
    reach = strength * (upper - lower)
    low, high = clamp(x - reach, lower, upper), clamp(x + reach, lower, upper)
    redrawn = clamp(low + (high - low) * draws.uniform((len(x), 1)), lower, upper)
    return jnp.where(one_per_row(draws, x.shape, strength), redrawn, x)


def non_uniform_mutation(draws: Draws, x: Array, problem: Problem, rate: Array, exponent: Array) -> Array:
    """With probability `rate`, move one coordinate towards either bound by a share `1 - r^exponent` of the way."""
    lower, upper = bounds(problem)
    share = 1 - power(draws.uniform((len(x), 1)), exponent)
    bound = jnp.where(draws.chance(0.5, (len(x), 1)), lower, upper)
    return jnp.where(one_per_row(draws, x.shape, rate), clamp(x + share * (bound - x), lower, upper), x)
