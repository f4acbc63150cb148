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
    inner_products,
    inverse,
    plus_identity,
    product,
    real_rows,
    transform,
    weighted_sum,
)
from cfsweep.uplink.fading.channel import Channel
from cfsweep.uplink.fading.cholesky import factor, substitute
from cfsweep.uplink.fading.samples import Samples

# A silent user still needs a combiner, for its row of F. At this power it disturbs nobody.
_LEAST_POWER_W = 1e-100
# Re((1 − j) G) = Re G + Im G holds all of a Hermitian G, so a real product of half the cost gives it.
_TWIST = 1 - 1j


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
        others = np.flatnonzero(is_suppressed)
        # The cluster's own users come last, where their columns of X cost least.
        self._suppressed = suppressed = np.concatenate([others[~np.isin(others, users)], users])
        self._ignored = np.flatnonzero(~is_suppressed)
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
        twisted, X, complement = self._solve(deviates)
        own_root_w = self._root_w[-self.users.size :, None]
        combiners = (X / (_TWIST * own_root_w)) @ twisted.reshape(*twisted.shape[:2], -1)
        combiners = combiners.reshape(*X.shape[:2], *twisted.shape[2:])

        g = np.empty((*X.shape[:2], self._pilots.size), np.complex128)
        g[..., self._suppressed] = X.conj() * (-1 / (own_root_w * self._root_w))
        g[:, np.arange(self.users.size), self.users] = complement / own_root_w.T**2
        if self._ignored.size:
            ignored = transform(self._estimator[self._ignored], self._pilots[self._ignored], deviates)
            g[..., self._ignored] = inner_products(combiners, ignored)
        return combiners, g

    def mean_squared_errors(self, block: range) -> tuple[Floats, Floats]:
        """X_ll and 1 − X_ll, as (sample, user)."""
        _, X, complement = self._solve(self._samples.deviates(self.aps, block))
        return X[..., -self.users.size :].diagonal(axis1=1, axis2=2).real.copy(), complement

    def _solve(self, deviates: Complexes) -> tuple[Complexes, Complexes, Floats]:
        pilots = self._pilots[self._suppressed]
        E = transform(self._to_E, pilots, deviates)
        twisted = transform(self._to_twisted, pilots, deviates)
        return twisted, *_last_columns(real_rows(E, 2) @ real_rows(twisted, 2).mT, self.users.size)

    def _combine_by_antennas(self, deviates: Complexes) -> tuple[Complexes, Complexes]:
        count, _, K, M = deviates.shape
        estimates = transform(self._estimator, self._pilots, deviates)
        rows = estimates.reshape(count, -1, K * M)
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
    A = np.empty((size, size, count), np.complex128)
    for a in range(size):
        for b in range(a + 1):
            for n in range(count):
                A[a, b, n] = (
                    complex(packed[n, a, b] + packed[n, b, a], packed[n, a, b] - packed[n, b, a]) * 0.5
                )
        for n in range(count):
            A[a, a, n] += 1
    factor(A)

    X, complement = np.empty((count, wanted, size), np.complex128), np.empty((count, wanted))
    x = np.empty((size, count), np.complex128)
    for column in range(wanted):
        l = size - wanted + column
        x[:] = 0
        x[l] = 1
        substitute(A, x, l)
        for n in range(count):
            of_G = 0.0
            for a in range(size):
                X[n, column, a] = x[a, n]
                first, second = packed[n, l, a], packed[n, a, l]
                of_G += (first + second) * x[a, n].real - (first - second) * x[a, n].imag
            # 1 − X_ll cancels for a weak user, and (G X)_ll, which equals it, for a strong one.
            complement[n, column] = 1 - x[l, n].real if x[l, n].real < 0.5 else 0.5 * of_G
    return X, complement
