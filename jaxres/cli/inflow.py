"""`jaxres inflow`: show how a file of flows is understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxres.cli.flags import with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions
    from jaxres.workflow.inflow import InflowReading


@with_flags(read=reader_flags)
def inflow(
    file: Annotated[
        Path, typer.Argument(help="A CSV, text, xlsx or agency file, or a .gz of one.", show_default=False)
    ],
    step: Annotated[
        str | None, typer.Option(help="day, week, ten-day or month (the default).", show_default=False)
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print date,volume_hm3; notes go to standard error.")] = False,
    kind: Annotated[str, typer.Option(help="volume, length (evaporation), storage, level or signal.")] = "volume",
    start: Annotated[str | None, typer.Option(metavar="DATE", help="When a file without dates begins.")] = None,
    *,
    read: "ReadOptions",
) -> None:
    """Show how a file of inflows is understood, or print it as volumes per period."""
    from jaxres.workflow.inflow import read_inflow

    asked: dict[str, Any] = {"step": step or ("month" if csv else None), "kind": kind, "start": start}
    reading = read_inflow(file, read, **asked)
    if csv:
        typer.echo("\n".join(reading.notes), err=True)
        typer.echo(_as_csv(reading))
    else:
        typer.echo("\n".join([*_summary(reading), "", *(f"- {note}" for note in reading.notes)]))


def _as_csv(reading: "InflowReading") -> str:
    values, dates, kind = reading.values.tolist(), reading.dates, reading.series.kind
    labels = range(1, len(values) + 1) if dates is None else dates.astype(str)
    rows = (f"{label},{value!r}" for label, value in zip(labels, values, strict=True))
    return "\n".join([f"date,{kind}" if kind == "signal" else f"date,{kind}_{reading.unit}", *rows])


def _summary(reading: "InflowReading") -> list[str]:
    from jaxres.readers.steps import following

    series, record, years = reading.series, reading.record, reading.years
    values, edges = series.values, series.edges
    span = "undated" if edges is None else f"step {series.step}, {edges[0]} to {following(edges[-1], -1)}"
    lines = [
        series.source,
        f"Rows     {len(values):,}, {span}",
        f"Values   first {values[0]:,.6g}, last {values[-1]:,.6g} {series.unit.name}".rstrip(),
        f"         least {values.min():,.6g}, mean {values.mean():,.6g}, most {values.max():,.6g}",
    ]
    if record is not None:
        begins = "" if record.start is None else f", from {record.start}"
        lines.append(f"Periods  {len(record.values):,}, step {reading.step}{begins}")
    if years is not None and series.kind != "signal":
        total = reading.values.sum()
        yearly = f", {total / years:,.6g} a year" if years >= 0.99 else ""
        lines.append(f"Total    {total:,.7g} {reading.unit}{yearly}")
    return lines
