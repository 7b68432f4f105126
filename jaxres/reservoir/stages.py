"""A release schedule seen one period at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import clamp, row
from jaxres.backend.pytree import record
from jaxres.errors import InputError
from jaxres.reservoir.balance import ceiling_of
from jaxres.reservoir.flows import Period, lake_at
from jaxres.reservoir.goals import Constraint, Objective
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.routing import pass_period
from jaxres.reservoir.system import System, moment


@record
class ReservoirStages:
    """The `Stages` of a model. The state is each reservoir's storage, and each step is the simulator's own."""

    system: System
    inflow: Any
    policy: Policy
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint]

    def __post_init__(self) -> None:
        if self.policy.kind != "schedule":
            raise InputError(f"This method needs a release schedule, and the policy is '{self.policy.kind}'.")
        if len(self.inflow) > 1:
            raise InputError(f"This method needs a single inflow sequence, and there are {len(self.inflow)}.")
        if not self.system.is_tree or self.policy.hold > 1 or any(node.surcharge for node in self.system.reservoirs):
            raise InputError(
                "This method takes no junctions, transfers, reaches, surcharge or held decisions. Use auto."
            )
        for objective in self.objectives:
            if objective.metric.form is None:
                raise InputError(
                    f"This method needs objectives that are sums over periods, and '{objective.name}' is not."
                )
        for constraint in self.constraints:
            form, at_most = constraint.metric.form, constraint.at_most
            # A total held at zero, as of spill, is the same as zero in every period. Other totals need memory.
            never = form == "sum" and constraint.at_least is None and not (isinstance(at_most, float | int) and at_most)
            if form != "final" and not never:
                raise InputError("This method takes constraints on the last period, and totals held at zero, only.")

    @property
    def periods(self) -> int:
        return len(self.system.calendar)

    def initial_state(self) -> Array:
        return jnp.array([reservoir.initial_storage for reservoir in self.system.reservoirs], float)

    def state_bounds(self, period: Any) -> tuple[Array, Array]:
        now = [reservoir.at(period) for reservoir in self.system.reservoirs]
        return jnp.array([each.dead_storage for each in now], float), jnp.array(
            [ceiling_of(each) for each in now], float
        )

    def step(self, period: Any, state: Array, action: Array) -> tuple[Array, Array, Array]:
        passed = self._pass(period, state, lambda seen: self.policy.rule(tuple(action), seen))
        is_last = period == self.periods - 1

        def share(metric: Metric) -> Array:
            horizon = Horizon(self.periods, self.system.calendar.years, action)
            return metric.value(metric.update(metric.start, passed), horizon)

        def when_due(metric: Metric, value: Array) -> Array:
            return jnp.where(is_last, value, 0) if metric.form == "final" else value

        objectives = jnp.stack([when_due(goal.metric, share(goal.metric)) for goal in self.objectives])
        violation = jnp.zeros(())
        for goal in self.constraints:
            for excess in goal.excess(share(goal.metric)[None]):
                violation += when_due(goal.metric, jnp.maximum(excess, 0))
        return jnp.stack([flows.storage for flows in passed.flows]), objectives, violation

    def action_towards(self, period: Any, state: Array, target: Array) -> Array:
        """Withdrawals are served first, in their order. A target above the ceiling lets the difference spill."""
        lower, upper = (
            row(jnp.reshape(bound, (self.periods, -1)), period) for bound in (self.policy.lower, self.policy.upper)
        )
        action: dict[int, Array] = {}

        def decide(seen: Observation) -> Request:
            first = sum(len(reservoir.withdrawals) + 1 for reservoir in self.system.reservoirs[: seen.index])
            places = range(first, first + len(seen.reservoir.withdrawals) + 1)
            spare = seen.available - target[seen.index] - sum(lower[k] for k in places)
            spare -= sum(claim.volume for claim in seen.reservoir.draws if claim.controlled is False)
            for k in places:
                action[k] = clamp(lower[k] + spare, lower[k], upper[k])
                spare -= action[k] - lower[k]
            return Request(action[places[-1]], [action[k] for k in places[:-1]])

        self._pass(period, state, decide)
        return jnp.stack([action[k] for k in sorted(action)])

    def _pass(self, period: Any, state: Array, decide: Callable[[Observation], Any]) -> Period:
        now = [reservoir.at(period) for reservoir in self.system.reservoirs]
        lakes = [lake_at(reservoir, state[k]) for k, reservoir in enumerate(now)]
        inflows = row(self.inflow[0], period)
        return pass_period(
            self.system, now, lakes, moment(self.system, period), inflows, jnp.zeros_like(inflows), decide
        )
