"""The uplink of maximum ratio with optimal, equal or given weights."""

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.link.maximum_ratio.coupling import fixed_coupling
from cfsweep.link.maximum_ratio.links import Links
from cfsweep.link.maximum_ratio.optimal_weights import OptimalWeightsPoint
from cfsweep.link.uplink.point import Coupling, FixedUplink, Point, Uplink
from cfsweep.power.limits import Limits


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
        return OptimalWeightsPoint(power_w, self._links)

    def after_fixed_point_steps(self, power_w: Floats, steps: int) -> Point:
        """In one call of a kernel, since in a small network the calls cost more than the steps."""
        return OptimalWeightsPoint(power_w, self._links, steps, self.limits.cap_w)
