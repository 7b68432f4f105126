import numpy as np
import pandas as pd
import pytest

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, read_series, read_table, resample

RDB, JSON, USBR = "usgs_nwis_dv_02177000.rdb", "usgs_nwis_dv.json", "usbr_powell_monthly.csv"
CDEC, MEAD = "cdec_VIL_storage_daily.csv", "usbr_mead_level_year_by_month.xlsx"


@pytest.mark.parametrize(
    ("name", "options", "kind", "unit", "start", "count", "ends"),
    [
        (RDB, {}, "volume", "ft3/s", "2012-09-01", 31, [191, 365]),
        (JSON, {"column": "01491000"}, "volume", "ft3/s", "2020-02-14", 2, [466, 362]),
        (JSON, {"column": "01645000"}, "volume", "ft3/s", "2020-02-14", 2, [179, 136]),
        (USBR, {"column": "inflow"}, "volume", "cfs", "1963-04-01", 686, [7746, 20385]),
        (USBR, {}, "level", "feet", "1963-12-01", 678, [3409.6, 3605.05]),
        (CDEC, {}, "storage", "AF", "2022-02-15", 14, [9593, 9597]),
        (MEAD, {"unit": "ft"}, "level", "ft", "1935-02-01", 1036, [708.7, 1073.5]),
    ],
)
def test_agency_exports(data, name, options, kind, unit, start, count, ends):
    series = read_series(data / "agency_exports" / name, ReadOptions(**options), kind=kind)
    assert (series.unit.name, str(series.edges[0]), len(series)) == (unit, start, count)
    assert series.values[[0, -1]].tolist() == ends


@pytest.mark.parametrize(
    ("name", "options", "state"),
    [
        (CDEC, {}, "storage"),
        (CDEC, {"unit": "af"}, "storage"),
        (MEAD, {"unit": "hm3"}, "level"),
        (USBR, {"column": "Storage"}, "storage"),
        (USBR, {"column": "Elevation"}, "level"),
    ],
)
def test_states_are_refused_as_inflow(data, name, options, state):
    with pytest.raises(InputError, match=f"is a {state}"):
        read_series(data / "agency_exports" / name, ReadOptions(**options))


def test_folsom_agrees_with_pandas(data):
    path = data / "folsom" / "folsom-daily-w2016.csv"
    record = resample(read_series(path, ReadOptions(column="outflow", unit="TAF/day", first="1955-10")), "month")
    expected = pd.read_csv(path, index_col=0, parse_dates=True).outflow["1955-10":].resample("MS").sum()
    np.testing.assert_allclose(record.values, expected * 1.23348183754752, rtol=1e-12)


def test_dez_is_undated(data):
    path = data / "dez" / "dez_monthly.csv"
    record = resample(read_series(path, ReadOptions(column="inflow_mcm", unit="hm3")), "month")
    assert record.start is None
    np.testing.assert_array_equal(record.values, np.loadtxt(path, delimiter=",", skiprows=1)[:, 1])


def test_the_colorado_keeps_its_losses_and_its_long_tables(data):
    path = data / "colorado_powell_mead" / "natural_flow_monthly.csv"
    gains = read_series(path, ReadOptions(column=[3, 4, 5, 6, 7]))
    np.testing.assert_array_equal(gains.values, pd.read_csv(path).iloc[:, 2:7].sum(axis=1))
    assert (gains.values < 0).sum() == 133
    path = path.with_name("mead_elevation_storage_area.csv")
    columns = read_table(path, ["elevation", "total_storage", "area"])
    assert [unit.name for _, unit in columns] == ["ft", "af", "acres"]
    np.testing.assert_allclose([values for values, _ in columns], pd.read_csv(path).iloc[:, [0, 2, 3]].T, rtol=1e-14)
