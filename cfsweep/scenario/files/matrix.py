"""The matrix of numbers in a table, without its titles, headings, labels and remarks."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.errors import InputError, brief
from cfsweep.scenario.files.body import Body
from cfsweep.scenario.files.numerals import is_missing, is_numeral
from cfsweep.scenario.files.table import Row, Table

_LABEL_HEADINGS = {"", "#", "id", "index", "no", "nr", "row", "ap", "aps", "user", "users", "ue", "name"}


class Matrix(NamedTuple):
    values: NDArray[Any]
    header: list[str]  # one heading for each column, or none at all
    doubt: str  # a reason why gains may be misread. Other tables can look like this and be right
    gap: str  # the first empty row or column that was left out, and could have been missing values


def read_matrix(table: Table) -> Matrix:
    heading_row, first_row = _start(table)
    headings = heading_row.cells if heading_row else []
    if headings:  # R leaves out the heading of the labels.
        headings = [""] * (table.width - len(headings)) + headings
    header, unfilled = headings[: table.width], headings[table.width :]
    body = Body(table, first_row.line, table.width, heading_row.line if heading_row else None)

    columns = [at for at in range(table.width) if (header and header[at]) or not body.is_blank(at)]
    gap = _first_gap(table, body, columns, bool(header))
    if len(columns) > 1 and _holds_labels(body, columns[0], header):
        if {"ap", "user"} <= {heading.lower() for heading in header}:
            raise InputError("lists one link on each line. Save a matrix, with a row for each AP")
        del columns[0]
    if header:
        columns = [at for at in columns if not all(map(_is_remark, body.text.get(at, [""])))]
    values = body.numbers(columns)

    doubt = ""
    lines = (table.text(line) for line in body.lines)
    if unfilled:
        doubt = f"the column headed {brief(unfilled[-1])} has no values. Fill it in, or delete its heading"
    elif table.delimiter == "," and not header and all(re.fullmatch(r"-?\d+,\d+(e\S+)?", at) for at in lines):
        found = table.text(first_row.line)
        doubt = f"line {first_row.line}, {found}, could be two columns or one with a decimal comma"
    elif len(columns) > 2 and not header and _numbers_columns(first_row.cells[columns[0] :]):
        doubt = f"line {first_row.line} counts up like a header row. Delete it, or put words in it"
    elif len(values) > 2 and columns[0] in body.whole and counts_up(values[:, 0]):
        doubt = "the first column counts up like labels. Delete it, or give it the heading `id`"
    return Matrix(values, [header[at] for at in columns] if header else [], doubt, gap)


def _first_gap(table: Table, body: Body, columns: list[int], has_header: bool) -> str:
    # A margin above or to the left is usual in a sheet, and beside a header.
    has_margin = has_header or table.is_sheet
    first_line, first_column = (body.lines[0], columns[0]) if has_margin else (body.lines[0] - 1, 0)
    gaps = [f"line {line}" for line in table.empty_lines if first_line <= line < body.lines[-1]]
    gaps += [f"column {at + 1}" for at in sorted(set(range(first_column, columns[-1])) - set(columns))]
    return gaps[0] if gaps else ""


def counts_up(values: NDArray[Any]) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _numbers_columns(cells: list[str]) -> bool:
    return bool(cells) and all(map(str.isdecimal, cells)) and counts_up(np.array(cells, float))


def _start(table: Table) -> tuple[Row | None, Row]:
    """The header, and the first row of values. The header is the last row above that is about as wide."""
    width, header = table.width, None
    most_headings = width if table.delimiter == " " else width + 1
    labelled = not is_numeral(next(filter(None, table.sample[-1].cells)))
    for row in table.rows():
        first, *others = row.cells or [""]
        numbered = not is_numeral(first) and (len(others) > 1 or not first) and _numbers_columns(others)
        start = next(filter(None, row.cells), "")
        title = len(row.cells) != width and not labelled and not (is_numeral(start) or is_missing(start))
        if any(map(is_numeral, row.cells)) and not (numbered and not header) and not title:
            return header, row
        if _lacks_its_values(table, row, labelled, below_header=header is not None):
            return header, row
        if width - 1 <= len(row.cells) <= most_headings and len(row.cells) > (width > 1):
            header = row
    raise InputError("holds a header but no rows of numbers")


def _lacks_its_values(table: Table, row: Row, labelled: bool, below_header: bool) -> bool:
    """Whether a row with no number is an AP or a user all the same."""
    first, *others = row.cells or [""]
    if not all(map(is_missing, others)) or (labelled and first in ("", "-")):  # A row of units has no label.
        return False
    if others:
        return is_missing(first) or len(row.cells) == table.width
    has_empty_cells = table.text(row.line).endswith(table.delimiter)
    return is_missing(first) or (labelled and below_header and has_empty_cells)


def _holds_labels(body: Body, column: int, header: list[str]) -> bool:
    heading = header[column].lower().rstrip(".") if header else None
    if body.is_blank(column):
        return heading in _LABEL_HEADINGS
    if column not in body.text:
        return heading in _LABEL_HEADINGS and column in body.whole and body.values[:, column].min() >= 0
    cells = body.text[column]
    all_missing = all(map(is_missing, cells)) and not (heading and heading in _LABEL_HEADINGS)
    return not any(map(is_numeral, cells)) and not all_missing


def _is_remark(cell: str) -> bool:
    """A column that marks missing numbers is none. It stays, and is refused when it is read."""
    return not (re.match(r"\W*(\d|$)", cell) or is_numeral(cell) or is_missing(cell))
