"""The points of each kind of chart, before anything is drawn."""

from typing import Any, NamedTuple

import numpy as np

from cfsweep.analysis.summary import cdf, summary
from cfsweep.analysis.view import View
from cfsweep.arrays import Floats
from cfsweep.errors import InputError, brief, suggest
from cfsweep.statistics.intervals import STATISTICS, mean_interval
from cfsweep.statistics.metrics import METRICS, metric_named
from cfsweep.store.layout import has_result
from cfsweep.tables import plain_value

MOST_CURVES = 200
_STATISTIC_WORDS = {"mean": "Mean", "median": "Median", "p5": "95%-likely"}
_AXIS_WORDS = {
    "M": "Number of APs, M",
    "L": "Number of users, L",
    "K": "Antennas per AP, K",
    "D": "Side of the area, D (km)",
}


class Curve(NamedTuple):
    scenario: str
    scheme: str
    x: list[Any]
    y: Floats
    low: Floats  # of x in a CDF, and else of y
    high: Floats


class Chart(NamedTuple):
    kind: str  # cdf, curve or convergence
    curves: list[Curve]
    x_label: str
    y_label: str
    log_x: bool = False
    log_y: bool = False

    def rows(self) -> list[dict[str, Any]]:
        """`curve` numbers the curves, and a scenario has no comma: pgfplots knows nothing of CSV quoting."""
        return [
            {"curve": at, "scenario": curve.scenario.replace(",", ""), "scheme": curve.scheme}
            | dict(zip(("x", "y", "low", "high"), point, strict=True))
            for at, curve in enumerate(self.curves)
            for point in zip(curve.x, curve.y.tolist(), curve.low.tolist(), curve.high.tolist(), strict=True)
        ]


def numeric_parameters(view: View) -> list[str]:
    return [name for name in view.varying if type(view.columns[name][0]) in (int, float)]


def cdf_chart(view: View, metric: str) -> Chart:
    pairs = _solved_pairs(view)
    _require_few(len(pairs))
    table = cdf(view.dataset, metric=metric)
    value, low, high = (table[name].values for name in ("value", "low", "high"))
    curves = [
        Curve(*_names(view, pair), value[pair].tolist(), table.probability.values, low[pair], high[pair])
        for pair in pairs
    ]
    return Chart("cdf", curves, metric_named(metric).axis_label, "CDF", log_x=metric == "seconds")


def curve_chart(view: View, metric: str, statistic: str, x: str | None) -> Chart:
    chosen = metric_named(metric)
    if statistic not in STATISTICS:
        raise InputError(f"{brief(statistic)} is not known. {suggest(statistic, STATISTICS)}", ("statistic",))
    x = x or (numeric_parameters(view) or view.varying or ["M"])[0]
    if x not in view.columns:
        raise InputError(f"{brief(x)} is not a scenario parameter. {suggest(x, view.columns)}", ("x",))
    members: dict[tuple[str, int], list[int]] = {}
    others = [name for name in view.varying if name != x]
    for scenario, scheme in _solved_pairs(view):
        members.setdefault((view.label(scenario, others), scheme), []).append(scenario)
    _require_few(len(members))
    table, curves = summary(view.dataset, metric=metric), []
    for (label, scheme), scenarios in members.items():
        scenarios.sort(key=view.columns[x].__getitem__)
        places = [view.columns[x][at] for at in scenarios]
        places = [plain_value(place) if isinstance(place, bool) else place for place in places]
        figures = (table[statistic + side].values[scenarios, scheme] for side in ("", "_low", "_high"))
        curves.append(Curve(label, view.schemes[scheme], places, *figures))
    about, values = view.dataset[x].attrs, sorted(set(view.columns[x]))
    units = f" ({about['units']})" if about.get("units", "1") != "1" else ""
    x_label = (
        _AXIS_WORDS.get(x) or f"{about.get('long_name', x)[:1].upper()}{about.get('long_name', x)[1:]}{units}"
    )
    y_label = f"{_STATISTIC_WORDS[statistic]} {chosen.long_name.lower()} ({chosen.units})"
    wide = x in numeric_parameters(view) and len(values) > 2 and 0 < 30 * values[0] <= values[-1]
    return Chart("curve", curves, x_label, y_label, log_x=wide, log_y=chosen is METRICS["seconds"])


def convergence_chart(view: View) -> Chart:
    """The mean over drops. A scheme with no trace, such as the optimum, is a level line."""
    settings = view.attribute("schemes")
    lengths = [settings[label].get("trace", 0) for label in view.schemes]
    if not any(lengths) or "iteration" not in view.dataset.dims:
        raise InputError("no scheme here has a trace. Add one with, say, `trace: 500`, and submit again.")
    pairs, curves = _solved_pairs(view), []
    _require_few(len(pairs))
    for scenario, scheme in pairs:
        solved = has_result(view.status[scenario, scheme])
        iterations = view.dataset.iteration.values
        kept = iterations <= (lengths[scheme] or max(lengths))
        # About 200 points, evenly spread on the logarithmic axis.
        points = np.unique(np.geomspace(1, max(kept.sum(), 1), 200).round().astype(int)) - 1
        columns = points if lengths[scheme] else np.zeros(len(points), int)
        pieces = view.pieces("trace" if lengths[scheme] else "min_rate", scenario, scheme)
        values = np.concatenate([piece[solved[seeds]][:, columns] for seeds, piece in pieces])
        figures = np.array([mean_interval(column) for column in values.T]).T
        curves.append(Curve(*_names(view, (scenario, scheme)), iterations[points].tolist(), *figures))
    return Chart("convergence", curves, "Iteration", "Mean minimum rate (bit/s/Hz)", log_x=True)


def _solved_pairs(view: View) -> list[tuple[int, int]]:
    solved = np.asarray(has_result(view.status).any(axis=2))
    if not solved.any():
        raise InputError("there is no finished cell to plot")
    return [pair for pair in view.pairs if solved[pair]]


def _names(view: View, pair: tuple[int, int]) -> tuple[str, str]:
    return view.label(pair[0], view.varying), view.schemes[pair[1]]


def _require_few(count: int) -> None:
    if count > MOST_CURVES:
        raise InputError(
            f"{count:,} curves are more than the {MOST_CURVES} that fit. Select some (--where, --scheme)."
        )
