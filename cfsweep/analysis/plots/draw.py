"""A chart on paper: colour and marker by scenario, line style by scheme, and panels in place of a tangle."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cfsweep.analysis.plots.points import Chart, Curve

COLUMN_WIDTH_IN = 3.5  # of an IEEE paper
# Okabe and Ito's colours, ordered so that neighbours also differ in grey.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#CC79A7", "#009E73", "#D55E00", "#56B4E9", "#777777")
MARKERS = "os^Dv<>p"
_DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 2)),
    (0, (1, 1.2)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (8, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
)
_PANEL_CURVES, _PANEL_SCENARIOS = 8, 4
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # TrueType, embedded: IEEE refuses the default Type 3
    "text.usetex": False,
}


@contextmanager
def paper_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw_chart(figure: Figure, chart: Chart) -> list[Axes]:
    scenarios = list(dict.fromkeys(curve.scenario for curve in chart.curves))
    schemes = list(dict.fromkeys(curve.scheme for curve in chart.curves))
    scheme_groups = _even_groups(schemes, len(_DASHES))
    scenario_groups = _even_groups(scenarios, min(_PANEL_SCENARIOS, _PANEL_CURVES // len(scheme_groups[0])))
    panels = list(product(scenario_groups, scheme_groups))
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows, in_panel = ceil(len(panels) / columns), len(scenario_groups[0])
    legend_lines = max(in_panel, len(scheme_groups[0])) if in_panel > 1 else ceil(len(scheme_groups[0]) / 2)
    figure.set_size_inches(COLUMN_WIDTH_IN * columns, (2.4 + 0.15 * legend_lines) * rows)
    figure.set_layout_engine("constrained")
    all_axes: list[Axes] = []
    for at, (its_scenarios, its_schemes) in enumerate(panels):
        first = all_axes[0] if all_axes else None
        all_axes.append(figure.add_subplot(rows, columns, at + 1, sharex=first, sharey=first))
        _draw_panel(all_axes[-1], chart, its_scenarios, its_schemes)
    return all_axes


def legend_below(axes: Axes, entries: list[tuple[Any, str]]) -> None:
    """In two columns. Labels are shown as they are, also with a $ or a leading underscore."""
    gap = mpl.transforms.ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    legend = axes.legend(
        [handle for handle, _ in entries],
        ["x"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.47, 0),
        bbox_transform=axes.transAxes + gap,
        ncols=2,
        handlelength=2.8,
        columnspacing=1.2,
        labelspacing=0.3,
        borderaxespad=0,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(label, 24), parse_math=False)


def _even_groups(names: list[str], most: int) -> list[list[str]]:
    size = ceil(len(names) / ceil(len(names) / most))
    return [names[first : first + size] for first in range(0, len(names), size)]


def _draw_panel(axes: Axes, chart: Chart, scenarios: list[str], schemes: list[str]) -> None:
    def look(scenario: int, scheme: int) -> dict[str, Any]:
        shade = (
            scenario if len(scenarios) > 1 else scheme
        )  # with one scenario, colour is free for the schemes
        return {
            "color": COLOURS[shade],
            "marker": MARKERS[shade],
            "linestyle": _DASHES[scheme],
            "markerfacecolor": "w",
        }

    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    for at, curve in enumerate(chart.curves):
        if curve.scenario in scenarios and curve.scheme in schemes:
            _draw_curve(
                axes,
                chart.kind,
                curve,
                look(scenarios.index(curve.scenario), schemes.index(curve.scheme)),
                at,
            )
    if len(scenarios) == 1:
        axes.set_title(textwrap.fill(scenarios[0], 55))
        legend_below(axes, [(Line2D([], [], **look(0, at)), label) for at, label in enumerate(schemes)])
        return
    left = [(Line2D([], [], **look(at, 0)), label) for at, label in enumerate(scenarios)]
    right = [(Line2D([], [], color="0.3", linestyle=_DASHES[at]), label) for at, label in enumerate(schemes)]
    blank = [(Line2D([], [], linestyle=""), "")]
    legend_below(axes, left + blank * (len(right) - len(left)) + right + blank * (len(left) - len(right)))


def _draw_curve(axes: Axes, kind: str, curve: Curve, look: dict[str, Any], number: int) -> None:
    look = look | {"label": f"{curve.scenario} {curve.scheme}".strip()}
    if kind == "curve":
        axes.plot(curve.x, curve.y, **look)
        reach = np.abs([curve.y - curve.low, curve.high - curve.y])
        reach[:, np.isnan(reach).any(axis=0)] = np.nan  # half a bar would pass for a whole one
        axes.errorbar(curve.x, curve.y, reach, fmt="none", ecolor=look["color"], elinewidth=0.7, capsize=1.5)
        return
    axes.plot(curve.x, curve.y, markevery=(0.04 + 0.05 * (number % 4), 0.22), **look)
    band = {"color": look["color"], "alpha": 0.18, "linewidth": 0}
    if kind == "cdf":
        axes.fill_betweenx(curve.y, curve.low, curve.high, **band)
        axes.set_ylim(0, 1)
    else:
        axes.fill_between(curve.x, curve.low, curve.high, **band)
