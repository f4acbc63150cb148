"""What a submit has to do: the store as it will be, and the cells that it lacks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import InputError
from cfsweep.scenario.draw import drop_memory_bytes
from cfsweep.scenario.scenario import Scenario
from cfsweep.store.catalog import Catalog, catalog_for
from cfsweep.store.layout import ROOT_KEY, Block, Codes, has_result
from cfsweep.store.location import Location
from cfsweep.store.metadata import ARRAY_NAMES
from cfsweep.store.reader import Reader, read_catalog
from cfsweep.sweep.cell import Recipe
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.sweep.sweep import Sweep

# A store up to this size has every chunk checked at each submit. A larger one is checked as it is read.
_DEEP_CHECK_BYTES = 32 * 2**20
# Python and the libraries, before any drop.
_IDLE_WORKER_BYTES = 300 * 2**20


@dataclass
class Plan:
    sweep: Sweep
    location: Location
    catalog: Catalog
    fresh: bool  # the store is created or overwritten
    status: Codes
    todo: Bools
    damaged: list[Block]
    schemes: dict[int, SweepScheme]  # those that have work to do, by their place in the store
    notes: list[str]

    @cached_property
    def todo_counts(self) -> Ints:
        """(scenario, scheme)."""
        counts: Ints = self.todo.sum(axis=2)
        return counts

    @cached_property
    def scenarios(self) -> dict[int, Scenario]:
        """Those that have work to do, by their place in the store."""
        known = dict(zip(self.catalog.request.scenarios.tolist(), self.sweep.scenarios, strict=True))
        places = np.flatnonzero(self.todo_counts.any(axis=1)).tolist()
        return {at: known.get(at) or Scenario(**self.catalog.parameters(at)) for at in places}

    @cached_property
    def largest(self) -> Scenario:
        return max(self.scenarios.values() or self.sweep.scenarios, key=drop_memory_bytes)

    @property
    def worker_bytes(self) -> int:
        """The most memory that a worker needs."""
        supplied_bytes = self.sweep.inputs.bytes_per_drop if self.sweep.inputs else 0
        return _IDLE_WORKER_BYTES + drop_memory_bytes(self.largest) + 6 * supplied_bytes

    def require_memory(self, available_bytes: float, whose: str) -> None:
        if self.worker_bytes > available_bytes:
            raise InputError(
                f"a drop of M = {self.largest.M:,}, L = {self.largest.L:,} needs about "
                f"{self.worker_bytes / 1e9:.2f} GB of memory, but {whose} has {available_bytes / 1e9:.2f} GB"
            )

    @cached_property
    def recipe(self) -> Recipe:
        labels, packed = list(self.catalog.schemes), self.sweep.own_methods
        pickled = {at: packed[labels[at]].pickled for at in self.schemes if labels[at] in packed}
        return Recipe(self.schemes, {at: data for at, data in pickled.items() if data}, {})

    @property
    def timeouts_s(self) -> dict[int, float]:
        """By the scheme's place in the store, for those that have one."""
        limits_s = self.sweep.timeouts_s
        return {at: limits_s[label] for at, label in enumerate(self.catalog.schemes) if label in limits_s}


def make_plan(sweep: Sweep, location: Location, overwrite: bool, repair: bool) -> Plan:
    """Changes nothing."""
    old = read_catalog(location)
    if old and overwrite:
        _require_only_a_store(location)
        old = None
    try:
        catalog = catalog_for(sweep, old)
    except InputError as error:
        raise InputError(f"{location.name} cannot take this sweep: {error}") from None
    status, wanted = np.zeros(catalog.shape, np.uint8), catalog.requested()
    damaged, notes = [], []
    runnable = {
        at: scheme
        for at, (label, settings) in enumerate(catalog.schemes.items())
        if (scheme := sweep.schemes.get(label))
        or (repair and not (scheme := SweepScheme(**settings)).is_own_method)
    }
    if old:
        reader = Reader(location, old)
        stored = reader.salvage_status() if repair else reader.status
        status[tuple(map(slice, stored.shape))] = stored
        if repair:
            damaged = list(reader.damaged_blocks(stored, deep=True))
            notes.append(f"Repair: {len(damaged):,} blocks of cells have a damaged or lost chunk.")
        else:
            reader.require_whole(deep=sum(reader.sizes.values()) <= _DEEP_CHECK_BYTES)
        for block in damaged:
            region = catalog.region(block)
            wanted[region] |= has_result(status[region]) & (block[1] in runnable)  # also of earlier sweeps
            status[region] = 0
        notes += [
            f"Warning: the code of the scheme {label!r} has changed since its last submit. Its finished "
            "cells are kept: give it a new label to compute them again."
            for label, digest in old.method_digests.items()
            if catalog.method_digests[label] != digest
            and has_result(status[:, list(old.schemes).index(label)]).any()
        ]
    todo = wanted & ~has_result(status)
    schemes = {at: scheme for at, scheme in runnable.items() if scheme and todo[:, at].any()}
    return Plan(sweep, location, catalog, old is None, status, todo, damaged, schemes, notes)


def _require_only_a_store(location: Location) -> None:
    with location.explaining("read"):
        tops = {key.partition("/")[0] for key in location.sizes()}
    if strays := sorted(tops - ARRAY_NAMES - {ROOT_KEY, f"{ROOT_KEY}.partial", ".DS_Store", "Thumbs.db"}):
        raise InputError(
            f"{location.name} also holds {strays[0]}, which --overwrite would delete. Move it first."
        )
