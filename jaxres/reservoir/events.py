"""Design floods and droughts: inflow sequences that chosen objectives and constraints must also pass."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxres import limits
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.hydrology.calendar import first_years
from jaxres.hydrology.frequency import Distribution, annual_extremes, return_level
from jaxres.hydrology.hydrographs import balanced_hydrographs
from jaxres.reservoir import checks
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.system import System, checked_inflow


@record
class DesignEvent:
    """Inflow sequences on a calendar of their own, for the `events` of an `Objective` or a `Constraint`.

    `design_flood` and `design_drought` make one from a record. Build one yourself for a hydrograph that is given,
    such as a probable maximum flood.

    Args:
        name: tells it from the other events of a model.
        system: the model's basin at the model's step, over the event's periods and from its first storages.
        inflow: as for a `Model`.
        volumes: for reports, its volume in hm3 over each of some numbers of periods.

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> from jaxres.reservoir import Reservoir
        >>> full = System([Reservoir("lake", 100)], make_calendar("day", "2001-01-10", 4))
        >>> DesignEvent("spillway flood", full, [5, 60, 35, 10]).inflow.shape
        (1, 4, 1)
    """

    name: str = static()
    system: System
    inflow: Any
    _: KW_ONLY
    volumes: dict[int, float] | None = None

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, 'DesignEvent("flood", system, inflow)')
        with checks.place(f"Design event '{self.name}'"):
            checks.instance("system", self.system, System, "System([reservoir], calendar)")
            vars(self)["inflow"] = checked_inflow(self.system, self.inflow)


def design_flood(
    system: System,
    inflow: ArrayLike,
    return_period: float,
    durations: int | Sequence[int] = 1,
    *,
    distribution: Distribution = "log-pearson3",
    count: int = 5,
    name: str | None = None,
) -> DesignEvent:
    """The record's largest floods, each at its own date, scaled to the volumes of a return period.

    For each duration, a distribution is fitted to every year's largest volume of the basin's whole inflow. Each flood
    is then scaled to hold all those volumes at once, which makes it a balanced hydrograph. Its sequence starts a year
    before the flood's year, from the system's first storages.

    Args:
        system: the basin, over the record.
        inflow: one record of at least ten years, as for a `Model`. Leave out any years that are held out.
        return_period: in years.
        durations: the number of periods over which the volume is fitted, or several such numbers.
        distribution: as for `jaxres.hydrology.return_level`.
        count: how many floods to scale. They are ranked by the shortest duration.
        name: by default like "100-year flood".

    Returns:
        The event, with a sequence for each flood.
    """
    return _from_record("flood", system, inflow, return_period, durations, distribution, count, name)


def design_drought(
    system: System,
    inflow: ArrayLike,
    return_period: float,
    durations: int | Sequence[int],
    *,
    distribution: Distribution = "log-pearson3",
    count: int = 5,
    name: str | None = None,
) -> DesignEvent:
    """The record's worst droughts, scaled to the volumes of a return period. It mirrors `design_flood`.

    Args:
        system: the basin, over the record.
        inflow: one record of at least ten years, as for a `Model`. Leave out any years that are held out.
        return_period: in years. One year in so many ends a run of periods that is as dry.
        durations: the number of periods over which the volume is fitted, or several such numbers.
        distribution: as for `jaxres.hydrology.return_level`. A volume that it puts below zero counts as zero.
        count: how many droughts to scale. They are ranked by the shortest duration.
        name: by default like "100-year drought".

    Returns:
        The event, with a sequence for each drought.
    """
    return _from_record("drought", system, inflow, return_period, durations, distribution, count, name)


def check_events(events: Sequence[DesignEvent], system: System, policy: Policy) -> None:
    """Refuse design events that cannot be part of one model with this system and policy."""
    by_name = {event.name: event.inflow for event in events}
    for event in events:
        known, own = by_name[event.name], event.system
        if not checks.is_traced(known, event.inflow) and not np.array_equal(known, event.inflow):
            raise InputError(f"Two design events have the name '{event.name}'. Rename one.")
        if policy.varies == "period":
            raise InputError(
                "A release schedule has no releases for a design event. Remove the `events`, or change the policy."
            )
        if (own.names, own.calendar.step) != (system.names, system.calendar.step):
            raise InputError(f"Design event '{event.name}' has other nodes or another step than the model.")


def _from_record(
    kind: str,
    system: System,
    inflow: ArrayLike,
    return_period: float,
    durations: Any,
    distribution: Distribution,
    count: int,
    name: str | None,
) -> DesignEvent:
    checks.instance("system", system, System, "System([reservoir], calendar)")
    flows, calendar, lowest = np.asarray(checked_inflow(system, inflow), float), system.calendar, kind == "drought"
    if len(flows) > 1:
        raise InputError(f"A design {kind} is made from one record, and there are {len(flows):,} sequences. Give one.")
    listed = sorted({limits.count("durations", each, 1, len(calendar)) for each in np.ravel(durations).tolist()})
    if not listed:
        raise InputError("`durations` is empty. Give at least one number of periods.")
    volumes: dict[int, float] = {}
    for duration in listed:
        extremes = annual_extremes(flows[0].sum(axis=1), calendar, duration, lowest=lowest)
        # Separate fits can cross in their tails, and a longer time cannot hold less water.
        volumes[duration] = max(
            return_level(extremes, return_period, distribution, lowest=lowest), 0.0, *volumes.values()
        )
    periods, scaled = balanced_hydrographs(flows[0], calendar, volumes, limits.count("count", count), lowest)
    during = system.during(periods, first_years(calendar, periods.shape[1]))
    return DesignEvent(name or f"{return_period:g}-year {kind}", during, scaled, volumes=volumes)
