"""What can be summed up and plotted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.status import misses_targets


class Metric(NamedTuple):
    variable: str
    long_name: str
    units: str
    # From the variable's (drop, user) values and the scenario's parameters.
    convert: Callable[[Floats, dict[str, Any]], Floats] = lambda values, _: values
    is_share: bool = False
    whole: float = 1.0  # The most that a share can be. It is 100 for one in per cent.
    holdout: str = ""  # The variable that measures the same on fresh fading samples, where a cell has any.
    may_be_absent: bool = False  # Finished cells can be older than the variable, and are then NaN.

    @property
    def axis_label(self) -> str:
        return self.long_name if self.units in ("", "1") else f"{self.long_name} ({self.units})"


def _sum_of_users(values: Floats, _: dict[str, Any]) -> Floats:
    sums: Floats = values.sum(axis=1, keepdims=True)
    return sums


def _is_infeasible(status: Floats, _: dict[str, Any]) -> Floats:
    return np.where(misses_targets(status), 1.0, 0.0)


def _net_rate(rate: Floats, parameters: dict[str, Any]) -> Floats:
    return rate * float(1 - parameters["tau_p"] / parameters["tau_c"])


METRICS = {
    "rate": Metric("rate", "Per-user rate", "bit/s/Hz"),
    "min_rate": Metric("min_rate", "Minimum rate", "bit/s/Hz", holdout="holdout_min_rate"),
    "sum_rate": Metric("rate", "Sum rate", "bit/s/Hz", _sum_of_users),
    "net_rate": Metric("rate", "Per-user net rate", "bit/s/Hz", _net_rate),
    "throughput_mbps": Metric(
        "rate",
        "Per-user throughput",
        "Mbit/s",
        lambda rate, given: given["bandwidth_mhz"] * _net_rate(rate, given),
    ),
    "power_w": Metric("power_w", "Transmit power", "W"),
    "seconds": Metric("seconds", "Solve time", "s"),
    "power_seconds": Metric("power_seconds", "Time of the power method", "s", may_be_absent=True),
    "gap": Metric("gap", "Optimality gap", "1"),
    "iterations": Metric("iterations", "Iterations", "1"),
    "rounds": Metric("rounds", "Rounds of AO", "1"),
    "total_power_w": Metric("power_w", "Total transmit power", "W", _sum_of_users),
    "serving_links": Metric("serving_link_count", "Number of serving links", "1", may_be_absent=True),
    "infeasible": Metric(
        "status", "Share of drops that miss the targets", "1", _is_infeasible, is_share=True
    ),
}
# Papers define these in their own ways, so a user's metric of such a name takes its place.
RESERVED_METRICS = METRICS.keys() - {"total_power_w", "serving_links", "infeasible"}


def own_metric(variable: str, long_name: str = "", units: str = "") -> Metric:
    return Metric(variable, long_name or variable, units, may_be_absent=True)


def look_like_shares(values: Floats, user_count: int) -> bool:
    """Whether all (drop, user) values are 0 or 1, or all (drop, 1) values a share of the users."""
    values = np.where(np.isnan(values), 0.0, values)
    if not ((values >= 0) & (values <= 1)).all():
        return False
    counts = values * (user_count if values.shape[1] == 1 else 1)
    return bool(np.allclose(counts, counts.round(), rtol=1e-6, atol=0))
