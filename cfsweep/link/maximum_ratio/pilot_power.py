"""A pilot power for each user, by a change of variables, so that the kernels need to know only one.

With s_l = a user's pilot power / a common one, gains s_l ζ_ml and data powers p_l / s_l give the same SINRs.
"""

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link.uplink.point import Coupling, Point, Uplink, Weights
from cfsweep.network.network import Network, once_per_network


@once_per_network
def with_common_pilot_power(network: Network) -> tuple[Network, Floats]:
    """The network whose users all have the largest pilot power, and s."""
    common_w = float(np.max(network.pilot_power_w))
    share = np.asarray(network.pilot_power_w) / common_w
    return network.replace(gain=network.gain * share, pilot_power_w=common_w), share


class RescaledUplink(Uplink):
    """The uplink of a network, from that of its twin with a common pilot power."""

    def __init__(self, common: Uplink, share: Floats) -> None:
        self._common, self._share = common, share
        self.limits, self.follows_power = common.limits, common.follows_power

    def at(self, power_w: Floats) -> Point:
        return _RescaledPoint(power_w, self._common.at(power_w / self._share), self._share)


class _RescaledPoint(Point):
    def __init__(self, power_w: Floats, common: Point, share: Floats) -> None:
        super().__init__(power_w)
        self._common, self._share, self.sinr = common, share, common.sinr

    @lazy
    def coupling(self) -> Coupling:
        F, c = self._common.coupling
        return Coupling(F / self._share, c).with_rows_scaled(self._share)

    def weights(self) -> Weights:
        return self._common.weights()
