"""Shifted inverse (Noda) iteration: a few linear solves reach the optimum to rounding."""

import numpy as np

from cfsweep.power.method import Method, NoOptions, Outcome, Problem


def run(problem: Problem, options: NoOptions) -> Outcome:
    F, c, cap = problem.F, problem.c, problem.max_power_w

    def fixed_point_step(p: np.ndarray) -> np.ndarray:
        p = F @ p + c
        return np.asarray(p / p.max() * cap)

    p = np.full(c.size, cap) if problem.start_w is None else problem.start_w
    for _ in range(3):
        p = fixed_point_step(p)
    iterations = 0
    while iterations < problem.max_iterations:
        f = (F @ p + c) / p
        if f.max() / f.min() - 1 <= problem.tolerance:
            break
        shifted = f.max() * np.eye(c.size) - F * p / p[:, None]
        y, z = np.linalg.solve(shifted, np.stack([np.ones(c.size), c / p], axis=1)).T * p
        p = fixed_point_step(z + np.min((cap - z) / y) * y)
        iterations += 1
    return Outcome(p, iterations)


METHOD = Method(run, max_iterations=100, promises_optimum=True)
