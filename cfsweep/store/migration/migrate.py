"""Rewriting a store of an earlier format as today's. Readers see the same before, during and after it."""

from dataclasses import replace

from cfsweep.status import Code
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.layout import FORMAT_VERSION, ROOT_KEY
from cfsweep.store.migration.records import NAMES_OF_FORMAT_3
from cfsweep.store.migration.taken_names import displaced_variables
from cfsweep.store.places.location import side_by_side
from cfsweep.store.reading.reader import Reader
from cfsweep.store.writing.writer import commit_catalog, write_status


def migrate(old: Reader) -> Catalog:
    """The catalog comes last, since readers correct a store for as long as that names an earlier format."""
    location, catalog, status = old.location, old.catalog, old.status
    _move_displaced_variables(old)
    blocks = [place for name, place in old.chunk_keys().values() if name == "status"]
    overstated = [block for block in blocks if (status[catalog.region(block)] == Code.CONVERGED).any()]
    side_by_side(lambda block: write_status(location, catalog, status, block), overstated)
    migrated = replace(catalog, stored_format=FORMAT_VERSION)
    commit_catalog(location, migrated)
    return migrated


def _move_displaced_variables(old: Reader) -> None:
    """A variable exists by its metadata. So that is the last to be copied, and the first to be deleted."""
    location = old.location
    for name, new_name in displaced_variables(location, old.catalog).items():
        metadata = f"{name}/{ROOT_KEY}"
        chunks = [key for key in old.sizes if key.startswith(f"{name}/") and key != metadata]
        for key in [*chunks, metadata]:
            location.write(new_name + key.removeprefix(name), location.read(key) or b"")
        location.delete([metadata])
    # These include the chunks that an earlier try has left, which would otherwise pass for ours.
    sizes = location.sizes()
    vacated = tuple(f"{name}/" for name in NAMES_OF_FORMAT_3 if f"{name}/{ROOT_KEY}" not in sizes)
    location.delete([key for key in sizes if key.startswith(vacated)])
