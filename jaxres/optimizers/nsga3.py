"""NSGA-III: Deb & Jain (2014), IEEE Transactions on Evolutionary Computation 18(4), parts I and II."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.numerics import rows
from jaxres.limits import count
from jaxres.operators.breeding import Breeding, checked_breeding
from jaxres.operators.draws import Draws
from jaxres.optimizer import Clock, Coefficient, Optimizer, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    breeding: Breeding


class State(NamedTuple):
    x: Array
    best: Population


def nsga3(
    population: int = 100,
    *,
    crossover_rate: Coefficient = 1.0,
    mutation_rate: Coefficient | None = None,
    crossover_index: Coefficient = 30.0,
    mutation_index: Coefficient = 20.0,
) -> Optimizer:
    """NSGA-III, the reference-point genetic algorithm for many objectives of Deb & Jain (2014).

    Parents are chosen at random, except that less violation wins. Parents and children compete for survival by front,
    and within a front so that every reference direction gets its share.

    Args:
        population: the number of parents, and of children in each generation. There are as many directions as an even
            lattice of one or two layers allows: 91 of 100 for three objectives.
        crossover_rate: the share of pairs that are crossed, by simulated binary crossover.
        mutation_rate: the share of genes that get a polynomial mutation, by default one gene of each child.
        crossover_index: the distribution index of the crossover. A higher one keeps children nearer their parents.
        mutation_index: the distribution index of the mutation. A higher one gives smaller moves.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    breeding = checked_breeding(crossover_rate, mutation_rate, crossover_index, mutation_index)
    settings = Settings(count("population", population, 2), breeding)
    return Optimizer("nsga3", settings, _init, tell=_tell, evaluations=settings.population, generations=400)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = operators.random_population(key, settings.population, problem.lower, problem.upper)
    return State(x, unscored(x, problem.n_objectives))


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    survival_key, selection_key, breeding_key = operators.split(key, 3)
    size = settings.population
    directions = operators.reference_directions(size, problem.n_objectives)
    parents = operators.niche_survival(survival_key, scored.join(state.best), size, directions)
    one, other = Draws(selection_key).below(size, (2, size + size % 2))
    winners = jnp.where(rows(parents.violation, one) <= rows(parents.violation, other), one, other)
    return State(settings.breeding.children(breeding_key, parents.x, winners, problem, clock)[:size], parents)
