"""A drop's fading samples. They follow from its seed, so every round and every scheme sees the same ones.

Arrays of samples are (sample, user or source, K, AP).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Complexes, Ints
from cfsweep.lazy import lazy
from cfsweep.network.fading.antennas import as_rows, inverse, product, root
from cfsweep.network.fading.channel import Channel
from cfsweep.network.fading.deviates import (
    ERRORS_STREAM,
    ESTIMATES_STREAM,
    HOLDOUT_SHIFT,
    PHASES_STREAM,
    Deviates,
    stream_generator,
)
from cfsweep.network.fading.direct import DirectPaths, add_direct
from cfsweep.network.fading.estimation import Estimation
from cfsweep.network.fading.transform import Transform

# The complex numbers of one array of a block. This bounds the memory, and keeps the work in the cache.
BLOCK_ENTRIES = 2**18
# With one antenna, the larger count usually saves a whole pass over all samples. With more, it saves none.
_ROUGH_COUNT, _ROUGH_COUNT_AT_ONE_ANTENNA = 16, 24


class Samples:
    def __init__(
        self, channel: Channel, count: int, is_holdout: bool = False, block_entries: int = BLOCK_ENTRIES
    ) -> None:
        """A channel that does not fade has one sample."""
        self.channel, self.count = channel, count if channel.traits.fades else 1
        self._shift, self._block_entries = HOLDOUT_SHIFT * is_holdout, block_entries

    def rough(self) -> "Samples | None":
        """A few samples, for the early rounds of a search, if these are many."""
        count = _ROUGH_COUNT_AT_ONE_ANTENNA if self.channel.K == 1 else _ROUGH_COUNT
        return Samples(self.channel, count) if self.count >= 4 * _ROUGH_COUNT else None

    def holdout(self) -> "Samples | None":
        """As many independent ones, if the channel fades."""
        return Samples(self.channel, self.count, is_holdout=True) if self.channel.traits.fades else None

    def blocks(self, entries_per_sample: int) -> Iterator[range]:
        step = max(1, self._block_entries // entries_per_sample)
        if step > 32:
            step -= step % 32  # whole vector registers, for loops over a block's samples
        for first in range(0, self.count, step):
            yield range(first, min(first + step, self.count))

    @lazy
    def of_estimates(self) -> Deviates:
        return self._stream(ESTIMATES_STREAM, self.channel.scattered.sources.max() + 1)

    @lazy
    def of_errors(self) -> Deviates:
        pilots = self.channel.pilots.of_user
        return self._stream(ERRORS_STREAM, pilots.size + pilots.max() + 1)

    @lazy
    def phase_keys(self) -> NDArray[np.uint64]:
        rng = stream_generator(self.channel.seed, PHASES_STREAM + self._shift)
        return rng.integers(2**64, size=self.channel.served.shape, dtype=np.uint64)

    @lazy
    def covariance_root(self) -> Complexes:
        return root(self.channel.scattered.covariance)

    def _stream(self, stream: int, sources: int) -> Deviates:
        channel = self.channel
        shape = sources, channel.K, channel.served.shape[1]
        return Deviates(channel.seed, stream + self._shift, shape, self.count)


class LinearMap(NamedTuple):
    """From a block's deviates to vectors: a matrix for each of them, and perhaps a direct path."""

    transform: Transform
    direct: DirectPaths | None

    def __call__(self, deviates: Complexes, block: range) -> Complexes:
        vectors = self.transform(deviates)
        if self.direct is not None:
            add_direct(self.direct, block.start, as_rows(vectors))
        return vectors


