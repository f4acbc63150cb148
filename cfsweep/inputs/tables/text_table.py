"""The rows of a CSV file or a sheet, as text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from cfsweep.errors import InputError
from cfsweep.inputs.tables.delimiter import find_delimiter, trimmed
from cfsweep.inputs.tables.numerals import is_numeral

_TITLES_REACH = 2**20
_CELL_REACH = 2**15
_SAMPLE_REACH = 2**13
_SAMPLE_LINES = 20
_COMMENT = r"[ \t]*(%|#(?![A-Z/]+[!?0A]|N[A-Z/]{1,2}\b|#* *[,;\t]))"  # but #N/A is a cell
_NO_ROW = rf'(?=[ \t,;|"s%#])([ \t,;|"]+\r?$|"?sep=.*|{_COMMENT}.*)'
# The second search is fast because it starts with a fixed character, and the next one rules out most lines.
_NO_FIRST_ROW, _NO_LATER_ROW = (re.compile(start + _NO_ROW, re.MULTILINE) for start in ("", "\n"))
# A title or a label may open a quotation that no cell's end closes. It would swallow the rows below.
_STRAY_QUOTE = re.compile(r'"(?<![^\n]")(?=[^\W\d])(?!([^"]++|"")*+"([,;|\s]|\Z))')
_OPEN_CELL = re.compile(r'(?<![^,;|\t\n])"[^"]*\Z')
_LINE = re.compile(r"([^\r\n]*)(\r?\n|\Z)")
_TWO_NUMBERS = re.compile(r'\d[,;|\t" ]+-?\d')
_FORTRAN_EXPONENT = re.compile(r"D(?<=[\d.]D)(?=[-+]\d\d)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class TextTable:
    """Its layout is told from `sample`, the first rows, so that Python need not look at the others.

    Lines count from 1. Those that are no rows are made blank, so all keep their numbers.
    """

    def __init__(self, text: str, is_sheet: bool = False) -> None:
        self.is_sheet = is_sheet
        self.text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
        if '"' in self.text:
            self.text = _STRAY_QUOTE.sub("", self.text)
        if "D" in self.text:
            self.text = _FORTRAN_EXPONENT.sub("E", self.text)
        self.comments: dict[int, str] = {}  # by line, with their marks
        self.empty_lines: list[int] = []  # rows that have cells, and nothing in them
        self._leave_out_comments_and_empty_rows()

        # The sample reaches well beyond any titles.
        numbers = _TWO_NUMBERS.search(self.text, 0, _TITLES_REACH)
        reach = _SAMPLE_REACH + (numbers.start() if numbers else 0)
        size = _SAMPLE_LINES + 2 * (1 + self.text.count("\n", 0, reach))
        lines = list(islice(filter(str.strip, self.lines()), size))
        self.delimiter = "\t" if is_sheet else find_delimiter(lines[-_SAMPLE_LINES:])
        if self.delimiter == " ":
            self.text = self.text.replace("\t", " ")
        if self.delimiter != ";" and ";" in self.text:  # MATLAB ends a row with one.
            self.text = re.sub(r"(?m); *\r?$", "", self.text)
        self.sample = list(islice(self.rows(), size))
        self.numeric = [row for row in self.sample if any(map(is_numeral, row.cells))]
        widths = Counter(len(row.cells) for row in reversed(self.numeric))
        self.width = widths.most_common(1)[0][0] if widths else 0  # that of most rows with numbers

    def rows(self) -> Iterator[TextRow]:
        """A quoted cell may carry a row on over several lines. If it has no end, it swallows the NUL."""
        reader = csv.reader(chain(self.lines(), "\0"), delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        with suppress(csv.Error):
            for cells in reader:
                if cells == ["\0"]:
                    return
                if cells := trimmed(cells):
                    if cells[-1].endswith("\0"):
                        break
                    yield TextRow(line, cells)
                line = reader.line_num + 1
        raise InputError(f"line {line} has a quotation mark that is never closed, or a cell that is too long")

    def lines(self) -> Iterator[str]:
        return (line[1] + "\n" for line in _LINE.finditer(self.text))

    def line(self, number: int) -> re.Match[str]:
        """Where it stands in `text`. Group 1 is its content."""
        return next(islice(_LINE.finditer(self.text), number - 1, None))

    def leave_out_copies(self, header: TextRow) -> None:
        """Files that were joined repeat their header, perhaps with other quotation marks."""
        below = self.line(header.line).end() - 1
        copies = [row for row in self.sample if row.cells == header.cells]
        for spelling in {self.line(row.line)[1].rstrip(",;| \t") for row in copies}:
            copy = re.compile(rf"\n{re.escape(spelling)}[,;| \t\r]*$", re.MULTILINE)
            if copy.search(self.text, below):
                self.text = self.text[:below] + copy.sub("\n", self.text[below:])
        self.sample = [row for row in self.sample if row not in copies or row.line <= header.line]

    def _leave_out_comments_and_empty_rows(self) -> None:
        text, kept = self.text, []
        line, kept_from = 1, 0
        first = _NO_FIRST_ROW.match(text)
        for match in chain([first] if first else [], _NO_LATER_ROW.finditer(text)):
            content = match[1].removesuffix("\r")
            start, stop = match.span(1)
            if content.count('"') % 2 and _OPEN_CELL.search(text, max(0, start - _CELL_REACH), start):
                continue  # It ends a quoted cell.
            kept.append(text[kept_from:start])
            line += kept[-1].count("\n")
            kept_from = stop
            if re.match(_COMMENT, content):
                self.comments[line] = content.strip()
            elif re.match(r'[ "]*[,;\t]', content):
                self.empty_lines.append(line)
        self.text = "".join([*kept, text[kept_from:]])
