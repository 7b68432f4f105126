"""A policy that is a table: each release by season, last inflow and storage."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp, larger, row
from jaxres.backend.pytree import record, replace
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.flows import lake_at
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.schedule import Outlets
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.system import System

# Closer together towards the extremes, where a policy changes fastest.
_INFLOW_QUANTILES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
_DATES_IN_A_DAILY_TABLE = 36
_DIGITS = 4


@record
class LookupTable:
    """Decisions on a grid. Between its points they follow straight lines, and beyond its ends they stay level.

    Args:
        inflows: the local inflow of the period before in hm3, rising, as `(reservoirs, dates, inflows)`. The dates
            are spread evenly over the year from 1 January.
        fullness: the storage at the period's start, rising, from 0 at dead storage to 1 at capacity.
        values: as `(outlets, dates, inflows, storages)`. Each reservoir's outlets are its withdrawals, as shares of
            their demands, and then its release in hm3 a day.
    """

    inflows: Any
    fullness: Any
    values: Any


@record
class _Reader:
    outlets: Outlets
    table: LookupTable

    def __call__(self, parameters: Any, seen: Observation) -> Request:
        table, reservoir, season = self.table, seen.reservoir, seen.time.season
        by_inflow = _weights(row(table.inflows[seen.index], season), seen.last_inflows[seen.index])
        weights = by_inflow[:, None] * _weights(storage_at(reservoir, table.fullness), seen.storage)[None, :]
        *shares, rate = ((row(table.values[k], season) * weights).sum() for k in self.outlets.places(seen.index))
        return request_for(seen, shares, rate)


def lookup(system: System, table: LookupTable) -> Policy:
    """The policy that follows a table. In a cascade each reservoir goes by its own state.

    Args:
        system: reservoirs, with no junction.
        table: from `tabulated` or `stochastic_dp`.

    Returns:
        The policy, which has no variables.
    """
    checks.instance("table", table, LookupTable)
    if any(node.is_junction for node in system.reservoirs):
        raise InputError("A look-up table is for reservoirs alone, and this system has a junction.")
    outlets = Outlets.of(system)
    inflows, fullness, values = (np.asarray(part, float) for part in (table.inflows, table.fullness, table.values))
    expected = (sum(outlets.counts), *inflows.shape[1:], fullness.size)
    if inflows.ndim != 3 or len(inflows) != len(system.reservoirs) or values.shape != expected:
        raise InputError(
            f"The look-up table has inflows of shape {inflows.shape} and values of shape {values.shape}, which do not "
            f"fit {len(system.reservoirs)} reservoirs with {expected[0]} outlets and {fullness.size} storages."
        )
    if not ((np.diff(inflows) >= 0).all() and (np.diff(fullness) > 0).all() and np.isfinite(values).all()):
        raise InputError("A look-up table's inflows and storages must rise, and its values must be finite.")
    seasons = system.calendar.seasons
    every_season = LookupTable(_each_season(inflows, seasons), fullness, _each_season(values, seasons))
    return Policy(_Reader(outlets, every_season), kind="look-up")


def tabulated(system: System, policy: Policy, x: Any, inflow: Any, *, storages: int = 21) -> LookupTable:
    """An `rbf` or `network` policy as a table of four-digit numbers, which comes close to it.

    In a cascade each reservoir's table takes the others to be as full and their inflows as rare as its own.

    Args:
        system: reservoirs, with no junction.
        policy: with its usual inputs and outputs.
        x: its decision vector.
        inflow: a record on the system's calendar, whose quantiles in each season become the table's inflows.
        storages: how many, evenly spaced.

    Returns:
        The table, for `lookup`.
    """
    if policy.kind not in ("rbf", "network"):
        raise InputError(f"Only an 'rbf' or a 'network' policy becomes a look-up table, and this is '{policy.kind}'.")
    if not can_tabulate(system, policy):
        raise InputError("A look-up table holds no junction, held decision, or choice of inputs and outputs.")
    if storages < 2:
        raise InputError(f"`storages` must be at least 2, not {storages}.")
    seasons = system.calendar.seasons
    dates = seasons if seasons <= 52 else _DATES_IN_A_DAILY_TABLE
    inflows, fullness = _rounded(_last_inflow_quantiles(system, inflow, dates)), np.linspace(0, 1, storages).round(4)
    season = np.arange(dates, dtype=np.int32) * seasons // dates
    values = _decisions(system, policy, np.asarray(x, float), season, inflows, fullness)
    return LookupTable(inflows, fullness, _rounded(np.asarray(values, float)))


def can_tabulate(system: System, policy: Policy) -> bool:
    """Whether a policy decides by no more than a table's season, storage and last inflow."""
    junctions = any(node.is_junction for node in system.reservoirs)
    return getattr(policy.rule, "usual", False) and policy.hold == 1 and not junctions


