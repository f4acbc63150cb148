"""Accelerated projected gradient on the smoothed maximum (1 / σ) log Σ exp(σ f_l).

The step is found by backtracking and may grow again, and the momentum restarts when the objective rises.
"""

from math import exp, log, sqrt
from typing import Annotated

import numpy as np
from pydantic import Field

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.power.euclidean import (
    DEFAULT_ITERATIONS,
    GRADIENT,
    INVERSE_SINR,
    LEAST_STEP,
    EuclideanOptions,
    descend,
    differentiate,
    evaluate,
    model_excess,
    observe,
    run_euclidean,
)
from cfsweep.power.method import Method, Outcome, Problem
from cfsweep.settings import AS_NUMBER


class Options(EuclideanOptions):
    smoothing: Annotated[float, Field(gt=0, le=1e12), AS_NUMBER] = 100.0


def run(problem: Problem, options: Options) -> Outcome:
    return run_euclidean(_iterate, problem, options, options.smoothing)


@kernel
def smoothed_maximum(F: Floats, c: Floats, x: Floats, sigma: float, at: Floats, lam: Floats) -> float:
    """Evaluates `at`, and sets λ so that the gradient of Σ λ_l f_l is that of the smoothed maximum."""
    worst, total = evaluate(F, c, x, at), 0.0
    for l in range(c.size):
        lam[l] = exp(sigma * (at[INVERSE_SINR, l] - worst))
        total += lam[l]
    for l in range(c.size):
        lam[l] /= total
    return worst + log(total) / sigma


@kernel
def _iterate(
    F: Floats, c: Floats, x: Floats, sigma: float, limit: int, watch: Floats, best: Floats, trace: Floats
) -> int:
    L = c.size
    ahead, moved, lam, here, there = x.copy(), np.empty(L), np.empty(L), np.empty((3, L)), np.empty((3, L))
    value, step, momentum = smoothed_maximum(F, c, x, sigma, here, lam), 1.0, 1.0
    for iteration in range(limit + 1):
        if observe(c, here, iteration, False, watch, best, trace):
            return iteration
        value_ahead = smoothed_maximum(F, c, ahead, sigma, there, lam) * (1 + 1e-15)
        differentiate(F, lam, there)
        step, last_value = min(1.1 * step, 1e12), value
        while step > LEAST_STEP:
            descend(ahead, step, there[GRADIENT], moved)
            value = smoothed_maximum(F, c, moved, sigma, here, lam)
            if value <= value_ahead + model_excess(ahead, there[GRADIENT], step, moved):
                break
            step *= 0.5
        last_momentum = momentum if value <= last_value else 1.0
        momentum = (1 + sqrt(1 + 4 * last_momentum**2)) / 2
        for l in range(L):
            ahead[l] = moved[l] + (last_momentum - 1) / momentum * (moved[l] - x[l])
            x[l] = moved[l]
    return limit


METHOD = Method(run, DEFAULT_ITERATIONS, Options)
