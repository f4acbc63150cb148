"""A matrix for each user and AP, applied to many samples."""

import numpy as np

from cfsweep.arrays import Complexes, Ints
from cfsweep.compiled import kernel
from cfsweep.uplink.fading.antennas import as_rows


class Transform:
    """For each user l, matrices[l] times vectors[:, sources[l]].

    The matrices are kept by their cyclic diagonals. The inner loop then runs over all antennas of all APs,
    so it is long whether the APs are many or large.
    """

    def __init__(self, matrices: Complexes, sources: Ints, K: int) -> None:
        L, k, _, M = matrices.shape
        rows = np.arange(K) % k
        by_diagonal = matrices[:, rows, (rows + np.arange(k)[:, None]) % k]
        self._diagonals = np.ascontiguousarray(by_diagonal).reshape(L, k, K * M)
        self._sources = sources

    def __call__(self, vectors: Complexes, out: Complexes | None = None) -> Complexes:
        count, _, K, M = vectors.shape
        if out is None:
            out = np.empty((count, self._sources.size, K, M), np.complex128)
        _apply(self._diagonals, self._sources, as_rows(vectors), M, as_rows(out))
        return out


@kernel
def _apply(diagonals: Complexes, sources: Ints, vectors: Complexes, M: int, out: Complexes) -> None:
    L, k, antennas = diagonals.shape
    twice = np.empty(2 * antennas, np.complex128)  # the vector twice over, so that no diagonal has to wrap
    for l in range(L):
        source = sources[l]
        for n in range(len(vectors)):
            for at in range(antennas):
                out[n, l, at] = diagonals[l, 0, at] * vectors[n, source, at]
            if k > 1:
                for at in range(antennas):
                    twice[at] = twice[np.uint64(antennas + at)] = vectors[n, source, at]
            for diagonal in range(1, k):
                shift = np.uint64(diagonal * M)  # a signed index would be tested for being negative
                for at in range(antennas):
                    out[n, l, at] += diagonals[l, diagonal, at] * twice[np.uint64(at) + shift]
