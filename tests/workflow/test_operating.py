"""`operate` and `hindcast`, against closed forms, linear programmes and dynamic programming."""

import dataclasses
import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pandas
import pytest
from scipy.optimize import linprog, minimize

import jaxres
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report import series_frame
from jaxres.workflow.forecasts import read_forecast
from tests.cli.launching import status_of
from tests.workflow.small_plans import FORECAST, SQUARED, lake_model, small_study, write_forecast

APRIL = {"date": "2025-04-01", "forecast": FORECAST}
PRICE = np.resize([1.0, 1.5, 1.2, 0.5, 2.0, 4.0, 3.0, 1.0, 1.0, 1.1, 1.3, 0.8], 48)


def test_one_release_serves_all_members_and_each_then_shares_its_own_shortage_evenly():
    plan = jaxres.operate(lake_model(), **APRIL, storage=12, end_storage=3)
    # With W of water, the cost is (10 - r)^2 + 3 (10 - (W - r) / 3)^2, whose mean is least at r = mean(W) / 4.
    usable = 12 - 3 + FORECAST.sum(axis=0)
    first = usable.mean() / 4
    releases = plan.to_frame()["release (hm3)"].to_numpy().reshape(3, 4)
    assert plan.decision == {"release": pytest.approx(first, rel=1e-4)}
    np.testing.assert_allclose(releases, [[first, *[(each - first) / 3] * 3] for each in usable], rtol=1e-3)
    np.testing.assert_allclose(plan.flows["lake"].storage[:, -1], 3, atol=1e-3)
    assert plan.chances["shortage"] == {"first period": 1, "any period": 1}


def test_an_end_storage_that_a_member_cannot_reach_is_a_warning_and_stops_the_release():
    with pytest.warns(jaxres.RunWarning, match="below --end-storage in 1 of 3 members: 'value 1'"):
        plan = jaxres.operate(lake_model(), **APRIL, storage=12, end_storage=25)
    assert plan.decision["release"] == pytest.approx(0, abs=1e-3)


def test_the_floor_on_rationing_is_kept_and_the_chance_of_spill_is_counted():
    model = lake_model()
    floored = dataclasses.replace(model, policy=water.limited(model.system, model.policy, min_supply=0.8))
    plan = jaxres.operate(floored, date="2025-04-01", storage=12, forecast=FORECAST * [1, 1, 20], end_storage=0)
    assert plan.decision["release"] == pytest.approx(8)
    assert plan.chances["spill"]["any period"] == pytest.approx(1 / 3)


def gradual(model, **limits):
    return dataclasses.replace(model, policy=water.limited(model.system, model.policy, **limits))


@pytest.mark.slow
@pytest.mark.parametrize("last", [None, 3.1])
def test_a_plan_within_limits_on_the_change_of_release_matches_the_quadratic_programme(last):
    rise, fall, days = 0.01, 0.02, np.array([30, 31, 30, 31])
    model = gradual(lake_model(), max_release_rise=rise, max_release_fall=fall)
    plan = jaxres.operate(model, **APRIL, storage=12, end_storage=3, last_release=last)

    def releases(x):
        return np.column_stack([np.full(3, x[0]), x[1:].reshape(3, 3)])

    def room(each):
        rates = each / days if last is None else np.column_stack([np.full(3, last / 31), each / days])
        return np.concatenate([rise - np.diff(rates), fall + np.diff(rates)], axis=None)

    usable = 12 - 3 + FORECAST.sum(axis=0)
    kept = {"type": "ineq", "fun": lambda x: np.append(room(releases(x)), usable - releases(x).sum(axis=1))}
    best = minimize(lambda x: ((10 - releases(x)) ** 2).sum() / 3, np.full(10, 4.0), constraints=kept)
    assert best.success and room(plan.flows["lake"].release).min() > -1e-9 and not plan.warnings
    np.testing.assert_allclose(plan.flows["lake"].release, releases(best.x), rtol=5e-3)
    assert ("give --last-release" in " ".join(plan.notices)) == (last is None)


