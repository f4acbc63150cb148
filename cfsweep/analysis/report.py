"""`report`: one page that opens offline."""

import base64
import io
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from cfsweep.analysis.holdouts import meets_targets
from cfsweep.analysis.metric_values import FILL_ADVICE, absent_values, find_metric
from cfsweep.analysis.omissions import omissions
from cfsweep.analysis.output import output_path, writing
from cfsweep.analysis.plots.along import grid_keys, numeric_parameters
from cfsweep.analysis.plots.appearance import Appearance
from cfsweep.analysis.plots.captions import shared_conditions
from cfsweep.analysis.plots.curves import curve_chart
from cfsweep.analysis.plots.layout import draw_chart
from cfsweep.analysis.plots.paper import paper_figure, paper_style
from cfsweep.analysis.plots.points import Chart, cdf_chart, convergence_chart
from cfsweep.analysis.report_certificate import certificate_table
from cfsweep.analysis.report_methods import known_schemes, model_of
from cfsweep.analysis.summary import summary
from cfsweep.analysis.tables.table import long_table, pivot_table
from cfsweep.analysis.wording import TypedWording, Wording, has_math, unescaped
from cfsweep.errors import InputError
from cfsweep.statistics.intervals import STATISTICS
from cfsweep.status import Code
from cfsweep.store.reading.progress import describe_failure, failure_causes
from cfsweep.store.reading.results import Results, ResultsLike

_MOST_PLOTTED_SCENARIOS, _MOST_ROWS = 12, 2000
_PIXELS_PER_INCH = 150


def report(results: ResultsLike, file: str | PathLike[str], *, metric: str = "min_rate") -> None:
    """Write an HTML page with the tables, plots, certificate, failures, model, sweep and versions.

    It leads with `metric`. The minimum, sum and per-user rates and the user's own variables follow, and
    where a scheme has rate targets, the total power and the share of drops that miss them.

    >>> cfsweep.report("results/quick.zarr", "report.html", metric="sum_rate")
    """
    path, results = output_path(file, (".html", ".htm")), Results(results)
    sweep, parts = results.store_catalog.sweep, _Parts(results)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    failed = results.status == Code.FAILED
    causes = failure_causes(
        failed,
        lambda where: results.read("error", *where),
        results.columns,
        results.schemes,
        results.seeds,
        sweep,
    )
    page = template.render(
        name=sweep["name"],
        shape=results.shape,
        tabled=parts.tabled.shape[0],
        sections=[parts.section(name) for name in _metric_names(results, metric)],
        unfilled={name: FILL_ADVICE for name in results.sweep_metrics if name not in results.dataset},
        omissions=omissions(results, parts.words),
        has_targets=any(map(meets_targets, known_schemes(results))),
        solver_figures=parts.solver_figures(),
        certificates=certificate_table(results, parts.words.scheme),
        failures=[describe_failure(cause) for cause in causes[:50]],
        model=model_of(results),
        sweep=yaml.safe_dump(sweep, sort_keys=False, default_flow_style=None, allow_unicode=True),
        versions=results.store_catalog.versions,
    )
    with writing(path) as partial_path:
        partial_path.write_text(page, encoding="utf-8")


def _metric_names(results: Results, first: str) -> list[str]:
    names = {find_metric(results, first): first}
    of_targets = ("total_power_w", "infeasible") if any(map(meets_targets, known_schemes(results))) else ()
    for name in ("min_rate", "sum_rate", "rate", *of_targets, *results.own_variables):
        try:
            metric = find_metric(results, name)
        except InputError:
            continue  # Users may keep any variable in a store, and not each is a metric.
        if metric.variable in results.dataset:
            names.setdefault(metric, name)
    return list(names.values())


class _PageWording(TypedWording):
    """A page shows the printed names of schemes, but cannot set math."""

    def scheme(self, label: str) -> str:
        printed = Wording.scheme(self, label)
        return label if has_math(printed) else unescaped(printed)


class _Parts:
    """The tables and figures. Of a large store they show as many scenarios as a page can hold."""

    def __init__(self, results: Results) -> None:
        self._results, self._wording, self.words = results, Wording(results), _PageWording(results)
        count, most_tabled = results.shape[0], max(1, _MOST_ROWS // results.shape[1])
        self.tabled = (
            results if count <= most_tabled else Results(results.dataset.isel(scenario=slice(most_tabled)))
        )
        self._plotted, self._scope = results, ""
        if count > _MOST_PLOTTED_SCENARIOS:
            spread = np.linspace(0, count - 1, _MOST_PLOTTED_SCENARIOS).astype(int)
            self._plotted = Results(results.dataset.isel(scenario=spread))
            self._scope = f" ({_MOST_PLOTTED_SCENARIOS} of the {count:,} scenarios)"
        # Curves run along the parameter with the most values, and along each key of a scheme's grid.
        self._along: list[str] = []
        if self.tabled is results:
            swept = sorted(numeric_parameters(results), key=lambda name: -len(set(results.columns[name])))
            self._along = [*map(results.shown_name, swept[:1]), *grid_keys(results)]

    def section(self, name: str) -> dict[str, Any]:
        results, wording = self._results, self._wording
        metric, charts = find_metric(results, name), {}
        for x in self._along:
            charts[f"Mean against {x}"] = partial(curve_chart, results, name, "mean", x, wording)
        charts[f"Distribution{self._scope}"] = partial(cdf_chart, self._plotted, name, wording)
        found = {metric: summary(self.tabled, metric=name)}
        return {
            "title": self.words.metric(metric),
            "remark": absent_values(results, metric),
            "means": pivot_table(results, found, ["mean"], self.words),
            "details": long_table(results, found, STATISTICS, self.words),
            "figures": self._figures(charts),
        }

    def solver_figures(self) -> list[dict[str, str]]:
        charts = {f"Convergence{self._scope}": partial(convergence_chart, self._plotted, self._wording)}
        for x in self._along[:1]:
            chart = partial(curve_chart, self._results, "seconds", "median", x, self._wording)
            charts[f"Median solve time against {x}"] = chart
        return self._figures(charts)

    def _figures(self, charts: Mapping[str, Callable[[], Chart]]) -> list[dict[str, str]]:
        figures = []
        for caption, make_chart in charts.items():
            try:
                chart = make_chart()
            except InputError:
                continue  # There is nothing to plot, or too much.
            with paper_style():
                figure, svg = paper_figure(), io.BytesIO()
                appearance = Appearance(title=shared_conditions(chart, self._wording))
                draw_chart(figure, chart, self._wording, appearance)
                figure.savefig(svg, format="svg")
            data, width = base64.b64encode(svg.getvalue()).decode(), _PIXELS_PER_INCH * figure.get_figwidth()
            figures.append({"caption": caption, "svg": data, "width": f"{width:.0f}"})
        return figures
