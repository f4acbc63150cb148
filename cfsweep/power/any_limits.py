"""Shared limits, for a max-min method that knows only a cap.

The powers that give all users one SINR rise together with it. So the optimum under any limits is also the
optimum under some cap, and it is enough to search for that one number.
"""

from dataclasses import replace
from functools import partial
from math import exp, log
from typing import Any

import numpy as np

from cfsweep.power.limits import Limits
from cfsweep.power.method import Method, Outcome, Problem

_MOST_CAPS = 40


def for_shared_limits(method: Method) -> Method:
    if method.takes_shares:
        return method
    return replace(method, run=partial(_search_caps, method), takes_shares=True)


def _search_caps(method: Method, problem: Problem, options: Any) -> Outcome:
    limits, power_w = problem.limits, problem.first_powers_w()
    iterations, slope, last = 0, 1.0, None
    cap_w, tolerance = float(power_w.max()), problem.tolerance / 4
    for _ in range(_MOST_CAPS):
        start_w = power_w / power_w.max() * cap_w
        capped = problem._replace(limits=Limits(cap_w), tolerance=tolerance, start_w=start_w, trace_length=0)
        power_w, count, _ = method.run(capped, options)
        iterations += count
        excess = log(limits.load(power_w))
        if abs(excess) <= tolerance:
            break
        if last is not None and cap_w != last[0]:  # The secant method, on the logarithms.
            slope = float(np.clip((excess - last[1]) / log(cap_w / last[0]), 0.1, 10))
        last = cap_w, excess
        cap_w *= exp(-excess / slope)
    return Outcome(limits.filled(power_w), iterations)
