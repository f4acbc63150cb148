"""Summaries as a table for people: only what varies, and each estimate with its interval."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from cfsweep.analysis.holdouts import target_notes
from cfsweep.analysis.omissions import omissions
from cfsweep.analysis.order import rising_order, scheme_order
from cfsweep.analysis.tables.estimates import Rounded, rounded_alike
from cfsweep.analysis.wording import Wording, varying_names
from cfsweep.errors import counted
from cfsweep.statistics.intervals import SIDES
from cfsweep.statistics.metrics import METRICS, Metric
from cfsweep.status import MISSED_TARGETS
from cfsweep.store.format.scenarios import scenario_columns
from cfsweep.store.reading.parameters import column_of, shown_columns
from cfsweep.store.reading.results import Pair, Results

# The summary of each metric. All have the same scenarios and schemes.
Summaries = Mapping[Metric, xr.Dataset]

# The cells that count in the statistics, though they are not simply optimal.
_STATUS_MEANINGS = {
    "converged": "optimal for the combiners or precoders that were found",
    "infeasible": "the targets cannot be met, and the nearest powers count",
    "unmet": "the targets are missed, with no proof that they must be, and the nearest powers count",
    "uncertified": "counted, though not proved optimal",
}


class Column(NamedTuple):
    heading: str
    # Parameters and labels name the rows, and come first.
    kind: Literal["parameter", "labels", "drops", "count", "estimates"]
    cells: Sequence[str | Rounded]


class Table(NamedTuple):
    columns: list[Column]
    notes: list[str]

    @property
    def lacks_intervals(self) -> bool:
        cells = (cell for column in self.columns for cell in column.cells)
        return any(isinstance(cell, Rounded) and cell.lacks_interval for cell in cells)

    def lines(self) -> list[list[str]]:
        """The headings and the rows, as plain text."""
        columns = [[column.heading, *map(str, column.cells)] for column in self.columns]
        return [list(line) for line in zip(*columns, strict=True)]

    def all_notes(self) -> list[str]:
        return ["* Too few drops for an interval.", *self.notes] if self.lacks_intervals else self.notes

    def without_intervals(self) -> "Table":
        """The estimates keep the digits that their intervals vouch for."""

        def bare(cell: str | Rounded) -> str | Rounded:
            return cell if isinstance(cell, str) else cell._replace(is_bare=True)

        columns = [column._replace(cells=list(map(bare, column.cells))) for column in self.columns]
        return Table(columns, self.notes)


def long_table(results: Results, summaries: Summaries, statistics: Sequence[str], wording: Wording) -> Table:
    """A row for each scenario and scheme that has cells, and a column for each metric and statistic."""
    summaries = _in_order(results, summaries)
    first = next(iter(summaries.values()))
    labels, counts = first.scheme.values.tolist(), _status_counts(results, summaries)
    drops = np.array([summary.drops.values for summary in summaries.values()])
    has_cells = (drops.max(axis=0) + counts["failed"] + counts["left_out"]) > 0
    pairs = [(at, scheme) for at, scheme in np.argwhere(_some_or_all(has_cells)).tolist()]
    columns = _parameter_columns(results, first, [at for at, _ in pairs], wording)
    schemes = [wording.scheme(labels[scheme]) for _, scheme in pairs]
    columns.append(Column(wording.column("scheme"), "labels", schemes))
    columns.append(Column(wording.column("drops"), "drops", [span(drops[:, *pair]) for pair in pairs]))
    for metric, statistic in product(summaries, statistics):
        heading = wording.column(statistic) if len(summaries) == 1 else wording.quantity(metric, statistic)
        columns.append(Column(heading, "estimates", _estimates(summaries, metric, statistic, pairs)))
    with_column = [name for name in counts if counts[name].any()]
    if wording.is_for_print:
        # A paper has little room, so the notes have the counts, but for those that shape a scenario's mean.
        is_needed = len({at for at, _ in pairs}) > 1 and METRICS["infeasible"] not in summaries
        with_column = [name for name in with_column if is_needed and name in MISSED_TARGETS]
    for name in with_column:
        columns.append(Column(wording.column(name), "count", [str(counts[name][pair]) for pair in pairs]))
    return Table(columns, _notes(results, summaries, wording, with_column))


def pivot_table(results: Results, summaries: Summaries, statistics: Sequence[str], wording: Wording) -> Table:
    """A column for each scheme that has cells, and a row for each scenario, metric and statistic."""
    summaries = _in_order(results, summaries)
    first = next(iter(summaries.values()))
    labels, quantities = first.scheme.values.tolist(), list(product(summaries, statistics))
    shown = _some_or_all(np.any([summary.drops.values > 0 for summary in summaries.values()], axis=0))
    scenarios, schemes = (np.flatnonzero(shown.any(axis=axis)).tolist() for axis in (1, 0))
    rows = list(product(scenarios, quantities))
    columns = _parameter_columns(results, first, [at for at, _ in rows], wording)
    if len(quantities) > 1:
        names = [wording.quantity(*quantity) for _, quantity in rows]
        columns.append(Column(wording.column("metric"), "labels", names))
    drops = [span(summaries[metric].drops.values[at][shown[at]]) for at, (metric, _) in rows]
    columns.append(Column(wording.column("drops"), "drops", drops))
    pairs, estimates = list(product(scenarios, schemes)), {}
    for metric, statistic in quantities:
        rounded = _estimates(summaries, metric, statistic, pairs)
        estimates[metric, statistic] = dict(zip(pairs, rounded, strict=True))
    for scheme in schemes:
        cells = [estimates[quantity][at, scheme] for at, quantity in rows]
        columns.append(Column(wording.scheme(labels[scheme]), "estimates", cells))
    return Table(columns, _notes(results, summaries, wording, with_column=[]))


def span(counts: Any) -> str:
    """Such as 30, or 12–30."""
    return str(min(counts)) if min(counts) == max(counts) else f"{min(counts)}–{max(counts)}"


def drops_of(name: str, count: int, whole: int) -> str:
    """Such as "37 of 180 drops of L-MMSE"."""
    return f"{count:,} of {counted(whole, 'drop')} of {name}"


def _in_order(results: Results, summaries: Summaries) -> Summaries:
    first = next(iter(summaries.values()))
    columns = scenario_columns(first)
    varying = [column_of(columns, name) for name in varying_names(results)]
    scenarios = rising_order([[column[at] for column in varying] for at in range(first.sizes["scenario"])])
    schemes = scheme_order(first.scheme.values.tolist())
    return {metric: each.isel(scenario=scenarios, scheme=schemes) for metric, each in summaries.items()}


def _some_or_all(has_cells: Any) -> Any:
    """A store with no cell yet still gets a table, of dashes."""
    return has_cells | ~has_cells.any()


def _parameter_columns(
    results: Results, summary: xr.Dataset, scenarios: list[int], wording: Wording
) -> list[Column]:
    """Those that vary in the selection, so that even a single row says which scenario it is."""
    values = {name: [column[at] for at in scenarios] for name, column in scenario_columns(summary).items()}
    shown = shown_columns(values, varying_names(results), results.sweep)
    return [
        Column(wording.heading(name), "parameter", list(map(wording.value, cells)))
        for name, cells in shown.items()
    ]


def _estimates(summaries: Summaries, metric: Metric, statistic: str, pairs: list[Pair]) -> list[Rounded]:
    value, low, high = (summaries[metric][statistic + side].values for side in SIDES)
    figures = [(float(value[pair]), float(low[pair]), float(high[pair])) for pair in pairs]
    return rounded_alike(figures, are_shares=metric.is_share and statistic in ("mean", "difference"))


def _status_counts(results: Results, summaries: Summaries) -> dict[str, Any]:
    """Each is (scenario, scheme). A heuristic seeks no optimum, so none of its cells is uncertified."""
    counts = {
        name: np.max([summary[name].values for summary in summaries.values()], axis=0)
        for name in (*_STATUS_MEANINGS, "failed", "left_out")
    }
    seeks_optimum = {
        label: scheme is None or scheme.seeks_optimum
        for label, scheme in zip(results.schemes, results.settings, strict=True)
    }
    labels = next(iter(summaries.values())).scheme.values.tolist()
    counts["uncertified"] *= [seeks_optimum[label] for label in labels]
    return counts


def _notes(results: Results, summaries: Summaries, wording: Wording, with_column: list[str]) -> list[str]:
    """A status is explained if it has a column, and else counted here."""
    counts, notes = _status_counts(results, summaries), []
    labels = next(iter(summaries.values())).scheme.values.tolist()
    drops = np.max([summary.drops.values for summary in summaries.values()], axis=0).sum(axis=0).tolist()
    for status, meaning in _STATUS_MEANINGS.items():
        totals = zip(labels, counts[status].sum(axis=0).tolist(), drops, strict=True)
        whose = [drops_of(wording.scheme(label), count, whole) for label, count, whole in totals if count]
        if status in with_column:
            notes.append(f"{wording.column(status)}: {meaning}.")
        elif whose:
            notes.append(f"{wording.column(status)} ({meaning}): {'; '.join(whose)}.")
    return [*notes, *target_notes(results, wording), *omissions(results, wording)]