class Estimates:
    """The estimates at some APs, as a linear map of white deviates."""

    def __init__(
        self,
        estimation: Estimation,
        aps: Ints,
        K: int,
        deviates: Callable[[range], Complexes],
        direct: DirectPaths | None = None,
    ) -> None:
        self.estimator, self.error = _at(estimation.estimator, aps), _at(estimation.error, aps)
        self.sources, self.deviates = estimation.sources, deviates
        self._K, self._direct = K, direct

    def __call__(self, block: range) -> Complexes:
        return self.of_all(self.deviates(block), block)

    @lazy
    def of_all(self) -> LinearMap:
        return LinearMap(Transform.of(self.estimator, self.sources, self._K), self._direct)

    def of(self, users: Ints, left: Complexes | None = None) -> LinearMap:
        """The map to the estimates of these users, each times its matrices in `left`."""
        matrices, direct = self.estimator[users], self._direct and self._direct.of_users(users)
        if left is not None:
            matrices, direct = product(left, matrices), direct and direct.times(left)
        return LinearMap(Transform.of(matrices, self.sources[users], self._K), direct)


class SamplesAt:
    """The samples at some APs. Combiners are designed from `seen`, and scored against `known`."""

    def __init__(self, samples: Samples, aps: Ints) -> None:
        self._samples, self._channel, self.aps = samples, samples.channel, aps
        channel, direct = samples.channel, _direct_paths(samples, aps)

        def deviates(block: range) -> Complexes:
            return samples.of_estimates.draw(aps, block)

        self.known = self.seen = Estimates(channel.scattered, aps, channel.K, deviates, direct)
        if channel.blind is not None and direct is not None:
            hear = _blind_hearing(channel, aps, direct)
            self.seen = Estimates(channel.blind, aps, channel.K, lambda block: hear(deviates(block), block))

    def errors(self, block: range) -> Complexes:
        """h − ĥ, for each user and the `known` estimates.

        The errors of one pilot's users are correlated, and independent of the estimates. So they are taken
        from the estimation of other channels, drawn for the purpose.
        """
        channel, (pilots, energy, noise) = self._channel, self._channel.pilots
        if channel.scattered.whitener is None:
            return np.zeros((len(block), pilots.size, channel.K, self.aps.size), np.complex128)
        drawn = self._samples.of_errors.draw(self.aps, block)
        true = self._colour(drawn)
        heard = drawn[:, pilots.size :] * np.sqrt(noise[self.aps])
        for user, pilot in enumerate(pilots):
            heard[:, pilot] += energy[user] ** 0.5 * true[:, user]
        true -= self.known.of_all.transform(self._whiten(heard))
        return true

    @lazy
    def _colour(self) -> Transform:
        return _each_its_own(_at(self._samples.covariance_root, self.aps), self._channel.K)

    @lazy
    def _whiten(self) -> Transform:
        assert self._channel.scattered.whitener is not None
        return _each_its_own(_at(self._channel.scattered.whitener, self.aps), self._channel.K)


def _at(matrices: Complexes, aps: Ints) -> Complexes:
    """With many antennas these are a drop's largest arrays, so all APs need no copy. `aps` are in order."""
    return np.ascontiguousarray(matrices) if aps.size == matrices.shape[3] else matrices.take(aps, axis=3)


def _each_its_own(matrices: Complexes, K: int) -> Transform:
    return Transform.of(matrices, np.arange(len(matrices)), K)


def _direct_paths(samples: Samples, aps: Ints) -> DirectPaths | None:
    channel = samples.channel
    if channel.direct is None:
        return None
    keys = samples.phase_keys.take(aps if channel.traits.direct_paths == "random" else aps[:0], axis=1)
    return DirectPaths(channel.direct.take(aps, axis=2), keys, np.arange(len(keys)))


def _blind_hearing(channel: Channel, aps: Ints, direct: DirectPaths) -> LinearMap:
    """To the whole pilot signal, Λ w + Σ_i √e_i h̄_i e^(jφ), as the APs whiten it without knowing φ."""
    assert channel.blind and channel.blind.whitener is not None and channel.scattered.whitener is not None
    pilots, energy, _ = channel.pilots
    to_white = _at(channel.blind.whitener, aps)
    colour = inverse(_at(channel.scattered.whitener, aps))
    sent = direct.times(np.sqrt(energy)[:, None, None, None] * to_white[pilots])
    return LinearMap(_each_its_own(product(to_white, colour), channel.K), sent._replace(rows=pilots))
