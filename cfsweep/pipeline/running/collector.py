"""The results of a run as they arrive: each cell counts once, and goes to the store."""

import numpy as np

from cfsweep.arrays import Ints
from cfsweep.pipeline.planning.plan import Plan
from cfsweep.status import has_result
from cfsweep.store.writing.buffer import Buffer
from cfsweep.store.writing.cells import CellResults


class Collector:
    def __init__(self, plan: Plan, buffer: Buffer) -> None:
        self._buffer, self._is_left = buffer, plan.todo.copy()
        # Both are (scenario, scheme).
        self.left_counts = plan.todo_counts.copy()
        self.has_succeeded = np.asarray((has_result(plan.status) & plan.catalog.requested()).any(axis=2))
        self.total, self.done, self.failed = int(self.left_counts.sum()), 0, 0
        self.first_error = ""

    @property
    def is_complete(self) -> bool:
        return self.done == self.total

    def unanswered(self, cells: Ints) -> Ints:
        left: Ints = cells[self._is_left[tuple(cells.T)]]
        return left

    def add(self, results: CellResults) -> None:
        # The cells of a worker that was silent for a while come twice, and the first answer counts.
        is_new = self._is_left[tuple(results.cells.T)]
        if not is_new.any():
            return
        if not is_new.all():
            results = results.take(np.flatnonzero(is_new))
        scenarios, schemes, seeds = results.cells.T
        self._is_left[scenarios, schemes, seeds] = False
        np.subtract.at(self.left_counts, (scenarios, schemes), 1)
        solved = has_result(results.values["status"])
        self.has_succeeded[scenarios[solved], schemes[solved]] = True
        self.done += len(results.cells)
        self.failed += len(results.errors)
        self.first_error = self.first_error or next(iter(results.errors.values()), "")
        self._buffer.add(results)

    def fail(self, cells: Ints, message: str) -> None:
        self.add(CellResults.of(cells, [message] * len(cells)))
