"""The same record, saved in many ways, gives the same values and dates."""

from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, read_series, read_table

MONTHS = [date(1998 + (i + 9) // 12, (i + 9) % 12 + 1, 1) for i in range(36)]
FLOWS = [812.5 + 37.25 * i for i in range(36)]
NAMES = [f"{day:%b}" for day in MONTHS[:12]]
YEARS = np.reshape(FLOWS, (3, 12)).tolist()


def lines(row="{0},{1}", header="date,inflow (hm3)"):
    return [header, *(row.format(day, flow) for day, flow in zip(MONTHS, FLOWS, strict=True))]


def text(*arguments):
    return "\n".join(lines(*arguments)) + "\n"


def by_month(corner, labels, names=NAMES):
    rows = [f"{label},{','.join(map(str, year))},{sum(year)}" for label, year in zip(labels, YEARS, strict=True)]
    return "\n".join(["Monthly inflow (hm3)", f"{corner},{','.join(names)},Total", *rows, "Mean" + ",1" * 13])


def check(series):
    assert series.values.tolist() == FLOWS
    assert series.edges.tolist() == [*MONTHS, date(2001, 10, 1)]
    assert (series.step, series.unit.factor, series.unit.per) == ("month", 1, None)


FORMS = {
    "plain": text(),
    "mark": text().encode("utf-8-sig"),
    "utf-16": text("{0}\t{1}", "Date\tInflow [hm³]").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "code page": text("{0},{1}", "Fecha,Aportación (hm³)").encode("cp1252"),
    "old line ends": text().replace("\n", "\r"),
    "decimal commas": text("{0};{1}", "Datum;Zufluss in hm3").replace(".", ","),
    "thousands": text('{0},"{1:,}"'),
    "continental thousands": text("{0};{1:_}", "date;Q_hm3").replace(".", ",").replace("1_", "1.").replace("2_", "2."),
    "spaces": text("{0}   {1}", "date   inflow (hm3)"),
    "bars": text("| {0} | {1} |", "| date | inflow (hm3) |\n|---|---|"),
    "title and notes": "Blue Dam, monthly\nStation,1234\nFrom,1998-10-01\n\n# checked\n"
    + text()
    + "\nTotal,9\n* guess",
    "empty rows and columns": text(",{0},,{1},\n,,,,", ",DATE,,INFLOW_MCM,"),
    "unit row": text("{0},{1}", "date,inflow\n,hm3"),
    "unit column": text("A,{0},{1},MCM", "site,date,value,units"),
    "unit in title": text("{0},{1}", "Units: hm3\ndate,value"),
    "header as comment": text("{0},{1}", "# date,inflow_hm3"),
    "numbered gauge": text("{0},{1}", "Flow (hm3)\ndate,01434000"),
    "beside a level": text("100,{1},{0},ok", "level (m),flow (hm3),date,remark"),
    "newest first": "\n".join([lines()[0], *lines()[:0:-1]]),
    **{
        form: text("{0:" + form + "},{1}")
        for form in [
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%d-%b-%y", "%b-%y", "%B %Y", "%Y-%m"),
            *("%m/%Y", "%m.%Y", "%Y%m%d", "%Y%m", "%YM%m", "%Y-%m-15", "%Y-%m-%dT07:00:00Z", "%m/%d/%Y 12:00 AM"),
        ]
    },
    "written out": text('"{0:%A, %B %d, %Y}",{1}'),
    "separate columns": text("{0.year},{0.month},{1}", "Year,Month,flow_hm3"),
    "month names": text("{0:%B},{0.year},{1}", "Month,Year,flow_hm3"),
    "day too": text("1.0,{0.month}.0,{0.year}.0,{1}", "DD,MM,YYYY,flow_hm3"),
    "serials": "date,flow_hm3\n"
    + "".join(f"{(d - date(1899, 12, 30)).days},{q}\n" for d, q in zip(MONTHS, FLOWS, strict=True)),
    "water years": by_month("Water Year", [1999, 2000, 2001]),
    "spanned years": by_month("Year", ["1998-99", "1999-00", "2000-01"]),
    "numbered months": by_month("WY", [1999, 2000, 2001], [str(day.month) for day in MONTHS[:12]]),
    "years across": "Inflow (hm3)\nMonth,1998/99,1999/00,2000/01\n"
    + "".join(f"{name},{a},{b},{c}\n" for name, a, b, c in zip(NAMES, *YEARS, strict=True)),
    "water year column": "wy,month,flow_hm3\n"
    + "".join(f"{1999 + i // 12},{MONTHS[i].month},{FLOWS[i]}\n" for i in range(36)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_record(read, form):
    check(read(FORMS[form]))


def test_a_year_from_october_must_say_how_it_is_named(read):
    content = by_month("Year", [1998, 1999, 2000])
    with pytest.raises(InputError, match=r"row 3.*--water-year"):
        read(content)
    check(read(content, water_year="start"))


def test_workbooks_hold_dates_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Flows")
    for row in [
        ["Blue Dam"],
        [],
        [None, "Date", "Inflow (hm3)"],
        *([None, *r] for r in zip(MONTHS, FLOWS, strict=True)),
    ]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    check(read_series(path))
    book.copy_worksheet(sheet)["C6"] = "Ice"
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_series(path)
    check(read_series(path, ReadOptions(sheet="flows")))
    with pytest.raises(InputError, match="sheet 'Flows Copy', row 6: 'Ice'"):
        read_series(path, ReadOptions(sheet=3))


def test_pandas_objects_and_arrays():
    index = pd.to_datetime(MONTHS)
    check(read_series(pd.Series(FLOWS, index), ReadOptions(unit="hm3")))
    check(read_series(pd.Series(FLOWS, index.to_period("M"), name="flow_mcm")))
    check(read_series(pd.Series(FLOWS, index.tz_localize("Asia/Tokyo"), name="flow_mcm")))
    check(read_series(pd.DataFrame({"date": index, "level_m": 1.0, "inflow_hm3": FLOWS})))
    undated = read_series(np.c_[FLOWS, FLOWS], ReadOptions(unit="af", column=[1, 2]))
    assert undated.edges is None
    assert undated.values.tolist() == [2 * flow for flow in FLOWS]
    assert read_series(np.c_[np.arange(5), FLOWS[:5]], ReadOptions(unit="af", column=2)).values.tolist() == FLOWS[:5]
    with pytest.raises(InputError, match="row 2"):
        read_series([1.0, np.nan, 2.0], ReadOptions(unit="af"))


@pytest.mark.parametrize(("century", "first"), [(None, 1962), (1800, 1862)])
def test_two_digit_years_run_on_across_a_century(read, century, first):
    series = read("date,q_hm3\n" + "".join(f"1-Oct-{y % 100:02},1\n" for y in range(62, 121)), century=century)
    assert series.edges[[0, -1]].tolist() == [date(first, 10, 1), date(first + 59, 10, 1)]


def test_a_day_of_the_year_counts_leap_days(read):
    days = [date(2000, 2, 27) + timedelta(i) for i in range(5)]
    series = read("year,doy,q_cms\n" + "".join(f"2000,{int(f'{day:%j}')},1\n" for day in days))
    assert series.edges[:-1].tolist() == days


def test_months_without_years_say_where_they_begin(read):
    series = read("month,evap_in\n" + "".join(f"{name},2\n" for name in NAMES), kind="length")
    assert (series.edges, series.first_month, len(series), series.unit.factor) == (None, 10, 12, 0.0254)


def test_stacked_sites_are_told_apart_and_can_be_summed(read):
    content = "station_id,date,value,units\n" + "".join(
        f"{site},2020-01-0{day},{day * size},cfs\n" for day in (1, 2, 3) for site, size in (("ORO", 1), ("SHA", 10))
    )
    with pytest.raises(InputError, match="'ORO', 'SHA'"):
        read(content)
    assert read(content, column="sha").values.tolist() == [10, 20, 30]
    assert read(content, column=["ORO", "SHA"]).values.tolist() == [11, 22, 33]


def test_each_site_of_an_rdb_file_has_its_own_header(read):
    content = (
        "# USGS\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
        "USGS\t0100\t2020-01-01\t5\tA\nUSGS\t0100\t2020-01-02\tIce\tA\nUSGS\t0100\t2020-01-03\t7\tA\n"
        "agency_cd\tsite_no\tdatetime\t2_00065_00003\t2_cd\t3_00060_00003\t3_cd\n5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
        "USGS\t0200\t2020-01-01\t1.5\tA\t50\tA\nUSGS\t0200\t2020-01-02\t1.6\tA\t60\tA\n"
    )
    assert read(content, column="0200 discharge").values.tolist() == [50, 60]
    with pytest.raises(InputError, match="row 5: 'Ice'"):
        read(content, column="0100")


def test_columns_are_summed_in_one_unit_over_their_common_span(read):
    series = read("month,a_hm3,b_ML\n2000-01,1,\n2000-02,2,500\n2000-03,3,250\n", column=["a", "b"])
    assert (series.values.tolist(), str(series.edges[0])) == ([2.5, 3.25], "2000-02-01")


def test_tables_take_units_from_their_headers(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("Survey of 2005\nLevel (m);Storage;Area [ha]\n100,5;0;1\n\n110;1.200,5;\n")
    (level, metres), (storage, unknown) = read_table(path, ["level", 2])
    assert (level.tolist(), storage.tolist(), metres.name, unknown) == ([100.5, 110], [0, 1200.5], "m", None)
    with pytest.raises(InputError, match=r"row 5: column 'Area \[ha\]' is empty"):
        read_table(path, ["level", "area"])


def test_spaces_inside_the_numbers_of_a_lone_column_do_not_part_it(read):
    assert read("inflow (hm3)\n1 234.5\n2 345.5\n3 987.25").values.tolist() == [1234.5, 2345.5, 3987.25]


def test_a_time_after_the_brackets_belongs_to_the_unit(read):
    assert read("month,Flow (ML) per day\n2020-01,1\n2020-02,2").unit.per == "day"


def test_usgs_monthly_statistics(read):
    header = "agency_cd site_no parameter_cd ts_id year_nu month_nu mean_va\n5s 15s 5s 3n 4s 2s 12n\n"
    series = read((header + "".join(f"USGS 0143 00060 1 1990 {m} {m}.5\n" for m in (1, 2, 3))).replace(" ", "\t"))
    assert (series.values.tolist(), series.unit.name, series.step) == ([1.5, 2.5, 3.5], "ft3/s", "month")
