import re
import shlex
from pathlib import Path

import pandas
import pytest

from jaxres.cases import case_path
from tests.cli.launching import status_of

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
CUBIC_FEET_IN_A_HM3 = 1e6 / 0.3048**3


def write_gauge_file(path):
    """In place of the download: the bundled months as days, in the form that USGS serves. Returns the months."""
    months = pandas.read_csv(case_path("demo").with_name("flat-brook.csv"), comment="#", index_col=0, parse_dates=True)
    volumes = months.iloc[:, 0]["1985":"2024"]
    rates = volumes * CUBIC_FEET_IN_A_HM3 / (volumes.index.days_in_month * 86_400)
    days = rates.reindex(pandas.date_range("1985-01-01", "2024-12-31"), method="ffill")
    head = [
        "#    USGS 01440000",
        "#    TS parameter statistic Description",
        "#    1 00060 00003 Discharge, cubic feet per second (Mean)",
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd",
        "5s\t15s\t20d\t14n\t10s",
    ]
    path.write_text(
        "\n".join([*head, *(f"USGS\t01440000\t{day:%Y-%m-%d}\t{rate:.2f}\tA" for day, rate in days.items())])
    )
    return volumes


@pytest.mark.slow
def test_the_tutorial_goes_from_a_gauge_file_to_a_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    volumes = write_gauge_file(tmp_path / "gauge.rdb")
    for language, block in re.findall(r"```(sh|toml|csv)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S):
        if language == "toml":
            assert (tmp_path / "my-dam.toml").exists()
            (tmp_path / "my-dam.toml").write_text(block)
        if language == "csv":
            (tmp_path / "forecast.csv").write_text(block)
        for line in block.splitlines() if language == "sh" else ():
            assert status_of(*shlex.split(line)[1:]) == 0, line

    chosen, held_out, standard = (pandas.read_csv(f"{name}.csv") for name in ("chosen", "held-out", "standard"))
    assert [*chosen["inflow (hm3)"], *held_out["inflow (hm3)"]] == pytest.approx(volumes.tolist(), rel=1e-3)
    assert pandas.read_csv("rounded.csv").equals(chosen)
    assert chosen["energy (GWh)"].sum() / 30 == pytest.approx(
        pandas.read_csv("first-run/front.csv").energy[10], rel=1e-5
    )
    assert chosen["energy (GWh)"].sum() > standard["energy (GWh)"].sum()
    assert list(pandas.read_csv("policy.csv"))[1:] == [
        "curve1 (hm3)",
        "curve2 (hm3)",
        "zone1_supply",
        "zone3_release (hm3/day)",
    ]
    assert 0 < pandas.read_csv("stressed/robustness.csv")["share"][10] < 1
    june = pandas.read_csv("june/plan.csv").query("date == '2025-06-01'")
    assert june["member"].tolist() == ["dry", "usual", "wet"] and june["town delivery (hm3)"].nunique() == 1
