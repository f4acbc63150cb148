"""Which cells statistics count. A scheme that fails on hard drops must not gain by their absence."""

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.status import Code, Codes, has_result


def failed_everywhere(status: Codes) -> Bools:
    """(..., scheme) from (..., scheme, seed): the scheme has failed cells in its scenario, and no others."""
    return np.asarray((status == Code.FAILED).any(axis=-1) & ~has_result(status).any(axis=-1))


def spoiled_drops(status: Codes) -> Bools:
    """(..., seed): some scheme failed there. One that failed everywhere is left out, and spoils none."""
    failed = (status == Code.FAILED) & ~failed_everywhere(status)[..., None]
    return np.asarray(failed.any(axis=-2))


def compared_cells(status: Codes) -> Bools:
    return has_result(status) & ~spoiled_drops(status)[..., None, :]
