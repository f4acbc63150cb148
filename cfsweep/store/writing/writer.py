"""The one writer of a store. A cell's data is durable before the status that marks it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from math import ceil

import numpy as np

from cfsweep.status import Codes, has_result
from cfsweep.store.format.additions import read_additions
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunk import blank, encode_chunk, padded
from cfsweep.store.format.layout import CATALOG_KEY, FIELDS, ROOT_KEY, Block, Chunk, Place, chunk_key
from cfsweep.store.format.metadata import metadata_files
from cfsweep.store.places.location import Location, side_by_side
from cfsweep.store.reading.reader import Reader, StoreError
from cfsweep.store.writing.cells import CellResults, mixed_shapes


def commit_catalog(location: Location, catalog: Catalog) -> None:
    """Until the catalog's own file is written, readers see what they saw before."""
    with location.explaining("write to"):
        location.confirm_lock()
        files = metadata_files(catalog, read_additions(location, catalog, location.sizes()))

        def update(key: str) -> None:
            if location.read(key) != files[key]:
                location.write(key, files[key])

        side_by_side(update, files.keys() - {ROOT_KEY, CATALOG_KEY})
        update(ROOT_KEY)
        update(CATALOG_KEY)


def status_chunk(catalog: Catalog, status: Codes, block: Place) -> Codes:
    return padded(FIELDS["status"], catalog.chunks.shape(), status[catalog.region(block)])


def write_status(location: Location, catalog: Catalog, status: Codes, block: Place) -> None:
    location.write(chunk_key("status", *block), encode_chunk(status_chunk(catalog, status, block)))


class Writer:
    def __init__(self, location: Location, catalog: Catalog, status: Codes) -> None:
        self.status = status  # It marks only what is durable.
        # Finished cells that failed when run again for a metric, by message. The store has no place for them.
        self.metric_failures: Counter[str] = Counter()
        self.has_failed = False  # If true, some results that it was given are not saved.
        self._location, self._reader = location, Reader(location, catalog, status)
        self._keys = set(self._reader.sizes)

    @property
    def catalog(self) -> Catalog:
        return self._reader.catalog

    def snapshot(self) -> Reader:
        """The store as it stands now."""
        return Reader(self._location, self.catalog, self.status.copy())

    def commit(self, catalog: Catalog) -> None:
        """Record a change that moves no cell."""
        with self._writing():
            commit_catalog(self._location, catalog)
        self._reader.catalog = catalog

    def write(self, blocks: dict[Block, list[CellResults]]) -> None:
        """A cell that is finished already takes nothing but its metrics."""
        try:
            self._write(blocks)
        except BaseException:
            self.has_failed = True
            raise

    def _write(self, blocks: dict[Block, list[CellResults]]) -> None:
        self._declare_metrics([part for parts in blocks.values() for part in parts])
        names = self.catalog.fields.keys() - {"status"}
        metrics = names - FIELDS.keys()
        new: dict[Block, list[CellResults]] = {block: [] for block in blocks}
        chunks: dict[Chunk, list[CellResults]] = defaultdict(list)
        for block, parts in blocks.items():
            for part in parts:
                unfinished, finished = self._split(part)
                if unfinished:
                    new[block].append(unfinished)
                    for chunk, share in self._by_chunk(block, unfinished, names):
                        chunks[chunk].append(share)
                if finished:
                    for chunk, share in self._by_chunk(block, finished, finished.values.keys() & metrics):
                        chunks[chunk].append(share)
        with self._writing():
            # An empty status goes first, so that data with no status beside it proves a loss.
            unmarked = [block for block in blocks if chunk_key("status", *block) not in self._keys]
            side_by_side(lambda block: self._write_status(block, []), unmarked)
            side_by_side(lambda chunk: self._write_data(*chunk, chunks[chunk]), chunks)
            side_by_side(lambda block: self._write_status(block, new[block]), blocks)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._location.explaining("write to"):
            self._require_store()
            self._location.confirm_lock()
            try:
                yield
            finally:
                self._require_store()

    def _require_store(self) -> None:
        if self._location.read(CATALOG_KEY) is None:
            name = self._location.name
            raise StoreError(f"{name} was deleted or moved during the run, so nothing more could be saved")

    def _declare_metrics(self, parts: list[CellResults]) -> None:
        """A metric's first result tells whether it has a value for each user."""
        metrics = dict(self.catalog.metrics)
        for part in parts:
            for name in part.values.keys() & metrics.keys():
                per_user = part.values[name].ndim == 2
                if metrics[name].per_user is None:
                    metrics[name] = metrics[name]._replace(per_user=per_user)
                elif metrics[name].per_user != per_user:
                    del part.values[name]
                    for row in np.flatnonzero(has_result(part.values["status"])).tolist():
                        part.fail(row, mixed_shapes(name))
        if metrics != self.catalog.metrics:
            self.commit(replace(self.catalog, metrics=metrics))

    def _split(self, part: CellResults) -> tuple[CellResults | None, CellResults | None]:
        """The cells that are new, and those that were finished before and have succeeded again."""
        was_finished = has_result(self.status[tuple(part.cells.T)])
        if not was_finished.any():
            return part, None
        self.metric_failures.update(error for row, error in part.errors.items() if was_finished[row])
        rows = np.flatnonzero(~was_finished), np.flatnonzero(was_finished & has_result(part.values["status"]))
        unfinished, finished = (part.take(each) if len(each) else None for each in rows)
        return unfinished, finished

    def _by_chunk(
        self, block: Block, part: CellResults, names: set[str]
    ) -> Iterator[tuple[Chunk, CellResults]]:
        """The chunks of these variables that some cells of one block touch, each with its cells."""
        for name in names:
            if not (last_dim := self.catalog.fields[name].last_dim):
                yield (name, block), part
                continue
            steps = self.catalog.chunks.shape(last_dim)
            width = int(self.catalog.cell_widths[last_dim][part.cells[:, 0], block[1]].max())
            shares = part.by_chunk(steps[:3]) if name == "trace" and width else {block: part}
            for place, column in product(shares, range(ceil(width / steps[3]))):
                yield (name, (*place, column)), shares[place]

    def _write_data(self, name: str, place: Place, parts: list[CellResults]) -> None:
        field, key = self.catalog.fields[name], chunk_key(name, *place)
        has_values = any(part.errors if name == "error" else name in part.values for part in parts)
        if not has_values and key not in self._keys:
            return
        shape = self.catalog.chunks.shape(field.last_dim)
        values = self._reader.chunk(name, place) if key in self._keys else None
        if values is None:
            values = blank(field, shape)
        for part in parts:
            at = tuple((part.cells % shape[:3]).T)
            if name == "error":
                values[at] = [part.errors.get(row, "") for row in range(len(part.cells))]
            elif name in part.values and field.last_dim:
                columns = part.values[name][:, place[3] * shape[3] : (place[3] + 1) * shape[3]]
                values[(*at, slice(columns.shape[1]))] = columns
            elif name in part.values:
                values[at] = part.values[name]
        self._put(key, encode_chunk(values))

    def _write_status(self, block: Block, parts: list[CellResults]) -> None:
        codes = status_chunk(self.catalog, self.status, block)
        for part in parts:
            codes[tuple((part.cells % codes.shape).T)] = part.values["status"]
        self._put(chunk_key("status", *block), encode_chunk(codes))
        for part in parts:
            self.status[tuple(part.cells.T)] = part.values["status"]

    def _put(self, key: str, data: bytes) -> None:
        """Also a chunk of nothing but zeros is written: one that is absent must mean a lost one."""
        self._location.write(key, data)
        self._keys.add(key)
