"""Every way in which a cell can end: as the solver names it, and as a store records it."""

from enum import IntEnum, StrEnum

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools

Codes = NDArray[np.uint8]


class Code(IntEnum):
    """These numbers are part of the store format."""

    MISSING = 0
    OPTIMAL = 1
    FEASIBLE = 2
    FAILED = 3
    CONVERGED = 4
    INFEASIBLE = 5
    UNMET = 6


class Status(StrEnum):
    """Of a cell that has a result."""

    OPTIMAL = "optimal"  # Proved: no powers do better under this scheme.
    CONVERGED = "converged"  # No powers do better with the returned receiver held as it is.
    FEASIBLE = "feasible"  # Within the limits, and no further from the optimum than the gap.
    INFEASIBLE = "infeasible"  # Proved: no powers reach the targets.
    UNMET = "unmet"  # These powers miss the targets, but it is not proved that all others do.

    @property
    def code(self) -> Code:
        return Code[self.name]

    def __repr__(self) -> str:
        return repr(self.value)


CLOSED_GAP = (Status.OPTIMAL, Status.CONVERGED)
MISSED_TARGETS = (Status.INFEASIBLE, Status.UNMET)
# Most studies have none of these, so a table names one only where it occurs.
RARER_ENDS = (Status.CONVERGED, *MISSED_TARGETS)


def has_result(status: Codes) -> Bools:
    """A proof that no powers reach the targets is a result too."""
    found: Bools = (status != Code.MISSING) & (status != Code.FAILED)
    return found


def misses_targets(status: NDArray[np.number]) -> Bools:
    return np.isin(status, [end.code for end in MISSED_TARGETS])
