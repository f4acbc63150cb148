"""Finding the catalog at a location, and saying what is there if it is no store."""

from cfsweep.errors import InputError
from cfsweep.store.additions import read_node
from cfsweep.store.catalog import CATALOG_ATTRIBUTE, Catalog
from cfsweep.store.layout import ROOT_KEY
from cfsweep.store.location import Location
from cfsweep.store.metadata import CATALOG_GROUP


class PlainCopyError(InputError):
    """Results that xarray has written. They can be read, but not extended."""


def read_catalog(location: Location) -> Catalog | None:
    """None if nothing is there yet. Raises InputError if something other than a store is."""
    attributes = read_node(location, CATALOG_GROUP).get("attributes", {})
    if CATALOG_ATTRIBUTE not in attributes:  # Format 1 has only the root's, and otherwise that is a copy.
        attributes = read_node(location, "").get("attributes", {})
        if CATALOG_ATTRIBUTE not in attributes:
            _require_vacant(location)
            return None
        # xarray notes the fill value of floats in an attribute, and we do not.
        nodes = [read_node(location, name) for name in ("rate", "min_rate")]
        if not any(nodes) or any("_FillValue" in node.get("attributes", {}) for node in nodes):
            raise PlainCopyError(
                f"{location.name} was written by xarray, so it can be read but not extended. Make it a store "
                f"with `cfsweep copy {location.quoted_name} -o NEW.zarr`."
            )
    try:
        return Catalog.from_attributes(attributes)
    except InputError as error:
        raise InputError(f"{location.name}: {error}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{location.name}: its catalog is damaged ({error}). Restore it from a copy."
        ) from None


def _require_vacant(location: Location) -> None:
    with location.explaining("read"):
        if location.is_vacant():
            return
    if "flag_meanings" in read_node(location, "status").get("attributes", {}):
        raise InputError(
            f"{location.name} holds results but no catalog, so only xarray.open_zarr can read it. If it was "
            f"a store, restore its {ROOT_KEY} from a copy. If a copy into it was cut short, delete it."
        )
    raise InputError(f"{location.name} exists and is not a cfsweep store, so it is left alone")
