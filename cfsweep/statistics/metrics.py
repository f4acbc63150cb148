"""What can be summed up and plotted."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cfsweep.arrays import Floats


class Metric(NamedTuple):
    variable: str
    long_name: str
    units: str
    # From the variable's (drop, user) values and the scenario's parameters.
    convert: Callable[[Floats, dict[str, Any]], Floats] = lambda values, _: values

    @property
    def axis_label(self) -> str:
        return self.long_name if self.units in ("", "1") else f"{self.long_name} ({self.units})"


def _net_rate(rate: Floats, parameters: dict[str, Any]) -> Floats:
    return rate * float(1 - parameters["tau_p"] / parameters["tau_c"])


METRICS = {
    "rate": Metric("rate", "Per-user rate", "bit/s/Hz"),
    "min_rate": Metric("min_rate", "Minimum rate", "bit/s/Hz"),
    "sum_rate": Metric("rate", "Sum rate", "bit/s/Hz", lambda rate, _: rate.sum(axis=1, keepdims=True)),
    "net_rate": Metric("rate", "Per-user net rate", "bit/s/Hz", _net_rate),
    "throughput_mbps": Metric(
        "rate",
        "Per-user throughput",
        "Mbit/s",
        lambda rate, given: given["bandwidth_mhz"] * _net_rate(rate, given),
    ),
    "power_w": Metric("power_w", "Transmit power", "W"),
    "seconds": Metric("seconds", "Solve time", "s"),
    "gap": Metric("gap", "Optimality gap", "1"),
    "iterations": Metric("iterations", "Iterations", "1"),
    "rounds": Metric("rounds", "Rounds of AO", "1"),
}
