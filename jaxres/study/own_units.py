"""The units in which a study is written, so that its results can be shown in them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxres.errors import InputError
from jaxres.readers.units import Unit, find_unit
from jaxres.reservoir.checks import place
from jaxres.study import schema
from jaxres.study.amounts import number_and_unit, size_of

_NO_QUANTITY = ("name", "file", "column", "columns", "sheet", "downstream", "to", "evaporation")


class ShownUnit(NamedTuple):
    """A unit to show results in.

    Attributes:
        name: as the study spells it.
        size: one of it in hm3, m3/s, m or GWh. Divide a result by this.
    """

    name: str
    size: float = 1.0


class Units(NamedTuple):
    """The units in which a study's series are shown.

    Attributes:
        volume: of storages, and of the water of a period.
        flow: of discharges.
        length: of levels.
        energy: of the energy of a period.
        declared: whether the study's `[units]` asks for them. If not, they are those that it uses most.
    """

    volume: ShownUnit = ShownUnit("hm3")
    flow: ShownUnit = ShownUnit("m3/s")
    length: ShownUnit = ShownUnit("m")
    energy: ShownUnit = ShownUnit("GWh")
    declared: bool = False


def own_units(study: schema.StudyFile, document: dict[str, Any]) -> Units:
    used: dict[str, Counter[str]] = {kind: Counter() for kind in schema.Units.model_fields}
    for unit in _units_in([document.get(section) for section in ("reservoir", "junction", "policy", "objective")]):
        kind: str = "flow" if (unit.kind, unit.per) == ("volume", "day") else unit.kind
        if kind in used and (kind == "flow" or not unit.per):
            used[kind][unit.name] += 1
    shown = {}
    for kind, counts in used.items():
        declared = getattr(study.units, kind, None)
        if name := declared or next((name for name, _ in counts.most_common(1)), None):
            with place(f"units, {kind}"):
                shown[kind] = ShownUnit(name, size_of(name, kind) / (size_of("m3/s", kind) if kind == "flow" else 1))
    return Units(**shown, declared=study.units is not None)


def _units_in(value: Any) -> Iterator[Unit]:
    if isinstance(value, dict | list):
        parts = [part for key, part in value.items() if key not in _NO_QUANTITY] if isinstance(value, dict) else value
        for part in parts:
            yield from _units_in(part)
    elif isinstance(value, str) and len(value) < 100:
        try:
            text = number_and_unit(value)[1]
        except InputError:
            text = value
        if text and (unit := find_unit(text)):
            yield unit
