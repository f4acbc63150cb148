"""A point (x, λ) of the saddle problem, and the gradients there.

A point is a (row, user) array. F has no diagonal: that is b. Powers and c are in units of the cap.
"""

from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import inner_kernel
from cfsweep.power.mirror_prox.elementary import log_positive

POWER = 0  # exp(x)
DUAL = 1  # λ
LOSS = 2  # h = log(1 / SINR), which is also the gradient in λ
OUTSIDE = 3  # s: the share of a user's disturbance that does not grow with its own power
PRICE = 4  # λ / disturbance
INFLOW = 5  # the gradient in x is inflow − λ s
X_STEP, DUAL_STEP = 6, 7  # the change of x and of log λ that led here
ROWS = 8


@inner_kernel
def evaluate(F: Floats, b: Floats, c: Floats, z: Floats) -> None:
    """Fill in the gradients, from the power and the dual."""
    np.dot(F, z[POWER], z[OUTSIDE])
    for l in range(c.size):
        outside = z[OUTSIDE, l] + c[l]
        disturbance = outside + b[l] * z[POWER, l]
        z[LOSS, l] = log_positive(disturbance / z[POWER, l])
        z[OUTSIDE, l], z[PRICE, l] = outside * (1 / disturbance), z[DUAL, l] * (1 / disturbance)
    np.dot(z[PRICE], F, z[INFLOW])
    for l in range(c.size):
        z[INFLOW, l] *= z[POWER, l]


@inner_kernel
def x_gradient(z: Floats, l: int) -> float:
    gradient: float = z[INFLOW, l] - z[DUAL, l] * z[OUTSIDE, l]
    return gradient


@inner_kernel
def strongest_user(z: Floats) -> int:
    strongest, top = 0, 0.0
    for l in range(z.shape[1]):
        if z[POWER, l] > top:
            strongest, top = l, z[POWER, l]
    return strongest


@inner_kernel
def normalise(z: Floats, anchor: int) -> None:
    """Bring the anchor's power to the cap, and λ back to the simplex and above zero."""
    anchor_power, total = z[POWER, anchor], 0.0
    for l in range(z.shape[1]):
        total += z[DUAL, l]
    for l in range(z.shape[1]):
        z[POWER, l] /= anchor_power
        z[DUAL, l] = max(z[DUAL, l] * (1 / total), 1e-200)


@inner_kernel
def loss_range(z: Floats) -> tuple[float, float]:
    least, largest = inf, -inf
    for l in range(z.shape[1]):
        least, largest = min(least, z[LOSS, l]), max(largest, z[LOSS, l])
    return least, largest
