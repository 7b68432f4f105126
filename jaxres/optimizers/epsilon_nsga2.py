"""Epsilon-NSGA-II: Kollat & Reed (2006), Advances in Water Resources 29(6)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.limits import count
from jaxres.operators.archiving import Epsilons, archive_size, check_epsilon_count, checked_epsilons
from jaxres.operators.breeding import Breeding, checked_breeding
from jaxres.optimizer import Clock, Coefficient, Optimizer, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

# After a restart the archive is one part in this many of the parents.
_RATIO = 4
_MOST_PARENTS = 2000
# A restart comes when the number of parents is this far from its target, or after this many windows.
_DRIFT, _LONGEST = 0.25, 10


@settings_class
class Settings:
    population: int = static()
    archive: int | None = static()
    window: int
    epsilons: tuple[float, ...] | None
    breeding: Breeding


class State(NamedTuple):
    """Of the `parents`' slots, the first `size` count. `missing` of those have yet to be drawn after a restart."""

    x: Array
    best: Population
    parents: Population
    size: Array
    missing: Array
    restarted: Array


def epsilon_nsga2(
    population: int = 100,
    *,
    epsilons: Epsilons = None,
    archive: int | None = None,
    window: int = 100,
    crossover_rate: Coefficient = 1.0,
    mutation_rate: Coefficient | None = None,
    crossover_index: Coefficient = 15.0,
    mutation_index: Coefficient = 20.0,
) -> Optimizer:
    """Epsilon-NSGA-II of Kollat & Reed (2006): NSGA-II with an epsilon-dominance archive and restarts.

    At a restart the parents become the archive and three times as many random solutions, so their number follows the
    size of the front. Unlike in the paper, every generation has the same number of children.

    Args:
        population: the number of children in each generation, and the least number of parents.
        epsilons: the least difference that matters in each objective, in its unit. By default the front is as fine
            as the archive's size allows.
        archive: the most solutions that the front holds. By default it is as for `auto`.
        window: the generations between two checks of whether to restart.
        crossover_rate: the share of pairs that are crossed, by simulated binary crossover.
        mutation_rate: the share of genes that get a polynomial mutation, by default one gene of each child.
        crossover_index: the distribution index of the crossover. A higher one keeps children nearer their parents.
        mutation_index: the distribution index of the mutation. A higher one gives smaller moves.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    size = count("population", population, 2)
    settings = Settings(
        size,
        None if archive is None else count("archive", archive),
        count("window", window),
        checked_epsilons(epsilons),
        checked_breeding(crossover_rate, mutation_rate, crossover_index, mutation_index),
    )
    return Optimizer("epsilon-nsga2", settings, _init, tell=_tell, evaluations=size, generations=600, adapt=_adapt)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    check_epsilon_count(optimizer.settings.epsilons, problem)
    return optimizer


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    slots = archive_size(settings.archive, problem)
    sizes = (settings.population, slots, max(settings.population, slots, min(_RATIO * slots, _MOST_PARENTS)))
    x, *others = (
        operators.random_population(own, size, problem.lower, problem.upper)
        for own, size in zip(operators.split(key, 3), sizes, strict=True)
    )
    best, parents = (unscored(each, problem.n_objectives) for each in others)
    return State(x, best, parents, jnp.int32(settings.population), jnp.int32(0), jnp.int32(0))


def _tell(settings: Settings, key: Array, state: State, scored: Population, problem: Problem, clock: Clock) -> State:
    selection_key, breeding_key, random_key = operators.split(key, 3)
    children, places = settings.population, jnp.arange(state.parents.size, dtype=jnp.int32)
    best, _ = operators.epsilon_survival(state.best, scored, settings.epsilons)
    parents, _ = operators.crowded_survival(scored.join(state.parents), len(places))

    done, members = clock.generation + 1, best.valid.sum(dtype=jnp.int32)
    target = jnp.clip(_RATIO * members, children, len(places))
    drifted = jnp.abs(state.size - target).astype(float) > _DRIFT * target.astype(float)
    overdue = done - state.restarted >= _LONGEST * settings.window
    restart = (done % settings.window == 0) & (drifted | overdue)
    size, missing = jnp.where(restart, target, state.size), jnp.where(restart, target - members, state.missing)
    injected = best.take(places % best.size).only(places < members)
    parents = injected.where(jnp.broadcast_to(restart, places.shape), parents.only(places < size))

    living = parents.valid.sum(dtype=jnp.int32)
    winners = operators.rank_tournament(selection_key, living, children + children % 2)
    bred = settings.breeding.children(breeding_key, parents.x, winners, problem, clock)[:children]
    fresh = operators.random_population(random_key, children, problem.lower, problem.upper)
    x = jnp.where(jnp.arange(children)[:, None] < missing, fresh, bred)
    return State(x, best, parents, size, jnp.maximum(missing - children, 0), jnp.where(restart, done, state.restarted))
