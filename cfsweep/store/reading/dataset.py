"""A store as a labelled xarray dataset."""

import warnings
from contextlib import suppress
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing  # It is in xarray's API reference for backends, under this name alone.

from cfsweep.errors import InputError
from cfsweep.status import Code
from cfsweep.store.format.chunk import dtype_of
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.format.metadata import coordinates, variable_attributes
from cfsweep.store.format.scenarios import PARAMETERS, scenario_columns, varying_parameters
from cfsweep.store.places.archive import Archive
from cfsweep.store.places.folder import Folder
from cfsweep.store.reading.index import ScenarioIndex
from cfsweep.store.reading.opening import open_store
from cfsweep.store.reading.reader import Reader, ReplacedError, read_index

if TYPE_CHECKING:
    from cfsweep.store.reading.results import Results

# A dataset up to this size is loaded at once, and so outlives its store.
_EAGER_BYTES = 64 * 2**20
# A submit that discards cells changes the store's identity this often, within moments.
_IDENTITY_CHANGES = 3

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


class Dataset(xr.Dataset):  # type: ignore[no-untyped-call]
    """xarray's own, with two calls mended that stumble over the index of the scenarios."""

    __slots__ = ()

    def update(self, other: Any) -> Any:
        """`assign` comes here. xarray drops the parameters of a new variable, then warns that it did."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Deleting a single level of a MultiIndex")
            return super().update(other)

    def reset_index(self, dims_or_levels: Any, *, drop: bool = False) -> Any:
        """A selection of one scenario has no index left, which xarray would call an error."""
        if dims_or_levels in ("scenario", ["scenario"]) and "scenario" not in self.dims:
            flat = self.drop_vars(["scenario", *(PARAMETERS if drop else ())], errors="ignore")
        else:
            flat = super().reset_index(dims_or_levels, drop=drop)
        # This is the step before plain xarray, whose comparisons want equal types.
        plain = xr.Dataset(flat.data_vars, flat.coords, flat.attrs)
        plain.encoding = flat.encoding
        return plain


def open_results(store: str | PathLike[str]) -> xr.Dataset:
    """The results of a store or its .zip as they stand now, also during a run.

    A large store is read only as far as it is used. `sel` takes values, lists and slices of any scenario
    parameters. Cells with no result are NaN.

    `rate` (bit/s/Hz) and `power_w` are (scenario, scheme, seed, user), padded with NaN to the largest L.
    `min_rate`, `gap`, `status` and the other variables of a whole cell are (scenario, scheme, seed).

    >>> ds = cfsweep.open_results("results/quick.zarr")
    >>> ds.rate.sel(M=100, L=20, scheme="ao").dims
    ('seed', 'user')
    """
    return open_dataset(store, _EAGER_BYTES)


def open_dataset(store: str | PathLike[str], eager_bytes: int) -> xr.Dataset:
    for _ in range(_IDENTITY_CHANGES):
        with suppress(ReplacedError):
            return as_dataset(open_store(store), eager_bytes)
    return as_dataset(open_store(store), eager_bytes)


def as_dataset(source: "Reader | Results", eager_bytes: int = _EAGER_BYTES) -> xr.Dataset:
    catalog, theirs, variables = source.catalog, source.additions.attributes, {}
    for name, field in catalog.fields.items():
        if name == "error" and not (source.status == Code.FAILED).any():
            continue
        data = source.status if name == "status" else indexing.LazilyIndexedArray(_LazyArray(source, name))
        dims = tuple(catalog.sizes(name))
        attributes = variable_attributes(name, field) | dict(theirs.get(name, {}))
        encoding = {"preferred_chunks": dict(zip(dims, catalog.chunks.shape(field.last_dim), strict=True))}
        variables[name] = xr.Variable(dims, data, attributes, encoding)
    own = source.own_dataset()
    dataset = Dataset(
        variables | {name: own.variables[name] for name in own.data_vars},
        coordinates(catalog) | {name: own.variables[name] for name in own.coords},
        catalog.to_attributes() | dict(theirs[""]),
    )
    dataset = dataset.set_xindex(list(PARAMETERS), ScenarioIndex)
    if isinstance(source.location, Folder | Archive):
        dataset.encoding["source"] = str(source.location.path)
    return dataset.load() if dataset.nbytes <= eager_bytes else dataset


def cube(results: Labelled) -> Labelled:
    """The parameters that vary become dimensions. Combinations that were not run are NaN, with status 0.

    >>> cfsweep.cube(cfsweep.open_results("results/quick.zarr")).min_rate.dims
    ('M', 'L', 'scheme', 'seed')
    """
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
    # xarray cannot unstack the NaN of an unset parameter, so such values go by their ranks meanwhile.
    ranked = {
        name: np.unique(flat[name].values, return_inverse=True) for name in varying if None in columns[name]
    }
    by_rank = flat.assign_coords({name: ("scenario", ranks) for name, (_, ranks) in ranked.items()})
    cubed = by_rank.set_index(scenario=varying).unstack("scenario", fill_value=fill).sortby(varying)
    restored = {name: (name, values, flat[name].attrs) for name, (values, _) in ranked.items()}
    return cubed.assign_coords(restored).transpose(*varying, ...)


class _LazyArray(BackendArray):
    def __init__(self, source: "Reader | Results", name: str) -> None:
        self._source, self._name = source, name
        self.shape = tuple(source.catalog.sizes(name).values())
        self.dtype = dtype_of(source.catalog.fields[name])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        read = partial(read_index, self._source, self._name)
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, read)
