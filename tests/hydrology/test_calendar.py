import numpy as np
import pandas as pd
import pytest

from jaxres.hydrology.calendar import make_calendar, period_edges, season_of


def test_months_have_their_true_lengths_unless_thirty_days_are_asked_for():
    expected = pd.period_range("1899-10", periods=120, freq="M")
    calendar = make_calendar("month", "1899-10-17", 120)
    assert calendar.days.tolist() == expected.days_in_month.tolist()
    assert (calendar.season + 1).tolist() == expected.month.tolist()
    assert set(make_calendar("month", "1899-10", 120, thirty_day_months=True).days) == {30}


def test_ten_day_periods_are_three_to_a_month():
    edges = period_edges("ten-day", "2020-02-15", 3)
    assert edges.astype(str).tolist() == ["2020-02-11", "2020-02-21", "2020-03-01", "2020-03-11"]
    assert season_of("ten-day", edges).tolist() == [4, 5, 6, 7]


def test_a_date_has_the_same_season_in_every_year():
    dates = np.array(["2019-03-01", "2020-03-01", "2020-02-29", "2019-12-31"], "datetime64[D]")
    assert season_of("day", dates).tolist() == [60, 60, 59, 365]
    assert season_of("week", dates).tolist() == [8, 8, 8, 51]


@pytest.mark.parametrize(
    ("step", "count", "ends"),
    [("month", 24, [11, 23]), ("ten-day", 72, [35, 71]), ("week", 105, [52, 104]), ("day", 731, [365, 730])],
)
def test_years_are_counted_from_the_first_period(step, count, ends):
    calendar = make_calendar(step, "2019-10-01", count)
    assert np.flatnonzero(calendar.year_end).tolist() == ends
    assert calendar.years == pytest.approx(2, abs=0.02)
