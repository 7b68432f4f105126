"""Deterministic dynamic programming for one state, on grids that close in on each weighting's best path."""

import functools
import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.errors import InputError
from jaxres.kernels import fused
from jaxres.numerics import clamp, larger, rows, smaller
from jaxres.optimizers.base import Clock, Optimizer, count
from jaxres.optimizers.preferences import frame_of, spread_shares
from jaxres.pareto.population import Population, unscored
from jaxres.problem import Problem, Stages
from jaxres.pytree import record, replace, static

GENERATIONS = 12
# The first passes cover the whole range, and find the objectives' scales. Each later one is this much narrower.
_WIDE_PASSES, _NARROWING, _NARROWEST = 3, 0.55, 1e-4
# The price of a unit of violation, where the whole front spans 1.
_PENALTY = 1e3
_TIE_BREAK = 1e-5


@record
class Settings:
    population: int = static()
    states: int = static()


class State(NamedTuple):
    """For each weighting, its best schedule and the states that it passes; and each objective's scale."""

    best: Population
    path: Array
    span: Array


class _Grid(NamedTuple):
    """Equally spaced states, with a column for each weighting, and the cost to go from each."""

    start: Array
    spacing: Array
    values: Array

    def nodes(self) -> Array:
        return self.start[None] + self.spacing[None] * jnp.arange(len(self.values), dtype=float)[:, None]

    def value_at(self, state: Array) -> Array:
        """Straight lines between the nodes, carried on beyond both ends, where losses can take a state."""
        size, columns = self.values.shape
        place = (state - self.start[None]) * (1 / self.spacing)[None]
        cell = clamp(jnp.floor(place), 0, size - 2)
        index = jnp.clip(cell.astype(jnp.int32), 0, size - 2) * columns + jnp.arange(columns, dtype=jnp.int32)[None]
        left, right = rows(self.values.ravel(), index), rows(self.values.ravel(), index + columns)
        return left + (place - cell) * (right - left)


def dp(population: int = 100, *, states: int = 33) -> Optimizer:
    """The best release schedule of one reservoir for each of many weighted sums of the objectives. It draws nothing.

    A generation is one backward and one forward pass. The first three cover all storages, and each later one a band
    about the best path so far, about half as wide as the last. Weighted sums reach the convex parts of a front only.

    Args:
        population: the number of weightings.
        states: the number of grid points in each period.
    """
    settings = Settings(count("population", population), count("states", states, 3, 10_000))
    return Optimizer("dp", settings, _init, step=_step, evaluations=population, generations=GENERATIONS, adapt=_adapt)


def band(generation: Any) -> Any:
    """The share of the whole range that this generation's grid covers."""
    return jnp.maximum(_NARROWING ** jnp.maximum(generation + 1 - _WIDE_PASSES, 0).astype(float), _NARROWEST)


