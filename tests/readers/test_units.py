import pytest

from jaxres.errors import InputError
from jaxres.readers.units import parse_quantity, parse_unit

FOOT = 0.3048
ACRE_FOOT = 43_560 * FOOT**3 / 1e6
CFS = FOOT**3 * 86_400 / 1e6


@pytest.mark.parametrize(
    ("spellings", "kind", "factor", "per"),
    [
        ("hm3|hm³|MCM|Mm3|MM3|GL|10^6 m3|10⁶m³|million cubic metres|millions of m3", "volume", 1, None),
        ("ML|dam3|1000 m3|megaliters", "volume", 1e-3, None),
        ("km3|BCM", "volume", 1e3, None),
        ("af|AF|acre-feet|Acre Feet|ac-ft", "volume", ACRE_FOOT, None),
        ("TAF|kaf|thousand acre-feet|1,000 af", "volume", ACRE_FOOT * 1e3, None),
        ("maf", "volume", ACRE_FOOT * 1e6, None),
        ("m3/s|m³ s⁻¹|m^3/sec|m3_s|m3s|cms|cumecs|cubic meters per second", "volume", 0.0864, "day"),
        ("cfs|ft3/s|cusecs|cubic feet per second", "volume", CFS, "day"),
        ("kcfs", "volume", CFS * 1e3, "day"),
        ("l/s", "volume", 0.0864e-3, "day"),
        ("mgd", "volume", 231 * 0.0254**3, "day"),
        ("hm3/week", "volume", 1 / 7, "day"),
        ("af per month", "volume", ACRE_FOOT, "month"),
        ("mm/day|mm d-1", "length", 1e-3, "day"),
        ("ft|feet", "length", FOOT, None),
        ("in|inches", "length", FOOT / 12, None),
        ("acres", "area", 43_560 * FOOT**2 / 1e6, None),
        ("ha", "area", 0.01, None),
        ("km2|sq km|km²", "area", 1, None),
        ("kW", "power", 1e-3, None),
        ("GWh|MkWh|million kWh", "energy", 1, None),
        ("TWh/year|TWh/a", "energy", 1e3, "year"),
    ],
)
def test_spellings_have_the_size_that_their_definition_gives(spellings, kind, factor, per):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert (unit.name, unit.kind, unit.factor, unit.per) == (text, kind, pytest.approx(factor, rel=1e-13), per)


@pytest.mark.parametrize("text", ["", "furlongs", "MW/day", "m3/m", "mg/l", "100 m3"])
def test_unknown_units_are_refused(text):
    with pytest.raises(InputError, match="not a known unit"):
        parse_unit(text)


def test_a_misspelt_unit_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'cumecs'"):
        parse_unit("cumex")


@pytest.mark.parametrize(
    ("text", "value", "name"),
    [
        ("3,340 hm3", 3340, "hm3"),
        ("3 340.5hm3", 3340.5, "hm3"),
        ("-1.5e2 mm/month", -150, "mm/month"),
        (".5 m", 0.5, "m"),
    ],
)
def test_quantities(text, value, name):
    assert parse_quantity(text) == (value, parse_unit(name))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12", "no unit"),
        ("1,5 hm3", "decimal point"),
        ("0,125 m", "decimal point"),
        ("hm3", "number"),
        ("1e999 m", "large"),
    ],
)
def test_doubtful_quantities_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text)
