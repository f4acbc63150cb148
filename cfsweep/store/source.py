"""What results are read from: a store, or a dataset that was taken from one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Ints
from cfsweep.store.catalog import Catalog
from cfsweep.store.chunking import places_of, region_of
from cfsweep.store.layout import Code, Codes, Place, has_result
from cfsweep.store.location import Location
from cfsweep.store.metadata import Additions

if TYPE_CHECKING:
    import xarray as xr

Item = TypeVar("Item")
_THREADS = 8  # They wait on the disk or the network, and Zstandard releases the GIL.


class Source(ABC):
    catalog: Catalog
    location: Location | None

    @property
    @abstractmethod
    def status(self) -> Codes: ...

    @property
    @abstractmethod
    def additions(self) -> Additions: ...

    @abstractmethod
    def own_variables(self) -> "xr.Dataset":
        """The user's, of which the catalog knows nothing."""

    @abstractmethod
    def take(self, name: str, places: list[Ints]) -> NDArray[Any]:
        """A variable's values at all combinations of the places. What the status does not mark is blank."""

    def read(self, name: str, index: tuple[Any, ...]) -> NDArray[Any]:
        """Like `take`, with an integer, a slice or a list for each of the first dimensions."""
        shape = tuple(self.catalog.sizes(name).values())
        index += (slice(None),) * (len(shape) - len(index))
        places = [
            np.arange(*part.indices(size)) if isinstance(part, slice) else np.atleast_1d(part) % size
            for part, size in zip(index, shape, strict=True)
        ]
        dropped = tuple(axis for axis, part in enumerate(index) if isinstance(part, int | np.integer))
        return self.take(name, places).squeeze(dropped)


def marks(catalog: Catalog, name: str, status: Codes, places: list[Any]) -> Bools:
    """Which values of a variable the status vouches for. `places` has a slice or a list for each axis."""
    codes = status[outer(places[:3])]
    cells: Bools = codes == Code.FAILED if name == "error" else has_result(codes)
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
    cells = status == Code.FAILED if name == "error" else has_result(status)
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


def side_by_side(work: Callable[[Item], object], items: Iterable[Item]) -> None:
    """All have ended when this returns or raises."""
    if len(listed := list(items)) == 1:
        work(listed[0])
        return
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(work, listed))


def _listed(along: Any) -> Any:
    return np.arange(along.start, along.stop) if isinstance(along, slice) else along