def _adapt(optimizer: Optimizer, problem: Problem) -> Optimizer:
    stages, states = problem.stages(), optimizer.settings.states
    dimensions = jax.eval_shape(stages.initial_state).size
    if dimensions != 1:
        raise InputError(f"dp takes a single reservoir, and this problem has {dimensions}. Use auto.")
    if problem.integer:
        raise InputError("dp takes no integer variables. Use auto.")
    size = max(optimizer.settings.population, problem.n_objectives) if problem.n_objectives > 1 else 1
    if size * states * stages.periods > limits.ARRAY_VALUES:
        raise InputError(
            f"{size:,} weightings of {states:,} states over {stages.periods:,} periods exceed the limit of "
            f"{limits.ARRAY_VALUES:,} values. Use a smaller population or fewer states."
        )
    choices = states + len(_moves(problem.n_variables // stages.periods, states))
    note = f"dp used {size:,} weighted sum{'s' * (size > 1)} and {states:,} states a period."
    return replace(optimizer, settings=Settings(size, states), evaluations=size * (states + 1) * choices, note=note)


def _moves(actions: int, states: int) -> np.ndarray:
    """Changes to a period's actions, as shares of their ranges: to each alone, and from one to another."""
    single = np.eye(actions)
    lines = np.array([*single, *(first - second for first, second in itertools.combinations(single, 2))])
    reach = np.linspace(-0.5, 0.5, states // 4 * 2 + 3)
    return (lines[:, None] * reach[None, :, None]).reshape(-1, actions)


def _weights(size: int, objectives: int) -> np.ndarray:
    shares = np.concatenate([np.eye(objectives), spread_shares(size - objectives, objectives)])
    return shares + _TIE_BREAK


def _init(settings: Settings, key: Array, problem: Problem) -> State:
    middle = jnp.asarray(problem.lower + problem.upper, float)[None] / 2
    best = unscored(jnp.repeat(middle, settings.population, axis=0), problem.n_objectives)
    path = jnp.zeros((problem.stages().periods, settings.population), float)
    return State(best, path, jnp.ones((1, problem.n_objectives), float))


def _step(settings: Settings, key: Array, state: State, problem: Problem, clock: Clock) -> tuple[State, Array]:
    weights = jnp.asarray(_weights(settings.population, problem.n_objectives), float) / state.span
    x, path = fused(functools.partial(_solve, settings.states))(problem, state, weights, band(clock.generation))
    new, old = problem.evaluate(x), state.best
    cheaper = ((new.cost - old.cost) * weights).sum(axis=1) < 0
    better = jnp.where(new.violation == old.violation, cheaper, new.violation < old.violation)
    best = new.where(better, old)
    span = frame_of(best, best._replace(cost=0 * best.cost)).span if problem.n_objectives > 1 else _size(best.cost)
    span = jnp.where(clock.generation + 1 < _WIDE_PASSES, span, state.span)
    return State(best, jnp.where(better[None], path, state.path), span), (~new.valid).sum(dtype=jnp.int32)


def _size(cost: Array) -> Array:
    return jnp.where((cost != 0) & jnp.isfinite(cost), jnp.abs(cost), 1)


def _solve(states: int, problem: Problem, state: State, weights: Array, share: Array) -> tuple[Array, Array]:
    """One backward and one forward pass: each weighting's schedule, and its path."""
    stages: Stages = problem.stages()
    periods, size = state.path.shape
    lower, upper = (jnp.asarray(bound, float).reshape(periods, -1, 1) for bound in (problem.lower, problem.upper))
    incumbent = state.best.x.T.reshape(periods, -1, size)
    moves = share * jnp.asarray(_moves(incumbent.shape[1], states), float)
    prices = problem.to_cost(weights).T
    time = jnp.arange(periods, dtype=jnp.int32)

    def outcome(period: Array, here: Array, action: Array, ahead: _Grid) -> tuple[Array, Array]:
        """The cost to go and the next state, from states `(rows, weightings)` by `(rows, actions, weightings)`."""

        def one(storage: Array, amounts: Array, price: Array) -> tuple[Array, Array]:
            reached, objectives, violation = stages.step(period, storage[None], amounts)
            return sum((price[k] * objectives[k] for k in range(len(price))), _PENALTY * violation), reached[0]

        cost, reached = jax.vmap(jax.vmap(one, -1), (0, 0, None))(here, action, prices)
        return cost + ahead.value_at(reached), reached

    def towards(period: Array, here: Array, target: Array) -> Array:
        def one(storage: Array, aim: Array) -> Array:
            return stages.action_towards(period, storage[None], aim[None])

        return jax.vmap(jax.vmap(one, 0, -1))(here, target)

    def tried(now: tuple[Array, ...], here: Array, ahead: _Grid) -> Array:
        """From one state a weighting: the actions that aim at each node, and those near the best schedule so far."""
        period, action, low, high = now
        nodes = ahead.nodes()
        aimed = towards(period, jnp.broadcast_to(here[None], nodes.shape), nodes)
        return jnp.concatenate(
            [aimed, clamp(action[None] + moves[..., None] * (high - low)[None], low[None], high[None])]
        )

    def weigh(now: tuple[Array, ...], here: Array, ahead: _Grid) -> tuple[Array, Array, Array]:
        actions = tried(now, here, ahead)
        total, reached = outcome(now[0], jnp.broadcast_to(here[None], (len(actions), size)), actions, ahead)
        return jnp.where(jnp.isnan(total), jnp.inf, total), reached, actions

    def grid_after(period: Array, centre: Array) -> _Grid:
        low, high = (bound[0] for bound in stages.state_bounds(period))
        width = larger((high - low) * share, 1e-6 * jnp.abs(high) + 1e-20)
        start = smaller(larger(centre - width / 2, jnp.where(share < 1, smaller(low, centre), low)), high - width)
        start = jnp.where(share < 1, start, low)
        return _Grid(start, jnp.full(size, width / (states - 1)), jnp.zeros((states, size), float))

    def backward(ahead: _Grid, entry: tuple[Any, Array]) -> tuple[_Grid, _Grid]:
        now, centre = entry
        grid = grid_after(jnp.maximum(now[0] - 1, 0), centre)
        values = jax.lax.map(lambda here: weigh(now, here, ahead)[0].min(axis=0), grid.nodes())
        # Only differences matter, and float32 keeps more of their digits near zero.
        return grid._replace(values=values - values.min(axis=0, keepdims=True)), ahead

    def forward(here: Array, entry: tuple[Any, _Grid]) -> tuple[Array, tuple[Array, Array]]:
        total, reached, actions = weigh(entry[0], here, entry[1])
        chosen = jnp.arange(len(total))[:, None] == jnp.argmin(total, axis=0)[None]
        reached = jnp.where(chosen, reached, 0).sum(axis=0)
        return reached, (jnp.where(chosen[:, None], actions, 0).sum(axis=0), reached)

    each = (time, incumbent, lower, upper)
    before = jnp.concatenate([state.path[:1], state.path[:-1]])
    _, grids = jax.lax.scan(backward, grid_after(time[-1], state.path[-1]), (each, before), reverse=True)
    _, (actions, path) = jax.lax.scan(forward, jnp.repeat(stages.initial_state(), size), (each, grids))
    return actions.reshape(-1, size).T, path
