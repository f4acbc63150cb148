"""A store's files other than its results: Zarr metadata and coordinates. They follow from the catalog."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from cfsweep.scenario.scenario import Scenario
from cfsweep.status import Code
from cfsweep.store.format.catalog import ATTRIBUTES, Catalog
from cfsweep.store.format.chunk import ZSTD
from cfsweep.store.format.layout import CATALOG_KEY, FIELDS, ROOT_KEY, Field
from cfsweep.store.format.scenarios import PARAMETERS, as_coordinate

ARRAY_NAMES = frozenset({*FIELDS, *PARAMETERS, "scheme", "seed", "user", "iteration"})
CATALOG_GROUP = CATALOG_KEY.partition("/")[0]
RESERVED_NAMES = ARRAY_NAMES | {"scenario", CATALOG_GROUP}
_COORDINATE_CHUNK = 2**17

Coordinate = tuple[str, NDArray[Any], dict[str, Any]]


class Additions(NamedTuple):
    """What users have added with xarray, and every write keeps."""

    attributes: Mapping[str, Mapping[str, Any]] = {}  # by variable of ours, and "" for the root
    nodes: Mapping[str, dict[str, Any]] = {}  # the metadata of their own arrays and groups, by path


def coordinates(catalog: Catalog) -> dict[str, Coordinate]:
    found: dict[str, Coordinate] = {}
    for name, column in catalog.labels.items():
        field = Scenario.model_fields[name]
        units = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {"units": "1"}
        long_name = str(field.description).partition(" (")[0]
        found[name] = "scenario", as_coordinate(column), {"long_name": long_name, **units}
    found["scheme"] = "scheme", np.array(list(catalog.schemes), object), {"long_name": "scheme"}
    found["seed"] = "seed", catalog.seeds, {"long_name": "seed of the drop"}
    found["user"] = "user", np.arange(catalog.widths["user"]), {"long_name": "user"}
    if length := catalog.widths["iteration"]:
        found["iteration"] = "iteration", np.arange(1, length + 1), {"long_name": "iteration"}
    return found


def variable_attributes(name: str, field: Field) -> dict[str, Any]:
    attributes: dict[str, Any] = {"units": field.units} if field.units else {}
    attributes["long_name"] = field.long_name
    if name == "status":
        attributes["flag_values"] = [int(code) for code in Code]
        attributes["flag_meanings"] = " ".join(code.name.lower() for code in Code)
    return attributes


def users_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Without the catalog's copy, and without those in which xarray notes how it has encoded a dataset."""
    skipped = (*ATTRIBUTES, "coordinates", "_FillValue")
    kept = {str(key): value for key, value in attributes.items() if key not in skipped}
    plain: dict[str, Any] = json.loads(json.dumps(kept, default=_plain))
    return plain


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def resized(node: dict[str, Any], catalog: Catalog) -> dict[str, Any]:
    """The metadata of a user's array, which grows along the dimensions that it shares with the store."""
    if not node.get("dimension_names"):
        return node
    sizes = catalog.sizes("status") | {dim: width for dim, width in catalog.widths.items() if width}
    dims = zip(node["dimension_names"], node["shape"], strict=True)
    return node | {"shape": [sizes.get(dim, size) for dim, size in dims]}


def metadata_files(catalog: Catalog, additions: Additions) -> dict[str, bytes]:
    """By key, in the order in which to write them: the root, and then the catalog, commit the rest."""
    files: dict[str, Any] = {}
    store, ours = MemoryStore(files), catalog.to_attributes()

    def with_theirs(name: str, attributes: dict[str, Any]) -> dict[str, Any]:
        return attributes | dict(additions.attributes.get(name, {}))

    group = zarr.create_group(store, zarr_format=3)
    codec = ZstdCodec(**ZSTD)
    for name, (dim, values, attributes) in coordinates(catalog).items():
        array = group.create_array(
            name,
            shape=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            chunks=(_COORDINATE_CHUNK if dim == "seed" else 4096,),
            compressors=codec,
            dimension_names=(dim,),
            attributes=with_theirs(name, attributes),
            config={"write_empty_chunks": True},
        )
        array[:] = values
    for name, field in catalog.fields.items():
        sizes = catalog.sizes(name)
        group.create_array(
            name,
            shape=tuple(sizes.values()),
            dtype=field.dtype,
            fill_value=field.fill,
            chunks=catalog.chunks.shape(field.last_dim),
            compressors=codec,
            dimension_names=tuple(sizes),
            attributes=with_theirs(name, variable_attributes(name, field))
            | {"coordinates": " ".join(PARAMETERS)},
        )
    found: dict[str, bytes] = {key: buffer.to_bytes() for key, buffer in files.items() if key != ROOT_KEY}
    for path, node in additions.nodes.items():
        found[f"{path}/{ROOT_KEY}"] = _as_json(node if "/" in path else resized(node, catalog))
    # xarray replaces the root's attributes whenever it appends, so the catalog's group keeps the user's too.
    of_root = with_theirs("", ours)
    return found | {ROOT_KEY: _root(of_root, found), CATALOG_KEY: group_metadata(of_root)}


def _root(attributes: dict[str, Any], files: dict[str, bytes]) -> bytes:
    """With a copy of its members' metadata. xarray warns without one, and Zarr warns when it makes one."""
    paths = sorted(key.removesuffix(f"/{ROOT_KEY}") for key in files if key.endswith(f"/{ROOT_KEY}"))
    members = {path: json.loads(files[f"{path}/{ROOT_KEY}"]) for path in paths if "/" not in path}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    return group_metadata(attributes, consolidated_metadata=consolidated)


def group_metadata(attributes: dict[str, Any], **more: Any) -> bytes:
    return _as_json({"zarr_format": 3, "node_type": "group", "attributes": attributes, **more})


def _as_json(node: dict[str, Any]) -> bytes:
    return json.dumps(node, indent=2).encode()
