"""The cells of a CSV file or a sheet. We find the delimiter and the decimal mark, and pandas reads."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.errors import InputError, brief, counted
from cfsweep.scenario.files.numerals import decimal_mark, is_numeral, to_number

# How a table is written is told from this many lines at each end, and from their first cells.
_SAMPLE_LINES = 25
_SAMPLE_CELLS = 20
_SAMPLE_CHARACTERS = 300
_BLANK = re.compile(r'[ \t,;|"]*$|"?sep=')
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/]+[!?0A]|N[A-Z/]{1,2}\b|#*\s*[,;\t]))")  # but #N/A is a cell
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_NUMBER_AT_DELIMITER = re.compile(r"\d[,;|\t]|[,;|\t]-?\d")
_SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max)\W*", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


class Table:
    def __init__(self, text: str, is_sheet: bool = False) -> None:
        self.lines: dict[int, str] = {}  # by their numbers, without blank lines and comments
        self.comment = ""  # the last one above them, where NumPy puts the headings
        self.empty_lines: list[int] = []  # rows that have cells, and nothing in them
        self.is_sheet = is_sheet
        for number, line in _records(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")):
            if line[:1].isdigit() or not (_BLANK.match(line) or _COMMENT.match(line)):
                self.lines[number] = line
            elif not self.lines and _COMMENT.match(line):
                self.comment = line.lstrip("#% ")
            elif self.is_sheet or re.match(r'[ "]*[,;\t]', line):
                self.empty_lines.append(number)
        numbers = list(self.lines)
        ends = sorted({*numbers[:_SAMPLE_LINES], *numbers[-_SAMPLE_LINES:]})
        self.delimiter = "\t" if is_sheet else _delimiter([self.lines[number] for number in ends])
        rows = (Row(number, self.split(self.lines[number])) for number in ends)
        self.sample = [row for row in rows if any(map(is_numeral, row.cells))]
        widths = Counter(len(row.cells) for row in reversed(self.sample))
        self.width = widths.most_common(1)[0][0] if widths else 0  # that of most rows with numbers

    def rows(self) -> Iterator[Row]:
        return (Row(number, self.split(line)) for number, line in self.lines.items())

    def split(self, line: str) -> list[str]:
        return _split(line, self.delimiter)

    def ragged(self, line: int, width: int) -> InputError:
        cells = self.split(self.lines[line])
        found = f"{counted(len(cells), 'value')} ({brief(' '.join(cells))})"
        return InputError(f"line {line} has {found}, where others have {width}")


class Body:
    """The rows of a table from `first_line` on, in `width` columns. A repeated `header` line is left out."""

    def __init__(self, table: Table, first_line: int, width: int, header: str | None) -> None:
        self._table, self._width = table, width
        self.lines = [
            number for number, line in table.lines.items() if number >= first_line and line != header
        ]
        self._sample = [row for row in table.sample if row.line >= first_line]
        cells = (cell for row in self._sample for cell in row.cells[:_SAMPLE_CELLS])
        numerals = "".join(filter(is_numeral, cells))
        usual = ",." if table.delimiter == ";" else ".,"
        self._read(max(usual, key=numerals.count))

    def is_blank(self, column: int) -> bool:
        if column in self.text:
            return not any(self.text[column])
        return bool(np.isnan(self.values[0, column]) and np.isnan(self.values[:, column]).all())

    def numbers(self, columns: Sequence[int]) -> NDArray[Any]:
        """(row, column). Only these columns need hold numbers."""
        labels = [] if 0 in columns else self.text.get(0, [])
        for line, label in zip(self.lines, labels, strict=False):
            if _SUMMARY_LABEL.fullmatch(label):
                raise InputError(f"line {line} is a summary row ({brief(label)}). Delete it")
        mark = decimal_mark(self._spellings(columns), self._table.delimiter)
        if mark and mark != self._mark:
            self._read(mark)
        values = self.values if list(columns) == list(range(self._width)) else self.values[:, columns]
        # What pandas left is spelt in a rarer way, such as 1 234,5 or 1.5D+02, or is no number.
        left = np.isnan(values)
        if left.any():
            rest = [self._number(row, columns[at]) for row, at in np.argwhere(left).tolist()]
            values = values.astype(np.asarray(rest).dtype)
            values[left] = rest
        return values

    def _number(self, row: int, column: int) -> float | complex:
        line, cell = self.lines[row], self.text[column][row] if column in self.text else ""
        if (
            not cell
            and column >= len(self._table.split(self._table.lines[line]))
            and column < self._table.width
        ):
            raise self._table.ragged(line, self._table.width)
        return to_number(line, column, cell, self._mark)

    def _spellings(self, columns: Sequence[int]) -> Iterator[tuple[int, str]]:
        for line, cells in self._sample:
            yield from ((line, cells[column]) for column in columns[:_SAMPLE_CELLS] if column < len(cells))
        for column in columns:
            yield from zip(self.lines, self.text.get(column, []), strict=False)

    def _read(self, mark: str) -> None:
        """`values` gets the columns that pandas reads as numbers, and NaN. `text` gets the other columns."""
        frame = self._frame(mark)
        kinds = [dtype.kind for dtype in frame.dtypes]
        self._mark = mark
        self.whole = {column for column, kind in enumerate(kinds) if kind in "iu"}
        self.text = {
            column: [_as_text(cell, mark) for cell in frame.iloc[:, column].tolist()]
            for column, kind in enumerate(kinds)
            if kind not in "iuf"
        }
        for column in self.text:
            frame.isetitem(column, np.full(len(frame), np.nan))
        self.values: NDArray[np.float64] = frame.to_numpy(np.float64)

    def _frame(self, mark: str) -> Any:
        import pandas as pd

        table, delimiter = self._table, self._table.delimiter
        lines = [table.lines[number].rstrip(f"{delimiter} \t;") for number in self.lines]
        empty_end = re.compile(rf'({re.escape(delimiter)}"")+$')
        lines = [empty_end.sub("", line) if line.endswith('""') else line for line in lines]
        # pandas takes the number of columns from the first line, and allows no more in any other.
        headings = delimiter.join(map(str, range(self._width)))
        zeros = delimiter.join("0" * self._width)
        source = BytesIO("\n".join([headings, zeros, *lines]).encode())
        # Before version 3.1, pandas rounds the last digit correctly only if it is asked to.
        is_old = np.lib.NumpyVersion(pd.__version__) < "3.1.0"
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    source,
                    sep=r"\s+" if delimiter == " " else delimiter,
                    decimal=mark if mark != delimiter else ".",
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values=[""],
                    **({"float_precision": "round_trip"} if is_old else {}),
                )
        except pd.errors.ParserError:
            frame = None
        if frame is None or len(frame) != 1 + len(lines):
            for line in self.lines:
                if len(table.split(table.lines[line])) > self._width:
                    raise table.ragged(line, self._width)
            raise InputError("has a quotation mark that is never closed")
        return frame.iloc[1:]


def _as_text(cell: object, mark: str) -> str:
    """A long column of text comes with some stretches of numbers already read."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else repr(cell).replace(".", mark)
    return str(cell).strip()


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines. Those that a quoted cell spans are joined."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        while '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line):
            if (following := next(lines, None)) is None:
                raise InputError(f"line {number} has a quotation mark that is never closed")
            line += f" {following[1]}"
        yield number, line


