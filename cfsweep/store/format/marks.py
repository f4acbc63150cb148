"""Which values and chunks of a variable the status marks, and the NumPy indexes that reach them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.status import Code, Codes, has_result
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunking import places_of, region_of
from cfsweep.store.format.layout import Place


def marks(catalog: Catalog, name: str, status: Codes, places: list[Any]) -> Bools:
    """Which values of a variable the status vouches for. `places` has a slice or a list for each axis."""
    cells = _has_value(name, status[outer(places[:3])])
    if not (last_dim := catalog.fields[name].last_dim):
        return cells
    widths = catalog.cell_widths[last_dim][outer(places[:2])]
    inside = _listed(places[3]) < widths[..., None, None]
    return cells[..., None] if inside.all() else cells[..., None] & inside


def chunk_region(catalog: Catalog, name: str, place: Place) -> list[slice]:
    steps = catalog.chunks.shape(catalog.fields[name].last_dim)
    return list(region_of(place, steps, tuple(catalog.sizes(name).values())))


def marked_cells(catalog: Catalog, name: str, status: Codes, place: Place) -> Bools:
    """Which cells of a chunk's region have a value in it."""
    region = chunk_region(catalog, name, place)
    if len(region) == 3:
        return marks(catalog, name, status, region)
    first_column = slice(region[3].start, region[3].start + 1)
    return marks(catalog, name, status, [*region[:3], first_column])[..., 0]


def marked_chunks(catalog: Catalog, name: str, status: Codes) -> Iterator[Place]:
    """The chunks of a variable that hold a value of some cell."""
    last_dim = catalog.fields[name].last_dim
    steps = catalog.chunks.shape(last_dim)
    cells = _has_value(name, status)
    widths = catalog.cell_widths[last_dim] if last_dim else np.ones(status.shape[:2], np.int64)
    widths = widths * cells.any(axis=2)
    for first, scheme in places_of(steps[:2], status.shape[:2]):
        scenarios = slice(first * steps[0], (first + 1) * steps[0])
        if not widths[scenarios, scheme].any():
            continue
        firsts = np.arange(0, status.shape[2], steps[2])
        by_block = np.logical_or.reduceat(cells[scenarios, scheme], firsts, axis=1)
        for block, width in enumerate((by_block * widths[scenarios, scheme, None]).max(axis=0).tolist()):
            if last_dim:
                yield from ((first, scheme, block, *column) for column in places_of(steps[3:], (width,)))
            elif width:
                yield first, scheme, block


def compact(places: Ints) -> Any:
    """A slice, if one says the same, since it takes a view where a list takes a copy."""
    is_run = len(places) and (np.diff(places) == 1).all()
    return slice(int(places[0]), int(places[-1]) + 1) if is_run else places


def outer(places: list[Any]) -> tuple[Any, ...]:
    """The NumPy index that takes all combinations of these slices and lists."""
    if sum(not isinstance(along, slice) for along in places) <= 1:
        return tuple(places)
    return np.ix_(*map(_listed, places))


def _has_value(name: str, status: Codes) -> Bools:
    return np.equal(status, Code.FAILED) if name == "error" else has_result(status)


def _listed(along: Any) -> Any:
    return np.arange(along.start, along.stop) if isinstance(along, slice) else along
