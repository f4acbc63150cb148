"""An opened store. Only cells that `status` marks are trusted, and damage is an error, never a number."""

import json
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from cfsweep.errors import InputError, RunError
from cfsweep.store.catalog import CATALOG_ATTRIBUTE, Catalog
from cfsweep.store.layout import (
    FIELDS,
    FORMAT_VERSION,
    ROOT_KEY,
    Block,
    Code,
    Codes,
    chunk_key,
    has_result,
    parse_chunk_key,
)
from cfsweep.store.locate import locate
from cfsweep.store.location import Location


class DamageError(RunError):
    """A chunk is lost or fails its checksum."""


class Reader:
    def __init__(self, location: Location, catalog: Catalog) -> None:
        self.location, self.catalog = location, catalog

    @cached_property
    def status(self) -> Codes:
        """As it was when first asked for. Data is written before status, so whatever it marks is whole."""
        return self.read("status", tuple(slice(0, size) for size in self.catalog.shape))

    @cached_property
    def sizes(self) -> dict[str, int]:
        with self.location.explaining("read"):
            return self.location.sizes()

    def read(self, name: str, index: tuple[Any, ...]) -> NDArray[Any]:
        """The stored values, indexed along each axis on its own, and not yet masked by status."""
        array = self._arrays[name]
        with self.location.explaining("read"):
            try:
                return np.asarray(array.oindex[index])
            except (RuntimeError, ValueError, MemoryError) as error:
                raise self.damage(f"a chunk of {name} is damaged ({error})") from None

    def damage(self, what: str) -> DamageError:
        cure = "Run `cfsweep submit SWEEP --repair` to compute those cells again."
        return DamageError(f"{self.location.name}: {what}. {cure}")

    def require_whole(self, deep: bool = False) -> None:
        """Look for lost chunks, and if `deep` also read every one."""
        for what in self.damaged_blocks(self.status, deep).values():
            raise self.damage(what)

    def salvage_status(self) -> Codes:
        """The status, with zeros where it cannot be read."""
        status = np.zeros(self.catalog.shape, np.uint8)
        for block in self.catalog.chunks.blocks(status.shape):
            if chunk_key("status", *block) in self.sizes and self._is_sound("status", block):
                region = self.catalog.region(block)
                status[region] = self.read("status", region)
        return status

    def damaged_blocks(self, status: Codes, deep: bool) -> dict[Block, str]:
        damaged: dict[Block, str] = {}
        for block in self.catalog.chunks.blocks(status.shape):
            for key in self._needed_keys(block, status):
                if key not in self.sizes:
                    damaged[block] = f"the chunk {key} is lost"
        for key in self.sizes:
            if (parsed := parse_chunk_key(key)) and parsed[0] in self.catalog.fields:
                name, place = parsed
                block = place[0], place[1], place[2]
                if (status_key := chunk_key("status", *block)) not in self.sizes:
                    damaged[block] = f"the chunk {status_key} is lost"
                elif self.sizes[key] == 0 or (deep and not self._is_sound(name, place)):
                    damaged[block] = f"the chunk {key} is damaged"
        return damaged

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        with self.location.explaining("read"):
            try:
                group = zarr.open_group(self.location.zarr_store(), mode="r", zarr_format=3)
                return {name: group[name] for name in self.catalog.fields}
            except (KeyError, ValueError, TypeError) as error:
                raise self.damage(f"its metadata is damaged ({error})") from None

    def _needed_keys(self, block: Block, status: Codes) -> list[str]:
        catalog = self.catalog
        region = catalog.region(block)
        codes = status[region]
        keys = [chunk_key("error", *block)] if (codes == Code.FAILED).any() else []
        if (solved := has_result(codes).any(axis=(1, 2))).any():
            widths = {
                "user": np.array(catalog.columns["L"][region[0]])[solved].max(),
                "iteration": list(catalog.schemes.values())[block[1]].get("trace", 0),
            }
            for name in filter(catalog.variables.get, catalog.fields):
                if (field := FIELDS[name]).last_dim:
                    columns = range(ceil(widths[field.last_dim] / catalog.chunks.width))
                    keys += [chunk_key(name, *block, column) for column in columns]
                elif name != "error":
                    keys.append(chunk_key(name, *block))
        return keys

    def _is_sound(self, name: str, place: tuple[int, ...]) -> bool:
        sizes = self.catalog.chunks.shape(name)
        try:
            self.read(
                name, tuple(slice(at * size, (at + 1) * size) for at, size in zip(place, sizes, strict=True))
            )
        except DamageError:
            return False
        return True


def read_catalog(location: Location) -> Catalog | None:
    """None if nothing is there yet. Raises InputError if something other than a store is."""
    with location.explaining("read"):
        root = location.read(ROOT_KEY)
        if root is None and location.is_vacant():
            return None
    if root is None or CATALOG_ATTRIBUTE.encode() not in root:
        raise InputError(f"{location.name} exists and is not a cfsweep store, so it is left alone")
    try:
        attributes = json.loads(root)["attributes"]
        if (found := attributes["format_version"]) != FORMAT_VERSION:
            raise InputError(f"it has format version {found}, from a newer cfsweep. Upgrade cfsweep.")
        return Catalog.from_attributes(attributes)
    except InputError as error:
        raise InputError(f"{location.name}: {error}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{location.name}/{ROOT_KEY} is damaged ({error}). Restore it from a copy."
        ) from None


def open_store(path: object) -> Reader:
    location = locate(path)
    if location.name.endswith((".yaml", ".yml")):
        raise InputError(f"{location.name} is a sweep file. Give its store, such as results/NAME.zarr")
    if (catalog := read_catalog(location)) is None:
        raise InputError(f"there is no store at {location.name}")
    reader = Reader(location, catalog)
    reader.require_whole()
    return reader
