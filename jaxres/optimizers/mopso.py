"""The MOPSO of Baltar & Fontane, "A multiobjective particle swarm optimization model for reservoir operations"."""

import jax.numpy as jnp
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


def mopso(
    population: int = 200,
    *,
    archive: int = 250,
    inertia: Coefficient = 0.4,
    cognitive: Coefficient = 2.0,
    social: Coefficient = 2.0,
    by_coordinate: bool = False,
    mutation_rate: Coefficient = 0.5,
) -> Optimizer:
    """A swarm whose leaders are drawn from sparse parts of its archive, and whose evictions fall on dense ones.

    With one objective the archive holds the best point alone, which makes this plain PSO.

    Args:
        archive: the most solutions kept.
        inertia, cognitive, social: `w`, `c1` and `c2`.
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle. That does better where
            many variables are best at a bound, and worse where the front lies along a constraint.
        mutation_rate: `m` in the mutation's probability and reach, `(1 - t/T)^(5/m)`. Zero turns mutation off.
    """
    settings = Settings(
        count("population", population),
        count("archive", archive),
        bool(by_coordinate),
        swarm.checked_flight(inertia, cognitive, social),
        coefficient("mutation_rate", mutation_rate),
    )
    return Optimizer("mopso", settings, swarm.start, tell=_tell, evaluations=settings.population, generations=150)


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    draws, size = Draws(key), settings.population
    luck = -jnp.log(draws.uniform(settings.archive + size))
    best, density, _ = thin_archive(state.best, scored, luck=luck)
    state = state._replace(memory=swarm.remember(state.memory, scored, draws.chance(0.5, size)), best=best)
    leaders = rows(best.x, roulette(draws, 1 / density, size))
    state = swarm.fly_back(state, scored)
    state = swarm.fly(draws, state, leaders, settings.flight, problem, clock, by_coordinate=settings.by_coordinate)
    strength = (1 - clock.progress) ** (5 / clock.read(settings.mutation_rate))
    return state._replace(x=swarm.shrinking_mutation(draws, state.x, problem, strength))
