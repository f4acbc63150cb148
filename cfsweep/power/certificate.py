"""The score of any powers: SINR, and a proven bound on their distance from the optimum.

For any p > 0 whose largest entry is the cap, min SINR(p) <= optimum <= max SINR(p).
"""

from collections.abc import Callable
from enum import StrEnum
from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel

# `exact` is run to this tolerance when it supplies the upper bound for a method that leaves slack.
BOUND_TOLERANCE = 1e-12


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"

    def __repr__(self) -> str:
        return repr(self.value)


@kernel
def coupled_sinr(F: Floats, c: Floats, power_w: Floats) -> Floats:
    """SINR_l = p_l / ((F p)_l + c_l). Eq. (8)."""
    sinr = np.empty(c.size)
    for l in range(c.size):
        disturbance = c[l]
        for i in range(c.size):
            disturbance += F[l, i] * power_w[i]
        sinr[l] = power_w[l] / disturbance
    return sinr


@kernel
def extremes(values: Floats) -> tuple[float, float]:
    """The least and the largest, both NaN if any is. On short arrays, far cheaper than NumPy's."""
    least, largest = inf, -inf
    for value in values:
        if value != value:
            return value, value
        least, largest = min(least, value), max(largest, value)
    return least, largest


@kernel
def _bracket(sinr: Floats, power_w: Floats) -> tuple[float, float, float]:
    least, largest = extremes(sinr)
    return least, largest, extremes(power_w)[1]


def certify(
    power_w: Floats,
    sinr: Floats,
    sinr_at: Callable[[Floats], Floats],
    max_power_w: float,
    tolerance: float,
    known_bound: float = inf,
) -> tuple[float, Status]:
    """The gap (upper bound / least SINR - 1) and the status of powers whose SINR is `sinr`."""
    least, bound, largest_w = _bracket(sinr, power_w)
    if not least > 0:
        return inf, Status.FEASIBLE
    if largest_w != max_power_w:
        bound = extremes(sinr_at(power_w / largest_w * max_power_w))[1]
    gap = max(min(bound, known_bound) / least - 1, 0.0)
    return gap, Status.OPTIMAL if gap <= tolerance else Status.FEASIBLE
