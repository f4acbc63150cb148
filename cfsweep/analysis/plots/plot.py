"""`plot`: every kind of figure, to the screen or to a file."""

from os import PathLike

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfsweep.analysis.output import output_path, writing
from cfsweep.analysis.plots.draw import draw_chart, paper_style
from cfsweep.analysis.plots.drop_map import draw_drop
from cfsweep.analysis.plots.points import cdf_chart, convergence_chart, curve_chart
from cfsweep.analysis.view import Results, View
from cfsweep.errors import InputError, brief, suggest
from cfsweep.tables import as_csv

# The arguments that each kind takes.
_KINDS = {
    "cdf": ("metric",),
    "curve": ("metric", "statistic", "x"),
    "convergence": (),
    "runtime": ("statistic", "x"),
    "drop": ("seed",),
}


def plot(
    kind: str,
    results: Results,
    *,
    x: str | None = None,
    metric: str | None = None,
    statistic: str | None = None,
    seed: int | None = None,
    file: str | PathLike[str] | None = None,
    data: str | PathLike[str] | None = None,
) -> list[Axes]:
    """Draw a "cdf", "curve", "convergence", "runtime" or "drop", and return the axes of each panel.

    A curve shows a `statistic` (mean, median or p5) of a `metric` against the parameter `x`. With `file`
    (PDF, SVG or PNG) the figure is saved; without, it is pyplot's. `data` is a CSV file for the points.
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"{brief(kind)} is not known. {suggest(kind, _KINDS)}", ("kind",))
    for name, value in {"x": x, "metric": metric, "statistic": statistic, "seed": seed}.items():
        if value is not None and name not in _KINDS[kind]:
            raise InputError(f"has no meaning for a {kind} plot", (name,))
    picture = None if file is None else output_path(file, (".pdf", ".svg", ".png"))
    table = None if data is None else output_path(data, (".csv",), "data")
    view = View(results)
    with paper_style():
        if kind == "drop":
            panel, rows = draw_drop(figure := _new_figure(picture is None), view, seed)
            panels = [panel]
        else:
            chart = {
                "cdf": lambda: cdf_chart(view, metric or "rate"),
                "curve": lambda: curve_chart(view, metric or "rate", statistic or "mean", x),
                "convergence": lambda: convergence_chart(view),
                "runtime": lambda: curve_chart(view, "seconds", statistic or "median", x),
            }[kind]()
            panels, rows = draw_chart(figure := _new_figure(picture is None), chart), chart.rows()
        if picture:
            with writing(picture) as partial:
                figure.savefig(partial)
    if table:
        with writing(table) as partial:
            partial.write_text(as_csv(rows, absent="nan"), encoding="utf-8")  # pgfplots skips nan
    return panels


def _new_figure(for_screen: bool) -> Figure:
    if not for_screen:
        return Figure()
    from matplotlib import pyplot

    return pyplot.figure(dpi=150)
