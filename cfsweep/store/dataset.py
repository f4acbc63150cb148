"""A store as a labelled xarray dataset."""

from os import PathLike
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing  # xarray's guide to lazy backends names it, and it has no other name

from cfsweep.errors import InputError, RunError
from cfsweep.store.index import ScenarioIndex
from cfsweep.store.layout import FIELDS, ROOT_KEY, Code, has_result
from cfsweep.store.metadata import coordinates, variable_attributes, variable_shape
from cfsweep.store.reader import Reader, open_store
from cfsweep.store.scenarios import PARAMETERS, scenario_columns, varying_parameters

# A dataset up to this size is loaded at once, and so outlives its store.
_EAGER_BYTES = 64 * 2**20

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def open_results(store: str | PathLike[str]) -> xr.Dataset:
    """The results as they stand now, also during a run. A large store is read only as far as it is used.

    `sel` takes values, lists and slices of any scenario parameters. Cells with no result are NaN.
    """
    return as_dataset(open_store(store))


def as_dataset(reader: Reader) -> xr.Dataset:
    catalog, variables = reader.catalog, {}
    for name in catalog.fields:
        if name == "error" and not (reader.status == Code.FAILED).any():
            continue
        data = reader.status if name == "status" else indexing.LazilyIndexedArray(_TrustedArray(reader, name))
        dims = tuple(variable_shape(catalog, name))
        encoding = {"preferred_chunks": dict(zip(dims, catalog.chunks.shape(name), strict=True))}
        variables[name] = xr.Variable(dims, data, variable_attributes(name), encoding)
    dataset = xr.Dataset(variables, coordinates(catalog), catalog.to_attributes())
    dataset = dataset.set_xindex(list(PARAMETERS), ScenarioIndex)
    return dataset.load() if dataset.nbytes <= _EAGER_BYTES else dataset


def cube(results: Labelled) -> Labelled:
    """The parameters that vary become dimensions. Combinations that were not run are NaN, with status 0."""
    if not isinstance(results, xr.Dataset | xr.DataArray):
        raise InputError(f"must be what open_results gives, not a {type(results).__name__}", ("results",))
    if "scenario" not in results.dims:
        return results
    flat = results.reset_index("scenario") if "scenario" in results.xindexes else results
    columns = {name: column for name, column in scenario_columns(flat).items() if name in flat.coords}
    varying = varying_parameters(columns)
    if not varying:
        return flat.isel(scenario=0)
    constant = {name: flat[name].variable[0] for name, column in columns.items() if len(set(column)) == 1}
    flat = flat.assign_coords(constant)
    if len(varying) == 1:
        # The coordinate still views a level of the MultiIndex, which cannot name a dimension.
        flat = flat.assign_coords({varying[0]: ("scenario", flat[varying[0]].values, flat[varying[0]].attrs)})
        return flat.swap_dims(scenario=varying[0]).sortby(varying[0])
    fills = {name: field.fill for name, field in FIELDS.items()}
    fill: Any = fills if isinstance(flat, xr.Dataset) else fills.get(str(flat.name), np.nan)
    cubed = flat.set_index(scenario=varying).unstack("scenario", fill_value=fill).sortby(varying)
    return cubed.transpose(*varying, ...)


class _TrustedArray(BackendArray):
    """A variable that shows only what the reader's status marks."""

    def __init__(self, reader: Reader, name: str) -> None:
        self._reader, self._name = reader, name
        self.shape = tuple(variable_shape(reader.catalog, name).values())
        self.dtype = np.dtype(object if name == "error" else FIELDS[name].dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        reader, name = self._reader, self._name
        places = [np.atleast_1d(_places(part, size)) for part, size in zip(key, self.shape, strict=True)]
        status = reader.status[np.ix_(*places[:3])]
        trusted = status == Code.FAILED if name == "error" else has_result(status)
        if trusted.any() and all(map(len, places)):
            values = reader.read(name, tuple(map(_compact, places))).astype(self.dtype, copy=False)
            self._require_same_store(values, trusted, places)
            values[~trusted] = FIELDS[name].fill
        else:
            values = np.full([len(along) for along in places], FIELDS[name].fill, self.dtype)
        return values.squeeze(
            tuple(axis for axis, part in enumerate(key) if isinstance(part, int | np.integer))
        )

    def _require_same_store(self, values: NDArray[Any], trusted: Any, places: list[Any]) -> None:
        reader, location = self._reader, self._reader.location
        with location.explaining("read"):
            if reader.catalog.identity.encode() not in (location.read(ROOT_KEY) or b""):
                raise RunError(f"{location.name} was replaced or removed after it was opened. Open it again.")
        if FIELDS[self._name].last_dim == "user":
            users = np.array(reader.catalog.columns["L"])[places[0]]
            trusted = trusted[..., None] & (places[3] < users[:, None, None, None])
        in_every_cell = self._name != "trace" and reader.catalog.variables[self._name]
        if self.dtype.kind == "f" and in_every_cell and (np.isnan(values) & trusted).any():
            raise reader.damage(f"a chunk of {self._name} is lost")


def _places(part: Any, size: int) -> Any:
    return np.arange(*part.indices(size)) if isinstance(part, slice) else np.asarray(part) % size


def _compact(places: NDArray[Any]) -> Any:
    """Zarr reads a slice far faster than a list."""
    return slice(int(places[0]), int(places[-1]) + 1) if (np.diff(places) == 1).all() else places
