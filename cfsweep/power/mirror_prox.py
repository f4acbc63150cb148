"""Mirror Prox on min over x <= 0, max over the simplex, of Σ λ_l h_l(x), in a geometry that fits it.

x = log(p / cap) and h_l = log(1 / SINR_l), which is convex in x.
"""

from math import exp, inf, log, log1p

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.power.method import Method, NoOptions, Outcome, Problem


def run(problem: Problem, options: NoOptions) -> Outcome:
    F, c, cap = problem.F, problem.c, problem.max_power_w
    p = np.ones(c.size) if problem.start_w is None else problem.start_w / cap
    trace = np.empty(problem.trace_length)
    iterations = _solve(F, c / cap, p, problem.tolerance, problem.max_iterations, trace)
    return Outcome(p * cap, iterations, trace[:iterations])


@kernel
def _evaluate(F: Floats, b: Floats, c: Floats, x: Floats, lam: Floats, out: Floats) -> None:
    p, h, s, inflow = out[0], out[1], out[2], out[3]
    L = c.size
    for l in range(L):
        p[l], inflow[l] = exp(x[l]), 0.0
    for l in range(L):
        others = c[l]
        for i in range(L):
            others += F[l, i] * p[i]
        total = others + b[l] * p[l]
        h[l], s[l] = log(total / p[l]), others / total
        share = lam[l] / total
        for i in range(L):
            inflow[i] += share * F[l, i]
    for l in range(L):
        inflow[l] *= p[l]


@kernel
def _prox(
    x: Floats,
    lam: Floats,
    at: Floats,
    lam_at: Floats,
    d: Floats,
    w: Floats,
    mean: float,
    mu: float,
    out: Floats,
) -> bool:
    L = x.size
    nu = mu * mean
    for _ in range(50):
        total = slope = 0.0
        for l in range(L):
            out[2, l] = (mu * at[1, l] - nu) / w[l]
            out[1, l] = max(lam[l] * exp(min(out[2, l], 50.0)), 1e-200)
            total += out[1, l]
            slope += out[1, l] / w[l]
        if abs(total - 1) < 1e-14:
            break
        nu += log(total) * total / slope
    for l in range(L):
        out[0, l] = min(0.0, x[l] - mu * (at[3, l] - lam_at[l] * at[2, l]) / d[l])
        if not (abs(out[0, l] - x[l]) <= 1 and abs(out[2, l]) <= 1):
            return False
    return True


@kernel
def _solve(full: Floats, c: Floats, best: Floats, tolerance: float, limit: int, trace: Floats) -> int:
    L = c.size
    F, b, x, lam, d, w = np.empty((L, L)), np.empty(L), np.empty(L), np.empty(L), np.empty(L), np.empty(L)
    here, there, middle, end = np.empty((4, L)), np.empty((4, L)), np.empty((3, L)), np.empty((3, L))
    for l in range(L):
        for i in range(L):
            F[l, i] = full[l, i] + 0.1 * tolerance * c[l] / L
        b[l], F[l, l], x[l], lam[l] = F[l, l], 0.0, log(best[l]), 1 / L
    target = log1p(tolerance) - log1p(0.11 * tolerance)
    mu, least_worst = 1.0, inf
    for n in range(-5, limit + 1):
        top = -inf
        for l in range(L):
            top = max(top, x[l])
        for l in range(L):
            x[l] -= top
        _evaluate(F, b, c, x, lam, here)
        h, s = here[1], here[2]
        low, high = inf, -inf
        for l in range(L):
            low, high = min(low, h[l]), max(high, h[l])
        done = high - low <= target
        if high < least_worst or done:
            least_worst = high
            for l in range(L):
                best[l] = here[0, l]
        if 0 < n <= trace.size:
            trace[n - 1] = exp(-least_worst)
        if done or n == limit:
            return max(n, 0)
        if n < 0:
            for l in range(L):
                x[l] += h[l]
            continue
        mean = weight = 0.0
        for l in range(L):
            mean += lam[l] * h[l] / s[l]
            weight += lam[l] / s[l]
        mean /= weight
        for l in range(L):
            d[l] = 0.75 * (lam[l] * s[l] + here[3, l])
            w[l] = max(s[l], min(1.0, 2 * abs(h[l] - mean)))
        mu = min(1.1 * mu, 4.0)
        while True:
            if _prox(x, lam, here, lam, d, w, mean, mu, middle):
                _evaluate(F, b, c, middle[0], middle[1], there)
                if _prox(x, lam, there, middle[1], d, w, mean, mu, end):
                    delta = 0.0
                    for l in range(L):
                        r = end[2, l]
                        delta += mu * (there[3, l] - middle[1, l] * there[2, l]) * (middle[0, l] - end[0, l])
                        delta -= mu * (there[1, l] - mean) * (middle[1, l] - end[1, l])
                        delta -= 0.5 * d[l] * (end[0, l] - x[l]) ** 2
                        if abs(r) < 1e-3:
                            delta -= w[l] * lam[l] * r * r * (1 / 2 + r / 3 + r * r / 8)
                        else:
                            delta -= w[l] * (end[1, l] * (r - 1) + lam[l])
                    if delta <= 0:
                        break
            mu /= 2
            if mu < 1e-30:
                return n
        for l in range(L):
            x[l], lam[l] = end[0, l], end[1, l]
    return limit


METHOD = Method(run, max_iterations=1_000_000, promises_optimum=True)
