"""Stochastic dynamic programming for one reservoir, with a periodic Markov inflow."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres import limits
from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.hydrology.markov import InflowChain, fit_chain
from jaxres.pareto.lattice import simplex_lattice
from jaxres.reservoir import checks
from jaxres.reservoir.flows import lake_at
from jaxres.reservoir.goals import Objective
from jaxres.reservoir.metrics import Horizon
from jaxres.reservoir.model import Model
from jaxres.reservoir.policies.lookup import LookupTable, lookup, request_for, storage_at
from jaxres.reservoir.policies.variables import largest_release
from jaxres.reservoir.routing import pass_period
from jaxres.reservoir.system import System, moment

_SUPPLY_STEPS = 9
# Keeps an end of the front from being needlessly bad in the other objectives.
_LEAST_WEIGHT = 1e-3


def stochastic_dp(
    model: Model,
    weights: Any = 11,
    *,
    storages: int = 51,
    classes: int = 11,
    releases: int = 41,
    years: int = 30,
    min_supply: float = 0.0,
) -> list[LookupTable]:
    """For each weighting of the objectives, the table that is best on average. `lookup` makes it a policy.

    The state is the season, the storage and the class of the last period's inflow. The release is chosen before the
    period's inflow is known. The model gives the system, the record and the objectives; its policy and its constraints
    play no part. Demands, limits, evaporation, prices and signals are those of each season's first period.

    Args:
        model: of one reservoir, with objectives that are sums over periods.
        weights: how many weightings to spread over the front, or a table with a row for each, which multiplies the
            objectives in their own units.
        storages: how many the grid has.
        classes: how many classes of inflow each season has.
        releases: how many are tried in each state.
        years: how far ahead the recursion looks.
        min_supply: the least share of each demand that a table may ask for.

    Returns:
        A table for each weighting.
    """
    recursion = Recursion(model, storages, classes, releases, years, min_supply)
    return recursion.solve(recursion.weightings(weights)).tables


class Solution(NamedTuple):
    """For each weighting its table, and its expected cost from the start of each season.

    `cost` is `(seasons, last inflows, storages, weightings)`. Only its differences within a season have a meaning.
    """

    tables: list[LookupTable]
    cost: np.ndarray


class Recursion:
    """A model's stochastic dynamic programme, ready to be solved for any weights."""

    def __init__(self, model: Model, storages: int, classes: int, releases: int, years: int, min_supply: float) -> None:
        sizes = {"storages": (storages, 2), "classes": (classes, 1), "releases": (releases, 4), "years": (years, 1)}
        _check(model, sizes)
        self.model, self.years, calendar = model, years, model.system.calendar
        self.chain = fit_chain(np.asarray(model.inflow)[..., 0], calendar, classes)
        self.periods = np.unique(calendar.season, return_index=True)[1].astype(np.int32)
        floor = checks.number("min_supply", min_supply, high=1)
        self.actions, self.fullness = (
            action_grid(model.system, self.periods, releases, floor),
            np.linspace(0, 1, storages),
        )
        self.last_inflows = np.roll(self.chain.inflows, 1, axis=0)

    def weightings(self, weights: Any) -> np.ndarray:
        """The rows of weights, in the objectives' own units, that the `weights` of `stochastic_dp` stand for."""
        count = len(self.model.objectives)
        if np.ndim(weights) == 0:
            self._check_size(weights)
            if count == 1:
                return np.ones((1, 1))
            return np.maximum(simplex_lattice(weights, count), _LEAST_WEIGHT) / self.spans()
        weights = np.asarray(weights, float)
        if weights.ndim != 2 or weights.shape[1] != count or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(f"`weights` must be a count, or rows of {count} numbers of which none is negative.")
        return weights

    def spans(self) -> np.ndarray:
        """Each objective's range on the record, over the tables that are best in one objective alone. It is never 0."""
        model, tables = self.model, self.solve(np.eye(len(self.model.objectives))).tables
        ends = [_objectives(replace(model, policy=lookup(model.system, table))) for table in tables]
        span = np.ptp(np.asarray(ends, float), axis=0)
        return np.where(span > 0, span, 1)

    def solve(self, weights: np.ndarray) -> Solution:
        self._check_size(len(weights))
        model, grid = self.model, (self.chain, self.periods, self.actions, self.fullness)
        signed = weights * [-1 if goal.maximize else 1 for goal in model.objectives]
        best, cost = jax.device_get(_best_actions(model.system, model.objectives, *grid, signed, self.years))
        values = self.actions[np.arange(len(self.periods))[:, None, None, None], best].transpose(3, 4, 0, 1, 2)
        return Solution([LookupTable(self.last_inflows[None], self.fullness, table) for table in values], cost)

    def _check_size(self, weightings: int) -> None:
        states = len(self.fullness) * self.last_inflows.shape[1]
        if weightings * states * self.actions.shape[1] > limits.ARRAY_VALUES / 4:
            raise InputError("The grid is too large. Ask for fewer weights, storages, classes or releases.")


@jax.jit
def _objectives(model: Model) -> Array:
    return fused(lambda model: model(jnp.zeros(0))[0])(model)


