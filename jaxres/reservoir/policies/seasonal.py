"""Rules that change with the season, one for each reservoir."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxres.backend.numerics import rows
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError, suggest
from jaxres.reservoir import checks
from jaxres.reservoir.alike import ByNode, Group, Rule, are_alike, groups_of, stacked
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.standard import meet_demands
from jaxres.reservoir.policies.variables import Variables
from jaxres.reservoir.policy import Observation, Policy, stated_floors
from jaxres.reservoir.system import System


class Operator(Protocol):
    """One reservoir's rule: a pytree that is given its own part of the decision vector."""

    @property
    def smooth(self) -> bool: ...

    def tables(self, x: Array) -> Any:
        """Its parameters, as arrays with a row for each season."""

    def canonical(self, x: Array) -> Array: ...

    def __call__(self, now: Any, seen: Observation) -> Any: ...


class SeasonalRule(NamedTuple):
    """A rule that is not yet tied to a reservoir, as `hedging` and `rule_curves` return it.

    Attributes:
        kind: its name.
        build: adds the rule's variables for one reservoir, and returns the rule for that reservoir.
    """

    kind: str
    build: Callable[[System, Reservoir, Variables], Operator]

    def __repr__(self) -> str:
        return f"SeasonalRule({self.kind!r})"


def seasonal(system: System, rules: SeasonalRule | Mapping[str, SeasonalRule]) -> Policy:
    """A policy from one rule for all reservoirs, or rules by name. Those without one follow the standard policy.

    Rules choose by the storage at the period's start, so an operator can follow them without a forecast.

    Args:
        system: the basin.
        rules: `hedging()` or `rule_curves()`, or a dict of such rules by reservoir's name.

    Returns:
        The policy.
    """
    checks.instance("system", system, System, "System([reservoir], calendar)")
    lakes = [node.name for node in system.reservoirs if not node.is_junction]
    if not lakes:
        raise InputError("Hedging and rule curves go by a storage, and the system has no reservoir. Add one.")
    by_name = rules if isinstance(rules, Mapping) else dict.fromkeys(lakes, rules)
    for name, each in by_name.items():
        checks.instance("rules", each, SeasonalRule, "hedging()")
        if name not in lakes:
            raise InputError(f"There is no reservoir '{name}'. {suggest(name, lakes)}")
    own = [Variables() for _ in system.reservoirs]
    operators = tuple(
        by_name[reservoir.name].build(system, reservoir, variables) if reservoir.name in by_name else None
        for reservoir, variables in zip(system.reservoirs, own, strict=True)
    )
    sizes = tuple(len(variables.names) for variables in own)
    groups = tuple(
        group for group in groups_of(system) if are_alike([(operators[k], np.empty(sizes[k])) for k in group])
    )
    rule = _Operators(operators, sizes, groups)
    # The standard policy follows each period's demands, whatever the rules hold.
    unheld = tuple(
        (k, place)
        for k, node in enumerate(system.reservoirs)
        if node.name not in by_name
        for place in range(len(node.withdrawals) + 1)
    )
    return Policy(
        rule,
        decode=Partial(_Operators.tables, rule),
        canonical=Partial(_Operators.canonical, rule),
        varies="season",
        unheld=unheld,
        min_supply=stated_floors([getattr(operator, "min_supply", None) for operator in operators]),
        smooth=all(operator.smooth for operator in operators if operator),
        kind=" and ".join(sorted({each.kind for each in by_name.values()})),
        **Variables.joined(own).as_arguments(),
    )


def all_year(value: Any, seasons: int) -> Array:
    return jnp.broadcast_to(jnp.asarray(value, float), (seasons,))


@record
class _Operators:
    """Each node's operator, or None for the standard policy. `sizes` are their numbers of variables."""

    operators: tuple[Operator | None, ...]
    sizes: tuple[int, ...] = static()
    groups: tuple[Group, ...] = static()

    def __call__(self, tables: Any, seen: Observation) -> Any:
        return _request(self.operators[seen.index], tables[seen.index], seen)

    def tables(self, x: Array) -> tuple[Any, ...] | ByNode:
        found = self._of_parts(lambda operator, part: operator and operator.tables(part), x, -1)
        return found if self.groups else found.alone

    def canonical(self, x: Array) -> Array:
        found = self._of_parts(lambda operator, part: operator.canonical(part) if operator else part, x, 0)
        alone = [k for k in range(len(found)) if k not in found.members]
        places = np.concatenate([self._places(k) for k in (*alone, *itertools.chain(*self.groups))])
        joined = jnp.concatenate([*(found.alone[k] for k in alone), *(part.ravel() for part in found.together)])
        return rows(joined, np.argsort(places)) if self.groups else joined

    def treats_alike(self, group: Group) -> bool:
        return group in self.groups

    def for_group(self, group: Group, tables: ByNode, seen: Observation) -> tuple[Rule, Any]:
        own = jax.tree.map(lambda table: jnp.moveaxis(table, -1, 0), tables.of_group(group))
        return Partial(_request, stacked([self.operators[k] for k in group])), own

    def _places(self, k: int) -> np.ndarray:
        return sum(self.sizes[:k]) + np.arange(self.sizes[k])

    def _of_parts(self, function: Callable[[Any, Array], Any], x: Array, axis: int) -> ByNode:
        """`function` of each operator and its part of `x`. `axis` becomes that over a group's nodes."""

        def of_node(k: int) -> Any:
            first = sum(self.sizes[:k])
            return function(self.operators[k], x[first : first + self.sizes[k]])

        def of_group(group: Group) -> Any:
            parts = rows(x, np.stack([self._places(k) for k in group]))
            return jax.vmap(function, 0, axis)(stacked([self.operators[k] for k in group]), parts)

        members = set(itertools.chain(*self.groups))
        alone = tuple(None if k in members else of_node(k) for k in range(len(self.operators)))
        return ByNode(alone, tuple(map(of_group, self.groups)), self.groups)


def _request(operator: Operator | None, table: Any, seen: Observation) -> Any:
    return (operator or meet_demands)(table, seen)
