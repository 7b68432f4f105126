"""Reservoirs and junctions. Units are hm3, m, km2, MW, GWh and days throughout.

A field described as "each period" is one number for all periods, or an array with an entry for each. It may also be
shaped `(sequences, periods)`, to differ between inflow sequences. A field left as None is absent from the compiled
program, so a simple system pays for nothing that it lacks.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, ClassVar, Self

import numpy as np

from jaxres import limits
from jaxres.backend.pytree import record, replace, static
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.curves import Curve, Table
from jaxres.reservoir.links import Demand, Reach, Transfer
from jaxres.reservoir.moment import value_in
from jaxres.reservoir.plants import Plant

# The fields that are amounts in a period, and so shrink with it.
AMOUNTS = ("evaporation_depth", "evaporation_volume", "max_release", "min_flow", "energy_demand", "seepage")
MAX_SUBSTEPS = 10_000


@record
class Reservoir:
    """One lake with its outlets.

    A field described as "each period" is one number, an array over the periods, or an array of `(sequences, periods)`.

    Args:
        name: for links, objectives and reports.
        capacity: the most that it holds, in hm3. Water above it spills.
        initial_storage: by default the capacity.
        dead_storage: no release draws on it. Evaporation and seepage do.
        ceiling: a lower limit than the capacity, each period, as for flood space.
        level: the level in m, as a curve of storage.
        area: the area in km2, as a curve of storage.
        evaporation_depth: net, in m each period, over the area at the period's start.
        evaporation_volume: net, in hm3 each period.
        max_release: hm3 each period.
        outlet: the most that can be released in a day, as a curve of storage. `of_level` restates a curve of level.
        min_flow: hm3 each period. It is released before any demand is met, and stays in the river.
        demands: in order of priority.
        plants: in series, so that each gets the water that went through the one before.
        energy_demand: GWh each period. The standard operating policy releases enough to meet it.
        release_surplus: release what would otherwise spill, as far as the outlets allow.
        downstream: the node that receives what is left in the river.
        reach: the travel time and loss on the way to that node.
        transfers: canals and pumps that start here, in order of priority after the demands.
        min_outlet: the least that is released in a day, as a curve of storage, such as a spillway's rating. Where it
            is above `outlet` or `max_release`, those win.
        surcharge: water above the capacity does not spill at once. It stays until the outlets pass it.
        seepage: hm3 each period, or hm3 a day as a curve of storage.
        seepage_to: the node that receives the seepage. By default it leaves the basin.
        substeps: route the period in this many steps, with the outlets' curves read at each step's end. With None
            the period is one step, and the curves are read at its start.

    Examples:
        >>> Reservoir("lake", 100, demands=[Demand("town", 12, "reservoir")]).initial_storage
        100.0
    """

    is_junction: ClassVar[bool] = False

    name: str = static()
    capacity: Any
    _: KW_ONLY
    initial_storage: Any = None
    dead_storage: Any = 0.0
    ceiling: Any = None
    level: Curve | None = None
    area: Curve | None = None
    evaporation_depth: Any = None
    evaporation_volume: Any = None
    max_release: Any = None
    outlet: Curve | None = None
    min_flow: Any = None
    demands: Sequence[Demand] = ()
    plants: Sequence[Plant] = ()
    energy_demand: Any = None
    release_surplus: bool = static(default=False)
    downstream: str | None = static(default=None)
    reach: Reach | None = None
    transfers: Sequence[Transfer] = ()
    min_outlet: Curve | None = None
    surcharge: bool = static(default=False)
    seepage: Any = None
    seepage_to: str | None = static(default=None)
    substeps: int | None = static(default=None)

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, 'Reservoir("lake", 100.0)')
        with checks.place(self.title):
            self._normalise()
            self._check_parts()
            self._check_storages()
        self._doubt_tables()
        if twice := checks.repeated([claim.name for claim in self.claims]):
            checks.doubt(f"{self.title}: two demands or transfers have the same name, '{twice}'. Rename one.")

    def _normalise(self) -> None:
        values = vars(self)
        values["initial_storage"] = self.capacity if self.initial_storage is None else self.initial_storage
        for name in ("capacity", "initial_storage", "dead_storage"):
            values[name] = checks.number(name, values[name])
        for name in ("ceiling", *AMOUNTS):
            if name == "seepage" and callable(self.seepage):
                values[name] = checks.curve(name, self.seepage)
            else:
                values[name] = checks.within(name, values[name], -np.inf if name.startswith("evaporation") else 0)
        for name in ("level", "area", "outlet", "min_outlet"):
            values[name] = checks.curve(name, values[name])
        for name, kind in (("demands", Demand), ("plants", Plant), ("transfers", Transfer)):
            values[name] = checks.all_of(name, values[name], kind)
        values.update({name: checks.flag(name, values[name]) for name in ("release_surplus", "surcharge")})
        if self.substeps is not None:
            values["substeps"] = limits.count("substeps", self.substeps, 1, MAX_SUBSTEPS)

    def _check_parts(self) -> None:
        if self.evaporation_depth is not None and self.area is None:
            raise InputError("evaporation as a depth needs an `area` curve. Add one, or give evaporation as a volume.")
        if self.level is None and any(plant.fixed_head is None for plant in self.plants):
            curve = "" if self.is_junction else "the lake's `level` curve, or "
            raise InputError(f"a plant needs {curve}a `fixed_head`. Add one.")
        if self.energy_demand is not None and not self.plants:
            raise InputError("an `energy_demand` needs a plant.")
        for name in ("downstream", "seepage_to"):
            if vars(self)[name] is not None:
                checks.instance(name, vars(self)[name], str, f'{name}="lower"')
        if self.reach is not None:
            checks.instance("reach", self.reach, Reach, "Reach(delay=1)")
            if self.downstream is None:
                raise InputError("a travel time or a loss needs `downstream`, the node that the river reaches. Add it.")
        if self.seepage_to is not None and self.seepage is None:
            raise InputError("`seepage_to` needs `seepage`. Add it.")
        if self.surcharge and self.ceiling is not None and not self.release_surplus:
            raise InputError(
                "with `surcharge` nothing spills at the `ceiling`. Add `release_surplus`, which sends that water "
                "through the outlets, or remove either."
            )
        for demand in self.demands:
            if demand.intake != "reservoir" and (demand.controlled or demand.intake_storage is not None):
                raise InputError(
                    f"demand '{demand.name}' is met from the release, so it has no control or level of its own. "
                    'Give it the intake "reservoir".'
                )
        for name in ("outlet", "min_outlet") if self.substeps else ():
            limit = vars(self)[name]
            if limit is not None and not isinstance(limit, Table):
                raise InputError(f"`substeps` needs `{name}` as a table. Give its values at some storages.")
            if limit is None or checks.is_traced(limit):
                continue
            if (np.diff(limit.y) < 0).any():
                raise InputError(f"`substeps` needs an `{name}` that never falls as the lake rises. Correct it.")
            if limit.y[0] < 0 and not limit.extend:
                raise InputError(f"`{name}` cannot be a negative flow. Correct its first row.")

    def _check_storages(self) -> None:
        intakes = {f"the intake of '{claim.name}'": claim.intake_storage for claim in self.claims}
        for name, amount in {
            "`dead_storage`": self.dead_storage,
            "`initial_storage`": self.initial_storage,
            **intakes,
        }.items():
            if amount is None or checks.is_traced(amount, self.capacity) or (self.surcharge and "dead" not in name):
                continue
            if amount > self.capacity:
                raise InputError(f"{name} ({amount:g} hm3) is above the capacity ({self.capacity:g} hm3). Lower it.")
        known = self.ceiling is not None and not checks.is_traced(self.ceiling, self.dead_storage)
        if known and np.min(np.asarray(self.ceiling)) < self.dead_storage:
            raise InputError(f"the `ceiling` falls to {np.min(self.ceiling):g} hm3, below the dead storage. Raise it.")

    def _doubt_tables(self) -> None:
        """A table is level beyond its ends, which would hide a slip of units."""
        for name in ("level", "area"):
            table = vars(self)[name]
            if not isinstance(table, Table) or checks.is_traced(table, self.capacity, self.dead_storage):
                continue
            x, y, margin = np.asarray(table.x), np.asarray(table.y), 0.01 * self.capacity
            if (falls := np.flatnonzero(np.diff(y) < 0)).size:
                k, unit = falls[0], "m" if name == "level" else "km2"
                checks.doubt(
                    f"{self.title}: {name}: it must rise with storage, but row {k + 2} has {y[k + 1]:g} after "
                    f"{y[k]:g} {unit}. Correct the row."
                )
            if not table.extend and (x[0] > self.dead_storage + margin or x[-1] < self.capacity - margin):
                checks.doubt(
                    f"{self.title}: {name}: the table covers {x[0]:g} to {x[-1]:g} hm3, and the reservoir works from "
                    f"{self.dead_storage:g} to {self.capacity:g} hm3. Extend the table, or check its units and that "
                    "storage is its first column."
                )

    @property
    def title(self) -> str:
        """Its kind and its name, for messages."""
        return f"{'Junction' if self.is_junction else 'Reservoir'} '{self.name}'"

    @property
    def claims(self) -> tuple[Demand | Transfer, ...]:
        """The demands and then the transfers, which is their order of priority."""
        return (*self.demands, *self.transfers)

    @property
    def draws(self) -> tuple[Demand | Transfer, ...]:
        """The demands and transfers that take their water straight from the node, and not from its release."""
        return tuple(claim for claim in self.claims if isinstance(claim, Transfer) or claim.intake == "reservoir")

    @property
    def withdrawals(self) -> tuple[Demand | Transfer, ...]:
        """The `draws` whose amount the policy decides, in the order of a `Request`'s withdrawals."""
        return tuple(claim for claim in self.draws if claim.controlled is not False)

    def without_curves(self) -> Self:
        """Its numbers alone, which are small enough to record for every period.

        Returns:
            A copy with no curves and no plants.
        """
        transfers = tuple(replace(transfer, outlet=None) for transfer in self.transfers)
        curves = dict.fromkeys(("level", "area", "outlet", "min_outlet", *["seepage"] * callable(self.seepage)))
        return replace(self, plants=(), transfers=transfers, **curves)

    def at(self, period: Any, sequence: Any = None) -> Self:
        """This node with one period's values.

        Args:
            period: its number, from 0.
            sequence: the number of the inflow sequence, for series that differ between sequences.

        Returns:
            A copy in which every series is one number.
        """
        return self.with_series(lambda series: value_in(series, period, sequence))

    def during(self, periods: slice | np.ndarray) -> Self:
        """This node over part of its horizon.

        Args:
            periods: a slice, or the periods' numbers. A table of numbers gives a sequence for each of its rows.

        Returns:
            A copy in which every series is cut to those periods.
        """
        return self.with_series(lambda series: series[..., periods])

    def with_series(self, change: Callable[[Any], Any]) -> Self:
        """This node with all its series changed alike.

        Args:
            change: is given each array over the periods, and returns what takes its place.

        Returns:
            A copy, which is not checked again.
        """

        def changed(owner: Any, *names: str) -> Any:
            series = {name: vars(owner)[name] for name in names if not callable(vars(owner)[name])}
            changes = {name: change(value) for name, value in series.items() if np.ndim(value)}
            if getattr(owner, "reach", None) is not None:
                changes["reach"] = changed(owner.reach, "loss")
            return replace(owner, **changes)

        return replace(
            changed(self, "ceiling", *AMOUNTS),
            demands=tuple(changed(demand, "volume", "returns") for demand in self.demands),
            transfers=tuple(changed(transfer, "volume") for transfer in self.transfers),
        )


