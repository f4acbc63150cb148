"""Rows as text. In every format, what users named stays text."""

import csv
import io
import json
import re
from collections.abc import Collection, Mapping, Sequence
from math import isfinite
from typing import Any

Row = Mapping[str, Any]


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
    writer.writerow(map(cell, rows[0]) if rows else [])
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue()


def as_columns(rows: Sequence[Mapping[str, str]]) -> str:
    """Aligned for a terminal, with the labels of schemes at the left of their column."""
    headings = list(rows[0])
    left = [at for at, heading in enumerate(headings) if heading == "scheme"]
    return aligned([headings, *(list(row.values()) for row in rows)], left)


def aligned(lines: Sequence[Sequence[str]], left: Collection[int]) -> str:
    """Cells stand at the right of their column, but for the columns at the places `left`."""
    columns = []
    for at, cells in enumerate(zip(*lines, strict=True)):
        align, width = str.ljust if at in left else str.rjust, max(map(len, cells))
        columns.append([align(printable(cell), width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def printable(text: str) -> str:
    """Control characters must not reach a terminal, nor end a line of LaTeX."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)
