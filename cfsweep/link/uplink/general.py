"""The uplink for any design and any channel: it puts a combiner, its weights and a bound together."""

from dataclasses import dataclass, replace

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link.combiners.local import single_ap_rates
from cfsweep.link.combiners.table import CombinerKind, Loading
from cfsweep.link.combining import Combining
from cfsweep.link.design import Design
from cfsweep.link.receiver import CentralReceiver, LocalReceiver, Receiver
from cfsweep.link.uplink.point import Coupling, Point, Uplink, Weights
from cfsweep.link.weights import WEIGHTS, one_ap
from cfsweep.network.fading.samples import Samples
from cfsweep.power.certificate import coupled_sinr
from cfsweep.power.limits import Limits


@dataclass(eq=False)
class GeneralUplink(Uplink):
    samples: Samples
    kind: CombinerKind
    design: Design
    limits: Limits
    given: Floats | None = None  # (AP, user) weights, in place of the design's
    held: Receiver | None = None  # Without one, each point has a receiver that is designed for it.

    def __post_init__(self) -> None:
        self.follows_power = self.held is None or self.design.bound != "uatf"
        channel, is_mmse = self.samples.channel, self.kind.suppresses == "all" and self.kind.knows_errors
        # Where the users of a pilot share one direction, the variances cost little more than the means.
        has_costly_variances = not channel.is_isotropic and channel.traits.direct_paths != "fixed"
        is_plain = self.design.bound == "uatf" and self.design.receiver != "near_optimal"
        self._may_skip_variances = is_mmse and has_costly_variances and is_plain and not self.kind.is_central
        self.has_costly_coupling = self.kind.is_central or self._may_skip_variances

    def at(self, power_w: Floats) -> Point:
        return _GeneralPoint(power_w, self)

    def held_at(self, point: Point) -> Uplink:
        assert isinstance(point, _GeneralPoint)
        return replace(self, held=point.receiver())

    def rough(self) -> Uplink | None:
        if not self.design.is_sampled or not (samples := self.samples.rough()):
            return None
        rough = replace(self, samples=samples, held=None)
        return rough.held_at(rough.at(self.held.combining.loading.power_w)) if self.held else rough

    def receiver_for(self, power_w: Floats, wants_coupling: bool) -> Receiver:
        loading = Loading(power_w, self.samples.channel.noise(power_w))
        combining = Combining(
            self.samples, self.kind, loading, self._may_skip_variances and not wants_coupling
        )
        if self.kind.is_central:
            return CentralReceiver(combining)
        return LocalReceiver(combining, self._weights(combining))

    def _weights(self, combining: Combining) -> np.ndarray:
        channel, name, bound = self.samples.channel, self.design.receiver, self.design.bound
        if self.given is not None:
            return channel.served * self.given.T
        if name == "equal":
            return channel.served.astype(np.float64)
        if name == "best_ap" and bound != "uatf":
            rates = single_ap_rates(self.samples, self.kind, bound == "genie", combining.loading)
            return one_ap(channel.served, rates)
        return WEIGHTS[str(name)](combining, combining.loading)


class _GeneralPoint(Point):
    def __init__(self, power_w: Floats, link: GeneralUplink, receiver: Receiver | None = None) -> None:
        super().__init__(power_w)
        self._link, self._bound = link, link.design.bound
        self._receiver = receiver or link.held

    def receiver(self, wants_coupling: bool = True) -> Receiver:
        """It is designed when it is first needed, since one pass may then serve the coupling too."""
        self._receiver = self._receiver or self._link.receiver_for(self.power_w, wants_coupling)
        return self._receiver

    @property
    def has_coupling(self) -> bool:
        return "_scored" in vars(self)

    @lazy
    def sinr(self) -> Floats:
        if not self.has_coupling and self._link.held is None and self._bound != "genie":
            receiver = self.receiver(wants_coupling=False)
            if receiver.has_shortcut:
                return receiver.sinr_as_designed(is_coherent=self._bound == "coherent")
        return self._scored[0]

    @lazy
    def coupling(self) -> Coupling:
        return self._scored[1]

    def weights(self) -> Weights:
        if not isinstance(receiver := self.receiver(wants_coupling=False), LocalReceiver):
            return None
        weights = receiver.weights.T
        return np.array(weights.real if self._link.samples.channel.is_isotropic else weights)

    def holdout_sinr(self) -> Floats | None:
        if not self._link.design.is_sampled or not (samples := self._link.samples.holdout()):
            return None
        return _GeneralPoint(self.power_w, self._link, self.receiver(wants_coupling=False).on(samples)).sinr

    @lazy
    def _scored(self) -> tuple[Floats, Coupling]:
        sinr = None
        if self._bound == "uatf":
            _, F, A = self.receiver().hardened
        else:
            sinr, F, A = self.receiver().coherent(self.power_w, is_genie=self._bound == "genie")
        c = A.sum(axis=1)
        c[c == 0] = np.inf  # A user with no signal has the SINR 0.
        return coupled_sinr(F, c, self.power_w) if sinr is None else sinr, Coupling(F, c)
