"""A metric in some results: which variable it is, which cells count, and its values."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from cfsweep.arrays import Bools, Floats
from cfsweep.errors import InputError, brief, counted, not_known
from cfsweep.settings import to_name
from cfsweep.statistics.distribution import Distribution
from cfsweep.statistics.metrics import METRICS, RESERVED_METRICS, Metric, look_like_shares, own_metric
from cfsweep.status import has_result
from cfsweep.store.format.layout import CELL_DIMS, FIELDS
from cfsweep.store.reading.results import Pair, Results

FILL_ADVICE = "Submit the sweep again to fill it in."


def find_metric(results: Results, name: str) -> Metric:
    """A built-in metric, or any variable with a number for each cell or each user."""
    if not isinstance(name, str):
        raise not_known(name, [*METRICS, *results.own_variables], "metric")
    if name in results.own_variables and to_name(name) in RESERVED_METRICS:
        reason = f"{brief(name)} names a built-in metric, which is used in place of your variable"
        warnings.warn(f"{reason}. Rename the variable to use it.", RuntimeWarning, stacklevel=2)
        return METRICS[to_name(name)]
    if name not in results.dataset.data_vars:
        if name in results.sweep_metrics:
            raise InputError(f"{name} is not computed for any cell yet. {FILL_ADVICE}", ("metric",))
        if to_name(name) not in METRICS:
            raise not_known(name, [*METRICS, *results.own_variables], "metric")
        return METRICS[to_name(name)]
    variable = results.dataset[name]
    if variable.dtype.kind not in "fiub" or not set(variable.dims) <= {*CELL_DIMS, "user"}:
        raise InputError(f"{brief(name)} is not a number for each cell or for each user", ("metric",))
    if results.shape[2] > 1 and "seed" not in variable.dims:
        raise InputError(f"{brief(name)} has no dimension seed, and intervals need drops", ("metric",))
    if name in METRICS and METRICS[name].variable == name:
        return METRICS[name]
    long_name, units = str(variable.attrs.get("long_name", name)), str(variable.attrs.get("units", ""))
    if name not in FIELDS and long_name in (field.long_name for field in FIELDS.values()):
        # xarray's arithmetic hands on the attributes of what a variable was computed from.
        long_name, units = name, ""
    metric = own_metric(name, long_name, units)
    whole = None if name in FIELDS else _whole_of_share(results, metric)
    return metric._replace(is_share=True, whole=whole) if whole else metric


def as_printed(results: Results, name: str, metric: Metric) -> Metric:
    """With the name and the units that the sweep's `names` give it."""
    if not (shown := results.names.get(name) or results.names.get(to_name(name))):
        return metric
    units = metric.units if shown.units is None else shown.units
    return metric._replace(long_name=shown.name, units=units)


def counted_seeds(results: Results, metric: Metric, pair: Pair) -> Bools:
    """Those on which no scheme failed, and for which this one has a value of the metric."""
    compared: Bools = results.compared[pair]
    return compared & _seeds_having(results, metric, pair)


def distributions(results: Results, metric: Metric, pair: Pair, seeds: Bools) -> list[Distribution]:
    """That of the metric. A second is that of its holdout, if one of these cells has one."""
    versions = [_values]
    if has_holdout(results, metric, pair, seeds):
        versions.append(_holdout_values)
    count, share_of = int(seeds.sum()), metric.whole if metric.is_share else None
    return [
        Distribution(partial(values, results, metric, pair, seeds), count, share_of) for values in versions
    ]


def absent_values(results: Results, metric: Metric) -> str:
    """A sentence about the finished cells that have no value of the metric, if there are any."""
    if not metric.may_be_absent:
        return ""
    having = sum(int(_seeds_having(results, metric, pair).sum()) for pair in results.pairs)
    if not (absent := int(has_result(results.status).sum()) - having):
        return ""
    cells = counted(absent, "finished cell")
    if metric in METRICS.values():
        advice = "To fill it in, submit the sweep with --recompute and their scheme's label."
        return f"An earlier cfsweep did not store the {metric.long_name.lower()} of {cells}. {advice}"
    remark = f"{metric.variable} is not computed for {cells}."
    if metric.variable not in results.sweep_metrics:
        return remark
    return f"{remark} {FILL_ADVICE}"


def require_values(results: Results, table: xr.Dataset, metric: Metric) -> None:
    if not table.drops.any():
        reason = absent_values(results, metric) or "no drop is left on which none of these schemes failed"
        raise InputError(reason, ("metric",))


def _whole_of_share(results: Results, metric: Metric) -> float | None:
    """1, or 100 for per cent. A function returns no type, so a share is known by its unit and its values."""
    units = as_printed(results, metric.variable, metric).units
    if units == "%" or metric.variable.lower().endswith(("percent", "per_cent", "pct")):
        whole = 100.0
    elif units in ("", "1"):
        whole = 1.0
    else:
        return None
    is_share = all(
        look_like_shares(values / whole, results.columns["L"][pair[0]])
        for pair in results.pairs
        for values in _values(results, metric, pair, has_result(results.status[pair]))
    )
    return whole if is_share else None


def _seeds_having(results: Results, metric: Metric, pair: Pair) -> Bools:
    found = has_result(results.status[pair])
    if not metric.may_be_absent or not found.any():
        return found
    if metric.variable not in results.dataset:
        return np.zeros_like(found)
    for seeds, values in results.pieces(metric.variable, *pair):
        absent = np.isnan(values)
        found[seeds] &= ~absent.all(axis=1)
        if absent[found[seeds]].any():
            raise InputError(
                f"{brief(metric.variable)} is NaN for only some users of a drop. Give them a value with "
                'fillna, or reduce it to one for each drop, as with mean("user")',
                ("metric",),
            )
    return found


def _values(results: Results, metric: Metric, pair: Pair, chosen: Bools) -> Iterator[Floats]:
    """(drop, user or 1) for the `chosen` seeds, some drops at a time, with no padding."""
    if not chosen.any():
        return
    for seeds, values in results.pieces(metric.variable, *pair):
        if chosen[seeds].any():
            yield metric.convert(np.asarray(values[chosen[seeds]], float), results.parameters(pair[0]))


def has_holdout(results: Results, metric: Metric, pair: Pair, chosen: Bools) -> bool:
    if metric.holdout not in results.dataset:
        return False
    pieces = _values(results, own_metric(metric.holdout), pair, chosen)
    return any(np.isfinite(values).any() for values in pieces)


def _holdout_values(results: Results, metric: Metric, pair: Pair, chosen: Bools) -> Iterator[Floats]:
    """A cell without a holdout has its stored value, which is exact if nothing was sampled."""
    holdouts = _values(results, own_metric(metric.holdout), pair, chosen)
    for holdout, stored in zip(holdouts, _values(results, metric, pair, chosen), strict=True):
        yield np.where(np.isnan(holdout), stored, holdout)
