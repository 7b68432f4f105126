import numpy as np
import openpyxl
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology.calendar import make_calendar
from jaxres.report.lookup_sheet import lookup_table, read_lookup_table
from jaxres.report.policy_table import policy_table, read_policy_table
from jaxres.report.tables import write_csv

LAKES = [
    water.Reservoir(
        "=upper (old)", 5000, max_release=30.0, downstream="Lac Léman", demands=[water.Demand("town", 4.0, "reservoir")]
    ),
    water.Reservoir("Lac Léman", 60, max_release=30.0),
]
SYSTEM = water.System(LAKES, make_calendar("month", "2000-01", 24))
POLICIES = {
    "schedule": water.schedule(SYSTEM),
    "hedging": water.seasonal(SYSTEM, water.hedging(points=36)),
    "curves": water.seasonal(SYSTEM, water.rule_curves(points=4)),
    "trapezoids": water.seasonal(SYSTEM, water.rule_curves(shape="trapezoid")),
    "rbf": water.radial_basis(SYSTEM, np.ones((24, 2))),
    "unnamed": water.Policy(lambda x, seen: x[0], [0, 0], [1, 1]),
}
RANDOM = np.random.default_rng(0)
TABLE = water.LookupTable(np.sort(RANDOM.random((2, 4, 3))), np.array([0, 0.125, 0.7]), RANDOM.random((3, 4, 3, 3)))


def as_csv(path, header, rows):
    write_csv(path, header, rows)


def as_european_sheet(path, header, rows):
    """With a title, an empty first column, rows in another order, semicolons, decimal commas and a code page."""
    lines = [
        [str(cell).replace(".", ",") if isinstance(cell, float) else str(cell or "") for cell in row] for row in rows
    ]
    text = ["Our policy", "", *(";" + ";".join(cells) for cells in ([name.upper() for name in header], *lines[::-1]))]
    path.write_bytes("\r\n".join([*text, ";;;", ";Agreed by the board"]).encode("cp1252"))


def as_workbook(path, header, rows):
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"
    book.save(path)


@pytest.mark.parametrize("save", [as_csv, as_european_sheet, as_workbook])
@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_a_policy_table_reads_back_exactly(tmp_path, policy, save):
    x = np.random.default_rng(1).uniform(policy.lower, policy.upper).astype(np.float32)
    save(tmp_path / "policy", *policy_table(policy, x))
    np.testing.assert_array_equal(read_policy_table(tmp_path / "policy", policy).astype(np.float32), x)


@pytest.mark.parametrize("save", [as_csv, as_european_sheet, as_workbook])
def test_a_lookup_table_reads_back(tmp_path, save):
    save(tmp_path / "policy", *lookup_table(SYSTEM, TABLE))
    read = read_lookup_table(tmp_path / "policy", SYSTEM)
    for name in ("inflows", "fullness", "values"):
        np.testing.assert_allclose(getattr(read, name), getattr(TABLE, name), rtol=1e-15 if save is as_workbook else 0)


SMALL = water.seasonal(water.System(LAKES[1:], SYSTEM.calendar), water.rule_curves(2, points=2))
TEXT = "date,curve1 (hm3),zone1_supply\nJan,30.0,\nJul,40.5,\nalways,,0.1\n"


def test_the_table_has_a_row_for_each_date(tmp_path):
    write_csv(tmp_path / "policy.csv", *policy_table(SMALL, np.float32([30, 40.5, 0.1])))
    assert (tmp_path / "policy.csv").read_text() == TEXT
    assert read_lookup_table(tmp_path / "policy.csv", SYSTEM) is None
    (tmp_path / "policy.csv").write_text("Date,Curve1,Zone1 supply,Notes\nJuly,40,,dry\nJanuary,30\nalways,,0.1\n")
    assert read_policy_table(tmp_path / "policy.csv", SMALL).tolist() == [30, 40, 0.1]
    assert policy_table(POLICIES["hedging"], POLICIES["hedging"].lower)[1][1][0] == "on Jan 11"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(hm3)", "(TAF)", "another unit"),
        ("zone1_supply", "zone1_suply", "Did you mean 'zone1_supply'"),
        ("Jul,40.5,\n", "", "the row 'Jul' is missing"),
        ("Jul", "Jan", "row 3: the row 'Jan' comes twice"),
        ("Jul", "Jun", "row 3: the study's policy has no row 'Jun'"),
        ("40.5", "", "row 3: column 'curve1 .hm3.' is empty"),
        ("40.5", "4O.5", "row 3: '4O.5' is not a number"),
        ("40.5,", "40,5", "row 3: the policy has no 'zone1_supply' for 'Jul'"),
        ("40.5,", "40.5,,7", "row 3: '7' is in a column without a name"),
        (TEXT, "date,flow\n2001-01,3\n", "not a table of the study's policy"),
    ],
)
def test_a_damaged_policy_table_is_refused_with_its_place(tmp_path, old, new, message):
    (tmp_path / "policy.csv").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=f"policy.csv.*{message}"):
        read_policy_table(tmp_path / "policy.csv", SMALL)


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (0, 2, "last day inflow (hm3)", "time step"),
        (0, 4, "half", "not a storage"),
        (2, 0, "spillway", "row 3: the study has no outlet"),
        (2, 1, "Apr", "has 2 rows for Jan"),
        (2, 1, "Feb", "not spread evenly"),
        (2, 2, 0.123, "row 3: the last inflow"),
        (2, 3, 80, "row 3: a share"),
        (20, 3, -1, "row 21: .* negative"),
    ],
)
def test_a_damaged_lookup_table_is_refused_with_its_place(tmp_path, row, column, value, message):
    header, rows = lookup_table(SYSTEM, TABLE)
    [header, *rows][row][column] = value
    write_csv(tmp_path / "policy.csv", header, rows)
    with pytest.raises(InputError, match=message):
        read_lookup_table(tmp_path / "policy.csv", SYSTEM)
