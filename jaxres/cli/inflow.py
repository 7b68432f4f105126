"""`jaxres inflow`: show how a file of flows is understood. Its options serve every command that reads one."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxres.errors import InputError, suggest

if TYPE_CHECKING:
    from jaxres.readers import Record, Series


def _settling(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file", show_default=False)


Columns = Annotated[list[str] | None, _settling("--column", "NAME", "The column's name or number. Repeat to sum.")]
UnitName = Annotated[str | None, _settling("--unit", "UNIT", "A rate (m3/s, cfs) or a volume per row (hm3, TAF).")]
Sheet = Annotated[str | None, _settling("--sheet", "NAME", "The workbook's sheet.")]
DateOrder = Annotated[str | None, _settling("--date-order", "dmy|mdy|ymd", "How to read a date such as 01/02/03.")]
Century = Annotated[
    int | None, _settling("--century", "YEAR", "The century of the first two-digit year, such as 1900.")
]
WaterYear = Annotated[str | None, _settling("--water-year", "start|end", "Which year names a water year.")]
Decimal = Annotated[str | None, _settling("--decimal", "point|comma", "The decimal mark.")]
Encoding = Annotated[str | None, _settling("--encoding", "NAME", "The text encoding, such as cp1251.")]
Missing = Annotated[
    list[str] | None, _settling("--missing", "MARK", "A value that marks a gap; none if -9999 is real.")
]
Fill = Annotated[str | None, _settling("--fill", "METHOD", "Fill gaps: linear, previous, seasonal or zero.")]
Duplicates = Annotated[str | None, _settling("--duplicates", "RULE", "For repeated dates: first, last, mean or sum.")]
First = Annotated[str | None, _settling("--first", "DATE", "The first year, month or day to keep, such as 1955-10.")]
Last = Annotated[str | None, _settling("--last", "DATE", "The last year, month or day to keep.")]


def inflow(
    file: Annotated[Path, typer.Argument(help="A CSV, text, xlsx or USGS file.", show_default=False)],
    step: Annotated[
        str | None, typer.Option(help="day, week, ten-day or month (the default).", show_default=False)
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print date,volume_hm3; notes go to standard error.")] = False,
    kind: Annotated[str, typer.Option(help="volume, length (evaporation), storage or level.")] = "volume",
    start: Annotated[str | None, typer.Option(metavar="DATE", help="When a file without dates begins.")] = None,
    column: Columns = None,
    unit: UnitName = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    century: Century = None,
    water_year: WaterYear = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    missing: Missing = None,
    fill: Fill = None,
    duplicates: Duplicates = None,
    first: First = None,
    last: Last = None,
) -> None:
    """Show how a file of inflows is understood, or print it as volumes per period."""
    from jaxres.hydrology.calendar import SEASONS
    from jaxres.readers import ReadOptions, read_series, resample

    if step is not None and step not in SEASONS:
        raise InputError(f"--step cannot be '{step}'. {suggest(step, SEASONS)}")
    options = ReadOptions(
        column=column or None,
        unit=unit,
        sheet=sheet,
        date_order=date_order,
        century=century,
        water_year=water_year,
        decimal=decimal,
        encoding=encoding,
        missing=missing,
        fill=fill,
        duplicates=duplicates,
        first=first,
        last=last,
    )
    series = read_series(file, options, kind=kind)  # type: ignore[arg-type]
    period: Any = step or "month"
    if start is not None:
        series = _dated(series, period, start)
    record, notes = None, series.notes
    if kind in ("volume", "length"):
        try:
            record = resample(series, period)
            notes = record.notes
        except InputError as error:
            problem = f"{error} Use --start for that date." if series.edges is None else str(error)
            if csv or step:
                raise InputError(problem) from None
            notes += (problem.removeprefix(f"{series.source}: "),)
    if csv:
        typer.echo("\n".join(notes), err=True)
        typer.echo(_as_csv(series, record, period))
    else:
        typer.echo("\n".join([*_summary(series, record, period), "", *(f"- {note}" for note in notes)]))


def _dated(series: "Series", step: Any, start: str) -> "Series":
    from jaxres.hydrology.calendar import period_edges

    if series.edges is not None:
        raise InputError(f"{series.source}: has dates of its own. Leave out --start, or cut the record with --first.")
    try:
        if not start[:4].isdecimal() or start[4:5] not in ("", "-"):
            raise ValueError(start)
        return dataclasses.replace(series, edges=period_edges(step, start, len(series)), step=step)
    except ValueError:
        raise InputError(f"--start cannot be '{start}'. Write a date like 1955-10 or 1955-10-01.") from None


def _internal_unit(series: "Series") -> str:
    return "hm3" if series.unit.kind == "volume" else "m"


def _as_csv(series: "Series", record: "Record | None", step: Any) -> str:
    from jaxres.hydrology.calendar import period_edges

    if record is None:
        values, dates = series.values * series.unit.factor, series.edges
    else:
        values = record.values
        dates = None if record.start is None else period_edges(step, record.start, len(values))
    labels = range(1, len(values) + 1) if dates is None else dates[:-1].astype(str)
    rows = (f"{label},{value!r}" for label, value in zip(labels, values.tolist(), strict=True))
    return "\n".join([f"date,{series.kind}_{_internal_unit(series)}", *rows])


def _summary(series: "Series", record: "Record | None", step: Any) -> list[str]:
    from jaxres.hydrology.calendar import make_calendar
    from jaxres.readers.steps import following

    values, edges = series.values, series.edges
    span = "undated" if edges is None else f"step {series.step}, {edges[0]} to {following(edges[-1], -1)}"
    lines = [
        series.source,
        f"Rows     {len(values):,}, {span}",
        f"Values   first {values[0]:,.6g}, last {values[-1]:,.6g} {series.unit.name}",
        f"         least {values.min():,.6g}, mean {values.mean():,.6g}, most {values.max():,.6g}",
    ]
    if record is not None:
        count, total, unit = len(record.values), record.values.sum(), _internal_unit(series)
        years = make_calendar(step, "2001" if record.start is None else record.start, count).years
        lines.append(f"Periods  {count:,}, step {step}" + ("" if record.start is None else f", from {record.start}"))
        lines.append(f"Total    {total:,.7g} {unit}" + (f", {total / years:,.6g} a year" if years >= 0.99 else ""))
    return lines
