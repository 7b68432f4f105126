"""Time-variant MOPSO, as Rahimi and others applied it to the Doroodzan reservoir."""

import jax
from jax import Array

from jaxres import operators
from jaxres.limits import count
from jaxres.operators.swarm import Coefficients, Swarm, init_swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    archive: int = static()
    by_coordinate: bool = static()
    coefficients: Coefficients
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
    """TV-MOPSO, the time-variant multi-objective particle swarm, as Rahimi, Qaderi & Abasiyan applied it.

    A particle moves by `v = w v + c1 r1 (personal best - x) + c2 r2 (leader - x)`. As the run goes on, the
    coefficients turn the particles from their personal bests to their leaders.

    Args:
        population: the number of particles.
        archive: the most solutions kept.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards a particle's personal best.
        social: `c2`, the pull towards its leader.
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle. That does better where
            many variables are best at a bound, and worse where the front lies along a constraint.
        mutation_rate: the share of particles that have one coordinate mutated.
        mutation_decay: `b` in the mutation's step, a share `1 - r^((1 - t/T)^b)` of the way to a bound.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    settings = Settings(
        count("population", population),
        count("archive", archive),
        bool(by_coordinate),
        Coefficients(inertia, cognitive, social).checked(),
        coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("mutation_decay", mutation_decay),
    )
    return Optimizer("tv-mopso", settings, init_swarm, tell=_tell, evaluations=settings.population, generations=500)


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    (leader_key, move_key, mutation_key), bounds = operators.split(key, 3), (problem.lower, problem.upper)
    best, density, _ = operators.density_survival(state.best, scored)
    state = operators.fly_back(operators.update_personal_best(state, scored), scored)
    # Density falls with the square of distance, so this draws a leader in proportion to the distance to its neighbours.
    leaders = operators.choose_leaders(leader_key, best, settings.population, jax.lax.rsqrt(density))
    pulls = settings.coefficients.at(clock)
    state = operators.move_swarm(move_key, state, leaders, *bounds, **pulls, by_coordinate=settings.by_coordinate)
    rate, exponent = clock.read(settings.mutation_rate), (1 - clock.progress) ** clock.read(settings.mutation_decay)
    x = operators.non_uniform_mutation(mutation_key, state.x, *bounds, rate=rate, exponent=exponent)
    return state._replace(x=x, best=best)
