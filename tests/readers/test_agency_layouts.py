"""One record, laid out as agencies and models write it, gives the same values, dates and unit."""

import gzip
from calendar import monthrange
from datetime import date, datetime, time, timedelta
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jaxres.errors import InputError
from jaxres.readers import ReadOptions, read_series, resample

DAYS = [date(2003, 12, 1) + timedelta(i) for i in range(91)]
MONTHS = [date(2001 + i // 12, i % 12 + 1, 1) for i in range(36)]
HOURS = [datetime(2004, 2, 28) + timedelta(hours=i) for i in range(72)]
CMS = 0.0864


def flows(starts):
    return [100.5 + 7 * (i * i % 23) for i in range(len(starts))]


def rows(pattern, starts=DAYS):
    """A line for each period: `d` is its start, `e` its last day, `q` its flow, `n` its number, `h` its hour from 1."""
    return "".join(
        pattern.format(d=d, e=d.replace(day=monthrange(d.year, d.month)[1]), q=q, n=n, h=getattr(d, "hour", 0) + 1)
        + "\n"
        for n, (d, q) in enumerate(zip(starts, flows(starts), strict=True), 1)
    )


def check(series, starts=DAYS):
    assert series.values.tolist() == flows(starts)
    assert series.edges[:-1].tolist() == starts
    assert (series.unit.factor, series.unit.per) == (CMS, "day")


def by_year(header, separator=",", last=lambda year: []):
    years = np.reshape(flows(MONTHS), (3, 12)).tolist()
    lines = [separator.join(map(str, [2001 + k, *year, *last(year)])) for k, year in enumerate(years)]
    return "\n".join(["# Unit: m3/s", header, *lines])


def days_across(pattern, separator, blank=""):
    lines = []
    for first in (day for day in DAYS if day.day == 1):
        values = [str(q) for day, q in zip(DAYS, flows(DAYS), strict=True) if day.month == first.month]
        lines.append(separator.join([pattern.format(first), *values, *[blank] * (31 - len(values))]) + "\n")
    return "".join(lines)


Q = "Date,Flow (m3/s)\n"
NRFA = (
    "file,timestamp,2024-05-01T10:00:00\ndatabase,id,nrfa-public-9\nstation,id,99001\nstation,name,Blue at Mill\n"
    "station,catchmentArea,120.5\ndataType,id,gdf\ndataType,parameter,Flow\ndataType,units,m3/s\n"
    "dataType,period,day (P1D)\ndataType,measurementType,Mean\ndata,first,2003-12-01\ndata,last,2004-02-29\n"
)
GRDC = "# Catchment area (km²): 1030.0\n# Altitude (m ASL): 8.5\n# Unit of measure:   m³/s\n# DATA\n"
GRDC += "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
DSS = "A,,BLUE\nB,,DAM\nC,,FLOW-RES IN\nE,,1DAY\nF,,OBS\nUnits,,CMS\nType,,PER-AVER\n"
WSC = "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n ID,PARAM,Date,Value,SYM\n"
SWAT = "1\n    SWAT VER 2012/Rev 681\n\n    2/8/2020 12:00:00 AM\n\n       RCH      GIS"
SWAT_NAMES = "     AREAkm2  FLOW_INcms FLOW_OUTcms SED_OUTtonsSEDCONCmg/kg\n"

DAILY = {
    **{
        f"closing {stamp}": Q + rows(stamp + ",{q}")
        for stamp in [
            *("{d:%d%b%Y} 24:00", "{d:%d%b%Y} 2400", '"{d:%d %b %Y}, 24:00"', "{d}T24:00:00", "{d:%Y%m%d} 2400"),
            *(
                "{d:%Y%m%d}2400",
                "{d:%Y%m%d}24",
                "{d:%m/%d/%Y} 2400",
                "{d:%d%b%Y}:24:00",
                "{d} 23:59",
                "{d:%Y%m%d} 24:00",
            ),
        ]
    },
    **{
        f"clock {name} {clock}": f"Date,{name},Flow (m3/s)\n" + rows("{d}," + clock + ",{q}")
        for name, clock in [("Time", "24:00"), ("Time", "2400"), ("Hour", "24"), ("Saat", "2400"), ("Saat", "07:00")]
    },
    **{
        f"headerless {' '.join(order)}": "# Unit: m3/s\n" + rows(" ".join(f"{{d:%{part}}}" for part in order) + " {q}")
        for order in permutations("Ymd")
    },
    "time of the peak": "Date,Flow (m3/s),At\n" + rows("{d},{q},{d:%m}:{d:%d}"),
    "CAMELS": "# Unit: m3/s\n" + rows("07654321 {d:%Y %m %d} {q:8.2f} A"),
    "CAMELS with a title": "Blue River flow in m3/s\n" + rows("07654321 {d:%Y %m %d} {q:8.2f} A"),
    "value first": "Units: m3/s\n" + rows("{q},{d.day},{d.month},{d.year}"),
    "two-digit years": "Units: m3/s\n" + rows("{d:%y,%m,%d},{q}"),
    "named months": "Units: m3/s\n" + rows("{d:%d %b %Y} 24:00 {q}"),
    "Polish": "Rok;Miesiąc;Dzień;Przepływ [m3/s]\n" + rows("{d.year};{d.month};{d.day};{q}"),
    "years formatted as numbers": "Rok;Mies;Dzien;Q (m3/s)\n" + rows("{d.year:,};{d.month};{d.day};{q}"),
    "dates formatted as numbers": Q.replace(",", ";")
    + rows("{d.year},{d:%m%d};{q}").replace("2003,1", "20,031,").replace("2004,0", "20,040,"),
    "ISO header after a spreadsheet": GRDC + rows("{d:%d/%m/%Y};--:--; {q}; -999.000; -999"),
    "partly named": "Year,Mth,Day,Q (m3/s)\n" + rows("{d.year},{d.month},{d.day},{q}"),
    "day of year": "Units: m3/s\n" + rows("{d.year},{d:%j},{q}"),
    "station and compact date": "Units: m3/s\n" + rows("4711,{d:%Y%m%d},{q}"),
    "CDEC": "Title: \"ABC.csv\"\n1234,PST,'RESERVOIR INFLOW (cms)'\n" + rows("{d:%Y%m%d},0000,{q}"),
    "NRFA": NRFA + rows("{d},{q}"),
    "NRFA with flags": NRFA + rows("{d},{q},").replace(",\n", ",E\n", 3),
    "GRDC": (GRDC + rows("{d};--:--; {q}; -999.000; -999")).encode("cp1252"),
    "BoM": "#Station Number,410999\n#Parameter,Water Course Discharge\n#Unit Name,cubic meter per second\n"
    "#Timestamp,Value,Quality Code,Interpolation Type\n" + rows("{d}T00:00:00.000+10:00,{q},10,603"),
    "BoM reference stations": '#,"Blue River (410999)"\n#,"Extracted:",14/06/2024\nDate,Flow (m3/s),Bureau QCode\n'
    + rows("{d},{q},A"),
    "WSC": WSC + rows("08XX001,1,{d:%Y/%m/%d},{q},") + rows("08XX001,2,{d:%Y/%m/%d},1.5,B"),
    "DSS parts": DSS + rows("{n},{d:%d%b%Y},{q}"),
    "DSS tabulation": "Ordinal\tDate / Time\tDAM FLOW\nUnits\t\tCMS\nType\t\tPER-AVER\n"
    + rows("{n}\t{d:%d %b %y}, 24:00\t{q}"),
    "ANA": "Vazões (m3/s)\nEstacaoCodigo;NivelConsistencia;Data;Media;"
    + ";".join(f"Vazao{day:02}" for day in range(1, 32))
    + "\n"
    + days_across("58880001;2;{:%d/%m/%Y};1.5", ";"),
    "days across": "Units: m3/s\nYear,Month,"
    + ",".join(map(str, range(1, 32)))
    + "\n"
    + days_across("{:%Y,%m}", ",", "-999"),
    "SWAT": f"{SWAT}  MO DA   YR{SWAT_NAMES}".replace("FLOW_INcms", "EVAPcms")
    + rows("REACH    1        0  {d:%m %d %Y}  0.1500E+02  0.1E+00 {q:.4E} 0.0E+00 0.0E+00"),
    "SWAT+": "demo SWAT+ 2024\n jday mon day yr unit gis_id name area flo_out\n ha m^3/s\n"
    + rows(" {d:%j %m %d %Y} 1 1 cha01 12.5 {q}"),
    "date and time parted by a space": "Date Time Flow(m3/s)\n" + rows("{d} 00:00 {q}"),
    "R's row names": '"date"\t"flow_cms"\n' + rows('"{n}"\t{d}\t{q}'),
    "details with dates": "Station,Blue\nOpened,1950-01-01\nFirst,2003-12-01\n"
    + "Site,Date,Flow (m3/s)\n"
    + rows("B,{d},{q}"),
    "details and no header": "Units,m3/s\nLatitude,51.5\nStart,2003-12-01\nEnd,2004-02-29\n" + rows("{d},{q}"),
    "details above sites": "Units,m3/s\nStart,2003-12-01\nEnd,2004-02-29\n" + rows("B7,{d},{q}"),
    "summary above": Q + "Mean,12.5\nMaximum,90\n" + rows("{d},{q}"),
    "summary below": Q + rows("{d},{q}") + "\nMaximum,254.5,2003-12-08\nFirst day,2003-12-01\n2003 total,999\n",
    "summary with dates": "Site," + Q + rows("B,{d},{q}") + "Max,2003-12-08,254.5\nEnd,2004-02-29\n",
    "summary marked last": Q.strip() + ",Remark\n" + rows("{d},{q},") + "2003-12-08,254.5,Maximum\n",
    "peak as a remark": Q.strip() + ",Remark\n" + rows("{d},{q},").replace(",\n", ",peak\n", 1),
    "station under the header": Q + "Station,1234\n" + rows("{d},{q}"),
    "unit in a footnote": "Date,Flow\n" + rows("{d},{q}") + "All values in m3/s\n",
    "unit in a last comment": "Date,Flow\n" + rows("{d},{q}") + "# units = m3 s-1\n",
    "unit of each column": "# flow in m3/s, stage in m\nDate,Flow,Stage\n" + rows("{d},{q},1.5"),
    "unit in German": "# Einheit: m³/s\nDatum;Wert\n" + rows("{d:%d.%m.%Y};{q}"),
    "time before the date": "Date,Flow (m3/s),\n,Mean,Qual\n" + rows("00:00:00 {d:%d/%m/%Y},{q},1"),
    "tabs and spaces": "Year Mnth Day Hr\tflow(m3/s)\n" + rows("{d:%Y %m %d} 12\t{q}"),
    "DSS text": "/BLUE/DAM/FLOW//1DAY/OBS/\nUnits: CMS    Type: PER-AVER\n"
    + rows("{d:%d%b%Y}, 2400;  {q}")
    + "END DATA",
    "date parted by spaces": "Date Time Flow(m3/s)\n" + rows("{d:%d %b %Y} 24:00 {q}"),
    "shuffled parts": "Units: m3/s\n" + "".join(sorted(rows("{d:%d %m %Y} {q}").splitlines(keepends=True))),
    "span above": "Start,End,Rows\n2003-12-01,2004-02-29,91\n\n" + Q + rows("{d},{q}"),
    "dated footer": Q + rows("{d},{q}") + "\n2024-05-01,printed by the office\n",
    "monthly totals": Q + rows("{d},{q}").replace("2004-01-01", "Dec 2003 total,999\n2004-01-01"),
    "gzip": gzip.compress((Q + rows("{d},{q}")).encode()),
}
MONTHLY = {
    "closing": Q + rows("{e:%d%b%Y} 24:00,{q}", MONTHS),
    "CalSim": DSS + rows("{n},{e:%d%b%Y} 2400,{q}", MONTHS),
    "year and month": "Units: m3/s\n" + rows("{d.year} {d.month} {q}", MONTHS),
    "month and year": "Units: m3/s\n" + rows("{d.month};{d.year};{q}", MONTHS),
    "first day too": "Units: m3/s\n" + rows("{d.year},{d.month},1,{q}", MONTHS),
    "twelve rows a year": "Year,Flow (m3/s)\n" + rows("{d.year},{q}", MONTHS),
    "twelve rows a year, no header": "Units: m3/s\n" + rows("{d.year},{q}", MONTHS),
    "twelve values": by_year("", " "),
    "twelve values and their mean": by_year("", ",", lambda year: [round(np.mean(year))]),
    "Roman months": by_year("Rok,I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII"),
    "initials": by_year("Year,J,F,M,A,M,J,J,A,S,O,N,D"),
    "numbered": by_year("Year," + ",".join(f"M{month:02}" for month in range(1, 13))),
    "prefixed": by_year("Year," + ",".join(f"Q_{month:%b}" for month in MONTHS[:12])),
    "GRDC": GRDC + rows("{d:%Y-%m}-00;--:--; -999.000; {q}; 100", MONTHS),
    "order in the header": "Date (mm/dd/yyyy),Flow (m3/s)\n" + rows("{d:%m/%d/%Y},{q}", MONTHS),
}
HOURLY = {
    **{
        f"{name} {clock}": f"Date,{name},Flow (m3/s)\n" + rows("{d:%Y-%m-%d}," + clock + ",{q}", HOURS)
        for name in ("Time", "Godzina")
        for clock in [
            *("{d:%H:%M:%S}", "{d:%I:%M %p}", "{d:%H%M}", "{d.hour}", "{d:%Hh%M}", "{h}", "{h}00", "{h:02}:00"),
            "{d:%H}:00-{h:02}:00",
        ]
    },
    "closing": Q + rows("{d:%d%b%Y} {h:02}:00,{q}", HOURS),
    "closing at 23:59": Q + rows("{d:%d%b%Y} {h:02}:00,{q}", HOURS).replace("24:00", "23:59"),
    "DSS through a spreadsheet": DSS
    + "".join(f"1,{h + timedelta(hours=1)},{q}\n" for h, q in zip(HOURS, flows(HOURS), strict=True)),
    "clock first": "Hora;Data;Vazão (m3/s)\n" + rows("{d:%H:%M};{d:%d/%m/%Y};{q}", HOURS),
    "no header": "Units: m3/s\n" + rows("{d:%Y %m %d %H} {q}", HOURS),
    "no header, with minutes": "Units: m3/s\n" + rows("{d:%Y %m %d %H:%M} {q}", HOURS),
    "CDEC": "Title: \"ABC.csv\"\n1234,PST,'INFLOW (cms)'\n" + rows("{d:%Y%m%d,%H%M},{q}", HOURS),
}


@pytest.mark.parametrize("form", DAILY)
def test_daily_layouts(read, form):
    check(read(DAILY[form]))


@pytest.mark.parametrize("form", MONTHLY)
def test_monthly_layouts(read, form):
    check(read(MONTHLY[form]), MONTHS)


@pytest.mark.parametrize("form", HOURLY)
def test_hourly_layouts(read, form):
    check(read(HOURLY[form]), HOURS)


@pytest.mark.parametrize("form", ["CDEC", "NRFA", "GRDC", "DSS parts", "CAMELS", "details and no header"])
def test_two_rows_are_found_among_more_details(read, form):
    check(read(DAILY[form][:0].join(DAILY[form].splitlines(keepends=True)[:-89])), DAYS[:2])


@pytest.mark.parametrize(
    ("ends", "starts"),
    [
        (["07Jan2001", "14Jan2001", "21Jan2001"], ["2001-01-01", "2001-01-08", "2001-01-15"]),
        (
            ["10Jan2001", "20Jan2001", "31Jan2001", "10Feb2001"],
            ["2001-01-01", "2001-01-11", "2001-01-21", "2001-02-01"],
        ),
        (["30Sep2001", "30Sep2002"], ["2000-10-01", "2001-10-01"]),
    ],
)
def test_24_00_closes_weeks_ten_day_periods_and_years(read, ends, starts):
    series = read(Q + "".join(f"{end} 24:00,1\n" for end in ends))
    assert series.edges[:-1].astype(str).tolist() == starts
    assert "24:00" in series.notices[0]


def test_quarter_hours_in_columns_of_hours_and_minutes(read):
    starts = [HOURS[0] + timedelta(minutes=15 * i) for i in range(200)]
    check(read("Units: m3/s\n" + rows("{d:%Y %m %d %H %M} {q}", starts)), starts)


@pytest.mark.parametrize("closing", [False, True])
def test_a_workbook_holds_times_of_day(tmp_path, closing):
    book = openpyxl.Workbook()
    book.active.append(["Fecha", "Lectura", "Caudal (m3/s)"])
    for hour, flow in zip(HOURS, flows(HOURS), strict=True):
        book.active.append([hour.date(), timedelta(hours=hour.hour + 1) if closing else time(hour.hour), flow])
        book.active.cell(book.active.max_row, 2).number_format = "h:mm"
    book.save(tmp_path / "book.xlsx")
    check(read_series(tmp_path / "book.xlsx"), HOURS)


def test_pandas_objects_and_arrays_are_read_by_what_they_hold():
    given, stamps = ReadOptions(unit="m3/s"), pd.to_datetime(DAYS)
    parts = np.c_[stamps.year, stamps.month, stamps.day, flows(DAYS)]
    check(read_series(parts, given))
    check(read_series(pd.DataFrame(parts), given))
    check(read_series(pd.Series(flows(DAYS), [stamps.year, stamps.month, stamps.day]), given))
    check(read_series(pd.Series(flows(DAYS), [int(f"{day:%Y%m%d}") for day in DAYS]), given))
    table = np.reshape(flows(MONTHS), (3, 12))
    check(read_series(np.c_[2001:2004, table], given), MONTHS)
    check(read_series(pd.DataFrame(np.c_[2001:2004, table]), given), MONTHS)
    check(read_series(pd.DataFrame(table, [2001, 2002, 2003], range(1, 13)), given), MONTHS)
    assert read_series(pd.Series([1.0, 2.0], [2001, 2002]), given).step == "year"
    hours = pd.to_datetime(HOURS)
    frame = pd.DataFrame({"day": hours.normalize(), "at": hours - hours.normalize(), "q": flows(HOURS)})
    check(read_series(frame, given), HOURS)


def test_a_day_counted_from_zero_stays_in_its_year(read):
    series = read("year,day,q_cms\n2001,0,1\n2001,1,2\n2001,2,3\n")
    assert str(series.edges[0]) == "2001-01-01"


def test_a_yearbook_has_days_down_and_months_across(read):
    days = [date(2003, 1, 1) + timedelta(i) for i in range(731)]
    frame = pd.DataFrame([(d.year, d.day, d.month, q) for d, q in zip(days, flows(days), strict=True)])
    wide = frame.pivot(index=[0, 1], columns=2, values=3).to_csv(header=False)
    check(read("Units: m3/s\nYear,Day," + ",".join(f"{month:%b}" for month in MONTHS[:12]) + "\n" + wide), days)


def test_swat_reaches_are_offered_and_yearly_rows_are_not_months(read):
    lines = []
    for month, flow in zip(MONTHS, flows(MONTHS), strict=True):
        for label in [month.month, *[month.year] * (month.month == 12)]:
            lines += [f"REACH {reach:4} 0 {label:5} 0.15E+02 0.1E+01 {flow * reach / 2:.4E} 0 0" for reach in (1, 2)]
    content = f"{SWAT}   MON{SWAT_NAMES}" + "\n".join([*lines, "REACH 1 0 3.0 15 1 1 0 0", "REACH 2 0 3.0 15 1 1 0 0"])
    with pytest.raises(InputError, match=r"'reach 2 FLOW_OUTcms'.*--column"):
        read(content)
    for name in ("reach 2 FLOW_OUTcms", "2 flow_out"):
        check(series := read(content, column=name), MONTHS)
    assert "Skipped 8 rows" in series.notices[0]


@pytest.mark.parametrize("header", ["Estacion,Fecha,Caudal (m3/s)\n", "Units: m3/s\n"])
@pytest.mark.parametrize("sites", [("Alto", "Bajo"), ("04711", "04712")])
def test_sites_are_told_apart_under_any_header(read, header, sites):
    content = header + rows(sites[0] + ",{d},1.5") + rows(sites[1] + ",{d},{q}")
    with pytest.raises(InputError, match=f"several series.*{sites[1]}"):
        read(content)
    check(read(content, column=sites[1]))


def test_sites_of_a_year_by_month_table_are_told_apart(read):
    _, header, *years = by_year("Station,Year," + ",".join(f"{month:%b}" for month in MONTHS[:12])).split("\n")
    content = "\n".join(["Units: m3/s", header, *(f"{site},{year}" for site in ("Alto", "Bajo") for year in years)])
    check(read(content, column="Bajo"), MONTHS)


def test_the_mark_for_a_gap_shows_the_decimal_mark(read):
    assert read(GRDC + "2001-01-01;--:--;41.000;-999.000;0\n2001-01-02;--:--;42.000;-999.000;0").values[0] == 41


def test_a_declared_unit_serves_each_of_several_columns(read):
    check(read(GRDC + rows("{d};--:--; {q}; 1.5; 1"), column="Original"))


@pytest.mark.parametrize(
    "content",
    [
        "n,demand,inflow (hm3)\n" + "".join(f"{i},2000,{i % 12 + 1}\n" for i in range(1, 30)),
        "".join(f"{2000 + i % 3},{i % 5 + 1},{i}.5\n" for i in range(30)),
    ],
)
def test_numbers_that_follow_no_calendar_are_not_dates(read, content):
    series = read(content, column=3, unit="hm3")
    assert series.edges is None
    assert resample(series, "month").notices[-1].startswith("No dates")
