"""From a workbook (xlsx, xls or ods) to the rows of one sheet."""

import io
import re
import zipfile
from datetime import date, timedelta

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.readers.binary import other_container
from jaxres.readers.numbers import is_number
from jaxres.readers.options import ReadOptions, option
from jaxres.readers.table import Cell, Row, Table, listed, quoted, sample
from jaxres.readers.text import check_length, clean

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PK\x05\x06")
# A sheet is held as a full rectangle, so one stray cell far away can take all the memory there is.
_MOST_CELLS = 50_000_000


def to_cell(value: object) -> Cell:
    """A number as a float, a date or time as ISO text, and anything else as text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):  # how a sheet holds 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(clean(str(value)).split())


def _check_size(table: Table, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 5 * limits.FILE_BYTES:
            raise table.error(f"unpacks to over {5 * limits.FILE_BYTES // 10**6:,} MB. Save the sheet in use as CSV.")
        for name in archive.namelist():
            with archive.open(name) as member:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4000))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1]))) if corner else 0
            if corner and width * int(corner[2]) > _MOST_CELLS:
                raise table.error(
                    f"a sheet reaches cell {(corner[1] + corner[2]).decode()}, over the limit of {_MOST_CELLS:,} "
                    "cells. Copy the data to a new workbook."
                )


def _sheets(table: Table, content: bytes, wanted: str | int | None) -> dict[str, list[list]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if problem := other_container(content):
        raise table.error(problem)
    if content.startswith(SIGNATURES[0]):
        _check_size(table, content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        by_key = {str(i + 1): name for i, name in enumerate(book.sheet_names)}
        by_key |= {name.strip().casefold(): name for name in book.sheet_names}
        if (key := str(wanted).strip().casefold()) not in by_key:
            raise table.error(f"has no sheet '{wanted}'. {suggest(str(wanted), book.sheet_names)}")
        names = [by_key[key]]
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}


def _opened(table: Table, content: bytes, wanted: str | int | None) -> tuple[dict[str, list[list]], list[str]]:
    """The wanted sheet or all visible ones, and the names of those that hold data."""
    try:
        sheets = _sheets(table, content, wanted)
    except (InputError, ImportError):
        raise
    except Exception as error:  # zipfile, zlib and calamine each have errors of their own
        raise table.error(
            f"cannot be opened as a workbook ({error}). It may be damaged or cut short: save it again as xlsx or CSV."
        ) from None
    with_data = [
        name
        for name, rows in sheets.items()
        if sum(any(is_number(to_cell(value)) for value in row) for row in sample(rows)) > 1
    ]
    return sheets, with_data


def sheets_with_data(table: Table, content: bytes) -> list[str]:
    """The names of the visible sheets that hold numbers."""
    return _opened(table, content, None)[1]


def read_sheet(table: Table, content: bytes, options: ReadOptions) -> list[Row]:
    """The rows of the sheet that was asked for, or of the only one with data."""
    sheets, with_data = _opened(table, content, options.sheet)
    if len(with_data) > 1:
        raise table.error(f"has data on sheets {listed(map(quoted, with_data))}. Choose one with {option('sheet')}.")
    if not sheets:
        raise table.error(f"has no visible sheet. Name one with {option('sheet')}.")
    name = (with_data or list(sheets))[0]
    table.source += f", sheet {quoted(name)}"
    table.label += f" {name}"
    table.note(f"Workbook, sheet {quoted(name)}.")
    check_length(table, len(sheets[name]))
    return [(number, [to_cell(value) for value in row]) for number, row in enumerate(sheets[name], 1)]
