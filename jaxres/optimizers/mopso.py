"""The MOPSO of Baltar & Fontane, "A multiobjective particle swarm optimization model for reservoir operations"."""

from jax import Array

from jaxres import operators
from jaxres.limits import count
from jaxres.operators.draws import Draws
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
    """MOPSO, the multi-objective particle swarm of Baltar & Fontane.

    A particle moves by `v = w v + c1 r1 (personal best - x) + c2 r2 (leader - x)`. Leaders are drawn from sparse
    parts of the archive, and a full archive drops solutions from dense parts. With one objective the archive holds the
    best point alone, which makes this plain PSO.

    Args:
        population: the number of particles.
        archive: the most solutions kept.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards a particle's personal best.
        social: `c2`, the pull towards its leader.
        by_coordinate: draw `r1` and `r2` for each coordinate, and not once for each particle. That does better where
            many variables are best at a bound, and worse where the front lies along a constraint.
        mutation_rate: `m` in the mutation's probability and reach, `(1 - t/T)^(5/m)`. Zero turns mutation off.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    settings = Settings(
        count("population", population),
        count("archive", archive),
        bool(by_coordinate),
        Coefficients(inertia, cognitive, social).checked(),
        coefficient("mutation_rate", mutation_rate),
    )
    return Optimizer("mopso", settings, init_swarm, tell=_tell, evaluations=settings.population, generations=150)


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    archive_key, coin_key, leader_key, move_key, mutation_key = operators.split(key, 5)
    size, bounds = settings.population, (problem.lower, problem.upper)
    best, density, _ = operators.roulette_survival(archive_key, state.best, scored)
    coins = Draws(coin_key).chance(0.5, size)
    state = operators.fly_back(operators.update_personal_best(state, scored, prefer_new=coins), scored)
    leaders = operators.choose_leaders(leader_key, best, size, 1 / density)
    pulls = settings.coefficients.at(clock)
    state = operators.move_swarm(move_key, state, leaders, *bounds, **pulls, by_coordinate=settings.by_coordinate)
    strength = (1 - clock.progress) ** (5 / clock.read(settings.mutation_rate))
    return state._replace(x=operators.shrinking_mutation(mutation_key, state.x, *bounds, strength=strength), best=best)
