"""A user's method, written with public names only."""

from typing import NamedTuple

import jax

from jaxres import operators
from jaxres.optimizers import Optimizer, settings_class, static
from jaxres.pareto import Population, unscored, update_archive


@settings_class
class Settings:
    population: int = static()
    step_size: float = 0.1


class State(NamedTuple):
    x: jax.Array
    best: Population


def init(settings, key, problem):
    x = operators.random_population(key, settings.population, problem.lower, problem.upper)
    return State(x, unscored(x, problem.n_objectives))


def tell(settings, key, state, scored, problem, clock):
    parent_key, mutation_key = operators.split(key)
    best = update_archive(state.best, scored)
    parents = operators.choose_leaders(parent_key, best, settings.population)
    scale = clock.read(settings.step_size)
    return State(operators.gaussian_mutation(mutation_key, parents, problem.lower, problem.upper, scale=scale), best)


def random_walk(population=16, step_size=0.1):
    return Optimizer("random-walk", Settings(population, step_size), init, tell=tell, evaluations=population)
