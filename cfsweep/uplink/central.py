"""Central combiners: v_l = (Z + E Eᴴ)⁻¹ ĥ_l over the antennas of l's serving APs together.

E = Ĥ P^½ holds the users to suppress, and Z = I + Σ_i p_i C_i is block diagonal. Unless the antennas are
fewer than those users, the system to solve has a row for each user:

    X = (I + Eᴴ Z⁻¹ E)⁻¹        V P^½ = Z⁻¹ E X        P^½ Vᴴ E = I − X
"""

from collections.abc import Iterator

import numpy as np

from cfsweep.arrays import Complexes, Floats, Ints
from cfsweep.compiled import kernel
from cfsweep.uplink.design import Combiner
from cfsweep.uplink.fading.antennas import (
    as_rows,
    inner_products,
    inverse,
    plus_identity,
    product,
    real_rows,
    transform,
    weighted_sum,
)
from cfsweep.uplink.fading.channel import Channel
from cfsweep.uplink.fading.cholesky import IM, RE, factor, substitute
from cfsweep.uplink.fading.samples import Samples

# A silent user still needs a combiner, for its row of F. At this power it disturbs nobody.
_LEAST_POWER_W = 1e-100
# Re((1 − j) G) = Re G + Im G holds all of a Hermitian G, so a real product of half the cost gives it.
_TWIST = 1 - 1j
# E is built and multiplied a few samples at a time, while it is in the cache.
_PART_ENTRIES = 2**14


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
        self.users, self.aps = users, np.flatnonzero(channel.served[users[0]])
        self._samples, self._pilots = samples, channel.pilots
        self._estimator = channel.estimator.take(self.aps, axis=3)

        is_suppressed = channel.neighbours[users[0]] | (kind.suppresses == "all")
        is_other = is_suppressed.copy()
        is_other[users] = False
        # The cluster's own users come last, where their columns of X cost least.
        self._suppressed = suppressed = np.concatenate([np.flatnonzero(is_other), users])
        self._ignored = np.flatnonzero(~is_suppressed)
        self._to_ignored = self._estimator[self._ignored]
        self._root_w = np.sqrt(np.maximum(power_w[suppressed], _LEAST_POWER_W))
        load_w = power_w * is_suppressed * kind.knows_errors
        self._Z = plus_identity(weighted_sum(load_w, channel.error.take(self.aps, axis=3)))
        self._to_E = self._estimator[suppressed] * self._root_w[:, None, None, None]
        self._to_twisted = product(_TWIST * inverse(self._Z), self._to_E)

        antennas = channel.K * self.aps.size
        self._is_tall = antennas >= suppressed.size
        # Such a combiner's SINR follows from X alone.
        self.is_mmse = self._is_tall and kind.knows_errors and not self._ignored.size
        self.entries_per_sample = power_w.size * max(antennas, suppressed.size)

    def combine(self, block: range) -> tuple[Complexes, Complexes]:
        """v as (sample, user, K, AP), and v_lᴴ ĥ_i as (sample, user, all users)."""
        deviates = self._samples.deviates(self.aps, block)
        if not self._is_tall:
            return self._combine_by_antennas(deviates)
        X, complement = self._solve(deviates)
        own_root_w = self._root_w[-self.users.size :, None]
        g = np.empty((*X.shape[:2], self._pilots.size), np.complex128)
        g[..., self._suppressed] = X.conj() * (-1 / (own_root_w * self._root_w))
        g[:, np.arange(self.users.size), self.users] = complement / own_root_w.T**2

        X *= 1 / (_TWIST * own_root_w)
        combiners = np.empty((*X.shape[:2], *deviates.shape[2:]), np.complex128)
        for part in self._parts(len(block)):
            twisted = transform(self._to_twisted, self._pilots[self._suppressed], deviates[part])
            np.matmul(X[part], as_rows(twisted), out=as_rows(combiners[part]))
            if self._ignored.size:
                ignored = transform(self._to_ignored, self._pilots[self._ignored], deviates[part])
                g[part, :, self._ignored] = inner_products(combiners[part], ignored)
        return combiners, g

    def mean_squared_errors(self, block: range) -> tuple[Floats, Floats]:
        """X_ll and 1 − X_ll, as (sample, user)."""
        X, complement = self._solve(self._samples.deviates(self.aps, block))
        return X[..., -self.users.size :].diagonal(axis1=1, axis2=2).real.copy(), complement

    def _solve(self, deviates: Complexes) -> tuple[Complexes, Floats]:
        pilots = self._pilots[self._suppressed]
        packed = np.empty((len(deviates), pilots.size, pilots.size))
        for part in self._parts(len(deviates)):
            E = transform(self._to_E, pilots, deviates[part])
            twisted = transform(self._to_twisted, pilots, deviates[part])
            np.matmul(real_rows(E, 2), real_rows(twisted, 2).mT, out=packed[part])
        return _last_columns(packed, self.users.size)

    def _parts(self, count: int) -> Iterator[slice]:
        step = max(1, _PART_ENTRIES // self.entries_per_sample)
        return (slice(first, first + step) for first in range(0, count, step))

    def _combine_by_antennas(self, deviates: Complexes) -> tuple[Complexes, Complexes]:
        count, _, K, M = deviates.shape
        estimates = transform(self._estimator, self._pilots, deviates)
        rows = as_rows(estimates)
        E = rows[:, self._suppressed] * self._root_w[:, None]
        blocks = self._Z if len(self._Z) == K else self._Z * np.eye(K)[..., None]
        Z = np.einsum("abm,mn->ambn", blocks, np.eye(M)).reshape(K * M, K * M)
        solved = np.linalg.solve(Z + E.mT @ E.conj(), rows[:, self.users].mT)
        combiners = np.ascontiguousarray(solved.mT, np.complex128).reshape(count, -1, K, M)
        return combiners, inner_products(combiners, estimates)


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
        substitute(A, x, l)
        for n in range(count):
            for a in range(size):
                X[n, column, a] = complex(x[a, RE, n], x[a, IM, n])
            complement[n, column] = 1 - x[l, RE, n]
            if x[l, RE, n] > 0.999:  # that has cancelled, and (G X)_ll is the same
                total = 0.0
                for a in range(size):
                    first, second = packed[n, l, a], packed[n, a, l]
                    total += (first + second) * x[a, RE, n] - (first - second) * x[a, IM, n]
                complement[n, column] = 0.5 * total
    return X, complement
