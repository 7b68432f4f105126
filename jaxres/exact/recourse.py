"""Solving a forecast's problem: by dynamic programming for one reservoir, and by gradients for anything else."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, larger
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.bellman import Cases, solve_near
from jaxres.exact.outlook import Members, bounds_of, for_member
from jaxres.exact.release_changes import excess_changes, without_limits
from jaxres.problem import Stages
from jaxres.reservoir.model import Model

# Each pass of dynamic programming after the wide ones covers this share of the storages of the one before.
_NARROWING = 0.4
# The first and the last step of the descent, as shares of a typical flow.
_FIRST_STEP, _LAST_STEP, _SLACK = 0.05, 1e-5, 3.0
_MOMENTUM, _MEMORY = 0.95, 0.999
# The augmented Lagrangian's penalty, the share of it that moves a multiplier in a step, and the largest multiplier.
_STIFFNESS, _LEARNING, _MOST_PRICE = 30.0, 0.02, 1e3


class Effort(NamedTuple):
    """The grid points and the narrowing passes of dynamic programming, and the steps of a descent."""

    states: int
    passes: int
    steps: int


THOROUGH, QUICK = Effort(65, 10, 3000), Effort(33, 3, 600)


def by_stages(model: Model) -> bool:
    """Whether dynamic programming can solve a window: it has one reservoir, and its goals add up over periods."""
    try:
        model.stages()
    except InputError:
        return False
    return len(model.system.reservoirs) == 1


@functools.partial(jax.jit, static_argnames=("staged", "effort"))
def best_plans(model: Model, members: Members, same_start: Any, *, staged: bool, effort: Effort) -> Array:
    """The schedule of least cost for each member, `(members, variables)`. The costs should span about 1.

    With `same_start`, the first period's requests are the same for all members, and are those of the least mean cost.
    """
    return (_programmed if staged else _descended)(model, members, jnp.asarray(same_start), effort)


@jax.jit
def improved_plans(model: Model, members: Members, xs: Array) -> Array:
    """Where a descent leads from `xs`, whose first period is the same for all members."""
    return _descended(model, members, jnp.asarray(True), THOROUGH, xs)


def _programmed(model: Model, members: Members, same_start: Array, effort: Effort) -> Array:
    size, periods = members.inflow.shape[:2]
    lower, upper = bounds_of(model)
    # Shares between a reservoir's outlets are found by moves about the last plan, which take more than one pass.
    wide = 1 if lower.size == periods else 3
    shares = _NARROWING ** np.maximum(np.arange(1 - wide, effort.passes + 1), 0)

    def solve(model: Model, members: Members, *arguments: Any) -> tuple[Array, Array, Array]:
        def stages_of(member: Members) -> Stages:
            return for_member(model, member)[0].stages()

        data = jax.tree.map(lambda values: jnp.moveaxis(values, 0, -1), members)
        cases = Cases(jnp.concatenate([data.prices, jnp.ones((1, size))]), data)
        return solve_near(effort.states, stages_of, cases, bounds_of(model), *arguments)

    def improve(best: tuple[Array, Array, Array], share: Array) -> tuple[tuple[Array, Array, Array], None]:
        x, path, costs = fused(solve)(model, members, *best[:2], share, same_start)
        cost = costs.sum(axis=0)
        better = jnp.where(same_start, cost.sum() <= best[2].sum(), cost <= best[2])
        return (
            jnp.where(better[:, None], x, best[0]),
            jnp.where(better, path, best[1]),
            jnp.where(better, cost, best[2]),
        ), None

    middle = jnp.broadcast_to((lower + upper) / 2, (size, lower.size))
    return jax.lax.scan(improve, (middle, jnp.zeros((periods, size)), jnp.full(size, jnp.inf)), jnp.asarray(shares))[0][
        0
    ]


class _Descent(NamedTuple):
    x: Array
    adam: Any
    multipliers: Array


def _descended(model: Model, members: Members, same_start: Array, effort: Effort, x: Array | None = None) -> Array:
    """Adam (Kingma & Ba 2015) on an augmented Lagrangian, with steps that shrink geometrically."""
    import optax  # Plans by dynamic programming need not wait for this import.

    adam = optax.scale_by_adam(b1=_MOMENTUM, b2=_MEMORY, eps=1e-20)
    size, periods = members.inflow.shape[:2]
    lower, upper = bounds_of(model)
    shared = same_start & (jnp.arange(lower.size) < lower.size // periods)
    # An outlet may be able to pass a hundred times the usual flow, so its range alone would make the steps too long.
    active = sum(node.capacity - node.dead_storage for node in model.system.reservoirs)
    typical = jnp.minimum(upper - lower, 2 * larger(members.inflow.sum(axis=2).mean(), active / periods))

    def merit(x: Array, member: Members, multipliers: Array) -> tuple[Array, tuple[Array, Array]]:
        seen, prices = for_member(replace(model, policy=without_limits(model.policy)), member)
        objectives, excess, granted = (each[0] for each in seen.relaxed(x[None]))
        excess = jnp.concatenate([excess, excess_changes(model, x, granted, typical)])
        penalty = (larger(multipliers + _STIFFNESS * excess, 0) ** 2).sum() / (2 * _STIFFNESS)
        return (prices * objectives).sum() + penalty, (excess, granted)

    def step(state: _Descent, count: Array) -> tuple[_Descent, None]:
        slope, (excess, granted) = jax.vmap(jax.grad(merit, has_aux=True))(state.x, members, state.multipliers)
        slope = jnp.nan_to_num(slope, posinf=0, neginf=0)
        length = typical * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** ((count / effort.steps) ** 2)
        # A request stays within a few steps of what is granted. A shared one counts only for the members that it moves.
        low, high = granted - _SLACK * length, granted + _SLACK * length
        x = clamp(state.x, jnp.where(shared, low.min(axis=0), low), jnp.where(shared, high.max(axis=0), high))
        slope = jnp.where(shared, jnp.where((low <= x) & (x <= high), slope, 0).mean(axis=0), slope)
        move, moments = adam.update(slope, state.adam)
        multipliers = clamp(state.multipliers + _LEARNING * _STIFFNESS * excess, 0, _MOST_PRICE)
        return _Descent(clamp(x - length * move, lower, upper), moments, multipliers), None

    x = jnp.broadcast_to(lower + typical / 2, (size, lower.size)) if x is None else x
    limits = sum((goal.at_least is not None) + (goal.at_most is not None) for goal in model.constraints)
    limits += jax.eval_shape(excess_changes, model, lower, lower, typical).size
    start = _Descent(x, adam.init(x), jnp.zeros((size, limits)))
    return jax.lax.scan(step, start, jnp.arange(1.0, effort.steps + 1))[0].x
