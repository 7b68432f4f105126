"""The cellular automata of MPCA-SA. A cell is the instant between two periods, and its state is the storages then."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, row, rows
from jaxres.operators.draws import Draws, bounds
from jaxres.problem import Problem

# A move's greatest reach as a share of a range, drawn between these on a log scale for each automaton and generation.
REACH = (1e-3, 0.3)
# The share of moves that change an action and not a storage.
_ACTION_MOVES = 0.25
# A move must leave the next cell where it was, to within this share of the largest storage.
_TOLERANCE = 1e-5


class Leg(NamedTuple):
    """One period as one automaton sees it. Arrays of legs have automata and periods as their first axes.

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


def random_schedules(draws: Draws, problem: Problem) -> Array:
    """For each objective, the decisions that follow from random storages by the mass balance."""
    stages = problem.stages()
    periods = jnp.arange(stages.periods)
    low, high = jax.vmap(stages.state_bounds)(periods)

    def schedule(shares: Array) -> Array:
        ends = low + (high - low) * shares
        starts = jnp.concatenate([stages.initial_state()[None], ends[:-1]])
        return jax.vmap(stages.action_towards)(periods, starts, ends).ravel()

    return clamp(jax.vmap(schedule)(draws.uniform((problem.n_objectives, *low.shape))), *bounds(problem))


def traced(problem: Problem, automata: Array) -> Leg:
    """The legs of each automaton's decisions, simulated from the start."""
    stages, objectives = problem.stages(), jnp.arange(len(automata))

    def advance(start: Array, entry: tuple[Array, Array]) -> tuple[Array, Leg]:
        period, action = entry
        leg = jax.vmap(partial(_leg, problem, period))(objectives, start, action)
        return leg.end, leg

    def simulate(actions: Array) -> Leg:
        start = jnp.tile(jnp.asarray(stages.initial_state(), float)[None], (len(automata), 1))
        legs = jax.lax.scan(advance, start, (jnp.arange(stages.periods), actions.swapaxes(0, 1)))[1]
        return jax.tree.map(lambda field: field.swapaxes(0, 1), legs)

    return fused(simulate)(automata.reshape(len(automata), stages.periods, -1))


def annealed(draws: Draws, problem: Problem, legs: Leg, temperatures: Array, moves: int) -> Leg:
    """`legs` after `moves` moves of every cell: first the odd cells all at once, then the even ones."""
    automata, periods = legs.cost.shape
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

    def sweep(legs: Leg, entry: tuple[Array, Move]) -> tuple[Leg, None]:
        parity, chances = entry
        before = 2 * jnp.arange(pairs) + parity
        first, second = (_at(legs, jnp.minimum(before + side, periods - 1)) for side in (0, 1))

        def move_all(sides: tuple[Leg, Leg], move: Move) -> tuple[tuple[Leg, Leg], None]:
            return try_cells(before, jnp.arange(automata), sides, move), None

        sides, _ = jax.lax.scan(move_all, (first, second), chances)
        # The first period lies beside no even cell, and is kept as it was.
        place = jnp.arange(periods) - parity
        pool = jax.tree.map(lambda *fields: jnp.concatenate(fields, axis=1), *sides, _at(legs, jnp.zeros(1, int)))
        return _at(pool, jnp.where(place < 0, 2 * pairs, place // 2 + place % 2 * pairs)), None

    return fused(lambda legs, chances: jax.lax.scan(sweep, legs, (jnp.arange(2), chances))[0])(legs, chances)


def _at(legs: Leg, periods: Array) -> Leg:
    return jax.tree.map(jax.vmap(lambda field: rows(field, periods)), legs)


def _leg(problem: Problem, period: Array, objective: Array, start: Array, action: Array) -> Leg:
    stages = problem.stages()
    end, shares, violation = stages.step(period, start, action)
    slack = action - stages.action_towards(period, start, end)
    cost = jnp.where(jnp.arange(len(shares)) == objective, problem.to_cost(shares), 0).sum()
    violation = jnp.maximum(violation, 0).sum()
    return Leg(start, action, end, slack, cost, jnp.where(jnp.isfinite(cost + violation), violation, jnp.inf))


def _try_move(problem: Problem, period: Array, objective: Array, sides: tuple[Leg, Leg], move: Move) -> tuple[Leg, Leg]:
    """The legs before and after the cell at the end of `period`, changed if the move is accepted."""
    stages, (before, after) = problem.stages(), sides
    last = stages.periods - 1
    has_after = period < last
    period, following = jnp.minimum(period, last), jnp.minimum(period + 1, last)
    lower, upper = (bound.reshape(stages.periods, -1) for bound in bounds(problem))

    def nudged(values: Array, low: Array, high: Array) -> Array:
        chosen = jnp.arange(len(values)) == (move.place * len(values)).astype(int)
        return jnp.where(chosen, clamp(values + move.step * (high - low), low, high), values)

    def steered(at: Array, start: Array, target: Array, leg: Leg) -> Array:
        action = stages.action_towards(at, start, target) + jnp.where(move.keeps_slack, leg.slack, 0)
        return clamp(action, row(lower, at), row(upper, at))

    low, high = stages.state_bounds(period)
    action = jnp.where(
        move.on_action,
        nudged(before.action, row(lower, period), row(upper, period)),
        steered(period, before.start, nudged(before.end, low, high), before),
    )
    first = _leg(problem, period, objective, before.start, action)
    second = _leg(problem, following, objective, first.end, steered(following, first.end, after.end, after))
    rejoins = (jnp.abs(second.end - after.end) <= _TOLERANCE * jnp.maximum(jnp.abs(low), jnp.abs(high)).max()).all()

    new_violation = first.violation + jnp.where(has_after, second.violation, 0)
    old_violation = before.violation + jnp.where(has_after, after.violation, 0)
    rise = first.cost - before.cost + jnp.where(has_after, second.cost - after.cost, 0)
    no_worse = (new_violation == old_violation) & ~(rise > move.allowance)
    accepted = (rejoins | ~has_after) & ((new_violation < old_violation) | no_worse)
    return jax.tree.map(partial(jnp.where, accepted), (first, second._replace(end=after.end)), sides)
