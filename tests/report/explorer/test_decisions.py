"""The pages of a plan and of a stress test, and the choice on held-out years, in real Chromium."""

import dataclasses
import re
from types import SimpleNamespace

import numpy as np
import pytest

import jaxres
from jaxres.pareto import l2_compromise
from jaxres.report import validation_of, write_report
from tests.report.explorer.test_browser import centre, selected, set_weights
from tests.report.saved_runs import NAMES, STUDY_NAME
from tests.workflow.small_plans import FORECAST, small_study


def fits_a_phone(page):
    return page.evaluate("document.documentElement.scrollWidth") == 390 and not re.search(
        "NaN|undefined|Infinity", page.inner_html("main")
    )


def test_a_plan_shows_its_decision_its_fans_and_its_chances(tmp_path, opened):
    study, folder = small_study(tmp_path, STUDY_NAME), SimpleNamespace(path=tmp_path / "plan")
    forecast = FORECAST * [1, 1, 8]
    plan = jaxres.operate(study, date="2025-04-01", storage=12, forecast=forecast, end_storage=3, out=folder.path)
    page = opened(folder)
    assert page.inner_text("h1") == STUDY_NAME and page.inner_text("#selected") == "Apr 2025"
    assert float(page.inner_text(".score b")) == pytest.approx(plan.decision["release"], abs=1e-3)
    assert page.locator("#chances b").all_inner_texts() == ["100%", "100%", "0%", "33%"]

    box = page.locator("#storage").bounding_box()
    page.mouse.move(box["x"] + box["width"] - 30, box["y"] + 100)
    low, high = map(float, re.search(r"All members: (\S+) to (\S+)", page.inner_text("#tooltip")).groups())
    july = plan.flows["lake"].start_storage[:, 3]
    assert "Jul 2025" in page.inner_text("#tooltip") and (low, high) == pytest.approx((july.min(), july.max()), abs=0.1)
    assert page.locator("#release .area, #shortage .area, #spill .area").count() == 5
    assert fits_a_phone(opened(folder, width=390))


@pytest.mark.slow
def test_the_plan_of_a_basin_shows_each_node(tmp_path, opened):
    storage = {"high dam": "60%", "town lake": "80%"}
    given = {"storage": storage, "end_storage": dict.fromkeys(storage, "10%"), "weights": [0, 0, 1]}
    jaxres.operate("valley", date="2025-04-01", forecast=FORECAST * 15, **given, out=tmp_path)
    page = opened(SimpleNamespace(path=tmp_path), width=390)
    assert page.locator(".score span:first-child").all_inner_texts()[-1] == "weir.pumps"
    page.select_option("#node", label="weir")
    assert page.locator(".chart#outflow, .chart#shortage").count() == 2 and not page.locator("#storage").count()
    assert fits_a_phone(page)


def test_the_map_of_failures_follows_the_selection_and_the_slider_demands_a_share(run_with, tmp_path, opened):
    run, folder = run_with(2), SimpleNamespace(path=tmp_path / "stressed")
    grid = {"inflow": [0.6, 1.0], "flood": [1.0, 1.5], "demand": [1.0, 1.2, 1.4]}
    limit = 2 * run.objectives[:, 0].max()
    test = jaxres.stress(run, [f"{NAMES[0]}<={limit}", "volumetric reliability>=75%"], **grid, out=folder.path)
    page, rows = opened(folder), run.front_rows()
    assert rows[selected(page, run)] == test.chosen and NAMES[0] in page.inner_text("#requirements")
    page.focus("#stress .chart")
    for key in ("Home", "End"):
        page.keyboard.press(key)
        holds = test.holds[rows[selected(page, run)]]
        drawn = page.locator("#stress .cell").evaluate_all("cells => cells.map((cell) => cell.matches('.holds'))")
        assert drawn == holds.reshape(2, 2, 3).swapaxes(0, 1).ravel().tolist()
        assert f"holds in {holds.sum()} of 12" in page.inner_text("#holds")
    page.mouse.move(*centre(page.locator("#stress .cell.fails").first))
    page.mouse.move(*np.add(centre(page.locator("#stress .cell.fails").first), 1))
    assert "Fails: " in page.inner_text("#tooltip")

    shares = test.share[rows]
    page.fill("#least-share", str(int(100 * shares.max())))
    scores = np.where(shares == shares.max(), l2_compromise(run.front().cost).scores, np.inf)
    assert np.ptp(shares) and selected(page, run) == scores.argmin()
    assert fits_a_phone(opened(folder, width=390))


def test_the_page_chooses_on_the_held_out_years_as_the_call_does(run_with, opened):
    run = run_with(2)
    # The solutions that were best in the second objective do badly in it later.
    later = np.where((run.objectives > np.quantile(run.objectives, 0.7, axis=0)) & [False, True], 0, run.validation)
    write_report(run := dataclasses.replace(run, validation=later))
    page, found, rows = opened(run), validation_of(run), run.front_rows()
    assert 0 < found.holds_up.sum() < len(rows) and page.is_hidden("#used-up")
    assert page.inner_text("#holding-up") == f"{found.holds_up.sum()} of {len(rows)} solutions"
    assert page.locator(".carried").first.inner_text().startswith(f"{found.carried_over[0]:.0%}")
    set_weights(page, [1, 100])
    assert "falls back in =1+1" in page.inner_text("#verdict")
    page.check("#only-holding-up")
    assert rows[selected(page, run)] == jaxres.choose(run, [1, 100], holding_up=True).rows[0]
    assert "It holds up" in page.inner_text("#verdict") and page.is_visible("#used-up")
    page.uncheck("#only-holding-up")
    page.locator("#panel").get_by_text("Unseen", exact=True).click()
    for weights in ([1, 100], [50, 50], [90, 10]):
        set_weights(page, weights)
        assert rows[selected(page, run)] == jaxres.choose(run, weights, on="validation").rows[0]
    assert "--on validation" in page.inner_text("#commands") and page.is_visible("#used-up")


def test_a_front_of_thousands_in_six_objectives_moves_only_the_marks_of_the_choice(run_with, opened):
    run, count = run_with(3), 3000
    points = np.random.default_rng(0).dirichlet(np.ones(6), count)
    labels = run.labels._replace(objectives=tuple("abcdef"), objective_units=("",) * 6, maximize=(False,) * 6)
    rows = {"seed": np.zeros(count, int), "solution": np.arange(count), "x": np.resize(run.x, (count, run.x.shape[1]))}
    record = run.record | {"from_python": ["source"]}
    parts = {"labels": labels, "record": record, "load_study": None, "load_history": lambda: []}
    write_report(run := dataclasses.replace(run, **rows, **parts, objectives=points, violation=np.zeros(count)))
    page = opened(run)
    page.evaluate("window.drawn = document.querySelector('#scatter .panels .dots.front')")
    before = page.locator("#scatter .panels .marker.best").first.get_attribute("d")
    set_weights(page, weights := [90, 5, 50, 50, 20, 70])
    assert selected(page, run) == l2_compromise(run.front().cost, weights).best
    assert page.evaluate("drawn.isConnected") and page.evaluate("drawn.getAttribute('d').split('M').length") < count
    assert page.locator("#scatter .panels .marker.best").first.get_attribute("d") != before
    assert page.evaluate("panel.scrollHeight <= panel.clientHeight")
