"""Rows as text. In every format, what users named stays text."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

Row = Mapping[str, Any]

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run =1+1. A leading apostrophe stops that, and dropping one always undoes it."""
    return f"'{text}" if text.lstrip(" ").startswith(tuple("=+-@'\t\r")) else text


def plain_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def as_json(data: Any) -> str:
    """NaN and infinity, which JSON lacks, become null."""

    def clean(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: clean(item) for key, item in value.items()}
        if isinstance(value, list):
            return [clean(item) for item in value]
        return None if isinstance(value, float) and not isfinite(value) else value

    return json.dumps(clean(data), indent=1)


def as_csv(rows: Sequence[Row], absent: str = "") -> str:
    def cell(value: Any) -> Any:
        return spreadsheet_text(value) if isinstance(value, str) else value if value == value else absent

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0] if rows else [])
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue()


def as_columns(rows: Sequence[Mapping[str, str]]) -> str:
    """Aligned for a terminal. Control characters cannot reach it."""
    lines = [list(rows[0]), *(map(_printable, row.values()) for row in rows)]
    columns = []
    for cells in zip(*lines, strict=True):
        align, width = str.ljust if cells[0] == "scheme" else str.rjust, max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def as_latex(rows: Sequence[Mapping[str, str]]) -> str:
    def line(cells: Any) -> str:
        # The braces keep a leading [ or * from being read as part of the line break before it.
        text = " & ".join("".join(_LATEX.get(char, char) for char in cell) for cell in cells)
        return "{}" * text.startswith(("[", "*")) + text + r" \\"

    columns = "".join("l" if name == "scheme" else "r" for name in rows[0])
    body = [line(row.values()) for row in rows]
    head = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(rows[0]), r"\hline"]
    return "\n".join([*head, *body, r"\hline", r"\end{tabular}"])
