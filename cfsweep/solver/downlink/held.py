"""Goals that set powers for directions that are designed once: rules, baselines and users' own functions."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cfsweep.arrays import Floats, ratio
from cfsweep.link.build import amplitude_problem
from cfsweep.link.downlink.precoders import Downlink
from cfsweep.link.sinr import checked_link_powers, checked_powers
from cfsweep.network.network import Network
from cfsweep.own.names import Function
from cfsweep.power.limits import ROUNDING, Limits
from cfsweep.power.method import Method, NoOptions, Outcome
from cfsweep.power.table import load_method
from cfsweep.settings import AS_NUMBER, Settings
from cfsweep.solver.downlink.goal import DownlinkGoal, Transmission
from cfsweep.solver.downlink.max_min import MaxMin
from cfsweep.solver.own_power import excess, returned_powers, within_limits

Exponent = Annotated[float, Field(ge=-2, le=2), AS_NUMBER]


@dataclass(frozen=True, eq=False)
class NominalPrecoders:
    """What a rule or a user's function sees of the precoders."""

    network: Network
    is_central: bool
    share: Floats  # (AP, user): each AP's part of what a user is sent. Each column sums to 1
    _link: Downlink

    def sinr(self, power_w: ArrayLike) -> Floats:
        """(user,), for (AP, user) watts if the precoder is local, and for (user,) watts if it is central."""
        network = self.network
        checked_w = (
            checked_powers(network, power_w) if self.is_central else checked_link_powers(network, power_w).T
        )
        precoders, signal = self._link.send(checked_w)
        return precoders.sinr(signal)


class FollowRule(DownlinkGoal):
    """Its method gives (user,) watts for a central precoder, and (user, AP) watts for a local one."""

    holds_directions = True

    def reach(self) -> Transmission:
        outcome = self.run_method(self._problem())
        self.effort.count_round(outcome.iterations, outcome.trace_sinr)
        precoders, signal = self.link.send(outcome.power_w)
        load = Limits(self.cap_w, precoders.A).load(signal)
        return Transmission(self.link, precoders, signal / load if 1 < load <= 1 + ROUNDING else signal)

    def upper_bound(self, answer: Transmission, target: Floats | float = 1.0) -> float:
        """These powers come with no prices, so the bound is that of the exact solution."""
        settings = {"tolerance": max(self.scheme.tolerance / 20, 1e-12), "max_iterations": None, "trace": 0}
        scheme = self.scheme.model_copy(update=settings)
        exact = MaxMin(self.network, scheme, load_method("exact"), NoOptions(), self.link)
        return exact.upper_bound(exact.reach())

    def _problem(self) -> Any:
        nominal = self.link.nominal()
        nominal.require_signal()
        return NominalPrecoders(self.network, self.link.is_central, nominal.A.T / nominal.total, self.link)


class RunBaseline(FollowRule):
    aims_at_max_min = True

    def _problem(self) -> Any:
        limits = self.scheme.tolerance, self.iteration_limit, self.effort.untraced
        return amplitude_problem(self.network, self.scheme, self.link, *limits)


class LocalFractionalOptions(Settings):
    exponent: Exponent = -0.5


class CentralFractionalOptions(Settings):
    exponent: Exponent = 0.5
    share_exponent: Exponent = 0.5


def _full(precoders: NominalPrecoders, options: NoOptions) -> Outcome:
    """Central: equal powers, up to the first limit. Local: equal weights at each AP, up to its own limit."""
    network, link = precoders.network, precoders._link
    if precoders.is_central:
        return Outcome(np.full(network.L, network.max_ap_power_w / precoders.share.sum(axis=1).max()), 0)
    return Outcome(_each_ap_filled(link.energy(), network), 0)


def _local_fractional(precoders: NominalPrecoders, options: LocalFractionalOptions) -> Outcome:
    """Each AP shares its limit between its users in proportion to ζ^(−exponent)."""
    gain = precoders.network.gain.T
    share = np.power(gain, -options.exponent, out=np.zeros(gain.shape), where=precoders._link.usable)
    return Outcome(_each_ap_filled(share, precoders.network), 0)


def _central_fractional(precoders: NominalPrecoders, options: CentralFractionalOptions) -> Outcome:
    """ρ_l = P b_l / max_m Σ_i b_i ω_i, over the APs m that serve l and the users i that they serve.

    ω_l is the largest share of any AP in user l's power.
    b_l = (Σ_m ζ_ml)^(−exponent) ω_l^(−share_exponent).
    """
    network, serves = precoders.network, precoders._link.usable.T
    omega = precoders.share.max(axis=0)
    b = (network.gain * serves).sum(axis=0) ** -options.exponent * omega**-options.share_exponent
    claimed = serves @ (b * omega)
    return Outcome(network.max_ap_power_w * b / (serves * claimed[:, None]).max(axis=0), 0)


def _each_ap_filled(share: Floats, network: Network) -> Floats:
    return network.max_ap_power_w * ratio(share, share.sum(axis=0))


def own_method(function: Function, network: Network) -> Method:
    def run(precoders: NominalPrecoders, options: dict[str, Any]) -> Outcome:
        # The limits are taken first, so that the function cannot change them.
        limits = Limits(network.max_ap_power_w, precoders.share.T.copy())
        power_w, name = returned_powers(function, function(network, precoders, **options))
        if precoders.is_central:
            return Outcome(within_limits(power_w, name, network.L, limits), 0)
        is_rounding = (power_w < 0) & (power_w >= -ROUNDING * limits.cap_w)
        power_w = checked_link_powers(network, np.where(is_rounding, 0, power_w), name)
        return Outcome(power_w.T / excess(power_w.sum(axis=1), name, limits.cap_w), 0)

    return Method(run, max_iterations=1)


FULL = Method(_full, max_iterations=1)
LOCAL_FRACTIONAL = Method(_local_fractional, max_iterations=1, options=LocalFractionalOptions)
CENTRAL_FRACTIONAL = Method(_central_fractional, max_iterations=1, options=CentralFractionalOptions)
