"""The flags that say how to read a file. A command gets them all with `@with_flags(read=reader_flags)`."""

from typing import TYPE_CHECKING, Annotated, Any

from jaxres.cli.flags import option

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions


def _flag(flag: str, metavar: str, text: str) -> Any:
    return option(flag, metavar, text, "Reading the file")


Columns = Annotated[list[str] | None, _flag("--column", "NAME", "The column's name or number. Repeat to sum.")]
Unit = Annotated[str | None, _flag("--unit", "UNIT", "A rate (m3/s, cfs) or a volume per row (hm3, TAF).")]
Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet.")]
DateOrder = Annotated[str | None, _flag("--date-order", "dmy|mdy|ymd", "How to read a date such as 01/02/03.")]
Century = Annotated[int | None, _flag("--century", "YEAR", "The century of the first two-digit year, such as 1900.")]
WaterYear = Annotated[str | None, _flag("--water-year", "start|end", "Which year names a water year.")]
Decimal = Annotated[str | None, _flag("--decimal", "point|comma", "The decimal mark.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "The text encoding, such as cp1251.")]
Missing = Annotated[list[str] | None, _flag("--missing", "MARK", "A value that marks a gap; none if -9999 is real.")]
Fill = Annotated[str | None, _flag("--fill", "METHOD", "Fill gaps: linear, previous, seasonal or zero.")]
Duplicates = Annotated[str | None, _flag("--duplicates", "RULE", "For repeated dates: first, last, mean or sum.")]
First = Annotated[str | None, _flag("--first", "DATE", "The first year, month or day to keep, such as 1955-10.")]
Last = Annotated[str | None, _flag("--last", "DATE", "The last year, month or day to keep.")]


def reader_flags(
    column: Columns = None,
    unit: Unit = None,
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
) -> "ReadOptions":
    given = dict(locals())
    from jaxres.readers import ReadOptions

    return ReadOptions(**{name: value for name, value in given.items() if value not in (None, [], ())})
