"""A Mirror Prox step in a diagonal geometry: weighted Euclidean in x, weighted entropy in λ. O(L²)."""

from cfsweep.arrays import Floats
from cfsweep.compiled import inner_kernel
from cfsweep.power.mirror_prox.elementary import exp_near_zero, log_positive
from cfsweep.power.mirror_prox.point import (
    DUAL,
    DUAL_STEP,
    INFLOW,
    LOSS,
    OUTSIDE,
    POWER,
    X_STEP,
    evaluate,
    x_gradient,
)

# Rows of the geometry: the weights d of x and w of λ, their inverses, and each x's room below the cap.
_D, _W, _OVER_D, _OVER_W, _ROOM = range(5)
GEOMETRY_ROWS = 5


@inner_kernel
def diagonal_step(
    F: Floats, b: Floats, c: Floats, z: Floats, middle: Floats, end: Floats, geometry: Floats, mu: float
) -> float:
    """Step from z to `end`, halving μ as needed. Returns the μ taken, or 0 if none will do."""
    mean = weight = 0.0
    for l in range(c.size):
        share = z[DUAL, l] / z[OUTSIDE, l]
        mean, weight = mean + share * z[LOSS, l], weight + share
    mean /= weight
    for l in range(c.size):
        d = 0.75 * (z[DUAL, l] * z[OUTSIDE, l] + z[INFLOW, l])
        w = max(z[OUTSIDE, l], min(1.0, 2 * abs(z[LOSS, l] - mean)))
        geometry[_D, l], geometry[_W, l], geometry[_OVER_D, l], geometry[_OVER_W, l] = d, w, 1 / d, 1 / w
        geometry[_ROOM, l] = -log_positive(z[POWER, l])
    while mu > 1e-30:
        if _prox(z, z, geometry, mu, middle):
            evaluate(F, b, c, middle)
            if _prox(z, middle, geometry, mu, end) and _excess(z, middle, end, geometry, mean, mu) <= 0:
                return mu
        mu /= 2
    return 0.0


@inner_kernel
def _prox(z: Floats, at: Floats, geometry: Floats, mu: float, out: Floats) -> bool:
    """The prox step from z with the gradients of `at`. False if some x or log λ moves by more than 1."""
    L, too_far = z.shape[1], 0
    level = weight = 0.0
    for l in range(L):
        step = min(-mu * x_gradient(at, l) * geometry[_OVER_D, l], geometry[_ROOM, l])
        too_far += not abs(step) <= 1
        out[X_STEP, l], out[POWER, l] = step, z[POWER, l] * exp_near_zero(step)
    for l in range(L):
        share = z[DUAL, l] * geometry[_OVER_W, l]
        level, weight = level + share * at[LOSS, l], weight + share
    level *= mu / weight
    # Newton's method for the level that keeps Σ λ. It starts right to first order, so one pass often does.
    for _ in range(20):
        surplus = moved = slope = 0.0
        for l in range(L):
            step = (mu * at[LOSS, l] - level) * geometry[_OVER_W, l]
            too_far += not abs(step) <= 1
            dual = z[DUAL, l] * exp_near_zero(step)
            surplus, moved = surplus + (dual - z[DUAL, l]), moved + abs(dual - z[DUAL, l])
            slope += dual * geometry[_OVER_W, l]
            out[DUAL_STEP, l], out[DUAL, l] = step, dual
        if too_far or abs(surplus) <= 0.02 * moved + 1e-15:
            break
        level += surplus / slope
    return too_far == 0


@inner_kernel
def _excess(z: Floats, middle: Floats, end: Floats, geometry: Floats, mean: float, mu: float) -> float:
    """δ of eq. (15), in this geometry."""
    delta = 0.0
    for l in range(z.shape[1]):
        delta += mu * x_gradient(middle, l) * (middle[X_STEP, l] - end[X_STEP, l])
        delta -= mu * (middle[LOSS, l] - mean) * (middle[DUAL, l] - end[DUAL, l])
        delta -= 0.5 * geometry[_D, l] * end[X_STEP, l] * end[X_STEP, l]
        # The entropy's distance cancels in floating point for a small step, so there it is a series.
        r = end[DUAL_STEP, l]
        series = z[DUAL, l] * r * r * (1 / 2 + r * (1 / 3 + r / 8))
        exact = end[DUAL, l] * (r - 1) + z[DUAL, l]
        delta -= geometry[_W, l] * (series if abs(r) < 1e-3 else exact)
    return delta
