"""What to release now, from today's storages and a forecast."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.outlook import enforceable, outcome
from jaxres.exact.planning import Planner, Plans, first_amounts
from jaxres.exact.release_changes import limited_reservoirs
from jaxres.exact.windows import calendar_like, edges_of, window
from jaxres.files import atomic
from jaxres.readers.options import DEFAULTS, ReadOptions
from jaxres.readers.table import counted, listed, quoted
from jaxres.report.explorer.plan import plan_page
from jaxres.report.precision import widened
from jaxres.report.release_plan import ReleasePlan
from jaxres.report.tables import write_csv
from jaxres.reservoir import Model
from jaxres.reservoir.policies.schedule import outlet_names
from jaxres.reservoir.routing import initial_transit
from jaxres.workflow.choice import Weights, weight_shares
from jaxres.workflow.forecasts import Forecast, first_period, read_forecast
from jaxres.workflow.operation import operating_notices, plain_model
from jaxres.workflow.outputs import Outputs
from jaxres.workflow.past_years import PAST_YEARS, adjusted_years, periods_ahead
from jaxres.workflow.progress import warn
from jaxres.workflow.sources import Source, study_of
from jaxres.workflow.storages import Amounts, read_flows, read_storages

OUTPUTS = Outputs("plan", "plan.json", ("plan.csv", "report.html"))
# A plan that is beyond a limit by less than this share of the limit's size has met it.
_TOLERANCE = 1e-3


def operate(
    source: Source,
    *,
    date: Any,
    storage: Amounts,
    forecast: Any,
    read: ReadOptions = DEFAULTS,
    weights: Weights = None,
    end_storage: Amounts | None = None,
    last_release: Amounts | None = None,
    last_inflow: Amounts | None = None,
    ahead: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> ReleasePlan:
    """Find the release for the coming period from today's storages and an ensemble forecast. This is `jaxres operate`.

    It solves a two-stage stochastic programme in float64. The first period's requests are the same for all members,
    and each member has its own plan after that. The mean over the members of the weighted objectives is minimised,
    less the value of the water that is left. The study gives the system and the objectives. Of its policy, only the
    `min_supply` and the limits on the change of release are kept.

    Args:
        source: A case's name, a study file, a run or its folder, a `Study` or a `Model`.
        date: The beginning of the coming period, such as "2025-04-01".
        storage: At that date: a number of hm3, or a text with a volume, a level or a share of the capacity, such as
            "45 TAF", "160 m" or "60%". For several reservoirs, a dictionary by their names.
        forecast: The inflow from `date` on: a file or a pandas frame with dates and a column for each member, or an
            array of `(periods, members)` in hm3. It is for the study's first node with an inflow, and the others
            follow it as they do on the record. A dictionary gives a forecast for each node that it names.
            "past-years" makes one from the record's searched years, adjusted to `last_inflow`.
        read: How to read `forecast`, such as its unit.
        weights: One for each objective, in order or by name, or as text such as "2,1". They are equal by default.
            They apply to the objectives as shares of their ranges on the study's record.
        end_storage: The least storage at the forecast's end, in the forms of `storage`. The water in a reservoir
            without one is valued from the study's record.
        last_release: In the period before `date`, for each reservoir whose change of release is limited: a number of
            hm3, or a text with a flow or a volume. Without it, the first period's release is free of those limits.
        last_inflow: For "past-years", each node's own inflow in the period before, in the forms of `last_release`.
        ahead: For "past-years", how many periods to plan. By default it is as for `hindcast`.
        out: A folder to write plan.csv, report.html and plan.json in.
        overwrite: Whether to replace a plan that the folder holds.

    Returns:
        The decision, and each member's plan.

    Examples:
        >>> import jaxres
        >>> from jaxres import reservoir as water
        >>> from jaxres.hydrology import make_calendar
        >>> lake = water.Reservoir("lake", 100, demands=[water.Demand("town", 10)])
        >>> system = water.System([lake], make_calendar("month", "2001-01", 12))
        >>> goal = water.Objective("shortage", water.total(water.Quantity("shortage", exponent=2)))
        >>> model = water.Model(system, [5] * 12, water.standard(), [goal])
        >>> plan = jaxres.operate(model, date="2025-04-01", storage=8, forecast=[[2, 6], [2, 6]], end_storage=0)
        >>> round(plan.decision["release"], 2)
        7.33
    """
    OUTPUTS.check(out, overwrite)
    study = study_of(source)
    record = plain_model(study)
    shares = weight_shares(weights, [goal.name for goal in record.objectives])
    system, unit = record.system, study.units.volume
    start = first_period(date, system.calendar)
    today = read_storages("--storage", storage, system, unit, every=True)
    least = {} if end_storage is None else read_storages("--end-storage", end_storage, system, unit, every=False)
    last_days = float(calendar_like(system.calendar, start - np.timedelta64(1, "D"), 1).days[0])
    limited = limited_reservoirs(window(record, start, 1))
    released = _last_releases(last_release, record, limited, last_days)
    with jax.enable_x64():
        planner = Planner(record, np.array(shares))
    if isinstance(forecast, str) and forecast == PAST_YEARS:
        members, inflow, notices = _from_the_record(
            record, start, periods_ahead(ahead, planner), last_inflow, last_days
        )
    elif last_inflow is not None or ahead is not None:
        raise InputError(f"--last-inflow and --ahead are for --forecast {PAST_YEARS}. Leave them out with your own.")
    else:
        members, inflow, notices = read_forecast(forecast, read, start, record)

    # The held-out years lend their demands and limits to dates from their own on. They never value the water.
    later = study.held_out_model
    current = record if later is None or start < edges_of(later.system.calendar)[0] else widened(later)
    edges = edges_of(calendar_like(system.calendar, start, inflow.shape[1]))
    at_the_end = bool(edges[-1] == edges_of((later or record).system.calendar)[-1])
    with jax.enable_x64():
        storages = np.array([today.get(name, 0.0) for name in system.names])
        rates = np.array([released.get(name, np.nan) for name in system.names]) / last_days
        plans = planner.plan(current, start, storages, inflow, least, rates, at_the_end=at_the_end)
        every = replace(plans.model, objectives=window(current, start, inflow.shape[1]).objectives)
        no_prices = plans.members._replace(prices=np.zeros((len(members), len(shares))))
        found = jax.device_get(outcome(every, no_prices, plans.xs))
    if not np.isfinite(found.objectives[:, planner.kept]).all():
        raise InputError(f"'{study.name}': no plan for this forecast has finite objectives. Check its unit and values.")

    flows = dict(zip(system.names, found.flows, strict=True))
    doubts = _broken(found.excess, members, least)
    notices += _assumptions(current, plans, planner, least, at_the_end)
    notices += [
        "The first period is not held to the limits on the change of release. To hold it, give --last-release."
    ] * bool(limited and not released)
    notices += ["The study's design events play no part in a plan."] * bool(study.model and study.model.events)
    plan = ReleasePlan(
        study=dataclasses.replace(study, dates=edges[:-1], dated=True),
        model=replace(every, inflow=inflow),
        members=tuple(members),
        weights=tuple(shares),
        prices=planner.prices,
        decision=dict(zip(outlet_names(system), first_amounts(flows, system, plans.xs).tolist(), strict=True)),
        objectives=found.objectives,
        flows=flows,
        notices=(
            *operating_notices(study),
            *notices,
        ),
        warnings=tuple(doubts),
    )
    for doubt in doubts:
        warn(doubt)
    if out is not None:
        _write(Path(out), plan, overwrite, {"storage": today, "end_storage": least, "last_release": released})
    return plan


def _last_releases(given: Amounts | None, record: Model, limited: list[str], days: float) -> dict[str, float]:
    if given is None:
        return {}
    if not limited:
        raise InputError(
            "--last-release has no effect, since the study does not limit the change of release. Leave it out, or set "
            "`max_release_rise` or `max_release_fall` in its [policy]."
        )
    return read_flows("--last-release", given, record.system, limited, days, "release")


def _from_the_record(record: Model, start: np.datetime64, ahead: int, given: Amounts | None, days: float) -> Forecast:
    system = record.system
    if given is None:
        raise InputError(
            f"--forecast {PAST_YEARS} needs the inflow of the period before {start}, to adjust those years to. Give it "
            'like --last-inflow "3 m3/s".'
        )
    fed = [name for k, name in enumerate(system.names) if np.any(record.inflow[..., k])]
    last = read_flows("--last-inflow", given, system, fed, days, "inflow")
    season = int(calendar_like(system.calendar, start, 1).season[0])
    inflow = adjusted_years(record, season, ahead, np.array([last.get(name, 0.0) for name in system.names]))
    notice = f"The forecast is {counted(len(inflow), 'year')} of the study's record, adjusted to the last inflow."
    return Forecast([f"year {k + 1}" for k in range(len(inflow))], inflow, [notice])


def _broken(excess: np.ndarray, members: list[str], least: Mapping[str, float]) -> list[str]:
    """The limits on the end storages are the last of the constraints."""
    own, doubts = excess.shape[1] - len(least), []
    faults = {"breaks a constraint of the study": (excess[:, :own] > _TOLERANCE).any(axis=1)}
    faults |= {f"leaves '{name}' below --end-storage": excess[:, own + k] > _TOLERANCE for k, name in enumerate(least)}
    for fault, broken in faults.items():
        if broken.any():
            names = listed((quoted(members[k]) for k in np.flatnonzero(broken)), 5)
            doubts.append(
                f"The best plan that was found {fault} in {broken.sum():,} of {counted(len(members), 'member')}: "
                f"{names}. It comes as close as it can, at any cost to the objectives."
            )
    return doubts


def _assumptions(
    model: Model, plans: Plans, planner: Planner, least: Mapping[str, float], at_the_end: bool
) -> list[str]:
    own, edges = (edges_of(each.system.calendar) for each in (model, plans.model))
    valued = any(not node.is_junction and node.name not in least for node in model.system.reservoirs)
    left_out = [k + 1 for k, goal in enumerate(enforceable(model.constraints, at_the_end=at_the_end)) if goal is None]
    counts = [quoted(goal.name) for goal in plans.model.objectives if not (plans.staged or goal.metric.smooth)]
    said = {
        "The forecast ends where the study does, so water that is left then has no value.": valued and at_the_end,
        f"Water left at the forecast's end is valued from the record, by {planner.valuation.method}.": (
            valued and not at_the_end
        ),
        "Demands, limits and prices are those of the study's latest periods at the same time of year.": (
            edges[0] < own[0] or edges[-1] > own[-1]
        ),
        f"The plan is not held to the study's constraint {listed(left_out)}, which is about a whole record.": left_out,
        f"A count of periods has no slope, so the plan does not improve {listed(counts)}.": counts,
        "The water that is on its way between nodes today is taken to be each reach's `initial_flow`.": (
            initial_transit(model.system)
        ),
    }
    return [text for text, applies in said.items() if applies]


def _write(folder: Path, plan: ReleasePlan, overwrite: bool, given: dict[str, Any]) -> None:
    names = [goal.name for goal in plan.model.objectives]
    record = {
        "study": plan.study.name,
        "date": str(plan.date),
        **given,
        "weights": dict(zip(names, plan.weights, strict=True)),
        "decision": plan.decision,
        "chances": plan.chances,
        "notices": [*plan.warnings, *plan.notices],
    }
    page, table = plan_page(plan), plan.table()
    with OUTPUTS.writing(folder, overwrite, record):
        write_csv(folder / "plan.csv", *table)
        with atomic(folder / "report.html") as file:
            file.write(page)