def test_past_years_are_adjusted_to_the_last_inflow():
    # Each year's flow is steady from January on, so March tells exactly what the next months bring.
    model = lake_model(np.repeat([3.0, 9, 5, 7], 12))
    given = {"forecast": "past-years", "last_inflow": "2 m3/s", "ahead": 4}
    plan = jaxres.operate(model, date="2025-04-01", storage=12, end_storage=3, **given)
    march = 2 * 0.0864 * 31
    np.testing.assert_allclose(plan.model.inflow, np.full((4, 4, 1), march))
    assert plan.decision["release"] == pytest.approx(march + 9 / 4, rel=1e-3)


def test_water_that_is_left_has_the_value_of_the_shortage_that_it_spares():
    # The record brings 7 a month for a demand of 10. Any water is best spread thinly over the years to come, so a
    # release stays near 7, where water without a value would all be used at once.
    wet = np.full((4, 3), 7.0)
    plan = jaxres.operate(lake_model(), date="2025-04-01", storage=40, forecast=wet)
    assert 7 < plan.decision["release"] < 7.7 and "stochastic dynamic programming" in " ".join(plan.notices)
    at_the_end = jaxres.operate(lake_model(), date="2004-09-01", storage=40, forecast=wet)
    assert at_the_end.decision["release"] == pytest.approx(10, abs=1e-3)
    assert "has no value" in " ".join(at_the_end.notices)


@pytest.mark.slow
@pytest.mark.parametrize("weights", [(1, 0), (1, 1), (0, 1)])
def test_a_perfect_forecast_to_the_end_matches_dynamic_programming(weights, x64):
    study = jaxres.load_study("dez")
    front = jaxres.optimize(study.problem, jaxres.dp(41), jax.random.key(0)).front()
    plan = jaxres.operate(study, date="2001-01-01", storage=1430, forecast=study.model.inflow[0], weights=weights)
    assert plan.objectives[0] @ plan.prices == pytest.approx((front.objectives @ plan.prices).min(), rel=1e-3)


def two_lakes(periods, inflow, delay=0):
    """The upper lake sells its release at a price, and the lower one pays 3 for each hm3 of shortage."""
    reach = water.Reach(delay=delay) if delay else None
    upper = water.Reservoir("upper", 30, initial_storage=10, max_release=9, downstream="lower", reach=reach)
    lower = water.Reservoir("lower", 8, initial_storage=4, demands=[water.Demand("town", 6)])
    sales = water.Quantity("release", reservoir="upper", price="price")
    profit = water.total(lambda period: sales(period) - 3 * water.Quantity("shortage")(period))
    system = water.System(
        [upper, lower], make_calendar("month", "2001-01", periods), signals={"price": PRICE[:periods]}
    )
    return water.Model(system, inflow, water.standard(), [water.Objective("profit", profit, maximize=True)])


@pytest.mark.parametrize("change", [None, pytest.param(0.03, marks=pytest.mark.slow)])
def test_a_basin_matches_the_two_stage_linear_programme(change):
    model = two_lakes(12, np.tile([5.0, 0.0], (12, 1)))
    model = gradual(model, max_release_rise={"upper": change}, max_release_fall={"upper": change})
    storage, least = {"upper": 10, "lower": 2}, {"upper": 4, "lower": 1}
    plan = jaxres.operate(model, **APRIL, storage=storage, end_storage=least)

    # For each member and month: the upper release, the supply, and the lower lake's spill.
    def of(member, kind):
        rows = np.zeros((4, 3, 4, 3))
        rows[:, member, :, kind] = np.tri(4)
        return rows.reshape(4, -1)

    matrix, bounds, floor = [], [], np.eye(4)[3]
    for member, inflow in enumerate(FORECAST.T):
        upper, lower = 10 + inflow.cumsum(), of(member, 1) + of(member, 2) - of(member, 0)
        matrix += [of(member, 0), -of(member, 0), lower, -lower]
        bounds += [upper - 4 * floor, 30 - upper, 2 - floor, np.full(4, 8 - 2)]
        rates = np.diff(of(member, 0), axis=0, prepend=0) / np.array([[30], [31], [30], [31]])
        matrix += [np.diff(rates, axis=0), -np.diff(rates, axis=0)]
        bounds += [np.full(6, change or 1e3)]
    same = [of(member, kind)[0] - of(0, kind)[0] for member in (1, 2) for kind in (0, 1)]
    gain = np.tile(np.column_stack([PRICE[3:7], np.full(4, 3), np.zeros(4)]).ravel(), 3) / 3
    best = linprog(
        -gain, np.vstack(matrix), np.concatenate(bounds), same, np.zeros(4), [(0, 9), (0, 6), (0, None)] * 12
    )
    assert plan.objectives.mean() == pytest.approx(-best.fun - 3 * 24, rel=2e-3)
    assert np.ptp(plan.flows["upper"].release[:, 0]) < 1e-9 and not plan.warnings


