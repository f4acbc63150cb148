"""`report`: one page that opens offline."""

import base64
import io
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml
from matplotlib.figure import Figure

from cfsweep.analysis.output import output_path, writing
from cfsweep.analysis.plots.draw import draw_chart, paper_style
from cfsweep.analysis.plots.points import cdf_chart, convergence_chart, curve_chart, numeric_parameters
from cfsweep.analysis.summary import summary
from cfsweep.analysis.summary_rows import rows_for_people
from cfsweep.analysis.view import Results, View
from cfsweep.errors import InputError
from cfsweep.store.catalog import CATALOG_ATTRIBUTE
from cfsweep.store.layout import Code, has_result
from cfsweep.store.progress import describe_failure, failure_causes
from cfsweep.tables import plain_value

_MOST_PLOTTED_SCENARIOS, _MOST_ROWS = 12, 2000


def report(results: Results, file: str | PathLike[str]) -> None:
    """Write an HTML page with the tables, plots, certificate, failures, model, sweep and versions."""
    path, view = output_path(file, (".html", ".htm")), View(results)
    sweep, settings = view.attribute("sweep"), view.attribute("schemes")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    tabled = view.dataset.isel(scenario=slice(max(1, _MOST_ROWS // view.shape[1])), missing_dims="ignore")
    causes = failure_causes(
        view.status == Code.FAILED,
        lambda where: view.read("error", *where),
        view.columns,
        view.schemes,
        view.seeds,
    )
    page = template.render(
        name=sweep["name"],
        shape=view.shape,
        rows=rows_for_people(summary(tabled)),
        figures=_figures(view),
        certificates=_certificates(view, settings),
        failures=[describe_failure(cause) for cause in causes[:50]],
        values={
            name: [plain_value(value) for value in sorted(set(column))]
            for name, column in view.columns.items()
        },
        receivers={settings[label]["receiver"] for label in view.schemes},
        inputs=view.attribute(CATALOG_ATTRIBUTE)["inputs"],
        sweep=yaml.safe_dump(sweep, sort_keys=False, default_flow_style=None, allow_unicode=True),
        versions=view.attribute("versions"),
    )
    with writing(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _certificates(view: View, settings: dict[str, Any]) -> list[dict[str, str]]:
    rows = []
    for at, label in enumerate(view.schemes):
        status, scheme = view.status[:, at], settings[label]
        gaps = view.read("gap", slice(None), slice(at, at + 1))[:, 0][has_result(status)]
        rows.append(
            {"scheme": label, "receiver": scheme["receiver"], "power": scheme["power"]}
            | {"tolerance": f"{scheme['tolerance']:g}", "worst gap": f"{gaps.max():.2e}" if gaps.size else ""}
            | {code.name.lower(): f"{np.count_nonzero(status == code):,}" for code in list(Code)[1:]}
            | {"not run": f"{np.count_nonzero(status == Code.MISSING):,}"}
        )
    return rows


def _figures(view: View) -> list[dict[str, str]]:
    few, scope = view, ""
    if view.shape[0] > _MOST_PLOTTED_SCENARIOS:
        few = View(
            view.dataset.isel(scenario=np.linspace(0, view.shape[0] - 1, _MOST_PLOTTED_SCENARIOS).astype(int))
        )
        scope = f" ({_MOST_PLOTTED_SCENARIOS} of the {view.shape[0]:,} scenarios)"
    wanted: dict[str, Any] = {
        f"Distribution of the per-user rate, with 95% bands{scope}": lambda: cdf_chart(few, "rate")
    }
    if (swept := numeric_parameters(view)) and view.shape[0] * view.shape[1] <= _MOST_ROWS:
        x = max(swept, key=lambda name: len(set(view.columns[name])))
        wanted[f"Mean rate against {x}, with 95% intervals"] = lambda: curve_chart(view, "rate", "mean", x)
        wanted[f"Median solve time against {x}"] = lambda: curve_chart(view, "seconds", "median", x)
    wanted[f"Convergence{scope}"] = lambda: convergence_chart(few)
    figures = []
    for caption, make_chart in wanted.items():
        with suppress(InputError), paper_style():  # nothing to plot, or too much
            figure, svg = Figure(), io.BytesIO()
            draw_chart(figure, make_chart())
            figure.savefig(svg, format="svg")
            data = base64.b64encode(svg.getvalue()).decode()
            figures.append({"caption": caption, "svg": data, "width": f"{150 * figure.get_figwidth():.0f}"})
    return figures
