import re

import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report import series_frame
from jaxres.report.network import network
from jaxres.report.tables import read_csv
from tests.report.basins import WEIR
from tests.report.explorer.test_browser import downloaded

LONG = "</label><img src=x> " + "a very long name " * 9


def chain():
    return [water.Reservoir(f"lake {k}", 1, downstream=f"lake {k + 1}" if k < 29 else None) for k in range(30)]


def tangle():
    """Tributaries, a river that loops, pumped storage, and many return flows to one node."""
    late, farms = water.Reach(delay=2, loss=0.1), [water.Demand(LONG, 1, returns=0.5, returns_to="sea")]
    pump = water.Transfer("lift", LONG, 1, pump=water.Pump(head=9))
    return [
        water.Junction("sea"),
        water.Reservoir("main", 1, downstream="sea", transfers=[pump, water.Transfer("canal", "ring", 1, reach=late)]),
        water.Reservoir(LONG, 1, downstream="main", reach=late, seepage=0.1, seepage_to="sea"),
        *(water.Junction(f"brook {k}", downstream="main", demands=farms) for k in range(3)),
        water.Reservoir("ring", 1, downstream="moat"),
        water.Junction("moat", downstream="ring", reach=late),
    ]


def headings(page):
    return page.locator(".timeline h3:visible").all_inner_texts()


def test_the_map_chooses_a_node_by_mouse_and_keyboard_and_each_kind_has_its_series(basin, opened):
    page = opened(basin)
    assert page.locator("#map strong").all_inner_texts() == ["dam", WEIR, "mouth", "pond"]
    assert {"Storage", "Losses", "Energy", "Signal: price"} <= set(headings(page))
    page.locator("#map label").nth(1).click()
    charts = ["Supply against demand", "Inflow and outflow", "Transfers and return flows", "Losses", "Energy"]
    assert headings(page)[:-1] == charts
    page.keyboard.press("ArrowDown")
    assert page.input_value("#reservoir") == "mouth" and headings(page)[:-1] == ["Inflow and outflow"]
    page.select_option("#reservoir", "pond")
    assert page.inner_text("#map label:has(:checked) strong") == "pond"
    assert "af per hour" in page.inner_text("#operation") and "m³" not in page.inner_text("#operation")
    assert not re.search("NaN|undefined|Infinity", page.inner_html("main"))

    header, rows = read_csv(downloaded(page, "#download-series"))
    solution = int(page.inner_text("#selected").split()[-1])
    simulated = series_frame(basin.study, basin.x[solution], own_units=True)
    assert [row[0] for row in rows] == simulated.index.astype(str).tolist()
    shared = [name for name in header if name in simulated]
    assert {f"{WEIR}.lift transfer (af)", f"{WEIR}.pumping (GWh)", "signal price (USD/MWh)"} <= set(shared)
    for name in shared:
        drawn = [float(row[header.index(name)]) for row in rows]
        # The page holds 16 bits of the range over all solutions, which may be far wider than this one's.
        np.testing.assert_allclose(drawn, simulated[name], atol=2e-3 * simulated[name].abs().max())


@pytest.mark.parametrize("nodes", [chain, tangle])
def test_any_basin_fits_a_phone_with_each_mark_beside_its_name(basin, opened, nodes):
    system = water.System(nodes(), make_calendar("month", "2001-01", 12))
    page = opened(basin, width=360)
    given = {"network": network(system), "names": system.names}
    page.evaluate("given => document.querySelector('#map').replaceWith(basinMap(given, () => {}).node)", given)
    assert sorted(page.locator("#map strong").all_text_contents()) == sorted(system.names)
    assert page.locator(".nodes path.link").count() == len(system.links) - 2 * (nodes is tangle)  # one lane for three
    assert page.locator("img").count() == 0 and page.evaluate("document.documentElement.scrollWidth") == 360
    boxes = "all => all.map(each => each.getBoundingClientRect().toJSON())"
    marks = page.locator(".nodes .reservoir, .nodes .junction").evaluate_all(boxes)
    for mark, name in zip(marks, page.locator("#map strong").evaluate_all(boxes), strict=True):
        assert name["top"] < mark["top"] < mark["bottom"] < name["bottom"]
        assert mark["right"] < name["left"] and name["width"] > 150


def test_one_node_has_no_map(run_with, opened):
    assert opened(run_with(2)).locator("#map").count() == 0
