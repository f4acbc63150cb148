"""Carrying an update out. A kill at any moment leaves a store that reads, and in which no label holds two
kinds of work."""

import uuid
from collections.abc import Iterator
from dataclasses import replace

from cfsweep.status import Codes
from cfsweep.store.format.additions import is_ours
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunk import blank, encode_chunk
from cfsweep.store.format.layout import FORMAT_VERSION, Chunk, Place, chunk_key
from cfsweep.store.format.marks import marked_cells
from cfsweep.store.format.metadata import Additions, metadata_files
from cfsweep.store.migration.migrate import migrate
from cfsweep.store.places.location import Files, Location, side_by_side
from cfsweep.store.reading.reader import Reader
from cfsweep.store.writing.rewrite import chunk_files
from cfsweep.store.writing.update import Update
from cfsweep.store.writing.writer import Writer, commit_catalog, write_status


def announced(update: Update) -> Update:
    """Note in the store what is to be computed again, and discard nothing yet.

    A cluster may take long to start. If the submit is killed meanwhile, the next one goes on by this note.
    """
    if update.old is None or not update.restarted:
        return update
    old = _made_writable(update.old)
    noted = replace(old.catalog, restarts=dict(update.restarted))
    commit_catalog(update.location, noted)
    return replace(update, old=old.with_catalog(noted))


def commit(update: Update) -> Writer:
    location, catalog = update.location, update.catalog
    if update.old is None:
        _replace_store(location, metadata_files(catalog, Additions()).items())
        return Writer(location, catalog, update.status.copy())
    old = _made_writable(update.old)
    stored = old.catalog
    if old.damaged or update.restarted:
        stored = _discard(update, old)
        catalog = _with_new_identity(catalog)
    if update.needs_relayout:
        _replace_store(location, _files_afresh(location, stored, catalog, update.status))
    else:
        commit_catalog(location, catalog)
    return Writer(location, catalog, update.status.copy())


def _made_writable(old: Reader) -> Reader:
    """The store in today's format, with the chunks that xarray has deleted put back."""
    location, catalog = old.location, old.catalog

    def put_back(chunk: Chunk) -> None:
        name, place = chunk
        field = catalog.fields[name]
        location.write(chunk_key(name, *place), encode_chunk(blank(field, catalog.chunks.shape())))

    emptied = old.emptied_chunks()
    if not emptied and catalog.stored_format == FORMAT_VERSION:
        return old
    with location.explaining("write to"):
        location.confirm_lock()
        side_by_side(put_back, emptied)
        if catalog.stored_format < FORMAT_VERSION:
            catalog = migrate(old)
    return old.with_catalog(catalog)


def _replace_store(location: Location, files: Files) -> None:
    with location.explaining("write to"):
        location.confirm_lock()
        location.replace_with(files)


def _discard(update: Update, old: Reader) -> Catalog:
    """The status goes first, and then the chunks that it no longer marks. Returns the stored catalog.

    Each step has its own identity, so that whoever opened the store before it is told to open it again.
    """
    catalog, location = old.catalog, old.location
    kept = update.status[tuple(map(slice, catalog.shape))]
    blocks: set[Place] = {place for name, place in old.damaged if name == "status"}
    for name, place in old.chunk_keys().values():
        if name == "status" and (kept[catalog.region(place)] != old.status[catalog.region(place)]).any():
            blocks.add(place)
    doomed = _doomed_keys(update, old, kept)
    with location.explaining("write to"):
        commit_catalog(location, _with_new_identity(catalog))
        side_by_side(lambda block: write_status(location, catalog, kept, block), blocks)
        stored = _with_new_identity(catalog)
        commit_catalog(location, stored)
        location.delete(doomed)
    return stored


def _doomed_keys(update: Update, old: Reader, kept: Codes) -> list[str]:
    catalog = old.catalog
    schemes = {at for at, label in enumerate(catalog.schemes) if label in update.restarted}
    metrics = update.restarted.keys() & catalog.metrics.keys()

    def is_doomed(name: str, place: Place) -> bool:
        is_discarded = (name, place) in old.damaged or place[1] in schemes or name in metrics
        return is_discarded or not marked_cells(catalog, name, kept, place).any()

    chunks = [key for key, chunk in old.chunk_keys().items() if chunk[0] != "status" and is_doomed(*chunk)]
    # A variable that is no longer there must not stay behind for plain xarray, in the wrong shape.
    gone = catalog.fields.keys() - update.catalog.fields.keys()
    if "trace" in gone:
        gone.add("iteration")
    return list(dict.fromkeys([*chunks, *(key for key in old.sizes if key.partition("/")[0] in gone)]))


def _files_afresh(
    location: Location, stored: Catalog, catalog: Catalog, status: Codes
) -> Iterator[tuple[str, bytes]]:
    reader = Reader(location, replace(catalog, chunks=stored.chunks, identity=stored.identity), status)
    yield from chunk_files(catalog, status, reader.take)
    files = metadata_files(catalog, reader.additions)
    for key in reader.sizes:
        if not is_ours(key, catalog) and key not in files:
            yield key, location.read(key) or b""
    yield from files.items()


def _with_new_identity(catalog: Catalog) -> Catalog:
    return replace(catalog, identity=uuid.uuid4().hex)
