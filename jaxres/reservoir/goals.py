"""Objectives and constraints: a metric, a direction, and a way to judge it over many inflow sequences."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import Calendar
from jaxres.reservoir import checks
from jaxres.reservoir.events import DesignEvent
from jaxres.reservoir.metrics import Metric
from jaxres.reservoir.moment import wrong_length
from jaxres.reservoir.quantities import Quantity, is_quantity
from jaxres.reservoir.ties import cleared

Over = Literal["mean", "worst", "quantile", "cvar"]


@record
class Objective:
    """A metric to minimise or maximise.

    Args:
        name: for results and reports.
        metric: what to measure, such as `annual("energy")`.
        maximize: whether more is better.
        unit: a label for reports.
        over: how inflow sequences are combined: their "mean", the "worst", the "quantile" that a share `risk` of them
            are worse than, or "cvar", the mean of that worst share. It does nothing with one sequence.
        risk: above 0, and at most 1.
        events: design floods or droughts. The objective is then the worst of its own value and its metric in each of
            their sequences. There a quantity's series is read from its start, so give one that differs between years
            as a signal.

    Examples:
        >>> from jaxres.reservoir import annual
        >>> energy = Objective("energy", annual("energy"), maximize=True, unit="GWh/year")
    """

    name: str = static()
    metric: Metric
    _: KW_ONLY
    maximize: bool = static(default=False)
    unit: str = static(default="")
    over: Over = static(default="mean")
    risk: float = static(default=0.1)
    events: Sequence[DesignEvent] = ()

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, 'Objective("shortage", total("shortage"))')
        with checks.place(f"Objective '{self.name}'"):
            _check_goal(self)
            if isinstance(self.maximize, str):
                raise InputError(f"`maximize` must be True or False, not {self.maximize!r}.")
        if self.name in ("seed", "solution", "violation"):
            checks.doubt(f"'{self.name}' is the name of another column in the results. Rename the objective.")

    def combine(self, values: Array, in_events: Array | None = None) -> Array:
        """Combine the inflow sequences.

        Args:
            values: the metric's value for each sequence, along the first axis.
            in_events: the same for the sequences of its design events.

        Returns:
            The objective, in its own sign.
        """
        if self.maximize:
            return -_worst(self, lambda value: -value, values, in_events)
        return _worst(self, lambda value: value, values, in_events)


@record
class Constraint:
    """A metric to keep within limits. Its violation is the distance outside them, divided by `scale`.

    Args:
        metric: what to measure, such as `final("storage")`.
        at_least: the lower limit.
        at_most: the upper limit.
        scale: a typical size, so that the violations of several constraints can be added.
        over: as for `Objective`. By default the limits must hold in every inflow sequence.
        risk: as for `Objective`.
        events: design floods or droughts. The limits must also hold in each of their sequences.

    Examples:
        >>> from jaxres.reservoir import final
        >>> carry_over = Constraint(final("storage"), at_least=40.0, scale=100.0)
    """

    metric: Metric
    _: KW_ONLY
    at_least: Any = None
    at_most: Any = None
    scale: Any = 1.0
    over: Over = static(default="worst")
    risk: float = static(default=0.1)
    events: Sequence[DesignEvent] = ()

    def __post_init__(self) -> None:
        _check_goal(self)
        checks.within("scale", self.scale, above=True, single=True)
        low, high = (checks.numbers(name, vars(self)[name]) for name in ("at_least", "at_most"))
        if low is not None and high is not None and not checks.is_traced(low, high) and low > high:
            raise InputError("`at_least` is above `at_most`, which nothing can satisfy. Swap them.")
        if self.at_least is None and self.at_most is None:
            raise InputError("A constraint needs `at_least`, `at_most` or both.")

    def excess(self, values: Array, in_events: Array | None = None) -> list[Array]:
        """How far the metric is beyond its limits.

        Args:
            values: the metric's value for each sequence, along the first axis.
            in_events: the same for the sequences of its design events.

        Returns:
            A distance for each limit that is set. Zero or less satisfies it. A distance within rounding is zero.
        """
        beyond = [] if self.at_least is None else [lambda value: cleared(self.at_least - value, self.at_least)]
        beyond += [] if self.at_most is None else [lambda value: cleared(value - self.at_most, self.at_most)]
        return [_worst(self, distance, values, in_events) / self.scale for distance in beyond]


def events_of(goals: Sequence[Objective | Constraint]) -> dict[str, DesignEvent]:
    return {event.name: event for goal in goals for event in goal.events}


def by_event(
    goals: Sequence[Objective | Constraint], measure: Callable[[DesignEvent, tuple[Metric, ...]], Array]
) -> list[Array | None]:
    """Each goal's values in its design events. Each event is measured once, for only the goals that name it."""
    found: list[list[Array]] = [[] for _ in goals]
    for name, event in events_of(goals).items():
        places = [k for k, goal in enumerate(goals) if any(each.name == name for each in goal.events)]
        values = measure(event, tuple(goals[k].metric for k in places))
        for column, k in enumerate(places):
            found[k].append(values[:, column])
    return [jnp.concatenate(parts) if parts else None for parts in found]


