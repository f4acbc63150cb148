"""What a submit will do to a store before it computes. Nothing is written here: see commit.py."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.errors import InputError, brief, counted, suggest
from cfsweep.own.digest import short_digest
from cfsweep.status import Code, Codes, has_result
from cfsweep.store.format.additions import is_ours
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.catalog_file import read_catalog
from cfsweep.store.format.chunking import Chunks
from cfsweep.store.format.marks import chunk_region, marked_cells
from cfsweep.store.format.metadata import RESERVED_NAMES
from cfsweep.store.format.variable_names import case_clash, is_node_name
from cfsweep.store.migration.taken_names import displaced_variables
from cfsweep.store.places.archive import Archive
from cfsweep.store.places.location import Location
from cfsweep.store.reading.opening import locate_results
from cfsweep.store.reading.progress import lacking_metric
from cfsweep.store.reading.reader import Reader
from cfsweep.store.writing.extend import catalog_of, extended
from cfsweep.sweep.code_key import CodeKey
from cfsweep.sweep.code_version import CodeVersion
from cfsweep.sweep.family import split_label
from cfsweep.sweep.sweep import Sweep

# A store up to this size has every chunk checked at each submit. A larger one is checked as it is read.
_DEEP_CHECK_BYTES = 32 * 2**20
# Up to this size, laying a store out afresh takes seconds. A larger one is left to `cfsweep copy`.
RELAYOUT_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Update:
    location: Location
    old: Reader | None  # This is None if the store is created or overwritten.
    catalog: Catalog  # This and the status describe the store as it will be.
    status: Codes
    lost: Bools  # These finished cells are discarded.
    unfilled: Bools  # These stay finished, and get their metrics from their stored powers.
    notes: tuple[str, ...] = ()
    # These schemes and metrics are discarded whole. Each has a digest of what takes its place.
    restarted: Mapping[str, str] = field(default_factory=dict)
    needs_relayout: bool = False

    @classmethod
    def unchanged(cls, store: Reader) -> "Update":
        none = np.zeros(store.catalog.shape, np.bool_)
        return cls(store.location, store, store.catalog, store.status, lost=none, unfilled=none)


class _Layout(NamedTuple):
    chunks: Chunks
    is_new: bool
    notes: tuple[str, ...] = ()


def writable_catalog(location: Location) -> Catalog | None:
    """None if nothing is there yet. Raises InputError if a run cannot write there."""
    if isinstance(locate_results(location.name), Archive):
        unpack = f"`cfsweep copy {location.quoted_name} -o NEW.zarr` makes one of a .zip"
        raise InputError(f"a run cannot write to a .zip. Give it a store in a folder: {unpack}.")
    return read_catalog(location)


def plan_update(
    location: Location,
    sweep: Sweep,
    overwrite: bool = False,
    repair: bool = False,
    recompute: Collection[str] = (),
    relayout_bytes: int = RELAYOUT_BYTES,
) -> Update:
    """`recompute` names schemes, families of them, and metrics."""
    stored = writable_catalog(location)
    old = Reader(location, stored) if stored else None
    if old and overwrite:
        _require_only_a_store(old)
        old = None
    asked = with_members(recompute, sweep, old.catalog.schemes if old else (), "recompute")
    resumed = _unfinished_restarts(old.catalog, sweep) - asked if old else set()
    if old and not repair:  # A damaged store may hold results that its status does not show.
        asked |= _changed_without_results(old, sweep)
    try:
        _require_metric_names(sweep, old)
        catalog = extended(old.catalog, sweep, asked | resumed) if old else catalog_of(sweep)
    except InputError as error:
        raise InputError(f"{location.name} cannot take this sweep: {error}") from None
    if old is None:
        chunks = catalog.occupancy(catalog.requested()).fitting_chunks()
        none = np.zeros(catalog.shape, np.bool_)
        return Update(location, None, replace(catalog, chunks=chunks), none.astype(np.uint8), none, none)

    restarted = (asked | resumed) & (old.catalog.schemes.keys() | old.catalog.metrics.keys())
    if repair:
        old = old.salvaged()
    else:
        old.require_whole(deep=sum(old.sizes.values()) <= _DEEP_CHECK_BYTES)
    old_status = _widened(old.status, catalog)
    discarded = _discarded(old, catalog, restarted)
    status = np.where(discarded, np.uint8(Code.MISSING), old_status)
    unfilled = _unfilled(old, catalog, status, restarted)
    layout = _layout(old, catalog, status, relayout_bytes)
    notes = [f"Going on with the --recompute of {name!r}, which was cut short." for name in sorted(resumed)]
    if repair:
        notes.append(f"Repair: found {counted(len(old.damaged), 'damaged or lost chunk')}.")
    if count := int(unfilled.sum()):
        notes.append(f"The metrics of {counted(count, 'finished cell')} are computed from the stored powers.")
    return Update(
        location,
        old,
        replace(catalog, chunks=layout.chunks),
        status,
        lost=discarded & has_result(old_status),
        unfilled=unfilled,
        notes=(*notes, *layout.notes),
        restarted={name: _replacement_digest(name, sweep) for name in sorted(restarted)},
        needs_relayout=layout.is_new,
    )


def with_members(names: Collection[str], sweep: Sweep, others: Collection[str], argument: str) -> set[str]:
    """The sweep's schemes and metrics, and the `others`, that these name. A family stands for its members."""
    current = [*sweep.schemes, *sweep.metrics]
    known = dict.fromkeys([*current, *others])
    found: set[str] = set()
    for name in names:
        alike = [each for each in known if name in (each, split_label(each)[0])]
        matches = [name] if name in current else alike
        if not matches:
            reason = f"{brief(name)} is no scheme or metric of this sweep or its store"
            raise InputError(f"{reason}. {suggest(name, known)}", (argument,))
        found.update(matches)
    return found


