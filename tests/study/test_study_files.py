import re

import jax
import numpy as np
import pandas as pd
import pytest

import jaxres
from jaxres.cases import case_names
from jaxres.study import ReadOptions
from tests.study.small_study import DAYS, FLOW

TAF, CFS_DAY, FOOT = 1.23348183754752, 0.028316846592 * 0.0864, 0.3048


def lake_of(study):
    return study.model.system.reservoirs[0]


@pytest.mark.parametrize(("step", "periods"), [("day", 2192), ("week", 313), ("ten-day", 216), ("month", 72)])
def test_every_step_keeps_the_volumes_of_records_rates_and_patterns(load, step, periods):
    monthly = 'min_flow = { annual = "78 hm3", monthly = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12] }'
    study = load('"month"', f'"{step}"', lake=monthly)
    days = FLOW[: periods * 7] if step == "week" else FLOW
    assert study.model.inflow.shape == (1, periods, 1) and study.dated
    assert study.model.inflow.sum() == pytest.approx(days.sum() * 0.0864)
    assert lake_of(study).demands[0].volume.sum() == pytest.approx(len(days) * 2 * 0.0864)
    assert lake_of(study).min_flow.sum() == pytest.approx((days.index.month / days.index.days_in_month).values.sum())


def test_us_units_and_levels_give_the_same_reservoir(load):
    lake = lake_of(
        load(
            'capacity = "100 hm3"',
            'capacity = "130 ft"\ndead_storage = "5,000 af"',
            '[[0, 10], [50, 30], [100, 40]], units = ["hm3", "m"]',
            '[[100, 130], [50, 100], [0, 0]], units = ["TAF", "ft"]',
            lake="""area = { power_law = { factor = 3, exponent = 0.5 }, units = ["af", "acres"] }
evaporation = "3 ft/year"
outlet = { polynomial = [100, 2], units = ["TAF", "cfs"] }
ceiling = { dates = { "01-31" = 100, "03-31" = 130 }, unit = "ft" }
plant = [{ tailwater = "10 ft", capacity = "500 kW", max_flow = "90 cfs" }]""",
        )
    )
    assert (lake.capacity, lake.dead_storage) == pytest.approx((100 * TAF, 5 * TAF))
    assert lake.level(25 * TAF) == pytest.approx(50 * FOOT)
    assert lake.area(0.4 * TAF) == pytest.approx(60 * 0.0040468564224)
    assert lake.outlet(10 * TAF) == pytest.approx(120 * CFS_DAY)
    assert lake.evaporation_depth.sum() == pytest.approx(6 * 3 * FOOT, rel=1e-3)
    assert lake.ceiling[[0, 2]] == pytest.approx([50 * TAF, 100 * TAF])
    plant = lake.plants[0]
    assert (plant.tailwater, plant.capacity, plant.max_flow) == pytest.approx((10 * FOOT, 0.5, 90 * CFS_DAY))


@pytest.mark.parametrize("length", [365, 366])
def test_a_year_of_days_may_start_in_october(load, tmp_path, length):
    (tmp_path / "demand.txt").write_text("\n".join(map(str, range(1, length + 1))))
    study = load('"month"', '"day"', '"2 m3/s"', '{ file = "demand.txt", unit = "hm3", year_from = "10-01" }')
    demand = pd.Series(lake_of(study).demands[0].volume, DAYS)
    assert demand[["1999-10-01", "2000-02-28", "2000-09-30", "2002-09-30"]].tolist() == [1, 151, length, length]


def test_thirty_day_months_turn_rates_into_volumes_over_thirty_days(load):
    study = load('step = "month"', "thirty_day_months = true")
    np.testing.assert_allclose(study.model.inflow[0, :, 0], FLOW.resample("MS").mean() * 2.592)
    np.testing.assert_allclose(lake_of(study).demands[0].volume, 2 * 2.592)


def test_objectives_and_limits_may_be_in_other_units(load):
    more = """[[objective]]
name = "flood"
goal = "minimize"
measure = "peak"
of = "discharge"
unit = "cfs"
[[constraint]]
measure = "annual"
of = "supply"
at_least = "100 TAF/year"
"""
    study = load('of = "shortage"', 'of = "shortage"\nunit = "TAF"', '"2 m3/s"', '"5 m3/s"', more=more)
    x = study.problem.upper / 2
    flows, (objectives, constraints) = study.model.simulate(x)["lake"], study.model(x)
    days, supplied = study.model.system.calendar.days, flows.deliveries[0].sum()
    expected = [(days.sum() * 5 * 0.0864 - supplied) / TAF, ((flows.release + flows.spill)[0] / days).max() / CFS_DAY]
    np.testing.assert_allclose(objectives, expected, rtol=1e-5)
    assert float(constraints[0]) == pytest.approx(1 - float(supplied) / 6 / (100 * TAF), abs=1e-5)
    assert study.problem.labels.objective_units == ("TAF", "cfs")


