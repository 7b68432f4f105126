"""The plan for a forecast: the decision, each member's series, and the chances of shortage and of spill."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.report.columns import flow_columns
from jaxres.report.node_series import node_series
from jaxres.report.sheets import plain
from jaxres.report.units import shown_unit
from jaxres.reservoir import Flows, Model
from jaxres.reservoir.definitions import FAILURE_SHARE
from jaxres.study import Study

if TYPE_CHECKING:
    import pandas

# Less than this share of the demand, or of the inflow, is the solver's rounding and not a shortage or a spill.
_NOTICEABLE = 10 * FAILURE_SHARE


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ReleasePlan:
    """What `operate` returns.

    Attributes:
        study: The study, with the forecast's dates.
        model: Its system and objectives over the forecast, with an inflow sequence for each member.
        members: The members' names.
        weights: Each objective's weight, scaled to sum to 1.
        prices: The cost of one unit of each objective that those weights come to. It is negative where more is better.
        decision: What to ask of each outlet in the coming period, in hm3. Its keys are those of a release schedule:
            `release` and each controlled demand or transfer, after the node's name if there are several nodes.
        objectives: Over the forecast, in their own sign and unit, `(members, objectives)`.
        flows: Each node's `Flows` by its name, with every number an array of `(members, periods)`.
        notices: What was assumed.
        warnings: The limits that some member's plan could not keep.
    """

    study: Study
    model: Model
    members: tuple[str, ...]
    weights: tuple[float, ...]
    prices: np.ndarray
    decision: dict[str, float]
    objectives: np.ndarray
    flows: dict[str, Flows]
    notices: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        amounts = ", ".join(f"{name} {amount:.6g} hm3" for name, amount in self.decision.items())
        return f"ReleasePlan({self.study.name}, {self.date}: {amounts})"

    @property
    def date(self) -> np.datetime64:
        """The beginning of the coming period."""
        assert self.study.dates is not None
        return self.study.dates[0]

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The columns of plan.csv: `member`, and then those of `simulate`."""
        columns = flow_columns(self.study, self.model, self.flows)
        columns.pop("sequence", None)
        return {"member": np.repeat(self.members, len(self.model.system.calendar)), **columns}

    @cached_property
    def chances(self) -> dict[str, dict[str, float]]:
        """For "shortage" and "spill", the share of members that have any: in the "first period" and in "any period"."""
        found = {name: np.any(list(nodes.values()), axis=0) for name, nodes in events(self).items() if nodes}
        return {
            name: {"first period": float(each[:, 0].mean()), "any period": float(each.any(axis=1).mean())}
            for name, each in found.items()
        }

    def table(self) -> tuple[list[str], Any]:
        """Lay the plans out for `jaxres.report.write_csv`.

        Returns:
            The header and the rows of plan.csv.
        """
        return list(self.columns), zip(*map(plain, self.columns.values()), strict=True)

    def to_frame(self) -> "pandas.DataFrame":
        """Lay the plans out for pandas.

        Returns:
            A frame by member and date.
        """
        import pandas

        return pandas.DataFrame(self.columns).set_index(["member", "date"])


def events(plan: ReleasePlan) -> dict[str, dict[str, np.ndarray]]:
    """For shortage and for spill, and each node that can have it, when it does: `(members, periods)`."""
    found: dict[str, dict[str, np.ndarray]] = {"shortage": {}, "spill": {}}
    for node in plan.model.system.reservoirs:
        series, flows = node_series(node), plan.flows[node.name]
        if node.demands:
            found["shortage"][node.name] = series["shortage"](flows) > _NOTICEABLE * series["demand"](flows)
        if "spill" in series:
            found["spill"][node.name] = flows.spill > _NOTICEABLE * np.abs(flows.inflow) + 1e-9 * node.capacity
    return found


def shown_decision(plan: ReleasePlan) -> list[tuple[str, float, float]]:
    """Each outlet, with its volume and its mean flow in the study's own units."""
    units, days = plan.study.units, float(plan.model.system.calendar.days[0])
    rate = shown_unit("hm3/day", units).size
    return [(name, amount / units.volume.size, amount / days / rate) for name, amount in plan.decision.items()]
