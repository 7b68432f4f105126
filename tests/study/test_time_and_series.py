"""Calendars, rates, timetables, signals and weights in study files."""

import re

import numpy as np
import pandas as pd
import pytest

import jaxres
from tests.study.small_study import DAYS, FLOW

MONTHLY = FLOW.resample("MS")
TIME, DEMAND, OBJECTIVE = 'step = "month"', '"2 m3/s"', 'measure = "total"\nof = "shortage"'


def demand_of(model):
    return np.asarray(model.system.reservoirs[0].demands[0].volume)


@pytest.mark.parametrize("step", ["hour", "day", "ten-day", "month"])
@pytest.mark.parametrize(
    ("amount", "span"),
    [
        ('"10 hm3/month"', "MS"),
        ('{ monthly = [10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10], unit = "hm3/month" }', "MS"),
        ('{ dates = { "01-01" = 10, "06-01" = 10 }, unit = "hm3/month" }', "MS"),
        ('"10 hm3/year"', "YS"),
    ],
)
def test_a_rate_for_a_month_or_a_year_adds_up_to_itself_in_each(load, step, amount, span):
    study = load(TIME, f'step = "{step}"', DEMAND, amount)
    totals = pd.Series(demand_of(study.model), study.dates.astype("datetime64[s]")).resample(span).sum()
    np.testing.assert_allclose(totals, 10, rtol=1e-10)


@pytest.mark.parametrize(("step", "a_year"), [("hour", 8760), ("day", 365), ("ten-day", 36), ("month", 12)])
def test_a_365_day_calendar_leaves_out_the_leap_day(load, step, a_year):
    study = load(TIME, f'step = "{step}"\ncalendar = "365-day"\nhold_out_years = 1')
    calendar = study.model.system.calendar
    assert (len(calendar), len(study.held_out_dates), calendar.years) == (5 * a_year, a_year, 5)
    assert np.flatnonzero(calendar.year_end).tolist() == [a_year * year - 1 for year in range(1, 6)]
    assert demand_of(study.model).sum() == pytest.approx(2 * 0.0864 * 365 * 5)
    if step in ("hour", "day"):
        assert study.model.inflow.sum() == pytest.approx(0.0864 * (FLOW[:"2003"].sum() - FLOW["2000-02-29"]))
        assert any("29 February is left out" in notice for notice in study.notices)


def test_an_hourly_study_takes_a_record_of_quarter_hours(load, tmp_path):
    flow = pd.Series(np.arange(200.0), pd.date_range("2001-03-04", periods=200, freq="15min"), name="flow (m3/s)")
    flow.rename_axis("date").to_csv(tmp_path / "fine.csv")
    study = load(TIME, 'step = "hour"', "flow.csv", "fine.csv")
    np.testing.assert_allclose(study.model.inflow.ravel(), flow.resample("h").mean() * 0.0036, rtol=1e-10)


@pytest.mark.parametrize("step", ["hour", "month"])
def test_a_timetable_runs_in_its_hours_of_the_week(load, step):
    study = load(TIME, f'step = "{step}"', DEMAND, '{ constant = "2 m3/s", during = { Fri-Mon = [[0, 5], [22, 24]] } }')
    hours = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="h")
    running = hours.dayofweek.isin([4, 5, 6, 0]) & ((hours.hour < 5) | (hours.hour >= 22))
    expected = pd.Series(running * 0.0072, hours).resample("h" if step == "hour" else "MS").sum()
    np.testing.assert_allclose(demand_of(study.model), expected, atol=1e-12)


SIGNAL = '[signals]\nindex = { file = "flow.csv" }\nlate = { file = "flow.csv", lag = 2 }\n'


def test_signals_are_cut_with_the_held_out_years(load):
    study = load(TIME, "hold_out_years = 2", more=SIGNAL)
    np.testing.assert_allclose(study.model.system.signals["index"], MONTHLY.mean()[:48])
    np.testing.assert_allclose(study.held_out_model.system.signals["index"], MONTHLY.mean()[48:])
    np.testing.assert_allclose(study.held_out_model.system.signals["late"], MONTHLY.mean()[46:70])


@pytest.mark.parametrize("method", ["windows", "driest-window", "bootstrap"])
def test_dated_demands_and_signals_follow_their_years_through_an_ensemble(load, method):
    ensemble = f'[ensemble]\nmethod = "{method}"\nyears = 2\n'
    goal = 'measure = "total"\nof = "demand"\nprice = { signal = "index" }'
    signal = '[signals]\nindex = { file = "flow.csv", unit = "EUR/hm3" }\n'
    model = load(DEMAND, '{ file = "flow.csv", scale = 0.5 }', OBJECTIVE, goal, more=ensemble + signal).model
    inflow = model.inflow[..., 0]
    np.testing.assert_allclose(demand_of(model), np.squeeze(inflow) / 2)
    expected = (inflow / 2 * model.system.signals["index"]).sum(axis=1).mean()
    assert set(np.ravel(model.system.signals["index"]).round(6)) <= set(MONTHLY.mean().round(6))
    np.testing.assert_allclose(model.problem.evaluate(model.policy.upper[None]).cost[0], expected, rtol=1e-5)


