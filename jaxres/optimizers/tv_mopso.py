"""Time-variant MOPSO, as Rahimi and others applied it to the Doroodzan reservoir."""

import jax
from jax import Array

from jaxres.backend.numerics import rows
from jaxres.backend.pytree import record, static
from jaxres.limits import count
from jaxres.operators import swarm
from jaxres.operators.draws import Draws
from jaxres.operators.selection import roulette
from jaxres.operators.swarm import Flight, Swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.density import thin_archive
from jaxres.pareto.population import Population
from jaxres.problem import Problem


@record
class Settings:
    population: int = static()
    archive: int = static()
    by_coordinate: bool = static()
    flight: Flight
    mutation_rate: Coefficient
    mutation_decay: Coefficient


def tv_mopso(
    population: int = 50,
    *,
    archive: int = 100,
    inertia: Coefficient = (0.7, 0.4),
    cognitive: Coefficient = (2.5, 0.5),
    social: Coefficient = (0.5, 2.5),
    by_coordinate: bool = False,
    mutation_rate: Coefficient = 0.2,
    mutation_decay: Coefficient = 5.0,
) -> Optimizer:
    """A swarm that turns from its particles' own memories to its leaders as the run goes on.

    Args:
        archive: the most solutions kept.
        inertia, cognitive, social: `w`, `c1` and `c2`, each from its first value to its last.
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle. That does better where
            many variables are best at a bound, and worse where the front lies along a constraint.
        mutation_rate: the share of particles that have one coordinate mutated.
        mutation_decay: `b` in the mutation's step, a share `1 - r^((1 - t/T)^b)` of the way to a bound.
    """
    settings = Settings(
        count("population", population),
        count("archive", archive),
        bool(by_coordinate),
        swarm.checked_flight(inertia, cognitive, social),
        coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("mutation_decay", mutation_decay),
    )
    return Optimizer("tv-mopso", settings, swarm.start, tell=_tell, evaluations=settings.population, generations=500)


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    draws, size = Draws(key), settings.population
    best, density, _ = thin_archive(state.best, scored)
    state = state._replace(memory=swarm.remember(state.memory, scored, undecided=True), best=best)
    # Density falls with the square of distance, so this draws a leader in proportion to the distance to its neighbours.
    leaders = rows(best.x, roulette(draws, jax.lax.rsqrt(density), size))
    state = swarm.fly_back(state, scored)
    state = swarm.fly(draws, state, leaders, settings.flight, problem, clock, by_coordinate=settings.by_coordinate)
    exponent = (1 - clock.progress) ** clock.read(settings.mutation_decay)
    rate = clock.read(settings.mutation_rate)
    return state._replace(x=swarm.non_uniform_mutation(draws, state.x, problem, rate, exponent))
