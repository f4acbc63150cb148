"""The values in a table. pandas reads them. A column that it takes for text is read again, cell by cell."""

import re
import warnings
from collections.abc import Container, Iterator, Sequence
from io import TextIOBase
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.errors import InputError, brief, counted
from cfsweep.scenario.files.numerals import decimal_mark, is_missing, to_number
from cfsweep.scenario.files.table import Row, Table

SUMMARY_LABEL = r"(?i:(grand |sub)?totals?|sum|mean|average|median|min|max)\W*"
_SAMPLE_CELLS = 1000


class Body:
    """The rows of a table from `first` on. A repeated header is left out."""

    def __init__(self, table: Table, first: Row, header: Row | None) -> None:
        self._table, self._first_line = table, first.line
        repeats = [row.line for row in table.sample if header and row.cells == header.cells]
        table.leave_out_repeated(repeats)
        self.sample = [row for row in table.sample if row.line >= first.line and row.line not in repeats]

    def column(self, at: int) -> list[str]:
        """Its cells in the sample."""
        return [_cell(row, at) for row in self.sample]

    def numbers(self, columns: Sequence[int], ignored: Container[int]) -> NDArray[Any]:
        """(row, column). Any column that is in neither list must be blank."""
        delimiter = self._table.delimiter
        sample = ((row.line, _cell(row, at)) for row in self.sample for at in columns)
        spellings = list(islice(sample, _SAMPLE_CELLS))
        frame = self._frame(decimal_mark(spellings, delimiter))
        kinds = dict(enumerate(dtype.kind for dtype in frame.dtypes))
        unread = [at for at in columns if kinds.get(at, "O") not in "iuf"]
        has_stray_cells = any((frame[at] != "").any() for at in kinds.keys() - columns if at not in ignored)
        is_labelled = 0 not in columns and kinds.get(0) == "O"
        has_summary = is_labelled and frame[0].astype(str).str.fullmatch(SUMMARY_LABEL).any()
        if unread or has_stray_cells or has_summary:
            # There is a fault that must be named, or a rarer spelling such as 1 234,5 or 1.5D+02.
            rows = self._checked_rows(set(columns), ignored)
            cells = [(row.line, at, _cell(row, at)) for row in rows for at in unread]
            mark = decimal_mark(chain(spellings, ((line, cell) for line, _, cell in cells)), delimiter)
            if unread:
                rest = np.reshape([to_number(*cell, mark) for cell in cells], (-1, len(unread)))
                frame = frame.reindex(range(len(rest)), columns=columns)
                frame[unread] = rest
        values: NDArray[Any] = frame[columns].to_numpy()
        return values if values.dtype.kind in "fc" else values.astype(np.float64)

    def _frame(self, mark: str) -> Any:
        """It is empty if pandas refuses the rows, as it does if one is longer than the first."""
        import pandas as pd

        file, delimiter = _Stream(self._table.pieces(self._first_line)), self._table.delimiter
        # Before version 3.1, pandas rounds the last digit correctly only if it is asked to.
        is_old = np.lib.NumpyVersion(pd.__version__) < "3.1.0"
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    file,
                    sep=r"\s+" if delimiter == " " else delimiter,
                    decimal=mark if mark != delimiter else ".",
                    header=None,
                    skipinitialspace=True,
                    na_filter=False,
                    **({"float_precision": "round_trip"} if is_old else {}),
                )
        except pd.errors.ParserError:
            return pd.DataFrame()

    def _checked_rows(self, wanted: set[int], ignored: Container[int]) -> Iterator[Row]:
        last = max(wanted)
        for line, cells in self._table.rows():
            if line < self._first_line:
                continue
            if 0 not in wanted and re.fullmatch(SUMMARY_LABEL, cells[0]):
                raise InputError(f"line {line} is a summary row ({brief(cells[0])}). Delete it")
            stray = [at for at, cell in enumerate(cells) if cell and at not in wanted and at not in ignored]
            if stray or (len(cells) <= last and not any(map(is_missing, cells))):
                found = f"{counted(len(cells), 'value')} ({brief(' '.join(cells))})"
                fault = f"column {stray[0] + 1} should be empty" if stray else f"{last + 1} are needed"
                raise InputError(f"line {line} has {found}, but {fault}")
            yield Row(line, cells)


class _Stream(TextIOBase):
    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces = pieces

    def read(self, size: int | None = -1, /) -> str:
        """pandas takes a piece of any size."""
        return next(self._pieces, "")


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""
