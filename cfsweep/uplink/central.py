"""Central combiners: v_l = (Z + Ĥ P Ĥᴴ)⁻¹ ĥ_l over the antennas of l's serving APs together.

Ĥ holds the users to suppress, and Z = I + Σ_i p_i C_i = Λ Λᴴ is block diagonal. Unless the antennas are
fewer than those users, the system to solve has a row for each user. With E = Λ⁻¹ Ĥ P^½:

    X = (I + Eᴴ E)⁻¹        V P^½ = Λ⁻ᴴ E X        P^½ Vᴴ Ĥ P^½ = I − X
"""

from collections.abc import Iterator

import numpy as np

from cfsweep.arrays import Complexes, Floats, Ints
from cfsweep.compiled import kernel
from cfsweep.uplink.design import Combiner
from cfsweep.uplink.fading.antennas import (
    adjoint,
    as_rows,
    inner_products,
    plus_identity,
    product,
    real_rows,
    weighted_sum,
    whitener,
)
from cfsweep.uplink.fading.channel import Channel
from cfsweep.uplink.fading.cholesky import IM, RE, factor, substitute
from cfsweep.uplink.fading.samples import Samples, SamplesAt
from cfsweep.uplink.fading.transform import Transform

# A silent user still needs a combiner, for its row of F. At this power it disturbs nobody.
_LEAST_POWER_W = 1e-100
# Re((1 − j) G) = Re G + Im G holds all of a Hermitian G, so a real product of half the cost gives it.
_TWIST = 1 - 1j
# E is built and multiplied a few samples at a time, while it is in the cache.
_PART_ENTRIES = 2**14
# Small systems are solved side by side. Of larger ones a block holds too few for that, and LAPACK is faster.
_MOST_SMALL_ROWS = 64
# Above this X_ll, 1 − X_ll has cancelled, and (G X)_ll, which equals it, takes its place.
_WEAK_USER = 0.999


def clusters(channel: Channel) -> Iterator[Ints]:
    """The users that have the same serving APs. They share one system of equations."""
    by_aps: dict[bytes, list[int]] = {}
    for user, aps in enumerate(channel.served):
        by_aps.setdefault(aps.tobytes(), []).append(user)
    return map(np.array, by_aps.values())


