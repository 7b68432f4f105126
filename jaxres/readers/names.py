"""What a column's header says: a part of the date, a label, a quantity or a unit. Patterns match `words`."""

import re

from jaxres.readers.table import words
from jaxres.readers.units import Unit, find_unit

WATER_YEAR = r"(water|hydro\w*) ?(year|yr)|wy|wyear"
YEAR = rf"({WATER_YEAR}|(calendar )?year|yr|yyyy|yy|y|ano|anno|annee|jahr|jaar)( nu| yyyy| oct\w* sep\w*)?"
MONTH = r"(month|mnth|mon|mo|mm|m|mes|mese|mois|monat|maand)( nu| no| name| number| mm)?"
DAY = r"(day|dd|d|dia|giorno|jour|tag|dag)( nu| of month| dd)?"
DAY_OF_YEAR = r"doy|day of year|julian day|jday"
TEN_DAYS = r"dekad|decad|decade|ten ?day( period)?"
WEEK = r"week( no| number)?"
DATE = r"(.* )?(date|datetime|timestamp|fecha|yyyymm(dd)?)( .*)?|datum|data"
CLOCK = (
    r"(time|hour|hr|hh|hhmm|hora|heure|ora|uhrzeit|zeit|stunde)( ending| mm( ss)?| utc| gmt| local| [a-z]{1,2}[sd]t)?"
)
COUNT = r"step|time ?step|period|time|t|index|ordinal|no|n|nr|row|week|unnamed 0|s no|sl no"
TIME = rf"{YEAR}|{MONTH}|{DAY}|{DAY_OF_YEAR}|{TEN_DAYS}|{WEEK}|{DATE}|{CLOCK}|{COUNT}|yyyy mm( dd)?"

SERIES_KEY = (
    r"(station|site|gauge|gage|location|monitoring location|reservoir|river|reach)( ?(id|no|name|number|code))?|"
    r"sensor ?type|param(eter)?( cd| code)?|variable|statistic id|dur ?code|duration|nivelconsistencia|"
    r"(ensemble )?member( ?(id|no|name|number))?|reali[sz]ation|scenario|trace"
)
UNIT_COLUMN = r"units?( of measure)?|uom"
DETAIL = (
    rf"{UNIT_COLUMN}|(.* )?(flags?|cd|q?code|id|quality|qual|qualifiers?|remarks?|notes?|comments?|sym|symbol)|"
    r"sensor ?(num|number)|interpolation type"
)

INFLOW = r"\b(inflows?|zufluss|afluencia|aportacion\w*|apports?)\b"
FLOW = rf"{INFLOW}|\b(flows?|streamflow|discharge|runoff|q|caudal(es)?|debits?|abfluss|vazao|vazoes|portata)\b"
STORAGE = r"\b(storage|contents?|stored|capacity)\b"
LEVEL = r"\b(levels?|elev|elevation|stage|height|nivel|niveau|pegel|wasserstand|cota)\b"
EVAPORATION = r"\b(evap\w*|pet)\b"
OUTFLOW = rf"{EVAPORATION}|\b(outflows?|releases?|demands?|spill\w*)\b"
WEATHER = r"\b(temp|temperat\w*|rain\w*|precip\w*|chuva|sediment)\b"
_QUANTITIES = {"flow": f"{FLOW}|{OUTFLOW}", "storage": STORAGE, "level": LEVEL, "weather": WEATHER}
_LEFT_OVER = (
    r"\b(x ?10+|10{3,}|000s?|thousands?|millions?|millones|billions?|hundreds?|lakh|crore|per (sec\w*|day|year))\b|"
    r"\b(10+( \d)?|k|mil|mn|mln|kg|mg)$"
)
_ALSO_WORDS = ("in", "l", "ac", "cf", "cum", "ham")


def is_named(header: str, pattern: str) -> bool:
    """Whether the whole header is `pattern`."""
    return bool(re.fullmatch(pattern, words(header)))


def quantities(header: str) -> set[str]:
    """Which of flow, storage, level and weather a header speaks of."""
    return {name for name, pattern in _QUANTITIES.items() if re.search(pattern, words(header))}


def names_values(header: str) -> bool:
    """Whether a header names a quantity or a unit, so that its column is neither a date nor a label."""
    return bool(quantities(header) or split_unit(header)[1])


def units_differ(one: Unit, other: Unit) -> bool:
    """Whether two units cannot describe the same numbers. ML and ML/day can."""
    return (
        one.kind != other.kind
        or abs(one.factor / other.factor - 1) > 1e-9
        or bool(one.per and other.per and one.per != other.per)
    )


def contradict(one: str, other: str) -> bool:
    """Whether two headers of one column name different quantities or different units."""
    if quantities(one) and quantities(other) and not quantities(one) & quantities(other):
        return True
    first, second = split_unit(one)[1], split_unit(other)[1]
    return bool(first and second and units_differ(first, second))


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header's name and its unit: 'flow (cfs)', 'Q [m3/s]', 'inflow_mcm', 'Discharge, cubic feet per second'."""
    name, unit = _in_brackets(header[:200]) or _at_the_end(header[:200]) or (header, None)
    # With a multiplier or a time left over, as in 'flow (m3) x 1000', what was found is only a part of the unit.
    return (header, None) if scales_a_unit(name) else (name, unit)


def scales_a_unit(text: str) -> bool:
    """Whether a text holds a multiplier or a time, such as 'thousands' or 'per day'."""
    return bool(re.search(_LEFT_OVER, words(text)))


def _in_brackets(header: str) -> tuple[str, Unit] | None:
    for bracket in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", header):
        inside, before, after = bracket[1].strip(), header[: bracket.start()], header[bracket.end() :]
        if unit := find_unit(f"{inside} {after.strip()}") if re.match(r"\s*(/|per )", after) else None:
            return before, unit
        for text in (
            inside,
            re.sub(r"^in |^(mean|average|total)\W+|\W+(mean|average|total|above|ngvd|navd).*", "", inside, flags=re.I),
        ):
            if unit := find_unit(text):
                return before + after, unit
    return None


def _at_the_end(header: str) -> tuple[str, Unit] | None:
    plain = re.sub(r"[\s_](mean|avg|total)$", "", re.sub(r"[(\[].*", "", header).rstrip("* ."), flags=re.I)
    for start in [0, *(match.end() for match in re.finditer(r"[\s_,:=./-]+|(?<=[A-Z]{2})(?=cms$|cfs$)", plain))]:
        name, unit = plain[:start], find_unit(plain[start:])
        is_inches = unit and unit.name.lower() == "in" and re.search("evap|rain|precip", name, re.I)
        if unit and (is_inches or unit.name.lower() not in _ALSO_WORDS):
            return re.sub(r"[\s_]in[\s_]$", "", name) + header[len(plain) :], unit
    return None
