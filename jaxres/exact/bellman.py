"""One backward and one forward pass of dynamic programming for one state, for many weightings side by side.

Weightings lie along the last axis of every array, so that a CPU computes several with one instruction.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp, larger, rows, smaller
from jaxres.problem import Problem, Stages

# The price of a unit of violation, where the whole front spans 1.
_PENALTY = 1e3


class _Grid(NamedTuple):
    """Equally spaced states, and the cost to go from each."""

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


def moves(actions: int, states: int) -> np.ndarray:
    """Changes to a period's actions, as shares of their ranges: to each alone, and from one to another."""
    single = np.eye(actions)
    lines = np.array([*single, *(first - second for first, second in itertools.combinations(single, 2))])
    reach = np.linspace(-0.5, 0.5, states // 4 * 2 + 3)
    return (lines[:, None] * reach[None, :, None]).reshape(-1, actions)


def solve_near(
    states: int, problem: Problem, x: Array, path: Array, weights: Array, share: Array
) -> tuple[Array, Array]:
    """Each weighting's best schedule and its path, on grids that cover `share` of the range about `x` and `path`."""
    stages, (periods, size) = problem.stages(), path.shape
    lower, upper = (jnp.asarray(bound, float).reshape(periods, 1, -1, 1) for bound in (problem.lower, problem.upper))
    changes = share * jnp.asarray(moves(lower.shape[2], states), float)[..., None]
    prices = problem.to_cost(weights).T

    def weigh(now: tuple[Array, ...], here: Array, ahead: _Grid) -> tuple[Array, Array, Array]:
        period, action, low, high = now
        return _weigh(stages, prices, period, here, clamp(action + changes * (high - low), low, high), ahead)

    def backward(ahead: _Grid, entry: tuple[tuple[Array, ...], Array]) -> tuple[_Grid, _Grid]:
        now, centre = entry
        grid = _grid_after(stages, jnp.maximum(now[0] - 1, 0), centre, share, states)
        values = jax.lax.map(lambda here: weigh(now, here, ahead)[0].min(axis=0), grid.nodes())
        # Only differences matter, and float32 keeps more of their digits near zero.
        return grid._replace(values=values - values.min(axis=0, keepdims=True)), ahead

    def forward(here: Array, entry: tuple[tuple[Array, ...], _Grid]) -> tuple[Array, tuple[Array, Array]]:
        total, reached, actions = weigh(entry[0], here, entry[1])
        chosen = jnp.arange(len(total))[:, None] == jnp.argmin(total, axis=0)[None]
        reached = jnp.where(chosen, reached, 0).sum(axis=0)
        return reached, (jnp.where(chosen[:, None], actions, 0).sum(axis=0), reached)

    each: tuple[Array, ...] = (jnp.arange(periods, dtype=jnp.int32), x.T.reshape(periods, 1, -1, size), lower, upper)
    last = _grid_after(stages, each[0][-1], path[-1], share, states)
    _, grids = jax.lax.scan(backward, last, (each, jnp.concatenate([path[:1], path[:-1]])), reverse=True)
    start = jnp.repeat(stages.initial_state(), size)
    _, chosen = jax.lax.scan(forward, start, (each, grids))
    actions, path = chosen
    return actions.reshape(-1, size).T, path


def _grid_after(stages: Stages, period: Array, centre: Array, share: Array, states: int) -> _Grid:
    """A band about `centre` within the state's range. It follows a path that losses have taken below that range."""
    low, high = (bound[0] for bound in stages.state_bounds(period))
    width = larger((high - low) * share, 1e-6 * jnp.abs(high) + 1e-20)
    start = jnp.where(share < 1, smaller(larger(centre - width / 2, smaller(low, centre)), high - width), low)
    return _Grid(start, jnp.full(len(centre), width / (states - 1)), jnp.zeros((states, len(centre)), float))


def _weigh(
    stages: Stages, prices: Array, period: Array, here: Array, nearby: Array, ahead: _Grid
) -> tuple[Array, Array, Array]:
    """The cost to go, the next state and the action of each choice: one that aims at each node, and those `nearby`."""

    def aim(state: Array, target: Array) -> Array:
        return stages.action_towards(period, state[None], target[None])

    def take(state: Array, action: Array, price: Array) -> tuple[Array, Array]:
        reached, objectives, violation = stages.step(period, state[None], action)
        return sum((price[k] * objectives[k] for k in range(len(price))), _PENALTY * violation), reached[0]

    actions = jnp.concatenate([jax.vmap(jax.vmap(aim, 0, -1), (None, 0))(here, ahead.nodes()), nearby])
    cost, reached = jax.vmap(jax.vmap(take, -1), (None, 0, None))(here, actions, prices)
    total = cost + ahead.value_at(reached)
    return jnp.where(jnp.isnan(total), jnp.inf, total), reached, actions
