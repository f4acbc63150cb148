"""The one writer of a store. A block's data is durable before the status that marks it."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import zarr

from cfsweep.arrays import Bools, Ints
from cfsweep.store.catalog import Catalog
from cfsweep.store.layout import FIELDS, ROOT_KEY, Block, Code, Codes, chunk_key, parse_chunk_key
from cfsweep.store.location import Location
from cfsweep.store.metadata import metadata_files, variable_names
from cfsweep.store.reader import Reader
from cfsweep.store.results import Results

_THREADS = 8  # they wait on the disk or the network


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
    """Holds results until their block has all that `todo` asks for, or until `flush`."""

    def __init__(self, location: Location, catalog: Catalog, status: Codes, todo: Bools) -> None:
        self.status = status  # of what is durable
        self._location, self._catalog, self._todo = location, catalog, todo
        self._reader = Reader(location, catalog)
        self._keys = set(self._reader.sizes)
        with location.explaining("write to"):
            group = zarr.open_group(location.zarr_store(read_only=False), mode="r+", zarr_format=3)
        # A chunk that is absent must mean a lost one, also if it holds nothing but zeros.
        arrays: dict[str, Any] = {name: group[name] for name in variable_names(catalog)}
        self._arrays = {
            name: array.with_config({"write_empty_chunks": True}) for name, array in arrays.items()
        }
        self._held: dict[Block, list[tuple[Results, Ints]]] = defaultdict(list)
        self._awaited: dict[Block, int] = {}

    def add(self, results: Results) -> None:
        chunks = self._catalog.chunks
        places = results.cells // (chunks.scenarios, 1, chunks.seeds)
        flat = np.ravel_multi_index(tuple(places.T), self._catalog.shape)
        complete = []
        for first in np.unique(flat, return_index=True)[1]:
            block: Block = tuple(places[first].tolist())
            rows = np.flatnonzero(flat == flat[first])
            self._held[block].append((results, rows))
            if block not in self._awaited:
                self._awaited[block] = int(self._todo[self._catalog.region(block)].sum())
            self._awaited[block] -= len(rows)
            if self._awaited[block] == 0:
                complete.append(block)
        self._write(complete)

    def flush(self) -> None:
        self._write(list(self._held))

    def discard(self, blocks: Iterable[Block]) -> None:
        """Forget every cell of these blocks, whose chunks are damaged."""
        doomed = set(blocks)
        with self._location.explaining("write to"):
            for block in doomed:
                self.status[self._catalog.region(block)] = Code.MISSING
                self._write_status(block, None)
            parsed = {key: found for key in self._keys if (found := parse_chunk_key(key))}
            keys = {key for key, (name, place) in parsed.items() if name != "status" and place[:3] in doomed}
            self._location.delete(keys)
        self._keys -= keys

    def _write(self, blocks: list[Block]) -> None:
        if not blocks:
            return
        with self._location.explaining("write to"):
            self._location.confirm_lock()
            # An empty status goes first, so that data with no status beside it proves a loss.
            new = [block for block in blocks if chunk_key("status", *block) not in self._keys]
            _run_all(partial(self._write_status, block, None) for block in new)
            _run_all(
                partial(self._write_data, block, *part) for block in blocks for part in self._parts(block)
            )
            _run_all(partial(self._write_status, block, self._held[block]) for block in blocks)
        for block in blocks:
            del self._held[block]

    def _parts(self, block: Block) -> list[tuple[str, int]]:
        """Each variable and column of chunks that the block's new cells touch."""
        held, parts = self._held[block], []
        scenarios = np.unique(np.concatenate([results.cells[rows, 0] for results, rows in held]))
        widths = {
            "": 1,
            "user": max(self._catalog.columns["L"][scenario] for scenario in scenarios),
            "iteration": list(self._catalog.schemes.values())[block[1]].get("trace", 0),
        }
        has_errors = chunk_key("error", *block) in self._keys or any(results.errors for results, _ in held)
        for name, field in FIELDS.items():
            if name != "status" and (name != "error" or has_errors):
                parts += [
                    (name, at) for at in range(ceil(widths[field.last_dim] / self._catalog.chunks.width))
                ]
        return parts

    def _write_data(self, block: Block, name: str, column: int) -> None:
        field, chunks = FIELDS[name], self._catalog.chunks
        region, key = self._catalog.region(block), chunk_key(name, *block)
        if field.last_dim:
            span = slice(
                column * chunks.width, min((column + 1) * chunks.width, self._catalog.widths[field.last_dim])
            )
            region, key = (*region, span), f"{key}/{column}"
        shape = self.status[region[:3]].shape + tuple(part.stop - part.start for part in region[3:])
        if key in self._keys:
            values = self._reader.read(name, region)
        else:
            values = np.full(shape, field.fill, object if name == "error" else field.dtype)
        for results, rows in self._held[block]:
            at = self._within(block, results.cells[rows])
            if name == "error":
                values[at] = [results.errors.get(row, "") for row in rows.tolist()]
            elif field.last_dim:
                new = results.values[name][rows, span]
                values[(*at, slice(new.shape[1]))] = new
            else:
                values[at] = results.values[name][rows]
        self._arrays[name][region] = values
        self._keys.add(key)

    def _write_status(self, block: Block, held: list[tuple[Results, Ints]] | None) -> None:
        region = self._catalog.region(block)
        codes = self.status[region].copy()
        for results, rows in held or []:
            codes[self._within(block, results.cells[rows])] = results.values["status"][rows]
        self._arrays["status"][region] = codes
        self.status[region] = codes
        self._keys.add(chunk_key("status", *block))

    def _within(self, block: Block, cells: Ints) -> tuple[Any, ...]:
        return tuple((cells - [part.start for part in self._catalog.region(block)]).T)


def _run_all(jobs: Iterable[Any]) -> None:
    """Run side by side. All have ended when this returns or raises."""
    with ThreadPoolExecutor(_THREADS) as pool:
        for future in wait([pool.submit(job) for job in jobs]).done:
            future.result()