def test_held_out_years_are_kept_from_the_search_and_from_its_ensemble(load):
    study = load('step = "month"', "hold_out_years = 2", more='[ensemble]\nmethod = "windows"\nyears = 2')
    monthly = FLOW.resample("MS").sum().values * 0.0864
    np.testing.assert_allclose(study.model.inflow[..., 0], [monthly[12 * k : 12 * k + 24] for k in range(3)])
    np.testing.assert_allclose(study.held_out_model.inflow[0, :, 0], monthly[48:])
    assert str(study.held_out_dates[0]) == "2003-01-01"


def test_a_synthetic_ensemble_in_a_drier_climate_may_outlast_the_record(load):
    study = load(more='[climate]\nmean = 0.5\n[ensemble]\nmethod = "bootstrap"\nyears = 10\nsequences = 4')
    assert study.model.inflow.shape == (4, 120, 1) and lake_of(study).demands[0].volume.shape == (120,)
    assert study.model.inflow.mean() == pytest.approx(0.5 * FLOW.sum() * 0.0864 / 72, rel=0.02)


def test_another_record_sets_the_horizon_and_the_season():
    dated = pd.Series(100.0, pd.date_range("1980-03-01", periods=30, freq="MS"))
    study = jaxres.load_study("dez", inflow=dated, read=ReadOptions(unit="hm3"))
    assert study.problem.n_variables == 30 and lake_of(study).demands[0].volume[0] == 757.2
    assert not any("stand-in" in notice for notice in study.notices)
    study = jaxres.load_study("dez", inflow=np.full(30, 100.0), read=ReadOptions(unit="m3/s"), periods=14)
    np.testing.assert_allclose(study.model.inflow, np.full((1, 14, 1), 259.2))


@pytest.mark.parametrize("case", case_names())
def test_a_saved_case_loads_the_same(tmp_path, case):
    study = jaxres.load_study(case)
    copy = jaxres.load_study(study.save(tmp_path))
    assert copy.notices == study.notices and copy.problem.labels == study.problem.labels
    for first, second in zip(jax.tree.leaves(study.model), jax.tree.leaves(copy.model), strict=True):
        np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_loads(load, encoding):
    assert lake_of(load('"lake"', '"Río"', "\n", "\r\n", encoding=encoding)).name == "Río"


SECOND = '[[reservoir]]\nname = "pond"\ncapacity = "1 hm3"\ndownstream = "lake"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity", "capasity", "reservoir 'lake': there is no key 'capasity'. Did you mean 'capacity'?"),
        ('"100 hm3"', "100", "reservoir 'lake', capacity: 100 has no unit"),
        ('"100 hm3"', '"100 cfs"', "reservoir 'lake': capacity: 'cfs' is a unit of flow"),
        ('"2 m3/s"', '"2 MW"', "demand 'town': 'MW' is a unit of power"),
        ('"2 m3/s"', '"-2 m3/s"', "Demand 'town': `volume` cannot be negative"),
        ('"100 hm3"', '"100 hm3"\ndead_storage = "101 hm3"', "`dead_storage` (101 hm3) is above the capacity"),
        ("[50, 30]", "[50, 45]", "level: it must rise with storage, but row 3 has 40 after 45"),
        ('["hm3", "m"]', '["ML", "m"]', "level: the table covers 0 to 0.1 hm3"),
        (
            '[[reservoir]]\nname = "lake"',
            SECOND + '[[reservoir]]\nname = "lake"\ndownstream = "pond"',
            "pond -> lake -> pond",
        ),
        ('"hedging"', '"hedge"', "policy, kind: it cannot be 'hedge'. Did you mean 'hedging'?"),
        ('"hedging"', '"hedging"\nzones = 3', "`zones` does not apply to the kind 'hedging'"),
        ('of = "shortage"', 'of = "shortfall"', "objective 'shortage': there is no 'shortfall' to measure"),
        ('of = "shortage"', 'of = "energy"', "objective 'shortage': 'energy' needs a plant"),
        ('of = "shortage"', 'of = "shortage"\nreservoir = "lak"', "Did you mean 'lake'?"),
        ("[[objective]]", "[objective]", "double brackets, as [[objective]]"),
        ("flow.csv", "flows.csv", "inflow: there is no file"),
        ("format = 1", "format = 2", "its format is 2"),
        ("format = 1", "", "it has no format version"),
        ('"100 hm3"', "100 hm3", "line 6"),
        ('step = "month"', "periods = 73", "the inflow record has 72"),
        ('step = "month"', "periods = 2000000", "less than or equal to 1000000"),
        ('step = "month"', "start = 1990-01-01", "is before the inflow record"),
        ('step = "month"', "hold_out_years = 6", "`hold_out_years` is 6"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(load, old, new, message):
    with pytest.raises(jaxres.InputError, match=r"dam\.toml: .*" + re.escape(message)):
        load(old, new)
