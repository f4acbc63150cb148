"""Objectives other than the least SINR. With I = F p + c, both repeat

    p_l ← min(cap, α_l / Σ_i α_i F_il / I_i)

where α_l is the objective's derivative by log SINR_l. No step lowers the objective.
"""

from collections.abc import Callable

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.power.method import Method, NoOptions, Outcome, Problem


def utility_method(objective: Callable[[Floats], float], slope: Callable[[Floats], Floats]) -> Method:
    """`objective` of the SINRs must not be negative. `slope` gives α from them."""

    def run(problem: Problem, options: NoOptions) -> Outcome:
        F, c, cap_w = problem.F, problem.c, problem.max_power_w
        power_w, trace_sinr = problem.first_powers_w(), []
        disturbance, iterations = F @ power_w + c, 0
        while iterations < problem.max_iterations:
            iterations += 1
            alpha = slope(power_w / disturbance)
            price = (alpha / disturbance) @ F
            last_w = power_w
            power_w = np.divide(alpha, price, out=np.full(c.size, cap_w), where=alpha < price * cap_w)
            disturbance = F @ power_w + c
            if iterations <= problem.trace_length:
                trace_sinr.append((power_w / disturbance).min())
            # A fading user falls by a constant factor for ever, so a fall counts only by its user's share.
            weight = np.where(power_w > last_w, 1, alpha / alpha.max())
            if (weight * np.abs(power_w - last_w) <= problem.tolerance * last_w).all():
                break
        return Outcome(power_w, iterations, np.array(trace_sinr))

    return Method(run, max_iterations=10_000, objective=objective)


# A local optimum, in which users may fade to zero power.
SUM_RATE = utility_method(lambda sinr: float(np.log1p(sinr).sum()), lambda sinr: sinr / (1 + sinr))
# The global optimum for the given F and c. The geometric mean stands in, since it cannot overflow.
MAX_PRODUCT = utility_method(lambda sinr: float(np.exp(np.log(sinr).mean())), np.ones_like)
