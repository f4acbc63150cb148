"""Linear systems whose off-diagonal entries are not positive and whose row sums are not negative.

Loops count in unsigned integers: Numba's test for a negative index would keep them from vectorising.
"""

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel


@kernel
def factor(A: Floats) -> None:
    """LU in place, of the matrix with off-diagonal entries −A[:, :-1] and row sums A[:, -1].

    Each pivot is rebuilt from its row's sum (Grassmann, Taksar and Heyman), so nothing is ever subtracted
    and a nearly singular matrix loses no digits. The diagonal ends up holding 1 / pivot.
    """
    L = A.shape[0]
    for first in range(0, L, 4):
        end = min(first + 4, L)
        for k in range(first, end):
            _eliminate(A, k, first, k)
            pivot = 0.0
            for j in range(np.uint64(k + 1), np.uint64(L + 1)):
                pivot += A[k, j]
            A[k, k] = 1 / pivot
        # Four pivots at a time, which quarters the passes over the rows below.
        a, b, c, d = first, first + 1, first + 2, first + 3
        for l in range(end, L):
            ma = A[l, a] * A[a, a]
            mb = (A[l, b] + ma * A[a, b]) * A[b, b]
            mc = (A[l, c] + ma * A[a, c] + mb * A[b, c]) * A[c, c]
            md = (A[l, d] + ma * A[a, d] + mb * A[b, d] + mc * A[c, d]) * A[d, d]
            A[l, a], A[l, b], A[l, c], A[l, d] = ma, mb, mc, md
            for j in range(np.uint64(end), np.uint64(L + 1)):
                A[l, j] += ma * A[a, j] + mb * A[b, j] + mc * A[c, j] + md * A[d, j]


@kernel
def _eliminate(A: Floats, row: int, first: int, end: int) -> None:
    for k in range(first, end):
        A[row, k] *= A[k, k]
        multiplier = A[row, k]
        for j in range(np.uint64(k + 1), np.uint64(A.shape[1])):
            A[row, j] += multiplier * A[k, j]


@kernel
def substitute(A: Floats, x: Floats) -> None:
    """Overwrite the right-hand side x with the solution, given the factors A."""
    L = x.size
    for l in range(L):
        total = x[l]
        for j in range(l):
            total += A[l, j] * x[j]
        x[l] = total
    for l in range(L - 1, -1, -1):
        total = x[l]
        for j in range(np.uint64(l + 1), np.uint64(L)):
            total += A[l, j] * x[j]
        x[l] = total * A[l, l]
