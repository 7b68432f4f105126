"""A release schedule as a linear programme, where the system and its goals allow that.

A period's unknowns are, for each reservoir, its end storage, spill, release, deliveries and turbine flows. The goals'
coefficients come from differentiating their own metrics, so a user's linear metric needs no second statement.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.numerics import row
from jaxres.errors import InputError
from jaxres.reservoir.balance import ceiling_of
from jaxres.reservoir.flows import Flows, Period
from jaxres.reservoir.metrics import Horizon, Metric
from jaxres.reservoir.model import Model
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.plants import GWH_PER_HM3_M, Generation
from jaxres.reservoir.policy import Policy
from jaxres.reservoir.system import System, moment

_STORAGE, _SPILL, _RELEASE, _DELIVERIES = range(4)
_PROBES = 8


class Affine(NamedTuple):
    """`matrix @ unknowns + offset`, with a sparse matrix."""

    matrix: Any
    offset: np.ndarray


class LinearForm(NamedTuple):
    """Unknowns of zero or more, with `balances` zero and `limits` zero or less.

    It may spill before a lake is full and pass over a demand, which the simulator does not. Of equally good solutions,
    those with the least `tie_break @ unknowns` do so least. `decisions` picks the schedule out of the unknowns.
    """

    objectives: Affine
    balances: Affine
    limits: Affine
    tie_break: np.ndarray
    decisions: np.ndarray
    assumption: str


def linear_form(model: Model) -> LinearForm:
    """The programme, or an `InputError` that names what is not linear. Call it with float64 enabled."""
    from scipy import sparse

    system, inflow, policy = model.system, model.inflow, model.policy
    objectives, constraints = model.objectives, model.constraints
    goals = [(f"'{goal.name}'", goal.metric) for goal in objectives]
    goals += [(f"constraint {k + 1}", goal.metric) for k, goal in enumerate(constraints)]
    _check_structure(system, inflow, policy, goals)
    starts = np.cumsum([0, *(_DELIVERIES + len(each.demands) + len(each.plants) for each in system.reservoirs)])
    periods, width = len(system.calendar), int(starts[-1])
    if periods * width**2 > limits.ARRAY_VALUES // 20:
        raise InputError(f"{periods:,} periods of {width:,} unknowns are too many for a linear programme here.")

    def one_period(period: Array, both: Array) -> tuple[Array, Array, Array]:
        passed, balances, bounds = _period(system, inflow[0], starts, period, both[:width], both[width:])
        return balances, bounds, jnp.stack([_share(system, metric, passed) for _, metric in goals])

    # Probes run from nothing to more than any amount that can occur, so that they fall on both sides of any kink.
    largest = sum(each.capacity for each in system.reservoirs) + np.abs(inflow).sum(axis=2).max() + policy.upper.max()
    probes = largest * np.random.default_rng(0).random((_PROBES, 2 * width)) ** 4
    probes[:2] = [[0.0], [largest]]
    times = jnp.arange(periods)
    values = jax.jit(jax.vmap(jax.vmap(one_period, (None, 0)), (0, None)))(times, probes)
    slopes = jax.jit(jax.vmap(jax.jacfwd(one_period, 1), (0, None)))(times, probes[1])
    values, slopes = jax.tree.map(np.asarray, (values, slopes))
    predicted = values[2][:, :1] + np.einsum("tgu,pu->tpg", slopes[2], probes)
    for k, (name, _) in enumerate(goals):
        if not np.abs(predicted[..., k] - values[2][..., k]).max() <= 1e-9 * np.abs(values[2][..., k]).max():
            raise _refusal(f"{name} is not linear in the flows")

    def stacked(part: int) -> Affine:
        """The rows of all periods. A period's rows also read the period before, if there is one."""
        (period, line, column), lines = np.nonzero(slopes[part]), slopes[part].shape[1]
        entries = slopes[part][period, line, column], (period * lines + line, period * width + column)
        matrix = sparse.csr_array(entries, shape=(periods * lines, (periods + 1) * width))
        return Affine(matrix[:, width:], values[part][:, 0].ravel())

    summing = sparse.kron(np.ones((1, periods)), sparse.eye_array(len(goals)), format="csr")
    shares, bounds = stacked(2), stacked(1)
    totals, offsets, count = summing @ shares.matrix, summing @ shares.offset, len(objectives)
    sides = [
        (count + k, sign, limit)
        for k, goal in enumerate(constraints)
        for sign, limit in ((-1, goal.at_least), (1, goal.at_most))
        if limit is not None
    ]
    tie_break, places = _layout(system, starts)
    decisions = (width * np.arange(periods)[:, None] + places).ravel()
    picked = sparse.eye_array(periods * width, format="csr")[decisions]
    all_limits = Affine(
        sparse.vstack([bounds.matrix, picked, *(sign * totals[[k]] for k, sign, _ in sides)], format="csr"),
        np.concatenate([bounds.offset, -policy.upper, [sign * (offsets[k] - limit) for k, sign, limit in sides]]),
    )
    held = any(each.min_flow is not None or each.evaporation_volume is not None for each in system.reservoirs)
    return LinearForm(
        Affine(totals[:count], offsets[:count]),
        stacked(0),
        all_limits,
        np.tile(tie_break, periods),
        decisions,
        "minimum flows and dead storage are always kept" if held or np.min(inflow) < 0 else "",
    )


def _refusal(cause: str) -> InputError:
    return InputError(f"A linear programme cannot state this problem: {cause}.")


