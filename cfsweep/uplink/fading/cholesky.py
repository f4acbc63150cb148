"""Many small Hermitian positive definite systems at once, one along each place of the last axis.

LAPACK would take them one by one, and spend most of its time on the calls. Real and imaginary parts lie
apart, along the last axis but one, which lets the loops vectorise without shuffles.
"""

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel

RE, IM = 0, 1


@kernel
def factor(A: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor, but the diagonal with the reciprocals."""
    size, _, _, systems = A.shape
    re, im = np.empty(systems), np.empty(systems)
    for a in range(size):
        for b in range(a + 1):
            for s in range(systems):
                re[s], im[s] = A[a, b, RE, s], A[a, b, IM, s]
            for j in range(b):
                for s in range(systems):
                    re[s] -= A[a, j, RE, s] * A[b, j, RE, s] + A[a, j, IM, s] * A[b, j, IM, s]
                    im[s] -= A[a, j, IM, s] * A[b, j, RE, s] - A[a, j, RE, s] * A[b, j, IM, s]
            if b < a:
                for s in range(systems):
                    A[a, b, RE, s], A[a, b, IM, s] = re[s] * A[b, b, RE, s], im[s] * A[b, b, RE, s]
        for s in range(systems):
            A[a, a, RE, s] = 1 / np.sqrt(re[s])


@kernel
def substitute(A: Floats, x: Floats, first: int, first_wanted: int) -> None:
    """Overwrite x, (size, part, system), with the solution from the row `first_wanted` on.

    The rows of x before `first` must be zero.
    """
    size, _, _, systems = A.shape
    re, im = np.empty(systems), np.empty(systems)
    for a in range(first, size):
        for s in range(systems):
            re[s], im[s] = x[a, RE, s], x[a, IM, s]
        for b in range(first, a):
            for s in range(systems):
                re[s] -= A[a, b, RE, s] * x[b, RE, s] - A[a, b, IM, s] * x[b, IM, s]
                im[s] -= A[a, b, RE, s] * x[b, IM, s] + A[a, b, IM, s] * x[b, RE, s]
        for s in range(systems):
            x[a, RE, s], x[a, IM, s] = re[s] * A[a, a, RE, s], im[s] * A[a, a, RE, s]
    for a in range(size - 1, first_wanted - 1, -1):
        for s in range(systems):
            re[s], im[s] = x[a, RE, s], x[a, IM, s]
        for b in range(a + 1, size):
            for s in range(systems):
                re[s] -= A[b, a, RE, s] * x[b, RE, s] + A[b, a, IM, s] * x[b, IM, s]
                im[s] -= A[b, a, RE, s] * x[b, IM, s] - A[b, a, IM, s] * x[b, RE, s]
        for s in range(systems):
            x[a, RE, s], x[a, IM, s] = re[s] * A[a, a, RE, s], im[s] * A[a, a, RE, s]
