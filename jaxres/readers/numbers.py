"""Numbers as they are typed: either decimal mark, thousands separators, and the marks that stand for a gap."""

import re

import numpy as np

from jaxres.readers.options import ReadOptions, as_list, choices, option
from jaxres.readers.table import Cell, Table, quoted, sample, text_of

_GROUPS = " '\N{RIGHT SINGLE QUOTATION MARK}"


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    # The last branch is the Indian grouping, 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUPS}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PLAIN = {"point": str.maketrans("", "", "," + _GROUPS), "comma": str.maketrans(",", ".", "." + _GROUPS)}
_MARKER = re.compile(
    r"[-\u2013\u2014*?.]+|#.*[!?]|#?n/?a|n\.[ad]\.|nan|-?inf(inity)?|null|none|nd|missing|no ?data|ice|eqp|m", re.I
)
_PLAIN = re.compile(r"-?\d+\.?\d*")
_NINES = re.compile(r"-(99+(\.9+)?|90[12]|9998|8888|7777|32768)")


def _bare(text: str) -> str:
    """Without a footnote star, an 'estimated' flag, a spreadsheet's text guard or an accountant's brackets."""
    if text[-1:].isdigit() and text[0] != "'":
        return text
    text = re.sub(r"(?<=\d) ?(\*+|[eE†])$", "", text).removeprefix("'")
    return re.sub(r"^\((\d.*)\)$", r"-\1", re.sub(r'^="(.*)"$', r"\1", text))


def is_number(cell: Cell) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    text = _bare(cell)
    return bool(_GRAMMARS["point"].fullmatch(text) or _GRAMMARS["comma"].fullmatch(text))


def is_marker(cell: Cell) -> bool:
    """Whether `cell` is one of the usual words for 'no value'."""
    return isinstance(cell, str) and bool(_MARKER.fullmatch(cell))


def is_gap(cell: Cell) -> bool:
    """Whether `cell` is empty, a marker, or a number such as -999.0."""
    return cell == "" or is_marker(cell) or bool(re.fullmatch(r"-9{3,}([.,][09]*)?", text_of(cell)))


def _proven_mark(cells: list[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way. The gap -999.000 is such a cell."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(_bare(cell))]
            if len(fits) == 1:
                return fits[0]
            if gap := re.fullmatch(r"-999([.,])(000|999)", cell):
                return "point" if gap[1] == "." else "comma"
    return None


def _decimal_mark(table: Table, cells: list[Cell], rows: list[int]) -> str:
    if mark := _proven_mark(cells):
        return mark
    texts = [(row, cell) for row, cell in zip(rows, cells, strict=True) if isinstance(cell, str) and is_number(cell)]
    open_cases = [(row, text) for row, text in texts if "." in text or "," in text]
    if not open_cases:
        return "point"
    elsewhere = {_proven_mark(sample(column)) for column in table.columns} - {None}
    elsewhere = elsewhere or {_proven_mark(re.findall(r"-999[.,]\d+", " ".join(table.titles)))} - {None}
    if len(elsewhere) == 1:
        return str(elsewhere.pop())
    row, text = open_cases[0]
    # Small whole numbers among 1,234 and the like show that the mark only appears from a thousand up.
    some_whole = any(other.isdigit() and int(other[:9]) for _, other in texts)
    if table.separator == "," or (table.separator != ";" and some_whole == ("," in text)):
        if "," in text:
            table.notice(f"Commas separate thousands, as in {quoted(text)}. If not, give {choices('decimal')}.")
        return "point"
    raise table.error(
        f"{quoted(text)} could have three decimals or a thousands separator. Name the decimal mark with "
        f"{choices('decimal')}.",
        row,
    )


def parse_numbers(
    table: Table, cells: list[Cell], rows: list[int], options: ReadOptions, *, may_have_gaps: bool = False
) -> np.ndarray:
    """The cells' values, with NaN for a blank or a marker.

    A mistyped number is refused. The message offers to call it a gap only if the column `may_have_gaps`.
    """
    named = {str(marker).strip().casefold() for marker in as_list(options.missing)}
    mark = options.decimal or _decimal_mark(table, cells, rows)
    if mark == "comma":
        table.note("Numbers have a decimal comma.")
    fits, to_plain = _GRAMMARS[mark].fullmatch, _TO_PLAIN[mark]
    is_plain = _PLAIN.fullmatch if mark == "point" else str.isdecimal
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if not isinstance(cell, str):
            values[index] = cell
        elif not cell or (named and cell.casefold() in named):
            continue
        elif is_plain(cell):
            values[index] = float(cell)
        elif fits(text := _bare(cell)):
            values[index] = float(text.translate(to_plain))
        elif is_number(cell):
            # Unless the mark was given, another cell has proved it, and no option would read both.
            cure = f", or change {choices('decimal')}" if options.decimal else ""
            raise table.error(
                f"{quoted(cell)} does not fit the decimal {mark} that the column is read with. Correct the cell{cure}.",
                rows[index],
            )
        elif re.search(r"\d", cell) and not is_marker(cell):
            cure = f", or call it a gap with {option('missing')}" * may_have_gaps
            raise table.error(f"{quoted(cell)} is not a number. Correct it{cure}.", rows[index])
    values[~np.isfinite(values)] = np.nan
    values[np.isin(values, [float(text) for text in named if re.fullmatch(r"-?\d+\.?\d*(e[+-]?\d+)?", text)])] = np.nan
    if "none" not in named:
        values[np.isin(values, _sentinels(values))] = np.nan
    return values


def _sentinels(values: np.ndarray) -> list[float]:
    """Numbers such as -9999 that stand for a gap. Short or positive runs of nines count only far from the rest."""
    distinct = np.unique(values[~np.isnan(values)])
    found = distinct[np.abs(distinct) >= 1e20].tolist()
    distinct = distinct[np.abs(distinct) < 1e20]
    negative = distinct[distinct < 0].tolist()
    nines = [value for value in negative if _NINES.fullmatch(f"{value:.12g}")]
    lowest_real = min(set(negative) - set(nines), default=0.0)
    found += [value for value in nines if value <= -9999 or value < 2 * lowest_real]
    far_above = len(distinct) > 1 and distinct[-1] > 3 * distinct[-2]
    if far_above and re.fullmatch(r"9999+(\.9+)?|998877", f"{distinct[-1]:.12g}"):
        found.append(distinct[-1])
    return found
