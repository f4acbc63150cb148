"""The lines of a CSV file or a sheet, and the delimiter between their cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cfsweep.errors import InputError, brief, counted
from cfsweep.scenario.files.numerals import is_numeral

# How a table is written is told from this many lines at each end, and from their starts.
_SAMPLE_LINES = 25
_SAMPLE_CHARACTERS = 300
_BLANK = re.compile(r'[ \t,;|"]*$|"?sep=')
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/]+[!?0A]|N[A-Z/]{1,2}\b|#*\s*[,;\t]))")  # but #N/A is a cell
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_NUMBER_AT_DELIMITER = re.compile(r"\d[,;|\t]|[,;|\t]-?\d")


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


class Table:
    def __init__(self, text: str, is_sheet: bool = False) -> None:
        text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
        self._text = text if text.endswith("\n") else text + "\n"
        # Where each line is, by its number, without blank lines and comments. Copies would be costly.
        self.lines: dict[int, slice] = {}
        self.comment = ""  # the last one above them, where NumPy puts the headings
        self.empty_lines: list[int] = []  # rows that have cells, and nothing in them
        self._comments: dict[int, str] = {}  # without their marks
        self.is_sheet = is_sheet
        for number, place in _records(self._text):
            line = None if self._text[place.start] in "-0123456789" else self._text[place]
            if line is None or not (_BLANK.match(line) or _COMMENT.match(line)):
                self.lines[number] = place
                continue
            if _COMMENT.match(line):
                self._comments[number] = line.lstrip("#% ")
            if not self.lines and number in self._comments:
                self.comment = self._comments[number]
            elif self.is_sheet or re.match(r'[ "]*[,;\t]', line):
                self.empty_lines.append(number)
        numbers = list(self.lines)
        ends = sorted({*numbers[:_SAMPLE_LINES], *numbers[-_SAMPLE_LINES:]})
        self.delimiter = "\t" if is_sheet else _delimiter([self.text(number) for number in ends])
        rows = (Row(number, self.cells(number)) for number in ends)
        self.sample = [row for row in rows if any(map(is_numeral, row.cells))]
        widths = Counter(len(row.cells) for row in reversed(self.sample))
        self.width = widths.most_common(1)[0][0] if widths else 0  # that of most rows with numbers

    def warnings(self, label: str) -> list[str]:
        """A row may be commented out on purpose, or only have a label such as #1."""
        if not (self._comments and self.sample):
            return []
        first_row = self.sample[0].line
        header = max((line for line in self.lines if line < first_row), default=0)
        shapes = {_shape(row.cells) for row in self.sample}
        comments = ((line, self.split(text)) for line, text in self._comments.items() if line > header)
        lines = [line for line, cells in comments if any(map(is_numeral, cells)) and _shape(cells) in shapes]
        if not lines:
            return []
        listed = ", ".join(map(str, lines[:10])) + ", ..." * (len(lines) > 10)
        return [
            f"Warning: {label} has {counted(len(lines), 'row')} of numbers behind # or %, left out as "
            f"comments (line{'s' * (len(lines) > 1)} {listed}). Take the mark off any that should count."
        ]

    def rows(self) -> Iterator[Row]:
        return (Row(number, self.cells(number)) for number in self.lines)

    def text(self, line: int) -> str:
        return self._text[self.lines[line]]

    def cells(self, line: int) -> list[str]:
        return self.split(self.text(line))

    def split(self, line: str) -> list[str]:
        return _split(line, self.delimiter)

    def ragged(self, line: int, width: int) -> InputError:
        cells = self.cells(line)
        found = f"{counted(len(cells), 'value')} ({brief(' '.join(cells))})"
        return InputError(f"line {line} has {found}, where others have {width}")


def _shape(cells: list[str]) -> tuple[int, int]:
    """How many cells a row has, and how many numbers beyond the first, which may be a label."""
    return len(cells), sum(map(is_numeral, cells[1:]))


def _records(text: str) -> Iterator[tuple[int, slice]]:
    """Each line's number and place. A quoted cell may carry it on over the next lines."""
    number, start, has_quotes = 1, 0, '"' in text
    while start < len(text):
        line, stop = number, text.index("\n", start)
        while has_quotes and _ends_in_quotes(text[start:stop]):
            if stop + 1 == len(text):
                raise InputError(f"line {line} has a quotation mark that is never closed")
            number, stop = number + 1, text.index("\n", stop + 1)
        yield line, slice(start, stop)
        number, start = number + 1, stop + 1


def _ends_in_quotes(line: str) -> bool:
    return bool(line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line))


def _delimiter(lines: list[str]) -> str:
    """A line's digits are votes for those that fit it best. A comma loses a tie: it may be decimal."""
    candidates = ["\t", ";", "|", " ", ","]
    if lines and re.search(r"\d,\s+[-+.\d]|\d [-+] \d", lines[-1]):  # 1, 2 or 1 + 2i
        candidates.remove(" ")

    def fit(line: str, delimiter: str) -> tuple[bool, int, bool]:
        cells = _split(line[:_SAMPLE_CHARACTERS], delimiter)
        if len(line) > _SAMPLE_CHARACTERS and len(cells) > 1:
            cells.pop()  # It was cut.
        numerals = [cell for cell in cells if is_numeral(cell)]
        unsplit = any(_NUMBER_AT_DELIMITER.search(cell) for cell in cells if cell not in numerals)
        unsplit |= delimiter == " " and any(cell.count(",") > 1 for cell in numerals)  # AP 1,434,218
        return not unsplit, sum(map(str.isdigit, "".join(numerals))), len(cells) > 1

    votes: Counter[str] = Counter()
    for line in lines:
        fits = {delimiter: fit(line, delimiter) for delimiter in candidates}
        if "\t" in line.strip() and not re.search(r"\d +[-+.\d]", line[:_SAMPLE_CHARACTERS]):
            fits.pop(" ", None)  # Its spaces are inside labels, such as AP 1.
        best = max(fits.values())
        votes.update({delimiter: best[1] for delimiter in fits if fits[delimiter] == best})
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
