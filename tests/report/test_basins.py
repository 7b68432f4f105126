import dataclasses

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import jaxres
from jaxres import report
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report.explorer import details
from jaxres.report.explorer.payload import payload
from jaxres.report.operation import indicators
from jaxres.report.units import converted
from jaxres.study.own_units import ShownUnit, Units
from tests.cli.launching import status_of
from tests.report.basins import ACRE_FOOT, CFS, WEIR, basin, write_study  # noqa: F401
from tests.report.explorer.test_payload import unpacked

# ruff: noqa: F811


def test_the_columns_close_each_nodes_balance_and_the_basins(basin):
    frame = report.series_frame(basin.study, basin.x[0])

    def total(pattern):
        return frame.filter(regex=pattern + r" \(hm3\)").sum(axis=1).to_numpy()

    for node in basin.study.model.system.names:
        gone = total(f"^{node}\\.(storage|evaporation|seepage|withdrawal|.* transfer|release|spill)")
        np.testing.assert_allclose(total(f"^{node}\\.(start storage|inflow)"), gone, atol=1e-12)
    held = total(r"\.(storage|in transit)") - total("start storage")[0]
    left = total("(delivery|evaporation|reach loss|mouth.outflow|pond.outflow)") - total("return flow")
    np.testing.assert_allclose(np.cumsum(total("local inflow") - left), held, atol=1e-12)
    assert all(total(name).any() for name in ("seepage", "transfer", "in transit", "reach loss", "return flow"))
    assert "mouth.storage (hm3)" not in frame
    assert frame["signal price (USD/MWh)"].tolist() == pytest.approx(20 + np.arange(96) % 24)
    assert frame.index[47:49].tolist() == [pandas.Timestamp("2004-02-28 23:00"), pandas.Timestamp("2004-03-01")]


def test_tables_change_units_only_when_asked_and_summaries_always(basin, tmp_path, capsys):
    assert status_of("simulate", basin.path, "--own-units", "--out", tmp_path / "own.csv") == 0
    summary = capsys.readouterr().err
    assert "dam.lowest storage (af)" in summary and "mouth.lowest" not in summary
    assert "supplies farms; river -> mouth (1.5 hours, losses); return flow 'farms' -> mouth; pump 'lift'" in summary
    assert pandas.read_csv(tmp_path / "own.csv")["dam.start storage (af)"][0] == pytest.approx(3000)
    declaring = jaxres.load_study(write_study(tmp_path, '[units]\nvolume = "TAF"\n'))
    declared = report.series_frame(declaring, basin.x[0])
    assert declared["dam.start storage (TAF)"].iloc[0] == pytest.approx(3)

    axes = report.plot_storage(basin.study, basin.x[0], Figure().subplots())
    assert axes.get_ylabel() == "storage (af)" and axes.lines[0].get_ydata()[0] == pytest.approx(3000)
    assert axes.lines[0].get_xdata()[-1] == np.datetime64("2004-03-03")
    with pytest.raises(jaxres.InputError, match="junction has no storage"):
        report.plot_storage(basin.study, basin.x[0], Figure().subplots(), reservoir=WEIR)
    figures = report.performance_frame(basin.study, basin.x[0], own_units=True)
    passed = declared.filter(regex=r"(dam|pond)\.outflow").to_numpy().max()
    assert figures["flood peak (cfs)"][0] == pytest.approx(passed * 1000 * ACRE_FOOT * 1e6 / 3600 / CFS)


def test_only_the_simulators_units_at_a_headings_end_are_converted():
    units = Units(ShownUnit("af", ACRE_FOOT), ShownUnit("cfs", CFS), ShownUnit("ft", 0.3048), ShownUnit("MWh", 1e-3))
    given = {"a (m) b (GWh/year)": 2, "c (hm3/day)": 0.0864 * CFS, "d (m)": 0.3048, "e (%)": 5, "f": 6}
    assert converted(given, units) == pytest.approx(
        {"a (m) b (MWh/year)": 2000, "c (cfs)": 1, "d (ft)": 1, "e (%)": 5, "f": 6}
    )


def test_the_baseline_is_not_held_like_the_policy(basin):
    baseline = basin.study.baseline
    held = dataclasses.replace(baseline.model, policy=dataclasses.replace(baseline.model.policy, hold=6))
    shown = payload(basin)["baseline"]["objectives"]
    np.testing.assert_allclose(shown, baseline.model(())[0], rtol=1e-4, atol=1e-6)
    assert held(())[0][0] > shown[0] + 0.01


def test_hours_are_binned_to_the_days_of_the_calendar(basin, monkeypatch):
    monkeypatch.setattr(details, "DETAIL_BYTES", 4000)
    operation = details.details(basin.study, basin.front())["operation"]
    days = unpacked(operation["edges"]).astype(int).astype("datetime64[D]").astype(str)
    assert days.tolist() == ["2004-02-27", "2004-02-28", "2004-03-01", "2004-03-02", "2004-03-03"]
    np.testing.assert_allclose(unpacked(operation["signals"][0]["values"]), 31.5, rtol=1e-4)
    seepage = operation["reservoirs"][operation["names"].index("dam")]["series"]["seepage"]
    np.testing.assert_allclose(unpacked(seepage), 5 * 86_400 / 43_560, rtol=1e-4)


def test_a_policy_that_no_look_up_table_can_state_exports_its_parameters(basin, tmp_path):
    own = jaxres.simulate(basin, export_policy=tmp_path / "policy.csv")
    assert own.table_scores is None
    assert jaxres.simulate(basin, policy=tmp_path / "policy.csv").scores.objectives == own.scores.objectives
    (tmp_path / "table.csv").write_text("outlet,date,0% full\nrelease,Jan,1\n")
    with pytest.raises(jaxres.InputError, match=r"table\.csv: A look-up table is for reservoirs alone"):
        jaxres.simulate(basin, policy=tmp_path / "table.csv")


def test_a_network_has_no_gap_and_gets_no_folder(tmp_path, capsys):
    assert status_of("run", "valley", "--gap", "--out", tmp_path / "run") == 1
    assert "Leave out --gap" in capsys.readouterr().err and not (tmp_path / "run").exists()


def test_a_tree_of_parameters_stands_for_its_vector_with_signals_that_differ_between_sequences():
    snow = [[1, 2, 3], [4, 5, 6]]
    system = water.System([water.Reservoir("lake", 99)], make_calendar("month", "2001-01", 3), signals={"snow": snow})
    tree = {"share": 2.0}
    policy = water.Policy.from_tree(lambda given, seen: given["share"] * seen.signal("snow"), tree)
    model = water.Model(system, np.zeros((2, 3, 1)), policy, [water.Objective("let out", water.total("release"))])
    frame = jaxres.simulate(model, policy=tree).to_frame()
    assert frame["release (hm3)"].tolist() == (2 * frame["signal snow"]).tolist() == [2, 4, 6, 8, 10, 12]
    assert jaxres.evaluate(model, tree)["let out"].tolist() == [21]
    assert report.performance_frame(model, tree)["flood peak (m3/s)"][0] == pytest.approx(12e6 / (31 * 86_400))


def test_the_flood_peak_is_below_the_last_dam_and_not_at_a_junction():
    nodes = [
        water.Reservoir("high", 1, downstream="weir", reach=water.Reach(delay=2)),
        water.Junction("weir", downstream="low"),
        water.Reservoir("low", 1, downstream="sea"),
        water.Junction("sea"),
    ]
    assert indicators(water.System(nodes, make_calendar("day", "2001-01-01", 9)))[-1].meaning.endswith("below 'low'")
