"""The uplink of maximum ratio with optimal, equal or given weights."""

import threading

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link.maximum_ratio.coupling import fixed_coupling
from cfsweep.link.maximum_ratio.links import Links
from cfsweep.link.maximum_ratio.optimal_weights import optimal_coupling, optimal_weights, weight_matrix
from cfsweep.link.uplink.point import Coupling, FixedUplink, Point, Uplink
from cfsweep.power.limits import Limits

_MOST_KEPT_BYTES = 32 * 2**20
_kept = threading.local()


def fixed_weights_uplink(
    links: Links, limits: Limits, serving: np.ndarray | None, weights: Floats | None
) -> Uplink:
    """`serving` and `weights` are (AP, user). No weights means equal ones."""

    def used_weights() -> Floats:
        used = np.ones(links.gain.T.shape) if weights is None else weights
        return used if serving is None else used * serving

    return FixedUplink(Coupling(*fixed_coupling(links, weights)), limits, used_weights)


class OptimalWeightsUplink(Uplink):
    def __init__(self, links: Links, limits: Limits) -> None:
        self._links, self.limits = links, limits

    def at(self, power_w: Floats) -> Point:
        return _OptimalWeightsPoint(power_w, self._links)


class _OptimalWeightsPoint(Point):
    def __init__(self, power_w: Floats, links: Links) -> None:
        super().__init__(power_w)
        self._links, self._factored = links, optimal_weights(links, self.power_w)
        self.sinr = self._factored.sinr

    @lazy
    def coupling(self) -> Coupling:
        return Coupling(*optimal_coupling(self._links, self._factored, _scratch(self._links.gain.shape)))

    def weights(self) -> Floats:
        return weight_matrix(self._links, self._factored)


def _scratch(shape: tuple[int, ...]) -> Floats:
    """Fresh pages for each drop would cost a tenth of its time, so each thread keeps a small array."""
    kept: Floats | None = getattr(_kept, "array", None)
    if kept is not None and kept.shape == shape:
        return kept
    array = np.empty(shape)
    _kept.array = array if array.nbytes <= _MOST_KEPT_BYTES else None
    return array
