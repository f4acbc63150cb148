"""Gains from positions: path loss and shadowing, over noise."""

from collections.abc import Callable
from inspect import unwrap
from math import inf, log, log10
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.scenario.parameters import Parameters
from cfsweep.scenario.shadowing import shadowing_source

_NEPER_PER_DB = log(10) / 10
_LOG_NEAR_KM2, _LOG_FAR_KM2 = log(0.01**2), log(0.05**2)
# Users are taken a block at a time, so that the passes over a block stay in the cache.
_BLOCK_LINKS = 16_384


def noise_w(scenario: Parameters) -> float:
    return float(
        10 ** ((-203.975 + 10 * log10(scenario.bandwidth_mhz * 1e6) + scenario.noise_figure_db) / 10)
    )


def modelled_gain(
    scenario: Parameters, seed: int, ap_km: Floats, user_km: Floats, compiled: bool = True
) -> Floats:
    """(AP, user), over noise, per watt."""
    M, L, model = scenario.M, scenario.L, PATH_LOSS[str(scenario.path_loss)]
    squared_distance = _squared_distance if compiled else unwrap(_squared_distance)
    to_log_gain = model.to_log_gain if compiled else unwrap(model.to_log_gain)
    gain = np.empty((L, M))
    period_km = scenario.D if scenario.wrap_around else inf
    fill_shadowing = shadowing_source(scenario.shadowing, seed, ap_km, user_km, period_km)
    offset = -model.loss_at_1_km_db * _NEPER_PER_DB - log(noise_w(scenario))
    sigma = (scenario.shadowing_db or 0.0) * _NEPER_PER_DB
    ap_xy_km = np.ascontiguousarray(ap_km.T)
    block_users = max(1, _BLOCK_LINKS // M)
    scratch = np.empty((min(block_users, L), M))
    for first in range(0, L, block_users):
        block = gain[first : first + block_users]
        log_km2 = scratch[: len(block)]
        fill_shadowing(first, block)
        squared_distance(ap_xy_km, user_km[first : first + block_users], period_km, model.height_km, log_km2)
        np.log(log_km2, out=log_km2)  # NumPy's log and exp are vectorised, and Numba's are not
        to_log_gain(log_km2, offset, sigma, block)
        np.exp(block, out=block)
    return gain.T


def ground_distance_km(ap_km: Floats, user_km: Floats, period_km: float) -> Floats:
    """(AP, user), by the shortest way around a square with this side."""
    squared = np.empty((len(user_km), len(ap_km)))
    _squared_distance(np.ascontiguousarray(ap_km.T), user_km, period_km, 0.0, squared)
    distance_km: Floats = np.sqrt(squared).T
    return distance_km


@kernel
def _squared_distance(
    ap_xy_km: Floats, user_km: Floats, period_km: float, height_km: float, out: Floats
) -> None:
    for l in range(out.shape[0]):
        x, y = user_km[l, 0], user_km[l, 1]
        for m in range(out.shape[1]):
            dx, dy = abs(ap_xy_km[0, m] - x), abs(ap_xy_km[1, m] - y)
            dx, dy = min(dx, period_km - dx), min(dy, period_km - dy)
            out[l, m] = max(dx * dx + dy * dy + height_km * height_km, 1e-300)


@kernel
def _three_slope(log_km2: Floats, offset: float, sigma: float, normal: Floats) -> None:
    """Turn unit normal deviates into log gains: flat to 10 m, exponent 2 to 50 m, then 3.5 and shadowed."""
    for l in range(normal.shape[0]):
        for m in range(normal.shape[1]):
            far = sigma * normal[l, m] - 1.75 * log_km2[l, m]
            near = -0.75 * _LOG_FAR_KM2 - max(log_km2[l, m], _LOG_NEAR_KM2)
            normal[l, m] = offset + (far if log_km2[l, m] > _LOG_FAR_KM2 else near)


@kernel
def _umi(log_km2: Floats, offset: float, sigma: float, normal: Floats) -> None:
    """Turn unit normal deviates into log gains: exponent 3.67, and shadowed at any distance."""
    for l in range(normal.shape[0]):
        for m in range(normal.shape[1]):
            normal[l, m] = offset + sigma * normal[l, m] - 1.835 * log_km2[l, m]


class PathLoss(NamedTuple):
    to_log_gain: Callable[[Floats, float, float, Floats], None]
    loss_at_1_km_db: float
    height_km: float


PATH_LOSS = {
    # Hata-COST231 at 1900 MHz, with APs at 15 m and users at 1.65 m.
    "three_slope": PathLoss(_three_slope, 140.71508370390842, 0.0),
    # 3GPP urban microcell, as in Björnson and Sanguinetti (2020): 30.5 dB at 1 m.
    "umi": PathLoss(_umi, 30.5 + 3 * 36.7, 0.01),
}
