import numpy as np
import pandas as pd
import pytest

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, per_period, read_series, resample


def series_of(values, start, frequency, unit, kind="volume"):
    index = pd.date_range(start, periods=len(values), freq=frequency)
    return read_series(pd.Series(values, index), ReadOptions(unit=unit), kind=kind)


def test_daily_rates_sum_to_whole_months_and_the_rest_is_reported():
    flows = pd.Series(np.random.default_rng(0).random(800), pd.date_range("1999-12-20", periods=800))
    record = resample(read_series(flows, ReadOptions(unit="m3/s")), "month")
    expected = flows.resample("MS").sum().to_numpy() * 0.0864
    np.testing.assert_allclose(record.values, expected[1:-1], rtol=1e-13)
    assert record.start == np.datetime64("2000-01-01")
    assert f"incomplete first month: 12 of its days from 1999-12-20, {expected[0]:.6g} hm3" in record.notes[-2]
    assert "incomplete last month" in record.notes[-1]


@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_monthly_rates_take_their_true_lengths(frequency):
    record = resample(series_of([1.0] * 14, "2000-01-01", frequency, "hm3/day"), "month")
    assert record.values.tolist() == [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28]


@pytest.mark.parametrize("step", ["day", "week", "ten-day", "month"])
def test_volume_is_conserved_at_every_step(step):
    volumes = np.random.default_rng(1).random(28 * 12)  # 28 years are a whole number of weeks
    record = resample(series_of(volumes, "1980-01-01", "MS", "hm3"), step)
    assert record.values.sum() == pytest.approx(volumes.sum(), rel=1e-12)


def test_a_week_that_straddles_two_months_is_shared_by_days():
    record = resample(series_of(7.0 * np.arange(1, 10), "2021-01-01", "7D", "hm3"), "month")
    np.testing.assert_allclose(record.values, [7 * 10 + 3 * 5, 4 * 5 + 7 * 21 + 3 * 9])


@pytest.mark.parametrize("days", [(1, 11, 21), (5, 15, 25)])
def test_ten_day_rows(read, days):
    series = read("date,q_hm3/day\n" + "".join(f"2020-0{m}-{d:02},1\n" for m in (1, 2) for d in days))
    assert resample(series, "ten-day").values.tolist() == [10, 10, 11, 10, 10, 9]


def test_hours_add_up_to_whole_days():
    record = resample(series_of([2.0] * 60, "2020-01-01 18:00", "h", "m3/s"), "day")
    np.testing.assert_allclose(record.values, [0.1728, 0.1728])
    assert record.start == np.datetime64("2020-01-02")


def test_rates_per_month_and_year_are_whole_over_their_own_span():
    monthly = resample(series_of([30.0] * 60, "2020-01-01", "D", "mm/month", "length"), "month")
    np.testing.assert_allclose(monthly.values, [0.03, 0.03])
    assert resample(series_of([366.0] * 12, "2020-01-01", "MS", "hm3/year"), "month").values[1] == pytest.approx(29)


def test_undated_rates_need_period_lengths():
    rates = read_series([1.0, 2.0], ReadOptions(unit="m3/s"))
    np.testing.assert_allclose(per_period(rates, [30, 31]), [2.592, 5.3568])
    with pytest.raises(InputError, match="no dates"):
        resample(rates, "month")
    with pytest.raises(InputError, match="2 rows, but 3 periods"):
        per_period(rates, [1, 1, 1])
    record = resample(read_series([1.0, 2.0], ReadOptions(unit="km3")), "month")
    assert (record.values.tolist(), record.start) == ([1000, 2000], None)


def test_states_and_short_records_are_refused():
    with pytest.raises(InputError, match="cannot be summed"):
        resample(series_of([1.0] * 40, "2020-01-01", "D", "af", "storage"), "month")
    with pytest.raises(InputError, match="no complete month"):
        resample(series_of([1.0] * 40, "2020-01-05", "D", "af"), "month")


def test_a_signal_keeps_its_unit_as_text_and_is_averaged_over_a_period(read):
    rows = "".join(f"2020-01-{day:02},{day - 5}\n" for day in range(1, 23))
    for header, name in [("price ($/MWh)", "$/MWh"), ("snow_in", ""), ("storage (TAF)", "TAF"), ("ONI", "")]:
        series = read(f"date,{header}\n{rows}", kind="signal")
        assert (series.unit.name, series.unit.factor, series.notices) == (name, 1, ())
        np.testing.assert_allclose(resample(series, "ten-day").values, [0.5, 10.5])


def test_notices_are_the_notes_on_what_was_changed(read):
    series = read("q_hm3\n1\nNA\n3\n", fill="linear")
    _, _, notes = record = resample(series, "month")
    assert [notice.split()[0] for notice in record.notices] == ["Filled", "No"]
    assert series.notices == record.notices[:1]
    assert set(record.notices) < set(notes)
