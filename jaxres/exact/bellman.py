"""One backward and one forward pass of dynamic programming for one state, for many cases side by side.

A case is a weighting of the objectives, or a member of a forecast. Cases lie along the last axis of every array, so
that a CPU computes several with one instruction.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp, larger, rows, smaller
from jaxres.problem import Stages

# The price of a unit of violation, where the whole front spans 1.
_PENALTY = 1e3


class Cases(NamedTuple):
    """What differs between the cases, each on its last axis.

    Attributes:
        prices: of the objectives, `(objectives, cases)`.
        data: any pytree, from one case of which `stages_of` makes that case's `Stages`.
    """

    prices: Array
    data: Any = None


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
    states: int,
    stages_of: Callable[[Any], Stages],
    cases: Cases,
    bounds: tuple[Any, Any],
    x: Array,
    path: Array,
    share: Array,
    same_start: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Each case's best schedule, its path and its costs, on grids over `share` of the range about `x` and `path`.

    The costs are one for each period, and only their mean over the cases is exact where they share a start.
    Where `same_start` is true, all cases take the same first action: the one that is best on average. They must then
    have the same first action in `x` too.
    """
    stages, (periods, size) = stages_of(jax.tree.map(lambda leaf: leaf[..., 0], cases.data)), path.shape
    lower, upper = (jnp.asarray(bound, float).reshape(periods, 1, -1, 1) for bound in bounds)
    changes = share * jnp.asarray(moves(lower.shape[2], states), float)[..., None]

    def weigh(now: tuple[Array, ...], here: Array, ahead: _Grid, alike: Any = None) -> tuple[Array, Array, Array]:
        period, action, low, high = now
        return _weigh(stages_of, cases, period, here, clamp(action + changes * (high - low), low, high), ahead, alike)

    def backward(ahead: _Grid, entry: tuple[tuple[Array, ...], Array]) -> tuple[_Grid, _Grid]:
        now, centre = entry
        grid = _grid_after(stages, jnp.maximum(now[0] - 1, 0), centre, share, states)
        values = jax.lax.map(lambda here: weigh(now, here, ahead)[0].min(axis=0), grid.nodes())
        # Only differences matter, and float32 keeps more of their digits near zero.
        return grid._replace(values=values - values.min(axis=0, keepdims=True)), ahead

    def forward(here: Array, entry: tuple[tuple[Array, ...], _Grid]) -> tuple[Array, tuple[Array, ...]]:
        total, reached, actions = weigh(
            entry[0], here, entry[1], None if same_start is None else same_start & (entry[0][0] == 0)
        )
        chosen = jnp.arange(len(total))[:, None] == jnp.argmin(total, axis=0)[None]
        reached = jnp.where(chosen, reached, 0).sum(axis=0)
        cost = total.min(axis=0) - entry[1].value_at(reached[None])[0]
        return reached, (jnp.where(chosen[:, None], actions, 0).sum(axis=0), reached, cost)

    each: tuple[Array, ...] = (jnp.arange(periods, dtype=jnp.int32), x.T.reshape(periods, 1, -1, size), lower, upper)
    last = _grid_after(stages, each[0][-1], path[-1], share, states)
    _, grids = jax.lax.scan(backward, last, (each, jnp.concatenate([path[:1], path[:-1]])), reverse=True)
    start = jax.vmap(lambda data: stages_of(data).initial_state()[0], -1, axis_size=size)(cases.data)
    _, chosen = jax.lax.scan(forward, start, (each, grids))
    actions, path, costs = chosen
    return actions.reshape(-1, size).T, path, costs


def _grid_after(stages: Stages, period: Array, centre: Array, share: Array, states: int) -> _Grid:
    """A band about `centre` within the state's range. It follows a path that losses have taken below that range."""
    low, high = (bound[0] for bound in stages.state_bounds(period))
    width = larger((high - low) * share, 1e-6 * jnp.abs(high) + 1e-20)
    start = jnp.where(share < 1, smaller(larger(centre - width / 2, smaller(low, centre)), high - width), low)
    return _Grid(start, jnp.full(len(centre), width / (states - 1)), jnp.zeros((states, len(centre)), float))


def _weigh(
    stages_of: Callable[[Any], Stages],
    cases: Cases,
    period: Array,
    here: Array,
    nearby: Array,
    ahead: _Grid,
    alike: Any,
) -> tuple[Array, Array, Array]:
    """The cost to go, the next state and the action of each choice: one that aims at each node, and those `nearby`.

    Where `alike` is true, every case has the choices of the first, and the mean cost of all.
    """

    def aim(state: Array, target: Array, case: Cases) -> Array:
        return stages_of(case.data).action_towards(period, state[None], target[None])

    def take(state: Array, action: Array, case: Cases) -> tuple[Array, Array]:
        reached, objectives, violation = stages_of(case.data).step(period, state[None], action)
        return sum((price * objectives[k] for k, price in enumerate(case.prices)), _PENALTY * violation), reached[0]

    actions = jnp.concatenate([jax.vmap(jax.vmap(aim, -1, -1), (None, 0, None))(here, ahead.nodes(), cases), nearby])
    actions = actions if alike is None else jnp.where(alike, actions[..., :1], actions)
    cost, reached = jax.vmap(jax.vmap(take, -1), (None, 0, None))(here, actions, cases)
    total = cost + ahead.value_at(reached)
    total = jnp.where(jnp.isnan(total), jnp.inf, total)
    return total if alike is None else jnp.where(alike, total.mean(axis=1, keepdims=True), total), reached, actions
