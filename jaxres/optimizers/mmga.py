"""The macro-evolutionary multi-objective genetic algorithm of Chen, McPhee & Yeh."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import clamp, row, rows
from jaxres.backend.pytree import record, static
from jaxres.limits import count
from jaxres.operators import variation
from jaxres.operators.draws import Draws, bounds
from jaxres.operators.selection import roulette
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.density import thin_archive
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

# The most species that one is compared with, which keeps a large population's work linear.
RIVALS = 2048
_VALUES_AT_ONCE = 2**22
_DISTRIBUTION_INDEX = 20.0


@record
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
    """A genetic algorithm whose selection is the extinction of species that do worse than their neighbours.

    Args:
        archive: the most solutions kept; by default as many as the population.
        radius: `rho`, how far from a survivor a colonist may land.
        temperature: `tau`, the share of extinct species that are replaced by random ones.
        crossover_rate: the share of survivors that are crossed with another.
        mutation_rate: the share of a survivor's genes that mutate, by default one.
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


def survival(x: Array, fitness: Array) -> Array:
    """Equations 2 and 3: each row's sum of `(own fitness - other's) / distance`. Twins add nothing."""
    genes, rivals = x[:RIVALS].T, fitness[:RIVALS]

    def coefficient_of(species: tuple[Array, Array]) -> Array:
        squares = ((genes - species[0][:, None]) ** 2).sum(axis=0)
        return jnp.where(squares > 0, (species[1] - rivals) * jax.lax.rsqrt(squares), 0).sum()

    return jax.lax.map(coefficient_of, (x, fitness), batch_size=max(1, min(len(x), _VALUES_AT_ONCE // genes.size)))


def colonists(draws: Draws, extinct: Array, hosts: Array, problem: Problem, radius: Array, temperature: Array) -> Array:
    """Equation 5: a random point with probability `tau`, and otherwise `host + rho lambda (host - extinct)`."""
    size = len(extinct)
    attracted = hosts + radius * (2 * draws.uniform((size, 1)) - 1) * (hosts - extinct)
    return jnp.where(draws.chance(temperature, (size, 1)), draws.positions(problem, size), attracted)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = Draws(key).positions(problem, settings.population)
    return State(x, unscored(jnp.broadcast_to(x[:1], (settings.archive, x.shape[1])), problem.n_objectives))


def _fitness(scored: Population, objective: Array) -> Array:
    """From 0 down to -1 for feasible rows, from -1 to -2 by violation for the others, and -3 if not finite."""

    def share(values: Array, among: Array) -> Array:
        low, high = jnp.where(among, values, jnp.inf).min(), jnp.where(among, values, -jnp.inf).max()
        return jnp.where(high > low, (values - low) / (high - low), 0)

    feasible = scored.violation <= 0
    infeasible_rank = jnp.where(scored.valid, 1 + share(scored.violation, scored.valid), 3)
    return -jnp.where(feasible, share(row(scored.cost.T, objective), feasible), infeasible_rank)


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    draws, (size, genes) = Draws(key), state.x.shape
    lower, upper = bounds(problem)
    best, density, undominated = thin_archive(state.best, scored)
    scaled = (scored.x - lower) / jnp.where(upper > lower, upper - lower, 1)
    alive = (survival(scaled, _fitness(scored, draws.below(problem.n_objectives))) >= 0) & scored.valid

    survivors = jnp.where(undominated[:, None], scored.x, rows(best.x, roulette(draws, 1 / density, size)))
    hosts = rows(survivors, roulette(draws, alive, size))
    newcomers = colonists(
        draws, scored.x, hosts, problem, clock.read(settings.radius), clock.read(settings.temperature)
    )

    index, rate = clock.read(_DISTRIBUTION_INDEX), clock.read(settings.crossover_rate)
    children, _ = variation.simulated_binary(draws, survivors, hosts, rate, index)
    rate = clock.read(1 / genes if settings.mutation_rate is None else settings.mutation_rate)
    children = variation.polynomial(draws, children, lower, upper, rate, index)
    return State(clamp(jnp.where(alive[:, None], children, newcomers), lower, upper), best)
