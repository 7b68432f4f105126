"""Elitist-mutated MOPSO, as Janga Reddy & Nagesh Kumar applied it to the Hirakud reservoir."""

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import clamp, row, rows
from jaxres.backend.pytree import record, static
from jaxres.limits import count
from jaxres.operators import swarm
from jaxres.operators.draws import Draws, bounds
from jaxres.operators.swarm import Flight, Swarm
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.archive import update_archive
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by, unsort
from jaxres.problem import Problem


@record
class Settings:
    population: int = static()
    archive: int = static()
    mutants: int = static()
    flight: Flight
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
    """A swarm with a growing archive, whose worst particles become mutants of its least crowded solutions.

    Args:
        archive: the most solutions kept. The limit starts at a tenth of this.
        mutants: how many particles are replaced in a generation; by default 15%, which is the paper's 30 of 200.
        constriction, inertia, cognitive, social: `chi`, `w`, `c1` and `c2`.
        mutation_rate: `p_em`, the share of a mutant's coordinates that move.
        mutation_scale: `S_m`, the deviation of such a move as a share of the variable's range.
    """
    population = count("population", population)
    settings = Settings(
        population,
        count("archive", archive),
        count("mutants", round(0.15 * population) if mutants is None else mutants, 0, population),
        swarm.checked_flight(inertia, cognitive, social),
        coefficient("constriction", constriction),
        coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("mutation_scale", mutation_scale),
    )
    return Optimizer("em-mopso", settings, swarm.start, tell=_tell, evaluations=population, generations=500)


def archive_limit(size: int, clock: Clock) -> Array:
    """A tenth of `size`, and a tenth more after each tenth of the run."""
    tenths = jnp.minimum(1 + 10 * (clock.generation + 1) // clock.generations, 10)
    return (size * tenths + 9) // 10


def elitist_mutation(
    settings: Settings, draws: Draws, state: Swarm, scored: Population, problem: Problem, clock: Clock
) -> Array:
    """The positions, with those worst in a random objective replaced by mutants of the archive's first tenth."""
    x, archive, mutants = state.x, state.best, settings.mutants
    rate, scale = clock.read(settings.mutation_rate), clock.read(settings.mutation_scale)
    lower, upper = bounds(problem)
    guides = rows(archive.x, draws.below((archive.valid.sum() + 9) // 10, mutants))
    moves = jnp.where(draws.chance(rate, guides.shape), scale * (upper - lower) * draws.normal(guides.shape), 0)
    cost = row(scored.cost.T, draws.below(problem.n_objectives))
    place = unsort(order_by(-scored.violation, -cost), jnp.arange(len(x), dtype=jnp.int32))
    mutated = rows(clamp(guides + moves, lower, upper), jnp.minimum(place, mutants - 1))
    return jnp.where((place < mutants)[:, None], mutated, x)


def _tell(settings: Settings, key: Array, state: Swarm, scored: Population, problem: Problem, clock: Clock) -> Swarm:
    draws = Draws(key)
    best = update_archive(state.best, scored, limit=archive_limit(settings.archive, clock))
    state = state._replace(memory=swarm.remember(state.memory, scored, undecided=False), best=best)
    leaders = rows(best.x, draws.below(best.valid.sum(), settings.population))
    chi = clock.read(settings.constriction)
    state = swarm.fly(draws, state, leaders, settings.flight, problem, clock, constriction=chi, by_coordinate=True)
    return (
        state._replace(x=elitist_mutation(settings, draws, state, scored, problem, clock))
        if settings.mutants
        else state
    )
