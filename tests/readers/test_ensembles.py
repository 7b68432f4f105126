import numpy as np
import pandas
import pytest

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, read_ensemble

MONTHS = pandas.date_range("2030-01-01", periods=6, freq="MS", name="date")
FLOWS = pandas.DataFrame(np.arange(18).reshape(6, 3) * 1.5 + 0.25, MONTHS, ["dry", "usual", "wet"])
IN_UNITS = FLOWS.add_suffix(" (m3/s)")


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **options):
        (tmp_path / "members.csv").write_text(text)
        return read_ensemble(tmp_path / "members.csv", ReadOptions(**options))

    return save_and_read


def table_of(members):
    assert all(series.edges[0] == MONTHS[0] and series.unit.name == "m3/s" for series in members.values())
    return np.column_stack([series.values for series in members.values()])


def stacked(frame):
    return frame.rename_axis(columns="member").stack().rename("flow (m3/s)").to_csv()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (IN_UNITS.to_csv(), {}),
        (IN_UNITS.to_csv(sep=";", decimal=","), {}),
        ("Inflow forecast in m3/s\n" + FLOWS.to_csv(), {}),
        (FLOWS.set_axis([1981, 1982, 1983], axis=1).to_csv(), {"unit": "m3/s"}),
        (FLOWS.set_axis([1, 2, 3], axis=1).to_csv(), {"unit": "m3/s"}),
        (FLOWS.to_csv(header=False), {"unit": "m3/s"}),
        (stacked(FLOWS), {}),
        (stacked(FLOWS.set_axis([1, 2, 3], axis=1)), {}),
    ],
    ids=["plain", "semicolons", "title", "years", "numbers", "no header", "stacked", "stacked numbers"],
)
def test_each_column_or_label_is_a_member(read, text, options):
    np.testing.assert_array_equal(table_of(read(text, **options)), FLOWS)


@pytest.mark.parametrize("name", ["m{}", "M_{}", "ens m{}", "member_{}", "e0{}", "km{}"])
def test_a_members_number_is_not_taken_for_a_unit(read, name):
    names = [name.format(number) for number in (1, 2, 3)]
    members = read(FLOWS.set_axis(names, axis=1).to_csv(), unit="m3/s")
    assert list(members) == names
    np.testing.assert_array_equal(table_of(members), FLOWS)
    assert len(read(FLOWS.iloc[:, 1:].set_axis(names[1:], axis=1).to_csv(), unit="m3/s")) == 2


def test_each_sheet_is_a_member_unless_one_is_named(tmp_path):
    with pandas.ExcelWriter(tmp_path / "members.xlsx") as book:
        pandas.DataFrame({"About": ["Made up for a test"]}).to_excel(book, sheet_name="notes", index=False)
        for name, flows in FLOWS.items():
            pandas.DataFrame({"upper (m3/s)": flows, "lower (m3/s)": 2 * flows}).to_excel(book, sheet_name=name)
    members = read_ensemble(tmp_path / "members.xlsx", ReadOptions(column="lower"))
    assert list(members) == list(FLOWS)
    np.testing.assert_array_equal(table_of(members), 2 * FLOWS)
    assert list(read_ensemble(tmp_path / "members.xlsx", ReadOptions(sheet="wet"))) == ["upper", "lower"]


def test_summaries_and_empty_columns_are_passed_over_with_a_notice(read):
    text = FLOWS.assign(Mean=FLOWS.mean(axis=1), P90=FLOWS.wet, lost=None).to_csv()
    members = read(text, unit="m3/s")
    assert list(members) == list(FLOWS) and "'Mean', 'P90', 'lost'" in members["dry"].notices[0]
    assert list(read(text, unit="m3/s", column=["wet", "Mean"])) == ["wet", "Mean"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IN_UNITS.mask(IN_UNITS == 10.75).to_csv(), "member 'usual', row 4: .*--fill"),
        (IN_UNITS.mask(IN_UNITS > 25).to_csv(), "member 'wet': it has 5 rows from 2030-01-01 to 2030-05-31"),
        (FLOWS.to_csv(), "member 'dry'.* has no unit"),
        (IN_UNITS.to_csv().replace("wet", "dry"), "two members are named 'dry'"),
        (IN_UNITS.to_csv().replace("wet (m3/s)", "level (m)"), "member 'level'.* is a level"),
    ],
)
def test_a_faulty_member_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
