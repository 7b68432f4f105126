import base64
import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import jaxres
from jaxres.hydrology.calendar import period_edges
from jaxres.pareto import l2_compromise
from jaxres.report import series_frame
from jaxres.report.explorer import details, packing
from jaxres.report.explorer.page import page
from jaxres.report.explorer.payload import payload
from jaxres.report.explorer.thinning import finest_bins, representatives
from jaxres.runner.result import Front
from tests.report.saved_runs import study_text


def unpacked(packed):
    values = np.frombuffer(base64.b64decode(packed["data"]), "<" + packed["packed"]).astype(float)
    return ((values - packed.get("zero", 0)) * packed.get("step", 1)).reshape(packed["shape"])


def test_packing_is_exact_or_within_half_a_step_and_keeps_zero():
    values = np.append(np.random.default_rng(0).normal(3, 10, 999), 0)
    for exact in (values, values.astype(np.float32), np.array([0, 2**32 - 1])):
        assert np.array_equal(unpacked(packing.exact(exact)), exact)
    for series in (values, -np.abs(values), np.zeros(3)):
        back = unpacked(packing.rounded(series))
        assert np.abs(back - series).max() <= np.ptp(series) / 131_000 and back[-1] == 0


def test_thinning_keeps_the_compromise_and_every_score():
    cost = np.random.default_rng(0).dirichlet([1, 1, 1], 3000)
    for count in (20, 1500):
        rows = representatives(cost, count)
        assert len(set(rows)) == count and l2_compromise(cost).best in rows
        assert np.array_equal(l2_compromise(cost[rows], [3, 1, 2]).scores, l2_compromise(cost, [3, 1, 2]).scores[rows])


@pytest.mark.parametrize(
    ("most", "step", "count"), [(731, "day", 731), (730, "ten-day", 72), (71, "month", 24), (1, "year", 2)]
)
def test_time_is_coarsened_no_more_than_needed(most, step, count):
    bins = finest_bins("day", period_edges("day", "2000-01-01", 731)[:-1], most)
    assert (bins.step, len(bins.first)) == (step, count)


def test_coarse_series_keep_the_water_and_end_on_the_true_storage(tmp_path, monkeypatch):
    (tmp_path / "daily.toml").write_text(study_text(2, "day", 1461), encoding="utf-8")
    study = jaxres.load_study(tmp_path / "daily.toml")
    x = np.stack([(study.problem.lower + study.problem.upper) / 2] * 2)
    monkeypatch.setattr(details, "DETAIL_BYTES", 2000)
    operation = details.details(study, Front(x, np.eye(2), np.zeros(2), study.problem.labels))["operation"]
    assert operation["step"] == "month"
    months = period_edges("day", "2000-01-01", 731)[:-1].astype("datetime64[M]")
    daily = series_frame(study, x[0]).groupby(months)
    series = {name: unpacked(packed)[0, 0] for name, packed in operation["reservoirs"][0]["series"].items()}
    np.testing.assert_allclose(series["inflow"], daily["inflow (hm3)"].sum(), atol=1e-3)
    np.testing.assert_allclose(series["storage"], daily["storage (hm3)"].last(), atol=1e-3)


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_baseline_scores_as_its_own_model_does(run_with, objectives):
    run = run_with(objectives)
    expected = run.study.baseline.model(run.study.baseline.x)[0]
    np.testing.assert_allclose(payload(run)["baseline"]["objectives"], expected, rtol=1e-4, atol=1e-5)


def test_a_huge_ensemble_stays_under_ten_megabytes_and_names_no_path(run_with):
    run, count = run_with(2), 60_000
    along, rows = np.linspace(0, 1, count, dtype=np.float32), np.arange(count) % len(run.seed)
    objectives = np.column_stack([along, along])
    changes = {name: getattr(run, name)[rows] for name in ("seed", "solution", "x", "violation", "validation")}
    text = page(payload(dataclasses.replace(run, objectives=objectives, **changes)))
    assert 5e6 < len(text.encode()) < 1e7
    assert str(run.path.parent) not in text


def test_importing_the_package_loads_no_plotting_and_no_pandas():
    code = "import sys, jaxres.report; sys.exit(any(name in sys.modules for name in ('matplotlib', 'pandas')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
