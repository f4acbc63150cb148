"""A chart on paper: its panels, and what their titles and legends name."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cfsweep.analysis.plots.draw import draw_curve, finish_axes
from cfsweep.analysis.plots.grouping import MOST_IN_A_PANEL, scheme_places, split_into_panels
from cfsweep.analysis.plots.legends import (
    Groups,
    height_in,
    legend_below,
    legend_for_all,
    legend_inside,
    x_axis_in,
)
from cfsweep.analysis.plots.looks import MOST_SCENARIOS, line_look, scenario_look
from cfsweep.analysis.plots.paper import COLUMN_WIDTH_IN, PAGE_WIDTH_IN
from cfsweep.analysis.plots.points import Chart, Curve, Settings
from cfsweep.analysis.plots.text import with_commas, wrapped, write
from cfsweep.analysis.wording import Wording, escaped
from cfsweep.errors import InputError, counted

_PANEL_HEIGHT_IN = 2.2  # above the ticks of x
_Y_AXIS_IN = 0.5  # the width of its label and ticks


class Panel:
    """Curves that share axes. The title names what they have in common, and the legend the rest."""

    def __init__(self, curves: list[Curve], chart: Chart, wording: Wording, named: Settings = ()) -> None:
        """The settings `named` stand above all panels."""
        self._curves, self._chart, self._wording, self._named = curves, chart, wording, named
        self._schemes = scheme_places(curves)
        self._all_settings = list(dict.fromkeys(curve.names.settings for curve in curves))
        # Where no scheme has two curves, its name says enough.
        self.scenarios = self._all_settings if len(curves) > len(self._schemes) else []
        self._common = _common_settings(curves)

    def draw(self, axes: Axes, bands: bool, width_in: float) -> None:
        chart = self._chart
        if chart.log_x:
            axes.set_xscale("log")
        if chart.log_y:
            axes.set_yscale("log")
        for at, curve in enumerate(self._curves):
            names, look = curve.names, self._curve_look(curve)
            look["label"] = f"{escaped(names.scenario)} {self._wording.scheme(names.scheme)}".strip()
            draw_curve(axes, chart, curve, look, at / len(self._curves), bands)
        write(axes.xaxis.label, chart.x_label)
        write(axes.yaxis.label, chart.y_label)
        if not axes.get_title():
            write(axes.title, wrapped(self._title_parts(), width_in))

    def entries(self) -> Groups:
        """Those of the schemes, and those of the scenarios if there are several."""
        schemes = []
        for label, place in self._schemes.items():
            first, *others = (curve for curve in self._curves if curve.names.scheme == label)
            look = self._look(place, 0) if others else self._curve_look(first)
            schemes.append((Line2D([], [], **look), self._wording.scheme(label)))
        if not self.scenarios:
            return [schemes]
        texts = [self._own_settings(settings) for settings in self.scenarios]
        if len(schemes) == 1:
            (place,) = self._schemes.values()
            return [[(Line2D([], [], **self._look(place, at)), text) for at, text in enumerate(texts)]]
        return [schemes, [(Line2D([], [], **scenario_look(at)), text) for at, text in enumerate(texts)]]

    def _curve_look(self, curve: Curve) -> dict[str, Any]:
        names = curve.names
        return self._look(names.place, self.scenarios.index(names.settings) if self.scenarios else 0)

    def _look(self, place: int, scenario: int) -> dict[str, Any]:
        return line_look(place, scenario, only_scheme=len(self._schemes) == 1)

    def _title_parts(self) -> list[str]:
        wording = self._wording
        usual = Counter(curve.names.settings for curve in self._curves).most_common(1)[0][0]
        shared = self._common if self.scenarios else usual
        parts = [wording.setting(*setting) for setting in shared if setting not in self._named]
        if self.scenarios and len(self._schemes) == 1:
            parts = [wording.scheme(*self._schemes), *parts]
        for name, values in self._chart.followers.items():
            if values is None:
                parts.append(f"{wording.symbol(name)} follows {wording.symbol(self._chart.x_name)}")
        parts = with_commas(parts)
        for settings in [] if self.scenarios else self._all_settings:
            if settings != usual:
                labels = [curve.names.scheme for curve in self._curves if curve.names.settings == settings]
                parts.append(f"({', '.join(map(wording.scheme, labels))}: {self._own_settings(settings)})")
        return parts

    def _own_settings(self, settings: Settings) -> str:
        return ", ".join(self._wording.setting(*pair) for pair in settings if pair not in self._common)


def draw_chart(figure: Figure, chart: Chart, wording: Wording, bands: bool = True) -> list[Axes]:
    """One panel is a column wide, and several are a page wide."""
    groups = split_into_panels(chart.curves)
    named = _common_settings(chart.curves) if len(groups) > 1 else ()
    panels = [Panel(curves, chart, wording, named) for curves in groups]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows, width_in = ceil(len(panels) / columns), COLUMN_WIDTH_IN if columns == 1 else PAGE_WIDTH_IN
    axes_width_in = _axes_width_in(width_in, columns)
    figure.set_layout_engine("constrained")
    if named:
        parts = with_commas([wording.setting(*setting) for setting in named])
        write(figure.suptitle("", fontsize="medium"), wrapped(parts, width_in))
    all_axes: list[Axes] = []
    for at, panel in enumerate(panels):
        first = all_axes[0] if all_axes else None
        all_axes.append(figure.add_subplot(rows, columns, at + 1, sharex=first, sharey=first))
        panel.draw(all_axes[-1], bands, axes_width_in)
        if at % columns:
            all_axes[-1].tick_params(which="both", labelleft=False)
            all_axes[-1].yaxis.label.set_visible(False)
    for axes in all_axes:
        finish_axes(axes, chart, wording, axes_width_in)
    legends_in = _add_legends(figure, all_axes, panels, chart, wording, columns)
    panel_in = _PANEL_HEIGHT_IN + x_axis_in(all_axes[0])
    if columns == 3:
        panel_in -= 0.2  # Narrow panels would look too tall.
    if any(chart.followers.values()):
        panel_in += 0.35  # They stand on a top axis.
    figure.set_size_inches(width_in, rows * panel_in + legends_in + 0.2 * bool(named))
    return all_axes


def _axes_width_in(figure_width_in: float, columns: int) -> float:
    return (figure_width_in - _Y_AXIS_IN) / columns - 0.1


def _add_legends(
    figure: Figure, all_axes: list[Axes], panels: list[Panel], chart: Chart, wording: Wording, columns: int
) -> float:
    """One for all panels where one will do. Returns the height that they take."""
    entries = [panel.entries() for panel in panels]
    if len(panels) == 1:
        # It also takes the room under the label of y.
        return height_in(legend_below(all_axes[0], entries[0], COLUMN_WIDTH_IN - 0.25, shift_in=-0.2))
    one_of_each = list({curve.names.scheme: curve for curve in chart.curves}.values())
    if len(one_of_each) <= MOST_IN_A_PANEL and not any(panel.scenarios for panel in panels):
        entries = [Panel(one_of_each, chart, wording).entries()]
    if all(_contents(groups) == _contents(entries[0]) for groups in entries):
        return height_in(legend_for_all(figure, entries[0], PAGE_WIDTH_IN - 0.2))
    room_in = _axes_width_in(PAGE_WIDTH_IN, columns)
    legends = [legend_below(axes, groups, room_in) for axes, groups in zip(all_axes, entries, strict=True)]
    return ceil(len(panels) / columns) * max(map(height_in, legends))


def _contents(groups: Groups) -> list[tuple[str, str, str]]:
    return [(text, line.get_marker(), line.get_fillstyle()) for group in groups for line, text in group]


def draw_on(given: Sequence[Axes], chart: Chart, wording: Wording, bands: bool) -> None:
    """On the user's own axes, in their fonts. The legend lies inside, since the layout is theirs too."""
    groups = split_into_panels(chart.curves)
    if len(given) == 1 and len(Panel(chart.curves, chart, wording).scenarios) <= MOST_SCENARIOS:
        groups = [chart.curves]
    if len(groups) != len(given):
        panels = counted(len(groups), "panel")
        raise InputError(f"must be one axes for each panel, and these curves make {panels}", ("ax",))
    widths_in = [axes.bbox.width / axes.figure.dpi for axes in given]
    for axes, curves, width_in in zip(given, groups, widths_in, strict=True):
        panel = Panel(curves, chart, wording)
        panel.draw(axes, bands, width_in)
        legend_inside(axes, panel.entries())
    for axes, width_in in zip(given, widths_in, strict=True):
        finish_axes(axes, chart, wording, width_in)


def _common_settings(curves: list[Curve]) -> Settings:
    first, *others = (curve.names.settings for curve in curves)
    return tuple(setting for setting in first if all(setting in other for other in others))
