"""Rules that change with the season, one for each reservoir."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxres.errors import InputError, suggest
from jaxres.reservoir import checks
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.policies.standard import meet_demands
from jaxres.reservoir.policies.variables import Variables
from jaxres.reservoir.policy import Observation, Policy, stated_floors
from jaxres.reservoir.system import System


class Operator(Protocol):
    """One reservoir's rule: a pytree that reads its own part of the decision vector."""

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
    for name, rule in by_name.items():
        checks.instance("rules", rule, SeasonalRule, "hedging()")
        if name not in lakes:
            raise InputError(f"There is no reservoir '{name}'. {suggest(name, lakes)}")
    variables = Variables()
    operators = tuple(
        by_name[reservoir.name].build(system, reservoir, variables) if reservoir.name in by_name else None
        for reservoir in system.reservoirs
    )
    # The standard policy follows each period's demands, whatever the rules hold.
    unheld = tuple(
        (k, place)
        for k, node in enumerate(system.reservoirs)
        if node.name not in by_name
        for place in range(len(node.withdrawals) + 1)
    )
    return Policy(
        Partial(_request, operators),
        decode=Partial(_tables, operators),
        canonical=Partial(_canonical, operators),
        varies="season",
        unheld=unheld,
        min_supply=stated_floors([getattr(operator, "min_supply", None) for operator in operators]),
        smooth=all(operator.smooth for operator in operators if operator),
        kind=" and ".join(sorted({rule.kind for rule in by_name.values()})),
        **variables.as_arguments(),
    )


def all_year(value: Any, seasons: int) -> Array:
    return jnp.broadcast_to(jnp.asarray(value, float), (seasons,))


def _tables(operators: Sequence[Operator | None], x: Array) -> tuple[Any, ...]:
    return tuple(operator and operator.tables(x) for operator in operators)


def _canonical(operators: Sequence[Operator | None], x: Array) -> Array:
    for operator in operators:
        x = operator.canonical(x) if operator else x
    return x


def _request(operators: Sequence[Operator | None], tables: tuple[Any, ...], seen: Observation) -> Any:
    return (operators[seen.index] or meet_demands)(tables[seen.index], seen)
