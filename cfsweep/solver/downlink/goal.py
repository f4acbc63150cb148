"""What all downlink goals share: their answer, the powers for fixed precoders, and the scorer."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.errors import RunError
from cfsweep.lazy import lazy
from cfsweep.link.build import Functions, make_downlink
from cfsweep.link.downlink.precoders import Downlink, Precoders
from cfsweep.link.proof import proves_optimum
from cfsweep.link.uplink.point import Coupling
from cfsweep.network.fading.traits import traits_of
from cfsweep.network.network import Network
from cfsweep.power.certificate import extremes, gap_between
from cfsweep.power.limits import Limits
from cfsweep.power.method import Method, Problem
from cfsweep.solver.goal import Goal, Verdict
from cfsweep.solver.own_power import within_limits
from cfsweep.status import Status

if TYPE_CHECKING:
    from cfsweep.solver.scheme import Scheme

# An answer may exceed an AP's limit by this part of it, which is rounding.
_ROUNDING = 1e-12
# Precoders that are not the best of their class need not settle at all, so their search gives up sooner.
_MOST_ROUNDS, _MOST_ROUNDS_WITHOUT_PROOF = 3000, 500


class VirtualUplink(NamedTuple):
    """Any powers and prices, and the precoders that are designed for them. It bounds the downlink."""

    power_w: Floats  # (user,): p
    price: Floats  # (AP,): λ
    precoders: Precoders

    def sinr(self) -> Floats:
        sinr: Floats = self.power_w / (self.precoders.F @ self.power_w + self.precoders.A @ self.price)
        return sinr

    def upper_bound(self, cap_w: float, target: Floats | float = 1.0) -> float:
        """On the downlink's least SINR / target.

        The one limit λᵀAᵀx ≤ cap Σλ is weaker than those of the APs, and under it the two links have the same
        optimum, at Σp = cap Σλ. With less power than that, no SINR is lower by more than the same factor.
        """
        shortfall = max(1.0, cap_w * float(self.price.sum() / self.power_w.sum()))
        return extremes(self.sinr() / target)[1] * shortfall


@dataclass(eq=False)
class Transmission:
    """Precoders, and the signal power x that each user receives."""

    link: Downlink
    precoders: Precoders
    signal: Floats
    witness: VirtualUplink | None = None  # from which the scorer takes its bound

    def __post_init__(self) -> None:
        self.power_w: Floats = self.signal * self.precoders.total

    @lazy
    def sinr(self) -> Floats:
        return self.precoders.sinr(self.signal)

    @lazy
    def link_power_w(self) -> Floats:
        """(AP, user)."""
        link_power_w: Floats = self.precoders.A.T * self.signal
        return link_power_w

    @property
    def coupling(self) -> Coupling:
        return self.precoders.coupling()

    def phases(self) -> np.ndarray | None:
        return self.precoders.phases()

    def holdout_sinr(self) -> Floats | None:
        fresh = self.link.holdout(self.precoders)
        return fresh.sinr(fresh.signal_of(self.power_w)) if fresh else None


class DownlinkGoal(Goal[Transmission]):
    # Rules and baselines use directions that are designed once.
    holds_directions: ClassVar[bool] = False

    def __init__(
        self, network: Network, scheme: "Scheme", method: Method, options: Any, link: Downlink
    ) -> None:
        super().__init__(network, scheme, method, options)
        self.link, self.cap_w = link, network.max_ap_power_w
        self.is_proof = proves_optimum(scheme, traits_of(network), scheme.frozen or self.holds_directions)

    @classmethod
    def start(
        cls, network: Network, scheme: "Scheme", method: Method, options: Any, functions: Functions
    ) -> "DownlinkGoal":
        link = make_downlink(network, scheme, functions, scheme.frozen or cls.holds_directions)
        return cls(network, scheme, method, options, link)

    def round_limit(self) -> int:
        return self.scheme.max_iterations or (_MOST_ROUNDS if self.is_proof else _MOST_ROUNDS_WITHOUT_PROOF)

    def given(self, power_w: Floats) -> Transmission:
        """A user's total does not say how the APs share it, so the scheme runs again for its precoders."""
        found = self.reach()
        precoders = found.precoders
        limits = Limits(self.cap_w, precoders.A / precoders.total[:, None])
        power_w = within_limits(power_w, "power_w", self.network.L, limits)
        return Transmission(self.link, precoders, precoders.signal_of(power_w), found.witness)

    def judge(self, answer: Transmission) -> Verdict:
        """By its distance from the max-min optimum."""
        self.require_within_limits(answer)
        if self.scheme.bound == "genie":  # The powers were chosen for `uatf`, and nothing bounds this rate.
            return Verdict(inf, Status.FEASIBLE)
        return self.verdict(gap_between(extremes(answer.sinr)[0], self.upper_bound(answer)), self.is_proof)

    def upper_bound(self, answer: Transmission, target: Floats | float = 1.0) -> float:
        if answer.witness:
            return answer.witness.upper_bound(self.cap_w, target)
        # The precoders are fixed, and this is the bracket of any powers that reach a limit.
        if not (answer.signal > 0).all():
            return inf
        filled = Limits(self.cap_w, answer.precoders.A).filled(answer.signal)
        return extremes(answer.precoders.hardened_sinr(filled) / target)[1]

    def require_within_limits(self, answer: Transmission) -> None:
        sent_w = answer.signal @ answer.precoders.A
        if not extremes(sent_w)[1] <= self.cap_w * (1 + _ROUNDING) or not extremes(answer.signal)[0] >= 0:
            raise RunError(
                f"{self.scheme.power} gave powers that break the limit of an AP, or are no numbers"
            )

    def problem(
        self, precoders: Precoders, target: Floats, tolerance: float, start: Floats | None
    ) -> Problem:
        """In x, for these precoders as they are, with each SINR counted in units of its target."""
        if start is None:  # Each user is sent the same power.
            start = 1 / precoders.total
        limits, F = Limits(self.cap_w, precoders.A), np.multiply(precoders.F.T, target[:, None], order="C")
        return Problem(F, target, limits, tolerance, self.method.max_iterations, limits.filled(start))

    def single_round(self, target: Floats) -> Transmission:
        """All that there is to do for central precoders that are designed once."""
        precoders = self.link.nominal()
        precoders.require_signal()
        problem = self.problem(precoders, target, self.scheme.tolerance, None)
        outcome = self.run_method(
            problem._replace(max_iterations=self.iteration_limit, trace_length=self.effort.untraced)
        )
        self.effort.count_round(outcome.iterations, outcome.trace_sinr)
        return Transmission(self.link, precoders, outcome.power_w)
