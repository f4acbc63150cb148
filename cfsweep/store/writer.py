"""The one writer of a store. A block's data is durable before the status that marks it."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.store.catalog import Catalog
from cfsweep.store.cells import CellResults
from cfsweep.store.chunk import blank_chunk, decode_chunk, encode_chunk
from cfsweep.store.layout import FIELDS, ROOT_KEY, Block, Code, Codes, chunk_key, parse_chunk_key
from cfsweep.store.location import Location
from cfsweep.store.metadata import metadata_files
from cfsweep.store.reader import Reader

_THREADS = 8  # they wait on the disk or the network

# CellResults, each with the places of its cells inside a chunk.
_Placed = list[tuple[Any, CellResults]]


def commit_catalog(location: Location, catalog: Catalog, fresh: bool) -> None:
    """Create or grow the store. Until the root is written, readers see what they saw before."""
    files = metadata_files(catalog)

    def update(key: str) -> None:
        if location.read(key) != files[key]:
            location.write(key, files[key])

    with location.explaining("write to"):
        if fresh:
            location.replace_with(files)
        else:
            _run_all(partial(update, key) for key in files if key != ROOT_KEY)
            update(ROOT_KEY)


class Writer:
    def __init__(self, location: Location, catalog: Catalog, status: Codes) -> None:
        self._location, self._catalog = location, catalog
        self._status = status  # of what is durable
        self._reader = Reader(location, catalog)
        self._keys = set(self._reader.sizes)

    def write(self, blocks: dict[Block, list[CellResults]]) -> None:
        with self._location.explaining("write to"):
            self._location.confirm_lock()
            _run_all(partial(self._write_block, *item) for item in blocks.items())

    def discard(self, blocks: Iterable[Block]) -> None:
        """Forget every cell of these blocks, whose chunks are damaged."""
        doomed = set(blocks)
        with self._location.explaining("write to"):
            for block in doomed:
                self._status[self._catalog.region(block)] = Code.MISSING
                self._write_status(block, [])
            parsed = {key: found for key in self._keys if (found := parse_chunk_key(key))}
            keys = {key for key, (name, place) in parsed.items() if name != "status" and place[:3] in doomed}
            self._location.delete(keys)
        self._keys -= keys

    def _write_block(self, block: Block, parts: list[CellResults]) -> None:
        # An empty status goes first, so that data with no status beside it proves a loss.
        if chunk_key("status", *block) not in self._keys:
            self._write_status(block, [])
        corner = [span.start for span in self._catalog.region(block)]
        placed = [(tuple((part.cells - corner).T), part) for part in parts]
        for name, column in self._touched(block, parts):
            self._write_data(block, name, column, placed)
        self._write_status(block, placed)

    def _touched(self, block: Block, parts: list[CellResults]) -> list[tuple[str, int]]:
        """Each variable and column of chunks that the block's new cells touch."""
        scenarios = np.unique(np.concatenate([part.cells[:, 0] for part in parts]))
        widths = {
            "": 1,
            "user": max(self._catalog.columns["L"][scenario] for scenario in scenarios),
            "iteration": list(self._catalog.schemes.values())[block[1]].get("trace", 0),
        }
        has_errors = chunk_key("error", *block) in self._keys or any(part.errors for part in parts)
        return [
            (name, column)
            for name, field in FIELDS.items()
            if name != "status" and (name != "error" or has_errors)
            for column in range(ceil(widths[field.last_dim] / self._catalog.chunks.width))
        ]

    def _write_data(self, block: Block, name: str, column: int, placed: _Placed) -> None:
        chunks, is_wide = self._catalog.chunks, bool(FIELDS[name].last_dim)
        key = chunk_key(name, *block, *[column] * is_wide)
        values = self._read(name, key) if key in self._keys else blank_chunk(name, chunks.shape(name))
        for at, part in placed:
            if name == "error":
                values[at] = [part.errors.get(row, "") for row in range(len(part.cells))]
            elif name not in part.values:
                values[at] = FIELDS[name].fill
            elif is_wide:
                new = part.values[name][:, column * chunks.width : (column + 1) * chunks.width]
                values[(*at, slice(new.shape[1]))] = new
            else:
                values[at] = part.values[name]
        self._put(key, values)

    def _write_status(self, block: Block, placed: _Placed) -> None:
        durable = self._status[self._catalog.region(block)]
        codes = blank_chunk("status", self._catalog.chunks.shape("status"))
        inside = tuple(map(slice, durable.shape))
        codes[inside] = durable
        for at, part in placed:
            codes[at] = part.values["status"]
        self._put(chunk_key("status", *block), codes)
        durable[:] = codes[inside]

    def _read(self, name: str, key: str) -> NDArray[Any]:
        try:
            return decode_chunk(name, self._catalog.chunks.shape(name), self._location.read(key) or b"")
        except (RuntimeError, ValueError, MemoryError):
            raise self._reader.damage(f"the chunk {key} is damaged") from None

    def _put(self, key: str, values: NDArray[Any]) -> None:
        """Also a chunk of nothing but zeros is written: one that is absent must mean a lost one."""
        self._location.write(key, encode_chunk(values))
        self._keys.add(key)


def _run_all(jobs: Iterable[Any]) -> None:
    """Run side by side. All have ended when this returns or raises."""
    with ThreadPoolExecutor(_THREADS) as pool:
        for future in wait([pool.submit(job) for job in jobs]).done:
            future.result()
