"""The cellular automata of MPCA-SA. A cell is the instant between two periods, and its state is the storages then."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, row, rows
from jaxres.operators.draws import Draws
from jaxres.operators.shapes import clipped
from jaxres.problem import Problem

# A move's greatest reach as a share of a range, drawn between these on a log scale for each automaton and generation.
REACH = (1e-3, 0.3)
# The share of moves that change an action and not a storage.
_ACTION_MOVES = 0.25
# A move must leave the next cell where it was, to within this share of the largest storage.
_TOLERANCE = 1e-5


class Transition(NamedTuple):
    """One period as one automaton sees it. A path is an array of them, with automata and periods first.

    Attributes:
        slack: `action` less the one that the mass balance gives for `start` and `end`. It is not zero where water
            spills, or where demands share a release in another way.
        cost: the period's share of the automaton's own objective.
    """

    start: Array
    action: Array
    end: Array
    slack: Array
    cost: Array
    violation: Array


class Move(NamedTuple):
    """The random part of one move of one cell."""

    step: Array
    place: Array
    on_action: Array
    keeps_slack: Array
    allowance: Array


def random_schedules(key: Array, problem: Problem) -> Array:
    """For each objective, the decisions that follow from random storages by the mass balance."""
    stages = problem.stages()
    periods = jnp.arange(stages.periods)
    low, high = jax.vmap(stages.state_bounds)(periods)

    def schedule(shares: Array) -> Array:
        ends = low + (high - low) * shares
        starts = jnp.concatenate([stages.initial_state()[None], ends[:-1]])
        return jax.vmap(stages.action_towards)(periods, starts, ends).ravel()

    shares = Draws(key).uniform((problem.n_objectives, *low.shape))
    return clipped(jax.vmap(schedule)(shares), problem.lower, problem.upper)


def simulated(problem: Problem, automata: Array) -> Transition:
    """The path that each automaton's decisions give, simulated from the start."""
    stages, objectives = problem.stages(), jnp.arange(len(automata))

    def advance(start: Array, entry: tuple[Array, Array]) -> tuple[Array, Transition]:
        period, action = entry
        transition = jax.vmap(partial(_transition, problem, period))(objectives, start, action)
        return transition.end, transition

    def simulate(actions: Array) -> Transition:
        start = jnp.tile(jnp.asarray(stages.initial_state(), float)[None], (len(automata), 1))
        path = jax.lax.scan(advance, start, (jnp.arange(stages.periods), actions.swapaxes(0, 1)))[1]
        return jax.tree.map(lambda field: field.swapaxes(0, 1), path)

    return fused(simulate)(automata.reshape(len(automata), stages.periods, -1))


def annealed(key: Array, problem: Problem, path: Transition, temperatures: Array, moves: int) -> Transition:
    """`path` after `moves` moves of every cell: first the odd cells all at once, then the even ones."""
    draws, (automata, periods) = Draws(key), path.cost.shape
    pairs = (periods + 1) // 2
    shape = (2, moves, automata, pairs)
    reach = REACH[0] * jnp.exp(math.log(REACH[1] / REACH[0]) * draws.uniform((1, 1, automata, 1)))
    chances = Move(
        step=reach * (2 * draws.uniform(shape) - 1),
        place=draws.uniform(shape),
        on_action=draws.chance(_ACTION_MOVES, shape),
        keeps_slack=draws.chance(0.5, shape),
        allowance=-temperatures[None, None, :, None] * jnp.log(draws.uniform(shape)),
    )
    try_cells = jax.vmap(jax.vmap(partial(_try_move, problem), (0, None, 0, 0)), (None, 0, 0, 0))

    def sweep(path: Transition, entry: tuple[Array, Move]) -> tuple[Transition, None]:
        parity, chances = entry
        before = 2 * jnp.arange(pairs) + parity
        first, second = (_at(path, jnp.minimum(before + side, periods - 1)) for side in (0, 1))

        def move_all(sides: tuple[Transition, Transition], move: Move) -> tuple[tuple[Transition, Transition], None]:
            return try_cells(before, jnp.arange(automata), sides, move), None

        sides, _ = jax.lax.scan(move_all, (first, second), chances)
        # The first period lies beside no even cell, and is kept as it was.
        place = jnp.arange(periods) - parity
        pool = jax.tree.map(lambda *fields: jnp.concatenate(fields, axis=1), *sides, _at(path, jnp.zeros(1, int)))
        return _at(pool, jnp.where(place < 0, 2 * pairs, place // 2 + place % 2 * pairs)), None

    return fused(lambda path, chances: jax.lax.scan(sweep, path, (jnp.arange(2), chances))[0])(path, chances)


def _at(path: Transition, periods: Array) -> Transition:
    return jax.tree.map(jax.vmap(lambda field: rows(field, periods)), path)


def _transition(problem: Problem, period: Array, objective: Array, start: Array, action: Array) -> Transition:
    stages = problem.stages()
    end, shares, violation = stages.step(period, start, action)
    slack = action - stages.action_towards(period, start, end)
    cost = jnp.where(jnp.arange(len(shares)) == objective, problem.to_cost(shares), 0).sum()
    violation = jnp.maximum(violation, 0).sum()
    return Transition(start, action, end, slack, cost, jnp.where(jnp.isfinite(cost + violation), violation, jnp.inf))


def _try_move(
    problem: Problem, period: Array, objective: Array, sides: tuple[Transition, Transition], move: Move
) -> tuple[Transition, Transition]:
    """The transitions before and after the cell at the end of `period`, changed if the move is accepted."""
    stages, (before, after) = problem.stages(), sides
    last = stages.periods - 1
    has_after = period < last
    period, following = jnp.minimum(period, last), jnp.minimum(period + 1, last)
    lower, upper = (jnp.asarray(bound, float).reshape(stages.periods, -1) for bound in (problem.lower, problem.upper))

    def nudged(values: Array, low: Array, high: Array) -> Array:
        chosen = jnp.arange(len(values)) == (move.place * len(values)).astype(int)
        return jnp.where(chosen, clamp(values + move.step * (high - low), low, high), values)

    def steered(at: Array, start: Array, target: Array, transition: Transition) -> Array:
        action = stages.action_towards(at, start, target) + jnp.where(move.keeps_slack, transition.slack, 0)
        return clamp(action, row(lower, at), row(upper, at))

    low, high = stages.state_bounds(period)
    action = jnp.where(
        move.on_action,
        nudged(before.action, row(lower, period), row(upper, period)),
        steered(period, before.start, nudged(before.end, low, high), before),
    )
    first = _transition(problem, period, objective, before.start, action)
    second = _transition(problem, following, objective, first.end, steered(following, first.end, after.end, after))
    rejoins = (jnp.abs(second.end - after.end) <= _TOLERANCE * jnp.maximum(jnp.abs(low), jnp.abs(high)).max()).all()

    new_violation = first.violation + jnp.where(has_after, second.violation, 0)
    old_violation = before.violation + jnp.where(has_after, after.violation, 0)
    rise = first.cost - before.cost + jnp.where(has_after, second.cost - after.cost, 0)
    no_worse = (new_violation == old_violation) & ~(rise > move.allowance)
    accepted = (rejoins | ~has_after) & ((new_violation < old_violation) | no_worse)
    return jax.tree.map(partial(jnp.where, accepted), (first, second._replace(end=after.end)), sides)