def _check_structure(system: System, inflow: Any, policy: Policy, goals: list[tuple[str, Metric]]) -> None:
    if policy.kind != "schedule" or len(inflow) > 1:
        raise _refusal("it needs a release schedule and a single inflow sequence")
    if not system.is_tree or policy.hold > 1:
        raise _refusal("it takes no junctions, transfers, reaches or held decisions")
    for reservoir in system.reservoirs:
        special = [reservoir.surcharge, reservoir.substeps, reservoir.seepage is not None]
        special += [plant.turbines is not None for plant in reservoir.plants]
        for demand in reservoir.demands:
            special += [demand.controlled is False, demand.intake_storage is not None, demand.returns is not None]
        if any(special):
            raise _refusal(f"'{reservoir.name}' has surcharge, substeps, seepage, turbine units or a special intake")
        for name in ("evaporation_depth", "outlet", "min_outlet"):
            if getattr(reservoir, name) is not None:
                raise _refusal(f"the {name.replace('_', ' ')} of '{reservoir.name}' depends on a curve of storage")
    for name, metric in goals:
        if metric.form is None or not metric.smooth:
            raise _refusal(f"{name} is neither a sum over periods nor a final value")


def _layout(system: System, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For one period: what the simulator favours when left alone, and the places of the schedule's amounts."""
    tie_break, decisions = np.zeros(starts[-1]), []
    for reservoir, start, end in zip(system.reservoirs, starts, starts[1:], strict=False):
        tie_break[start + _STORAGE], tie_break[start + _SPILL] = -1, 1
        tie_break[start + _DELIVERIES : end] = -np.arange(end - start - _DELIVERIES, 0, -1)
        withdrawn = [k for k, demand in enumerate(reservoir.demands) if demand.intake == "reservoir"]
        decisions += [*(start + _DELIVERIES + k for k in withdrawn), start + _RELEASE]
    return tie_break, np.array(decisions)


def _share(system: System, metric: Metric, passed: Period) -> Array:
    periods = len(system.calendar)
    value = metric.value(metric.update(metric.start, passed), Horizon(periods, system.calendar.years, jnp.zeros(1)))
    return jnp.where(passed.time.period == periods - 1, value, 0) if metric.form == "final" else value


def _period(
    system: System, inflow: Any, starts: np.ndarray, period: Array, before: Array, now: Array
) -> tuple[Period, Array, Array]:
    """The period that these unknowns describe, its water balances and its limits."""
    time, arriving = moment(system, period), list(row(inflow, period))
    flows, balances, bounds = {}, [], []
    for k in system.order:
        reservoir = system.reservoirs[k].at(period)
        start = jnp.where(period == 0, reservoir.initial_storage, before[starts[k] + _STORAGE])
        flows[k], own = _flows(reservoir, start, arriving[k], now[starts[k] : starts[k + 1]], time.days)
        gone = flows[k].evaporation + flows[k].withdrawal + flows[k].release + flows[k].spill
        balances.append(start + arriving[k] - gone - flows[k].storage)
        bounds += own
        if reservoir.downstream is not None:
            arriving[system.names.index(reservoir.downstream)] += flows[k].outflow
    return Period(time, tuple(flows[k] for k in range(len(flows)))), jnp.stack(balances), jnp.stack(bounds)


def _flows(reservoir: Reservoir, start: Array, inflow: Array, unknowns: Array, days: Array) -> tuple[Flows, list[Any]]:
    """One reservoir's flows and limits. Whatever follows a curve is NaN, so a goal that reads it is refused."""
    storage, spill, release = unknowns[:_DELIVERIES]
    deliveries, turbines = jnp.split(unknowns[_DELIVERIES:], [len(reservoir.demands)])
    taken = dict.fromkeys(("reservoir", "river", "instream"), jnp.zeros(()))
    bounds = [reservoir.dead_storage - storage, storage - ceiling_of(reservoir)]
    for demand, given in zip(reservoir.demands, deliveries, strict=True):
        taken[demand.intake] += given
        bounds.append(given - demand.volume)
    bounds.append(
        taken["river"] + taken["instream"] + (0 if reservoir.min_flow is None else reservoir.min_flow) - release
    )
    generation = []
    for plant, flow in zip(reservoir.plants, turbines, strict=True):
        steady = plant.fixed_head is not None and plant.productivity is None and plant.min_head is None
        energy = flow * (GWH_PER_HM3_M * plant.efficiency * plant.fixed_head if steady else jnp.nan)
        limit = None if plant.capacity is None else plant.capacity * plant.plant_factor * 0.024 * days
        bounds += [flow - release, *([] if plant.max_flow is None else [flow - plant.max_flow * days])]
        bounds += [energy - limit] if steady and limit is not None else []
        generation.append(Generation(flow, energy, limit))
    flows = Flows(
        start_storage=start,
        storage=storage,
        level=storage * jnp.nan,
        ceiling=ceiling_of(reservoir),
        inflow=inflow,
        evaporation=jnp.asarray(0.0 if reservoir.evaporation_volume is None else reservoir.evaporation_volume),
        request=release,
        release=release,
        withdrawal=taken["reservoir"],
        spill=spill,
        outflow=release - taken["river"] + spill,
        energy=sum((run.energy for run in generation), jnp.zeros(())),
        deliveries=tuple(deliveries),
        generation=tuple(generation),
        reservoir=reservoir,
        returns=(0.0,) * len(deliveries),
    )
    return flows, bounds
