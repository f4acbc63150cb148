"""Legends that fit the room they have."""

import textwrap
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from cfsweep.analysis.plots.text import LETTERS_PER_INCH, write
from cfsweep.analysis.wording import has_math

Entry = tuple[Any, str]  # a handle and its text
# Groups, such as the schemes and the scenarios, keep to columns of their own.
Groups = list[list[Entry]]

_SPACING: dict[str, Any] = {
    "handlelength": 3.6,
    "handletextpad": 0.5,
    "columnspacing": 1.2,
    "labelspacing": 0.3,
}


def legend_below(axes: Axes, groups: Groups, room_in: float, shift_in: float = 0) -> Legend:
    gap = ScaledTranslation(shift_in, -x_axis_in(axes) - 0.07, axes.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + gap}
    return _fitted(axes.legend, groups, room_in, borderaxespad=0, borderpad=0.1, **place)


def legend_for_all(figure: Figure, groups: Groups, room_in: float) -> Legend:
    return _fitted(figure.legend, groups, room_in, loc="outside lower center")


def legend_inside(axes: Axes, groups: Groups) -> Legend:
    entries = [entry for group in groups for entry in group]
    return _legend(axes.legend, entries, 1, loc="best", fontsize="small")


def x_axis_in(axes: Axes) -> float:
    """The height of its ticks and label."""
    box: Any = axes.xaxis.get_tightbbox()
    return float((axes.bbox.y0 - box.y0) / axes.figure.dpi)


def height_in(legend: Legend) -> float:
    return float(legend.get_window_extent().height / legend.figure.dpi)


def _fitted(make: Callable[..., Legend], groups: Groups, room_in: float, **place: Any) -> Legend:
    """In as few rows as fit."""
    blank = (Line2D([], [], linestyle=""), "")
    longest = max(map(len, groups))
    for rows in range(1, longest + 1) if len(groups) == 1 else (1, longest):
        entries = [entry for group in groups for entry in group + [blank] * (-len(group) % rows)]
        legend = _legend(make, entries, len(entries) // rows, **place)
        if legend.get_window_extent().width <= room_in * legend.figure.dpi:
            return legend
        legend.remove()
    line_length = int(LETTERS_PER_INCH * (room_in - 0.45))
    entries = [
        (handle, text if has_math(text) else textwrap.fill(text, line_length))
        for group in groups
        for handle, text in group
    ]
    return _legend(make, entries, 1, **place)


def _legend(make: Callable[..., Legend], entries: list[Entry], columns: int, **place: Any) -> Legend:
    # The texts are set afterwards, since Matplotlib would skip one that begins with an underscore.
    legend = make([handle for handle, _ in entries], ["x"] * len(entries), ncols=columns, **_SPACING, **place)
    for artist, (_, text) in zip(legend.get_texts(), entries, strict=True):
        write(artist, text)
    return legend