def weighted(load, weights, time):
    study = load(TIME, time, OBJECTIVE, f'measure = "total"\nof = "demand"\nweights = {{ lake = {weights} }}')
    return study, float(study.model(study.model.policy.upper)[0][0])


def test_weights_that_fit_the_periods_and_a_year_are_remarked_on(load):
    values = list(range(1, 37))
    study, total = weighted(load, values, "periods = 36")
    assert total == pytest.approx(demand_of(study.model) @ values, rel=1e-5)
    assert any("could be one year from January, or one for each period" in notice for notice in study.notices)
    study, said = weighted(load, f"{{ values = {values} }}", "periods = 36")
    assert said == pytest.approx(total) and not study.notices


def test_a_year_of_weights_may_have_365_days(load):
    study, total = weighted(load, list(range(365)), 'step = "day"\nperiods = 365')
    assert total == pytest.approx(0.1728 * sum(range(365)), rel=1e-5) and not study.notices


def test_over_without_an_ensemble_is_remarked_on(load):
    (notice,) = load(more='over = "quantile"').notices
    assert re.match(r"Objective 'shortage': `over` combines inflow sequences.*'percentile'", notice)
    assert not load(TIME, "hold_out_years = 1", more='over = "quantile"\n[ensemble]\nmethod = "bootstrap"').notices


def test_undated_rows_are_said_to_be_given_a_step(load, tmp_path):
    (tmp_path / "rows.csv").write_text("flow (hm3)\n" + "3\n" * 90)
    assert load("flow.csv", "rows.csv").notices == ("rows.csv: No dates: each row is taken as one month.",)
    assert "No dates" in load(inflow=np.ones(24), read=jaxres.study.ReadOptions(unit="hm3")).notices[0]
    daily = load('"flow.csv"', '"rows.csv", step = "day", column = 1')
    assert daily.model.inflow.ravel().tolist() == [93, 84, 93] and not daily.notices


def test_undated_rows_that_count_days_are_days(load, tmp_path):
    (tmp_path / "rows.csv").write_text("day,flow (hm3)\n" + "".join(f"{day},3\n" for day in range(1, 91)))
    study = load("flow.csv", "rows.csv")
    assert study.model.inflow.ravel().tolist() == [93, 84, 93] and "taken as one day" in study.notices[-1]


def test_zones_may_vary_with_the_season(load):
    searched = "{ supply = [0, 1], points = 2 }"
    shares = [0.1 * (1 + month % 9) for month in range(12)]
    zones = f'"rule-curves"\npoints = 1\nzone = [{{ supply = {{ monthly = {shares} }} }}, {searched}]'
    model = load('"hedging"', zones, '"100 hm3"', '"100 hm3"\ninitial_storage = "60 hm3"', DEMAND, '"0.1 hm3"').model
    assert model.policy.variables == ("curve1[Jan]", "zone2_supply[Jan]", "zone2_supply[Jul]")
    low, high = (model.simulate([curve, 0.2, 0.8])["lake"].deliveries[0][0, :12] / 0.1 for curve in (200, 0))
    np.testing.assert_allclose(low, shares, rtol=1e-5)
    np.testing.assert_allclose(high, np.interp(np.arange(12), [0, 6, 12], [0.2, 0.8, 0.2]), rtol=1e-5)


def test_a_survey_may_begin_with_several_levels_of_no_storage(load, tmp_path):
    (tmp_path / "survey.csv").write_text("Elevation (m),Storage (hm3)\n100,0\n101,0\n102,0.5\n110,20\n120,100\n")
    table = '{ table = [[0, 10], [50, 30], [100, 40]], units = ["hm3", "m"] }'
    survey = '{ file = "survey.csv", columns = ["storage", "elevation"] }'
    (lake,) = load(table, survey, lake='dead_storage = "100.5 m"').model.system.reservoirs
    assert (lake.level(0.0), lake.level(60.0), lake.dead_storage) == (101, 115, 0)


def test_a_study_knows_its_own_units(load):
    units = load('"100 hm3"', '"80 TAF"\ndead_storage = "1 TAF"', DEMAND, '"70 cfs"').units
    assert (units.volume.name, units.flow.name, units.length.name, units.declared) == ("TAF", "cfs", "m", False)
    assert units.flow.size == pytest.approx(0.3048**3)
    assert load(more='[units]\nlength = "ft"').units.length == ("ft", 0.3048)


