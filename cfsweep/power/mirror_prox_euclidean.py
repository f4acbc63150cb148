"""Algorithm 1 of the paper: Mirror Prox with Euclidean steps."""

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.power.euclidean import (
    DEFAULT_ITERATIONS,
    GRADIENT,
    INVERSE_SINR,
    LEAST_STEP,
    EuclideanOptions,
    ascend,
    descend,
    differentiate,
    evaluate,
    observe,
    run_euclidean,
)
from cfsweep.power.method import Method, Outcome, Problem
from cfsweep.settings import Flag


class Options(EuclideanOptions):
    average: Flag = False  # return line 13's weighted average, not the best iterate


def run(problem: Problem, options: Options) -> Outcome:
    return run_euclidean(_iterate, problem, options, options.average)


@kernel
def advance(F: Floats, c: Floats, z: Floats, here: Floats, mu: float, work: Floats) -> float:
    """Lines 4 to 11. Moves z = (x, λ), whose evaluation is `here`, and returns the step μ that it took."""
    x, lam = z[0], z[1]
    there, x_mid, lam_mid, x_end, lam_end = work[:3], work[3], work[4], work[5], work[6]
    while mu > LEAST_STEP:
        descend(x, mu, here[GRADIENT], x_mid)
        ascend(lam, mu, here[INVERSE_SINR], lam_mid)
        evaluate(F, c, x_mid, there)
        differentiate(F, lam_mid, there)
        descend(x, mu, there[GRADIENT], x_end)
        ascend(lam, mu, there[INVERSE_SINR], lam_end)
        delta = 0.0  # eq. (15)
        for l in range(c.size):
            delta += mu * there[GRADIENT, l] * (x_mid[l] - x_end[l])
            # A constant in f cancels on the simplex, but its rounding would not, and μ never recovers.
            delta -= mu * (there[INVERSE_SINR, l] - there[INVERSE_SINR, 0]) * (lam_mid[l] - lam_end[l])
            delta -= 0.5 * ((x_end[l] - x[l]) ** 2 + (lam_end[l] - lam[l]) ** 2)
        if -np.inf < delta <= 0:
            for l in range(c.size):
                x[l], lam[l] = x_end[l], lam_end[l]
            break
        mu *= 0.5
    return mu


@kernel
def _iterate(
    F: Floats, c: Floats, start: Floats, average: bool, limit: int, watch: Floats, best: Floats, trace: Floats
) -> int:
    L = c.size
    z, here, work, mean = np.empty((2, L)), np.empty((3, L)), np.empty((7, L)), start.copy()
    for l in range(L):
        z[0, l], z[1, l] = start[l], 1 / L
    mu, total_mu = 1.0, 0.0
    for iteration in range(limit + 1):
        evaluate(F, c, z[0], here)
        if average:
            evaluate(F, c, mean, work)
        if observe(c, work if average else here, iteration, average, watch, best, trace):
            return iteration
        differentiate(F, z[1], here)
        mu = advance(F, c, z, here, mu, work)
        total_mu += mu
        for l in range(L):
            mean[l] += mu / total_mu * (z[0, l] - mean[l])
    return limit


METHOD = Method(run, DEFAULT_ITERATIONS, Options)