def action_grid(system: System, periods: np.ndarray, releases: int, floor: float = 0.0) -> np.ndarray:
    """The entries that a table may hold in each season, as `(seasons, actions, outlets)`.

    Releases are evenly spaced up to what the river's demands need, and again from there to the largest. What is
    withdrawn from the lake goes to its demands in their order. No demand is asked less than the share `floor`.
    """
    reservoir, days = system.reservoirs[0], np.asarray(system.calendar.days)

    def total(volumes: Sequence[Any]) -> np.ndarray:
        return sum((volume for volume in volumes if volume is not None), np.zeros_like(days))[periods]

    largest = largest_release(system, reservoir)[periods]
    need = total([reservoir.min_flow, *(each.volume for each in reservoir.demands if each.intake != "reservoir")])
    least = (1 - floor) * total([reservoir.min_flow]) + floor * need
    least, need = np.minimum(least, largest), np.minimum(need, largest)
    if (need > least).any() and (largest > need).any():
        lower = np.linspace(least, need, releases // 2, endpoint=False)
        volumes = np.concatenate([lower, np.linspace(need, largest, releases - len(lower))])
    else:
        volumes = np.linspace(least, largest, releases if (largest > least).any() else 1)
    rates = (volumes / days[periods]).T
    if not reservoir.withdrawals:
        return rates[..., None]

    wanted = np.column_stack([total([demand.volume]) for demand in reservoir.withdrawals])[:, None]
    steps = _SUPPLY_STEPS if len(volumes) > 1 else releases
    supply = np.linspace(0, 1, steps)[:, None] * wanted.sum(axis=-1, keepdims=True)
    shares = np.clip((supply - np.cumsum(wanted, axis=-1) + wanted) / np.where(wanted > 0, wanted, 1), 0, 1)
    return np.concatenate(
        [np.repeat(floor + (1 - floor) * shares, len(volumes), axis=1), np.tile(rates, steps)[..., None]], axis=-1
    )


def _check(model: Model, sizes: dict[str, tuple[int, int]]) -> None:
    checks.instance("model", model, Model, "study.model")
    if model.system.sequences > 1:
        raise InputError("Stochastic DP needs the same demands and limits in every inflow sequence.")
    if len(model.system.reservoirs) > 1 or not model.system.is_tree:
        raise InputError("Stochastic DP is for one reservoir. For a cascade, search an 'rbf' or a 'network' policy.")
    calendar, reservoir = model.system.calendar, model.system.reservoirs[0]
    if calendar.hour is not None or (calendar.step == "day" and not calendar.leap_days):
        raise InputError(
            "Stochastic DP needs one period for each season. Use a step of days with leap days, or longer."
        )
    if reservoir.surcharge:
        raise InputError(
            "Stochastic DP's table ends at the capacity, so it takes no `surcharge`. Search an 'rbf' policy."
        )
    if not model.objectives:
        raise InputError("There is nothing to optimise. Add at least one objective.")
    for goal in model.objectives:
        if goal.metric.form != "sum":
            raise InputError(f"Stochastic DP needs objectives that are sums over periods, and '{goal.name}' is not.")
    for name, (size, least) in sizes.items():
        if not isinstance(size, int | np.integer) or size < least:
            raise InputError(f"`{name}` must be a whole number from {least} up, not {size!r}.")


@jax.jit
def _best_actions(
    system: System,
    objectives: Sequence[Objective],
    chain: InflowChain,
    periods: Array,
    actions: Array,
    fullness: Array,
    weights: Array,
    years: Any,
) -> tuple[Array, Array]:
    """The best action's index and the expected cost, each as `(seasons, last inflows, storages, weights)`."""
    grid = storage_at(system.reservoirs[0], fullness)
    classes = jnp.arange(chain.inflows.shape[1])[:, None, None]

    def outcome(period: Array, inflow: Array, storage: Array, action: Array) -> tuple[Array, Array]:
        now, inflows = system.reservoirs[0].at(period), inflow[None]
        lakes, time = [lake_at(now, storage)], moment(system, period)
        passed = pass_period(
            system, [now], lakes, time, inflows, inflows, lambda seen: request_for(seen, action[:-1], action[-1])
        )
        horizon = Horizon(len(system.calendar), system.calendar.years, action)
        shares = [goal.metric.value(goal.metric.update(goal.metric.start, passed), horizon) for goal in objectives]
        return passed.flows[0].storage, jnp.stack(shares)

    outcomes: Any = outcome
    for axes in ((None, None, None, 0), (None, None, 0, None), (None, 0, None, None)):
        outcomes = jax.vmap(outcomes, axes)

    def season(value: Array, now: tuple[Any, ...]) -> tuple[Array, tuple[Array, Array]]:
        period, (inflows, transitions), choices = now
        storage, shares = outcomes(period, inflows, grid, choices)
        position = clamp((storage - grid[0]) / jnp.maximum(grid[1] - grid[0], 1e-20), 0, len(grid) - 1)
        below = jnp.minimum(position.astype(jnp.int32), len(grid) - 2)
        part = (position - below.astype(position.dtype))[..., None]
        ahead = value[classes, below] * (1 - part) + value[classes, below + 1] * part
        cost = sum(shares[..., k, None] * weights[None, None, None, :, k] for k in range(len(objectives)))
        expected = jnp.tensordot(transitions, cost + ahead, 1, precision="highest")
        value = expected.min(axis=2)
        # Only differences matter, and they keep their digits this way.
        value -= value.min(axis=(0, 1), keepdims=True)
        return value, (expected.argmin(axis=2).astype(jnp.int32), value)

    def year(_: Any, carry: tuple[Array, Any]) -> tuple[Array, Any]:
        return jax.lax.scan(season, carry[0], (periods, chain, actions), reverse=True)

    shape = (len(classes), len(grid), len(weights))
    each_season = tuple(jnp.zeros((len(periods), *shape), kind) for kind in (jnp.int32, float))
    return jax.lax.fori_loop(0, years, year, (jnp.zeros(shape, float), each_season))[1]
