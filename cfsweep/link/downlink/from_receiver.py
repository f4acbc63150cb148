"""Precoders that are the combiners of a receiver, weights included."""

from abc import abstractmethod

import numpy as np

from cfsweep.arrays import Floats, ratio
from cfsweep.link.combiners.local import softness
from cfsweep.link.combiners.table import LEAST_SOFTNESS, Loading
from cfsweep.link.design import Design
from cfsweep.link.downlink.genie import genie_sinr
from cfsweep.link.downlink.precoders import Precoders
from cfsweep.link.receiver import CentralReceiver, LocalReceiver, Receiver
from cfsweep.link.weights import leverage
from cfsweep.network.fading.samples import Samples


class ReceiverPrecoders(Precoders):
    def __init__(self, receiver: Receiver, design: Design) -> None:
        self.receiver, self._design, self._channel = receiver, design, receiver.combining.samples.channel
        _, self.F, self.A = receiver.hardened

    @abstractmethod
    def on(self, samples: Samples) -> "ReceiverPrecoders":
        """The same precoders, on other samples."""

    @abstractmethod
    def _softness(self) -> Floats:
        """(user, AP): how fast more noise at an AP shrinks the precoder there."""

    def stiffness(self, signal: Floats) -> Floats:
        # A price adds to the noise, and to the watts, after the converters have multiplied it.
        return (1 + self._channel.distortion) * (signal @ (self.A * self._softness()))

    def sinr(self, signal: Floats) -> Floats:
        if self._design.bound == "genie":
            return genie_sinr(self.receiver, signal)
        return self.hardened_sinr(signal)


class CentralPrecoders(ReceiverPrecoders):
    receiver: CentralReceiver

    def on(self, samples: Samples) -> "CentralPrecoders":
        return CentralPrecoders(self.receiver.on(samples), self._design)

    def _softness(self) -> Floats:
        return self.receiver.softness()


class LocalPrecoders(ReceiverPrecoders):
    receiver: LocalReceiver

    def __init__(self, receiver: LocalReceiver, design: Design, loading: Loading | None = None) -> None:
        """`loading` is the virtual uplink for which the weights are designed, if they are."""
        super().__init__(receiver, design)
        self._loading = loading

    def on(self, samples: Samples) -> "LocalPrecoders":
        """Each link keeps its power, and not its weight."""
        combining = self.receiver.on(samples).combining
        return LocalPrecoders(LocalReceiver.aimed(combining, self.A, self.phases()), self._design)

    def phases(self) -> np.ndarray | None:
        if not self._design.lsfp:
            return None
        weights = self.receiver.weights
        phases: np.ndarray = np.sign(weights.real if self._channel.is_isotropic else weights)
        return phases

    def _softness(self) -> Floats:
        combining, loading = self.receiver.combining, self._loading
        assert loading is not None
        reception = combining.reception(loading)
        of_weights = ratio(combining.moments.energy(), reception.incoherent)
        if combining.loading is loading:  # The directions give way too, and not only their weights.
            return np.maximum(of_weights, softness(combining.samples, combining.kind, loading))
        if self._channel.traits.fades or self._design.lsfp:
            return of_weights
        # Without fading, leaks are all the interference, and the weights that cancel them hardly give way.
        # With signed weights, the longer steps that follow from this do not settle.
        pinned = leverage(reception, loading.power_w, self.receiver.weights)
        return of_weights * np.maximum(1 - pinned, LEAST_SOFTNESS)
