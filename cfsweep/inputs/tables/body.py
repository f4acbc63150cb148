"""A table's values. One call of pandas parses them. Only to name a fault are the rows gone through."""

import re
from collections.abc import Collection, Iterator, Sequence
from io import TextIOBase
from itertools import islice
from typing import Any

import numpy as np

from cfsweep.errors import InputError, brief, counted
from cfsweep.inputs.tables import numerals
from cfsweep.inputs.tables.layout import TextLayout
from cfsweep.inputs.tables.numerals import COMPLEX, PAIR, REAL, Marks, is_missing, is_numeral
from cfsweep.inputs.tables.text_table import TextRow

SUMMARY_LABEL = r"(?i:(grand |sub)?totals?|sum|mean|average|median|min|max)\W*"
_MARKED_CELLS = 500
_NOTES_REACH = 2**17
# Each column of a piece has a cost of its own, so a wide table has larger pieces.
_PIECE_CELLS, _LEAST_PIECE_ROWS = 2**19, 2**12


class Body:
    """The columns `numbers` of a table, and the columns `labels` as text.

    Where the columns were picked by name, notes may stand beside them. Otherwise every cell must belong.
    """

    def __init__(
        self, layout: TextLayout, numbers: Sequence[int], labels: Collection[int] = (), by_name: bool = False
    ) -> None:
        self._layout, self._table, self._numbers, self._labels = layout, layout.table, numbers, labels
        self._start = self._table.line(layout.rows[0].line).start()
        self._complex = {at for at in numbers if any(map(_is_complex, layout.column(at)[:20]))}
        self._marks = self._find_marks()
        # pandas must be told of every column, and one more shows a row that is too long.
        lines = self._table.text[self._start : self._start + _NOTES_REACH].split("\n")
        longest = max(len(line.split(self._table.delimiter.strip(" ") or None)) for line in lines)
        self._count = 1 + max(longest, self._table.width, len(layout.headings), max(numbers) + 1)
        self._blank = self._columns_that_must_be_blank(by_name)
        # A row with nothing before this column holds only notes.
        self._end = next(
            at for at in range(max([*numbers, *labels]) + 1, self._count) if not layout.heading(at)
        )

    def read(self) -> Any:
        """A DataFrame whose columns are numbered as in the table."""
        try:
            frame = self._parsed()
        except ValueError as error:
            self._refuse_first_fault()
            raise InputError(f"cannot be read as one table of numbers ({str(error).strip()})") from None
        has_stray = any(frame[at].notna().any() for at in self._blank)
        if has_gaps := frame.isna()[[*self._numbers, *self._labels]].to_numpy().any():
            frame = frame[frame[list(range(self._end))].notna().any(axis=1)]
        has_summary = self._may_have_summary() and frame[0].astype(str).str.fullmatch(SUMMARY_LABEL).any()
        # pandas skips a thousands mark wherever it stands, so it would take 1,5 for 15.
        if has_stray or has_gaps or has_summary or self._marks.thousands:
            self._refuse_first_fault()
        return frame

    def _parsed(self) -> Any:
        """Fresh memory costs as much as parsing, so the numbers of each piece go straight to their place."""
        import pandas as pd

        text, real = self._table.text, sorted(set(self._numbers) - self._complex)
        # A row has a character for each of its numbers at least, which bounds a file of many blank lines.
        most_rows = 1 + min(text.count("\n"), len(text) // len(self._numbers))
        values, others, count = np.empty((most_rows, len(real)), order="F"), [], 0
        for piece in self._pieces(real):
            if not isinstance(piece.index, pd.RangeIndex):
                raise ValueError("its first row is too long")
            values[count : count + len(piece)] = piece[real].to_numpy()
            others.append(piece.drop(columns=real))
            count += len(piece)
        frame = pd.concat([pd.DataFrame(values[:count], columns=real, copy=False), pd.concat(others)], axis=1)
        for at in self._complex:
            spelt = frame[at].str.strip().str.replace(f"^{PAIR.pattern}$", r"\1+\2j", regex=True)
            spelt = spelt.str.lower().str.replace(" ", "").str.replace("i", "j").str.replace("+-", "-")
            frame[at] = spelt.to_numpy(object, na_value="nan").astype(complex)
        return frame

    def _pieces(self, real: list[int]) -> Any:
        import pandas as pd

        text, delimiter = self._table.text, self._table.delimiter
        types = dict.fromkeys(range(self._count), object) | dict.fromkeys([*real, *self._blank], float)
        # Before 3.1, pandas would not round the last digit correctly.
        exactly = {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__) < "3.1.0" else {}
        return pd.read_csv(
            _TextFrom(text, self._start),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(self._count),
            dtype=types if object in types.values() else float,  # One type saves work on each column.
            decimal=self._marks.decimal,
            thousands=self._marks.thousands,
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=text.find(" ", self._start) >= 0,  # It slows pandas even if there are none.
            chunksize=max(_PIECE_CELLS // self._count, _LEAST_PIECE_ROWS),
            low_memory=False,
            **exactly,
        )

    def _find_marks(self) -> Marks:
        """The first rows may hold only whole numbers, so the search goes on for as long as there is hope."""
        text, delimiter, real = self._table.text, self._table.delimiter, set(self._numbers) - self._complex
        marks = ".,".replace(delimiter, "") if '"' not in text else ".,"
        has_hope = any(text.find(mark, self._start) >= 0 for mark in marks)
        cells = (
            (row.line, row.cell(at))
            for row in (self._rows() if has_hope else self._layout.rows)
            for at in real
        )
        marked = islice(((line, cell) for line, cell in cells if re.search("[.,' ]", cell)), _MARKED_CELLS)
        sample = (row.cell(at) for row in self._layout.rows for at in real)
        return numerals.find_marks(marked, delimiter, sample)

    def _columns_that_must_be_blank(self, by_name: bool) -> list[int]:
        """A cell too many may come from a comma inside a value, and would shift all cells after it."""
        layout, table = self._layout, self._table
        if not by_name:
            unused = (at for at in range(self._count) if at not in self._numbers and not layout.heading(at))
            return [at for at in unused if at >= table.width or not any(layout.column(at))]
        edge = len(layout.headings or layout.rows[0].cells)
        ends_in_words = edge > 1 + max(self._numbers) and not is_numeral(layout.rows[0].cell(edge - 1))
        if table.is_sheet or (table.delimiter == " " and ends_in_words):
            return []
        # A spreadsheet fills every line up with delimiters, as far as its notes reach.
        top = table.line(layout.top_line)[1].rstrip(" ")
        edge += len(top) - len(top.rstrip(table.delimiter))
        return [edge] if max(self._numbers) < edge < self._count else []

    def _may_have_summary(self) -> bool:
        return 0 not in self._numbers and 0 not in self._labels and 0 not in self._blank

    def _rows(self) -> Iterator[TextRow]:
        return (row for row in self._table.rows() if row.line >= self._layout.rows[0].line)

    def _refuse_first_fault(self) -> None:
        needed = 1 + max([*self._numbers, *self._labels])
        for row in self._rows():
            line, cells = row
            if self._may_have_summary() and re.fullmatch(SUMMARY_LABEL, cells[0]):
                raise InputError(f"line {line} is a summary row ({brief(cells[0])}). Delete it")
            stray = [at for at in self._blank if row.cell(at)]
            if not stray and not any(cells[: self._end]):
                continue
            if stray or (len(cells) < needed and not any(map(is_missing, cells))):
                found = f"{counted(len(cells), 'value')} ({brief(' '.join(cells))})"
                fault = f"column {stray[0] + 1} should be empty" if stray else f"{needed} are needed"
                raise InputError(f"line {line} has {found}, but {fault}")
            for at in (*self._numbers, *self._labels):
                if fault := self._fault(row.cell(at), at):
                    raise InputError(f"line {line}{fault}")

    def _fault(self, cell: str, at: int) -> str:
        missing = f"the value in column {at + 1} is missing"
        if not cell:
            return f" has an empty cell, so {missing}"
        if cell == numerals.UNCALCULATED:
            return f": {missing}, since its formula has no saved result. {numerals.HOW_TO_CALCULATE}"
        if at in self._labels or (at in self._complex and _is_complex(cell)):
            return ""
        number = REAL[self._marks.decimal].fullmatch(cell)
        if number and number["thousands"] in (None, self._marks.thousands):
            return ""
        if is_numeral(cell):
            return f": {brief(cell)} is spelt unlike the numbers above it. Save them all in one way"
        return f": {brief(cell)} is not a number, so {missing}"


class _TextFrom(TextIOBase):
    """The rest of a text, as a file. StringIO would make a copy of four times its size."""

    def __init__(self, text: str, start: int) -> None:
        self._text, self._at = text, start

    def read(self, size: int | None = -1) -> str:
        start = self._at
        self._at = len(self._text) if size is None or size < 0 else start + size
        return self._text[start : self._at]


def _is_complex(cell: str) -> bool:
    return bool(COMPLEX.fullmatch(cell) or PAIR.fullmatch(cell))