def storage_at(reservoir: Reservoir, fullness: Any) -> Any:
    return reservoir.dead_storage + fullness * (reservoir.capacity - reservoir.dead_storage)


def request_for(seen: Observation, shares: Any, rate: Any) -> Request:
    """The request for a table's entries: a share of each withdrawal, and a release in hm3 a day."""
    withdrawals = [share * demand.volume for share, demand in zip(shares, seen.reservoir.withdrawals, strict=True)]
    return Request(rate * seen.time.days, withdrawals)


def _weights(points: Array, value: Array) -> Array:
    """Each point's part in the straight line through its neighbours. Of equal points, the first counts."""
    position = clamp((value - points[:-1]) / larger(jnp.diff(points), 1e-20), 0, 1).sum()
    return larger(1 - jnp.abs(jnp.arange(len(points), dtype=position.dtype) - position), 0)


def _each_season(table: np.ndarray, seasons: int) -> np.ndarray:
    """From dates to seasons along the second axis, on the closed line through them."""
    dates = table.shape[1]
    before, part = np.divmod(np.arange(seasons) * dates, seasons)
    part = (part / seasons).reshape(-1, *[1] * (table.ndim - 2))
    return table[:, before] * (1 - part) + table[:, (before + 1) % dates] * part


def _last_inflow_quantiles(system: System, inflow: Any, dates: int) -> np.ndarray:
    calendar = system.calendar
    flows = np.reshape(inflow, (-1, len(calendar), len(system.reservoirs)))
    nearest = np.rint(np.asarray(calendar.season[1:]) * dates / calendar.seasons) % dates
    # A date that a short record never reaches takes the whole record's.
    samples = [flows[:, :-1][:, nearest == date] if (nearest == date).any() else flows for date in range(dates)]
    return np.stack([np.quantile(sample, _INFLOW_QUANTILES, axis=(0, 1)).T for sample in samples], axis=1)


@jax.jit
def _decisions(system: System, policy: Policy, x: Array, seasons: Array, inflows: Array, fullness: Array) -> Array:
    parameters = policy.parameters(x)

    def decide(season: Array, last_inflows: Array, full: Array) -> Array:
        # With a day's period and demands of 1, a request is a rate and shares.
        time = Moment(season, season, system.calendar.seasons, jnp.ones(()), jnp.zeros((), bool))
        storages = tuple(storage_at(reservoir, full) for reservoir in system.reservoirs)
        values = []
        for k, reservoir in enumerate(system.reservoirs):
            now = reservoir.at(0, 0)
            ones = (tuple(replace(each, volume=1.0) for each in claims) for claims in (now.demands, now.transfers))
            now = replace(now, **dict(zip(("demands", "transfers"), ones, strict=True)))
            lake = lake_at(now, storages[k])
            request = policy.rule(
                parameters, Observation(k, now, time, *lake, lake.storage, now.capacity, storages, last_inflows)
            )
            values += [*(clamp(share, 0, 1) for share in request.withdrawals), larger(request.release, 0)]
        return jnp.stack(values)

    over_storages = jax.vmap(decide, (None, None, 0), 1)
    return jax.vmap(jax.vmap(over_storages, (None, 1, None), 1), (0, 1, None), 1)(seasons, inflows, fullness)


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.char.mod(f"%.{_DIGITS}g", values).astype(float)
