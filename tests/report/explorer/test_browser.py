"""The report in real Chromium, used through its controls."""

import dataclasses
import re

import numpy as np
import pytest

from jaxres.exact.reference import Reference
from jaxres.pareto import l2_compromise, tchebycheff_compromise
from jaxres.report import performance_frame, series_frame, write_report
from jaxres.report.explorer import details, payload
from jaxres.report.policy_table import read_policy_table
from jaxres.report.tables import read_csv, read_numbers
from tests.report.saved_runs import NAMES, NOTICE, STUDY_NAME


def selected(page, run):
    """The place in `run.front()` of the solution that the page names."""
    seed, solution = map(int, re.findall(r"\d+", page.inner_text("#selected")))
    rows = run.front_rows()
    return int(np.flatnonzero((run.seed[rows] == seed) & (run.solution[rows] == solution))[0])


def set_weights(page, weights):
    for k, weight in enumerate(weights):
        page.fill(f"#weight-{k}", str(weight))


def downloaded(page, button):
    with page.expect_download() as waiting:
        page.click(button)
    return waiting.value.path()


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_sliders_brush_and_click_choose_as_the_api_does(run_with, opened, objectives):
    run = run_with(objectives)
    page, front = opened(run), run.front()
    assert selected(page, run) == l2_compromise(front.cost).best

    page.get_by_text("Tchebycheff").first.click()
    seen = set()
    for method in ("tchebycheff", "l2"):
        for weights in np.random.default_rng(objectives).integers(1, 101, (3, objectives)):
            set_weights(page, weights)
            compromise = l2_compromise(front.cost, weights)
            seen.add(selected(page, run))
            if method == "l2":
                assert selected(page, run) == compromise.best
                assert page.text_content("#family-size") == str(len(compromise.family))
            else:
                assert selected(page, run) == tchebycheff_compromise(front.cost, weights)
        page.get_by_text("Least squares").click()
    assert len(seen) > 1

    # The lower half of the first axis holds its worse values.
    x, y = centre(page.locator(".grip").first)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y + 125, steps=2)
    page.mouse.up()
    low, high = (float(page.input_value(box)) for box in ("#least-0", "#most-0"))
    allowed = np.flatnonzero((low <= front.objectives[:, 0]) & (front.objectives[:, 0] <= high))
    assert 0 < len(allowed) < len(front)
    assert page.inner_text("#allowed").startswith(f"{len(allowed)} of {len(front)} ")
    assert selected(page, run) == allowed[compromise.scores[allowed].argmin()]
    page.click("#clear-limits")
    assert selected(page, run) == compromise.best

    scatter = page.locator("#scatter .chart:visible").first
    scatter.scroll_into_view_if_needed()
    places = re.findall(r"M([\d.]+) ([\d.]+)", scatter.locator(".dots.front").get_attribute("d"))
    assert len(places) == len(front)
    alone = next(k for k, place in enumerate(places) if k != compromise.best and np.all(_apart(places, k) > 2))
    scatter.click(position=dict(zip("xy", map(float, places[alone]), strict=True)))
    assert selected(page, run) == alone
    assert page.inner_text("#selected").lower() in page.inner_text("#operation h2")


def _apart(places, k):
    places = np.array(places, float)
    return np.delete(np.hypot(*(places - places[k]).T), k)


def test_one_objective_shows_the_best_of_all_seeds_and_no_sliders(run_with, opened):
    run = run_with(1)
    page = opened(run)
    assert selected(page, run) == 0
    assert float(page.inner_text(".score b")) == pytest.approx(run.objectives.min(), rel=1e-3, abs=1e-9)
    assert page.locator("#weight-0, #trade-off").count() == 0
    assert "median of 2 seeds" in page.inner_text("#evidence")


