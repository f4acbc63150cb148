"""`summary` and `cdf`: statistics for each scenario and scheme."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from cfsweep.analysis.view import Results, View
from cfsweep.arrays import Bools, Floats
from cfsweep.errors import InputError, brief, suggest, under
from cfsweep.scenario.scenario import parameter_value
from cfsweep.statistics.intervals import STATISTICS, Distribution, mean_interval, ratio_interval
from cfsweep.statistics.metrics import Metric, metric_named
from cfsweep.store.layout import Code, has_result

_PAIR = ("scenario", "scheme")

Pair = tuple[int, int]


def summary(
    results: Results, *, metric: str = "rate", versus: str | Mapping[str, Any] | None = None
) -> xr.Dataset:
    """`mean`, `median` and `p5` for each scenario and scheme, each with `_low` and `_high` (95%).

    `drops` counts the drops behind them, of which `uncertified` are only feasible; `failed` ones never count.
    `versus` is a scheme, or one scenario parameter as {"pilots": "random"}. It adds the `difference` and the
    `ratio` of the means, and restricts everything to the seeds that both sides have.
    """
    view, chosen = View(results), metric_named(metric)
    with under("versus"):
        baselines = None if versus is None else _baselines(view, versus)
    names = STATISTICS + (() if baselines is None else ("difference", "ratio"))
    found, counts = (
        np.full((*view.shape[:2], len(names), 3), np.nan),
        np.zeros((*view.shape[:2], 2), np.int64),
    )
    for pair in product(range(view.shape[0]), range(view.shape[1])):
        counted = has_result(view.status[pair])
        if baselines is not None:
            counted &= pair in baselines and has_result(view.status[baselines[pair]])
        if not counted.any():
            continue
        values = distribution(view, chosen, pair, counted)
        counts[pair] = values.count, np.count_nonzero(counted & (view.status[pair] == Code.FEASIBLE))
        found[pair][:3] = values.statistics()
        if baselines is not None:
            base = np.concatenate(
                [piece.mean(axis=1) for piece in view.drops(chosen, *baselines[pair], counted)]
            )
            found[pair][3:] = [
                mean_interval(values.drop_means - base),
                ratio_interval(values.drop_means, base),
            ]
    variables: dict[str, Any] = {"drops": (_PAIR, counts[..., 0])}
    for (at, name), (side, suffix) in product(enumerate(names), enumerate(("", "_low", "_high"))):
        variables[name + suffix] = (
            _PAIR,
            found[..., at, side],
            {"units": "1" if name == "ratio" else chosen.units},
        )
    variables["uncertified"] = _PAIR, counts[..., 1]
    variables["failed"] = _PAIR, np.count_nonzero(view.status == Code.FAILED, axis=2)
    if baselines is not None:
        compared = np.zeros(view.shape[:2], np.bool_)
        compared[tuple(np.array(list(baselines)).T)] = True
        rows = {"scenario": compared.any(axis=1), "scheme": compared.any(axis=0)}
        return view.labelled(variables).isel(rows).assign_attrs(metric=chosen.axis_label)
    return view.labelled(variables).assign_attrs(metric=chosen.axis_label)


def cdf(results: Results, *, metric: str = "rate") -> xr.Dataset:
    """The `value` at each `probability`, over all users, with pointwise 95% bounds `low` and `high`."""
    view, chosen, levels = View(results), metric_named(metric), np.arange(201) / 200
    solved = has_result(view.status)
    found: Floats = np.array(
        [
            [
                distribution(view, chosen, (at, scheme), solved[at, scheme]).quantiles(levels)
                for scheme in range(view.shape[1])
            ]
            for at in range(view.shape[0])
        ]
    )
    attributes = {"long_name": chosen.long_name, "units": chosen.units}
    variables: dict[str, Any] = {
        name: ((*_PAIR, "probability"), found[:, :, at], attributes)
        for at, name in enumerate(("value", "low", "high"))
    }
    return view.labelled(variables | {"drops": (_PAIR, solved.sum(axis=2))}, probability=levels)


def distribution(view: View, metric: Metric, pair: Pair, counted: Bools) -> Distribution:
    return Distribution(partial(view.drops, metric, *pair, counted), int(counted.sum()))


def _baselines(view: View, versus: str | Mapping[str, Any]) -> dict[Pair, Pair]:
    """What each scenario and scheme is compared with."""
    pairs = list(product(range(view.shape[0]), range(view.shape[1])))
    if isinstance(versus, str) and versus in view.schemes:
        base = view.schemes.index(versus)
        baselines = {(at, scheme): (at, base) for at, scheme in pairs if scheme != base}
    else:
        if isinstance(versus, str) and "=" in versus:
            versus = dict([versus.split("=", 1)])
        if not isinstance(versus, Mapping) or len(versus) != 1:
            raise InputError(
                f"{brief(versus)} is no scheme, and no parameter=value. {suggest(versus, view.schemes)}"
            )
        ((name, value),) = (
            (key.strip(), parameter_value(key.strip(), given)) for key, given in versus.items()
        )
        others = [
            tuple(view.columns[key][at] for key in view.varying if key != name) for at in range(view.shape[0])
        ]
        bases = {rest: at for at, rest in enumerate(others) if view.columns[name][at] == value}
        if not bases:
            raise InputError(
                f"no scenario has {name}={value}. Its values are {sorted(set(view.columns[name]))[:20]}"
            )
        baselines = {
            (at, scheme): (bases[others[at]], scheme)
            for at, scheme in pairs
            if bases.get(others[at], at) != at
        }
    if not baselines:
        raise InputError(
            "leaves nothing to compare: no other scheme or scenario differs from it in that alone"
        )
    return baselines