def _changed_without_results(old: Reader, sweep: Sweep) -> set[str]:
    """These schemes have nothing that their new settings could be mixed with."""
    return {
        label
        for at, (label, stored) in enumerate(old.catalog.schemes.items())
        if sweep.schemes.get(label, stored) != stored and not has_result(old.status[:, at]).any()
    }


def _unfinished_restarts(stored: Catalog, sweep: Sweep) -> set[str]:
    """Those that a killed submit had announced, unless the sweep has since come to mean other work."""
    return {name for name, digest in stored.restarts.items() if digest == _replacement_digest(name, sweep)}


def _replacement_digest(name: str, sweep: Sweep) -> str:
    scheme = sweep.schemes.get(name)
    digests = {key: CodeVersion.of(code) for key, code in sweep.code.items() if key.name == name}
    as_scheme = scheme and scheme.model_dump(mode="json"), digests.get(CodeKey.scheme(name))
    as_metric = sweep.metrics.get(name), sweep.metric_options.get(name), digests.get(CodeKey.metric(name))
    return short_digest(json.dumps([as_scheme, as_metric], sort_keys=True).encode())


def _discarded(old: Reader, catalog: Catalog, restarted: set[str]) -> Bools:
    cells = np.zeros(catalog.shape, np.bool_)
    cells[:, [label in restarted for label in catalog.schemes]] = True
    for name, place in old.damaged:
        # A cell without one of its metrics is still finished.
        if name != "status" and name not in old.catalog.metrics:
            region = tuple(chunk_region(old.catalog, name, place)[:3])
            cells[region] |= marked_cells(old.catalog, name, old.status, place)
    return cells


def _unfilled(old: Reader, catalog: Catalog, status: Codes, restarted: set[str]) -> Bools:
    """The finished cells of the sweep that lack one of its metrics. A restarted one is lacking in all."""
    finished, names = has_result(status) & catalog.requested(), catalog.request.metrics
    if restarted.intersection(names):
        return finished
    in_old = finished[tuple(map(slice, old.catalog.shape))]
    lacking = np.zeros_like(in_old)
    for name in names:
        lacking |= lacking_metric(old, name, in_old)
    widened: Bools = _widened(lacking, catalog)
    return widened


def _widened(cells: Any, catalog: Catalog) -> Any:
    """An array of the old store's cells, with zeros for the new ones."""
    return np.pad(cells, [(0, new - old) for old, new in zip(cells.shape, catalog.shape, strict=True)])


def _layout(old: Reader, catalog: Catalog, status: Codes, relayout_bytes: int) -> _Layout:
    occupancy = catalog.occupancy(catalog.requested() | (status != Code.MISSING))
    chunks, fitting = old.catalog.chunks, occupancy.fitting_chunks()
    if "trace" not in old.catalog.fields:
        chunks = chunks._replace(trace=fitting.trace)
    if not occupancy.is_served_poorly_by(chunks):
        return _Layout(chunks, is_new=False)
    if old.location.swaps_whole and sum(old.sizes.values()) <= relayout_bytes:
        return _Layout(fitting, is_new=True)
    note = (
        "Note: the store's chunks were chosen for a sweep of another shape, which makes it slow. "
        "`cfsweep copy` makes a store with fresh ones."
    )
    return _Layout(chunks, is_new=False, notes=(note,))


def _require_only_a_store(old: Reader) -> None:
    strays = sorted(key.partition("/")[0] for key in old.sizes if not is_ours(key, old.catalog))
    if strays := strays or list(displaced_variables(old.location, old.catalog)):
        name = old.location.name
        raise InputError(f"{name} also holds {strays[0]}, which --overwrite would delete. Move it first.")


def _require_metric_names(sweep: Sweep, old: Reader | None) -> None:
    known = old.catalog.metrics.keys() if old else set()
    own_variables = old.additions.nodes.keys() if old else set()
    for name in sweep.metrics:
        if name in RESERVED_NAMES or not name.isidentifier() or not is_node_name(name):
            raise InputError(f"{name!r} cannot name a metric. Choose a word that the store does not use.")
        if name in own_variables:
            raise InputError(f"it has a variable {name!r} of your own. Give the metric another name.")
        others = [*RESERVED_NAMES, *known, *own_variables, *sweep.metrics]
        if name not in known and (clash := case_clash(name, others)):
            raise InputError(f"the metric {clash}. Give it another name.")
