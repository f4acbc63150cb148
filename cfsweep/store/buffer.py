"""Results on their way to the writer, which works in the background so that dispatch goes on."""

from concurrent.futures import Future, ThreadPoolExecutor
from time import monotonic
from typing import Protocol

from cfsweep.arrays import Bools
from cfsweep.store.catalog import Catalog
from cfsweep.store.cells import CellResults
from cfsweep.store.layout import Block

# A block is written when it has all that the run owes it, or when its first result has waited this long.
_LONGEST_WAIT_S = 4.0


class Sink(Protocol):
    """A store's Writer, or whatever else collects results."""

    def write(self, blocks: dict[Block, list[CellResults]]) -> None: ...


class Buffer:
    def __init__(self, writer: Sink, catalog: Catalog, todo: Bools) -> None:
        self._writer, self._catalog, self._todo = writer, catalog, todo
        self._held: dict[Block, list[CellResults]] = {}
        self._due: dict[Block, float] = {}
        self._owed: dict[Block, int] = {}
        self._thread, self._writing_since = ThreadPoolExecutor(1), monotonic()
        self._writing: Future[None] = self._thread.submit(writer.write, {})

    def add(self, results: CellResults) -> None:
        if not len(results.cells):
            return
        for block, part in results.by_chunk(self._catalog.chunks.shape()).items():
            self._held.setdefault(block, []).append(part)
            self._due.setdefault(block, monotonic() + _LONGEST_WAIT_S)
            if block not in self._owed:
                self._owed[block] = int(self._todo[self._catalog.region(block)].sum())
            self._owed[block] -= len(part.cells)
            if self._owed[block] == 0:
                self._due[block] = 0.0

    def save_due(self) -> None:
        """Call often. It raises what the last write raised, and waits for a slow disk, to bound memory."""
        now = monotonic()
        if self._writing.done() or now - self._writing_since > _LONGEST_WAIT_S / 4:
            self._save([block for block, due in self._due.items() if due <= now])

    def close(self) -> None:
        """Save everything."""
        with self._thread:
            self._save(list(self._held))
            self._writing.result()

    def _save(self, blocks: list[Block]) -> None:
        self._writing.result()
        if blocks:
            for block in blocks:
                del self._due[block]
            self._writing_since = monotonic()
            self._writing = self._thread.submit(self._writer.write, {at: self._held.pop(at) for at in blocks})
