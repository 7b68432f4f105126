"""The release for the coming period from an ensemble forecast, and the same decision repeated through a record."""

import functools
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.exact.outlook import Members, cost_range, end_storages, enforceable, for_member, outcome
from jaxres.exact.recourse import QUICK, THOROUGH, best_plans, by_stages, improved_plans
from jaxres.exact.release_changes import after_release, release_places
from jaxres.exact.water_values import Valuation, WaterValues
from jaxres.exact.windows import edges_of, window
from jaxres.reservoir.flows import Flows
from jaxres.reservoir.model import Model
from jaxres.reservoir.routing import initial_transit
from jaxres.reservoir.scan import run_periods
from jaxres.reservoir.system import System, reach_of

# Of plans that cost the same, the one that leaves more water is taken. This is a share of the range of the cost.
_THRIFT = 1e-7
# The price of a broken constraint when two plans are compared, and the breach that a descent may leave.
_PENALTY, _LEEWAY = 1e3, 1e-4


class Plans(NamedTuple):
    """A forecast's window, its members, and the schedule of each, `(members, variables)`."""

    model: Model
    members: Members
    xs: np.ndarray
    staged: bool


class Planner:
    """Plans releases for one weighting of a record's objectives. Call it in float64.

    Args:
        record: the model whose inflows give the objectives' ranges and the value of water.
        weights: one for each objective. They apply to the objectives as shares of their ranges.
    """

    def __init__(self, record: Model, weights: np.ndarray) -> None:
        if record.policy.adjust is not None or any(metric.reads_decisions for metric in record.metrics):
            raise InputError(
                "This study sizes a reservoir, and has no releases to plan. Give a study of its operation."
            )
        if all(node.is_junction for node in record.system.reservoirs):
            raise InputError("This study has only junctions, so no water can be kept for later. Add a reservoir.")
        self.kept = np.flatnonzero(weights > 0).tolist()
        self.valuation = Valuation(self._weighted(record), weights[self.kept])
        self.objectives = len(weights)

    @property
    def prices(self) -> np.ndarray:
        """The cost of one unit of each of the record's objectives."""
        prices = np.zeros(self.objectives)
        prices[self.kept] = self.valuation.signs * self.valuation.weights
        return prices

    def plan(
        self,
        model: Model,
        start: np.datetime64,
        storage: np.ndarray,
        inflow: np.ndarray,
        least: Mapping[str, float],
        last_release: np.ndarray,
        *,
        at_the_end: bool,
    ) -> Plans:
        """The plans for a forecast of `(members, periods, nodes)`, with the demands and limits of `model`.

        The reservoirs in `least` must end with so much. What the others keep has its value on the record, unless the
        forecast is `at_the_end` of the study. `last_release` is in hm3 a day for each node, and NaN where unknown.
        """
        ahead = after_release(self._window(model, start, inflow.shape[1], at_the_end), last_release)
        ahead = replace(ahead, constraints=(*ahead.constraints, *end_storages(ahead, least)))
        valued = np.array(
            [not (at_the_end or node.is_junction or node.name in least) for node in model.system.reservoirs]
        )
        end_cost = np.zeros((len(inflow), len(valued), self.valuation.storages if valued.any() else 2))
        members, staged = _members(inflow, storage, np.zeros(len(self.kept)), end_cost), by_stages(ahead)
        with ThreadPoolExecutor(1) as aside:
            # The solver takes longest to compile, and needs only the shapes, so it compiles while the water is valued.
            solver = aside.submit(_solver, ahead, members, staged)
            if valued.any():
                values, places = self.valuation.water_values(edges_of(ahead.system.calendar)[-1:])
                end_cost = np.asarray(values.at_the_end(places[0], inflow)) * valued[:, None]
            members = _members(inflow, storage, self.valuation.prices(ahead), end_cost)
            scaled = _normalised(members, cost_range(ahead, members))
            xs = np.asarray(solver.result()(ahead, scaled, True))
        if staged and ahead.policy.reads_last_release:
            xs = _within_limits_of_change(ahead, scaled, xs)
        return Plans(ahead, members, xs, staged)

    def hindcast(self, model: Model, forecasts: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The schedule that comes of deciding anew in each period of `model`, whose inflow is what really came.

        Each forecast is `(periods, members, periods ahead, nodes)`. All look equally far ahead.
        """
        edges, ahead = edges_of(model.system.calendar), next(iter(forecasts.values())).shape[2]
        windows = [self._window(model, start, ahead, False) for start in edges[:-1]]
        values, places = self.valuation.water_values(np.array([edges_of(each.system.calendar)[-1] for each in windows]))
        prices, first = np.array([self.valuation.prices(each) for each in windows]), windows[0]
        storage = np.array([node.initial_storage for node in model.system.reservoirs], float)
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *windows)

        def schedule(inflows: np.ndarray) -> np.ndarray:
            size = cost_range(
                first, _members(inflows[0], storage, prices[0], np.asarray(values.at_the_end(places[0], inflows[0])))
            )
            start = storage, initial_transit(model.system), np.full(len(storage), np.nan)
            periods = stacked, inflows, prices, places
            return np.ravel(_in_turn(start, periods, values, size, staged=by_stages(first)))

        return {name: schedule(inflows) for name, inflows in forecasts.items()}

    def _weighted(self, model: Model) -> Model:
        return replace(model, objectives=tuple(model.objectives[k] for k in self.kept))

    def _window(self, model: Model, start: np.datetime64, count: int, at_the_end: bool) -> Model:
        ahead = self.valuation.with_usual_extremes(window(self._weighted(model), start, count))
        kept = enforceable(ahead.constraints, at_the_end=at_the_end)
        ahead = replace(ahead, constraints=tuple(goal for goal in kept if goal is not None))
        if not any(goal.metric.smooth for goal in ahead.objectives) and not by_stages(ahead):
            raise InputError(
                f"'{ahead.objectives[0].name}' counts periods, and has no slope by which to plan this system. Give "
                "weight to an objective that measures an amount, such as a total shortage."
            )
        return ahead


def _solver(model: Model, members: Members, staged: bool) -> Callable[..., Array]:
    with jax.enable_x64():  # a thread does not inherit JAX's contexts
        return best_plans.lower(model, members, True, staged=staged, effort=THOROUGH).compile()


def _within_limits_of_change(model: Model, members: Members, xs: np.ndarray) -> np.ndarray:
    """Dynamic programming does not see these limits. Where they cut its plans, a descent adapts the plans to them."""
    cut, asked = outcome(model, members, xs), xs.reshape(*members.inflow.shape[:2], -1)
    if all(
        np.allclose(cut.flows[k].request, asked[..., place])
        for k, place in zip(*release_places(model.system), strict=True)
    ):
        return xs
    adapted = np.asarray(improved_plans(model, members, xs))
    before, after = (
        found.cost.sum() + _PENALTY * np.maximum(found.excess - _LEEWAY, 0).sum()
        for found in (cut, outcome(model, members, adapted))
    )
    return adapted if after < before else xs


def first_amounts(flows: Mapping[str, Flows], system: System, xs: np.ndarray) -> np.ndarray:
    """The shared requests of the first period, brought within what the members are granted."""
    granted = []
    for node in system.reservoirs:
        own = flows[node.name]
        claims = zip(node.claims, (*own.deliveries, *own.transfers), strict=True)
        granted += [given[:, 0] for claim, given in claims if any(claim is each for each in node.withdrawals)]
        granted += [] if node.is_junction else [own.release[:, 0]]
    return np.clip(xs[0, : len(granted)], np.min(granted, axis=1), np.max(granted, axis=1))


def _members(inflow: Any, storage: Any, prices: Any, end_cost: Any) -> Members:
    each = np.ones((len(inflow), 1))
    return Members(inflow, each * storage, each * prices, end_cost)


def _normalised(members: Members, size: Any) -> Members:
    members = members.scaled(1 / size)
    return members._replace(end_cost=members.end_cost - _THRIFT * np.linspace(0, 1, members.end_cost.shape[2]))


@functools.partial(jax.jit, static_argnames="staged")
def _in_turn(start: Any, periods: Any, values: WaterValues, size: Any, *, staged: bool) -> Array:
    """Each period's requests, `(periods, outlets)`."""

    def period(state: tuple[Any, ...], now: tuple[Any, ...]) -> tuple[Any, Array]:
        (storage, transit, last_release), (model, inflow, prices, place) = state, now
        model = after_release(replace(model, system=_in_transit(model.system, transit)), last_release)
        members = _members(inflow, storage, prices, values.at_the_end(place, inflow))
        x = best_plans(model, _normalised(members, size), True, staged=staged, effort=QUICK)[0]
        real = for_member(model, jax.tree.map(lambda each: each[0], members))[0]
        first = jax.tree.map(lambda each: each[:1], real.policy.parameters(x))
        _, after = run_periods(real.system, real.policy, (), first, model.inflow[0, :1], record=_state_after)
        return jax.tree.map(lambda each: each[0], after), jnp.concatenate(first)

    return jax.lax.scan(period, start, periods)[1]


def _state_after(period: Any) -> tuple[Array, tuple[Array, ...], Array]:
    releases = jnp.stack([flows.release for flows in period.flows]) / period.time.days
    return jnp.stack([flows.storage for flows in period.flows]), period.transit, releases


def _in_transit(system: System, transit: tuple[Array, ...]) -> System:
    """The system whose `initial_transit` is this water."""
    nodes = list(system.reservoirs)
    delayed = [(link, reach) for link in system.links if (reach := reach_of(link, nodes)) and reach.delay]
    for (link, reach), queue in zip(delayed, transit, strict=True):
        node, reach = nodes[link.source], replace(reach, initial=queue / np.cumsum(reach.shares[:0:-1])[::-1])
        if link.kind == "river":
            nodes[link.source] = replace(node, reach=reach)
        else:
            kind = "demands" if link.kind == "return" else "transfers"
            claims = (replace(each, reach=reach) if k == link.part else each for k, each in enumerate(vars(node)[kind]))
            nodes[link.source] = replace(node, **{kind: tuple(claims)})
    return replace(system, reservoirs=tuple(nodes))
