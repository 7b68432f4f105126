import pytest
import typer
from typer.testing import CliRunner

from jaxres.cli.inflow import inflow
from jaxres.errors import InputError


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(inflow)

    def invoke(content, *arguments):
        (path := tmp_path / "gauge.csv").write_text(content)
        return CliRunner().invoke(app, [str(path), *arguments], catch_exceptions=False)

    return invoke


def test_csv_round_trips_and_notes_go_to_standard_error(run):
    result = run(f"month,flow_hm3\n2020-02,{0.1 + 0.2}\n2020-01,7\n", "--csv")
    assert result.stdout == f"date,volume_hm3\n2020-01-01,7.0\n2020-02-01,{0.1 + 0.2}\n"
    assert "newest first" in result.stderr


def test_the_summary_shows_names_as_typed_even_without_a_whole_month(run):
    shown = run("date,[/b] flow (cfs)\n2020-01-01,5\n2020-01-02,7\n").stdout
    for phrase in ("'[/b] flow (cfs)'", "2020-01-01 to 2020-01-02", "mean 6", "no complete month"):
        assert phrase in shown


def test_options_reach_the_reader(run):
    content = "date;a;b\n01/02/2020;1,5;1\n02/02/2020;-1;1\n03/02/2020;3,5;1\n"
    options = "--column a --column b --unit hm3 --date-order dmy --missing -1 --fill linear --step day --csv"
    assert run(content, *options.split()).stdout.split()[1:] == ["2020-02-01,2.5", "2020-02-02,3.5", "2020-02-03,4.5"]


def test_undated_rates_take_a_start(run):
    with pytest.raises(InputError, match="--start"):
        run("1\n1\n", "--unit", "hm3/day", "--csv")
    printed = run("1\n1\n", "--unit", "hm3/day", "--csv", "--start", "2020-02").stdout
    assert printed.split()[1:] == ["2020-02-01,29.0", "2020-03-01,31.0"]


def test_states_are_printed_row_by_row(run):
    printed = run("date,level_ft\n2020-01-01,10\n2020-01-02,20\n", "--kind", "level", "--csv").stdout
    assert printed.split() == ["date,level_m", "2020-01-01,3.048", "2020-01-02,6.096"]


@pytest.mark.parametrize("more", [[], ["--csv"], ["--start", "2020-01"]])
def test_a_step_for_undated_rows_and_a_dropped_row_are_shown(run, more):
    shown = run("q_hm3\n1\n2\nTotal\n", *more).output
    assert "each row is taken as one month" in shown
    assert "Skipped 1 row" in shown


def test_a_start_dates_counted_days_as_days(run):
    content = "day,q_hm3\n" + "".join(f"{day},1\n" for day in range(1, 91))
    with pytest.raises(InputError, match=r"each row is one day.*--start"):
        run(content, "--csv")
    printed = run(content, "--csv", "--start", "2001-01-01").stdout
    assert printed.split()[1:] == ["2001-01-01,31.0", "2001-02-01,28.0", "2001-03-01,31.0"]


def test_a_start_must_fall_in_the_month_that_the_file_names(run):
    content = "month,q_hm3\nOct,1\nNov,2\nDec,3\n"
    with pytest.raises(InputError, match="like 2001-10"):
        run(content, "--start", "2001")
    assert run(content, "--csv", "--start", "2001-10").stdout.split()[1] == "2001-10-01,1.0"
