"""A system, its inflows, a policy and what is asked of it: everything that makes a `Problem`."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.pytree import record, replace
from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError
from jaxres.exports import moved
from jaxres.problem import Problem
from jaxres.reservoir import checks
from jaxres.reservoir.batches import measure_batch
from jaxres.reservoir.flows import Flows, Period
from jaxres.reservoir.goals import Constraint, Objective, idle_over
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.moment import wrong_length
from jaxres.reservoir.policies.seasonal import SeasonalRule, seasonal
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.quantities import Quantity
from jaxres.reservoir.relaxation import relaxed_batch
from jaxres.reservoir.scan import metric_values, numbered, run_periods
from jaxres.reservoir.stages import ReservoirStages
from jaxres.reservoir.system import System


@record
class Model:
    """A system with its inflows, a policy and goals. It is differentiable, in its own numbers too.

    Calling it with a decision vector gives the objectives and the signed constraints. With a policy made by
    `Policy.from_tree`, the tree of parameters may stand for the vector.

    Args:
        system: the basin.
        inflow: each node's local inflow in hm3, as `(sequences, periods, nodes)`. One sequence may be given as
            `(periods, nodes)`, or as `(periods,)` for one node.
        policy: how to operate. A seasonal rule, such as `hedging()`, is applied to every reservoir.
        objectives: what to optimise.
        constraints: what must hold.

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> from jaxres.reservoir import Demand, Reservoir, standard, total
        >>> system = System([Reservoir("lake", 10, demands=[Demand("town", 6)])], make_calendar("month", "2001", 3))
        >>> Model(system, [2, 2, 2], standard(), [Objective("shortage", total("shortage"))])(())[0].tolist()
        [2.0]
    """

    system: System
    inflow: Any
    policy: Policy
    objectives: Sequence[Objective] = ()
    constraints: Sequence[Constraint] = ()

    def __post_init__(self) -> None:
        checks.instance("system", self.system, System, "System([reservoir], calendar)")
        if isinstance(self.policy, SeasonalRule):
            vars(self)["policy"] = seasonal(self.system, self.policy)
        checks.instance("policy", self.policy, Policy, "Policy(rule, lower, upper)")
        inflow = checks.numbers("inflow", self.inflow)
        inflow = inflow if isinstance(inflow, jax.Array) else np.asarray(inflow, float)
        shaped = inflow[None, :, None] if inflow.ndim == 1 else inflow[None] if inflow.ndim == 2 else inflow
        expected = (len(self.system.calendar), len(self.system.reservoirs))
        if shaped.shape[1:] != expected or not shaped.size:
            raise InputError(f"The inflow's shape is {inflow.shape}, but (periods, nodes) is {expected}.")
        if shaped.size > limits.ARRAY_VALUES:
            raise InputError(f"The inflows have {shaped.size:,} values, and the limit is {limits.ARRAY_VALUES:,}.")
        if isinstance(shaped, np.ndarray) and not np.isfinite(shaped).all():
            _, period, site = np.argwhere(~np.isfinite(shaped))[0]
            raise InputError(
                f"The inflow to '{self.system.names[site]}' in period {period + 1} is missing or infinite."
            )
        if self.system.sequences not in (1, len(shaped)):
            raise InputError(
                f"The system's series are given for {self.system.sequences:,} sequences, and the inflow for "
                f"{len(shaped):,}. Make them agree."
            )
        vars(self).update(
            inflow=shaped,
            objectives=checks.all_of("objectives", self.objectives, Objective),
            constraints=checks.all_of("constraints", self.constraints, Constraint),
        )
        self._doubt_goals()

    def _doubt_goals(self) -> None:
        if twice := checks.repeated([objective.name for objective in self.objectives]):
            checks.doubt(f"Two objectives have the name '{twice}'. Rename one.")
        calendar = self.system.calendar
        goals: list[Objective | Constraint] = [*self.objectives, *self.constraints]
        for goal in goals:
            title = f"Objective '{goal.name}'" if isinstance(goal, Objective) else "A constraint"
            if len(self.inflow) == 1 and (idle := idle_over(goal)):
                checks.doubt(f"{title}: {idle}")
            for quantity in jax.tree.leaves(goal.metric.update, is_leaf=lambda part: isinstance(part, Quantity)):
                lengths = (
                    {np.shape(each)[-1:] for each in jax.tree.leaves(quantity)}
                    if isinstance(quantity, Quantity)
                    else ()
                )
                for (length,) in set(lengths) - {(), (len(calendar),), (calendar.seasons,)}:
                    message = f"{title}: {wrong_length('a series', length, len(calendar), calendar.seasons)}"
                    if length < len(calendar):
                        raise InputError(message)
                    checks.doubt(message)

    def __repr__(self) -> str:
        goals = [getattr(objective, "name", "") for objective in self.objectives]
        shape = ", ".join(
            f"{name}={size}" for name, size in zip(("sequences", "periods"), np.shape(self.inflow), strict=False)
        )
        return f"Model(nodes={abbreviated(self.system.names)}, {shape}, {self.policy!r}, objectives={goals})"

    @property
    def problem(self) -> Problem:
        """The model as a `Problem`, with the policy's bounds and the objectives' names."""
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
        """Simulate many candidates at once.

        Args:
            xs: decision vectors, `(candidates, variables)`.

        Returns:
            The objectives and the signed constraints, each with a row for each candidate.
        """
        objectives, constraints = self.judge(measure_batch(self.system, self.policy, self.metrics, self.inflow, xs))
        return objectives.T, constraints.T

    def relaxed(self, xs: Array) -> tuple[Array, Array, Array]:
        """`batch` for a gradient search, in which a scheduled release that is not granted still has a slope.

        Args:
            xs: decision vectors, `(candidates, variables)`.

        Returns:
            The objectives, the signed constraints, and `xs` with each request replaced by what it achieved.
        """
        values, achieved = relaxed_batch(self.system, self.policy, self.metrics, self.inflow, xs)
        objectives, constraints = self.judge(values)
        return objectives.T, constraints.T, achieved

    def judge(self, values: Array) -> tuple[Array, Array]:
        """Combine the inflow sequences as each goal asks.

        Args:
            values: of `metrics`, as `(sequences, metrics, ...)`.

        Returns:
            The objectives, and the signed constraints.
        """
        objectives = jnp.stack([goal.combine(values[:, k]) for k, goal in enumerate(self.objectives)])
        limited = enumerate(self.constraints, start=len(self.objectives))
        excess = [distance for k, goal in limited for distance in goal.excess(values[:, k])]
        return objectives, jnp.stack(excess) if excess else objectives[:0]

    def measure(self, x: Any, metrics: Sequence[Metric]) -> Array:
        """Any metrics of one solution.

        Args:
            x: a decision vector.
            metrics: what to measure.

        Returns:
            An array of `(sequences, metrics)`.
        """
        metrics = checks.all_of("metrics", metrics, Metric)
        if not metrics:
            raise InputError("There is nothing to measure. Give the model an objective, or call `simulate`.")
        return _measure(self, self._checked(x), metrics)

    def simulate(self, x: Any = ()) -> dict[str, Flows]:
        """One solution, period by period.

        Args:
            x: a decision vector. A policy without variables needs none.

        Returns:
            Each node's `Flows` by its name, with every number an array of `(sequences, periods)`.
        """
        return dict(zip(self.system.names, _simulate(self, self._checked(x)), strict=True))

    @property
    def canonical(self) -> Callable[[Array], Array] | None:
        """The function that gives a decision vector's canonical form, if the policy has one."""
        return self.policy.canonical

    def stages(self) -> ReservoirStages:
        """The model one period at a time, for methods such as dynamic programming.

        Returns:
            Its `Stages`. It needs a release schedule, and raises an `InputError` that says what else it lacks.
        """
        return ReservoirStages(self.system, self.inflow, self.policy, self.objectives, self.constraints)

    def linear_form(self) -> Any:
        """The model as the linear programme that `jaxres.exact.reference_front` solves. It needs float64.

        Returns:
            Its matrices and bounds. If the model is not linear, an `InputError` says why.
        """
        return moved("jaxres.exact.linear_form", "linear_form")(self)

    def unconstrained(self) -> Problem:
        """Drop the constraints, for a method that cannot handle them.

        Returns:
            The model's problem, with its objectives and its bounds only.
        """
        return replace(self, constraints=()).problem

    def _checked(self, x: Any) -> Any:
        if self.policy.layout is not None and self.policy.layout.matches(x):
            return self.policy.vector(x)
        x = checks.numbers("x", x)
        x = x if isinstance(x, jax.Array) else np.asarray(x, float)
        if x.shape != self.policy.lower.shape:
            raise InputError(f"The policy has {self.policy.lower.size} variables, but x has the shape {x.shape}.")
        return x


@jax.jit
def _measure(model: Model, x: Array, metrics: tuple[Metric, ...]) -> Array:
    parameters = model.policy.parameters(x)

    def one_sequence(inflow: Any) -> Array:
        gathered, _ = run_periods(model.system, model.policy, metrics, parameters, inflow)
        return metric_values(model.system, metrics, gathered, x)

    return jax.vmap(one_sequence)(numbered(model.system, model.inflow))


@jax.jit
def _simulate(model: Model, x: Array) -> tuple[Flows, ...]:
    parameters = model.policy.parameters(x)

    def one_sequence(inflow: Any) -> tuple[Flows, ...]:
        return run_periods(model.system, model.policy, (), parameters, inflow, record=_series)[1]

    return jax.vmap(one_sequence)(numbered(model.system, model.inflow))


def _series(period: Period) -> tuple[Flows, ...]:
    return tuple(flows._replace(reservoir=flows.reservoir.without_curves()) for flows in period.flows)
