"""The problem that a forecast poses: one decision now for all members, and a plan of its own for each after it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, larger
from jaxres.backend.pytree import replace
from jaxres.reservoir import metrics
from jaxres.reservoir.flows import Period
from jaxres.reservoir.goals import Constraint, Objective
from jaxres.reservoir.metrics import Horizon
from jaxres.reservoir.model import Model, recorded_flows
from jaxres.reservoir.quantities import Quantity
from jaxres.reservoir.scan import metric_values, run_periods


class Members(NamedTuple):
    """What differs between the members of a forecast. Each array has a first axis of members.

    Attributes:
        inflow: in hm3, `(members, periods, nodes)`.
        storage: at the start, `(members, nodes)`.
        prices: the cost of one unit of each objective, `(members, objectives)`. It is negative where more is better.
        end_cost: of ending with each of some evenly spaced storages, from the dead storage to the capacity,
            `(members, nodes, storages)`.
    """

    inflow: Any
    storage: Any
    prices: Any
    end_cost: Any

    def scaled(self, factor: Any) -> "Members":
        return self._replace(prices=self.prices * factor, end_cost=self.end_cost * factor)


class Outcome(NamedTuple):
    """For each member: the cost of its plan, its objectives, its signed constraints, and each node's `Flows`."""

    cost: Any
    objectives: Any
    excess: Any
    flows: Any


def for_member(model: Model, member: Members) -> tuple[Model, Array]:
    """The window `model` as one member sees it, with the cost of its end as a last objective, and their prices."""
    nodes = [replace(node, initial_storage=member.storage[k]) for k, node in enumerate(model.system.reservoirs)]
    end = Objective("end", metrics.final(Partial(_end_cost, member.end_cost)))
    system = replace(model.system, reservoirs=tuple(nodes))
    seen = replace(model, system=system, inflow=member.inflow[None], objectives=(*model.objectives, end))
    return seen, jnp.append(member.prices, 1.0)


@jax.jit
def outcome(model: Model, members: Members, xs: Array) -> Outcome:
    """How each member fares with its own row of `xs`."""

    def one(member: Members, x: Array) -> Outcome:
        seen, prices = for_member(model, member)
        system, policy, goals = seen.system, seen.policy, seen.metrics
        gathered, flows = run_periods(system, policy, goals, policy.parameters(x), member.inflow, record=recorded_flows)
        objectives, excess = seen.judge(metric_values(system, goals, gathered, x)[None])
        return Outcome((prices * objectives).sum(), objectives[:-1], excess, flows)

    return jax.vmap(fused(one))(members, xs)


def cost_range(model: Model, members: Members) -> float:
    """How much a plan can change the cost, roughly. The solvers weigh a broken constraint against this."""
    lower, upper = (np.broadcast_to(each, (len(members.inflow), each.size)) for each in bounds_of(model))
    costs = [np.asarray(outcome(model, members, lower + share * (upper - lower)).cost) for share in (0, 0.1, 0.5, 1)]
    return float(np.ptp(costs, axis=0).mean()) or 1.0


def bounds_of(model: Model) -> tuple[Any, Any]:
    return model.policy.lower, model.policy.upper


def year_shares(record: Model, window: Model) -> np.ndarray:
    """For each objective, what makes its value over `window` comparable with its value over `record`.

    With this factor, a sum over periods counts in proportion to time, and an average year has the record's value.
    Any other objective, such as a peak, counts as that of a whole year.
    """

    def one_period(goal: Objective, model: Model) -> float:
        calendar, carry = model.system.calendar, jax.tree.map(lambda _: 1.0, goal.metric.start)
        return float(goal.metric.value(carry, Horizon(len(calendar), calendar.years, jnp.zeros(0))))

    years = record.system.calendar.years
    sums = ((goal, goal.metric.form == "sum") for goal in window.objectives)
    return np.array(
        [years * one_period(goal, record) / one_period(goal, window) if is_sum else 1 for goal, is_sum in sums]
    )


def enforceable(constraints: Sequence[Constraint], *, at_the_end: bool) -> list[Constraint | None]:
    """Each constraint as a plan keeps it, or None if it is a statistic that a few periods cannot be held to.

    A limit on a peak or on a lowest value holds in every period, and so does a total of zero. A limit on the last
    period holds only if the plan ends where the study does.
    """

    def kept(goal: Constraint) -> Constraint | None:
        start, form = goal.metric.start, goal.metric.form
        if isinstance(start, float) and math.isinf(start) and (goal.at_most if start > 0 else goal.at_least) is None:
            return Constraint(metrics.total(Partial(_breach, goal)), at_most=0.0)
        never = form == "sum" and goal.at_least is None and goal.at_most == 0
        return goal if never or (form == "final" and at_the_end) else None

    return [kept(goal) for goal in constraints]


def end_storages(model: Model, least: Mapping[str, float]) -> list[Constraint]:
    """That each of these reservoirs ends with at least so much."""
    sizes = {node.name: float(node.capacity) or 1.0 for node in model.system.reservoirs}
    return [
        Constraint(metrics.final(Quantity("storage", reservoir=name)), at_least=amount, scale=sizes[name])
        for name, amount in least.items()
    ]


def _breach(goal: Constraint, period: Period) -> Array:
    metric = goal.metric
    value = metric.value(metric.update(metric.start, period), Horizon(1, 1.0, jnp.zeros(0)))
    return sum((larger(excess, 0) for excess in goal.excess(value[None])), jnp.zeros(()))


def _end_cost(tables: Array, period: Period) -> Array:
    cost, cells = jnp.zeros(()), tables.shape[1] - 1
    for table, flows in zip(tables, period.flows, strict=True):
        if not (lake := flows.reservoir).is_junction:
            place = cells * (flows.storage - lake.dead_storage) / larger(lake.capacity - lake.dead_storage, 1e-20)
            cell = clamp(jnp.floor(place), 0, cells - 1).astype(jnp.int32)
            cost += table[cell] + (place - cell) * (table[cell + 1] - table[cell])
    return cost
