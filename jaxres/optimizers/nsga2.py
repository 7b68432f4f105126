"""NSGA-II: Deb, Pratap, Agarwal & Meyarivan (2002), IEEE Transactions on Evolutionary Computation 6(2)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, rows
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.limits import count
from jaxres.operators import variation
from jaxres.operators.draws import Draws, bounds
from jaxres.operators.survival import survivors
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient
from jaxres.pareto.population import Population, unscored
from jaxres.pareto.sorting import order_by, unsort
from jaxres.problem import Problem

# Neighbours lie within this share of the population. Much closer, and mates are too alike to gain from crossing.
_NEIGHBOURHOOD = 0.25


@record
class Settings:
    population: int = static()
    crossover: str = static()
    mutation: str = static()
    mating: str = static()
    crossover_rate: Coefficient
    mutation_rate: Coefficient | None
    crossover_index: Coefficient
    mutation_index: Coefficient


class State(NamedTuple):
    x: Array
    best: Population


def nsga2(
    population: int = 100,
    *,
    crossover: str = "sbx",
    mutation: str = "polynomial",
    mating: str = "random",
    crossover_rate: Coefficient = 0.9,
    mutation_rate: Coefficient | None = None,
    crossover_index: Coefficient = 20.0,
    mutation_index: Coefficient = 20.0,
) -> Optimizer:
    """Parents and children compete by front, then by crowding distance; parents are chosen by binary tournament.

    Args:
        crossover: "sbx" (simulated binary) or "single-point".
        mutation: "polynomial" or "one-gene".
        mating: how the tournaments' winners are paired: at "random", as in the paper, or with "neighbours" along the
            first objective, which helps where the two ends of a front have little in common.
        crossover_rate: the share of pairs that are crossed.
        mutation_rate: the share of genes for "polynomial", by default one a candidate; the share of candidates for
            "one-gene", by default 0.1.
        crossover_index, mutation_index: distribution indices. Higher ones keep children nearer their parents.
    """
    operators = (("sbx", "single-point"), ("polynomial", "one-gene"), ("random", "neighbours"))
    for kind, choices in zip((crossover, mutation, mating), operators, strict=True):
        if kind not in choices:
            raise InputError(f"NSGA-II has no operator '{kind}'. {suggest(str(kind), choices)}")
    settings = Settings(
        count("population", population, 2),
        crossover,
        mutation,
        mating,
        coefficient("crossover_rate", crossover_rate, high=1),
        None if mutation_rate is None else coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("crossover_index", crossover_index),
        coefficient("mutation_index", mutation_index),
    )
    return Optimizer("nsga2", settings, _init, tell=_tell, evaluations=settings.population, generations=250)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = Draws(key).positions(problem, settings.population)
    return State(x, unscored(x, problem.n_objectives))


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    parents = survivors(scored.join(state.best), settings.population)
    return State(_breed(settings, Draws(key), parents, problem, clock), parents)


def mates(draws: Draws, parents: Population, mating: str) -> tuple[Array, Array]:
    """The indices of each pair's two parents, every one the winner of a binary tournament."""
    size = parents.size
    pairs = (size + 1) // 2
    # Parents are sorted best first, so the lower index wins.
    first, second = (jnp.minimum(draws.below(size, pairs), draws.below(size, pairs)) for _ in range(2))
    if mating == "random":
        return first, second
    winners = jnp.concatenate([first, second])
    place = unsort(order_by(parents.cost[:, 0]), jnp.arange(size, dtype=jnp.int32))
    winners = rows(winners, order_by(rows(place, winners) + draws.below(_NEIGHBOURHOOD * size + 1, 2 * pairs)))
    return winners[::2], winners[1::2]


def _breed(settings: Settings, draws: Draws, parents: Population, problem: Problem, clock: Clock) -> Array:
    size, genes = parents.x.shape
    lower, upper = bounds(problem)

    # As a kernel's result the indices are drawn once. Otherwise XLA draws them again for every gene that it gathers.
    # Adding zero keeps JAX from passing them round the kernel.
    couples = fused(lambda *indices: [index + 0 for index in indices])(*mates(draws, parents, settings.mating))
    first, second = (rows(parents.x, chosen) for chosen in couples)
    rate = clock.read(settings.crossover_rate)
    if settings.crossover == "sbx":
        crossed = variation.simulated_binary(draws, first, second, rate, clock.read(settings.crossover_index))
    else:
        crossed = variation.single_point(draws, first, second, rate)
    children = jnp.concatenate(crossed)[:size]

    default_rate = 1 / genes if settings.mutation == "polynomial" else 0.1
    rate = clock.read(default_rate if settings.mutation_rate is None else settings.mutation_rate)
    if settings.mutation == "polynomial":
        children = variation.polynomial(draws, children, lower, upper, rate, clock.read(settings.mutation_index))
    else:
        children = variation.one_gene(draws, children, lower, upper, rate)
    return clamp(children, lower, upper)
