"""The policy of a stochastic DP run: a look-up table whose entries are the decision vector.

With it, such a run's tables are solutions like any others, for the run folder, the explorer and every command.
"""

import dataclasses
from typing import Any

import numpy as np
from jax.tree_util import Partial

from jaxres.backend.pytree import record, replace
from jaxres.errors import InputError
from jaxres.exact.release_changes import with_limits_of, without_limits
from jaxres.reservoir import LookupTable, Observation, Policy, Request, System, lookup
from jaxres.reservoir.policies.schedule import outlet_names
from jaxres.reservoir.policies.variables import largest_rate, season_labels
from jaxres.study import Study

# The entry of run.json that holds the grid, and the version of what it holds.
GRID, FORMAT = "look_up", 1


@record
class _TableRule:
    """Follows the table that it is given. `grid` has that table's inflows and storages, and `reader` every season's."""

    reader: Any
    grid: LookupTable

    def __call__(self, values: Any, seen: Observation) -> Request:
        return replace(self.reader, table=replace(self.reader.table, values=values))((), seen)

    def by_date(self, x: Any) -> Any:
        return x.reshape(-1, *self.grid.inflows.shape[1:], len(self.grid.fullness))

    def by_season(self, x: Any) -> Any:
        values, seasons = self.by_date(x), self.reader.table.inflows.shape[1]
        if (dates := values.shape[1]) == seasons:
            return values
        before, part = np.divmod(np.arange(seasons) * dates, seasons)
        return (
            values[:, before] + (values[:, (before + 1) % dates] - values[:, before]) * (part / seasons)[:, None, None]
        )


def grid_entry(table: LookupTable) -> dict[str, Any]:
    return {"format": FORMAT, "inflows": table.inflows.tolist(), "fullness": table.fullness.tolist()}


def with_tables(study: Study, run_record: dict[str, Any]) -> Study:
    """The study with the policy that the run's decisions are for. That is its own, unless they are tables."""
    if GRID not in run_record or study.model is None or isinstance(without_limits(study.model.policy).rule, _TableRule):
        return study
    grid = run_record[GRID]
    if grid["format"] > FORMAT:
        raise InputError(f"This run's tables have format {grid['format']}, and this jaxres reads {FORMAT}. Upgrade it.")
    policy = _policy(study.model.system, np.array(grid["inflows"], float), np.array(grid["fullness"], float))
    policy = with_limits_of(study.model.policy, replace(policy, min_supply=study.model.policy.min_supply))
    model, later = (each and replace(each, policy=policy) for each in (study.model, study.held_out_model))
    return dataclasses.replace(study, model=model, held_out_model=later)


def table_of(policy: Policy, x: np.ndarray) -> LookupTable | None:
    """The table that a decision vector stands for, if the policy is of this kind."""
    rule = without_limits(policy).rule
    return replace(rule.grid, values=rule.by_date(x)) if isinstance(rule, _TableRule) else None


def _policy(system: System, inflows: np.ndarray, fullness: np.ndarray) -> Policy:
    outlets, grid = outlet_names(system), LookupTable(inflows, fullness, None)
    blank = replace(grid, values=np.zeros((len(outlets), *inflows.shape[1:], len(fullness))))
    rule = _TableRule(lookup(system, blank).rule, grid)
    rows = [
        f"{date}, class {k} (last inflow {inflow:.4g} hm3)"
        for date, classes in zip(season_labels(inflows.shape[1]), inflows[0], strict=True)
        for k, inflow in enumerate(classes, start=1)
    ]
    names = [f"{outlet} at {100 * share:.6g}% full[{row}]" for outlet in outlets for row in rows for share in fullness]
    each, shares = len(names) // len(outlets), len(outlets) - 1
    # The entries are rounded, which may take one just beyond the largest release.
    upper = np.repeat([*[1.0] * shares, largest_rate(system, system.reservoirs[0]) * (1 + 1e-5)], each)
    units = np.repeat([*["share"] * shares, "hm3/day"], each).tolist()
    decode = Partial(_TableRule.by_season, rule)
    return Policy(rule, 0 * upper, upper, decode=decode, variables=names, units=units, kind="look-up")
