"""The score of any powers: SINR, and a proven bound on their distance from the optimum.

For any p > 0 that just reaches a limit, min SINR(p) <= optimum <= max SINR(p).
"""

from collections.abc import Callable
from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.power.limits import Limits

# `exact` is run to this tolerance when it supplies the upper bound for a method that leaves slack.
BOUND_TOLERANCE = 1e-12
_AT_THE_LIMIT = 1 - 1e-14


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


def gap_between(lower: float, upper: float) -> float:
    return max(upper / lower - 1, 0.0) if lower > 0 else inf


def max_min_gap(
    power_w: Floats,
    sinr: Floats,
    sinr_at: Callable[[Floats], Floats],
    limits: Limits,
    known_bound: float = inf,
) -> float:
    """The upper bound over the least of `sinr`, less 1. `sinr_at` scores other powers."""
    least, bound = extremes(sinr)
    if not least > 0:
        return inf
    if limits.load(power_w) < _AT_THE_LIMIT:
        bound = extremes(sinr_at(limits.filled(power_w)))[1]
    return gap_between(least, min(bound, known_bound))
