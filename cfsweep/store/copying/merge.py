"""The cells of one or several sources, as the files of one new store."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from zarr.storage import MemoryStore

from cfsweep.arrays import CPU_ROUNDING, Bools, Ints
from cfsweep.errors import InputError, brief, suggest, under
from cfsweep.settings import to_text
from cfsweep.status import Code, Codes, has_result
from cfsweep.store.copying.merge_catalog import RENAME_ADVICE, described, merged, renamed
from cfsweep.store.copying.merge_code import merged_version
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunk import blank
from cfsweep.store.format.layout import ROOT_KEY
from cfsweep.store.format.marks import compact, marks, outer
from cfsweep.store.format.metadata import RESERVED_NAMES, Additions, metadata_files
from cfsweep.store.format.request import Request, places_in
from cfsweep.store.format.scenarios import rows_of
from cfsweep.store.format.variable_names import case_clash
from cfsweep.store.reading.results import Results
from cfsweep.store.writing.rewrite import chunk_files
from cfsweep.sweep.code_key import CodeKey, CodeKind
from cfsweep.sweep.code_version import CodeVersion
from cfsweep.sweep.family import split_label


class _Part(NamedTuple):
    name: str
    source: Results
    catalog: Catalog  # with the new labels
    places: list[Ints]  # of the source's scenarios, schemes and seeds in the new store
    origins: list[Ints]  # the other way round, with -1 where the source has none


class Merge:
    def __init__(self, sources: list[tuple[str, Results]], rename: Mapping[str, str]) -> None:
        _require_known_labels(rename, [label for _, source in sources for label in source.catalog.schemes])
        named = [(name, renamed(source.catalog, rename)) for name, source in sources]
        self._catalog = catalog = merged(named)
        self._parts = [self._placed(*source, each) for source, (_, each) in zip(sources, named, strict=True)]
        self._status: Codes = np.zeros(catalog.shape, np.uint8)
        asked = np.zeros(catalog.shape, np.bool_)
        for part in self._parts:
            cells, theirs = outer([compact(along) for along in part.places]), part.source.status
            ours = self._status[cells]
            asked[cells] |= part.catalog.requested()
            self._status[cells] = np.where(has_result(ours) | (theirs == Code.MISSING), ours, theirs)
        catalog = replace(catalog, code={key: self._version_of(key) for key in catalog.code})
        metrics = list(dict.fromkeys(name for part in self._parts for name in part.catalog.request.metrics))
        if len(sources) == 1 and _has_same_labels(catalog, whole := sources[0][1].store_catalog):
            # It is a copy of a whole store, whose sweep still holds.
            catalog = replace(catalog, request=whole.request._replace(metrics=metrics))
        else:
            catalog = described(catalog, Request.covering(asked, list(catalog.schemes), metrics))
        self._catalog = replace(catalog, chunks=catalog.occupancy(asked).fitting_chunks())

    @property
    def catalog(self) -> Catalog:
        return self._catalog

    def files(self) -> Iterator[tuple[str, bytes]]:
        attributes: dict[str, dict[str, Any]] = {}
        for part in reversed(self._parts):
            for name, theirs in part.source.additions.attributes.items():
                attributes[name] = attributes.get(name, {}) | dict(theirs)
        own_chunks, nodes = self._own_variables()
        _require_distinct_folders([*self._catalog.metrics, *nodes])
        yield from own_chunks.items()
        yield from chunk_files(self._catalog, self._status, self._take)
        yield from metadata_files(self._catalog, Additions(attributes, nodes)).items()

    def _placed(self, name: str, source: Results, own: Catalog) -> _Part:
        catalog = self._catalog
        rows = {row: at for at, row in enumerate(rows_of(catalog.columns))}
        places = [
            np.array([rows[row] for row in rows_of(own.columns)]),
            np.array([list(catalog.schemes).index(label) for label in own.schemes]),
            places_in(catalog.seeds, own.seeds),
        ]
        origins = [np.full(size, -1) for size in catalog.shape]
        for origin, along in zip(origins, places, strict=True):
            origin[along] = np.arange(len(along))
        return _Part(name, source, own, places, origins)

    def _take(self, name: str, places: list[Ints]) -> NDArray[Any]:
        """Each value from the first source that has it. The others must agree."""
        field, shape = self._catalog.fields[name], tuple(map(len, places))
        values, filled = blank(field, shape), np.zeros(shape, np.bool_)
        wanted = marks(self._catalog, name, self._status, [compact(along) for along in places])
        for part in self._parts:
            if name not in part.source.catalog.fields:
                continue
            origins = [origin[along] for origin, along in zip(part.origins, places, strict=False)]
            if field.last_dim:
                origins.append(np.where(places[3] < part.catalog.widths[field.last_dim], places[3], -1))
            targets = [np.flatnonzero(origin >= 0) for origin in origins]
            if not all(map(len, targets)):
                continue
            theirs = [origin[target] for origin, target in zip(origins, targets, strict=True)]
            new, at = part.source.take(name, theirs), outer([compact(target) for target in targets])
            has = marks(part.source.catalog, name, part.source.status, [compact(along) for along in theirs])
            if new.dtype.kind == "f":
                holes = has & np.isnan(new)
                if self._catalog.variables.get(name) and not field.may_equal_fill and holes.any():
                    raise InputError(f"{part.name} has no {name} for {self._first_cell(holes, part, theirs)}")
                has = has & ~holes
            if name not in ("seconds", "power_seconds", "error") and (both := has & filled[at]).any():
                self._require_agreement(name, part, theirs, np.where(both, values[at], new), new)
            values[at] = np.where(has & ~filled[at], new, values[at])
            filled[at] |= has
        np.copyto(values, field.fill, where=~wanted)
        return values

    def _require_agreement(self, name: str, part: _Part, places: list[Ints], old: Any, new: Any) -> None:
        margin = CPU_ROUNDING if name == "gap" else 0.0  # A gap is itself a relative difference.
        if (differs := ~np.isclose(old, new, rtol=CPU_ROUNDING, atol=margin, equal_nan=True)).any():
            raise InputError(
                f"the sources disagree on {self._first_cell(differs, part, places)}: {name} is "
                f"{new[differs][0]:.12g} in {part.name}, and {old[differs][0]:.12g} before it. "
                + RENAME_ADVICE
            )

    def _version_of(self, key: CodeKey) -> CodeVersion:
        """That of the user's code behind the finished cells. A source that has none of them has no say."""
        dependents, sources = self._catalog.dependents(key), []
        for part in self._parts:
            finished = has_result(part.source.status).any(axis=2) & dependents[np.ix_(*part.places[:2])]
            has_values = key.kind is not CodeKind.METRIC or key.name in part.catalog.fields
            if finished.any() and has_values and key in part.catalog.code:
                sources.append((part.name, part.catalog.code[key]))
        if not sources:
            return self._catalog.code[key]
        return merged_version(key, sources)

    def _first_cell(self, cells: Bools, part: _Part, places: list[Ints]) -> str:
        """`cells` are at the source's `places`."""
        first = np.argwhere(cells)[0]
        in_source = [places[axis][first[axis]] for axis in range(3)]
        return self._catalog.describe_cell(*(part.places[axis][in_source[axis]] for axis in range(3)))

    def _own_variables(self) -> tuple[dict[str, bytes], dict[str, dict[str, Any]]]:
        """The chunks and the metadata of the user's variables that are not a number for each cell."""
        datasets = [part.source.own_dataset() for part in self._parts]
        if len(datasets) > 1:
            if names := sorted({str(name) for dataset in datasets for name in dataset.variables}):
                reason = "only variables with a float for each cell or user can be merged"
                warnings.warn(f"{', '.join(names)} left out: {reason}", RuntimeWarning, stacklevel=2)
            return {}, {}
        files: dict[str, Any] = {}
        datasets[0].drop_encoding().to_zarr(MemoryStore(files), consolidated=False, zarr_format=3)
        data = {key: value.to_bytes() for key, value in files.items() if key != ROOT_KEY}
        paths = [key.rpartition("/")[0] for key in data if key.endswith(ROOT_KEY)]
        return data, {path: json.loads(data.pop(f"{path}/{ROOT_KEY}")) for path in paths}


def _has_same_labels(one: Catalog, other: Catalog) -> bool:
    same_schemes = list(one.schemes.items()) == list(other.schemes.items())
    return same_schemes and one.columns == other.columns and np.array_equal(one.seeds, other.seeds)


def _require_distinct_folders(names: list[str]) -> None:
    for name in names:
        if clash := case_clash(name, [*RESERVED_NAMES, *names]):
            cure = f"Rename it in Python, with cfsweep.save(ds.rename({{{name!r}: 'NEW'}}), path)."
            raise InputError(f"the variable {clash}. {cure}")


def _require_known_labels(rename: Mapping[str, str], labels: list[str]) -> None:
    known = dict.fromkeys([*labels, *(split_label(label)[0] for label in labels)])
    with under("rename"):
        for old, new in rename.items():
            if old not in known:
                raise InputError(f"{brief(old)} is not among the schemes. {suggest(old, known)}")
            if to_text(new) != new:
                raise InputError(f"a label is text, not {brief(new)}")
