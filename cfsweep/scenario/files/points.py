"""The positions in one file: a table read by its headings, or an array read by its shape."""

import re
from itertools import islice
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from cfsweep.arrays import Floats
from cfsweep.errors import InputError, brief, counted, under
from cfsweep.scenario.files.body import Body
from cfsweep.scenario.files.drops import AS_AXES
from cfsweep.scenario.files.formats import open_variables
from cfsweep.scenario.files.headings import Found, find_coordinates, is_height, metres_per_unit
from cfsweep.scenario.files.matrix import counts_up, read_matrix
from cfsweep.scenario.files.numerals import is_missing, is_numeral
from cfsweep.scenario.files.table import Row, Table
from cfsweep.scenario.files.variables import Variable, about, choose, digest, label, reading, shape_text
from cfsweep.settings import FilePath, Settings, Text

_MAX_COORDINATES = 10**8
_MOST_TITLE_ROWS = 50


class PointsSpec(Settings):
    file: FilePath
    variable: Text | None = Field(None, description="an array of the file, or a sheet")
    columns: Annotated[list[Text], Field(min_length=2, max_length=2)] | None = Field(
        None, description="the headings of x and y, or their columns, counted from 0"
    )
    axes: Annotated[list[Literal["ap", "user", "xy", "drop"]], AS_AXES] | None = Field(
        None, description="of an array with a layout for each drop, such as [drop, ap, xy]"
    )


PointsOrFile = Annotated[
    PointsSpec,
    BeforeValidator(
        lambda given: given if isinstance(given, dict) else {"file": given},
        json_schema_input_type=str | PointsSpec,
    ),
]


class Points(NamedTuple):
    values: Floats  # (drop, point, 2): x and y in metres, or longitude and latitude in degrees
    understood: str  # what was taken for the coordinates
    in_degrees: bool = False
    has_heights: bool = False
    order: str = (
        ""  # how it differs from one layout with x before y, where an older store may have assumed that
    )


def read_points(spec: PointsSpec, folder: Path) -> tuple[Points, dict[str, Any]]:
    """The points, and their identity."""
    path = folder / spec.file
    variables = open_variables(path, spec.variable)
    name = choose(variables, spec.variable, path, lambda shape: prod(shape) > 1)
    variable = variables[name]
    with reading(path), about(label(path, name)):
        points = _from_table(variable.table, spec) if variable.table else _from_array(variable, spec)
        _require_places(points)
    identity: dict[str, Any] = {"file digest": digest(path), "variable": name}
    optional = {
        "columns": spec.columns,
        "axes": spec.axes,
        "order": points.order,
        "packing": variable.packing,
    }
    identity |= {key: value for key, value in optional.items() if value}
    return points._replace(understood=f"{points.understood} of {label(path, name)}"), identity


def _require_places(points: Points) -> None:
    bad, what = ~np.isfinite(points.values).all(axis=2), "is missing or not finite"
    if points.in_degrees and not bad.any():
        bad, what = (
            (np.abs(points.values) > [360, 90]).any(axis=2),
            "has no longitude and latitude in degrees",
        )
    if bad.any():
        drop, point = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"{f'drop {drop}, ' * (len(points.values) > 1)}point {point} (counted from 0) {what}"
        )


def _from_table(table: Table, spec: PointsSpec) -> Points:
    rows = [Row(0, table.split(table.comment)), *islice(table.rows(), _MOST_TITLE_ROWS)]
    if table.delimiter == " ":  # A unit belongs to the heading before it, as in x (m).
        rows = [Row(line, re.split(r"\t(?![(\[])", "\t".join(cells))) for line, cells in rows]
    headers = []
    for row in rows:
        found = find_coordinates(row.cells, spec.columns)
        may_be_prose = (table.delimiter == " " or not row.line) and len(row.cells) > table.width
        only_numbers = all(is_numeral(cell) for cell in row.cells if cell)
        if found and max(found.x, found.y) < table.width and not may_be_prose and not only_numbers:
            headers.append((found, row))
    if headers:
        # A header that is a comment counts only if there is no other.
        return _by_headings(table, *min(headers, key=lambda pair: (not pair[1].line, pair[0].doubt)))

    values, header, *_ = read_matrix(table)
    if values.dtype.kind == "c" or not any(header):
        return _from_array(Variable(values.shape, values.__getitem__, table=table), spec)
    if len(header) == 2 and not spec.columns and all(map(metres_per_unit, header)):
        return _in_unit(values[None], header)
    wanted = " and ".join(spec.columns or "xy")
    advice = "Name two of them, as in `columns: [a, b]`" if len(header) > 1 else "Positions need two columns"
    raise InputError(f"has no columns headed {wanted}, but {', '.join(map(brief, header))}. {advice}")


def _by_headings(table: Table, found: Found, header: Row) -> Points:
    below = (row for row in table.rows() if row.line > header.line)
    headings, columns = list(header.cells), [found.x, found.y]
    for first in below:
        cells = [cell for at, cell in enumerate(first.cells) if at in columns]
        if len(cells) < 2 or any(map(is_numeral, first.cells)) or any(map(is_missing, cells)):
            break
        for at in columns:  # This is a second row of headings, such as their units.
            headings[at] += f" {first.cells[at]}"
    else:
        raise InputError("holds a header but no rows of numbers")
    if len(first.cells) == len(headings) + 1 == table.width and _has_row_name(table, first, columns):
        headings, columns = ["", *headings], [at + 1 for at in columns]
    width = len(headings)
    ends_in_words = len(first.cells) >= width > 1 + max(columns) and not is_numeral(first.cells[width - 1])
    if table.delimiter == " " and ends_in_words:  # Their spaces make more cells, which do no harm.
        width = max(len(table.split(table.lines[line])) for line in table.lines if line >= first.line)
    body = Body(table, first.line, width, table.lines.get(header.line))
    values = body.numbers(columns)
    if values.dtype.kind == "c":
        raise InputError("has complex numbers for x or y")

    points = _in_unit(_split_into_drops(values, body, headings), [headings[at] for at in columns])
    has_heights = any(is_height(heading) and not body.is_blank(at) for at, heading in enumerate(headings))
    # Stores of format 1 went by the order of the columns, unless a header row said plainly which is x.
    says_x = header.line and re.search(r"(\b|_)x(\b|_)", header.cells[found.x].lower())
    order = ["y first"] if found.y < found.x and not says_x else []
    order += ["by drop"] if len(points.values) > 1 else []
    return points._replace(has_heights=has_heights, order=", ".join(order))


