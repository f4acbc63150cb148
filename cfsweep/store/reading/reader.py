"""An opened store. Only cells that `status` marks are trusted, and damage is an error, never a number."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import RunError
from cfsweep.status import Codes
from cfsweep.store.format.additions import own_variables, read_additions, read_node, was_written_by_xarray
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.catalog_file import read_catalog
from cfsweep.store.format.chunk import blank, decode_chunk
from cfsweep.store.format.chunking import places_of
from cfsweep.store.format.layout import CATALOG_KEY, ROOT_KEY, Chunk, Place, chunk_key, parse_chunk_key
from cfsweep.store.format.marks import chunk_region, compact, marked_chunks, marks, outer
from cfsweep.store.format.metadata import Additions
from cfsweep.store.migration.statuses import overstated_pairs, present_status
from cfsweep.store.migration.taken_names import displaced_variables
from cfsweep.store.places.location import Location, side_by_side

if TYPE_CHECKING:
    import xarray as xr

    from cfsweep.store.reading.results import Results


class StoreError(RunError):
    """A fault of the store itself, which running again does not cure. The message says what does."""


class DamageError(StoreError):
    """A chunk is lost, fails its checksum, or lacks values that the status marks."""


class ReplacedError(StoreError):
    """A submit has discarded cells that this reader may hold, so only a new one can be trusted."""


class Reader:
    """The chunks in `damaged` are to be repaired, and read as blank meanwhile."""

    def __init__(
        self,
        location: Location,
        catalog: Catalog,
        status: Codes | None = None,
        damaged: frozenset[Chunk] = frozenset(),
    ) -> None:
        self.location, self.catalog, self._status, self.damaged = location, catalog, status, damaged
        self._catalog_file: bytes | None = None

    @property
    def status(self) -> Codes:
        """As it was when first asked for. Data is written before status, so whatever it marks is whole."""
        if self._status is None:
            self._status = self.read("status", ())
        return self._status

    @cached_property
    def sizes(self) -> dict[str, int]:
        with self.location.explaining("read"):
            return self.location.sizes()

    @cached_property
    def additions(self) -> Additions:
        return read_additions(self.location, self.catalog, self.sizes)

    def own_dataset(self) -> "xr.Dataset":
        displaced = displaced_variables(self.location, self.catalog)
        nodes = {path: node for path, node in self.additions.nodes.items() if path not in displaced.values()}
        nodes |= {name: read_node(self.location, name) for name in displaced}
        own = own_variables(self.location, self.catalog, Additions(nodes=nodes))
        return own.rename({name: new_name for name, new_name in displaced.items() if name in own.variables})

    def read(self, name: str, index: tuple[Any, ...]) -> NDArray[Any]:
        return read_index(self, name, index)

    def take(self, name: str, places: list[Ints]) -> NDArray[Any]:
        """A variable's values at all combinations of the places. What the status does not mark is blank."""
        while True:
            chunks = self.catalog.chunks
            try:
                values = self._gather(name, places)
            except DamageError:
                self._follow_store()
                if self.catalog.chunks == chunks:
                    raise
            else:
                self._follow_store()
                if self.catalog.chunks == chunks:
                    return values

    def chunk(self, name: str, place: Place) -> NDArray[Any] | None:
        """None if it is all blank. This is the one test of damage, for reading and for repair."""
        catalog, field, key = self.catalog, self.catalog.fields[name], chunk_key(name, *place)
        if (name, place) in self.damaged or field.first_format > catalog.stored_format:
            return None
        region = chunk_region(catalog, name, place)
        marked = None if name == "status" else marks(catalog, name, self.status, region)
        if marked is not None and not marked.any():
            return None
        with self.location.explaining("read"):
            data = self.location.read(key)
        if data is None:
            if self._must_exist(name):
                raise self.damage(f"the chunk {key} is lost")
            return None
        try:
            values = decode_chunk(field, catalog.chunks.shape(field.last_dim), data)
        except (RuntimeError, ValueError, MemoryError):
            raise self.damage(f"the chunk {key} is damaged") from None
        if marked is None:
            return values
        inside = values[tuple(slice(span.stop - span.start) for span in region)]
        if catalog.variables.get(name) and not field.may_equal_fill and ((inside != inside) & marked).any():
            raise self.damage(f"the chunk {key} is older than the status, as in a copy made during a run")
        if not marked.all():
            np.copyto(inside, field.fill, where=~marked)
        return values

    def damage(self, what: str) -> DamageError:
        first = "Unpack it, and run" if self.location.name.lower().endswith(".zip") else "Run"
        cure = f"{first} `cfsweep submit SWEEP --output STORE --repair` to compute those cells again."
        return DamageError(f"{self.location.name}: {what}. {cure}")

    def require_whole(self, deep: bool = False) -> None:
        for error in self.find_damage(deep).values():
            self._follow_store()
            raise error

    def find_damage(self, deep: bool) -> dict[Chunk, DamageError]:
        """Look for lost and empty chunks, and if `deep` also read every one.

        A block that has lost all its chunks is not damaged: its cells are simply missing.
        """
        catalog, status = self.catalog, self.status  # It is read before the listing, which so covers it.
        found: dict[Chunk, DamageError] = {}
        doubtful = [
            (name, place)
            for name in catalog.fields.keys() - {"status"}
            for place in marked_chunks(catalog, name, status)
            if deep or self.sizes.get(chunk_key(name, *place), 0 if catalog.variables.get(name) else 1) == 0
        ]
        if deep:
            doubtful += [("status", place) for name, place in self.chunk_keys().values() if name == "status"]

        def examine(chunk: Chunk) -> None:
            try:
                self.chunk(*chunk)
            except DamageError as error:
                found[chunk] = error

        side_by_side(examine, doubtful)
        if (blocks := self._blocks_without_status()) and not was_written_by_xarray(self.location):
            for block in blocks:
                found["status", block] = self.damage(f"the chunk {chunk_key('status', *block)} is lost")
        return dict(sorted(found.items()))

    def emptied_chunks(self) -> list[Chunk]:
        """Those that xarray has deleted, because they held nothing but the fill value."""
        if not was_written_by_xarray(self.location):
            return []
        catalog = self.catalog
        marked = [
            (name, place)
            for name, field in catalog.fields.items()
            if field.may_equal_fill and catalog.variables.get(name)
            for place in marked_chunks(catalog, name, self.status)
        ]
        absent = [(name, place) for name, place in marked if chunk_key(name, *place) not in self.sizes]
        return absent + [("status", block) for block in self._blocks_without_status()]

    def chunk_keys(self) -> dict[str, Chunk]:
        """The variable and the place of each chunk of cells that is there."""
        fields, parsed = self.catalog.fields, ((key, parse_chunk_key(key)) for key in self.sizes)
        return {
            key: chunk
            for key, chunk in parsed
            if chunk and chunk[0] in fields and len(chunk[1]) == len(self.catalog.sizes(chunk[0]))
        }

    def salvaged(self) -> "Reader":
        """A reader of what is still whole. Its status has zeros where that cannot be read."""
        status = np.zeros(self.catalog.shape, np.uint8)
        for block in places_of(self.catalog.chunks.shape(), status.shape):
            with suppress(DamageError):
                if chunk_key("status", *block) in self.sizes:
                    region = tuple(chunk_region(self.catalog, "status", block))
                    status[region] = self.read("status", region)
        damaged = Reader(self.location, self.catalog, status).find_damage(deep=True)
        return Reader(self.location, self.catalog, status, frozenset(damaged))

    def with_catalog(self, catalog: Catalog) -> "Reader":
        """The same cells, after a write that has changed none of them."""
        return Reader(self.location, catalog, self.status, self.damaged)

    @cached_property
    def _overstated(self) -> Bools:
        return overstated_pairs(self.catalog, self.catalog.columns, list(self.catalog.schemes.values()))

    def _blocks_without_status(self) -> set[Place]:
        blocks = {place[:3] for name, place in self.chunk_keys().values() if name != "trace"}
        return {block for block in blocks if chunk_key("status", *block) not in self.sizes}

    def _gather(self, name: str, places: list[Ints]) -> NDArray[Any]:
        field = self.catalog.fields[name]
        values = blank(field, tuple(map(len, places)))

        def copy_chunk(parts: tuple[tuple[int, Any, Any], ...]) -> None:
            place, targets, inside = zip(*parts, strict=True)
            if (chunk := self.chunk(name, place)) is not None:
                values[outer(list(targets))] = chunk[outer(list(inside))]

        if name != "status":
            self.status  # noqa: B018 - the threads must all see one status
        side_by_side(copy_chunk, product(*map(_by_chunk, places, self.catalog.chunks.shape(field.last_dim))))
        if name == "status":
            return present_status(values, self._overstated[np.ix_(*places[:2])])
        return values

    def _must_exist(self, name: str) -> bool:
        if name == "status" or not self.catalog.variables.get(name):
            return False
        # When xarray writes a whole dataset back, it deletes each chunk that holds only the fill value.
        return not (self.catalog.fields[name].may_equal_fill and was_written_by_xarray(self.location))

    def _follow_store(self) -> None:
        """Take up the chunks of a store that was laid out afresh, and refuse one that holds other cells."""
        with self.location.explaining("read"):
            catalog_file = self.location.read(CATALOG_KEY) or self.location.read(ROOT_KEY)
        if catalog_file and catalog_file == self._catalog_file:
            return
        now = read_catalog(self.location) if catalog_file else None
        if now is None or now.identity != self.catalog.identity:
            name = self.location.name
            raise ReplacedError(f"{name} was replaced or removed after it was opened. Open it again.")
        self.catalog, self._catalog_file = replace(self.catalog, chunks=now.chunks), catalog_file


def read_index(source: "Reader | Results", name: str, index: tuple[Any, ...]) -> NDArray[Any]:
    """Like `take`, with an integer, a slice or a list for each of the first dimensions."""
    shape = tuple(source.catalog.sizes(name).values())
    index += (slice(None),) * (len(shape) - len(index))
    places = [
        np.arange(*part.indices(size)) if isinstance(part, slice) else np.atleast_1d(part) % size
        for part, size in zip(index, shape, strict=True)
    ]
    dropped = tuple(axis for axis, part in enumerate(index) if isinstance(part, int | np.integer))
    return source.take(name, places).squeeze(dropped)


def _by_chunk(places: Ints, step: int) -> list[tuple[int, Any, Any]]:
    """Each chunk along an axis that `places` reach: its number, which of them it has, and where."""
    order = np.argsort(places // step, kind="stable")
    numbers, firsts = np.unique(places[order] // step, return_index=True)
    groups = zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False)
    return [(number, compact(group), compact(places[group] % step)) for number, group in groups]
