"""Projected gradient descent-ascent on the paper's saddle problem.

The two players alternate, which is stabler than moving at once. The descent step is found by backtracking.
"""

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
    ascend,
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
    # In units of 1 / (L max f). The best of 0.1, 1, 10 and 100 on the paper's Fig. 1.
    ascent_step: Annotated[float, Field(gt=0, le=1e6), AS_NUMBER] = 10.0


def run(problem: Problem, options: Options) -> Outcome:
    return run_euclidean(_iterate, problem, options, options.ascent_step)


@kernel
def _iterate(
    F: Floats, c: Floats, x: Floats, ascent: float, limit: int, watch: Floats, best: Floats, trace: Floats
) -> int:
    L = c.size
    lam, moved, here, there = np.full(L, 1 / L), np.empty(L), np.empty((3, L)), np.empty((3, L))
    worst, step = evaluate(F, c, x, here), 1.0
    for iteration in range(limit + 1):
        if observe(c, here, iteration, False, watch, best, trace):
            return iteration
        differentiate(F, lam, here)
        step = min(1.1 * step, 1e12)
        before = np.dot(lam, here[INVERSE_SINR]) * (1 + 1e-15)
        while step > LEAST_STEP:
            descend(x, step, here[GRADIENT], moved)
            worst = evaluate(F, c, moved, there)
            if np.dot(lam, there[INVERSE_SINR]) <= before + model_excess(x, here[GRADIENT], step, moved):
                x, moved, here, there = moved, x, there, here
                break
            step *= 0.5
        ascend(lam, ascent / (L * worst), here[INVERSE_SINR], lam)
    return limit


METHOD = Method(run, DEFAULT_ITERATIONS, Options)
