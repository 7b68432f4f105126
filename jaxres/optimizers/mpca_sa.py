"""Parallel cellular automata with simulated annealing: Afshar & Hajiabadi (2021), Water 13(19), 2740."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxres import operators
from jaxres.backend.numerics import rows
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.operators import automata
from jaxres.operators.draws import Draws
from jaxres.optimizer import Clock, Coefficient, Optimizer, coefficient, settings_class, static
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem


@settings_class
class Settings:
    variant: int = static()
    moves: int = static()
    archive: int = static()
    exchange: Coefficient
    temperature: Coefficient
    cooling: Coefficient


class State(NamedTuple):
    """Each automaton's decisions, the unit of its temperature, and the archive."""

    automata: Array
    scale: Array
    best: Population


def mpca_sa(
    *,
    variant: int = 3,
    moves: int = 10,
    archive: int = 20,
    exchange: Coefficient | None = None,
    temperature: Coefficient = 0.1,
    cooling: Coefficient = 0.99,
) -> Optimizer:
    """MPCA-SA, the parallel cellular automata with simulated annealing of Afshar & Hajiabadi (2021).

    There is one automaton for each objective. It changes the storages at one instant at a time, and accepts a rise in
    cost with probability `exp(-rise / T)`, where `T = T0 alpha^generation`. Now and then it takes over another
    solution. It needs a problem that unfolds in periods, such as a release schedule.

    Args:
        variant: in an exchange, 1 takes another automaton's solution, 2 does so ever more rarely, and 3 takes one
            from the archive.
        moves: annealing moves for each cell in each generation.
        archive: the most solutions kept.
        exchange: `lambda`, the chance of an exchange in a generation; by default 0.15 for variant 2, and otherwise 0.1.
        temperature: `T0`, as a share of the standard deviation of the periods' costs at the start.
        cooling: `alpha`, which multiplies the temperature in each generation.

    Returns:
        The optimizer, for `jaxres.optimize` or `jaxres.run`.
    """
    variant = count("variant", variant, 1, 3)
    settings = Settings(
        variant,
        count("moves", moves, 1, 1000),
        count("archive", archive),
        coefficient("exchange", (0.15 if variant == 2 else 0.1) if exchange is None else exchange, high=1),
        coefficient("temperature", temperature),
        coefficient("cooling", cooling, high=1),
    )
    return Optimizer("mpca-sa", settings, _init, step=_step, evaluations=1, generations=8000, adapt=_adapt)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    problem.stages()
    if problem.integer:
        raise InputError("MPCA-SA moves storages by any amount, so it cannot keep variables whole. Use nsga2.")
    return replace(optimizer, evaluations=problem.n_objectives * _evaluations_each(optimizer.settings))


def _evaluations_each(settings: Settings) -> int:
    """A move of every cell simulates each period twice; following the storages and scoring take a pass each."""
    return 2 * settings.moves + 2


def exchanged(key: Array, settings: Settings, state: State, clock: Clock) -> Array:
    """The decisions that each automaton starts this generation from."""
    draws, size = Draws(key), len(state.automata)
    chance = clock.read(settings.exchange) * (1 - clock.progress if settings.variant == 2 else 1)
    if settings.variant == 3:
        members = state.best.valid.sum()
        offered, chance = rows(state.best.x, draws.below(members, size)), jnp.where(members > 0, chance, 0)
    else:
        offered = rows(state.automata, (jnp.arange(size, dtype=jnp.int32) + 1 + draws.below(size - 1, size)) % size)
    return jnp.where(draws.chance(chance, (size, 1)), offered, state.automata)


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    x = automata.random_schedules(key, problem)
    slots = jnp.broadcast_to(x[:1], (settings.archive, problem.n_variables))
    return State(x, jnp.zeros(len(x)), unscored(slots, len(x)))


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    exchange_key, annealing_key = operators.split(key)
    path = automata.simulated(problem, exchanged(exchange_key, settings, state, clock))
    spread = jnp.nan_to_num(path.cost.std(axis=1), posinf=0)
    scale = jnp.where(state.scale > 0, state.scale, spread)
    heat = clock.read(settings.temperature) * clock.read(settings.cooling) ** clock.generation.astype(float)
    path = automata.annealed(annealing_key, problem, path, heat * scale, settings.moves)
    scored = problem.evaluate(path.action.reshape(state.automata.shape))
    best, _, _ = operators.density_survival(state.best, scored)
    return State(scored.x, scale, best), (~scored.valid).sum(dtype=jnp.int32) * _evaluations_each(settings)
