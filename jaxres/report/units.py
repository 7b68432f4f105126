"""From the simulator's units to those in which a study is written."""

import re
from collections.abc import Mapping
from typing import Any

from jaxres.study import Study
from jaxres.study.own_units import ShownUnit, Units

SIMULATOR_UNITS = Units()
_HM3_A_DAY = 0.0864  # in one m3/s


def shown_unit(unit: str, units: Units) -> ShownUnit:
    """What takes the place of one of the simulator's units, such as "hm3/year". Any other unit stays."""
    if unit == "hm3/day":
        return ShownUnit(units.flow.name, units.flow.size * _HM3_A_DAY)
    amount = unit.removesuffix("/year")
    own = {"hm3": units.volume, "m3/s": units.flow, "m": units.length, "GWh": units.energy}.get(amount)
    return ShownUnit(unit) if own is None else ShownUnit(own.name + unit.removeprefix(amount), own.size)


def shown_heading(heading: str, units: Units) -> tuple[str, float]:
    """A heading like `storage (hm3)` in other units, and the number to divide its values by."""
    if not (match := re.fullmatch(r"(.*) \(([^()]+)\)", heading, re.DOTALL)):
        return heading, 1.0
    name, size = shown_unit(match[2], units)
    return f"{match[1]} ({name})", size


def converted(columns: Mapping[str, Any], units: Units) -> dict[str, Any]:
    """Numbers or arrays under headings like `storage (hm3)`, in other units."""
    shown = ((*shown_heading(heading, units), values) for heading, values in columns.items())
    return {heading: values / size for heading, size, values in shown}


def table_units(study: Study, own_units: bool) -> Units:
    """The units of a CSV file or a frame. Programs read those, so they change only when that is asked for."""
    return study.units if own_units or study.units.declared else SIMULATOR_UNITS
