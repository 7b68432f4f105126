"""Units as water engineers write them, with exact factors to the internal hm3, m, km2, MW and GWh.

Letter case never matters, so Mm3 is a million cubic metres and ML a megalitre, as they are in this field.
"""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from jaxres.errors import InputError, suggest

Kind = Literal["volume", "length", "area", "power", "energy", "signal"]
Per = Literal["day", "month", "year"]
INTERNAL: dict[str, str] = {"volume": "hm3", "length": "m", "area": "km2", "power": "MW", "energy": "GWh"}


@dataclass(frozen=True)
class Unit:
    """A unit and its size.

    Attributes:
        name: the unit as it was written.
        kind: what it measures, leaving time aside: m3/s is a volume per day. A 'signal' is never converted.
        factor: one of this unit in the internal unit of its kind, or in that unit `per` a day, month or year.
        per: None for an amount. Rates per second, minute, hour and week are restated per day.
    """

    name: str
    kind: Kind
    factor: float
    per: Per | None = None


_FOOT = 0.3048
_CUBIC_FOOT = 0.028316846592e-6
_ACRE_FOOT = 1233.48183754752e-6
_US_GALLON = 3.785411784e-9
_DAY = 86_400

# Spellings are in the form that `_words` and `_squash` leave: lower case, singular, with no spaces or hyphens.
_SIZES: dict[Kind, dict[str, float]] = {
    "volume": {
        "hm3 mm3 mcm mmc mcum gl gigalitre": 1.0,
        "m3 cum kl kilolitre": 1e-6,
        "km3 bcm gm3": 1e3,
        "dam3 ml megalitre tcm": 1e-3,
        "l litre": 1e-9,
        "ham hectarem": 1e-2,
        "af acft acreft": _ACRE_FOOT,
        "taf kaf kacft kacreft": _ACRE_FOOT * 1e3,
        "maf": _ACRE_FOOT * 1e6,
        "ft3 cf cft cuft": _CUBIC_FOOT,
        "mcft": _CUBIC_FOOT * 1e6,
        "tmc tmcft": _CUBIC_FOOT * 1e9,
        "cfsd cfsday sfd cusecday": _CUBIC_FOOT * _DAY,
        "cmsd cmsday cumecday": 0.0864,
        "gal gallon": _US_GALLON,
        "mgal": _US_GALLON * 1e6,
    },
    "length": {"m masl mamsl mmsl": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft ftmsl ftasl": _FOOT, "in": 0.0254},
    "area": {"km2": 1.0, "ha hectare": 1e-2, "m2": 1e-6, "ac acre": 4046.8564224e-6, "mi2": 2.589988110336},
    "power": {"kw kilowatt": 1e-3, "mw megawatt": 1.0, "gw gigawatt": 1e3},
    "energy": {
        "kwh kilowatthour": 1e-6,
        "mwh megawatthour": 1e-3,
        "gwh mkwh gigawatthour": 1.0,
        "twh terawatthour": 1e3,
    },
}
_AMOUNTS = {name: (kind, size) for kind in _SIZES for names, size in _SIZES[kind].items() for name in names.split()}
_TIME_SPANS: dict[str, tuple[Per, float]] = {
    "s sec second seg": ("day", _DAY),
    "min minute": ("day", 1440),
    "h hr hour": ("day", 24),
    "d day": ("day", 1),
    "wk week": ("day", 1 / 7),
    "mo mon mth month": ("month", 1),
    "a y yr year annum": ("year", 1),
}
_TIMES = {name: span for names, span in _TIME_SPANS.items() for name in names.split()}
_RATES = {
    **dict.fromkeys(["cms", "cumec", "m3ps"], "m3/s"),
    **dict.fromkeys(["cfs", "cusec"], "ft3/s"),
    **{"kcfs": "1000 ft3/s", "lps": "l/s", "mgd": "mgal/d", "mld": "ml/d", "gpm": "gal/min"},
    **{"afd": "af/d", "afy": "af/y"},
}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "mio": 1e6, "mill": 1e6, "billion": 1e9}
_PREFIXES = {"": "", "milli": "m", "centi": "c", "hecto": "h", "kilo": "k", "deca": "da"}
_SYNONYMS = {
    **{f"{prefix}{word}": f"{short}m" for prefix, short in _PREFIXES.items() for word in ("metre", "meter")},
    **{"foot": "ft", "feet": "ft", "inch": "in", "inche": "in", "mile": "mi", "per": "/"},
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_USUAL = (
    "hm3 MCM Mm3 m3 km3 ML GL af acre-feet TAF maf m3/s cumecs cfs l/s mgd hm3/month mm/day m ft mm cm in "
    "km2 ha m2 acres kW MW GW kWh MWh GWh TWh"
)


def _words(text: str) -> str:
    text = re.sub("10([³⁴⁶⁸⁹])", r"10^\1 ", text).translate(_SUPERSCRIPTS)
    text = unicodedata.normalize("NFKC", text).casefold().replace("\N{MINUS SIGN}", "-").replace("**", "^")

    def short(match: re.Match[str]) -> str:
        word = match[0].replace("liter", "litre")
        if len(word) > 3 and word not in _RATES:
            word = word.removesuffix("s")
        return _SYNONYMS.get(word, word)

    text = re.sub("[a-z]+", short, text.replace("_", " "))
    text = re.sub(r"\b(?:cubic|cu)[ .-]+([a-z]+)", r"\g<1>3", text)
    text = re.sub(r"\b(?:square|sq)[ .-]*([a-z]+)", r"\g<1>2", text)
    return re.sub(r"[ .·*]*(?<![a-z])([a-z]+)\^?-1$", r"/\1", text.strip())


def _squash(text: str) -> str:
    return re.sub(r"[\s.·^-]", "", text)


def _multiple(text: str) -> tuple[float, str]:
    """The size of a leading 'million', '1000' or '10^6', and the rest."""
    match = re.match(
        r"[x\u00d7*]?\s*(?:10\^(\d)|1e\+?0?(\d)|(1(?:,?000)+)(?!\d)|([a-z]+)\b(?: of)?)[\s.x\u00d7*]*", text
    )
    if not match or (match[4] and match[4] not in _MULTIPLES):
        return 1.0, text
    if match[4]:
        return _MULTIPLES[match[4]], text[match.end() :]
    return float(match[3].replace(",", "")) if match[3] else 10.0 ** int(match[1] or match[2]), text[match.end() :]


@functools.lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None."""
    multiple, rest = _multiple(_words(text))
    if _squash(rest) in _RATES:
        inner, rest = _multiple(_RATES[_squash(rest)])
        multiple *= inner
    if _squash(rest) in _AMOUNTS:
        kind, size = _AMOUNTS[_squash(rest)]
        return Unit(text.strip(), kind, multiple * size)
    # Column names cannot always hold a slash: flow_m3_s, flow_m3s.
    parts = re.fullmatch(r"(.+)/(.+)", rest) or re.fullmatch(r"(.+(?:3|\s))([a-z]+)", rest)
    if not parts or _squash(parts[1]) not in _AMOUNTS or _squash(parts[2]) not in _TIMES:
        return None
    (kind, size), (per, count) = _AMOUNTS[_squash(parts[1])], _TIMES[_squash(parts[2])]
    if kind in ("area", "power"):
        return None
    # Rounding takes off the last bit's error, so that m3/s is 0.0864 exactly.
    return Unit(text.strip(), kind, float(f"{multiple * size * count:.15g}"), per)


def parse_unit(text: str) -> Unit:
    """The unit that `text` spells, such as 'hm3', 'acre-feet', 'm³/s' or 'mm per month'."""
    unit = find_unit(text) if len(text) < 100 else None
    if unit is None:
        raise InputError(f"'{text[:100]}' is not a known unit. {suggest(text[:100], _USUAL.split())}")
    return unit


_QUANTITY = re.compile(
    r"([+-]?(?:[1-9]\d{0,2}(?:[,_ ]\d{3})+(?!\d)(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL
)


def parse_quantity(text: str) -> tuple[float, Unit]:
    """The number, as written, and the unit of a text such as '3,340 hm3'. Commas only separate thousands."""
    match = _QUANTITY.fullmatch(re.sub(r"\s", " ", text.strip()).replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise InputError(f"'{text}' is not a number followed by a unit. Write it like '3340 hm3'.")
    if not match[2]:
        raise InputError(f"'{text}' has no unit. Write one after the number, like '{match[1]} hm3' or '{match[1]} m'.")
    if match[2][0] in ",.":
        raise InputError(f"'{text}' has a number that cannot be read. Use a decimal point, like '1234.5 hm3'.")
    value = float(re.sub("[,_ ]", "", match[1]))
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large a number. Check its exponent.")
    return value, parse_unit(match[2])
