"""A drop's fading samples. They follow from its seed, so every round and every scheme sees the same ones."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cfsweep.arrays import Complexes, Ints
from cfsweep.uplink.fading.antennas import aps_last, as_matrices, transform
from cfsweep.uplink.fading.channel import Channel
from cfsweep.uplink.fading.deviates import ERRORS_STREAM, ESTIMATES_STREAM, Deviates

# The complex numbers of one array of a block. This bounds the memory, and keeps the work in the cache.
BLOCK_ENTRIES = 2**18


class Samples:
    """Arrays are (sample, pilot or user, K, AP), for the APs and the samples asked for."""

    def __init__(self, channel: Channel, count: int) -> None:
        self.channel, self.count = channel, count
        self._deviates = self._stream(ESTIMATES_STREAM, len(channel.groups))

    def blocks(self, entries_per_sample: int) -> Iterator[range]:
        step = max(1, BLOCK_ENTRIES // entries_per_sample)
        if step > 8:
            step -= step % 8  # whole vector registers, for loops over a block's samples
        for first in range(0, self.count, step):
            yield range(first, min(first + step, self.count))

    def deviates(self, aps: Ints, block: range) -> Complexes:
        """w, for each pilot."""
        return self._deviates.draw(aps, block)

    def errors(self, aps: Ints, block: range) -> Complexes:
        """h − ĥ, for each user.

        The errors of one pilot's users are correlated, and independent of the estimates. So they are taken
        from the estimation of other channels, drawn for the purpose.
        """
        channel = self.channel
        users, pilots = np.arange(channel.pilots.size), np.arange(len(channel.groups))
        drawn = self._error_deviates.draw(aps, block)
        true = transform(self._covariance_root.take(aps, axis=3), users, drawn)
        heard = drawn[:, users.size :].copy()
        for pilot, group in enumerate(channel.groups):
            heard[:, pilot] += channel.pilot_energy**0.5 * true[:, group].sum(axis=1)
        whitened = transform(channel.whitener.take(aps, axis=3), pilots, heard)
        true -= transform(channel.estimator.take(aps, axis=3), channel.pilots, whitened)
        return true

    @cached_property
    def _error_deviates(self) -> Deviates:
        return self._stream(ERRORS_STREAM, self.channel.pilots.size + len(self.channel.groups))

    @cached_property
    def _covariance_root(self) -> Complexes:
        """The Hermitian root, since R may be singular. Unlike the eigenvectors, it is unique."""
        eigenvalues, vectors = np.linalg.eigh(as_matrices(self.channel.covariance))
        # The root would blow rounding up to 1e-8, and differently on each machine.
        eigenvalues[eigenvalues < 1e-13 * eigenvalues[..., -1:]] = 0
        return aps_last((vectors * np.sqrt(eigenvalues)[..., None, :]) @ vectors.conj().mT)

    def _stream(self, stream: int, sources: int) -> Deviates:
        channel = self.channel
        return Deviates(channel.seed, stream, (sources, channel.K, channel.served.shape[1]), self.count)
