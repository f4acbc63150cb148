"""`summary` and `cdf`: statistics for each scenario and scheme."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cfsweep.analysis.metric_values import as_printed, counted_seeds, distributions, find_metric
from cfsweep.analysis.omissions import omissions
from cfsweep.arrays import Bools, Floats
from cfsweep.errors import InputError, brief, suggest, under
from cfsweep.statistics.distribution import Distribution
from cfsweep.statistics.intervals import COMPARISONS, SIDES, STATISTICS, spanning
from cfsweep.statistics.metrics import Metric
from cfsweep.statistics.paired import comparisons
from cfsweep.status import RARER_ENDS, Code
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.reading.parameters import column_of, option_names, scenarios_with, stored_name
from cfsweep.store.reading.results import Pair, Results, ResultsLike
from cfsweep.sweep.family import split_label
from cfsweep.tables import plain_value

_PAIR = ("scenario", "scheme")
# How the drops that count have ended, if not as optimal.
_ENDS = {"uncertified": Code.FEASIBLE} | {end.value: end.code for end in RARER_ENDS}
# Programs may count on the places of these in a CSV file, so what is added stands after them.
_LEADING = ("drops", *(name + side for name in (*STATISTICS, "difference", "ratio") for side in SIDES))
_LEADING += ("uncertified", "failed")


def summary(
    results: ResultsLike,
    *,
    metric: str | Sequence[str] = "rate",
    versus: str | Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The `mean`, `median` and `p5` of a metric, each with the bounds `_low` and `_high` of a 95% interval.

    Each is (scenario, scheme), in the metric's unit. `metric` is a built-in one, such as min_rate or
    total_power_w, or any variable of the dataset. A list of metrics adds the first dimension `metric`.

    A scenario's schemes are compared on the drops where none of them failed. `drops` counts those, and
    `left_out` the others. A scheme that has `failed_everywhere` in a scenario is left out itself. `failed`
    counts a scheme's own failures, and `uncertified`, `converged`, `infeasible` and `unmet` how its
    `drops` ended.

    `versus` is a scheme, or one scenario parameter as {"pilots": "random"}. It adds the `difference` and the
    `ratio` of the means, and `median_difference`, `median_ratio`, `p5_difference` and `p5_ratio`, each with
    its bounds. Everything is then taken over the seeds that both sides have. If `versus` is a family, each
    member of another family is compared with the one that has its values.

    >>> table = cfsweep.summary("results/quick.zarr", metric="min_rate", versus="power_only")
    >>> table.sel(M=100, L=20, scheme="ao")[["ratio", "ratio_low", "ratio_high"]]
    """
    results = Results(results)
    is_list = isinstance(metric, list | tuple)
    names: list[Any] = list(metric) if is_list else [metric]
    metrics = [as_printed(results, name, find_metric(results, name)) for name in names]
    if not names or len(set(names)) < len(names):
        raise InputError("must name one or more metrics, each once", ("metric",))
    with under("versus"):
        baselines = None if versus is None else _baselines(results, versus)
    tables = [_table(results, each, baselines) for each in metrics]
    if is_list:
        table = _stacked(results, tables, dict(zip(names, metrics, strict=True)))
    else:
        table = results.labelled(tables[0]).assign_attrs(metric=metrics[0].axis_label)
    table = _with_omissions(table, results)
    if baselines is None:
        return table
    scenarios, schemes = (sorted(set(places)) for places in zip(*baselines, strict=True))
    return table.isel(scenario=scenarios, scheme=schemes)


