"""Gains from positions: path loss and shadowing, over noise."""

from math import inf, log, log10
from typing import TYPE_CHECKING

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.scenario.streams import Stream, generator

if TYPE_CHECKING:
    from cfsweep.scenario.scenario import Scenario

_NEPER_PER_DB = log(10) / 10
# Hata-COST231 at 1900 MHz, with APs at 15 m and users at 1.65 m.
_HATA_LOSS_DB = 140.71508370390842
_LOG_NEAR_KM2, _LOG_FAR_KM2 = log(0.01**2), log(0.05**2)
# Users are taken a block at a time, so that the passes over a block stay in the cache.
_BLOCK_LINKS = 16_384


def noise_w(scenario: "Scenario") -> float:
    return float(
        10 ** ((-203.975 + 10 * log10(scenario.bandwidth_mhz * 1e6) + scenario.noise_figure_db) / 10)
    )


def modelled_gain(scenario: "Scenario", seed: int, ap_km: Floats, user_km: Floats) -> Floats:
    """(AP, user), over noise, per watt."""
    M, L = scenario.M, scenario.L
    # One row per user: more users leave the shadowing of the first ones as it was.
    gain = np.empty((L, M))
    shadowing = generator(seed, Stream.SHADOWING)
    period_km = scenario.D if scenario.wrap_around else inf
    offset = -_HATA_LOSS_DB * _NEPER_PER_DB - log(noise_w(scenario))
    sigma = (scenario.shadowing_db or 0.0) * _NEPER_PER_DB
    ap_xy_km = np.ascontiguousarray(ap_km.T)
    block_users = max(1, _BLOCK_LINKS // M)
    scratch = np.empty((min(block_users, L), M))
    for first in range(0, L, block_users):
        block = gain[first : first + block_users]
        log_km2 = scratch[: len(block)]
        shadowing.standard_normal(out=block)
        _squared_distance(ap_xy_km, user_km[first : first + block_users], period_km, log_km2)
        np.log(log_km2, out=log_km2)  # NumPy's log and exp are vectorised, and Numba's are not
        _three_slope(log_km2, offset, sigma, block)
        np.exp(block, out=block)
    return gain.T


@kernel
def _squared_distance(ap_xy_km: Floats, user_km: Floats, period_km: float, out: Floats) -> None:
    for l in range(out.shape[0]):
        x, y = user_km[l, 0], user_km[l, 1]
        for m in range(out.shape[1]):
            dx, dy = abs(ap_xy_km[0, m] - x), abs(ap_xy_km[1, m] - y)
            dx, dy = min(dx, period_km - dx), min(dy, period_km - dy)
            out[l, m] = max(dx * dx + dy * dy, 1e-300)


@kernel
def _three_slope(log_km2: Floats, offset: float, sigma: float, normal: Floats) -> None:
    """Turn unit normal deviates into log gains: flat to 10 m, exponent 2 to 50 m, then 3.5 and shadowed."""
    for l in range(normal.shape[0]):
        for m in range(normal.shape[1]):
            far = sigma * normal[l, m] - 1.75 * log_km2[l, m]
            near = -0.75 * _LOG_FAR_KM2 - max(log_km2[l, m], _LOG_NEAR_KM2)
            normal[l, m] = offset + (far if log_km2[l, m] > _LOG_FAR_KM2 else near)