CANAL = '[[reservoir.transfer]]\nname = "canal"\namount = "1 m3/s"\n'


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (CANAL + 'to = "nowhere"', "reservoir 'lake': transfer 'canal': there is no reservoir or junction 'nowhere'"),
        (CANAL + 'to = "weir"\n[[junction]]\nname = "weir"\ndownstream = "lake"', "cycle: lake -> weir -> lake"),
        ("[signals]\nsnow = { values = [1, 2, 3] }", "signal 'snow': `values` has 3 values"),
        ('[signals]\nsnow = { file = "flow.csv", last = 2002 }', "signal 'snow': "),
        ("[signals]\nsnow = { monthy = [1] }", "signals, snow: there is no key 'monthy'. Did you mean 'monthly'?"),
        ('price = { signal = "prices" }', "objective 'shortage': price: there is no signal 'prices'"),
        ('price = "45 EUR/MWh"', "price: 'MWh' is a unit of energy"),
        ("above = 5", "above: '5' has no unit"),
        (SIGNAL + '[ensemble]\nmethod = "thomas-fiering"', "signal 'index': it belongs to particular years"),
        (
            '[[junction]]\nname = "weir"\nreach = { travel_time = "3 km" }',
            "junction 'weir': reach: travel_time: '3 km'",
        ),
        ("[[reservoir.plant]]\nefficiency = 0.9", "plant 1: The plant's head is unknown"),
    ],
)
def test_a_mistake_in_a_basin_is_named_with_its_place(load, more, message):
    with pytest.raises(jaxres.InputError, match=r"dam\.toml: .*" + re.escape(message)):
        load(more=more)


@pytest.mark.parametrize("pattern", ['constant = "1 hm3"', "seasonal = [1]"])
def test_an_annual_total_with_a_flat_pattern_is_spread_over_the_year(load, pattern):
    assert demand_of(load(DEMAND, f'{{ annual = "24 hm3", {pattern} }}').model).sum() == pytest.approx(6 * 24)


def test_an_annual_total_is_that_of_the_mean_year_of_a_longer_list(load):
    demand = demand_of(load(DEMAND, f'{{ annual = "24 hm3", values = {[1] * 36 + [3] * 36} }}').model)
    np.testing.assert_allclose(demand, [1] * 36 + [3] * 36)


def test_an_annual_total_beside_a_dated_record_gives_a_notice(load):
    study = load(DEMAND, '{ annual = "24 hm3", file = "flow.csv" }')
    np.testing.assert_allclose(demand_of(study.model), study.model.inflow[0, :, 0])
    assert any("`annual` has no effect" in notice for notice in study.notices)


def test_a_signal_may_be_headed_index(load, tmp_path):
    months = [f"{1999 + k // 12}-{k % 12 + 1:02}-01,{k % 5 - 1.5}" for k in range(72)]
    (tmp_path / "enso.csv").write_text("\n".join(["date,index", *months]))
    signals = load(more='[signals]\nenso = { file = "enso.csv" }').model.system.signals
    np.testing.assert_allclose(signals["enso"], np.arange(72) % 5 - 1.5)


def test_an_empty_cell_does_not_move_the_later_rows_forward(load, tmp_path):
    (tmp_path / "rows.csv").write_text("short (hm3),holed (hm3),long (hm3)\n4,1,7\n5,,9\n,3,8\n")
    rows = '{{ file = "rows.csv", step = "month", column = "{}" }}'.format
    assert demand_of(load(DEMAND, rows("short"), periods=2).model).tolist() == [4, 5]
    with pytest.raises(jaxres.InputError, match=r"row 3: .* is empty. With `step` every row counts"):
        load(DEMAND, rows("holed"), periods=2)


def test_a_constant_may_have_its_unit_apart(load):
    model = load(DEMAND, '{ constant = "3", unit = "hm3" }\nreturns = { constant = "0.5", unit = "%" }').model
    demand = model.system.reservoirs[0].demands[0]
    assert (demand.volume[0], demand.returns[0]) == (3, 0.005)


def test_undated_storages_that_count_days_are_days(load, tmp_path):
    pd.DataFrame({"day": np.arange(1, 91), "storage (hm3)": np.arange(1, 91.0)}).to_csv(tmp_path / "s.csv", index=False)
    study = load(lake='ceiling = { file = "s.csv" }', periods=3)
    np.testing.assert_allclose(study.model.system.reservoirs[0].ceiling, [31, 59, 90])


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (DEMAND, '{ constant = "2 m3/s", unit = "cfs" }', "`unit` has no effect"),
        (DEMAND, '{ constant = "2 m3/s", column = "a" }', "`column` has no effect"),
        (TIME, 'step = "day"\nthirty_day_months = true', "`thirty_day_months` has no effect"),
        (OBJECTIVE, f'{OBJECTIVE}\nweights = {{ lake = 2 }}\nunit = "TAF"', "not converted to TAF, and remain in hm3"),
        (OBJECTIVE, 'measure = "reliability"\nunit = "%"', "not converted to %"),
    ],
)
def test_a_key_that_changes_nothing_is_remarked_on(load, old, new, said):
    assert any(said in notice for notice in load(old, new).notices)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (DEMAND, '{ annual = "24 hm3", seasonal = [1], during = { Sat = [[0, 6]] } }', "cut the `annual` total"),
        ("[policy]", '[[junction]]\nname = "a"\ninflow = { like = "lake", lag = 1 }\n[policy]', "takes only `scale`"),
        ("level =", 'ceiling = { constant = "50 hm3", during = { Sat = [[0, 6]] } }\nlevel =', "a storage or a level"),
    ],
)
def test_a_key_that_would_give_wrong_water_is_refused(load, old, new, message):
    with pytest.raises(jaxres.InputError, match=message):
        load(old, new)
