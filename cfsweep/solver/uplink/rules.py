"""Power rules that read the network, and not F and c. They need no rounds of AO."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cfsweep.arrays import Floats
from cfsweep.link.uplink.point import Point
from cfsweep.network.network import Network, full_power, neighbours
from cfsweep.power.method import Method, NoOptions, Outcome
from cfsweep.settings import AS_NAME, AS_NUMBER, Settings
from cfsweep.solver.uplink.goal import UplinkGoal


class FollowRule(UplinkGoal):
    def reach(self) -> Point:
        power_w, limits = self.run_method(self.network).power_w, self.link.limits
        self.effort.count_round(0)
        return self.link.at(power_w if limits.is_a_cap else limits.filled(power_w))


class FractionalOptions(Settings):
    exponent: Annotated[float, Field(ge=-2, le=2), AS_NUMBER] = 0.5
    normalise: Annotated[Literal["all", "neighbours"], AS_NAME] = "all"


def _full(network: Network, options: NoOptions) -> Outcome:
    return Outcome(full_power(network), 0)


def _fractional(network: Network, options: FractionalOptions) -> Outcome:
    """p_l ∝ (Σ_m ζ_ml)^(−exponent) over the user's serving APs, as a part of the largest such share."""
    total = network.gain.sum(axis=0, where=True if network.serving is None else network.serving)
    share: Floats = total**-options.exponent
    is_local = options.normalise == "neighbours"
    largest = np.where(neighbours(network), share, 0).max(axis=1) if is_local else share.max()
    return Outcome(share / largest * network.max_power_w, 0)


# They fit any limits, since their goal scales the powers.
FULL = Method(_full, max_iterations=1, takes_shares=True)
FRACTIONAL = Method(_fractional, max_iterations=1, options=FractionalOptions, takes_shares=True)
