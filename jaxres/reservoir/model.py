"""A system, its inflows, a policy and what is asked of it: everything that makes a `Problem`."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.pytree import record
from jaxres.errors import InputError
from jaxres.problem import Problem
from jaxres.reservoir.balance import Flows, Period
from jaxres.reservoir.batches import measure_batch
from jaxres.reservoir.goals import Constraint, Objective
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.relaxation import relaxed_batch
from jaxres.reservoir.scan import metric_values, run_periods
from jaxres.reservoir.stages import ReservoirStages
from jaxres.reservoir.system import System


@record
class Model:
    """Calling it with a decision vector gives the objectives and the signed constraints. It is differentiable.

    Args:
        inflow: each reservoir's local inflow in hm3, as `(sequences, periods, reservoirs)`. One sequence may be
            given as `(periods, reservoirs)`, or as `(periods,)` for one reservoir.
    """

    system: System
    inflow: Any
    policy: Policy
    objectives: Sequence[Objective] = ()
    constraints: Sequence[Constraint] = ()

    def __post_init__(self) -> None:
        inflow = self.inflow if isinstance(self.inflow, jax.Array) else np.asarray(self.inflow, float)
        shaped = inflow[None, :, None] if inflow.ndim == 1 else inflow[None] if inflow.ndim == 2 else inflow
        expected = (len(self.system.calendar), len(self.system.reservoirs))
        if shaped.shape[1:] != expected or not shaped.size:
            raise InputError(f"The inflow's shape is {inflow.shape}, but (periods, reservoirs) is {expected}.")
        if shaped.size > limits.ARRAY_VALUES:
            raise InputError(f"The inflows have {shaped.size:,} values, and the limit is {limits.ARRAY_VALUES:,}.")
        if isinstance(shaped, np.ndarray) and not np.isfinite(shaped).all():
            _, period, site = np.argwhere(~np.isfinite(shaped))[0]
            raise InputError(
                f"The inflow to '{self.system.names[site]}' in period {period + 1} is missing or infinite."
            )
        vars(self).update(inflow=shaped, objectives=tuple(self.objectives), constraints=tuple(self.constraints))

    @property
    def problem(self) -> Problem:
        if not self.objectives:
            raise InputError("There is nothing to optimise. Add at least one objective.")
        return Problem(
            self,
            self.policy.lower,
            self.policy.upper,
            maximize=[objective.maximize for objective in self.objectives],
            integer=self.policy.integer,
            objectives=[objective.name for objective in self.objectives],
            objective_units=[objective.unit for objective in self.objectives],
            variables=self.policy.variables,
            variable_units=self.policy.units,
        )

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """The objectives' metrics, then the constraints'."""
        return (*(goal.metric for goal in self.objectives), *(goal.metric for goal in self.constraints))

    @property
    def smooth(self) -> bool:
        """Whether gradients say anything useful about this model."""
        return self.policy.smooth and all(metric.smooth for metric in self.metrics)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        return self.judge(self.measure(x, self.metrics))

    def batch(self, xs: Array) -> tuple[Array, Array]:
        """The objectives and signed constraints of each row of `xs`."""
        objectives, constraints = self.judge(measure_batch(self.system, self.policy, self.metrics, self.inflow, xs))
        return objectives.T, constraints.T

    def relaxed(self, xs: Array) -> tuple[Array, Array, Array]:
        """`batch` for a gradient search, and the rows of `xs` with each request replaced by what it achieved."""
        values, achieved = relaxed_batch(self.system, self.policy, self.metrics, self.inflow, xs)
        objectives, constraints = self.judge(values)
        return objectives.T, constraints.T, achieved

    def judge(self, values: Array) -> tuple[Array, Array]:
        """Objectives and signed constraints from `(sequences, metrics, ...)` values of `metrics`."""
        objectives = jnp.stack([goal.combine(values[:, k]) for k, goal in enumerate(self.objectives)])
        limited = enumerate(self.constraints, start=len(self.objectives))
        excess = [distance for k, goal in limited for distance in goal.excess(values[:, k])]
        return objectives, jnp.stack(excess) if excess else objectives[:0]

    def measure(self, x: Any, metrics: Sequence[Metric]) -> Array:
        """Any metrics of one decision vector, as `(sequences, metrics)`."""
        return _measure(self, self._checked(x), tuple(metrics))

    def simulate(self, x: Any = ()) -> dict[str, Flows]:
        """Each reservoir's `Flows` by name, with every number an array of `(sequences, periods)`."""
        return dict(zip(self.system.names, _simulate(self, self._checked(x)), strict=True))

    @property
    def canonical(self) -> Callable[[Array], Array] | None:
        return self.policy.canonical

    def stages(self) -> ReservoirStages:
        return ReservoirStages(self.system, self.inflow, self.policy, self.objectives, self.constraints)

    def _checked(self, x: Any) -> Any:
        x = x if isinstance(x, jax.Array) else np.asarray(x, float)
        if x.shape != self.policy.lower.shape:
            raise InputError(f"The policy has {self.policy.lower.size} variables, but x has the shape {x.shape}.")
        return x


@jax.jit
def _measure(model: Model, x: Array, metrics: tuple[Metric, ...]) -> Array:
    parameters = model.policy.parameters(x)

    def one_sequence(inflow: Array) -> Array:
        gathered, _ = run_periods(model.system, model.policy, metrics, parameters, inflow)
        return metric_values(model.system, metrics, gathered, x)

    return jax.vmap(one_sequence)(model.inflow)


@jax.jit
def _simulate(model: Model, x: Array) -> tuple[Flows, ...]:
    parameters = model.policy.parameters(x)

    def one_sequence(inflow: Array) -> tuple[Flows, ...]:
        return run_periods(model.system, model.policy, (), parameters, inflow, record=_series)[1]

    return jax.vmap(one_sequence)(model.inflow)


def _series(period: Period) -> tuple[Flows, ...]:
    return tuple(flows._replace(reservoir=flows.reservoir.without_curves()) for flows in period.flows)
