"""Nodes that differ only in their numbers, held as arrays. A loop then routes them, and is compiled once for all."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar, runtime_checkable

import jax
import jax.numpy as jnp

from jaxres.backend.pytree import form_of, record, replace, static
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.system import System, junctions_below

T = TypeVar("T")
Group = tuple[int, ...]
Rule = Callable[[Any, Any], Any]
# Fewer nodes than this compile soon enough one by one, and run faster so.
FEWEST = 5


@runtime_checkable
class Groupable(Protocol):
    """A policy's rule that can decide for like nodes in a loop."""

    def treats_alike(self, group: Group) -> bool:
        """Whether its rules for these nodes differ only in their numbers."""

    def for_group(self, group: Group, parameters: Any, seen: Any) -> tuple[Rule, Any]:
        """A rule and its parameters, whose arrays have a first axis over the group. Each row is for a node of index 0.

        `seen` is the observation of the group's first node, for what all nodes see alike.
        """


def treats_alike(rule: Any, group: Group) -> bool:
    return isinstance(rule, Groupable) and rule.treats_alike(group)


def groups_of(system: System) -> list[Group]:
    """Each run of like reservoirs in the order of routing. Their water leaves them only by the river, with no reach."""

    def form(k: int) -> Any:
        node = system.reservoirs[k]
        linked = any(link.source == k and link.kind != "river" for link in system.links)
        simple = not (linked or node.is_junction or node.reach or junctions_below(system, k))
        return form_of(nameless(node)) if simple else k

    if len(system.order) < FEWEST:
        return []
    runs = (tuple(run) for _, run in itertools.groupby(system.order, form))
    return [run for run in runs if len(run) >= FEWEST]


def are_alike(trees: Sequence[Any]) -> bool:
    first, *others = map(form_of, trees)
    return all(other == first for other in others)


def nameless(node: Reservoir) -> Reservoir:
    return replace(node, name="", downstream=None, demands=tuple(replace(each, name="") for each in node.demands))


def with_names(system: System, values: "ByNode", axis: int = 0) -> tuple[Any, ...]:
    """`values.each(axis)`, in which the nodes of groups have their names again."""

    def named(value: Any, original: Reservoir) -> Any:
        def restored(node: Any) -> Any:
            if not isinstance(node, Reservoir):
                return node
            demands = (replace(each, name=own.name) for each, own in zip(node.demands, original.demands, strict=True))
            return replace(node, name=original.name, downstream=original.downstream, demands=tuple(demands))

        return jax.tree.map(restored, value, is_leaf=lambda part: isinstance(part, Reservoir))

    each = zip(values.each(axis), system.reservoirs, strict=True)
    return tuple(named(value, node) if k in values.members else value for k, (value, node) in enumerate(each))


def stacked(trees: Sequence[T]) -> T:
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def unstacked(tree: T, count: int, axis: int = 0) -> list[T]:
    leaves, structure = jax.tree.flatten(tree)
    columns = [jnp.unstack(leaf, axis=axis) for leaf in leaves]
    return [jax.tree.unflatten(structure, [column[k] for column in columns]) for k in range(count)]


@record
class ByNode:
    """A value for each node of a system. Those of each group are one value, with an axis over its nodes.

    Attributes:
        alone: the values of the other nodes, and None for the members of a group.
        together: a value for each of `groups`.
    """

    alone: tuple[Any, ...]
    together: tuple[Any, ...] = ()
    groups: tuple[Group, ...] = static(default=())

    @classmethod
    def of_nodes(cls, nodes: Sequence[Reservoir], groups: Sequence[Group]) -> "ByNode":
        members = {k for group in groups for k in group}
        alone = tuple(None if k in members else node for k, node in enumerate(nodes))
        return cls(alone, tuple(stacked([nameless(nodes[k]) for k in group]) for group in groups), tuple(groups))

    @property
    def members(self) -> set[int]:
        return {k for group in self.groups for k in group}

    def map(self, function: Callable[[Any], Any]) -> "ByNode":
        """`function` of each node's value. A group's axis must be the first."""
        members, together = self.members, zip(self.groups, self.together, strict=True)
        return ByNode(
            tuple(None if k in members else function(value) for k, value in enumerate(self.alone)),
            tuple(jax.vmap(function, axis_size=len(group))(value) for group, value in together),
            self.groups,
        )

    def each(self, axis: int = 0) -> tuple[Any, ...]:
        """The nodes' values one by one. `axis` is that over a group's nodes."""
        values = list(self.alone)
        for group, whole in zip(self.groups, self.together, strict=True):
            for k, value in zip(group, unstacked(whole, len(group), axis), strict=True):
                values[k] = value
        return tuple(values)

    def __len__(self) -> int:
        return len(self.alone)

    def __getitem__(self, k: int) -> Any:
        """One node's value, where a group's axis is the last."""
        k = range(len(self))[k]
        if k not in self.members:
            return self.alone[k]
        (group,) = (group for group in self.groups if k in group)
        return jax.tree.map(lambda leaf: leaf[..., group.index(k)], self.of_group(group))

    def of_group(self, group: Group) -> Any:
        return self.together[self.groups.index(group)]
