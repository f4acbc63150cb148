"""A receiver: the combiners and weights of all users, designed for one loading. It never changes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cfsweep.arrays import Floats, ratio
from cfsweep.lazy import lazy
from cfsweep.link.bounds import Bound, Coherent, UseAndThenForget
from cfsweep.link.combiners.central import CentralCombiner, clusters
from cfsweep.link.combiners.function import FunctionCombiner
from cfsweep.link.combiners.local import LocalCombiner
from cfsweep.link.combiners.table import Combiner
from cfsweep.link.combining import Combining
from cfsweep.network.fading.antennas import inner_products
from cfsweep.network.fading.samples import Samples


class Hardened(NamedTuple):
    """A receiver under the bound `uatf`, which is the same at all powers: p / SINR = F p + A 1."""

    signal: Floats  # (user,): |E v_lᴴ h_l|²
    F: Floats  # (user, user)
    A: Floats  # (user, AP): E‖v_ml‖² / signal


@dataclass(frozen=True, eq=False)
class Receiver(ABC):
    combining: Combining

    @abstractmethod
    def combiners(self) -> Iterator[Combiner]:
        """They cover each user once."""

    @abstractmethod
    def _harden(self) -> Hardened:
        """With ideal converters."""

    @property
    @abstractmethod
    def has_shortcut(self) -> bool:
        """Whether `sinr_as_designed` costs less than forming F, for some user at least."""

    @abstractmethod
    def sinr_as_designed(self, is_coherent: bool) -> Floats:
        """In the uplink, at the powers of the design."""

    @lazy
    def hardened(self) -> Hardened:
        signal, F, A = self._harden()
        return Hardened(signal, *self._with_distortion(F, A))

    def on(self, samples: Samples) -> Self:
        """The same design and the same weights, on other samples."""
        return replace(self, combining=replace(self.combining, samples=samples))

    def coherent(self, power_w: Floats, is_genie: bool) -> tuple[Floats, Floats, Floats]:
        """The SINR, F and A at these powers. `genie` is `coherent` on true channels, which have no error."""
        L, M = self.combining.samples.channel.served.shape
        sinr, F, A = np.empty(L), np.empty((L, L)), np.zeros((L, M))
        for combiner in self.combiners():
            users, aps = combiner.users, combiner.samples.aps
            sinr[users], F[users], A[users[:, None], aps] = self._coherent(
                combiner, power_w, is_genie
            ).result()
        return sinr, *self._with_distortion(F, A)

    def products(self, combiner: Combiner, is_genie: bool) -> Iterator[tuple[range, np.ndarray, np.ndarray]]:
        """For each block of samples, v and its products with the estimates, or with the true channels."""
        for block in self.combining.samples.blocks(combiner.entries_per_sample):
            combiners, g = combiner.combine(block)
            if is_genie:
                g += inner_products(combiners, combiner.samples.errors(block))
            yield block, combiners, g

    def _add_up(self, combiner: Combiner, bound: Bound, is_genie: bool = False) -> None:
        for _, combiners, g in self.products(combiner, is_genie):
            bound.add(combiners, g)

    def _coherent(self, combiner: Combiner, power_w: Floats, is_genie: bool) -> Coherent:
        error = combiner.samples.known.error
        noise = self.combining.samples.channel.noise(power_w)[combiner.samples.aps]
        bound = Coherent(combiner.users, np.zeros_like(error) if is_genie else error, power_w, noise)
        self._add_up(combiner, bound, is_genie)
        return bound

    def _with_distortion(self, F: Floats, A: Floats) -> tuple[Floats, Floats]:
        """Coarse converters add noise in proportion to all that an AP receives."""
        channel = self.combining.samples.channel
        if not channel.distortion:
            return F, A
        return F + channel.distortion * (A @ channel.gain.T), (1 + channel.distortion) * A


@dataclass(frozen=True, eq=False)
class LocalReceiver(Receiver):
    weights: np.ndarray  # (user, AP)

    @classmethod
    def aimed(cls, combining: Combining, link_power_w: Floats, phases: np.ndarray | None = None) -> Self:
        """Read as a precoder, it spends these (user, AP) watts ρ on the links. A weight is √(ρ / n)."""
        weights = np.sqrt(ratio(link_power_w, combining.moments.energy()))
        return cls(combining, weights if phases is None else weights * phases)

    def combiners(self) -> Iterator[Combiner]:
        yield LocalCombiner(self.combining.samples, self.combining.kind, self.weights, self.combining.loading)

    @property
    def has_shortcut(self) -> bool:
        return self.combining.skips_variances

    def sinr_as_designed(self, is_coherent: bool) -> Floats:
        assert not is_coherent
        loading = self.combining.loading
        return self.combining.reception(loading).sinr(self.weights, loading.power_w)

    def _harden(self) -> Hardened:
        return Hardened(*self.combining.moments.weighted(self.weights))


@dataclass(frozen=True, eq=False)
class CentralReceiver(Receiver):
    def combiners(self) -> Iterator[Combiner]:
        samples, kind, loading = self.combining.samples, self.combining.kind, self.combining.loading
        if kind.function:
            yield FunctionCombiner(samples, kind.function, loading.power_w)
        else:
            yield from (CentralCombiner(samples, kind, users, loading) for users in clusters(samples.channel))

    @property
    def has_shortcut(self) -> bool:
        channel, kind = self.combining.samples.channel, self.combining.kind
        if kind.function or channel.blind or not kind.knows_errors:
            return False
        is_tall = channel.K * channel.served.sum(axis=1) >= len(channel.served)
        return bool((is_tall & (channel.neighbours.all(axis=1) | (kind.suppresses == "all"))).any())

    def sinr_as_designed(self, is_coherent: bool) -> Floats:
        """An MMSE combiner's SINR follows from its mean squared error."""
        power_w, noise = self.combining.loading
        sinr = np.empty(power_w.size)
        for combiner in self.combiners():
            users = combiner.users
            if isinstance(combiner, CentralCombiner) and combiner.is_mmse:
                bound = Coherent if is_coherent else UseAndThenForget
                sinr[users] = bound.mmse_sinr(*combiner.mean_squared_errors()) * (power_w[users] > 0)
            elif is_coherent:
                sinr[users] = self._coherent(combiner, power_w, is_genie=False).result()[0]
            else:
                _, F, A = self._use_and_then_forget(combiner).result()
                sinr[users] = ratio(power_w[users], F @ power_w + A @ noise[combiner.samples.aps])
        return sinr

    def _harden(self) -> Hardened:
        L, M = self.combining.samples.channel.served.shape
        signal, F, A = np.empty(L), np.empty((L, L)), np.zeros((L, M))
        for combiner in self.combiners():
            users, aps = combiner.users, combiner.samples.aps
            signal[users], F[users], A[users[:, None], aps] = self._use_and_then_forget(combiner).result()
        return Hardened(signal, F, A)

    def softness(self) -> Floats:
        """(user, AP): how fast more noise at an AP shrinks the combiner there."""
        softness = np.zeros(self.combining.samples.channel.served.shape)
        for combiner in self.combiners():
            assert isinstance(combiner, CentralCombiner)
            softness[combiner.users[:, None], combiner.samples.aps] = combiner.softness()
        return softness

    def _use_and_then_forget(self, combiner: Combiner) -> UseAndThenForget:
        bound = UseAndThenForget(combiner.users, combiner.samples.known.error)
        self._add_up(combiner, bound)
        return bound
