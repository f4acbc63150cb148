"""`Results`: a store, or any selection from one, as every reader sees it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import RunError
from cfsweep.status import Codes
from cfsweep.store.format.catalog import ATTRIBUTES, Catalog
from cfsweep.store.format.chunk import blank, dtype_of
from cfsweep.store.format.layout import CELL_DIMS, FIELDS
from cfsweep.store.format.marks import compact, marks
from cfsweep.store.format.metadata import RESERVED_NAMES, Additions, users_attributes
from cfsweep.store.format.scenarios import PARAMETERS, as_coordinate, scenario_columns, varying_parameters
from cfsweep.store.migration.statuses import overstated_pairs, present_status
from cfsweep.store.places.location import Location
from cfsweep.store.reading.dataset import open_results
from cfsweep.store.reading.failures import compared_cells, failed_everywhere
from cfsweep.store.reading.index import ScenarioIndex
from cfsweep.store.reading.parameters import shown_name, value_text
from cfsweep.store.reading.selection import catalog_of_selection, refusal, require_cells
from cfsweep.sweep.names import DisplayName
from cfsweep.sweep.scheme import SweepScheme

Pair = tuple[int, int]  # the places of a scenario and a scheme


class Results:
    """The cells are read piece by piece, as plain arrays along all of CELL_DIMS.

    Scenarios, schemes and seeds are given by their places in the selection. `piece_values` is the most values
    that are read at once. `location` is that of a copy that xarray wrote, which is blamed for damage.
    """

    def __init__(
        self, results: "ResultsLike", *, piece_values: int = 2**22, location: Location | None = None
    ) -> None:
        if isinstance(results, Results):
            results, piece_values, location = results.dataset, results.piece_values, results.location
        dataset = open_results(results) if isinstance(results, str | PathLike) else results
        require_cells(dataset)
        self.dataset: xr.Dataset = dataset
        self.piece_values: int = piece_values
        self.location: Location | None = location
        self.shape = tuple(dataset.sizes.get(dim, 1) for dim in CELL_DIMS)
        self.columns = scenario_columns(dataset)
        self.schemes: list[str] = np.atleast_1d(dataset.scheme.values).tolist()
        self.seeds = np.atleast_1d(dataset.seed.values)
        self.users = np.atleast_1d(dataset.user.values) if "user" in dataset.coords else np.arange(0)
        self._slabs: dict[str, tuple[int, NDArray[Any]]] = {}

    # What the cells are.

    @property
    def has_catalog(self) -> bool:
        """Some of xarray's operations drop the attributes that hold it. Statistics can do without."""
        return set(ATTRIBUTES) <= self.dataset.attrs.keys()

    @cached_property
    def store_catalog(self) -> Catalog:
        """Of the whole store, also the scenarios, schemes and seeds that were not selected."""
        if not self.has_catalog:
            raise refusal("has lost the store's attributes. Select from open_results again")
        return Catalog.from_attributes(self.dataset.attrs)

    @cached_property
    def catalog(self) -> Catalog:
        """Of these cells as a store of their own. It needs whole cells, under the store's labels."""
        return catalog_of_selection(self.dataset, self.store_catalog, self.status)

    @property
    def sweep(self) -> dict[str, Any]:
        """The sweep last submitted. Empty without a catalog."""
        return self.store_catalog.sweep if self.has_catalog else {}

    @property
    def names(self) -> dict[str, DisplayName]:
        """What the sweep calls schemes, parameters and metrics in print."""
        return self.store_catalog.names if self.has_catalog else {}

    @property
    def store_schemes(self) -> dict[str, SweepScheme]:
        """All the store's, also those not selected. Empty without a catalog."""
        return self.store_catalog.schemes if self.has_catalog else {}

    @cached_property
    def settings(self) -> list[SweepScheme | None]:
        """Of each of `schemes`. None for one that was renamed in xarray."""
        return [self.store_schemes.get(label) for label in self.schemes]

    @cached_property
    def store_labels(self) -> list[str]:
        """In the store's order, which decides their looks. Those that were renamed in xarray come last."""
        return list(dict.fromkeys([*self.store_schemes, *self.schemes]))

    @property
    def sweep_metrics(self) -> list[str]:
        """The user's metrics that the sweep computes. One is no variable until a cell has a value of it."""
        return list(self.sweep.get("metrics") or {})

    @property
    def own_variables(self) -> list[str]:
        """Users' metrics, and what they have added with xarray."""
        return [str(name) for name in self.dataset.data_vars if name not in FIELDS]

    @cached_property
    def pairs(self) -> list[Pair]:
        return list(product(range(self.shape[0]), range(self.shape[1])))

    @cached_property
    def varying(self) -> list[str]:
        return varying_parameters(self.columns)

    def parameters(self, scenario: int) -> dict[str, Any]:
        return {name: column[scenario] for name, column in self.columns.items()}

    def about(self, parameter: str) -> dict[str, Any]:
        return dict(self.dataset[parameter].attrs) if parameter in self.dataset.variables else {}

    def shown_name(self, name: str) -> str:
        return shown_name(self.columns, name, self.sweep)

    def label(self, scenario: int, names: list[str]) -> str:
        return ", ".join(f"{name}={value_text(name, self.columns[name][scenario])}" for name in names)

    def labelled(self, variables: dict[str, Any], **coordinates: Any) -> xr.Dataset:
        """A dataset along these scenarios and schemes."""
        parameters = {
            name: ("scenario", as_coordinate(column), self.about(name))
            for name, column in self.columns.items()
        }
        dataset = xr.Dataset(
            variables, {**parameters, "scheme": np.array(self.schemes, object), **coordinates}
        )
        return dataset.set_xindex(list(PARAMETERS), ScenarioIndex)

    # How the cells ended.

    @cached_property
    def status(self) -> Codes:
        stored = np.asarray(np.nan_to_num(self._load("status", ())), np.uint8)
        if not self.has_catalog:
            return stored
        return present_status(stored, overstated_pairs(self.store_catalog, self.columns, self.settings))

    @cached_property
    def failed_everywhere(self) -> Bools:
        """(scenario, scheme)."""
        return failed_everywhere(self.status)

    @cached_property
    def compared(self) -> Bools:
        """(scenario, scheme, seed): the cells with a result, of the drops on which no scheme failed."""
        return compared_cells(self.status)

    # The values.

    def read(self, name: str, *where: slice) -> NDArray[Any]:
        """With all of CELL_DIMS, also those that a selection has dropped."""
        return self.status[where[:3]] if name == "status" else self._load(name, where)

    def cell(self, name: str, scenario: int, scheme: int, drop: int) -> Any:
        """One cell's value, with no padding."""
        values = self.read(name, *(slice(at, at + 1) for at in (scenario, scheme, drop)))[0, 0, 0]
        if np.ndim(values) == 0 or name == "trace":
            return values
        user_count = self.columns["L"][scenario]
        if not np.array_equal(self.users[:user_count], np.arange(user_count)):
            raise refusal("must hold all users")
        return np.array(values[:user_count])

    def pieces(self, name: str, scenario: int, scheme: int) -> Iterator[tuple[slice, NDArray[Any]]]:
        """The seeds of one scenario and scheme, in order, with values as (seed, user or iteration or 1)."""
        seed_count, sizes = self.shape[2], self._variable(name).sizes
        width = prod(size for dim, size in sizes.items() if dim not in CELL_DIMS)
        per_user = "user" in sizes or (name in FIELDS and FIELDS[name].last_dim == "user")
        kept = self.users < self.columns["L"][scenario] if per_user else slice(None)
        # Small scenarios share chunks, so several are read together.
        if scenario_step := self.piece_values // (self.shape[1] * seed_count * width):
            first = scenario - scenario % scenario_step
            values = self._slab(name, first, scenario_step)[scenario - first, scheme]
            yield slice(0, seed_count), values.reshape(seed_count, width)[:, kept]
            return
        step = max(1, self.piece_values // width)
        for first in range(0, seed_count, step):
            seeds = slice(first, min(first + step, seed_count))
            values = self.read(name, slice(scenario, scenario + 1), slice(scheme, scheme + 1), seeds)
            yield seeds, values.reshape(-1, width)[:, kept]

    # What a copy needs. A Reader has the same three.

    def take(self, name: str, places: list[Ints]) -> NDArray[Any]:
        """A variable of `catalog` at all combinations of the places. It is blank where not marked."""
        field = self.catalog.fields[name]
        if name == "status":
            return self.status[np.ix_(*places)]
        where = tuple(map(compact, places))
        marked = marks(self.catalog, name, self.status, list(where))
        if not marked.any():
            return blank(field, tuple(map(len, places)))
        values = self._load(name, where)
        is_required = self.catalog.variables.get(name) and not field.may_equal_fill
        if self.location and is_required and (marked & (values != values)).any():
            raise RunError(f"{self.location.name} has no {name} for a finished cell. Make the copy again.")
        return (values if marked.all() else np.where(marked, values, field.fill)).astype(dtype_of(field))

    @cached_property
    def additions(self) -> Additions:
        found = {name: self.dataset[name].attrs for name in self.catalog.fields} | {"": self.dataset.attrs}
        return Additions({name: users_attributes(attributes) for name, attributes in found.items()})

    def own_dataset(self) -> xr.Dataset:
        """The user's variables, of which the catalog knows nothing."""
        known = RESERVED_NAMES | self.catalog.fields.keys()
        own = self.dataset.drop_vars([name for name in self.dataset.variables if name in known])
        widths = {dim: slice(width) for dim, width in self.catalog.widths.items() if width}
        return own.isel(widths, missing_dims="ignore").drop_attrs(deep=False)

    def _variable(self, name: str) -> xr.Variable:
        if name not in self.dataset:
            raise refusal(f"has no variable {name}")
        return self.dataset.variables[name]

    def _slab(self, name: str, first: int, count: int) -> NDArray[Any]:
        """The last two variables are kept, since a statistic of the minimum rate reads two in turn."""
        if name not in self._slabs or self._slabs[name][0] != first:
            others = [(key, slab) for key, slab in self._slabs.items() if key != name]
            self._slabs = dict(others[-1:])
            self._slabs[name] = first, self.read(name, slice(first, first + count))
        return self._slabs[name][1]

    def _load(self, name: str, where: tuple[slice | Ints, ...]) -> NDArray[Any]:
        variable = self._variable(name)
        dims = (*CELL_DIMS, *(dim for dim in variable.dims if dim not in CELL_DIMS))
        part: Any = variable.isel(dict(zip(dims, where, strict=False)), missing_dims="ignore")
        try:
            values = np.asarray(part.compute().set_dims(dims).values)
        except (RuntimeError, ValueError) as error:
            if self.location is None or isinstance(error, RunError):
                raise
            reason = f"a chunk of {name} is damaged. Make the copy again."
            raise RunError(f"{self.location.name}: {reason}") from None
        spans = [*where, *[slice(None)] * len(CELL_DIMS)]
        shape = tuple(
            len(range(size)[span] if isinstance(span, slice) else span)
            for size, span in zip(self.shape, spans, strict=False)
        )
        if values.shape[:3] != shape:
            values = np.broadcast_to(values, shape + values.shape[3:])
        selected_away = len(dims) == len(CELL_DIMS) and name in FIELDS and FIELDS[name].last_dim
        return values[..., None] if selected_away else values


ResultsLike = xr.Dataset | str | PathLike[str] | Results  # what the public functions take