def _delimiter(lines: list[str]) -> str:
    """Each line votes for those that free most of its numbers. A comma loses a tie: it may be decimal."""
    candidates = ["\t", ";", "|", " ", ","]
    if lines and re.search(r"\d,\s+[-+.\d]|\d [-+] \d", lines[-1]):  # 1, 2 or 1 + 2i
        candidates.remove(" ")

    def fit(line: str, delimiter: str) -> tuple[bool, int, bool]:
        cells = _split(line[:_SAMPLE_CHARACTERS], delimiter)
        if len(line) > _SAMPLE_CHARACTERS and len(cells) > 1:
            cells.pop()  # It was cut.
        numerals = [cell for cell in cells if is_numeral(cell)]
        unsplit = any(_NUMBER_AT_DELIMITER.search(cell) for cell in cells if cell not in numerals)
        return not unsplit, sum(map(str.isdigit, "".join(numerals))), len(cells) > 1

    votes: Counter[str] = Counter()
    for line in lines:
        fits = {delimiter: fit(line, delimiter) for delimiter in candidates}
        if "\t" in line.strip() and not re.search(r"\d +[-+.\d]", line[:_SAMPLE_CHARACTERS]):
            fits.pop(" ", None)  # Its spaces are inside labels, such as AP 1.
        if (best := max(fits.values()))[1]:
            votes.update(delimiter for delimiter in fits if fits[delimiter] == best)
    return max(candidates, key=votes.__getitem__)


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