def _has_row_name(table: Table, row: Row, columns: list[int]) -> bool:
    """Whether the one cell of `row` that has no heading is its first, as in a file from R."""
    if table.lines[row.line].startswith('"'):
        return True
    if 0 in columns:
        return row.cells[0].isdecimal() or not is_numeral(row.cells[0])
    return table.delimiter == " " and max(columns) == len(row.cells) - 2 and not is_numeral(row.cells[0])


def _split_into_drops(values: Floats, body: Body, headings: list[str]) -> Floats:
    folded = [heading.casefold() for heading in headings]
    if "drop" not in folded or (column := folded.index("drop")) in body.text or body.is_blank(column):
        return values[None]
    drop = body.numbers([column])[:, 0]
    names, sizes = np.unique(drop, return_counts=True)
    if (odd := np.flatnonzero(sizes != sizes[0])).size:
        found = f"drop {names[0]:g} has {sizes[0]} rows, but drop {names[odd[0]]:g} has {sizes[odd[0]]}"
        raise InputError(f"{found}. Every drop needs the same number")
    return values[np.argsort(drop, kind="stable")].reshape(len(names), -1, 2)


def _in_unit(values: Floats, headings: list[str]) -> Points:
    understood = f"the columns {brief(headings[0])} and {brief(headings[1])}"
    x_m, y_m = map(metres_per_unit, headings)
    if x_m and y_m:
        return Points(values * [x_m, y_m], understood)
    if x_m or y_m:
        raise InputError(f"only one of {understood} is in degrees")
    return Points(values, understood, in_degrees=True)


def _from_array(variable: Variable, spec: PointsSpec) -> Points:
    if prod(variable.shape) > _MAX_COORDINATES:
        raise InputError(f"is {shape_text(variable.shape)}, above the limit of {_MAX_COORDINATES:,} values")
    values = variable.read_all()
    with under("axes"):
        axes = _axes(variable, spec, is_complex=values.dtype.kind == "c")
    order = [axes.index(axis) for axis in ("drop", "point", "xy") if axis in axes]
    drops, count = (dict(zip(axes, values.shape, strict=True)).get(axis, 1) for axis in ("drop", "point"))
    values = np.moveaxis(values, order, range(len(order))).reshape(drops, count, -1)
    if "xy" not in axes:
        return Points(np.concatenate([values.real, values.imag], axis=2), "the complex numbers")

    width, advice = values.shape[2], "Name those of x and y, counted from 0, as in `columns: [1, 2]`"
    if spec.columns and not all(name.isdecimal() and int(name) < width for name in spec.columns):
        raise InputError(f"has {counted(width, 'column')} with no headings. {advice}", ("columns",))
    if not spec.columns and width == 1:
        raise InputError("has one column, but positions are x and y, or complex numbers")
    if not spec.columns and (width > 3 or (width == 3 and counts_up(values[0, :, 0]))):
        raise InputError(f"has {width} columns with no headings, which are not just x, y and z. {advice}")
    x, y = map(int, spec.columns or (0, 1))
    understood = f"the {'rows' if axes[0] == 'xy' else 'columns'} {x} and {y}"
    return Points(values[:, :, [x, y]], understood, has_heights=width == 3 and not spec.columns)


def _axes(variable: Variable, spec: PointsSpec, is_complex: bool) -> list[str]:
    """For each axis: drop, point, xy, or single if its length is one."""
    shape, last = (variable.shape[:-1], ["drop"]) if variable.is_cell_array else (variable.shape, [])
    needed = ["point"] if is_complex else ["point", "xy"]
    if is_complex and prod(shape) == max(shape):
        return ["point" if at == np.argmax(shape) else "single" for at in range(len(shape))] + last
    if spec.axes:
        given = ["point" if axis in ("ap", "user") else axis for axis in spec.axes if axis not in last]
        if len(given) == len(shape) and sorted(given) in (needed, ["drop", *needed]):
            return given + last
    elif not is_complex:
        # The coordinates are two or three, and come next to the points, as NumPy or MATLAB would have them.
        could_be_xy = [size in (2, 3) for size in shape]
        if len(shape) == 1 and could_be_xy[0]:
            return ["xy"]
        if len(shape) == 2:
            in_rows = could_be_xy[0] and shape[1] > 3 and not spec.columns and not variable.table
            return (["xy", "point"] if in_rows else ["point", "xy"]) + last
        if len(shape) == 3 and not last and could_be_xy[1] != could_be_xy[2]:
            return ["drop", "point", "xy"] if could_be_xy[2] else ["point", "xy", "drop"]
    names = "ap (or user) and drop" if is_complex else "ap (or user), xy and perhaps drop"
    raise InputError(f"is {shape_text(variable.shape)}, so `axes` must name each of its axes: {names}")
