"""Storages as an operator states them: a volume, a level, or a share of the capacity."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from jaxres.errors import InputError, suggest
from jaxres.reservoir import Reservoir, System
from jaxres.reservoir.checks import place
from jaxres.study import curves
from jaxres.study.amounts import number_and_unit
from jaxres.study.own_units import ShownUnit
from jaxres.workflow.summary import figure

Storages = float | str | Mapping[str, float | str]


def read_storages(flag: str, given: Storages, system: System, unit: ShownUnit, *, every: bool) -> dict[str, float]:
    """Each storage in hm3, by its reservoir's name. With `every`, no reservoir may be left out."""
    lakes = {node.name: node for node in system.reservoirs if not node.is_junction}
    example = f'{flag} "{next(iter(lakes), "lake")}=60%"'
    if not isinstance(given, Mapping):
        if len(lakes) != 1:
            raise InputError(f"{flag}: the study has the reservoirs {', '.join(lakes)}. Name each, as in {example}.")
        given = dict.fromkeys(lakes, given)
    for name in given:
        if name not in lakes:
            junction = " It is a junction, with no storage." * (name in system.names)
            raise InputError(f"{flag}: there is no reservoir '{name}'.{junction} {suggest(str(name), lakes)}")
    for name in (name for name in lakes if every and name not in given):
        raise InputError(f"{flag}: the storage of '{name}' is missing. Give every reservoir's, as in {example}.")
    storages = {}
    for name, amount in given.items():
        with place(f"{flag} of '{name}'"):
            storages[name] = _storage(amount, lakes[name], unit)
    return storages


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
