"""Files of the USGS and the Water Survey of Canada, which name their series by code."""

import html
import json
import re
from collections.abc import Iterator
from typing import Any

from jaxres.readers.date_parts import plain
from jaxres.readers.header import refuse_contradiction
from jaxres.readers.numbers import is_number
from jaxres.readers.table import Cell, Row, Table, counted, listed, text_of
from jaxres.readers.text import check_length
from jaxres.readers.workbooks import to_cell

PARAMETERS = {
    "00060": ("discharge", "ft3/s"),
    "00061": ("discharge", "ft3/s"),
    "72137": ("discharge", "ft3/s"),
    "30208": ("discharge", "m3/s"),
    "00054": ("storage", "af"),
    "72036": ("storage", "TAF"),
    "00062": ("elevation", "ft"),
    "62614": ("elevation", "ft"),
    "62615": ("elevation", "ft"),
    "00065": ("gage height", "ft"),
    "00045": ("precipitation", "in"),
    "00010": ("temperature", "deg C"),
}
_STATISTICS = {"00001": "maximum", "00002": "minimum", "00003": "mean"}
_WSC_PARAMETERS = {"1": ("discharge", "m3/s"), "2": ("level", "m")}
_Entry = tuple[int, str, str, Cell, Cell, str]


def _fill(table: Table, entries: list[_Entry], form: str) -> None:
    if not entries:
        raise table.error(f"is a {form} file with no values. Check the site and the dates that were asked for.")
    check_length(table, len(entries))
    rows, *columns = zip(*entries, strict=True)
    table.headers = ["site", "parameter", "date", "value", "unit"]
    table.rows, table.columns = list(rows), [list(column) for column in columns]
    table.note(f"{form} file.")


def _describe(code: str, statistic: str, otherwise: tuple[str, str]) -> tuple[str, str]:
    name, unit = PARAMETERS.get(code, otherwise)
    return f"{name} {_STATISTICS.get(statistic, '')}".strip(), unit


def read_rdb(table: Table, rows: list[Row]) -> bool:
    """Fill `table` if the rows are USGS daily or instantaneous values. Each site has a header of its own."""
    if not any({"site_no", "datetime"} <= {text_of(cell).lower() for cell in cells} for _, cells in rows[:2000]):
        return False
    entries: list[_Entry] = []
    names: list[str] = []
    series: dict[int, tuple[str, str]] = {}
    header_row, skipped = 0, []
    for number, cells in rows:
        texts = [text_of(cell).lower() for cell in cells]
        if "site_no" in texts and "datetime" in texts:
            header_row, names, series = number, texts, {}
            for column, name in enumerate(names):
                if code := re.fullmatch(r"(?:x?\d*_)?(\d{5})(?:_(\d{5}|mean))?", name):
                    meaning, unit = _describe(code[1], code[2], ("parameter", ""))
                    series[column] = f"{meaning} {name}", unit
        elif not series or "".join(texts).startswith("#") or not any(texts) or sum(map(_is_width, texts)) > 2:
            continue
        elif len(cells) <= (when := names.index("datetime")) or not _is_rdb_data(texts, when, series):
            meanings = [f"{series[i][0]} ({series[i][1]})" if i in series else "" for i in range(len(names))]
            refuse_contradiction(table, (header_row, meanings), (number, [text_of(cell) for cell in cells]))
            skipped.append(number)
        else:
            site = "".join(texts[names.index("site_no") :][:1])
            for column, (name, unit) in series.items():
                entries.append((number, site, name, cells[when], cells[column] if column < len(cells) else "", unit))
    if not series:
        return False
    _fill(table, entries, "USGS RDB")
    if skipped:
        table.notice(f"Skipped {counted(len(skipped), 'row')} of totals or text: {listed(skipped, 6)}.")
    return True


def _is_width(text: str) -> bool:
    return bool(re.fullmatch(r"\d+[sdn]", text))


def _is_rdb_data(texts: list[str], when: int, series: dict[int, tuple[str, str]]) -> bool:
    """A row with a mistyped date is data too, so that it is reported."""
    has_value = any(is_number(text) for i, text in enumerate(texts) if i in series)
    return texts[when][:1].isdigit() or (has_value and texts[0] == "usgs")


def name_wsc_parameters(table: Table) -> None:
    """Write out the PARAM codes of a Water Survey of Canada export, whose title is their only legend."""
    site, parameter = table.find("id"), table.find("param")
    if site is None or parameter is None or table.find("sym") is None:
        return
    codes = [plain(cell) for cell in table.columns[parameter]]
    if set(codes) <= set(_WSC_PARAMETERS):
        table.headers[site] = "station"
        table.columns[parameter] = [_WSC_PARAMETERS[code][0] for code in codes]
        table.headers.append("unit")
        table.columns.append([_WSC_PARAMETERS[code][1] for code in codes])
        table.note("Water Survey of Canada file.")


def _waterml(document: Any) -> Iterator[tuple[str, str, Any, Any, str]]:
    for series in document["value"]["timeSeries"]:
        variable = series["variable"]
        site, code = series["sourceInfo"]["siteCode"][0]["value"], variable["variableCode"][0]["value"]
        statistic = "".join(series.get("name", "").split(":")[3:4])
        stated = html.unescape(variable["variableName"]).split(",")[0].lower(), variable["unit"]["unitCode"]
        name, _ = _describe(code, statistic, stated)
        for method, block in enumerate(series["values"], 1):
            label = f"{name} {code}" + (f" method {method}" if len(series["values"]) > 1 else "")
            for point in block["value"]:
                yield site, label, point["dateTime"], point["value"], stated[1]


def _features(document: Any) -> Iterator[tuple[str, str, Any, Any, str]]:
    for feature in document["features"]:
        point = feature["properties"]
        name, _ = _describe(point["parameter_code"], point.get("statistic_id"), ("parameter", ""))
        label = f"{name} {point['parameter_code']}"
        yield point["monitoring_location_id"], label, point["time"], point["value"], point["unit_of_measure"]


def read_json(table: Table, text: str) -> None:
    """Fill `table` from USGS JSON, old or new, or from a list of records such as CDEC's. Rows count the values."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise table.error(f"is not valid JSON ({error}). Download it again.") from None
    try:
        if isinstance(document, list):
            check_length(table, len(document))
            table.headers = list(document[0].keys())
            table.columns = [[to_cell(entry.get(name)) for entry in document] for name in table.headers]
            table.rows = list(range(1, len(document) + 1))
            return
        points = enumerate(_features(document) if "features" in document else _waterml(document), 1)
        entries = [
            (row, str(site), name, to_cell(when), to_cell(value), str(unit))
            for row, (site, name, when, value, unit) in points
        ]
    except (KeyError, IndexError, TypeError, AttributeError):
        raise table.error("is JSON, but neither a USGS series nor a list of records. Save the data as CSV.") from None
    _fill(table, entries, "USGS JSON")
