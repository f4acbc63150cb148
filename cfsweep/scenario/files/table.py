"""A table of numbers from a CSV file, as spreadsheets, MATLAB and pandas save it."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.errors import InputError, brief, counted
from cfsweep.scenario.files.numerals import Numerals, is_numeral
from cfsweep.text import read_text

_MAX_BYTES = 2**28
_LABEL_HEADINGS = {"", "#", "id", "index", "no", "nr", "row", "ap", "aps", "user", "users", "ue", "name"}
_SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max)\W*", re.IGNORECASE)
_NO_VALUE = re.compile(r"\W*|#.*|n[./]?a\.?|null|none|missing", re.IGNORECASE)


class Table(NamedTuple):
    values: Floats
    header: list[str]  # lower case, one per column; empty if there is none
    doubt: str  # a reason why a matrix of gains may be misread. Other tables can look like this and be right


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> Table:
    text = read_text(path, _MAX_BYTES).translate(dict.fromkeys(map(ord, "\u2212\u2013"), "-"))
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error.reason}") from None


def _parse(text: str) -> Table:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"') and not re.match(r'"?sep=|\s*%|\s*#(?![A-Z/]+[!?0A])(?!\s*[,;\t])', line)
    ]
    delimiter = _delimiter([line for _, line in lines])
    rows = [_Row(number, _split(line, delimiter)) for number, line in lines]
    header, rows = _take_header(rows, spare=int(delimiter != " "))
    header, unfilled = header[: len(rows[0].cells)], header[len(rows[0].cells) :]
    header, rows = _drop_empty_columns(header, rows)
    header, rows = _drop_labels(header, rows)
    header, rows = _drop_remarks(header, rows)
    numerals = Numerals([(row.line, cell) for row in rows for cell in row.cells], delimiter)
    values = np.array([[numerals.read(row.line, cell) for cell in row.cells] for row in rows])
    doubt = ""
    if unfilled:
        doubt = f"the column headed {brief(unfilled[-1])} has no values. Fill it in, or delete its heading"
    elif (
        delimiter == "," and not header and all(re.fullmatch(r"-?\d+,\d+(e\S+)?", line) for _, line in lines)
    ):
        doubt = f"line {lines[0][0]}, {lines[0][1]}, could be two columns or one with a decimal comma"
    elif values.shape[1] > 2 and not header and _counts(rows[0].cells):
        doubt = f"line {rows[0].line} counts up like a header row. Delete it, or put words in it"
    elif len(rows) > 2 and _counts([row.cells[0] for row in rows]):
        doubt = "the first column counts up like labels. Delete it, or give it the heading `id`"
    return Table(values, [name.lower() for name in header], doubt)


def _delimiter(lines: list[str]) -> str:
    """The one under which the most cells are numbers. A comma is the last resort: it may be a decimal one."""
    sample = lines[:25] + lines[-25:]

    def clean_lines(delimiter: str) -> int:
        rows = (_split(line, delimiter) for line in sample)
        return sum(len(row) > 1 and all(is_numeral(cell) for cell in row[1:] if cell) for row in rows)

    def numerals(delimiter: str) -> int:
        return sum(is_numeral(cell) for line in sample for cell in _split(line, delimiter))

    candidates: tuple[str, ...] = ("\t", ";", "|", " ", ",")
    if any(re.search(r"\d,\s+[-+.\d]", line) for line in sample[-1:]):
        candidates = ("\t", ";", "|", ",")
    best = max(candidates, key=clean_lines)
    return best if clean_lines(best) else max(candidates, key=numerals)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip().removesuffix(";")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a field too long for the csv module: this is not the delimiter
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _take_header(rows: list[_Row], spare: int) -> tuple[list[str], list[_Row]]:
    """Skip titles. The last row before the numbers is the header, if it is about as wide as they are."""
    numeric = [row for row in rows if any(map(is_numeral, row.cells))]
    if not numeric:
        raise InputError("holds no numbers")
    width = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    labelled = not is_numeral(next(filter(None, numeric[-1].cells)))
    header: list[str] = []
    for at, (_, cells) in enumerate(rows):
        numbered = len(cells) > 2 and not is_numeral(cells[0]) and _counts(cells[1:])
        numbered |= cells[:1] == [""] and _counts(cells[1:])
        title = len(cells) != width and not labelled and not is_numeral(next(filter(None, cells), ""))
        if any(map(is_numeral, cells)) and not (numbered and not header) and not title:
            return header, _require_width([row for row in rows[at:] if row.cells != header], width)
        if width - 1 <= len(cells) <= width + spare and len(cells) > (width > 1):
            header = [""] * (width - len(cells)) + cells  # R leaves out the labels' heading
    raise InputError("holds a header but no rows of numbers")


def _require_width(rows: list[_Row], width: int) -> list[_Row]:
    for line, cells in rows:
        if len(cells) != width:
            found = counted(len(cells), "value")
            raise InputError(f"line {line} has {found} ({brief(' '.join(cells))}), where others have {width}")
    return rows


def _drop_empty_columns(header: list[str], rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    columns = range(len(rows[0].cells))
    return _keep(
        [at for at in columns if any(row.cells[at] for row in rows) or any(header[at : at + 1])], header, rows
    )


def _drop_labels(header: list[str], rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    first, width = [row.cells[0] for row in rows], len(rows[0].cells)
    headed = bool(header) and header[0].lower().rstrip(".") in _LABEL_HEADINGS
    if width == 1 or (any(map(is_numeral, first)) and not (headed and all(map(str.isdigit, first)))):
        return header, rows
    for line, cells in rows:
        if _SUMMARY_LABEL.fullmatch(cells[0]):
            raise InputError(f"line {line} is a summary row ({brief(cells[0])}). Delete it")
    if {"ap", "user"} <= {name.lower() for name in header}:
        raise InputError("lists one link on each line. Save a matrix, with a row for each AP")
    return _keep(list(range(1, width)), header, rows)


def _drop_remarks(header: list[str], rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Headed columns of words. One that marks missing numbers stays, and is refused when it is read."""

    def is_remark(cell: str) -> bool:
        return not (re.match(r"\W*\d", cell) or is_numeral(cell) or _NO_VALUE.fullmatch(cell))

    remarks = [at for at in range(len(header)) if all(is_remark(row.cells[at]) for row in rows)]
    return _keep([at for at in range(len(rows[0].cells)) if at not in remarks], header, rows)


def _keep(columns: list[int], header: list[str], rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    kept = [_Row(row.line, [row.cells[at] for at in columns]) for row in rows]
    return [header[at] for at in columns] if header else [], kept
