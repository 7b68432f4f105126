"""The state of a basin as an operator gives it: its storages, and the flows of the period that has just ended."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from jaxres.errors import InputError, suggest
from jaxres.readers.units import parse_quantity
from jaxres.reservoir import Reservoir, System
from jaxres.reservoir.checks import place
from jaxres.study import curves
from jaxres.study.amounts import number_and_unit, size_of, wrong_kind
from jaxres.study.own_units import ShownUnit
from jaxres.workflow.summary import figure

Amounts = float | str | Mapping[str, float | str]


def read_storages(flag: str, given: Amounts, system: System, unit: ShownUnit, *, every: bool) -> dict[str, float]:
    """Each storage in hm3, by its reservoir's name. With `every`, no reservoir may be left out."""
    lakes = {node.name: node for node in system.reservoirs if not node.is_junction}
    storages = {}
    for name, amount in _by_node(flag, given, system, list(lakes), "storage", every).items():
        with place(f"{flag} of '{name}'"):
            storages[name] = _storage(amount, lakes[name], unit)
    return storages


def read_flows(
    flag: str, given: Amounts, system: System, nodes: Sequence[str], days: float, what: str
) -> dict[str, float]:
    """The "inflow" or the "release" of each of `nodes` in a period of `days`, in hm3."""
    volumes = {}
    for name, amount in _by_node(flag, given, system, nodes, what, True).items():
        with place(f"{flag} of '{name}'"):
            volumes[name] = _volume(amount, days)
            if what == "release" and volumes[name] < 0:
                raise InputError(f"{amount} is below zero. Give what was released.")
    return volumes


def _by_node(
    flag: str, given: Amounts, system: System, nodes: Sequence[str], what: str, every: bool
) -> Mapping[str, float | str]:
    example = f'{flag} "{next(iter(nodes), "lake")}={"60%" if what == "storage" else "3 m3/s"}"'
    if not isinstance(given, Mapping):
        if len(nodes) != 1:
            raise InputError(f"{flag}: give the {what} of each of {', '.join(nodes)}. Name each, as in {example}.")
        return dict.fromkeys(nodes, given)
    for name in (name for name in given if name not in nodes):
        fault = f"'{name}' takes none. Give it only for {', '.join(nodes)}."
        unknown = f"there is no reservoir '{name}'. {suggest(str(name), nodes)}"
        raise InputError(f"{flag}: {fault if name in system.names else unknown}")
    for name in (name for name in nodes if every and name not in given):
        raise InputError(f"{flag}: the {what} of '{name}' is missing. Give it for {', '.join(nodes)}, as in {example}.")
    return given


def _volume(given: Any, days: float) -> float:
    if isinstance(given, Real) and math.isfinite(given):
        return float(given)
    if not isinstance(given, str) or not number_and_unit(given)[1]:
        raise InputError(f"{given!r} could be a flow or a volume. Give it with its unit, such as '3 m3/s' or '8 hm3'.")
    value, unit = parse_quantity(given)
    if unit.kind != "volume":
        raise wrong_kind(unit, "flow", "volume")
    return value * (days * size_of(unit, "flow") if unit.per else size_of(unit, "volume"))


def _storage(given: Any, lake: Reservoir, unit: ShownUnit) -> float:
    capacity = float(lake.capacity)
    if isinstance(given, str):
        value, text = number_and_unit(given)
        if text in ("%", ""):
            amount = value * (capacity / 100 if text else unit.size)
        else:
            amount = curves.storage(given, lake.level)
    elif isinstance(given, Real) and math.isfinite(given):
        amount = float(given)
    else:
        raise InputError(f"{given!r} is not a storage. Give a number of hm3, or a text such as '45 TAF' or '60%'.")
    shown, most = (f"{figure(volume / unit.size)} {unit.name}" for volume in (amount, capacity))
    if amount < 0:
        raise InputError(f"{shown} is below zero. Give a storage from 0 to the capacity, {most}.")
    if amount > capacity * (1 + 1e-9) and not lake.surcharge:
        raise InputError(f"{shown} is beyond the capacity of {most}. Check the number and its unit.")
    return amount if lake.surcharge else min(amount, capacity)
