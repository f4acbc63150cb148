"""The rows of a CSV file or a sheet, and the delimiter between their cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import StringIO
from itertools import chain, islice
from typing import NamedTuple

from cfsweep.errors import InputError
from cfsweep.scenario.files.numerals import is_numeral

_TOP_PIECES = 32
_SAMPLE_REACH = 2**13
_SAMPLE_LINES = 20
_SAMPLE_CHARACTERS = 200
_COMMENT = r"[ \t]*(%|#(?![A-Z/]+[!?0A]|N[A-Z/]{1,2}\b|#* *[,;\t]))"  # but #N/A is a cell
# The search is fast because it starts with a fixed character, and the next one rules out most lines.
_NO_ROW = re.compile(rf'\n(?=[ \t,;|"s%#])([ \t,;|"]+$|"?sep=.*|{_COMMENT}.*)', re.MULTILINE)
_TWO_NUMBERS = re.compile(r'\d[,;|\t" ]+-?\d')
_NUMBER_AT_DELIMITER = re.compile(r"\d[,;|\t]|[,;|\t]-?\d")


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


class Table:
    """Its layout is told from `sample`, the first rows, so that Python need not look at the others.

    Its text is tidied piece by piece on each reading, since a whole copy would cost a third of parsing it.
    """

    def __init__(self, name: object, pieces: Iterable[str], is_sheet: bool = False) -> None:
        """Each piece is one or more whole lines. They are read more than once."""
        self.is_sheet, self._pieces = is_sheet, pieces
        # These two hold the lines that have been read so far.
        self.comments: dict[int, str] = {}  # by line, without their marks
        self.empty_lines: set[int] = set()  # rows that have cells, and nothing in them
        self.delimiter = ""
        self._headers: list[re.Pattern[str]] = []

        # The sample reaches well beyond any titles.
        top = "".join(islice(self.pieces(), _TOP_PIECES))
        numbers = _TWO_NUMBERS.search(top)
        reach = _SAMPLE_REACH + (numbers.start() if numbers else 0)
        size = _SAMPLE_LINES + 2 * top.count("\n", 0, reach)
        lines = list(islice(filter(str.strip, self._lines()), size))
        self.delimiter = "\t" if is_sheet else _delimiter(lines[-_SAMPLE_LINES:])
        with about(name):
            self.sample = list(islice(self.rows(), size))
        self.numeric = [row for row in self.sample if any(map(is_numeral, row.cells))]
        widths = Counter(len(row.cells) for row in reversed(self.numeric))
        self.width = widths.most_common(1)[0][0] if widths else 0  # that of most rows with numbers

    def pieces(self, first_line: int = 0) -> Iterator[str]:
        """Lines that are no rows are blank, and so is line 0. Each piece starts with a line end."""
        line = 0
        for piece in self._pieces:
            text = "\n" + piece.removesuffix("\n").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
            text = _NO_ROW.sub(partial(self._leave_out, line), text)
            if self.delimiter == " ":
                text = text.replace("\t", " ")
            if self.delimiter not in ("", ";") and ";" in text:  # MATLAB ends a row with one.
                text = re.sub(r"(?m); *$", "", text)
            for header in self._headers:
                text = header.sub("\n", text)
            above, line = first_line - line, line + text.count("\n")
            if line >= first_line:
                yield "\n" + text.split("\n", above)[-1] if above > 1 else text

    def rows(self) -> Iterator[Row]:
        """A quoted cell may carry a row on over several lines. If it has no end, it swallows the NUL."""
        reader = csv.reader(chain(self._lines(), "\0"), delimiter=self.delimiter, skipinitialspace=True)
        line = 0
        with suppress(csv.Error):
            for cells in reader:
                if cells == ["\0"]:
                    return
                if cells := _trimmed(cells):
                    if cells[-1].endswith("\0"):
                        break
                    yield Row(line, cells)
                line = reader.line_num
        raise InputError(f"line {line} has a quotation mark that is never closed, or a cell that is too long")

    def text(self, line: int) -> str:
        return next(islice(self._lines(), line, None)).removesuffix("\n")

    def leave_out_repeated(self, lines: list[int]) -> None:
        """`lines` are one row, perhaps spelt in several ways. Every copy of it is left out from now on."""
        for text in {self.text(line).rstrip(",;| \t") for line in lines}:
            self._headers.append(re.compile(rf"\n{re.escape(text)}[,;| \t]*$", re.MULTILINE))

    def _lines(self) -> Iterator[str]:
        yield "\n"
        for piece in self.pieces():
            yield from StringIO(piece[1:] + "\n")

    def _leave_out(self, lines_above: int, match: re.Match[str]) -> str:
        above, text = match.string[: match.start() + 1], match[1]
        if text.count('"') % 2 and re.search(r'[,;|\t\n]"[^"]*\Z', above):
            return match[0]  # It ends a quoted cell.
        line = lines_above + above.count("\n")
        if re.match(_COMMENT, text):
            self.comments[line] = text.lstrip("#% ")
        elif re.match(r'[ "]*[,;\t]', text):
            self.empty_lines.add(line)
        return "\n"


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error.reason}", error.path) from None


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip().removesuffix(";")
    return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))


def _trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str]) -> str:
    """A line's digits are votes for those that fit it best. A comma loses a tie: it may be decimal."""
    lines = [line[:_SAMPLE_CHARACTERS] for line in lines]
    candidates = ["\t", ";", "|", " ", ","]
    if lines and re.search(r'\d"?,\s+"?[-+.\d]|\d [-+] \d', lines[-1]):  # 1, 2 or 1 + 2i
        candidates.remove(" ")
    votes: Counter[str] = Counter()
    for line in lines:
        fits = {delimiter: _fit(line, delimiter) for delimiter in candidates}
        if "\t" in line.strip() and not re.search(r"\d +[-+.\d]", line):
            fits.pop(" ", None)  # Its spaces are inside labels, such as AP 1.
        best = max(fits.values())
        votes.update({delimiter: best[1] for delimiter in fits if fits[delimiter] == best})
    return max(candidates, key=votes.__getitem__)


def _fit(line: str, delimiter: str) -> tuple[bool, int, bool]:
    """Whether it leaves no numbers joined, how many digits it makes into numbers, and whether it splits."""
    cells = split(line, delimiter)
    if not line.endswith("\n") and len(cells) > 1:
        cells.pop()  # It was cut.
    numerals = list(filter(is_numeral, cells))
    joined = any(_NUMBER_AT_DELIMITER.search(cell) for cell in cells if cell not in numerals)
    joined |= delimiter == " " and any(cell.count(",") > 1 for cell in numerals)  # AP 1,434,218
    return not joined, sum(map(str.isdigit, "".join(numerals))), len(cells) > 1
