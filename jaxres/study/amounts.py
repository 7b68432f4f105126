"""Single quantities of a study file, in the simulator's units."""

import re

from jaxres.errors import InputError
from jaxres.hydrology.calendar import DAYS_PER_YEAR
from jaxres.readers.units import Unit, parse_quantity, parse_unit

DAYS_IN = {
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "ten-day": DAYS_PER_YEAR / 36,
    "month": DAYS_PER_YEAR / 12,
    "year": DAYS_PER_YEAR,
}
_EXAMPLES = {
    "volume": "hm3 or TAF",
    "flow": "m3/s or cfs",
    "length": "m or ft",
    "area": "km2 or acres",
    "power": "MW",
    "energy": "GWh",
    "productivity": "kW/cms or kWh/m3",
}


def wrong_kind(unit: Unit, *wanted: str) -> InputError:
    found = "flow" if unit.kind == "volume" and unit.per else f"{unit.kind} per time" if unit.per else unit.kind
    needed = " or ".join(f"{kind} ({_EXAMPLES[kind]})" for kind in wanted)
    return InputError(f"'{unit.name}' is a unit of {found}. Use one of {needed}.")


def size_of(unit: Unit | str, kind: str) -> float:
    """One of `unit` in hm3, m, km2, MW or GWh; for a "flow" in hm3 a day; for "productivity" in GWh for each hm3."""
    if kind == "productivity":
        return _productivity(unit if isinstance(unit, str) else unit.name)
    unit = parse_unit(unit) if isinstance(unit, str) else unit
    if kind == "flow" and unit.kind == "volume" and unit.per:
        return unit.factor / DAYS_IN[unit.per]
    if unit.kind != kind or unit.per:
        raise wrong_kind(unit, kind)
    return unit.factor


def _productivity(text: str) -> float:
    output, _, water = text.partition("/")
    if not water:
        raise InputError(
            f"'{text}' is not power per flow or energy per volume. Use a unit like {_EXAMPLES['productivity']}."
        )
    unit, water = parse_unit(output), water.strip("() ")
    if unit.kind == "power":
        return size_of(unit, "power") * 0.024 / size_of(water, "flow")
    return size_of(unit, "energy") / size_of(water, "volume")


def amount(text: str, kind: str) -> float:
    value, unit = parse_quantity(text)
    return value * size_of(unit, kind)


def yearly(text: str, kind: str) -> float:
    """An amount a year, written as a rate or as the year's total."""
    value, unit = parse_quantity(text)
    if unit.kind != kind:
        raise wrong_kind(unit, kind)
    return value * unit.factor * DAYS_PER_YEAR / DAYS_IN[unit.per or "year"]


def daily(text: str, kind: str) -> float:
    """A rate of a volume or a length, in hm3 or m a day."""
    value, unit = parse_quantity(text)
    if unit.kind != kind or not unit.per:
        example = {"volume": "10 hm3/month", "length": "0.1 m/day"}[kind]
        raise InputError(f"'{unit.name}' is not a {kind} over a time. Write it like \"{example}\".")
    return value * unit.factor / DAYS_IN[unit.per]


def number_and_unit(text: str) -> tuple[float, str]:
    """The number of a text such as '45 USD/MWh', and whatever follows it."""
    match = re.fullmatch(r"\s*([+-]?(?:[\d,_]*\.?\d+|\d+\.)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", text, re.DOTALL)
    if not match:
        return parse_quantity(text)[0], ""
    return parse_quantity(f"{match[1]} m")[0], match[2]


def periods_in(duration: str, step: str) -> float:
    """How many periods of their mean length a time such as '36 hours' is."""
    value, unit = number_and_unit(duration)
    span = unit.casefold().removesuffix("s")
    span = {"h": "hour", "d": "day", "period": step}.get(span, span)
    if span not in DAYS_IN or value < 0:
        raise InputError(f"'{duration}' is not a length of time. Write it in hours, days, weeks, months or periods.")
    return round(value * DAYS_IN[span] / DAYS_IN[step], 9)