@pytest.mark.slow
def test_the_water_in_a_basin_is_valued_from_the_years_of_its_record():
    # Every hm3 is worth 3 to the town in some later month, and 1.1 and 1.3 from the turbines if it is released now.
    model = two_lakes(36, np.tile([3.0, 0.0], (36, 1)))
    plan = jaxres.operate(model, date="2025-10-01", storage={"upper": 10, "lower": 0}, forecast=np.full((2, 3), 3.0))
    assert plan.flows["upper"].storage[0, -1] > 9 and "single years" in " ".join(plan.notices)


@pytest.mark.slow
def test_no_supply_is_cut_to_lower_a_peak_that_every_year_passes_anyway():
    model = lake_model(np.tile([200.0, *[7] * 11], 3), capacity=50)
    flood = water.Objective("flood", water.peak("outflow"))
    model = dataclasses.replace(model, objectives=[SQUARED, flood])
    plan = jaxres.operate(model, **APRIL, storage=40, end_storage=0, weights=[1, 20])
    assert plan.decision["release"] == pytest.approx(10, abs=1e-3)


def test_a_limit_on_the_lowest_storage_holds_in_every_period_of_every_member():
    floor = water.Constraint(water.lowest("storage"), at_least=9, scale=100)
    plan = jaxres.operate(
        dataclasses.replace(lake_model(), constraints=[floor]),
        date="2025-04-01",
        storage=10,
        forecast=FORECAST + np.array([[0], [0], [9], [9]]),
        end_storage=0,
    )
    # The members could share out 3, 5 and 7 a month at first, but the driest has only 4 above the limit in April.
    assert plan.flows["lake"].storage.min() == pytest.approx(9, abs=1e-3) and not plan.warnings
    assert plan.decision["release"] == pytest.approx(4, abs=1e-3)


def test_a_later_date_takes_the_demands_of_its_season_and_its_length():
    calendar = make_calendar("month", "2003-01", 36)
    lake = water.Reservoir("lake", 100, demands=[water.Demand("town", calendar.days * (1 + calendar.season) / 10)])
    model = water.Model(water.System([lake], calendar), np.full(36, 7.0), water.standard(), [SQUARED])
    plan = jaxres.operate(model, date="2027-12-01", storage=100, forecast=FORECAST, end_storage=0)
    np.testing.assert_allclose(plan.columns["town demand (hm3)"][:4], [37.2, 3.1, 5.8, 9.3])


