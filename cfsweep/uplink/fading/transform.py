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
        even_count = k + k % 2 if k > 1 else 1
        self._diagonals = np.zeros((L, even_count, K * M), np.complex128)
        self._diagonals[:, :k] = by_diagonal.reshape(L, k, K * M)
        self._sources = sources

    def __call__(self, vectors: Complexes, out: Complexes | None = None) -> Complexes:
        count, _, K, M = vectors.shape
        if out is None:
            out = np.empty((count, self._sources.size, K, M), np.complex128)
        if self._diagonals.shape[1] == 1:
            _scale(self._diagonals, self._sources, as_rows(vectors), as_rows(out))
        else:
            _multiply(self._diagonals, self._sources, as_rows(vectors), M, as_rows(out))
        return out


@kernel
def _scale(diagonals: Complexes, sources: Ints, vectors: Complexes, out: Complexes) -> None:
    L, _, antennas = diagonals.shape
    for l in range(L):
        source = sources[l]
        for n in range(len(vectors)):
            for at in range(antennas):
                out[n, l, at] = diagonals[l, 0, at] * vectors[n, source, at]


@kernel
def _multiply(diagonals: Complexes, sources: Ints, vectors: Complexes, M: int, out: Complexes) -> None:
    """Two diagonals in each pass. Indices are unsigned, since signed ones would be tested for wrapping."""
    L, k, antennas = diagonals.shape
    count, source_count, _ = vectors.shape
    # Each vector twice over, so that no diagonal has to wrap around.
    twice = np.empty((count, source_count, 2 * antennas), np.complex128)
    for n in range(count):
        for source in range(source_count):
            for at in range(antennas):
                twice[n, source, at] = twice[n, source, np.uint64(antennas + at)] = vectors[n, source, at]
    for l in range(L):
        source = sources[l]
        for n in range(count):
            for d in range(0, k, 2):
                first, second = np.uint64(d * M), np.uint64(d * M + M)
                for at in range(antennas):
                    total = diagonals[l, d, at] * twice[n, source, np.uint64(at) + first]
                    total += diagonals[l, d + 1, at] * twice[n, source, np.uint64(at) + second]
                    out[n, l, at] = total + out[n, l, at] if d else total
