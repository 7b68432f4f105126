"""From a file's bytes to rows of cells: encodings, separators and limits."""

import codecs
import csv
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.readers.binary import UNKNOWN_BINARY, binary_format, document_format, unpacked
from jaxres.readers.numbers import is_marker, is_number
from jaxres.readers.options import ReadOptions, choices, option
from jaxres.readers.table import Cell, Row, Table, quoted, sample

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ROOM_FOR_TITLES = 1000
# Neither a spreadsheet's #N/A or #DIV/0! nor a first column that is headed # starts a comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|[,;\t])|//|```)")
# A bracketed unit stays with its name, and a time with its date, but not with a part of a date.
_SPACED_CELL = re.compile(r'"[^"]*"|\d{1,4}(?= \d\d?:)|[^ \t]+(?: [(\[][^\d)\]][^)\]]*[)\]]| \d\d?:\S+)?(?: [AP]M\b)?')
_TYPOGRAPHY = {0x2212: "-", 0x2013: "-", 0x2011: "-", 0x200B: None, 0x200E: None, 0x200F: None, 0xFEFF: None}


def read_bytes(path: Path) -> bytes:
    """The file's content, if it is there and within the limit. A gzip file is unpacked."""
    try:
        size = path.stat().st_size
        if size <= limits.FILE_BYTES:
            with path.open("rb") as file:
                content = file.read(limits.FILE_BYTES + 1)  # a pipe has no size
            size = len(content)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*") if other.is_file()]
        hint = suggest(path.name, beside)
        hint = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path}: there is no such file. {hint}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a CSV, text or xlsx file.") from None
    if size > limits.FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {limits.FILE_BYTES // 10**6} MB. Keep only the columns in use.")
    return unpacked(str(path), content)


def check_length(table: Table, rows: int) -> None:
    """Refuse more rows than any study can have."""
    if rows > limits.PERIODS + _ROOM_FOR_TITLES:
        raise table.error(f"has {rows:,} rows, over the limit of {limits.PERIODS:,}. Shorten it or use a longer step.")


def decode(table: Table, content: bytes, options: ReadOptions) -> str:
    """The text of a file. A code page can be guessed safely because digits are the same in all of them."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), options.encoding)
    head, is_stated = content[:2000], encoding is not None
    if problem := binary_format(content):
        raise table.error(problem)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise table.error(
            f"'{encoding}' is not an encoding. Give one such as {option('encoding', 'cp1252')}."
        ) from None
    except UnicodeError:
        if encoding and not is_stated:
            raise table.error(UNKNOWN_BINARY) from None
        if encoding:
            cure = f"change {option('encoding')}" if encoding == options.encoding else "copy it again"
            raise table.error(f"is not valid {encoding}. Save it as UTF-8, or {cure}.") from None
        text = content.decode("utf-8", errors="replace")
        if 2 * text.count("\ufffd") >= len(text) - len(text.encode("ascii", "ignore")):  # more than a stray byte
            text = content.decode("cp1252", errors="replace")
            table.note(f"Not UTF-8, so read as Windows-1252. If names look wrong, give {option('encoding')}.")
    text = text.rstrip("\x00\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > 2 + len(text[:2000]) / 50:
        raise table.error(UNKNOWN_BINARY)
    if "\x00" in text:
        row = text.count("\n", 0, text.index("\x00")) + 1
        raise table.error("holds a NUL character, so the file is damaged or is not text. Export it again.", row)
    if problem := document_format(text):
        raise table.error(problem)
    return text


def clean(text: str) -> str:
    """A cell without padding or typographic variants. Superscripts stay, since 10⁶ is not 106."""
    if not text.isascii():
        parts = re.split("([²³¹⁰-⁹⁻]+)", text.translate(_TYPOGRAPHY))
        text = "".join(part if i % 2 else unicodedata.normalize("NFKC", part) for i, part in enumerate(parts))
    return text.strip()


def _split_at_spaces(line: str) -> list[str]:
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


def _is_one_column(table: Table, lines: list[str], separator: str, options: ReadOptions) -> bool:
    """Whether the commas or spaces in every line lie inside one number, as in 12,5 or 1 234."""
    begin = next((i for i, line in enumerate(lines[: 2 * _ROOM_FOR_TITLES]) if is_number(line.strip())), len(lines))
    data = [line.strip() for line in lines[begin : begin + 1000] if line[:1] in "+- 0123456789" and line.strip()]
    header = next((line for line in reversed(lines[:begin]) if line.strip()), "")
    has_names = len(_split_at_spaces(header)) > 1 if separator == " " else separator in header
    if not data or has_names or not all(is_number(line) or is_marker(line) for line in data):
        return False
    if separator == " " or options.decimal:
        return True
    firsts = [line.partition(",")[0] for line in data]
    if len(data) > 3 and all(map(str.isdecimal, firsts)) and all(int(a) < int(b) for a, b in pairwise(firsts)):
        return False  # period numbers or dates
    row = next(i for i in range(begin, len(lines)) if "," in lines[i] or i == len(lines) - 1)
    raise table.error(
        f"{quoted(lines[row])} could be one number or two cells. For one, name the decimal mark with "
        f"{choices('decimal')}. For two, add a header that names both.",
        row + 1,
    )


def _separator(table: Table, lines: list[str], options: ReadOptions) -> str:
    """The first separator that parts most rows of data. None does in a file of one column."""
    bodies = [line[:5000] for line in sample([line for line in lines if line]) if re.search(r"\d", line)]
    bodies = [re.sub(r'"[^"]*"', "0", line) for line in bodies]
    bodies = [line for line in bodies if len(re.findall(r"[^\W\d]", line)) < 0.6 * len(line)] or bodies
    for separator in _SEPARATORS:
        parted = sum(len(_split_at_spaces(line)) > 1 if separator == " " else separator in line for line in bodies)
        if parted > len(bodies) / 2:
            return "" if separator in ", " and _is_one_column(table, lines, separator, options) else separator
    return ""


def split_text(table: Table, text: str, options: ReadOptions) -> list[Row]:
    """Every line as cells. A comment is a row of one cell that starts with '#'."""
    check_length(table, max(text.count("\n"), text.count("\r")))
    lines = (
        re.sub(r"\r+\n?", lambda ends: "\n" if ends[0][-1] == "\n" else "\n" * len(ends[0]), text)
        .rstrip("\n")
        .split("\n")
    )
    comments = {i: line for i, line in enumerate(lines) if _COMMENT.match(line)}
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.I)
    if declared:
        comments[0] = "#"
    for index in comments:
        lines[index] = ""
    table.separator = declared[1] if declared else _separator(table, lines, options)
    table.note(f"Text with cells parted by {_SEPARATORS.get(table.separator, 'line ends')}.")
    if table.separator == " ":
        rows = [(i + 1, _split_at_spaces(line)) for i, line in enumerate(lines)]
    else:
        rows = _split_quoted(table, lines)
    tidy = str.strip if text.isascii() else clean
    cells: list[Row] = [(number, [tidy(cell) for cell in row]) for number, row in rows]
    for place, (number, _) in enumerate(cells if comments else []):
        if number - 1 in comments:
            comment: Cell = "# " + clean(comments[number - 1]).lstrip("#/` ")
            cells[place] = (number, [comment])
    return cells


def _split_quoted(table: Table, lines: list[str]) -> list[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=table.separator or "\x1f", skipinitialspace=True)
    rows, number = [], 1
    unclosed = "a quotation mark is never closed, or a cell is far too long. Correct the row."
    try:
        for row in reader:
            if reader.line_num > number:
                swallowed = lines[number : reader.line_num]
                if not any('"' in line for line in swallowed) or sum(line[:1].isdigit() for line in swallowed) > 2:
                    raise table.error(unclosed, number)
                row = [" ".join(cell.split()) for cell in row]
            rows.append((number, row))
            number = reader.line_num + 1
    except csv.Error:
        raise table.error(unclosed, number) from None
    return rows