def cdf(results: ResultsLike, *, metric: str = "rate") -> xr.Dataset:
    """The `value` of a metric at each `probability`, over all users, with 95% bounds `low` and `high`.

    Each is (scenario, scheme, probability), in the metric's unit. The bounds hold point by point, and are NaN
    in a tail that too few drops leave unbounded. `drops`, `left_out` and the other counts are `summary`'s.

    >>> curve = cfsweep.cdf("results/quick.zarr").sel(M=100, L=20, scheme="ao")
    >>> curve.value.sel(probability=0.05)
    """
    results, levels = Results(results), np.arange(201) / 200
    chosen, counts = as_printed(results, metric, find_metric(results, metric)), _Counts(results)
    found = np.empty((*results.shape[:2], len(SIDES), len(levels)))
    for pair in results.pairs:
        seeds = counted_seeds(results, chosen, pair)
        counts.add(pair, seeds)
        found[pair] = spanning(
            [each.quantiles(levels) for each in distributions(results, chosen, pair, seeds)]
        )
    attributes = {"long_name": chosen.long_name, "units": chosen.units}
    variables: dict[str, Any] = {}
    for at, name in enumerate(("value", "low", "high")):
        variables[name] = (*_PAIR, "probability"), found[:, :, at], attributes
    return _with_omissions(results.labelled(variables | counts.variables(), probability=levels), results)


class _Counts:
    """How many drops stand behind each scenario and scheme, and how many do not."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._counts = {name: np.zeros(results.shape[:2], np.int64) for name in ("drops", "left_out", *_ENDS)}

    def add(self, pair: Pair, seeds: Bools, baseline: Pair | None = None) -> None:
        results, sides = self._results, (pair, baseline or pair)
        was_run = np.all([results.status[side] != Code.MISSING for side in sides], axis=0)
        is_compared = np.all([results.compared[side] for side in sides], axis=0)
        self._counts["drops"][pair] = np.count_nonzero(seeds)
        self._counts["left_out"][pair] = np.count_nonzero(was_run & ~is_compared)
        for name, code in _ENDS.items():
            self._counts[name][pair] = np.count_nonzero(results.status[pair][seeds] == code)

    def variables(self) -> dict[str, xr.Variable]:
        failures = {
            "failed": np.count_nonzero(self._results.status == Code.FAILED, axis=2),
            "failed_everywhere": self._results.failed_everywhere.copy(),
        }
        return {name: xr.Variable(_PAIR, values) for name, values in (self._counts | failures).items()}


def _table(results: Results, metric: Metric, baselines: dict[Pair, Pair] | None) -> dict[str, xr.Variable]:
    names = STATISTICS if baselines is None else (*STATISTICS, *COMPARISONS)
    found, counts = np.full((*results.shape[:2], len(SIDES), len(names)), np.nan), _Counts(results)
    for pair in baselines or results.pairs:
        baseline, seeds = baselines[pair] if baselines else None, counted_seeds(results, metric, pair)
        if baseline:
            seeds &= counted_seeds(results, metric, baseline)
        counts.add(pair, seeds, baseline)
        if seeds.any():
            found[pair] = _figures(results, metric, pair, baseline, seeds)
    variables = {}
    for at, name in enumerate(names):
        units = "1" if name in COMPARISONS and COMPARISONS[name][1] == "ratio" else metric.units
        for side, suffix in enumerate(SIDES):
            variables[name + suffix] = xr.Variable(_PAIR, found[..., side, at], {"units": units})
    variables |= counts.variables()
    return {name: variables[name] for name in _LEADING if name in variables} | variables


def _figures(results: Results, metric: Metric, pair: Pair, baseline: Pair | None, seeds: Bools) -> Floats:
    """(side, statistic or comparison). A stored rate errs upwards and its holdout downwards: both count.

    The side whose powers are fitted more gains more in the stored rates, and loses more in the holdouts.
    So the comparison of the stored rates and that of the holdouts have the truth between them.
    """
    ours = distributions(results, metric, pair, seeds)
    own_figures = spanning([version.statistics().T for version in ours])
    if _is_never_negative(metric, ours):
        own_figures[1] = np.maximum(own_figures[1], 0)
    if baseline is None:
        return own_figures
    theirs = distributions(results, metric, baseline, seeds)
    versions = [comparisons(ours[0], theirs[0]).T]
    if len(ours) > 1 or len(theirs) > 1:
        versions.append(comparisons(ours[-1], theirs[-1]).T)
    compared = spanning(versions)
    if _is_never_negative(metric, [*ours, *theirs]):
        is_ratio = [how == "ratio" for _, how in COMPARISONS.values()]
        compared[1, is_ratio] = np.maximum(compared[1, is_ratio], 0)
    return np.hstack([own_figures, compared])


def _is_never_negative(metric: Metric, versions: list[Distribution]) -> bool:
    """So are all of the store's own variables, unless the user has replaced one, as by its value in dB."""
    return metric.variable in FIELDS and all(each.least >= 0 for each in versions)


