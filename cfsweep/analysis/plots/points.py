"""The points of each kind of chart, before anything is drawn."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from cfsweep.analysis.holdouts import holdout_notes, target_notes
from cfsweep.analysis.metric_values import find_metric, require_values
from cfsweep.analysis.omissions import omissions
from cfsweep.analysis.summary import cdf, summary
from cfsweep.analysis.wording import Wording, selected_names, varying_names
from cfsweep.arrays import Floats
from cfsweep.errors import InputError
from cfsweep.statistics.intervals import mean_interval
from cfsweep.statistics.metrics import METRICS, Metric
from cfsweep.status import Code, has_result, misses_targets
from cfsweep.store.format.scenarios import FROM_FILE
from cfsweep.store.reading.parameters import column_of, value_text
from cfsweep.store.reading.results import Pair, Results
from cfsweep.sweep.family import split_label

_MOST_CURVES = 200
# A reader takes these values for granted, so a caption names any other.
_USUAL = {"line_of_sight": "none", "rician_factor_db": None, "adc_bits": None}

# A scenario's parameters, as pairs of a name and a value in the unit that is shown.
Conditions = tuple[tuple[str, Any], ...]


class Names(NamedTuple):
    """Whose curve it is."""

    scenario: str  # as `data` gives it
    conditions: Conditions
    scheme: str
    place: int  # of the scheme in the store, which decides its look


class Curve(NamedTuple):
    names: Names
    x: list[Any]
    y: Floats
    low: Floats  # of x in a CDF, and else of y
    high: Floats
    is_level: bool = False  # Its scheme lacks the grid key along which the others run.
    # A trade-off also has the bounds of x, and at each point the value of what changes along the curve.
    x_bounds: tuple[Floats, Floats] | None = None
    steps: Sequence[Any] = ()


class Evidence(NamedTuple):
    """The drops behind a chart."""

    drops: list[int]  # the counts that occur
    notes: list[str]  # sentences about the drops and schemes that are left out
    # The drops that miss their targets and all drops, by the printed name of each family that misses any.
    infeasible: dict[str, tuple[int, int]]
    holdouts: list[str]  # sentences about the intervals that span a holdout
    targets: list[str]  # sentences about the targets of sampled schemes
    links: dict[str, list[str]]  # the printed names of the schemes of each link; empty if one is unknown


class Chart(NamedTuple):
    kind: str  # cdf, curve, trade-off or convergence
    curves: list[Curve]
    subject: str  # how its caption begins
    x_label: str
    y_label: str
    evidence: Evidence
    log_x: bool = False
    log_y: bool = False
    most_y: float | None = None  # that of a share
    along: str = ""  # the parameter or grid key that changes along a curve
    is_along_family: bool = False
    # The parameters that change with it: their value at each of its values, or None where curves differ.
    followers: Mapping[str, dict[Any, Any] | None] = {}

    def rows(self) -> list[dict[str, Any]]:
        """`curve` numbers the curves, and a scenario has no comma: pgfplots knows nothing of CSV quoting."""
        rows = []
        for at, curve in enumerate(self.curves):
            whose = {
                "curve": at,
                "scenario": curve.names.scenario.replace(",", ""),
                "scheme": curve.names.scheme,
            }
            columns = {
                "x": curve.x,
                "y": curve.y.tolist(),
                "low": curve.low.tolist(),
                "high": curve.high.tolist(),
            }
            if curve.x_bounds:
                x_low, x_high = curve.x_bounds
                columns |= {"x_low": x_low.tolist(), "x_high": x_high.tolist(), "along": list(curve.steps)}
            points = zip(*columns.values(), strict=True)
            rows += [whose | dict(zip(columns, point, strict=True)) for point in points]
        return rows


class Namer:
    """Names curves by M, L, K and the swept parameters, but for those that change `along` a curve."""

    def __init__(self, results: Results, along: Collection[str] = ()) -> None:
        self._results = results
        varying = [name for name in varying_names(results) if name not in along]
        unusual = [name for name, usual in _USUAL.items() if set(results.columns[name]) - {usual, FROM_FILE}]
        everything = ["M", "L", "K", *selected_names(results), *varying, *unusual]
        named = [name for name in dict.fromkeys(everything) if name not in along]
        self._varying = {name: column_of(results.columns, name) for name in varying}
        self._columns = {shown: column_of(results.columns, shown) for shown in map(results.shown_name, named)}

    def __call__(self, pair: Pair) -> Names:
        scenario, label = pair[0], self._results.schemes[pair[1]]
        conditions = tuple((name, column[scenario]) for name, column in self._columns.items())
        text = ", ".join(f"{name}={value_text(name, each[scenario])}" for name, each in self._varying.items())
        return Names(text, conditions, label, self._results.store_labels.index(label))


def cdf_chart(results: Results, metric: str, wording: Wording) -> Chart:
    chosen, name, pairs = find_metric(results, metric), Namer(results), solved_pairs(results)
    require_few(len(pairs))
    table = cdf(results, metric=metric)
    require_values(results, table, chosen)
    value, low, high = (table[side].values for side in ("value", "low", "high"))
    curves = [
        Curve(name(pair), value[pair].tolist(), table.probability.values, low[pair], high[pair])
        for pair in pairs
        if table.drops.values[pair]
    ]
    return Chart(
        "cdf",
        curves,
        subject=f"CDF of the {wording.metric_words(chosen)}",
        x_label=wording.metric(chosen),
        y_label="CDF",
        evidence=evidence_of(results, [table], [chosen], wording),
        log_x=spans_decades(chosen, value),
    )


def convergence_chart(results: Results, wording: Wording) -> Chart:
    """The mean over drops. A scheme with no trace, such as the optimum, is a level line."""
    lengths = [scheme.trace if scheme else 0 for scheme in results.settings]
    if not any(lengths) or "iteration" not in results.dataset.dims:
        raise InputError("no scheme here has a trace. Add one with, say, `trace: 500`, and submit again.")
    pairs, name, curves = solved_pairs(results), Namer(results), []
    require_few(len(pairs))
    for scenario, scheme in pairs:
        compared = results.compared[scenario, scheme]
        iterations = results.dataset.iteration.values
        kept = iterations <= (lengths[scheme] or max(lengths))
        # About 200 points, evenly spread on the logarithmic axis.
        points = np.unique(np.geomspace(1, max(kept.sum(), 1), 200).round().astype(int)) - 1
        columns = points if lengths[scheme] else np.zeros(len(points), int)
        pieces = results.pieces("trace" if lengths[scheme] else "min_rate", scenario, scheme)
        values = np.concatenate([piece[compared[seeds]][:, columns] for seeds, piece in pieces])
        mean, low, high = np.array([mean_interval(column) for column in values.T]).T
        low = np.maximum(low, 0)
        curves.append(Curve(name((scenario, scheme)), iterations[points].tolist(), mean, low, high))
    return Chart(
        "convergence",
        curves,
        subject=f"Convergence of the {wording.statistic_words(METRICS['min_rate'], 'mean')}",
        x_label="Iteration",
        y_label=wording.statistic(METRICS["min_rate"], "mean"),
        evidence=evidence_of(results, [summary(results, metric="min_rate")], [], wording),
        log_x=True,
    )


def evidence_of(
    results: Results, tables: list[xr.Dataset], metrics: list[Metric], wording: Wording
) -> Evidence:
    counts = np.unique([table.drops.values for table in tables])
    families = np.array([wording.scheme(split_label(label)[0]) for label in results.schemes], object)
    missed = (misses_targets(results.status) & results.compared).sum(axis=(0, 2))
    drops = results.compared.sum(axis=(0, 2))
    infeasible = {
        name: (int(missed[families == name].sum()), int(drops[families == name].sum()))
        for name in families[missed > 0]
    }
    return Evidence(
        counts[counts > 0].tolist(),
        omissions(results, wording),
        infeasible,
        holdout_notes(results, metrics, wording),
        target_notes(results, wording),
        _links(results, wording),
    )


def _links(results: Results, wording: Wording) -> dict[str, list[str]]:
    """A user's `model` may be of either link."""
    links: dict[str, list[str]] = {}
    for at in np.flatnonzero(results.compared.any(axis=(0, 2))):
        if (scheme := results.settings[at]) is None or scheme.model:
            return {}
        link = "downlink" if scheme.is_downlink else "uplink"
        links.setdefault(link, []).append(wording.scheme(results.schemes[at]))
    return links


def spans_decades(metric: Metric, values: Floats) -> bool:
    is_wide = metric.variable in ("seconds", "power_seconds", "gap")
    return is_wide and bool((np.isfinite(values) & (values > 0)).any())


def solved_pairs(results: Results) -> list[Pair]:
    if not has_result(results.status).any():
        if (results.status == Code.FAILED).any():
            raise InputError("these cells failed, so there is nothing to plot. `cfsweep status` shows why.")
        raise InputError("there is no finished cell to plot")
    solved = np.asarray(results.compared.any(axis=2))
    if not solved.any():
        raise InputError(
            "on every drop some scheme failed, so none is left to compare. Select with --scheme."
        )
    return [pair for pair in results.pairs if solved[pair]]


def require_few(count: int) -> None:
    if count > _MOST_CURVES:
        raise InputError(
            f"{count:,} curves are more than the {_MOST_CURVES} that fit. Select some (--where, --scheme)."
        )