def test_the_command_writes_the_columns_of_simulate_for_each_member(tmp_path, capsys):
    study, out = small_study(tmp_path), tmp_path / "plan"
    forecast = write_forecast(tmp_path / "forecast.csv", members=("=dry", "usual", "wet"))
    flags = ["--date", "2025-04-01", "--forecast", forecast, "--unit", "hm3", "--end-storage", "3%", "--out", out]
    assert status_of("operate", study, "--storage", "lake=112 m", *flags) == 0
    table, first = pandas.read_csv(out / "plan.csv"), (12 - 3 + FORECAST.sum(axis=0).mean()) / 4
    assert list(table) == ["member", "date", *series_frame(jaxres.load_study(study), ())]
    assert table["member"].tolist() == [name for name in ("'=dry", "usual", "wet") for _ in range(4)]
    assert table["release (hm3)"][::4].tolist() == pytest.approx([first] * 3, rel=1e-4)
    assert json.loads((out / "plan.json").read_text())["decision"]["release"] == pytest.approx(first, rel=1e-4)
    assert f"release  {first:.4g} hm3" in capsys.readouterr().out

    assert status_of("operate", study, "--storage", "12 hm3", *flags) == 1
    assert "already holds a plan" in capsys.readouterr().err
    shutil.copy(Path(__file__).parents[1] / "stored" / "plan-1" / "plan.json", out)
    (out / "notes.txt").write_text("mine")
    assert status_of("operate", study, "--storage", "12 hm3", *flags, "--overwrite") == 0
    assert (out / "notes.txt").read_text() == "mine"
    (out / "plan.json").unlink()
    assert status_of("operate", study, "--storage", "12 hm3", *flags, "--overwrite") == 1
    assert "has its own plan.csv" in capsys.readouterr().err


def test_a_daily_forecast_of_rates_is_summed_to_the_months(tmp_path):
    days = pandas.date_range("2025-04-01", "2025-08-10", name="date")
    frame = pandas.DataFrame(
        {name: np.full(len(days), rate) for name, rate in zip("abc", (1, 2, 3), strict=True)}, days
    )
    read = jaxres.ReadOptions(unit="m3/s")
    plan = jaxres.operate(lake_model(), date="2025-04-01", storage=12, forecast=frame, read=read, end_storage=0)
    np.testing.assert_allclose(plan.model.inflow[..., 0], 0.0864 * np.outer([1, 2, 3], [30, 31, 30, 31]))
    assert "incomplete last month" in " ".join(plan.notices)