def _stacked(
    results: Results, tables: list[dict[str, xr.Variable]], metrics: dict[str, Metric]
) -> xr.Dataset:
    """The metrics differ in their units, which so become a coordinate."""
    variables = {
        name: (("metric", *_PAIR), np.stack([table[name].values for table in tables])) for name in tables[0]
    }
    about = {
        "long_name": ("metric", [metric.long_name for metric in metrics.values()]),
        "units": ("metric", [metric.units for metric in metrics.values()]),
    }
    return results.labelled(variables, metric=list(metrics), **about)


def _with_omissions(table: xr.Dataset, results: Results) -> xr.Dataset:
    sentences = omissions(results)
    return table.assign_attrs(comment=" ".join(sentences)) if sentences else table


def _baselines(results: Results, versus: str | Mapping[str, Any]) -> dict[Pair, Pair]:
    """What each scenario and scheme is compared with."""
    if isinstance(versus, str) and (partners := _base_schemes(results.schemes, versus)) is not None:
        baselines = {(at, own): (at, partners[own]) for at, own in results.pairs if own in partners}
    else:
        bases = _base_scenarios(results, versus)
        baselines = {(at, scheme): (bases[at], scheme) for at, scheme in results.pairs if at in bases}
    if not baselines:
        raise InputError(
            "leaves nothing to compare: no other scheme or scenario differs from it in that alone"
        )
    return baselines


def _base_schemes(labels: list[str], versus: str) -> dict[int, int] | None:
    """For each scheme, the one that it is compared with. None if `versus` names no scheme or family."""
    if versus in labels:
        return {at: labels.index(versus) for at, label in enumerate(labels) if label != versus}
    members = dict(enumerate(map(split_label, labels)))
    bases = {at: values for at, (family, values) in members.items() if family == versus}
    if not bases:
        return None
    partners = {
        at: base
        for at, (_, values) in members.items()
        for base, base_values in bases.items()
        if at not in bases and base_values.items() <= values.items()
    }
    if not partners:
        raise InputError(
            f"{brief(versus)} is a family, and no other scheme has the values of one of its members. "
            f"Name one member, such as {labels[min(bases)]!r}."
        )
    return partners


def _base_scenarios(results: Results, versus: str | Mapping[str, Any]) -> dict[int, int]:
    """For each scenario, the one that differs from it only in having the parameter's value in `versus`."""
    if isinstance(versus, str) and "=" in versus:
        versus = dict([versus.split("=", 1)])
    if not isinstance(versus, Mapping) or len(versus) != 1:
        advice = suggest(versus, results.schemes)
        raise InputError(f"{brief(versus)} is no scheme, and no parameter=value. {advice}")
    key, given = next(iter(versus.items()))
    name = key.strip()
    is_base = scenarios_with(results.columns, name, given)
    others = [other for other in results.varying if other != stored_name(name)]
    if name != stored_name(name):
        others += [other for other in option_names(results.columns, stored_name(name)) if other != name]
    columns = [column_of(results.columns, other) for other in others]
    rests = [tuple(plain_value(column[at]) for column in columns) for at in range(len(is_base))]
    bases = {rest: at for at, rest in enumerate(rests) if is_base[at]}
    return {at: bases[rest] for at, rest in enumerate(rests) if rest in bases and not is_base[at]}
