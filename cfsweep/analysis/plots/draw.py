"""The curves of one panel, with their intervals and the ticks of x."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator
from scipy.ndimage import uniform_filter1d

from cfsweep.analysis.plots.along import is_number
from cfsweep.analysis.plots.looks import band_look
from cfsweep.analysis.plots.points import Chart, Curve
from cfsweep.analysis.wording import Wording, escaped, number_text
from cfsweep.arrays import Floats

_MOST_TICKS = 10
_MARKER_SPACING = 0.14  # as a share of the panel's diagonal


def draw_curve(
    axes: Axes, chart: Chart, curve: Curve, look: dict[str, Any], stagger: float, bands: bool
) -> None:
    """`stagger`, from 0 to 1, shifts the markers, so that curves which coincide can all be seen."""
    if chart.kind == "curve":
        places = x_places(chart)
        x = [places[value] for value in curve.x]
        axes.plot(x, curve.y, **look)
        if bands:
            reach = np.abs([curve.y - curve.low, curve.high - curve.y])
            reach[:, np.isnan(reach).any(axis=0)] = np.nan  # Half a bar would pass for a whole one.
            bar: Any = {"elinewidth": 0.6, "capsize": 1.5, "capthick": 0.6, "zorder": 1.8}
            axes.errorbar(x, curve.y, reach, fmt="none", ecolor=look["color"], **bar)
        return
    first_marker = _MARKER_SPACING * (0.15 + 0.85 * stagger)
    axes.plot(curve.x, curve.y, markevery=(first_marker, _MARKER_SPACING), **look)
    if bands and chart.kind == "cdf":
        axes.fill_betweenx(curve.y, *cdf_band(curve, chart.log_x), **band_look(look["color"]))
    elif bands:
        axes.fill_between(curve.x, curve.low, curve.high, **band_look(look["color"]))


def cdf_band(curve: Curve, logarithmic: bool) -> tuple[Floats, Floats]:
    """Its edges. In a tail that too few drops leave unbounded, an edge keeps its distance from the curve."""
    values, edges = np.array(curve.x), []
    for bound in (curve.low, curve.high):
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = bound / values if logarithmic else bound - values
        if (known := np.isfinite(reach)).any():
            reach = np.interp(curve.y, curve.y[known], reach[known])
        edge = values * reach if logarithmic else values + reach
        # The unbounded tail is as long as four drops, so this evens out the steps of single drops.
        edges.append(uniform_filter1d(edge, size=1 + 2 * (np.count_nonzero(~known) // 4), mode="nearest"))
    # A rate or a time cannot be negative.
    low = np.clip(edges[0], 0 if values[0] >= 0 else -np.inf, values)
    high = np.maximum(edges[1], values)
    # A bound that holds at one probability also holds further out, so an edge never turns back.
    return np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)


def x_places(chart: Chart) -> dict[Any, float]:
    """Where each x lies on the axis. Names lie at 0, 1, 2 and so on."""
    values = list(dict.fromkeys(value for curve in chart.curves for value in curve.x))
    if is_number(values[0]):
        return {value: value for value in sorted(values)}
    return {value: at for at, value in enumerate(values)}


def finish_axes(axes: Axes, chart: Chart, wording: Wording, width_in: float) -> None:
    """The limits and the ticks, once the curves are drawn."""
    if chart.kind == "cdf":
        axes.set_ylim(0, 1)
        if not chart.log_x and axes.get_xlim()[0] < 0 < min(curve.x[0] for curve in chart.curves):
            axes.set_xlim(left=0, auto=None)
    if chart.kind == "convergence":
        axes.margins(x=0)
    if chart.kind != "curve":
        return
    places = x_places(chart)
    if not is_number(next(iter(places))):
        line_length = max(6, int(13 * width_in / len(places)))
        names = [textwrap.fill(name, line_length, break_long_words=False) for name in places]
        slant: Any = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"}
        crowded = max(len(line) for name in names for line in name.splitlines()) > line_length
        axes.set_xticks(list(places.values()), map(escaped, names), **(slant if crowded else {}))
        axes.set_xlim(-0.4, len(places) - 0.6)
        return
    ticks = list(places)
    if len(ticks) <= _MOST_TICKS:
        texts = [number_text(chart.x_name, tick) for tick in ticks]
        axes.set_xticks(ticks, _uncrowded(texts, ticks, chart.log_x, width_in))
        axes.xaxis.set_minor_locator(NullLocator())
    elif not chart.log_x and all(isinstance(tick, int) for tick in ticks):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if followers := {name: values for name, values in chart.followers.items() if values}:
        texts = [", ".join(number_text(name, at[tick]) for name, at in followers.items()) for tick in ticks]
        top = axes.secondary_xaxis("top")
        top.set_xticks(ticks, _uncrowded(texts, ticks, chart.log_x, width_in))
        top.tick_params(which="minor", top=False, labeltop=False)
        names = [
            wording.axis_label(name) if len(followers) == 1 else wording.symbol(name) for name in followers
        ]
        top.set_xlabel(", ".join(names))


def _uncrowded(texts: list[str], ticks: list[float], logarithmic: bool, width_in: float) -> list[str]:
    """A text that would touch the one before it is left out."""
    places = np.log(ticks) if logarithmic else np.array(ticks)
    inches = (places - places[0]) / (np.ptp(places) or 1) * 0.9 * width_in
    kept, free_from = [], -np.inf
    for text, place in zip(texts, inches, strict=True):
        half_width = 0.035 * len(text) + 0.012
        fits = place - half_width >= free_from
        kept.append(text if fits else "")
        if fits:
            free_from = place + half_width
    return kept