@record
class Junction(Reservoir):
    """A place on the river with no storage: a confluence, a diversion or a gauge.

    What arrives goes to the minimum flow, then to each demand and transfer in its order, and the rest flows on. It
    adds no decision, unless a demand or a transfer is `controlled`. A `System` lists it among its reservoirs.

    Args:
        name: for links, objectives and reports.
        demands: diversions, in order of priority.
        transfers: canals and pumps that start here.
        min_flow: hm3 each period, which stays in the river before anything is diverted.
        plants: run-of-river plants, each with a `fixed_head`.
        downstream: the node that receives what is left in the river.
        reach: the travel time and loss on the way to that node.
        **unchanged: a `Reservoir`'s other fields, as `dataclasses.replace` passes them. Each must keep its default.

    Examples:
        >>> Junction("weir", demands=[Demand("farms", 8.0, returns=0.3)], downstream="lake").withdrawals
        ()
    """

    is_junction: ClassVar[bool] = True

    def __init__(
        self,
        name: str,
        *,
        demands: Sequence[Demand] = (),
        transfers: Sequence[Transfer] = (),
        min_flow: Any = None,
        plants: Sequence[Plant] = (),
        downstream: str | None = None,
        reach: Reach | None = None,
        **unchanged: Any,
    ) -> None:
        usual: dict[str, Any] = {f.name: f.default for f in dataclasses.fields(Reservoir) if f.name != "name"}
        usual |= {"capacity": 0.0, "initial_storage": 0.0}
        # `dataclasses.replace` passes every field back.
        for key, value in unchanged.items():
            if key not in usual or not (checks.is_traced(value) or np.array_equal(value, usual[key])):
                raise InputError(f"Junction '{name}' has no `{key}`. Remove it, or make the node a reservoir.")
        diversions = [
            demand
            if demand.intake == "instream"
            else replace(demand, intake="reservoir", controlled=bool(demand.controlled))
            for demand in checks.all_of("demands", demands, Demand)
        ]
        given = {"transfers": transfers, "min_flow": min_flow, "plants": plants, "downstream": downstream}
        vars(self).update(usual | given, name=name, demands=diversions, reach=reach)
        self.__post_init__()
        for claim in self.claims:
            if claim.intake_storage is not None or getattr(claim, "outlet", None) is not None:
                raise InputError(f"{self.title} has no storage or level, so '{claim.name}' cannot depend on one.")
