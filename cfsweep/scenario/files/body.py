"""The values in a table. pandas reads them, and leaves us only the cells that it takes for text."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.errors import InputError, brief
from cfsweep.scenario.files.numerals import decimal_mark, is_numeral, to_number
from cfsweep.scenario.files.table import Table

# The decimal mark is told from this many columns of the table's sample, and from all cells of text.
_SAMPLE_COLUMNS = 10
_SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max)\W*", re.IGNORECASE)


class Body:
    """The rows of a table from `first_line` on, in `width` columns. A repeated header is left out."""

    def __init__(self, table: Table, first_line: int, width: int, header_line: int | None) -> None:
        self._table, self._width = table, width
        self.lines = [line for line in table.lines if line >= first_line]
        if header_line:
            header = table.text(header_line)
            self.lines = [line for line in self.lines if table.text(line) != header]
        self._sample = [row for row in table.sample if row.line >= first_line]
        cells = (cell for row in self._sample for cell in row.cells[:_SAMPLE_COLUMNS])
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
        table, line = self._table, self.lines[row]
        cell = self.text[column][row] if column in self.text else ""
        if not cell and len(table.cells(line)) <= column < table.width:
            raise table.ragged(line, table.width)
        return to_number(line, column, cell, self._mark)

    def _spellings(self, columns: Sequence[int]) -> Iterator[tuple[int, str]]:
        for line, cells in self._sample:
            yield from ((line, cells[column]) for column in columns[:_SAMPLE_COLUMNS] if column < len(cells))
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
        lines = (_without_empty_end(table.text(number), delimiter) for number in self.lines)
        # pandas takes the number of columns from the first two lines, and allows no more in any other.
        headings, zeros = delimiter.join(map(str, range(self._width))), delimiter.join("0" * self._width)
        # Before version 3.1, pandas rounds the last digit correctly only if it is asked to.
        is_old = np.lib.NumpyVersion(pd.__version__) < "3.1.0"
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    _Stream(chain([headings, zeros], lines)),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    decimal=mark if mark != delimiter else ".",
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values=[""],
                    **({"float_precision": "round_trip"} if is_old else {}),
                )
        except pd.errors.ParserError:
            frame = None
        if frame is None or len(frame) != 1 + len(self.lines):
            for line in self.lines:
                if len(table.cells(line)) > self._width:
                    raise table.ragged(line, self._width)
            raise InputError("has a quotation mark that is never closed")
        return frame.iloc[1:]


class _Stream(io.TextIOBase):
    """Lines as a file, which saves two copies of a large text."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines

    def read(self, size: int | None = None) -> str:
        return "\n".join([*islice(self._lines, 16), ""])  # Small pieces stay in the cache.


def _without_empty_end(line: str, delimiter: str) -> str:
    line = line.rstrip(f"{delimiter} \t;")
    return re.sub(rf'({re.escape(delimiter)}"")+$', "", line) if line.endswith('""') else line


def _as_text(cell: object, mark: str) -> str:
    """A long column of text comes with some stretches of numbers already read."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else repr(cell).replace(".", mark)
    return str(cell).strip()
