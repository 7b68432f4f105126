"""NSGA-II: Deb, Pratap, Agarwal & Meyarivan (2002), IEEE Transactions on Evolutionary Computation 6(2)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.kernels import drawn_once, fused
from jaxres.backend.numerics import rows
from jaxres.errors import InputError, suggest
from jaxres.limits import count
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


@settings_class
class Settings:
    population: int = static()
    crossover: str = static()
    mutation: str = static()
    mating: str = static()
    tournament: str = static()
    mutate_copies: bool = static()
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
    tournament: str = "dominance",
    mutate_copies: bool = True,
    crossover_rate: Coefficient = 0.9,
    mutation_rate: Coefficient | None = None,
    crossover_index: Coefficient = 20.0,
    mutation_index: Coefficient = 20.0,
) -> Optimizer:
    """NSGA-II, the non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal & Meyarivan (2002).

    Parents are chosen by binary tournament, crossed and mutated. Parents and children then compete for survival by
    front, and within a front by crowding distance. Children are clipped to the bounds.

    Args:
        population: the number of parents, and of children in each generation.
        crossover: "sbx" (simulated binary) or "single-point".
        mutation: "polynomial" or "one-gene".
        mating: how the tournaments' winners are paired: at "random", as in the paper, or with "neighbours" along the
            first objective, which can help where the two ends of a front have little in common.
        tournament: compare two rows by constrained "dominance", or by the "rank" of their fronts, as in the paper.
            Crowding distance decides a tie.
        mutate_copies: with "polynomial" mutation at a rate above zero, mutate one gene of each child that would
            otherwise equal its parent. The paper does not.
        crossover_rate: the share of pairs that are crossed.
        mutation_rate: for "polynomial", the share of genes, by default one gene of each child. For "one-gene", the
            share of children, by default 0.1.
        crossover_index: the distribution index of "sbx". A higher one keeps children nearer their parents.
        mutation_index: the distribution index of "polynomial". A higher one gives smaller moves.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    offered = (("sbx", "single-point"), ("polynomial", "one-gene"), ("random", "neighbours"), ("dominance", "rank"))
    for kind, choices in zip((crossover, mutation, mating, tournament), offered, strict=True):
        if kind not in choices:
            raise InputError(f"NSGA-II has no operator '{kind}'. {suggest(str(kind), choices)}")
    settings = Settings(
        count("population", population, 2),
        crossover,
        mutation,
        mating,
        tournament,
        bool(mutate_copies),
        coefficient("crossover_rate", crossover_rate, high=1),
        None if mutation_rate is None else coefficient("mutation_rate", mutation_rate, high=1),
        coefficient("crossover_index", crossover_index),
        coefficient("mutation_index", mutation_index),
    )
    return Optimizer("nsga2", settings, _init, tell=_tell, evaluations=settings.population, generations=250)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = operators.random_population(key, settings.population, problem.lower, problem.upper)
    return State(x, unscored(x, problem.n_objectives))


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    selection_key, crossover_key, mutation_key = operators.split(jax.random.key_data(key), 3)
    parents, distance = operators.crowded_survival(scored.join(state.best), settings.population)
    first, second = (rows(parents.x, chosen) for chosen in _pairs(selection_key, settings, parents, distance))
    # Outside a kernel, XLA does not vectorise crossover and mutation.
    crossed = fused(_crossed)(crossover_key, settings, first, second, clock)
    children, originals = (jnp.concatenate(pairs)[: settings.population] for pairs in (crossed, (first, second)))
    mutated = fused(lambda: _mutated(mutation_key, settings, children, originals, problem, clock))
    return State(mutated(), parents)


def _pairs(key: Array, settings: Settings, parents: Population, distance: Array) -> list[Array]:
    """The indices of each pair's first parent, and those of its second."""
    (tournament_key, mating_key), pairs = operators.split(key), (parents.size + 1) // 2
    if settings.tournament == "rank":
        winners = operators.rank_tournament(tournament_key, parents.size, 2 * pairs)
    else:
        winners = operators.tournament(tournament_key, parents, 2 * pairs, distance)
    first, second = winners[:pairs], winners[pairs:]
    if settings.mating == "neighbours":
        first, second = operators.pair_neighbours(mating_key, winners, parents.cost[:, 0])
    return drawn_once(first, second)


def _crossed(key: Array, settings: Settings, first: Array, second: Array, clock: Clock) -> tuple[Array, Array]:
    rate = clock.read(settings.crossover_rate)
    if settings.crossover == "single-point":
        return operators.single_point(key, first, second, rate=rate)
    return operators.simulated_binary(key, first, second, rate=rate, index=clock.read(settings.crossover_index))


def _mutated(key: Array, settings: Settings, x: Array, parents: Array, problem: Problem, clock: Clock) -> Array:
    bounds, index = (problem.lower, problem.upper), clock.read(settings.mutation_index)
    rate = {} if settings.mutation_rate is None else {"rate": clock.read(settings.mutation_rate)}
    if settings.mutation == "one-gene":
        return operators.one_gene_mutation(key, x, *bounds, **rate)
    mutation_key, copy_key = operators.split(key)
    x = operators.polynomial_mutation(mutation_key, x, *bounds, **rate, index=index)
    if settings.mutate_copies:
        x = operators.mutate_copies(copy_key, x, parents, *bounds, rate=rate.get("rate", 1.0) > 0, index=index)
    return x
