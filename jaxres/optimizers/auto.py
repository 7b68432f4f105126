"""The default method: it chooses a search from what the problem allows."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.kernels import drawn_once, fused
from jaxres.backend.numerics import rows
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators import descent
from jaxres.operators.anchors import Normalisation, normalisation_of
from jaxres.operators.archiving import Epsilons, archive_size, check_epsilon_count, checked_epsilons
from jaxres.operators.descent import LEARNING_RATE, STEPS, Descent
from jaxres.operators.draws import Draws
from jaxres.operators.portfolio import MATES, Portfolio, new_portfolio, varied
from jaxres.operators.stagnation import Review, first_review, next_phase, reviewed
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem

# Survival compares all pairs. So there are at most this many parents, and twice as many children meet them at once.
_MOST_PARENTS = 256
# The share of the first parents that are best for a preference, and the share of those that are ends of the front.
_PREFERRED, _ENDS = 0.25, 0.7
# The share of the first parents whose mates are their neighbours.
_NEIGHBOURS = 0.6
# The parents, a mask of their first front, and the archive.
Kept = tuple[Population, Array, Population]


@settings_class
class Settings:
    """`descending` is the number of candidates that descend beside the children."""

    population: int = static()
    archive: int | None = static()
    gradients: bool | None = static()
    descending: int = static()
    epsilons: tuple[float, ...] | None
    tolerance: Coefficient
    learning_rate: Coefficient


class State(NamedTuple):
    """`x` holds the children, and then the candidates that descend."""

    descent: Descent | None
    x: Array
    parents: Population
    best: Population
    portfolio: Portfolio
    review: Review
    converged: Array

    @property
    def _scored_first(self) -> Array:
        return self.x


def auto(
    population: int = 100,
    *,
    archive: int | None = None,
    epsilons: Epsilons = None,
    gradients: bool | None = None,
    tolerance: float = 2e-4,
) -> Optimizer:
    """The default method: an adaptive genetic algorithm, with gradient descent beside it where gradients pay.

    Both feed one epsilon-dominance archive. The choice rests on the problem's structure alone, and the result's `note`
    states it. A search that stalls restarts, and stops early if that gains nothing.

    Args:
        population: the number of children in each generation.
        archive: the most solutions that the front holds. By default it is 200 for one or two objectives, 500 for
            three, 1,000 for four and 2,000 for more.
        epsilons: the least difference that matters in each objective, in its unit. By default the front is as fine
            as the archive's size allows.
        gradients: whether to use gradient descent. By default the problem's structure decides.
        tolerance: a front that moves by less than this share of its extent has stalled. With 0, the search runs
            all its generations.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    if gradients not in (None, True, False):
        raise InputError(f"`gradients` must be true or false, not {gradients!r}. Leave it out to let auto choose.")
    settings = Settings(
        count("population", population, 2),
        None if archive is None else count("archive", archive),
        gradients,
        0,
        checked_epsilons(epsilons),
        coefficient("tolerance", tolerance, high=1),
        LEARNING_RATE,
    )
    return Optimizer(
        "auto", settings, _init, step=_step, evaluations=settings.population, generations=600, adapt=_adapt
    )


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    settings, objectives = optimizer.settings, problem.n_objectives
    check_epsilon_count(settings.epsilons, problem)
    reason = "gradients are turned off" if settings.gradients is False else descent.why_no_gradient(problem)
    if reason and settings.gradients:
        raise InputError(f"Gradients cannot guide this search: {reason}. Leave out `gradients`.")
    generations = 600 if objectives <= 2 else 1000
    if not reason and settings.gradients is None and not descent.gradients_pay(problem):
        reason = "a gradient costs too much for so few variables"
        # The population gets some of the time that gradients would have taken, unless there are many sequences.
        generations = 2000 if descent.sequences_of(problem) <= descent.SAMPLE else generations
    if reason:
        note = f"auto chose population search alone, as {reason}."
        return replace(optimizer, generations=generations, adapt=None, note=note)
    size = max(min(settings.population, _MOST_PARENTS) * 12 // 25, objectives)
    return replace(
        optimizer,
        settings=replace(settings, descending=size),
        evaluations=settings.population + descent.evaluations(size, STEPS, descent.sequences_of(problem)),
        generations=200,
        adapt=None,
        note=f"auto chose gradient descent towards {size} parts of the front, beside population search.",
    )


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    breeding = min(settings.population, _MOST_PARENTS)
    sizes = (settings.descending, settings.population, breeding, archive_size(settings.archive, problem))
    starts, children, *slots = (
        operators.random_population(own, size, problem.lower, problem.upper)
        for own, size in zip(operators.split(key, 4), sizes, strict=True)
    )
    parents, best = (unscored(x, problem.n_objectives) for x in slots)
    descending = descent.descent_from(problem, starts) if settings.descending else None
    x = _candidates(children, descending)
    return State(descending, x, parents, best, new_portfolio(len(children)), first_review(best), jnp.array(False))


def _candidates(children: Array, descending: Descent | None) -> Array:
    return children if descending is None else jnp.concatenate([children, descending.x])


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    descent_key, *keys = operators.split(jax.random.key_data(key), 4)
    moving, size = state.descent, settings.population
    scored = problem.evaluate(state.x)
    # Two kernels compile much sooner than the hundred small loops that XLA would make of survival and breeding.
    kept, gain = fused(_survivors)(state.parents, state.best, scored, settings.epsilons)
    best, non_finite = kept[2], (~scored.valid).sum(dtype=jnp.int32)
    tolerance = clock.read(settings.tolerance)
    if moving is None:
        review, (restart, alone, converged) = next_phase(state.review, best, scored, clock, tolerance)
    else:
        # The descent's steps shrink until the run's end, so it cannot stop sooner.
        review = reviewed(state.review, best, scored, clock, tolerance)
        alone = restart = jnp.array(False)
        converged = (review.idle > 0) & (clock.generation + 1 >= clock.generations)
        own, rate = Population(*(field[size:] for field in scored)), clock.read(settings.learning_rate)
        moving, failed = descent.advanced(descent_key, moving, own, best, scored, problem, clock, rate, STEPS)
        non_finite += failed

    def bred() -> tuple[Population, Array, Portfolio]:
        (parents, leading, _), (selection_key, variation_key, random_key) = kept, keys
        pool, front = parents.join(best), jnp.concatenate([leading & alone, best.valid & ~alone])
        members = parents.size + jnp.where(alone, 0, best.valid.sum())
        first, mates = _parents(selection_key, pool, front, normalisation_of(pool.only(front), scored), members, size)
        children, portfolio = varied(variation_key, state.portfolio.credited(gain[:size]), first, mates, problem)
        afresh = operators.random_population(random_key, size, problem.lower, problem.upper)
        return parents.only(jnp.broadcast_to(~restart, parents.size)), jnp.where(restart, afresh, children), portfolio

    parents, children, portfolio = fused(bred)()
    return State(moving, _candidates(children, moving), parents, best, portfolio, review, converged), non_finite


def _survivors(parents: Population, archive: Population, scored: Population, epsilons: Epsilons) -> tuple[Kept, Array]:
    """What is kept of them all, and what each scored row has gained for the archive."""

    def meet(kept: Kept, new: Population) -> tuple[Kept, Array]:
        best, gain = operators.epsilon_survival(kept[2], new, epsilons)
        return (*operators.contribution_survival(new.join(kept[0]), kept[0].size), best), gain

    start, batches = (parents, parents.valid, archive), -(-scored.size // (2 * _MOST_PARENTS))
    if batches == 1:
        return meet(start, scored)
    places = jnp.arange(-(-scored.size // batches) * batches)
    padded = scored.take(places % scored.size).only(places < scored.size)
    kept, gain = jax.lax.scan(meet, start, jax.tree.map(lambda f: f.reshape(batches, -1, *f.shape[1:]), padded))
    return kept, gain.ravel()[: scored.size]


def _parents(
    key: Array, pool: Population, front: Array, normalisation: Normalisation, members: Array, size: int
) -> tuple[Array, Array]:
    """The decisions of `size` first parents and of their mates, from the first `members` rows of the pool."""
    choice_key, preference_key, mate_key = operators.split(key, 3)
    cost, draws = jnp.where(pool.valid[:, None], normalisation.scaled(pool.cost), 1e3), Draws(choice_key)
    preferred = operators.preference_selection(preference_key, cost, front, size, ends=_ENDS)
    chosen = jnp.where(draws.chance(_PREFERRED, size), preferred, draws.below(members, size))
    mates = operators.neighbour_selection(mate_key, cost, chosen, mates=MATES, rate=_NEIGHBOURS, members=members)
    chosen, mates = drawn_once(chosen, mates)
    return rows(pool.x, chosen), rows(pool.x, mates)
