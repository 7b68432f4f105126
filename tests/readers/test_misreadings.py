"""Files that would give a wrong number are refused with their true cause, and the cure that is offered works."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import tarfile
import zipfile

import numpy as np
import openpyxl
import pytest

from jaxres import limits
from jaxres.errors import InputError
from jaxres.readers import per_period, read_series, read_table, resample

Q = "date,flow (m3/s)\n"
TWO_DAYS = "2001-01-01,1\n2001-01-02,2\n"
RDB = "agency_cd\tsite_no\tdatetime\t1_00010_00003\t2_00060_00003\n5s\t15s\t20d\t14n\t14n\n{}\n"
RDB += "USGS\t0100\t2001-01-01\t15\t900\nUSGS\t0100\t2001-01-02\t16\t910\n"


def seasons(pattern, months=range(4, 10)):
    return "".join(pattern.format(y=year, m=month) + "\n" for year in (2001, 2002, 2003) for month in months)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RDB.format("Agency\tSite\tDate\tFlow (cfs)\tTemperature (C)"), r"row 3: .*'Flow \(cfs\)'.*row 1"),
        (RDB.format("Agency\tSite\tDate\tTemperature\tFlow (m3/s)"), "row 3: .*disagree"),
        ("date,flow (cfs),stage\ndate,stage,flow (cfs)\n2001-01-01,1,2\n2001-01-02,1,2", "row 2: .*disagree"),
        ("date,flow (cfs)\nFecha,Caudal (m3/s)\n" + TWO_DAYS, "row 2: .*disagree"),
        ("date,flow (cfs)\n,m3/s\n" + TWO_DAYS, "row 2: .*disagree"),
        ("date,flow\n,cfs\n,m3/s\n" + TWO_DAYS, "row 3: .*disagree"),
        ("# Unit: cfs\n" + Q + TWO_DAYS, "m3/s, but another line gives the unit as cfs"),
        ("flow (cfs)\n1\n2\nflow (m3/s)\n3\n4", "row 4: a second table"),
        ("flow (cfs)\n1\n2\nstorage (af)\n3\n4", "row 4: a second table"),
        ("Year,Month,Day,q_cms\n" + "".join(f"{d},1,2001,5\n" for d in range(1, 32)), "'Day' holds '2001'"),
        ("Year,Month,Day,q_cms\n" + "".join(f"2001,{d},1,5\n" for d in range(1, 32)), "'Month' holds '13'"),
        ("Date (mm/dd/yyyy),q_cms\n12/01/2001,1\n13/01/2001,1", "row 3.*month first as the header"),
        (Q + "2001-01-01 24:00,1\n2001-01-02 25:00,1\n2001-01-03 24:00,1", "row 3.*not a date"),
        ("date,at,q_cms\n" + "".join(f"2001-01-01,{t}:00,1\n" for t in [*range(9), "9x", 10]), "row 11.*time of day"),
        ("date,flow (cfs)\n1,2001-01-01\n2,2001-01-02", "the dates are under 'flow"),
        ("date,flow\nUnits,TAF\nType,PER-AVER\n2001-02-01,1\n2001-03-01,2", "last day of the month"),
        ("# Unit: af (thousands)\ndate,flow\n" + TWO_DAYS, "no unit that is clear"),
        ("# flow in af, x 1000\ndate,flow\n" + TWO_DAYS, "no unit that is clear"),
        ("Okres,q_cms\n1 Sty 2001,1\n2 Sty 2001,2", "row 2: '1 Sty 2001' is not a date"),
        (
            "year,part,q_cms\n" + "".join(f"{2001 + k // 4},{k % 4 + 1},{k}.5\n" for k in range(8)),
            "has 4 rows",
        ),
        ("Units: cfs\nO1/01/2001,1\n02/01/2001,1\n03/01/2001,1\n13/01/2001,1", "row 2: 'O1/01/2001' is not a date"),
        ("year,doy,q_cms\n2001,364,1\n2001,365,1\n2001,366,1", "row 4.*not a date"),
        (Q + "2001-01-01,1\n2001-01-01,2\n2001-01-01,3\n2001-01-02,4\n2001-01-02,5", "3 rows.*full date and time"),
        ("date q_cms\n2001-01-01 1 2\n2001-01-02 1 2", "Give every column a name in the header.$"),
    ],
)
def test_a_header_or_a_row_that_contradicts_the_rest_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_rows_like_data_above_the_header_are_skipped_with_a_notice(read):
    series = read("2000-12-31,9\n" + Q + TWO_DAYS)
    assert (series.values.tolist(), series.notices) == ([1, 2], ("Skipped 1 row of numbers above the header: 1.",))


def test_a_second_header_that_agrees_is_skipped_with_a_notice(read):
    series = read(RDB.format("Agency\tSite\tDate\tTemperature (C)\tFlow (cfs)"))
    assert series.values.tolist() == [900, 910]
    assert series.notices[0] == "Skipped 1 row of totals or text: 3."


@pytest.mark.parametrize("options", [{}, {"fill": "linear"}, {"fill": "seasonal"}])
@pytest.mark.parametrize(
    "content",
    [
        Q + seasons("{y}-{m:02},5"),
        Q + "".join(seasons(f"{{y}}-{{m:02}}-{day:02},5") for day in range(1, 31)),
        "Units: m3/s\n" + seasons("{y} {m} 5.5"),
        "year,month,q_hm3\n" + seasons("{y},{m},5", [4]),
        Q + seasons("Apr {y},5", [4]),
        "Year,April-July runoff (TAF)\n" + seasons("{y},5", [4]),
        "Inflow, Jun to Sep\nYear,Volume (hm3)\n" + seasons("{y},5", [4]),
        "Units: hm3\nYear,Apr,May,Jun,Jul\n" + seasons("{y},1,2,3,4", [4]),
        "Units: hm3\nYear,4,5,6\n" + seasons("{y},1,2,3", [4]),
        "Year,April (hm3)\n" + seasons("{y},1", [4]),
        "Units: hm3\nMonth,2001,2002\nJun,1,2\nJul,3,4\nAug,5,6\n",
    ],
)
def test_a_part_of_each_year_is_not_taken_for_the_whole(read, content, options):
    with pytest.raises(InputError, match="only part of each year"):
        read(content, **options)


def test_the_cures_for_a_part_of_each_year_work(read):
    assert read(Q + seasons("{y}-{m:02},5"), fill="zero").values.tolist() == ([5] * 6 + [0] * 6) * 2 + [5] * 6
    assert read(Q + seasons("{y}-04-01,5", [4])).step == "year"
    assert read("Year,Oct-Sep runoff (TAF)\n" + seasons("{y},5", [4])).step == "year"
    assert len(read("date,snow\n" + seasons("{y}-{m:02},5"), kind="signal", fill="linear")) == 30


def test_first_and_last_keep_the_part_of_a_record_that_has_one_step(read):
    weeks = np.arange("2001-01-01", "2001-03-01", 7, dtype="datetime64[D]")
    later = np.arange("2001-03-02", "2001-04-10", 7, dtype="datetime64[D]")
    content = Q + "".join(f"{day},1\n" for day in (*weeks, *later))
    with pytest.raises(InputError, match=r"out of step.*--first"):
        read(content)
    assert read(content, first="2001-03").edges[:-1].tolist() == later.tolist()


def test_parts_of_dates_that_fit_two_orders_take_the_option(read):
    content = "Units: cfs\n" + "".join(f"{k} 1 2001 5.5\n" for k in range(1, 9))
    with pytest.raises(InputError, match="--date-order"):
        read(content)
    assert [read(content, date_order=order).step for order in ("dmy", "mdy")] == ["day", "month"]


def test_undated_days_are_not_run_as_months(read):
    series = read("day,q_hm3\n" + "".join(f"{day},1\n" for day in range(1, 91)))
    for as_months in (lambda: resample(series, "month"), lambda: per_period(series, np.full(90, 30.0))):
        with pytest.raises(InputError, match=r'each row is one day.*use the step "day"'):
            as_months()
    assert resample(series, "day").values.sum() == 90


@pytest.fixture
def table(tmp_path):
    def save_and_read(content):
        (path := tmp_path / "curve.csv").write_text(content)
        return read_table(path, ["level", "storage"] if "level" in content else [1, 2])

    return save_and_read


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize(
    "row", ["about 100,0", "~100,0", "l00,0", "1OO,0", "100,nil", "100 m,0 hm3", "max 100,0", "top,0"]
)
@pytest.mark.parametrize("header", [["level (m),storage (hm3)"], ["level,storage", "m,hm3"]])
def test_a_mistyped_row_of_a_table_is_never_a_header_or_a_footnote(table, header, row, place):
    lines = ["110,20", "120,100", "130,250", "140,400"]
    with pytest.raises(InputError, match=f"row {len(header) + place + 1}: .*not a number"):
        table("\n".join([*header, *lines[:place], row, *lines[place:]]))


@pytest.mark.parametrize("content", ["about 100,0\n110,20\n120,100", "level (m),storage (hm3)\nbed,0\n110,20\n120,100"])
def test_a_first_row_of_words_and_numbers_is_reported(table, content):
    with pytest.raises(InputError, match="not a number"):
        table(content)


def test_named_rows_of_a_table_are_kept_and_a_total_is_reported(table):
    columns = table("mark,level,storage\nBed,90,0\nMinimum pool,100,0\n,110,20\nMax level,120,100\nTotal,,120\n")
    assert [values.tolist() for values, _ in columns] == [[90, 100, 110, 120], [0, 0, 20, 100]]
    assert columns.notices == ("Skipped 1 row of totals or text: 6.",)


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(name):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(name, Q + TWO_DAYS)

    return written(write)


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("flow.csv"))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table flow (q)")
    content = connection.serialize()
    connection.close()
    return content


PADDING = bytes(range(256)) + bytes(300)
BINARY = {
    "NetCDF": b"CDF\x01" + PADDING,
    "HDF5": b"\x89HDF\r\n\x1a\n" + PADDING,
    "HEC-DSS": b"ZDSS" + PADDING,
    "Parquet": b"PAR1\x15\x04" + PADDING,
    "PDF": b"%PDF-1.7\n" + PADDING,
    "image": b"\x89PNG\r\n" + PADDING,
    "NumPy": written(lambda buffer: np.save(buffer, np.ones(3))),
    "NumPy file": written(lambda buffer: np.savez(buffer, np.ones(3))),
    "pickle": pickle.dumps([1.0, 2.0]),
    "SQLite": database(),
    "zip archive that holds 'flow.csv'": zipped("flow.csv"),
    "Word": zipped("word/document.xml"),
    "tar archive": written(tarred),
    "bzip2": bz2.compress(b"1\n2\n"),
    "xz": lzma.compress(b"1\n2\n"),
    "gzip file that is damaged": gzip.compress((Q + TWO_DAYS).encode())[:-9],
    "XML": b'<?xml version="1.0"?><flow/>',
    "binary file": np.arange(500.0).tobytes(),
    "binary file, not": np.arange(500, dtype=">i2").tobytes(),
}


@pytest.mark.parametrize("name", BINARY)
def test_a_binary_format_is_named_and_no_encoding_is_offered(read, name):
    with pytest.raises(InputError, match=f"gauge.csv: is .*{name}") as error:
        read(BINARY[name])
    assert "--encoding" not in str(error.value)


def test_text_that_begins_like_a_binary_format_is_text(read):
    assert read("PAR1 débit (m³/s)\n1\n2\n").values.tolist() == [1, 2]


def test_gzip_may_hold_a_workbook_and_unpacks_only_up_to_the_limit(read, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in (["flow (hm3)"], [1], [2]):
        book.active.append(row)
    (path := tmp_path / "book.xlsx.gz").write_bytes(gzip.compress(written(book.save)))
    assert read_series(path).values.tolist() == [1, 2]
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(gzip.compress(b"1\n" * 1000))
