"""Elitist-mutated MOPSO, as Janga Reddy & Nagesh Kumar applied it to the Hirakud reservoir."""

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.limits import count
from jaxres.operators.swarm import Coefficients, Swarm, init_swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.archive import update_archive
from jaxres.pareto.population import Population
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    archive: int = static()
    mutants: int = static()
    coefficients: Coefficients
    constriction: Coefficient
    mutation_rate: Coefficient
    mutation_scale: Coefficient


def em_mopso(
    population: int = 200,
    *,
    archive: int = 200,
    mutants: int | None = None,
    constriction: Coefficient = 0.9,
    inertia: Coefficient = 1.0,
    cognitive: Coefficient = 1.0,
    social: Coefficient = 0.5,
    mutation_rate: Coefficient = 0.2,
    mutation_scale: Coefficient = (0.2, 0.01),
) -> Optimizer:
    """EM-MOPSO, the elitist-mutated multi-objective particle swarm of Janga Reddy & Nagesh Kumar.

    A particle moves by `v = chi (w v + c1 r1 (personal best - x) + c2 r2 (leader - x))`. The archive grows over the
    run, and in each generation the worst particles become mutants of its least crowded solutions.

    Args:
        population: the number of particles.
        archive: the most solutions kept. The limit starts at a tenth of this.
        mutants: how many particles are replaced in a generation; by default 15%, which is the paper's 30 of 200.
        constriction: `chi`, a factor on the whole velocity.
        inertia: `w`, the share of its velocity that a particle keeps.
        cognitive: `c1`, the pull towards a particle's personal best.
        social: `c2`, the pull towards its leader.
        mutation_rate: `p_em`, the share of a mutant's coordinates that move.
        mutation_scale: `S_m`, the standard deviation of such a move as a share of the variable's range.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    population = count("population", population)
    settings = Settings(
        population,
        count("archive", archive),
        count("mutants", round(0.15 * population) if mutants is None else mutants, 0, population),
        Coefficients(inertia, cognitive, social).checked(),
        coefficient("constriction", constriction),
        coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("mutation_scale", mutation_scale),
    )
    return Optimizer("em-mopso", settings, init_swarm, tell=_tell, evaluations=population, generations=500)


def archive_limit(size: int, clock: Clock) -> Array:
    """A tenth of `size`, and a tenth more after each tenth of the run."""
    tenths = jnp.minimum(1 + 10 * (clock.generation + 1) // clock.generations, 10)
    return (size * tenths + 9) // 10


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    (leader_key, move_key, mutation_key), bounds = operators.split(key, 3), (problem.lower, problem.upper)
    best = update_archive(state.best, scored, limit=archive_limit(settings.archive, clock))
    state = operators.update_personal_best(state, scored, prefer_new=False)
    leaders = operators.choose_leaders(leader_key, best, settings.population)
    pulls, chi = settings.coefficients.at(clock), clock.read(settings.constriction)
    state = operators.move_swarm(move_key, state, leaders, *bounds, **pulls, constriction=chi, by_coordinate=True)
    rate, scale = clock.read(settings.mutation_rate), clock.read(settings.mutation_scale)
    x = operators.elitist_mutation(
        mutation_key, state.x, *bounds, scored, best, mutants=settings.mutants, rate=rate, scale=scale
    )
    return state._replace(x=x, best=best)
