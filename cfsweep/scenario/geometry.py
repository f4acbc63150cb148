"""Where a drop's APs and users stand, and the distances and directions between them."""

from math import inf
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel
from cfsweep.errors import InputError
from cfsweep.scenario.parameters import Parameters, usual_height_gap_m

USER_HEIGHT_M = 1.5
# The constants of the three-slope model are for heights of 15 m and 1.65 m.
_THREE_SLOPE_GAP_M, _USUAL_GAP_M = 13.35, 10.0


class Geometry(NamedTuple):
    ap_km: Floats  # (AP, 2)
    user_km: Floats  # (user, 2)
    ap_height_km: Floats | float  # (AP,), or one for all
    user_height_km: Floats  # (user,)
    period_km: float  # the side of the square around which distances wrap, or infinity

    def distance_km(self) -> Floats:
        """(AP, user), heights included."""
        squared_km2 = np.empty((len(self.user_km), len(self.ap_km)))
        squared_distance(self.ap_axes_km(), self.user_km, self.user_height_km, self.period_km, squared_km2)
        distance_km: Floats = np.sqrt(squared_km2, out=squared_km2).T
        return distance_km

    def ap_axes_km(self) -> Floats:
        """(3, AP): x, y and the height, each in a row, so that a loop over the APs is vectorised."""
        axes_km = np.empty((3, len(self.ap_km)))
        axes_km[:2], axes_km[2] = self.ap_km.T, self.ap_height_km
        return axes_km


def geometry_of(
    scenario: Parameters,
    ap_km: Floats,
    user_km: Floats,
    ap_height_m: Floats | None = None,
    user_height_m: Floats | None = None,
) -> Geometry:
    """The heights are those in position files, and NaN where a file gives none."""
    ap_height_km: Floats | float
    if scenario.height_gap_m is not None:
        ap_height_km, user_height_km = scenario.height_gap_m / 1000, np.zeros(len(user_km))
    elif ap_height_m is None and user_height_m is None:
        raise InputError("needs position files that give heights", ("heights_from_files",))
    else:
        ap_height_km = _filled_m(ap_height_m, len(ap_km), USER_HEIGHT_M + _assumed_gap_m(scenario)) / 1000
        user_height_km = _filled_m(user_height_m, len(user_km), USER_HEIGHT_M) / 1000
    period_km = scenario.D if scenario.wrap_around else inf
    return Geometry(ap_km, user_km, ap_height_km, user_height_km, period_km)


def directions(scenario: Parameters, geometry: Geometry) -> tuple[Floats, Floats]:
    """The azimuth and the elevation of each user as each AP sees it: (AP, user), in radians."""
    offset_km = geometry.user_km - geometry.ap_km[:, None]
    if scenario.wrap_around:
        offset_km -= scenario.D * np.rint(offset_km / scenario.D)
    dx, dy = offset_km[..., 0], offset_km[..., 1]
    azimuth = np.arctan2(dy, dx)
    if scenario.fading == "azimuth_scattering":
        return azimuth, np.zeros_like(azimuth)
    gap_km = np.reshape(geometry.ap_height_km, (-1, 1)) - geometry.user_height_km
    if scenario.height_gap_m == usual_height_gap_m(scenario.path_loss):
        gap_km = np.full_like(gap_km, _assumed_gap_m(scenario) / 1000)
    return azimuth, np.arctan2(gap_km, np.hypot(dx, dy))


def _assumed_gap_m(scenario: Parameters) -> float:
    """The APs stand above the users also in a model that takes its distances along the ground."""
    if scenario.path_loss == "three_slope":
        return _THREE_SLOPE_GAP_M
    return usual_height_gap_m(scenario.path_loss) or _USUAL_GAP_M


def _filled_m(height_m: Floats | None, count: int, usual_m: float) -> Floats:
    return np.full(count, usual_m) if height_m is None else np.where(np.isnan(height_m), usual_m, height_m)


@kernel
def squared_distance(
    ap_axes_km: Floats, user_km: Floats, user_height_km: Floats, period_km: float, out: Floats
) -> None:
    """Fill `out`, which is (user, AP), by the shortest way around a square with the side `period_km`."""
    for l in range(out.shape[0]):
        x, y, z = user_km[l, 0], user_km[l, 1], user_height_km[l]
        for m in range(out.shape[1]):
            dx, dy, dz = abs(ap_axes_km[0, m] - x), abs(ap_axes_km[1, m] - y), ap_axes_km[2, m] - z
            dx, dy = min(dx, period_km - dx), min(dy, period_km - dy)
            out[l, m] = max(dx * dx + dy * dy + dz * dz, 1e-300)
