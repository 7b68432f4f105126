"""Macro-evolution (Marín & Solé 1999), as Chen, McPhee & Yeh (2007) use it: extinction, and then colonisation."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.numerics import clamp, row
from jaxres.operators.draws import Draws
from jaxres.operators.shapes import alike, bounds_for, per_row
from jaxres.pareto.population import Population

# The most species that one is compared with, which keeps a large population's work linear.
RIVALS = 2048
_VALUES_AT_ONCE = 2**22


def surviving_species(population: Population, lower: ArrayLike, upper: ArrayLike, objective: ArrayLike = 0) -> Array:
    """Find the species that escape extinction: `i` does if `sum over j of (cost[j] - cost[i]) / distance(i, j) >= 0`.

    Distances are in variables scaled to their bounds, and twins add nothing. An infeasible species counts as no
    better than any feasible one, and one that is not finite always dies. Each is compared with the first 2,048.

    Args:
        population: the scored species.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        objective: the index of the objective that decides. It may be traced.

    Returns:
        A mask of the survivors, `(size,)`.
    """
    lower, upper = bounds_for(population.x, lower, upper)
    scaled = (population.x - lower) / jnp.where(upper > lower, upper - lower, 1)
    return (survival_coefficients(scaled, _fitness(population, objective)) >= 0) & population.valid


def colonise(
    key: Array,
    extinct: ArrayLike,
    survivors: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    radius: ArrayLike = 0.5,
    temperature: ArrayLike = 0.5,
) -> Array:
    """Replace extinct species, each by a random point or by `survivor + rho lambda (survivor - extinct)`.

    `lambda` is uniform from -1 to 1.

    Args:
        key: a JAX random key, typed or raw.
        extinct: the decisions of the species to replace, `(size, variables)`.
        survivors: for each of them, the decisions of a survivor, of the same shape.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        radius: `rho`, how far from the survivor a new species may land.
        temperature: `tau`, the share of new species that are random points.

    Returns:
        The new species' decisions, within the bounds.
    """
    draws, (extinct, survivors) = Draws(key), alike(extinct, survivors)
    lower, upper = bounds_for(extinct, lower, upper)
    attracted = survivors + radius * (2 * draws.uniform(per_row(extinct)) - 1) * (survivors - extinct)
    is_random = draws.chance(temperature, per_row(extinct))
    return clamp(jnp.where(is_random, lower + (upper - lower) * draws.uniform(extinct.shape), attracted), lower, upper)


def survival_coefficients(x: Array, fitness: Array) -> Array:
    """Each row's sum of `(own fitness - other's) / distance`. Twins add nothing."""
    genes, rivals = x[:RIVALS].T, fitness[:RIVALS]

    def coefficient_of(species: tuple[Array, Array]) -> Array:
        squares = ((genes - species[0][:, None]) ** 2).sum(axis=0)
        return jnp.where(squares > 0, (species[1] - rivals) * jax.lax.rsqrt(squares), 0).sum()

    return jax.lax.map(coefficient_of, (x, fitness), batch_size=max(1, min(len(x), _VALUES_AT_ONCE // genes.size)))


def _fitness(scored: Population, objective: ArrayLike) -> Array:
    """From 0 down to -1 for feasible rows, from -1 to -2 by violation for the others, and -3 if not finite."""

    def share(values: Array, among: Array) -> Array:
        low, high = jnp.where(among, values, jnp.inf).min(), jnp.where(among, values, -jnp.inf).max()
        return jnp.where(high > low, (values - low) / (high - low), 0)

    feasible = scored.violation <= 0
    infeasible_rank = jnp.where(scored.valid, 1 + share(scored.violation, scored.valid), 3)
    return -jnp.where(feasible, share(row(scored.cost.T, objective), feasible), infeasible_rank)
