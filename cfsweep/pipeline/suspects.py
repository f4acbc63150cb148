"""Who killed the worker? A dead worker's cells are split up and run alone until one cell is left."""

from collections import Counter, deque

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.store.cells import CellResults

_PARTS = 16
# Once might be a cancelled job or a crashed node.
_DEATHS_TO_CONVICT = 2
# After this many killers and no success, the other drops of a scenario and scheme are not tried.
HOPELESS_KILLERS = 5

_KILLED = "its worker died each time that it ran, most likely out of memory (or a crash in compiled code)"
_NOT_TRIED = (
    f"not tried, because all {HOPELESS_KILLERS} drops tried in this scenario and scheme killed their worker"
)


class Suspects:
    def __init__(self, has_succeeded: Bools) -> None:
        """`has_succeeded` is (scenario, scheme), and is kept up to date by the caller."""
        self.waiting: deque[Ints] = deque()
        self.killers = np.zeros(has_succeeded.shape, np.int64)
        self._has_succeeded = has_succeeded
        self._deaths: Counter[tuple[int, ...]] = Counter()

    def blame(self, cells: Ints, alone: bool) -> CellResults | None:
        """Note that a worker died with these cells. Returns a failure once one is proven guilty."""
        if alone and len(cells) == 1:
            cell = tuple(cells[0].tolist())
            self._deaths[cell] += 1
            if self._deaths[cell] >= _DEATHS_TO_CONVICT:
                self.killers[cell[:2]] += 1
                return _failed(cells, _KILLED)
        self.waiting.extendleft(np.array_split(cells, min(_PARTS, len(cells)))[::-1])
        return None

    def screen(self, cells: Ints) -> tuple[Ints, CellResults | None]:
        """The cells that are worth a try, and failures for the rest."""
        pairs = cells[:, 0], cells[:, 1]
        hopeless = (self.killers[pairs] >= HOPELESS_KILLERS) & ~self._has_succeeded[pairs]
        return (cells[~hopeless], _failed(cells[hopeless], _NOT_TRIED)) if hopeless.any() else (cells, None)


def _failed(cells: Ints, message: str) -> CellResults:
    results = CellResults.blank(cells)
    for row in range(len(cells)):
        results.fail(row, message)
    return results
