"""The macro-evolutionary multi-objective genetic algorithm of Chen, McPhee & Yeh."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.numerics import rows
from jaxres.limits import count
from jaxres.operators.draws import Draws
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    archive: int = static()
    radius: Coefficient
    temperature: Coefficient
    crossover_rate: Coefficient
    mutation_rate: Coefficient | None


class State(NamedTuple):
    x: Array
    best: Population


def mmga(
    population: int = 100,
    *,
    archive: int | None = None,
    radius: Coefficient = 0.5,
    temperature: Coefficient = (1.0, 0.0),
    crossover_rate: Coefficient = 0.9,
    mutation_rate: Coefficient | None = None,
) -> Optimizer:
    """MMGA, the macro-evolutionary multi-objective genetic algorithm of Chen, McPhee & Yeh (2007).

    Each generation draws one objective `f`. Species `i` dies out if `sum over j of (f_j - f_i) / distance(i, j)` is
    negative, and a new one takes its place. The survivors are crossed and mutated.

    Args:
        population: the number of species.
        archive: the most solutions kept; by default as many as the population.
        radius: `rho`, how far from a survivor a new species may land.
        temperature: `tau`, the share of extinct species that are replaced by random ones.
        crossover_rate: the share of survivors that are crossed with another.
        mutation_rate: the share of a survivor's genes that mutate, by default one gene.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    settings = Settings(
        count("population", population, 2),
        count("archive", population if archive is None else archive),
        coefficient("radius", radius),
        coefficient("temperature", temperature, high=1),
        coefficient("crossover_rate", crossover_rate, high=1),
        None if mutation_rate is None else coefficient("mutation_rate", mutation_rate, high=1),
    )
    return Optimizer("mmga", settings, _init, tell=_tell, evaluations=settings.population, generations=500)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = operators.random_population(key, settings.population, problem.lower, problem.upper)
    return State(x, unscored(jnp.broadcast_to(x[:1], (settings.archive, x.shape[1])), problem.n_objectives))


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    objective_key, archive_key, mate_key, colony_key, crossover_key, mutation_key = operators.split(key, 6)
    size, bounds = settings.population, (problem.lower, problem.upper)
    best, density, undominated = operators.density_survival(state.best, scored)
    alive = operators.surviving_species(scored, *bounds, Draws(objective_key).below(problem.n_objectives))

    archived = operators.choose_leaders(archive_key, best, size, 1 / density)
    survivors = jnp.where(undominated[:, None], scored.x, archived)
    mates = rows(survivors, operators.roulette(mate_key, alive, size))
    radius, temperature = clock.read(settings.radius), clock.read(settings.temperature)
    colonists = operators.colonise(colony_key, scored.x, mates, *bounds, radius=radius, temperature=temperature)

    children, _ = operators.simulated_binary(crossover_key, survivors, mates, rate=clock.read(settings.crossover_rate))
    rate = None if settings.mutation_rate is None else clock.read(settings.mutation_rate)
    children = operators.polynomial_mutation(mutation_key, children, *bounds, rate=rate)
    return State(jnp.where(alive[:, None], children, colonists), best)
