"""Numbers as they are spelt in different countries. One file has one decimal mark."""

import re

from cfsweep.errors import InputError, brief


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+)"
    number = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([ed][-+]?\d+)?"
    return re.compile(rf"[-+]?({number}|inf(inity)?|nan)", re.IGNORECASE | re.ASCII)


_BY_DECIMAL_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_COMPLEX = re.compile(r"\(?[-+\d.e ]*\d[ij]\)?", re.IGNORECASE)


def is_numeral(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*_BY_DECIMAL_MARK.values(), _COMPLEX))


class Numerals:
    """Reads the cells of one file, having found its decimal mark from all of them."""

    def __init__(self, cells: list[tuple[int, str]], delimiter: str) -> None:
        proof: dict[str, tuple[int, str]] = {}
        either: tuple[int, str] | None = None  # such as 1,234
        some_unmarked = False
        for line, cell in cells:
            marks = [mark for mark, pattern in _BY_DECIMAL_MARK.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                proof.setdefault(marks[0], (line, cell))
            elif marks and ("," in cell or "." in cell):
                either = either or (line, cell)
            else:
                some_unmarked |= cell.lstrip("-+").isdigit() and int(cell) != 0
        if len(proof) == 2:
            (line, point), (other_line, comma) = proof["."], proof[","]
            raise InputError(
                f"line {line} has a decimal point ({point}), but line {other_line} a comma ({comma})"
            )
        self._mark = next(iter(proof), ".")
        if either and not proof:
            line, cell = either
            self._mark = "," if "," in cell else "."
            # Semicolons stand between decimal commas, and all else between decimal points.
            customary = (self._mark == ",") == (delimiter == ";")
            if not customary and (some_unmarked or self._mark == ","):
                raise InputError(
                    f"line {line}: the mark in {cell} could be a decimal one or stand for thousands. "
                    "Save the file with decimal points and no thousands marks"
                )

    def read(self, line: int, cell: str) -> float:
        if not cell:
            raise InputError(f"line {line} has an empty cell")
        if _COMPLEX.fullmatch(cell):
            raise InputError(
                f"line {line}: {brief(cell)} is complex, and only real numbers are read from CSV"
            )
        if not _BY_DECIMAL_MARK[self._mark].fullmatch(cell):
            raise InputError(f"line {line}: {brief(cell)} is not a number")
        plain = re.sub("[,' ]" if self._mark == "." else "[.' ]", "", cell).replace(",", ".")
        return float(plain.lower().replace("d", "e"))
