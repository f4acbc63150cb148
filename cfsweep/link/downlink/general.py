"""The downlink for any precoder and any channel: a receiver of the virtual uplink, read backwards."""

from dataclasses import dataclass, replace

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link import weights as weighting
from cfsweep.link.combiners.table import CombinerKind, Loading
from cfsweep.link.combining import Combining
from cfsweep.link.design import Design
from cfsweep.link.downlink.from_receiver import CentralPrecoders, LocalPrecoders, ReceiverPrecoders
from cfsweep.link.downlink.precoders import Downlink, Precoders
from cfsweep.link.receiver import CentralReceiver, LocalReceiver
from cfsweep.network.fading.samples import Samples


@dataclass(eq=False)
class GeneralDownlink(Downlink):
    samples: Samples
    kind: CombinerKind
    settings: Design
    full_power_w: Floats
    is_held: bool  # The directions stay the nominal ones. The weights of local ones are still free.

    def __post_init__(self) -> None:
        channel = self.samples.channel
        self.is_central, self.usable = self.kind.is_central, channel.served & (channel.gain > 0)
        self.follows_prices = not (self.is_held and self.is_central)

    def design(self, power_w: Floats, price: Floats, near: Precoders | None = None) -> Precoders:
        if not self.follows_prices:
            return self.nominal()
        channel = self.samples.channel
        loading = Loading(power_w, channel.noise(power_w, price))
        combining = self.nominal_combining if self.is_held else Combining(self.samples, self.kind, loading)
        if self.is_central:
            return CentralPrecoders(CentralReceiver(combining), self.settings)
        weights: np.ndarray
        if self.settings.lsfp:
            weights = weighting.optimal(combining, loading)
        else:
            near_weights = near.receiver.weights if isinstance(near, LocalPrecoders) else None
            weights = weighting.not_negative(combining, loading, near_weights)
        return LocalPrecoders(LocalReceiver(combining, weights), self.settings, loading)

    def nominal(self) -> Precoders:
        return self._nominal

    def energy(self) -> Floats:
        return self.nominal_combining.moments.energy() * self.usable

    def aimed(self, link_power_w: Floats) -> Precoders:
        return LocalPrecoders(LocalReceiver.aimed(self.nominal_combining, link_power_w), self.settings)

    def holdout(self, precoders: Precoders) -> Precoders | None:
        assert isinstance(precoders, ReceiverPrecoders)
        samples = self.samples.holdout() if self.settings.is_sampled else None
        return precoders.on(samples) if samples else None

    def rough(self) -> Downlink | None:
        samples = None if self.is_held else self.samples.rough()
        return replace(self, samples=samples) if samples else None

    @lazy
    def nominal_combining(self) -> Combining:
        noise = self.samples.channel.noise(self.full_power_w)
        return Combining(self.samples, self.kind, Loading(self.full_power_w, noise))

    @lazy
    def _nominal(self) -> Precoders:
        if self.is_central:
            return CentralPrecoders(CentralReceiver(self.nominal_combining), self.settings)
        equal_weights = self.usable.astype(np.float64)
        return LocalPrecoders(LocalReceiver(self.nominal_combining, equal_weights), self.settings)
