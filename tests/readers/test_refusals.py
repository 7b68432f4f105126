"""Whatever would be a guess is named with its row and with the option that settles it."""

import pytest

from jaxres import limits
from jaxres.errors import InputError
from jaxres.readers import ReadOptions, read_series


def daily(*cells, header="date,flow_hm3", separator=","):
    return "\n".join([header, *(f"2020-01-{day:02}{separator}{cell}" for day, cell in enumerate(cells, 1))])


TWICE = daily(1, 2, 3) + "\n2020-01-03,5"
SETTLED = [
    ("date,q_hm3\n01/01/2020,1\n01/02/2020,2\n01/03/2020,3", "row 3.*--date-order", {"date_order": "dmy"}, [1, 2, 3]),
    (daily(1, 2, header="date,flow"), "no unit.*--unit", {"unit": "cfs"}, [1, 2]),
    (daily(1, 2, header="date,flow (tubs)"), "'tubs'.*--unit", {"unit": "cfs"}, [1, 2]),
    (daily(1, 2, header="date,flow lakh m3"), "--unit", {"unit": "10^5 m3"}, [1, 2]),
    (daily("1,2", "3,4", header="date,a_af,b_af"), "'a_af', 'b_af'.*--column", {"column": "B"}, [2, 4]),
    (
        daily("1.234", "2.500", header="date;q_af", separator=";"),
        "row 2.*--decimal",
        {"decimal": "comma"},
        [1234, 2500],
    ),
    ("q_af\n1,5\n2,25\n3", "row 2.*--decimal", {"decimal": "comma"}, [1.5, 2.25, 3]),
    *(
        (TWICE, "row 5.*row 4.*--duplicates", {"duplicates": rule}, [1, 2, value])
        for rule, value in [("first", 3), ("last", 5), ("mean", 4), ("sum", 8)]
    ),
    *(
        (daily(1, mark, 3), f"row 3.*{mark}.*--fill", {"fill": "linear"}, [1, 2, 3])
        for mark in ["", "---", "Ice", "-9999", "-999.9", "99999", "#N/A"]
    ),
    (
        daily(1, 2, 3) + "\n2020-01-06,6",
        "row 5.*2020-01-04 to 2020-01-05.*--fill",
        {"fill": "previous"},
        [1, 2, 3, 3, 3, 6],
    ),
    (daily(1, 2, header="date,flow (m3) x 1000"), "--unit", {"unit": "1000 m3"}, [1, 2]),
    (daily(1, 2, header="date,flow '000 m3"), "--unit", {"unit": "1000 m3"}, [1, 2]),
    (daily(1, 2, header="date,Site L"), "--unit", {"unit": "cfs"}, [1, 2]),
    ("q_af\ninf\n2\n3", "row 2", {"fill": "zero"}, [0, 2, 3]),
    (daily(1, "NA", 3), "row 3", {"fill": "zero"}, [1, 0, 3]),
    (daily(1, "NA", 5), "row 3", {"fill": "seasonal"}, [1, 3, 5]),
    (daily("Ice", 2, 3), "row 2.*--first", {"first": "2020-01-02"}, [2, 3]),
    (daily(1, 2, "Ice"), "row 4.*--last", {"last": "2020-01-02"}, [1, 2]),
    (daily(1, -9999, 3), "--missing none", {"missing": "none"}, [1, -9999, 3]),
    (daily(1, "<0.1", 3), "row 3.*--missing", {"missing": ["<0.1"], "fill": "zero"}, [1, 0, 3]),
    ("step,q_af\n1,1\n2,2\n4,4\n5,5", "row 4.*period 3", {"fill": "linear"}, [1, 2, 3, 4, 5]),
    ("q_af\n1\n\n3\n4\n5", "row 3", {"fill": "linear"}, [1, 2, 3, 4, 5]),
    ('q_af\n""\n2\n3', "row 2", {"fill": "zero"}, [0, 2, 3]),
    ("q_af\nNA\n2\n3", "row 2", {"fill": "zero"}, [0, 2, 3]),
]


@pytest.mark.parametrize(("content", "message", "options", "values"), SETTLED)
def test_the_option_that_is_named_settles_the_matter(read, content, message, options, values):
    with pytest.raises(InputError, match=f"gauge.csv.*{message}"):
        read(content)
    assert read(content, **options).values.tolist() == values


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows"),
        ("date,q_af\n1-Jan,1\n2-Jan,2", {}, "row 2: '1-Jan' has no year"),
        ("period,q_af\n2020-W01,1\n2020-W03,2", {}, "row 2: '2020-W01' is not a date"),
        (daily(1, 2, 3) + "\nJanury 4 2020,4", {}, "row 5"),
        (daily(1, 2) + "\n\ndate,storage\n2020-01-03,9\n2020-01-04,9", {}, "row 5: a second table"),
        ("date,flow_hm3\n", {}, "no rows"),
        ("<!DOCTYPE html><p>404</p>", {}, "web page"),
        (b"PK\x03\x04 cut short", {}, "workbook"),
        ('{"error": 1}', {}, "JSON"),
        (daily(1, 2, header="date,storage (af)"), {}, "is a storage"),
        (daily(1, 2, header="date,pool (ft)"), {"unit": "cfs"}, "ft, a unit of length"),
        (daily(1, 2), {"unit": "m3/s"}, "hm3, but --unit"),
        (daily(1, 2, header="date,flow"), {"unit": "MW"}, "unit of power"),
        (daily(1, 2), {"column": "flw_hm3"}, "Did you mean 'flow_hm3'"),
        (daily(1, "1,234", 3), {}, "row 3: has 3 cells"),
        (daily(1, "2O", 3), {"fill": "zero"}, "row 3: '2O' is not a number"),
        (daily(1, '"2', 3, 4), {}, "row 3: a quotation mark"),
        (daily("1.5", "2,5", header="date;q_af", separator=";"), {}, "row 3.*decimal"),
        (daily(1, 2, 3).replace("01-02", "02-30"), {}, "row 3: '2020-02-30' is not a date"),
        (daily(1, 2, 3, 4).replace("2020-01-01", "2O20-01-01"), {}, "row 2"),
        (daily(1, 2, 3, 4).replace("2020-01-04", ""), {}, "row 5: the date is empty"),
        ("date,q_af\n2020-01-01,1\n2020-01-08,1\n2020-01-15,1\n2020-01-23,1", {}, "row 5.*out of step"),
        (daily(1, 2) + "\n9020-01-03,1", {"fill": "zero"}, "over the limit"),
        (daily(1, 2), {"first": 2021}, "no whole row"),
        (daily(1, 2), {"fill": "linar"}, "Did you mean 'linear'"),
        (daily(1, 2), {"first": "1/2/2020"}, "--first"),
        (daily(1, 2), {"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_bad_input_names_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_real_losses_are_kept_and_what_was_changed_is_reported(read):
    series = read(daily("", -99, -120, "x", 4), fill="zero")
    assert series.values.tolist() == [-99, -120, 0, 4]
    for phrase in ("1 row with no value before 2020-01-02", "Filled 1 missing value", "2 values below zero"):
        assert phrase in " ".join(series.notes)


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "inflow.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'inflow\.csv'"):
        read_series(tmp_path / "inflows.csv", ReadOptions())


@pytest.mark.parametrize("limit", ["FILE_BYTES", "PERIODS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match="over the limit"):
        read("q_af\n" + "1\n" * 2000)