def doubt_goals(
    objectives: Sequence[Objective], constraints: Sequence[Constraint], calendar: Calendar, sequences: int
) -> None:
    """Check that the goals suit each other, the calendar and the number of inflow sequences."""
    if twice := checks.repeated([objective.name for objective in objectives]):
        checks.doubt(f"Two objectives have the name '{twice}'. Rename one.")
    goals: list[Objective | Constraint] = [*objectives, *constraints]
    for goal in goals:
        title = f"Objective '{goal.name}'" if isinstance(goal, Objective) else "A constraint"
        if sequences == 1 and (idle := idle_over(goal)):
            checks.doubt(f"{title}: {idle}")
        for quantity in filter(is_quantity, jax.tree.leaves(goal.metric.update, is_leaf=is_quantity)):
            lengths = {np.shape(each)[-1:] for each in jax.tree.leaves(quantity)}
            for (length,) in lengths - {(), (len(calendar),), (calendar.seasons,)}:
                message = f"{title}: {wrong_length('a series', length, len(calendar), calendar.seasons)}"
                if length < len(calendar):
                    raise InputError(message)
                checks.doubt(message)


def idle_over(goal: Objective | Constraint) -> str | None:
    """What to tell the user whose goal combines inflow sequences, where there is only one."""
    if goal.over not in ("quantile", "cvar", "worst" if isinstance(goal, Objective) else "mean"):
        return None
    instead = {"worst": "'peak' or 'lowest'", "mean": "'mean'"}.get(goal.over, "'percentile'")
    return (
        f"`over` combines inflow sequences, and there is only one, so '{goal.over}' changes nothing. For the same "
        f"over the periods, use the measure {instead}."
    )


def _check_goal(goal: Objective | Constraint) -> None:
    if isinstance(goal.metric, str | Quantity) or getattr(goal.metric, "__name__", "") == "<lambda>":
        raise InputError(
            "a quantity of each period is not yet a metric. Say how the periods make one number, as in "
            'total("shortage") or peak(Quantity("discharge")).'
        )
    checks.instance("metric", goal.metric, Metric, 'total("shortage")')
    vars(goal)["events"] = checks.all_of("events", goal.events, DesignEvent)
    over, risk = goal.over, goal.risk
    choices = ("mean", "worst", "quantile", "cvar")
    if over not in choices:
        raise InputError(f"Sequences cannot be combined by '{over}'. {suggest(str(over), choices)}")
    if not 0 < checks.number("risk", risk, -np.inf) <= 1:
        raise InputError(f"`risk` is the share of sequences that count as bad: above 0 and up to 1, not {risk}.")


def _worst(
    goal: Objective | Constraint, badness: Callable[[Array], Array], values: Array, in_events: Array | None
) -> Array:
    own = _combine(badness(values), goal.over, goal.risk)
    return own if in_events is None else jnp.maximum(own, badness(in_events).max(axis=0))


def _combine(badness: Array, over: Over, risk: float) -> Array:
    count = len(badness)
    if count == 1:
        return badness[0]
    if over == "mean":
        return badness.sum(axis=0) / count
    if over == "worst":
        return badness.max(axis=0)
    if over == "quantile":
        return jnp.quantile(badness, 1 - risk, axis=0)
    # The sequence on the tail's edge counts in part.
    weights = np.clip(risk * count - np.arange(count)[::-1], 0, 1) / (risk * count)
    return (jnp.sort(badness, axis=0) * jnp.asarray(weights, float).reshape(-1, *[1] * (badness.ndim - 1))).sum(axis=0)
