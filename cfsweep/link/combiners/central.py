"""Central combiners: v_l = (Z + Ĥ P Ĥᴴ)⁻¹ ĥ_l over the antennas of l's serving APs together.

Ĥ holds the users to suppress, and Z = noise + Σ_i p_i C_i = Λ Λᴴ is block diagonal. Unless the antennas are
fewer than those users, the system to solve has a row for each user. With E = Λ⁻¹ Ĥ P^½:

    X = (I + Eᴴ E)⁻¹        V P^½ = Λ⁻ᴴ E X        P^½ Vᴴ Ĥ P^½ = I − X
"""

from collections.abc import Iterator

import numpy as np

from cfsweep.arrays import Complexes, Floats, Ints, ratio
from cfsweep.compiled import kernel
from cfsweep.lazy import lazy
from cfsweep.link.combiners.table import (
    LEAST_POWER_W,
    LEAST_SOFTNESS,
    SOFTNESS_SAMPLES,
    CombinerKind,
    Loading,
)
from cfsweep.network.fading.antennas import (
    adjoint,
    as_full,
    as_rows,
    inner_products,
    plus_noise,
    squared,
    times_vectors,
    weighted_sum,
    whitener,
)
from cfsweep.network.fading.channel import Channel
from cfsweep.network.fading.gram import last_columns, last_of_the_diagonal, packed_gram
from cfsweep.network.fading.samples import LinearMap, Samples, SamplesAt
from cfsweep.network.fading.transform import Transform, apply


def clusters(channel: Channel) -> Iterator[Ints]:
    """The users that have the same serving APs. They share one system of equations."""
    by_aps: dict[bytes, list[int]] = {}
    for user, aps in enumerate(channel.served):
        by_aps.setdefault(aps.tobytes(), []).append(user)
    return map(np.array, by_aps.values())


