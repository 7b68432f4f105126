"""A system, its inflows, a policy and what is asked of it: everything that makes a `Problem`."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import rows
from jaxres.backend.pytree import record, replace
from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError
from jaxres.exports import moved
from jaxres.problem import Problem
from jaxres.reservoir import checks
from jaxres.reservoir.batches import measure_batch
from jaxres.reservoir.division import Pieces, divided
from jaxres.reservoir.events import DesignEvent, check_events
from jaxres.reservoir.flows import Flows
from jaxres.reservoir.goals import Constraint, Objective, by_event, doubt_goals, events_of
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.policies.seasonal import SeasonalRule, seasonal
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.quantities import with_settings
from jaxres.reservoir.relaxation import relaxed_batch
from jaxres.reservoir.scan import EachNode, metric_values, numbered, run_periods
from jaxres.reservoir.stages import ReservoirStages
from jaxres.reservoir.system import System, checked_inflow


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
        vars(self).update(
            inflow=checked_inflow(self.system, self.inflow),
            objectives=checks.all_of("objectives", self.objectives, Objective),
            constraints=checks.all_of("constraints", self.constraints, Constraint),
        )
        doubt_goals(self.objectives, self.constraints, self.system.calendar, len(self.inflow))
        check_events([event for goal in self._goals for event in goal.events], self.system, self.policy)

    @property
    def _goals(self) -> list[Objective | Constraint]:
        return [*self.objectives, *self.constraints]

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
    def events(self) -> dict[str, DesignEvent]:
        """The design events of its objectives and constraints, by name."""
        return events_of(self._goals)

    def without_events(self) -> "Model":
        """Drop the design events, as for years that are held out.

        Returns:
            The model, with goals that are judged on its own inflows alone.
        """
        if not self.events:
            return self
        objectives = tuple(replace(goal, events=()) for goal in self.objectives)
        return replace(
            self, objectives=objectives, constraints=tuple(replace(goal, events=()) for goal in self.constraints)
        )

    @property
    def sequences(self) -> int:
        """How many inflow sequences it has, without those of design events."""
        return len(self.inflow)

    def sampled(self, indices: Array) -> "Model":
        """The model on some of its inflow sequences, as for one step of a gradient search. Design events all stay.

        Args:
            indices: the numbers of the sequences. They may repeat, and may be traced.

        Returns:
            A copy in which the inflows, and all series that differ between sequences, have those rows.
        """

        def picked(series: Any) -> Any:
            by_sequence = np.ndim(series) == 2 and len(series) > 1
            return rows(series, indices) if by_sequence else series

        def of_goal(goal: Any) -> Any:
            return replace(goal, metric=with_settings(goal.metric, picked))

        nodes = tuple(node.with_series(picked) for node in self.system.reservoirs)
        return replace(
            self,
            system=replace(self.system, reservoirs=nodes, signals=jax.tree.map(picked, self.system.signals)),
            inflow=rows(self.inflow, indices),
            objectives=tuple(map(of_goal, self.objectives)),
            constraints=tuple(map(of_goal, self.constraints)),
        )

    @property
    def smooth(self) -> bool:
        """Whether gradients say anything useful about this model."""
        return self.policy.smooth and all(metric.smooth for metric in self.metrics)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        return self.judge(self.measure(x, self.metrics), self.in_events(self._checked(x)))

    def batch(self, xs: Array) -> tuple[Array, Array]:
        """Simulate many candidates at once.

        Args:
            xs: decision vectors, `(candidates, variables)`.

        Returns:
            The objectives and the signed constraints, each with a row for each candidate.
        """
        values = measure_batch(self.system, self.policy, self.metrics, self.inflow, xs)
        objectives, constraints = self.judge(values, self.in_events(xs))
        return objectives.T, constraints.T

    def relaxed(self, xs: Array) -> tuple[Array, Array, Array]:
        """`batch` for a gradient search, in which a scheduled release that is not granted still has a slope.

        Args:
            xs: decision vectors, `(candidates, variables)`.

        Returns:
            The objectives, the signed constraints, and `xs` with each request replaced by what it achieved.
        """
        values, achieved = relaxed_batch(self.system, self.policy, self.metrics, self.inflow, xs)
        in_events = by_event(
            self._goals, lambda event, metrics: relaxed_batch(event.system, self.policy, metrics, event.inflow, xs)[0]
        )
        objectives, constraints = self.judge(values, in_events)
        return objectives.T, constraints.T, achieved

    def judge(self, values: Array, in_events: Sequence[Array | None] | None = None) -> tuple[Array, Array]:
        """Combine the inflow sequences as each goal asks.

        Args:
            values: of `metrics`, as `(sequences, metrics, ...)`.
            in_events: what `in_events` gives for the same solutions. Without it, design events are left out.

        Returns:
            The objectives, and the signed constraints.
        """
        events = in_events or [None] * len(self._goals)
        objectives = jnp.stack([goal.combine(values[:, k], events[k]) for k, goal in enumerate(self.objectives)])
        limited = enumerate(self.constraints, start=len(self.objectives))
        excess = [distance for k, goal in limited for distance in goal.excess(values[:, k], events[k])]
        return objectives, jnp.stack(excess) if excess else objectives[:0]

    def in_events(self, x: Any) -> list[Array | None]:
        """Each goal's metric in its design events. An event is simulated once, for only the goals that name it.

        Args:
            x: a decision vector, or several as `(candidates, variables)`.

        Returns:
            For each objective and then each constraint, a value for each sequence of its events, with the candidates
            along a second axis if there are several. It is None for a goal without events.
        """

        def measure(event: DesignEvent, metrics: tuple[Metric, ...]) -> Array:
            if getattr(x, "ndim", 1) == 2:
                return measure_batch(event.system, self.policy, metrics, event.inflow, x)
            return replace(self.without_events(), system=event.system, inflow=event.inflow).measure(x, metrics)

        return by_event(self._goals, measure)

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

    def _division(self, candidates: int) -> Pieces | None:
        # A subclass may score a batch in its own way.
        return divided(self, candidates) if type(self).batch is Model.batch else None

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
        return run_periods(model.system, model.policy, (), parameters, inflow, record=recorded_flows)[1]

    return jax.vmap(one_sequence)(numbered(model.system, model.inflow))


recorded_flows = EachNode(lambda flows: flows._replace(reservoir=flows.reservoir.without_curves()))
