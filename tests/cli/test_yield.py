import pandas
import pytest

from tests.cli.launching import status_of

CASCADE = """format = 1
time = { start = 2001-01-01, thirty_day_months = true, hold_out_years = 1 }
[[reservoir]]
name = "upper"
capacity = "999 hm3"
downstream = "lower"
inflow = { values = [9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 1, 1, 1, 1, 1, 1, 9, 9, 9, 9, 9, 9], unit = "hm3" }
[[reservoir]]
name = "lower"
capacity = "20 hm3"
dead_storage = "8 hm3"
inflow = "2 hm3"
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cascade.toml").write_text(CASCADE)
    days = pandas.date_range("2001-01-01", periods=100)
    flows = pandas.Series([9.0] * 40 + [1.0] * 20 + [9.0] * 40, days, name="inflow (hm3)")
    flows.rename_axis("date").to_csv("flows.csv")


def test_a_bare_record_gives_the_yield_and_storage_of_its_drought(capsys, tmp_path):
    # 20 days of 1 hm3, and 40 hm3 in store, give 3 hm3 a day.
    command = ["yield", "--inflow", "flows.csv", "--step", "day", "--storage", "40 hm3", "--yield", "2 hm3/day"]
    assert status_of(*command, "--reliability", "100%", "--out", "curves") == 0
    assert ["730.5", "20"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    curves = pandas.read_csv("curves/yield.csv")
    expected = (1 + curves["active storage (hm3)"] / 20) * 365.25
    assert len(curves) == 41 and curves["water (hm3/year)"].tolist() == pytest.approx(expected.tolist(), rel=2e-4)
    assert (tmp_path / "curves" / "yield.png").read_bytes().startswith(b"\x89PNG")
    assert status_of(*command, "--out", "curves") == 1
    assert "--overwrite" in capsys.readouterr().err


def test_rows_without_dates_are_said_to_be_given_a_step(capsys, tmp_path):
    (tmp_path / "undated.csv").write_text("inflow (hm3)\n" + "9\n1\n" * 45)
    assert status_of("yield", "--inflow", "undated.csv", "--storage", "4 hm3", "--reliability", "1") == 0
    notes = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Note")]
    assert "month" in notes[0] and "--step" in " ".join(notes)


def test_a_study_uses_its_held_out_years_and_the_flows_from_upstream(capsys):
    assert status_of("yield", "cascade.toml", "--reservoir", "lower", "--reliability", "1") == 0
    storage, water = map(float, capsys.readouterr().out.split()[-2:])
    assert (storage, water) == (12, pytest.approx(12 * (1 + 2 + 12 / 6), rel=1e-3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--inflow FILE"),
        (["demo", "--storage", "500"], "--storage: '500' has no unit"),
        (["demo", "--storage", "5 m3/s"], "unit of flow"),
        (["demo", "--reliability", "95"], "0.95 or 95%"),
        (["demo", "--out", "curves.csv"], "is a folder"),
        (["cascade.toml"], "--reservoir: upper, lower"),
        (["--inflow", "flows.csv", "--periods", "9"], "has 3"),
    ],
)
def test_refusals(capsys, arguments, message):
    assert status_of("yield", *arguments) == 1
    assert message in capsys.readouterr().err


def test_a_network_says_what_its_yield_leaves_out(capsys, tmp_path):
    network = CASCADE.replace('downstream = "lower"', 'downstream = "weir"\nreach = { travel_time = "1 month" }')
    network += 'surcharge = true\n[[junction]]\nname = "weir"\ndownstream = "lower"\n'
    (tmp_path / "network.toml").write_text(
        network + 'demand = [{ name = "farms", amount = "1 hm3" }]\n[units]\nvolume = "km3"'
    )
    assert status_of("yield", "network.toml", "--reservoir", "lower", "--reliability", "1") == 0
    said = capsys.readouterr().out
    assert list(map(float, said.split()[-2:])) == pytest.approx([0.012, 0.012 * (1 + 2 + 12 / 6)], rel=1e-3)
    assert "leaves out: the demands above it; travel times and losses on the rivers; storage above" in said
    assert "km3/year" in said and "held out" not in said
    assert status_of("yield", "network.toml", "--reservoir", "weir") == 1
    assert "It is a junction" in capsys.readouterr().err