class CentralCombiner:
    """The combiners of one cluster's users, designed for `loading`."""

    def __init__(self, samples: Samples, kind: CombinerKind, users: Ints, loading: Loading) -> None:
        channel, power_w = samples.channel, loading.power_w
        aps = np.flatnonzero(channel.served[users[0]])
        self.users, self.samples = users, SamplesAt(samples, aps)
        self._seen, self._K, self._blocks = self.samples.seen, channel.K, samples.blocks
        self._count, self._is_blind = samples.count, channel.blind is not None

        is_suppressed = channel.neighbours[users[0]] | (kind.suppresses == "all")
        is_other = is_suppressed.copy()
        is_other[users] = False
        # The cluster's own users come last, where their columns of X cost least.
        self._suppressed = suppressed = np.concatenate([np.flatnonzero(is_other), users])
        self._ignored = np.flatnonzero(~is_suppressed)
        self._root_w = np.sqrt(np.maximum(power_w[suppressed], LEAST_POWER_W))
        errors = weighted_sum(power_w * is_suppressed * kind.knows_errors, self._seen.error)
        self._Z = plus_noise(errors, loading.noise[aps])

        antennas = channel.K * aps.size
        self._is_tall = antennas >= suppressed.size
        # Such a combiner's SINR follows from X alone.
        self.is_mmse = self._is_tall and kind.knows_errors and not self._ignored.size and not self._is_blind
        self.entries_per_sample = power_w.size * max(antennas, suppressed.size)
        # One E serves all blocks, since fresh memory would cost as much as filling it.
        self._E = np.empty((1, suppressed.size, antennas), np.complex128)

    def combine(self, block: range) -> tuple[Complexes, Complexes]:
        if not self._is_tall:
            return self._combine_by_antennas(block)
        deviates, count, own_count = self._seen.deviates(block), len(block), self.users.size
        if len(self._E) < count:
            self._E = np.empty((count, *self._E.shape[1:]), np.complex128)
        X, _, complement = last_columns(self._gram(deviates, block, self._E[:count]), own_count)
        V = _into_combiners(self._E[:count], X, self._to_combiner)
        combiners = V.reshape(count, own_count, self._K, -1)
        if self._is_blind:
            return combiners, inner_products(combiners, self.samples.known(block))

        own_root_w = self._root_w[-own_count:]
        g = np.empty((count, own_count, self._seen.sources.size), np.complex128)
        g[..., self._suppressed] = X.conj() * (-1 / np.outer(own_root_w, self._root_w))
        g[:, np.arange(own_count), self.users] = complement / own_root_w**2
        if self._ignored.size:
            g[..., self._ignored] = inner_products(combiners, self._to_ignored(deviates, block))
        return combiners, g

    def mean_squared_errors(self) -> tuple[Floats, Floats]:
        """X_ll and 1 − X_ll of all samples, as (sample, user). They need no combiner, and so keep no E."""
        _, size, antennas = self._E.shape
        system_entries, deviate_entries = 4 * size**2, (self._seen.sources.max() + 1) * antennas
        errors, complements = [], []
        for block in self._blocks(max(system_entries, deviate_entries)):
            packed = self._gram(self._seen.deviates(block), block, self._E[:1])
            error, complement = last_of_the_diagonal(packed, self.users.size)
            errors.append(error)
            complements.append(complement)
        return np.concatenate(errors), np.concatenate(complements)

    def softness(self) -> Floats:
        """(user, AP): E[v_mᴴ B_m v_m] / E‖v_m‖², with B_m the AP's block of (Z + Ĥ P Ĥᴴ)⁻¹, on a few samples.

        B_m = Λ⁻ᴴ (I − E X Eᴴ) Λ⁻¹. The second term matters at an AP that some user depends on.
        """
        own_count, (size, antennas) = self.users.size, self._E.shape[1:]
        shrunk, energy = np.zeros((2, own_count, self.samples.aps.size))
        for n in range(min(self._count, SOFTNESS_SAMPLES)):
            block = range(n, n + 1)
            E = self._to_E(self._seen.deviates(block), block)[0]
            # With [E; I] = Q R, the two parts of Q give E X = Q₁ Q₂ᴴ and E X Eᴴ = Q₁ Q₁ᴴ.
            Q = np.linalg.qr(np.concatenate([E.reshape(size, antennas).T, np.eye(size)]))[0]
            upper = Q[:antennas].reshape(self._K, -1, size)
            whitened = np.moveaxis(upper @ Q[-own_count:].conj().T, -1, 0)
            combiners = times_vectors(adjoint(self._whitener)[None], whitened)
            y = times_vectors(self._whitener[None], combiners)
            explained = np.einsum("ami,bmi->abm", upper, upper.conj())
            whole = squared(y).sum(axis=1)
            rest = whole - np.einsum("lam,abm,lbm->lm", y.conj(), explained, y).real
            shrunk += np.maximum(rest, LEAST_SOFTNESS * whole)
            energy += squared(combiners).sum(axis=1)
        return ratio(shrunk, energy)

    def _gram(self, deviates: Complexes, block: range, E: Complexes) -> Floats:
        return packed_gram(*self._to_E, block.start, as_rows(deviates), E)

    @lazy
    def _whitener(self) -> Complexes:
        return whitener(self._Z)

    @lazy
    def _to_E(self) -> LinearMap:
        return self._seen.of(self._suppressed, self._whitener * self._root_w[:, None, None, None])

    @lazy
    def _to_combiner(self) -> Transform:
        """From E X to V."""
        own_root_w = self._root_w[-self.users.size :, None, None, None]
        return Transform.of(adjoint(self._whitener) / own_root_w, np.arange(self.users.size), self._K)

    @lazy
    def _to_ignored(self) -> LinearMap:
        return self._seen.of(self._ignored)

    def _combine_by_antennas(self, block: range) -> tuple[Complexes, Complexes]:
        estimates = self._seen(block)
        count, _, K, M = estimates.shape
        rows = as_rows(estimates)
        weighted = rows[:, self._suppressed] * self._root_w[:, None]
        Z = np.einsum("abm,mn->ambn", as_full(self._Z, K), np.eye(M)).reshape(K * M, K * M)
        solved = np.linalg.solve(Z + weighted.mT @ weighted.conj(), rows[:, self.users].mT)
        combiners = np.ascontiguousarray(solved.mT, np.complex128).reshape(count, -1, K, M)
        return combiners, inner_products(
            combiners, self.samples.known(block) if self._is_blind else estimates
        )


@kernel
def _into_combiners(E: Complexes, X: Complexes, to_combiner: Transform) -> Complexes:
    """V, as (sample, user, antenna). It overwrites E from the start, where the samples have been used."""
    (count, own_count, _), antennas = X.shape, E.shape[2]
    V = E.reshape(-1)[: count * own_count * antennas].reshape(count, own_count, antennas)
    whitened = np.empty((1, own_count, antennas), np.complex128)
    for n in range(count):
        np.dot(X[n], E[n], whitened[0])
        apply(to_combiner, whitened, V[n : n + 1])
    return V