class CentralCombiner:
    """The combiners of one cluster's users, designed for `power_w`."""

    def __init__(self, samples: Samples, kind: Combiner, users: Ints, power_w: Floats) -> None:
        channel = samples.channel
        aps, K = np.flatnonzero(channel.served[users[0]]), channel.K
        self.users, self.samples = users, SamplesAt(samples, aps)

        is_suppressed = channel.neighbours[users[0]] | (kind.suppresses == "all")
        is_other = is_suppressed.copy()
        is_other[users] = False
        # The cluster's own users come last, where their columns of X cost least.
        self._suppressed = suppressed = np.concatenate([np.flatnonzero(is_other), users])
        self._ignored = ignored = np.flatnonzero(~is_suppressed)
        self._root_w = np.sqrt(np.maximum(power_w[suppressed], _LEAST_POWER_W))
        self._Z = plus_identity(weighted_sum(power_w * is_suppressed * kind.knows_errors, self.samples.error))

        estimator, whiten = self.samples.estimator, whitener(self._Z)
        to_E = product(whiten, estimator[suppressed]) * self._root_w[:, None, None, None]
        to_combiner = adjoint(whiten) / self._root_w[-users.size :, None, None, None]
        self._to_E = Transform(to_E, channel.pilots[suppressed], K)
        self._to_combiner = Transform(to_combiner, np.arange(users.size), K)
        self._to_ignored = Transform(estimator[ignored], channel.pilots[ignored], K)
        self._E = np.empty((0, suppressed.size, K, aps.size), np.complex128)

        self._is_tall = K * aps.size >= suppressed.size
        # Such a combiner's SINR follows from X alone.
        self.is_mmse = self._is_tall and kind.knows_errors and not ignored.size
        self.entries_per_sample = power_w.size * max(K * aps.size, suppressed.size)

    def combine(self, block: range) -> tuple[Complexes, Complexes]:
        """v as (sample, user, K, AP), and v_lᴴ ĥ_i as (sample, user, all users). The next call reuses v."""
        if not self._is_tall:
            return self._combine_by_antennas(block)
        deviates, own_count = self.samples.deviates(block), self.users.size
        E, X, complement = self._solve(deviates)
        # The combiners take the place of E, since fresh memory would cost as much as computing them.
        combiners = E.reshape(-1)[: E[:, :own_count].size].reshape(E[:, :own_count].shape)
        for part in self._parts(len(block)):
            whitened = (X[part] @ as_rows(E[part])).reshape(combiners[part].shape)
            self._to_combiner(whitened, combiners[part])

        own_root_w = self._root_w[-own_count:]
        g = np.empty((len(block), own_count, self._suppressed.size + self._ignored.size), np.complex128)
        g[..., self._suppressed] = X.conj() * (-1 / np.outer(own_root_w, self._root_w))
        g[:, np.arange(own_count), self.users] = complement / own_root_w**2
        if self._ignored.size:
            g[..., self._ignored] = inner_products(combiners, self._to_ignored(deviates))
        return combiners, g

    def mean_squared_errors(self, block: range) -> tuple[Floats, Floats]:
        """X_ll and 1 − X_ll, as (sample, user)."""
        _, X, complement = self._solve(self.samples.deviates(block))
        return X[..., -self.users.size :].diagonal(axis1=1, axis2=2).real.copy(), complement

    def _solve(self, deviates: Complexes) -> tuple[Complexes, Complexes, Floats]:
        """E, the columns of X for the cluster's users, and their 1 − X_ll."""
        count, size = len(deviates), self._suppressed.size
        if len(self._E) < count:
            self._E = np.empty((count, *self._E.shape[1:]), np.complex128)
        E, packed = self._E[:count], np.empty((count, size, size))
        for part in self._parts(count):
            some = self._to_E(deviates[part], E[part])
            np.matmul(real_rows(some, 2), real_rows(_TWIST * some, 2).mT, out=packed[part])
        last_columns = _last_columns if size <= _MOST_SMALL_ROWS else _last_columns_of_large
        return E, *last_columns(packed, self.users.size)

    def _parts(self, count: int) -> Iterator[slice]:
        step = max(len(self._Z), _PART_ENTRIES // self.entries_per_sample)
        return (slice(first, first + step) for first in range(0, count, step))

    def _combine_by_antennas(self, block: range) -> tuple[Complexes, Complexes]:
        estimates = self.samples.estimates(block)
        count, _, K, M = estimates.shape
        rows = as_rows(estimates)
        weighted = rows[:, self._suppressed] * self._root_w[:, None]
        at_each_ap = self._Z if len(self._Z) == K else self._Z * np.eye(K)[..., None]
        Z = np.einsum("abm,mn->ambn", at_each_ap, np.eye(M)).reshape(K * M, K * M)
        solved = np.linalg.solve(Z + weighted.mT @ weighted.conj(), rows[:, self.users].mT)
        combiners = np.ascontiguousarray(solved.mT, np.complex128).reshape(count, -1, K, M)
        return combiners, inner_products(combiners, estimates)


def _last_columns_of_large(packed: Floats, wanted: int) -> tuple[Complexes, Floats]:
    G, identity = (packed * _TWIST.conjugate() + packed.mT * _TWIST) / 2, np.eye(packed.shape[1])
    X = np.ascontiguousarray(np.linalg.solve(identity + G, identity[:, -wanted:]).mT, np.complex128)
    errors = X[..., -wanted:].diagonal(axis1=1, axis2=2).real
    return X, np.where(errors > _WEAK_USER, (G[:, -wanted:] * X).sum(axis=2).real, 1 - errors)


@kernel
def _last_columns(packed: Floats, wanted: int) -> tuple[Complexes, Floats]:
    """From Re G + Im G, the last columns of X = (I + G)⁻¹ as (sample, column, row), and their 1 − X_ll."""
    count, size, _ = packed.shape
    A = np.empty((size, size, 2, count))
    for a in range(size):
        for n in range(count):
            for b in range(a + 1):
                A[a, b, RE, n] = 0.5 * (packed[n, a, b] + packed[n, b, a])
                A[a, b, IM, n] = 0.5 * (packed[n, a, b] - packed[n, b, a])
            A[a, a, RE, n] += 1
    factor(A)

    X, complement = np.empty((count, wanted, size), np.complex128), np.empty((count, wanted))
    for column in range(wanted):
        l, x = size - wanted + column, np.zeros((size, 2, count))
        for n in range(count):
            x[l, RE, n] = 1
        # X is Hermitian, so if all columns are wanted, the earlier ones have given the rows before l.
        known = l if wanted == size else 0
        substitute(A, x, l, known)
        for n in range(count):
            for a in range(known):
                X[n, column, a] = X[n, a, l].conjugate()
            for a in range(known, size):
                X[n, column, a] = complex(x[a, RE, n], x[a, IM, n])
            complement[n, column] = 1 - x[l, RE, n]
            if x[l, RE, n] > _WEAK_USER:
                total = 0.0
                for a in range(size):
                    first, second = packed[n, l, a], packed[n, a, l]
                    total += (first + second) * X[n, column, a].real - (first - second) * X[n, column, a].imag
                complement[n, column] = 0.5 * total
    return X, complement
