"""The iteration: a warm start, then steps until the certificate holds."""

from math import exp, inf, log1p

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import inner_kernel, kernel
from cfsweep.power.mirror_prox.diagonal import GEOMETRY_ROWS, diagonal_step
from cfsweep.power.mirror_prox.laplacian import anchor_is_wrong, laplacian_step
from cfsweep.power.mirror_prox.point import (
    DUAL,
    OUTSIDE,
    POWER,
    ROWS,
    evaluate,
    loss_range,
    normalise,
    strongest_user,
)

_WARM_STEPS = 10
# The geometries take turns. The diagonal one has 100 + L steps, which cost about as much as the other needs.
_DIAGONAL_STEPS, _LAPLACIAN_STEPS = 100, 300


@kernel
def iterate(
    coupling: Floats, noise: Floats, cap: float, best: Floats, tolerance: float, limit: int, trace: Floats
) -> int:
    """Improve the powers `best` in place, and return the number of iterations."""
    L = noise.size
    F, b, c = _split(coupling, noise, cap, tolerance)
    target = log1p(tolerance) - log1p(0.11 * tolerance)
    z, middle, end = np.empty((ROWS, L)), np.empty((ROWS, L)), np.empty((ROWS, L))
    geometry, metric = np.empty((GEOMETRY_ROWS, L)), np.empty((2, 0, 0))
    _warm_start(F, b, c, best, z)
    mu, least_worst, anchor, diagonal_steps = 1.0, inf, 0, _DIAGONAL_STEPS + L
    for iteration in range(limit + 1):
        turn = iteration % (diagonal_steps + _LAPLACIAN_STEPS)
        strongest = strongest_user(z)
        if turn <= diagonal_steps or anchor_is_wrong(z, strongest, mu):
            anchor = strongest
        normalise(z, anchor)
        evaluate(F, b, c, z)
        least, worst = loss_range(z)
        certified = anchor == strongest and worst - least <= target
        if certified or (anchor == strongest and worst < least_worst):
            least_worst = worst
            for l in range(L):
                best[l] = z[POWER, l] * cap
        if 0 < iteration <= trace.size:
            trace[iteration - 1] = exp(-least_worst)
        if certified or iteration == limit:
            return iteration
        if turn < diagonal_steps:
            mu = diagonal_step(F, b, c, z, middle, end, geometry, min(1.1 * mu, 4.0))
        else:
            if metric.size == 0:
                metric = np.empty((2, L, L + 1))
            mu = laplacian_step(F, b, c, z, middle, end, metric, anchor, min(1.2 * mu, 1.0))
        if mu > 0:
            z, end = end, z
        else:
            mu = 1.0
    return limit


@inner_kernel
def _split(coupling: Floats, noise: Floats, cap: float, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """F without its diagonal, the diagonal b, and c in units of the cap."""
    L = noise.size
    F, b, c = np.empty((L, L)), np.empty(L), np.empty(L)
    for l in range(L):
        c[l] = noise[l] / cap
        # Gains of zero can split the network, and then the bracket never closes. This joins the parts,
        # and changes no SINR by more than a tenth of the tolerance.
        joint = 0.1 * tolerance * c[l] / L
        for i in range(L):
            F[l, i] = coupling[l, i] + joint
        b[l], F[l, l] = F[l, l], 0.0
    return F, b, c


@inner_kernel
def _warm_start(F: Floats, b: Floats, c: Floats, power_w: Floats, z: Floats) -> None:
    """Fixed point steps, not counted as iterations. From a cold start, many users on few APs diverge."""
    L = c.size
    for l in range(L):
        z[POWER, l], z[DUAL, l] = power_w[l], 1 / L
    for _ in range(_WARM_STEPS):
        normalise(z, strongest_user(z))
        np.dot(F, z[POWER], z[OUTSIDE])
        for l in range(L):
            z[POWER, l] = z[OUTSIDE, l] + c[l] + b[l] * z[POWER, l]
