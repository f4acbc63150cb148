"""Which cell broke its batch? The batch is split, and the parts run alone, until one cell is left."""

from collections import Counter, deque

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.store.cells import CellResults

_PARTS = 16
# One death might be a cancelled job or a crashed node.
_DEATHS_TO_FAIL = 2
# After this many fatal drops and no success, the other drops of a scenario and scheme are not tried.
MOST_FATAL_DROPS = 5

_KILLED = "its worker died each time that it ran, most likely out of memory (or a crash in compiled code)"
_NOT_TRIED = (
    f"not tried, because all {MOST_FATAL_DROPS} drops tried in this scenario and scheme killed their worker"
)


class Crashes:
    def __init__(self, has_succeeded: Bools) -> None:
        """`has_succeeded` is (scenario, scheme), and is kept up to date by the caller."""
        self.retries: deque[Ints] = deque()  # Each must run alone on a worker.
        self.fatal_drops = np.zeros(has_succeeded.shape, np.int64)
        self._has_succeeded = has_succeeded
        self._deaths: Counter[tuple[int, ...]] = Counter()

    def worker_died(self, cells: Ints, alone: bool) -> CellResults | None:
        """Returns a failure once one cell is proven to be the cause."""
        if alone and len(cells) == 1:
            cell = tuple(cells[0].tolist())
            self._deaths[cell] += 1
            if self._deaths[cell] >= _DEATHS_TO_FAIL:
                self.fatal_drops[cell[:2]] += 1
                return failed(cells, _KILLED)
        self._retry_in_parts(cells)
        return None

    def batch_raised(self, cells: Ints, message: str) -> CellResults | None:
        if len(cells) == 1:
            return failed(cells, message)
        self._retry_in_parts(cells)
        return None

    def screen(self, cells: Ints) -> tuple[Ints, CellResults | None]:
        """The cells that are worth a try, and failures for the rest."""
        pairs = cells[:, 0], cells[:, 1]
        hopeless = (self.fatal_drops[pairs] >= MOST_FATAL_DROPS) & ~self._has_succeeded[pairs]
        return (cells[~hopeless], failed(cells[hopeless], _NOT_TRIED)) if hopeless.any() else (cells, None)

    def _retry_in_parts(self, cells: Ints) -> None:
        self.retries.extendleft(reversed(np.array_split(cells, min(_PARTS, len(cells)))))


def failed(cells: Ints, message: str) -> CellResults:
    return CellResults.of(cells, [message] * len(cells))
