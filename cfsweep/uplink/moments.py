"""What each AP tells the network about its local combiners. With g_mli = v_mlᴴ h_mi, it is

    a_mli = E g_mli        s_mli = Var g_mli        n_ml = E‖v_ml‖²

APs are independent, and a_mli is exactly zero unless i and l share a pilot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Complexes, Floats, Ints
from cfsweep.compiled import kernel
from cfsweep.uplink.bounds import ratio, squared
from cfsweep.uplink.design import Combiner
from cfsweep.uplink.fading.antennas import add_outer_products, adjoint, product, real_rows, weighted_sum
from cfsweep.uplink.fading.channel import Channel
from cfsweep.uplink.fading.samples import Samples
from cfsweep.uplink.local import LocalSystems
from cfsweep.uplink.receiver import Coupling


class Directions(NamedTuple):
    """Var(v_mlᴴ ĥ_mi) = gain_lm gain_im variance[of_user[l], of_user[i], m].

    If the fading is uncorrelated, the estimates of a pilot's users are parallel, so each pilot is one
    direction. Otherwise each user is.
    """

    variance: Floats  # (direction, direction, AP)
    of_user: Ints
    gain: Floats  # (user, AP)

    def rows(self) -> Iterator[tuple[Ints, Floats]]:
        """The users l of each direction, and their Var(v_mlᴴ ĥ_mi) / gain_lm as (i, AP)."""
        for direction, variance in enumerate(self.variance):
            yield np.flatnonzero(self.of_user == direction), variance[self.of_user] * self.gain


class Moments(NamedTuple):
    """s_mli = tr(outer_ml covariance_mi) + the part in `directions`. Whole, it would be M × L × L."""

    groups: list[Ints]  # the users of each pilot
    means: list[Complexes]  # for each pilot, a as (l, i, AP)
    outer: Complexes  # (user, k, k, AP): E v vᴴ
    covariance: Complexes  # (user, k, k, AP)
    directions: Directions | None

    def noise(self) -> Floats:
        """n, as (user, AP)."""
        noise: Floats = np.einsum("laam->lm", self.outer.real)
        return noise

    def spread(self, load_w: Floats) -> Floats:
        """(user, AP): Σ_i load_li s_mli."""
        total = (self.outer.conj() * weighted_sum(load_w, self.covariance)).real.sum(axis=(1, 2))
        spread: Floats = np.maximum(total, 0)
        if self.directions:
            for users, variance in self.directions.rows():
                spread[users] += self.directions.gain[users] * (load_w[users] @ variance)
        return spread

    def coupling(self, weights: np.ndarray) -> Coupling:
        """Under the bound `uatf`, for (user, AP) weights."""
        energy = squared(weights)
        F = np.maximum(real_rows(self.outer * energy[:, None, None], 1) @ real_rows(self.covariance, 1).T, 0)
        if self.directions:
            for users, variance in self.directions.rows():
                F[users] += (energy[users] * self.directions.gain[users]) @ variance.T
        signal = np.empty(len(F))
        for users, means in zip(self.groups, self.means, strict=True):
            leaks = squared((means @ weights[users, :, None].conj())[..., 0])
            signal[users] = leaks.diagonal()
            np.fill_diagonal(leaks, 0)
            F[users[:, None], users] += leaks
        return Coupling(ratio(F, signal[:, None]), ratio((energy * self.noise()).sum(axis=1), signal, np.inf))


def maximum_ratio_moments(channel: Channel) -> Moments:
    """a_mli = e tr(R_ml R_mi Ψ⁻¹), s_mli = tr(B_ml R_mi) and n_ml = tr B_ml, with B = E ĥ ĥᴴ."""
    estimator, alike_antennas = channel.estimator, 1 if channel.is_correlated else channel.K
    means = [
        alike_antennas * np.einsum("labm,iabm->lim", estimator[users].conj(), estimator[users])
        for users in channel.groups
    ]
    B = product(estimator, adjoint(estimator))
    return Moments(channel.groups, means, np.ascontiguousarray(alike_antennas * B), channel.covariance, None)


def sampled_moments(samples: Samples, kind: Combiner, power_w: Floats) -> Moments:
    channel = samples.channel
    (L, M), k = channel.served.shape, channel.error.shape[1]
    systems = LocalSystems(samples, kind, np.arange(M), power_w)
    # Each direction has a pilot, and each user's estimate is its direction times its amplitude.
    if channel.is_correlated:
        draw, pilots = systems.samples.estimates, channel.pilots
        of_user, amplitude, load = np.arange(L), np.ones((L, M)), systems.load_w
    else:
        draw, pilots = systems.samples.deviates, np.arange(len(channel.groups))
        of_user, amplitude = channel.pilots, channel.estimator[:, 0, 0].real
        load = (of_user == pilots[:, None]) @ (systems.load_w * amplitude**2)

    sums = _Sums(pilots, M)
    outer = np.zeros((pilots.size, k, k, M), np.complex128)
    for block in samples.blocks(4 * pilots.size * channel.K * M):
        directions = draw(block)
        combiners = systems.solve(directions, load)
        sums.add(combiners, directions)
        add_outer_products(combiners, np.full(combiners.shape[:2], 1 / samples.count), outer)

    mean, variance = sums.mean_and_variance()
    means = [
        mean[sums.slots[of_user[users, None], of_user[users]]] * (amplitude[users, None] * amplitude[users])
        for users in channel.groups
    ]
    gain = amplitude**2
    outer = outer[of_user] * gain[:, None, None]
    return Moments(channel.groups, means, outer, channel.error, Directions(variance, of_user, gain))


class _Sums:
    """Sums over samples of g = v_jᴴ b_i at each AP, for all pairs of directions b. g is Hermitian in (j, i).

    For a pair on one pilot they are taken about the first sample, so that the variance does not cancel.
    """

    def __init__(self, pilots: Ints, M: int) -> None:
        self._pairs = np.nonzero(pilots[:, None] == pilots)
        self.slots = np.full((pilots.size, pilots.size), -1)
        self.slots[self._pairs] = np.arange(self._pairs[0].size)
        self._first, self._sum = np.zeros((2, self._pairs[0].size, M), np.complex128)
        self._squares, self._count = np.zeros((pilots.size, pilots.size, M)), 0

    def add(self, combiners: Complexes, directions: Complexes) -> None:
        _add_products(
            combiners, directions, self.slots, not self._count, self._first, self._sum, self._squares
        )
        self._count += len(combiners)

    def mean_and_variance(self) -> tuple[Complexes, Floats]:
        """As (slot, AP) and (j, i, AP)."""
        offset, variance = self._sum / self._count, self._squares / self._count
        variance[self._pairs] = np.maximum(variance[self._pairs] - squared(offset), 0)
        mean, (rows, columns) = self._first + offset, self._pairs
        mean[rows < columns] = mean[self.slots[columns, rows][rows < columns]].conj()
        upper = np.triu_indices(len(variance), 1)
        variance[upper] = variance[upper[::-1]]
        return mean, variance


@kernel
def _add_products(
    combiners: Complexes,
    directions: Complexes,
    slots: Ints,
    is_first_block: bool,
    first: Complexes,
    total: Complexes,
    squares: Floats,
) -> None:
    """Fills the lower triangle only."""
    count, J, K, M = combiners.shape
    g = np.empty(M, np.complex128)
    for n in range(count):
        for j in range(J):
            for i in range(j + 1):
                for m in range(M):
                    g[m] = combiners[n, j, 0, m].conjugate() * directions[n, i, 0, m]
                for a in range(1, K):
                    for m in range(M):
                        g[m] += combiners[n, j, a, m].conjugate() * directions[n, i, a, m]
                slot = slots[j, i]
                if slot >= 0:
                    if is_first_block and n == 0:
                        for m in range(M):
                            first[slot, m] = g[m]
                    for m in range(M):
                        g[m] -= first[slot, m]
                        total[slot, m] += g[m]
                for m in range(M):
                    squares[j, i, m] += g[m].real * g[m].real + g[m].imag * g[m].imag
