"""exp and log as plain arithmetic, so that the loops that call them vectorise. libm's do not."""

from typing import Any

import numpy as np

from cfsweep.compiled import inner_kernel

_LOG_2 = 0.6931471805599453
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@inner_kernel
def exp_near_zero(x: float) -> float:
    """exp(x) to rounding for |x| ≤ 1: the fourth power of Taylor's series at x / 4."""
    y = 0.25 * x
    tail = 1 / 5040 + y * (1 / 40320 + y * (1 / 362880 + y * (1 / 3628800 + y * (1 / 39916800))))
    root = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * tail))))))
    square = root * root
    return square * square


@inner_kernel
def log_positive(x: float) -> float:
    """log(x) to rounding for a normal x > 0. With x = 2^k m, log m = 2 atanh((m − 1) / (m + 1))."""
    bits: Any = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF_BITS) >> 52
    m: Any = np.int64(bits - (k << 52)).view(np.float64)
    y = (m - 1) / (m + 1)
    z = y * y
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    result: float = k * _LOG_2 + 2 * y * (
        1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    )
    return result