def test_a_node_without_a_forecast_follows_the_first_as_on_the_record():
    main = np.random.default_rng(0).gamma(3, 2, 48)
    model, start = two_lakes(48, np.column_stack([main, 1 + 0.2 * main])), np.datetime64("2025-04-01")
    forecast = read_forecast(FORECAST, jaxres.ReadOptions(), start, model)
    np.testing.assert_allclose(forecast.inflow[..., 1], 1 + 0.2 * FORECAST.T)
    both = read_forecast({"lower": 2 * FORECAST, "upper": FORECAST}, jaxres.ReadOptions(), start, model)
    np.testing.assert_allclose(both.inflow, FORECAST.T[..., None] * [1, 2])
    assert "no forecast for 'lower'" in forecast.notices[0] and not both.notices


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda lines: lines[:2] + lines[3:], {}, "row 3: there is a gap before this row: 2025-05 is missing"),
        (lambda lines: [*lines[:2], "2025-05-01,2,,6", *lines[3:]], {}, "member 'b', row 3: the value for 2025-05"),
        (lambda lines: [*lines[:4], "2025-07-01,2,4,"], {}, "Give every member the same periods"),
        (lambda lines: [line.partition(",")[2] for line in lines], {}, "needs a column of dates"),
        (None, {"--date": "2025-03-01"}, "forecast.csv: the forecast begins on 2025-04-01, but --date is 2025-03-01"),
        (None, {"--date": "2025-05-01"}, "skip its first rows with --first 2025-05-01"),
        (None, {"--date": "2025-04-15"}, "Give 2025-04-01 or 2025-05-01"),
        (None, {"--date": "01/04/2025"}, "--date cannot be '01/04/2025'"),
        (None, {"--storage": "120 hm3"}, "--storage of 'lake': 120 hm3 is beyond the capacity of 100 hm3"),
        (None, {"--storage": "-1 hm3"}, "below zero"),
        (None, {"--storage": "5 m3/s"}, "is a unit of flow"),
        (None, {"--storage": "lak=5 hm3"}, "Did you mean 'lake'?"),
        (None, {"--end-storage": "101%"}, "--end-storage of 'lake': 101 hm3 is beyond the capacity"),
        (None, {"--last-release": "3 m3/s"}, "the study does not limit the change of release"),
        (None, {"--last-inflow": "3 m3/s"}, "are for --forecast past-years"),
        (None, {"--forecast": "past-years"}, "needs the inflow of the period before 2025-04-01"),
        (None, {"--forecast": "past-years", "--last-inflow": "3"}, "could be a flow or a volume"),
        (None, {"--forecast": "past-years", "--last-inflow": "3 m"}, "'m' is a unit of length"),
        (None, {"--weights": "1,2"}, "give a number for each of shortage"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(tmp_path, capsys, change, flags, message):
    forecast = write_forecast(tmp_path / "forecast.csv")
    if change:
        forecast.write_text("\n".join(change(forecast.read_text().splitlines())))
    given = {"--date": "2025-04-01", "--storage": "12 hm3", "--forecast": forecast, "--unit": "hm3"} | flags
    arguments = [f"{flag}={value}" for flag, value in given.items()]
    assert status_of("operate", small_study(tmp_path), *arguments, "--out", tmp_path / "plan") == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1 and not (tmp_path / "plan").exists()


def test_every_reservoir_of_a_basin_needs_its_storage():
    model = two_lakes(12, np.ones((12, 2)))
    with pytest.raises(jaxres.InputError, match="the storage of 'lower' is missing"):
        jaxres.operate(model, **APRIL, storage={"upper": 3})
    with pytest.raises(jaxres.InputError, match="Name each"):
        jaxres.operate(model, **APRIL, storage=3)


@pytest.mark.slow
def test_a_hindcast_is_operate_in_a_loop_and_gains_from_a_better_forecast():
    inflow = np.random.default_rng(1).gamma(2, 4, 192)
    record, later = (lake_model(flows, capacity=30) for flows in (inflow[:72], inflow[72:]))
    study = jaxres.Study.of(record, held_out=later)
    found = jaxres.hindcast(study, ["climatology", "perfect"], ahead=4)
    storage, releases = 30.0, []
    for month in range(6):
        years = inflow[[np.arange(start, start + 4) for start in range(month or 12, 69, 12)][-5:]]
        plan = jaxres.operate(record, date=f"2030-{month + 1:02}-01", storage=storage, forecast=years.T)
        releases.append(min(plan.decision["release"], storage + inflow[72 + month]))
        storage = min(storage + inflow[72 + month] - releases[-1], 30)
    np.testing.assert_allclose(found.schedules["climatology"][:6], releases, atol=0.05)
    scores = found.to_frame()["shortage"]
    assert scores["perfect"] < scores["climatology"] < scores["standard policy"]
    assert found.gains["perfect"] == pytest.approx(scores["standard policy"] - scores["perfect"])


@pytest.mark.slow
def test_a_hindcast_carries_the_water_that_is_on_its_way():
    # Water takes a month to reach the lower lake. A hindcast that lost it would never see any there to supply.
    model = two_lakes(48, np.tile([6.0, 0.0], (48, 1)), delay=1)
    found = jaxres.hindcast(model, "perfect", years=1, ahead=3)
    supplied = found.model.simulate(found.schedules["perfect"])["lower"].release[0]
    assert supplied[2:].mean() > 4.5


@pytest.mark.slow
def test_a_hindcast_keeps_the_limits_on_the_change_of_release():
    free = lake_model(np.tile([14.0] * 6 + [3.0] * 6, 6), capacity=12)

    def largest_rise(model):
        found = jaxres.hindcast(model, "perfect", years=2)
        return np.diff(found.schedules["perfect"] / found.model.system.calendar.days).max()

    assert largest_rise(gradual(free, max_release_rise=0.03)) == pytest.approx(0.03) and largest_rise(free) > 0.1
