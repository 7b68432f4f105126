"""What a record says of the time after a forecast: the range of each objective, and the value of stored water."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import clamp
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.outlook import Members, Outcome, cost_range, outcome, year_shares
from jaxres.exact.recourse import QUICK, best_plans, by_stages
from jaxres.exact.stochastic import Recursion
from jaxres.exact.windows import edges_of, min_supplies, past_years, window
from jaxres.hydrology.calendar import season_of
from jaxres.reservoir.goals import Objective
from jaxres.reservoir.metrics import Horizon
from jaxres.reservoir.model import Model

_STOCHASTIC_GRID = (51, 11, 41, 12)  # storages, classes of inflow, releases and years
_LEVELS, _MOST_YEARS, _MOST_PERIODS, _MOST_DATES, _YEARS_AHEAD = 5, 10, 366, 12, 2


class WaterValues(NamedTuple):
    """The cost to go from some dates, by the inflow just before and by each reservoir's storage.

    Attributes:
        inflows: to the first node in the period before, rising, `(dates, classes)`.
        cost: as `Members.end_cost`, `(dates, classes, nodes, storages)`.
    """

    inflows: Any
    cost: Any

    @jax.jit
    def at_the_end(self, date: Any, inflow: Array) -> Array:
        """The `end_cost` of members with these inflows, whose forecast ends at one of the dates."""
        points, classes = self.inflows[date], jnp.arange(self.inflows.shape[1], dtype=float)
        place = clamp((inflow[:, -1, :1] - points[:-1]) / jnp.maximum(jnp.diff(points), 1e-20), 0, 1).sum(axis=1)
        return jnp.tensordot(jnp.maximum(1 - jnp.abs(place[:, None] - classes), 0), self.cost[date], 1)


class Valuation:
    """Prices for a record's objectives, and the value of water at those prices.

    Stochastic dynamic programming gives both where it can. Otherwise they come from the best plans for single years
    of the record, each of which is known in advance.
    """

    def __init__(self, record: Model, weights: np.ndarray) -> None:
        self.record = record = replace(record, constraints=())
        floor = min_supplies(record)[0]
        try:
            self.recursion: Recursion | None = Recursion(record, *_STOCHASTIC_GRID, floor)
        except InputError:
            self.recursion = None
        self.signs = np.array([-1.0 if goal.maximize else 1.0 for goal in record.objectives])
        self.shares = weights
        self.storages = len(self.recursion.fullness) if self.recursion else _LEVELS

    @cached_property
    def weights(self) -> np.ndarray:
        """For one unit of each objective."""
        if len(self.shares) == 1:
            return self.shares
        return self.shares / (self.recursion.spans() if self.recursion else self._extremes_of_years[0])

    @property
    def method(self) -> str:
        return "stochastic dynamic programming" if self.recursion else "the best plans for its single years"

    def with_usual_extremes(self, model: Model) -> Model:
        """The window `model`, in which a peak or a lowest value counts only beyond that of an average year at its best.

        A flow that the year would pass anyway is no flood, and no supply should be cut to lower it.
        """

        def from_usual(goal: Objective, usual: float) -> Objective:
            metric = goal.metric
            if not isinstance(metric.start, float) or metric.start != (math.inf if goal.maximize else -math.inf):
                return goal
            unit = float(metric.value(1.0, Horizon(1, 1.0, jnp.zeros(0))))
            return replace(goal, metric=replace(metric, start=usual / unit))

        if self.recursion or len(self.shares) == 1:
            return model
        return replace(model, objectives=tuple(map(from_usual, model.objectives, self._extremes_of_years[1].tolist())))

    def prices(self, model: Model) -> np.ndarray:
        """The cost of a unit of each objective over the window `model`."""
        return self.signs * self.weights * year_shares(self.record, model)

    def water_values(self, dates: np.ndarray) -> tuple[WaterValues, np.ndarray]:
        """The values, and for each of `dates` the place among them of its time of year."""
        calendar = self.record.system.calendar
        assert calendar.step is not None
        seasons = season_of(calendar.step, dates)
        if self.recursion is not None:
            # The rows are alike so that the program that found the spans serves again.
            cost = self.recursion.solve(np.tile(self.weights, (len(self.weights), 1))).cost[..., 0]
            return WaterValues(self.recursion.last_inflows, calendar.years * cost[:, :, None]), seasons
        parts = seasons * _MOST_DATES // calendar.seasons
        _, first, places = np.unique(parts, return_index=True, return_inverse=True)
        cost = np.stack([self._cost_of_years(dates[k], int(seasons[k])) for k in first])
        return WaterValues(np.zeros((len(first), 1)), cost[:, None]), places

    def _cost_of_years(self, date: np.datetime64, season: int) -> np.ndarray:
        """Each reservoir's cost to go by its own storage, when the others are about as full."""
        year, inflow = self._years(date, season)
        year = self.with_usual_extremes(year)
        storages, lakes = self._trial_storages(), self._lakes()
        cost = np.zeros((len(year.system.reservoirs), _LEVELS))
        for _ in range(_YEARS_AHEAD):
            found = _best_outcomes(year, inflow, storages, np.tile(self.prices(year), (len(storages), 1)), cost)
            steps = np.diff(found.cost.reshape(len(lakes), _LEVELS - 1, 2))[..., 0]
            # Sorting makes each further unit of water worth less, which the solver's noise might not.
            cost[lakes, 1:] = np.cumsum(np.sort(steps), axis=1)
        return cost

    @cached_property
    def _extremes_of_years(self) -> tuple[np.ndarray, np.ndarray]:
        """Each objective's range in an average year, and its best value there."""
        calendar, count = self.record.system.calendar, len(self.signs)
        year, inflow = self._years(edges_of(calendar)[0], int(calendar.season[0]), len(calendar))
        # As many cases as `_cost_of_years` has, if that is enough, so that one compiled program serves both.
        cases = max(count, len(self._trial_storages()))
        storages = np.tile([float(node.initial_storage) for node in year.system.reservoirs], (cases, 1))
        no_cost, alone = np.zeros((storages.shape[1], _LEVELS)), np.diag(self.signs)
        sizes = [cost_range(year, _members(inflow, storages, np.tile(row, (cases, 1)), no_cost)) for row in alone]
        prices = np.resize(alone / np.array(sizes), (cases, count))
        ends = _best_outcomes(year, inflow, storages, prices, no_cost).objectives[:count]
        span = np.ptp(ends, axis=0)
        return np.where(span > 1e-3 * np.array(sizes), span, sizes) * year_shares(self.record, year), np.diag(ends)

    def _years(self, date: np.datetime64, season: int, most: int = _MOST_PERIODS) -> tuple[Model, np.ndarray]:
        """A year from this date, and inflows for it that are spread from the record's driest to its wettest."""
        calendar = self.record.system.calendar
        count = min(calendar.seasons, _MOST_PERIODS, most)
        inflow = past_years(self.record, season, count)
        kept = min(len(inflow), _MOST_YEARS)
        ranks = ((np.arange(kept) + 0.5) * len(inflow) / kept).astype(int)
        return window(self.record, date, count), inflow[np.argsort(inflow.sum(axis=(1, 2)))[ranks]]

    def _lakes(self) -> list[int]:
        return [k for k, node in enumerate(self.record.system.reservoirs) if not node.is_junction]

    def _trial_storages(self) -> np.ndarray:
        """For each reservoir and each step of its storage, both ends of that step, with the others at its middle."""
        nodes, lakes = self.record.system.reservoirs, self._lakes()
        dead, full = (np.array([float(getattr(node, name)) for node in nodes]) for name in ("dead_storage", "capacity"))
        moved = np.eye(len(nodes))[lakes, None, None] * np.array([-0.5, 0.5])[:, None]
        fullness = (np.arange(_LEVELS - 1)[:, None, None] + 0.5 + moved) / (_LEVELS - 1)
        return (dead + fullness * (full - dead)).reshape(-1, len(nodes))


def _members(inflow: np.ndarray, storages: np.ndarray, prices: np.ndarray, end_cost: np.ndarray) -> Members:
    """Every year for each row of `storages` and `prices`."""
    each: Sequence[np.ndarray] = [np.repeat(values, len(inflow), axis=0) for values in (storages, prices)]
    inflows = np.tile(inflow, (len(storages), 1, 1))
    return Members(inflows, each[0], each[1], np.tile(end_cost, (len(inflows), 1, 1)))


def _best_outcomes(
    year: Model, inflow: np.ndarray, storages: np.ndarray, prices: np.ndarray, end_cost: np.ndarray
) -> Outcome:
    """For each row of `storages` and `prices`, the mean over the years of what the best plan for that year gives."""
    members = _members(inflow, storages, prices, end_cost)
    xs = best_plans(year, members.scaled(1 / cost_range(year, members)), False, staged=by_stages(year), effort=QUICK)
    found = outcome(year, members, xs)._replace(flows=None)
    return jax.tree.map(
        lambda each: np.reshape(each, (len(storages), len(inflow), *each.shape[1:])).mean(axis=1), found
    )
