"""A store's files other than its results: Zarr metadata and coordinates. They follow from the catalog."""

import warnings
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from cfsweep.scenario.scenario import Scenario
from cfsweep.store.catalog import Catalog
from cfsweep.store.chunk import ZSTD
from cfsweep.store.layout import CELL_DIMS, FIELDS, ROOT_KEY, Code
from cfsweep.store.scenarios import PARAMETERS, as_coordinate

ARRAY_NAMES = frozenset({*FIELDS, *PARAMETERS, "scheme", "seed", "user", "iteration"})
_COORDINATE_CHUNK = 2**17

Coordinate = tuple[str, NDArray[Any], dict[str, Any]]


def coordinates(catalog: Catalog) -> dict[str, Coordinate]:
    found: dict[str, Coordinate] = {}
    for name, column in catalog.columns.items():
        field = Scenario.model_fields[name]
        units = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {"units": "1"}
        values = as_coordinate(column)
        found[name] = "scenario", values, {"long_name": str(field.description).partition(" (")[0], **units}
    found["scheme"] = "scheme", np.array(list(catalog.schemes), object), {"long_name": "scheme"}
    found["seed"] = "seed", catalog.seeds, {"long_name": "seed of the drop"}
    found["user"] = "user", np.arange(catalog.widths["user"]), {"long_name": "user"}
    if length := catalog.widths["iteration"]:
        found["iteration"] = "iteration", np.arange(1, length + 1), {"long_name": "iteration"}
    return found


def variable_shape(catalog: Catalog, name: str) -> dict[str, int]:
    last_dim = FIELDS[name].last_dim
    return dict(zip(CELL_DIMS, catalog.shape, strict=True)) | (
        {last_dim: catalog.widths[last_dim]} if last_dim else {}
    )


def variable_attributes(name: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {"units": FIELDS[name].units, "long_name": FIELDS[name].long_name}
    if name == "status":
        attributes["flag_values"] = [int(code) for code in Code]
        attributes["flag_meanings"] = " ".join(code.name.lower() for code in Code)
    return attributes


def metadata_files(catalog: Catalog) -> dict[str, bytes]:
    """By key, in the order in which to write them: the root is last, and commits the rest."""
    files: dict[str, Any] = {}
    store = MemoryStore(files)
    group = zarr.create_group(store, attributes=catalog.to_attributes(), zarr_format=3)
    codec = ZstdCodec(**ZSTD)
    for name, (dim, values, attributes) in coordinates(catalog).items():
        array = group.create_array(
            name,
            shape=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            chunks=(_COORDINATE_CHUNK if dim == "seed" else 4096,),
            compressors=codec,
            dimension_names=(dim,),
            attributes=attributes,
            config={"write_empty_chunks": True},
        )
        array[:] = values
    for name in catalog.fields:
        shape = variable_shape(catalog, name)
        group.create_array(
            name,
            shape=tuple(shape.values()),
            dtype=FIELDS[name].dtype,
            fill_value=FIELDS[name].fill,
            chunks=catalog.chunks.shape(name),
            compressors=codec,
            dimension_names=tuple(shape),
            attributes=variable_attributes(name) | {"coordinates": " ".join(PARAMETERS)},
        )
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Consolidated metadata"
        )  # not in the v3 standard, but xarray wants it
        zarr.consolidate_metadata(store)
    return {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key == ROOT_KEY)}
