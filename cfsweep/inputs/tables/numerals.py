"""Numbers as they are spelt in different countries. One table has one decimal mark."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from cfsweep.errors import InputError


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}((?P<thousands>[{thousands}' ])\d{{3}})+)"
    number = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?"
    return re.compile(rf"[-+]?({number}|inf(inity)?)", re.IGNORECASE | re.ASCII)


REAL = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by the decimal mark
_PART = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
COMPLEX = re.compile(rf"\(?([-+]?{_PART} ?([-+]|\+-) ?|[-+])?{_PART}[ij]\)?", re.IGNORECASE | re.ASCII)
# Map services put a latitude and a longitude into one cell.
PAIR = re.compile(r"[(\[]?(-?\d+\.\d+), ?(-?\d+\.\d+)[)\]]?", re.ASCII)
# What programs and people write for no value. Those that start with # are a spreadsheet's errors.
_MISSING = re.compile(r"[-?.]|#+|#[^\d\s]+|#DIV/0!|<?n[./]?a\.?>?|-?nan|null|none|missing|tbd", re.IGNORECASE)
# It stands for a sheet's formula that has no saved result, and is spelt like an error so as to be missing.
UNCALCULATED = "#UNCALCULATED!"
HOW_TO_CALCULATE = "Open the file in a spreadsheet program and save it, or write numbers"


class Marks(NamedTuple):
    decimal: str
    thousands: str | None = None


def is_numeral(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*REAL.values(), COMPLEX, PAIR))


def is_missing(cell: str) -> bool:
    return not cell or bool(_MISSING.fullmatch(cell))


def counts_up(cells: list[str]) -> bool:
    return bool(cells) and any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))


def find_marks(cells: Iterable[tuple[int, str]], delimiter: str, sample: Iterable[str]) -> Marks:
    """The marks that fit all of these cells. Each has a mark in it, and comes with its line.

    `sample` has the table's first cells, with or without marks.
    """
    fitting = [(line, cell, [mark for mark in REAL if REAL[mark].fullmatch(cell)]) for line, cell in cells]
    proof = {marks[0]: (line, cell) for line, cell, marks in reversed(fitting) if len(marks) == 1}
    if len(proof) == 2:
        (line, point), (other, comma) = proof["."], proof[","]
        raise InputError(f"line {line} has a decimal point ({point}), but line {other} a comma ({comma})")
    usual = "," if delimiter == ";" else "."
    decimal = next(iter(proof), usual)
    unclear = [(line, cell) for line, cell, marks in fitting if marks and re.search("[.,]", cell)]
    if unclear and not proof:  # All are like 1,234.
        line, cell = unclear[0]
        decimal = "," if "," in cell else "."
        has_whole_numbers = any(re.fullmatch(r"[-+]?0*[1-9]\d*", each) for each in sample)
        if decimal != usual and (has_whole_numbers or decimal == ","):
            raise InputError(
                f"line {line}: the mark in {cell} could be a decimal one or stand for thousands. "
                "Save the file with decimal points and no thousands marks"
            )
    numbers = filter(None, (REAL[decimal].fullmatch(cell) for _, cell, _ in fitting))
    return Marks(decimal, next(filter(None, (number["thousands"] for number in numbers)), None))