def test_the_keyboard_alone_weighs_limits_and_picks(run_with, opened):
    run = run_with(2)
    page, front = opened(run), run.front()
    for key in ("Tab", "Tab", "Home"):
        page.keyboard.press(key)
    assert selected(page, run) == l2_compromise(front.cost, [0, 1]).best == len(front) - 1
    page.focus("#scatter .chart:visible")
    for key in ("Home", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
    assert selected(page, run) == 1
    page.get_by_text("Type the limits").press("Enter")
    page.locator("#most-0").press_sequentially(repr(float(front.objectives[2, 0])))
    assert selected(page, run) == 2
    page.fill("#most-0", "-1")
    assert "No solution is within the limits" in page.text_content("#panel")


def test_figures_and_downloads_are_those_of_the_selected_solution(run_with, opened):
    run = run_with(2)
    page, front = opened(run), run.front()
    page.click("#next")
    x = front.x[selected(page, run)]
    assert np.array_equal(read_policy_table(downloaded(page, "#download-policy"), run.labels).astype(x.dtype), x)
    assert np.array_equal(read_numbers(downloaded(page, "#download-front"))[1][:, 2:], front.objectives)

    header, rows = read_csv(downloaded(page, "#download-series"))
    simulated = series_frame(run.study, x)
    for name in ("storage (hm3)", "spill (hm3)", "inflow (hm3)", "energy (GWh)"):
        drawn = [float(row[header.index(name)]) for row in rows]
        np.testing.assert_allclose(drawn, simulated[name], atol=0.01)
    tiles = [
        float(text.rstrip("%")) / (100 if "%" in text else 1) for text in page.locator(".tile b").all_inner_texts()
    ]
    np.testing.assert_allclose(tiles, performance_frame(run.study, x).iloc[0], rtol=0.006, atol=6e-4)


def test_names_stay_text_in_the_page_and_its_downloads(run_with, opened):
    page = opened(run_with(4))
    assert page.inner_text("h1") == STUDY_NAME and page.title().startswith(STUDY_NAME)
    assert page.inner_text("#description") == "<b>described</b>"
    assert NOTICE in page.inner_text("#notices")
    assert page.locator(".weight label").all_text_contents()[:4] == list(NAMES)
    assert page.locator("#reservoir option").all_text_contents() == ["=lake<b>", "+upper"]
    assert page.locator("img").count() == 0 and page.locator("script").count() == 2
    assert "jaxres simulate 'a run' --seed" in page.inner_text("#commands")
    assert read_csv(downloaded(page, "#download-front"))[0][2:] == list(NAMES)
    for button, cell in (("front", ",'=1+1,"), ("policy", ",'=lake<b>.curve1"), ("series", ",'+upper.storage")):
        text = downloaded(page, f"#download-{button}").read_text(encoding="utf-8")
        assert cell in text and not re.search(r'(^|,)"?[=+@]', text, re.MULTILINE)


def test_every_view_draws_within_a_phone(run_with, opened):
    page = opened(run_with(4), width=390)
    page.select_option("#reservoir", index=1)
    for view in ("Pairs", "3-D", "Average year", "2-D"):
        page.get_by_text(view, exact=True).click()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert not re.search("NaN|undefined|Infinity", page.inner_html("main"))


def test_a_thinned_page_says_so_and_never_passes_off_another_solution(run_with, opened, monkeypatch):
    run = run_with(2)
    monkeypatch.setattr(details, "DETAIL_BYTES", 1500)
    write_report(run)
    page, front = opened(run), run.front()
    assert "details of single solutions are thinned" in page.inner_text("#notices")
    assert "totals over a year" in page.inner_text("#operation")
    stand_ins = 0
    for weights in ([1, 1], [70, 20], [20, 70], [35, 50]):
        set_weights(page, weights)
        assert selected(page, run) == l2_compromise(front.cost, weights).best
        own = f"How {page.inner_text('#selected').lower()} operates" == page.inner_text("#operation h2")
        assert own != ("nearest" in page.inner_text("#operation"))
        stand_ins += not own
    assert stand_ins

    monkeypatch.setattr(payload, "FRONT_BYTES", 200)
    write_report(run)
    page = opened(run)
    assert f"of its {len(front)} solutions" in page.inner_text("#notices")
    assert selected(page, run) == l2_compromise(front.cost).best


def test_the_reference_and_the_held_out_years_are_set_beside_the_front(run_with, opened):
    run = run_with(2)
    front = run.front()
    exact = Reference(dataclasses.replace(front, objectives=front.objectives + np.array([-1, 0.5])), "a shift", "exact")
    record = run.record | {
        "reference": {"method": "a shift", "resolution": "exact"},
        "gap": {"hypervolume_ratio": 0.75},
    }
    write_report(dataclasses.replace(run, reference=exact, record=record))
    page = opened(run)
    assert page.locator("#scatter .dots.reference").get_attribute("d").count("M") == len(front)
    assert [float(gap) for gap in page.locator("#evidence td:last-child").all_inner_texts()] == [1, 0.5]
    text = page.inner_text("#evidence")
    held_out = [float(value) for value in re.findall(r"in the search, ([\d.]+)", text)]
    np.testing.assert_allclose(held_out, run.validation[run.front_rows()[selected(page, run)]], atol=0.06)
    assert "covers 75.0%" in text


def test_infeasible_and_empty_results_are_announced(run_with, opened):
    run = run_with(2)
    write_report(dataclasses.replace(run, violation=1 + np.arange(len(run.seed), dtype=np.float32)))
    assert "No feasible solution" in opened(run).inner_text(".warning")
    write_report(dataclasses.replace(run, objectives=run.objectives * np.nan))
    assert "no solution to show" in opened(run).inner_text(".warning")
