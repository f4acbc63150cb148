"""Many small Hermitian positive definite systems at once, one along each place of the last axis.

LAPACK would take them one by one, and spend most of its time on the calls.
"""

import numpy as np

from cfsweep.arrays import Complexes
from cfsweep.compiled import kernel


@kernel
def factor(A: Complexes) -> None:
    """Overwrite the lower triangle with its Cholesky factor, and the diagonal with that factor's inverse."""
    size, _, systems = A.shape
    for a in range(size):
        for b in range(a + 1):
            for j in range(b):
                for s in range(systems):
                    A[a, b, s] -= A[a, j, s] * A[b, j, s].conjugate()
            if b < a:
                for s in range(systems):
                    A[a, b, s] = _scaled(A[a, b, s], A[b, b, s].real)
        for s in range(systems):
            A[a, a, s] = 1 / np.sqrt(A[a, a, s].real)


@kernel
def substitute(A: Complexes, x: Complexes, first: int) -> None:
    """Overwrite x, (size, system), with the solution. Its rows before `first` must be zero."""
    size, _, systems = A.shape
    for a in range(first, size):
        for b in range(first, a):
            for s in range(systems):
                x[a, s] -= A[a, b, s] * x[b, s]
        for s in range(systems):
            x[a, s] = _scaled(x[a, s], A[a, a, s].real)
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            for s in range(systems):
                x[a, s] -= A[b, a, s].conjugate() * x[b, s]
        for s in range(systems):
            x[a, s] = _scaled(x[a, s], A[a, a, s].real)


@kernel
def _scaled(value: complex, factor: float) -> complex:
    """Numba would make the factor complex, and multiply four times."""
    return complex(value.real * factor, value.imag * factor)
