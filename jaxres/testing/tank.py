"""A small reservoir with a known front. Its awkward cases differ in values only, so they share one compilation."""

from collections.abc import Sequence
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record
from jaxres.problem import Problem

CAPACITY, INITIAL, LARGEST_RELEASE = 10.0, 5.0, 4.0


@record
class Tank:
    """Each objective is the squared distance of the releases from its own target. The second is negated."""

    inflow: Any
    targets: Any
    weight: Any
    final_storage: Any
    fails_above: Any

    def __call__(self, x: Array) -> tuple[Array, Array]:
        def advance(state: Array, entry: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
            state, objectives, violation = self.step(entry[0], state, entry[1])
            return state, (objectives, violation)

        shares, violations = jax.lax.scan(advance, self.initial_state(), (jnp.arange(self.periods), x[:, None]))[1]
        return shares.sum(axis=0), violations.sum()

    def stages(self) -> "Tank":
        return self

    @property
    def periods(self) -> int:
        return len(self.inflow)

    def initial_state(self) -> Array:
        return jnp.full(1, INITIAL, float)

    def state_bounds(self, period: Any) -> tuple[Array, Array]:
        return jnp.zeros(1), jnp.full(1, CAPACITY, float)

    def step(self, period: Any, state: Array, action: Array) -> tuple[Array, Array, Array]:
        available = state + jnp.asarray(self.inflow)[period]
        release = jnp.minimum(action, available)
        end = jnp.minimum(available - release, CAPACITY)
        signs = np.where(np.arange(len(self.targets)) == 1, -1, 1).astype(np.float32)
        objectives = jnp.where(action > self.fails_above, jnp.nan, self.weight * signs * (release - self.targets) ** 2)
        return end, objectives, jnp.where(period == self.periods - 1, jnp.maximum(self.final_storage - end[0], 0), 0)

    def action_towards(self, period: Any, state: Array, target: Array) -> Array:
        return jnp.clip(state + jnp.asarray(self.inflow)[period] - target, 0, LARGEST_RELEASE)


def tank(
    targets: Sequence[float] = (1.0, 3.0),
    *,
    inflow: Sequence[float] = (2.0, 3.0, 1.0),
    weight: float = 1.0,
    final_storage: float = 3.0,
    fails_above: float = np.inf,
) -> Problem:
    """The releases of a tank that must end with `final_storage`. A request above `fails_above` scores NaN."""
    model = Tank(*(np.asarray(value, float) for value in (inflow, targets, weight, final_storage, fails_above)))
    maximize = [k == 1 for k in range(len(targets))]
    return Problem(model, np.zeros(len(inflow)), LARGEST_RELEASE, maximize=maximize)


def scores(problem: Problem, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The objectives and the violation of each row of `x`, by a plain loop."""
    model, storage, objectives = cast(Tank, problem.fn), np.full(len(x), INITIAL), np.zeros(())
    for inflow, asked in zip(model.inflow, np.asarray(x, float).T, strict=True):
        release = np.minimum(asked, storage + inflow)
        storage = np.minimum(storage + inflow - release, CAPACITY)
        objectives = objectives + model.weight * (release[:, None] - model.targets) ** 2
    return objectives * np.where(problem.maximize, -1, 1), np.maximum(model.final_storage - storage, 0)
