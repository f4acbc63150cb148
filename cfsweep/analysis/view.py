"""A dataset of results, or any selection from it, read piece by piece as plain arrays."""

import json
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Floats
from cfsweep.errors import InputError
from cfsweep.statistics.metrics import Metric
from cfsweep.store.catalog import PARAMETERS, varying_parameters
from cfsweep.store.dataset import open_results
from cfsweep.store.index import ScenarioIndex
from cfsweep.store.layout import CELL_DIMS, FIELDS, Codes
from cfsweep.tables import plain_value

Results = xr.Dataset | str | PathLike[str]
Pair = tuple[int, int]  # the places of a scenario and a scheme
# The most values that are read at once.
PIECE_VALUES = 2**22


def _refusal(reason: str) -> InputError:
    return InputError(reason, ("results",))


class View:
    def __init__(self, results: Results) -> None:
        self.dataset = dataset = open_results(results) if isinstance(results, str | PathLike) else results
        needed = {"status", "scheme", "seed", *PARAMETERS}
        if not isinstance(dataset, xr.Dataset) or not needed <= set(dataset.variables):
            raise _refusal("must be a store's path, or the dataset of open_results or a selection of it")
        if not set(dataset.status.dims) <= set(CELL_DIMS):
            raise _refusal("must be taken before cube(), while it still has the dimension scenario")
        self.shape = tuple(dataset.sizes.get(dim, 1) for dim in CELL_DIMS)
        if 0 in self.shape:
            raise _refusal(f"holds no {CELL_DIMS[self.shape.index(0)]}")
        self.columns = {
            name: np.broadcast_to(dataset[name].values, self.shape[0]).tolist() for name in PARAMETERS
        }
        self.schemes: list[str] = np.atleast_1d(dataset.scheme.values).tolist()
        self.seeds = np.atleast_1d(dataset.seed.values)
        self.users = np.atleast_1d(dataset.user.values) if "user" in dataset.coords else np.arange(0)
        self.pairs: list[Pair] = list(product(range(self.shape[0]), range(self.shape[1])))
        self.varying = varying_parameters(self.columns)
        self._slab: tuple[Any, NDArray[Any]] | None = None

    @cached_property
    def status(self) -> Codes:
        return np.asarray(np.nan_to_num(self.read("status")), np.uint8)

    def attribute(self, name: str) -> Any:
        if name not in self.dataset.attrs:
            raise _refusal("has lost the store's attributes. Select from open_results again")
        return json.loads(self.dataset.attrs[name])

    def parameters(self, scenario: int) -> dict[str, Any]:
        return {name: column[scenario] for name, column in self.columns.items()}

    def label(self, scenario: int, names: list[str]) -> str:
        return ", ".join(f"{name}={plain_value(self.columns[name][scenario])}" for name in names)

    def read(self, name: str, *where: slice) -> NDArray[Any]:
        """With all of CELL_DIMS, also those that a selection has dropped."""
        if name not in self.dataset:
            raise _refusal(f"has no variable {name}")
        dims = CELL_DIMS + (FIELDS[name].last_dim,) * bool(FIELDS[name].last_dim)
        part: Any = self.dataset.variables[name].isel(
            dict(zip(dims, where, strict=False)), missing_dims="ignore"
        )
        return np.asarray(part.load().set_dims(dims).values)

    def pieces(self, name: str, scenario: int, scheme: int) -> Iterator[tuple[slice, NDArray[Any]]]:
        """The seeds of one scenario and scheme, in order, with values as (seed, user or iteration or 1)."""
        seed_count, width = self.shape[2], self.dataset.sizes.get(FIELDS[name].last_dim, 1)
        kept = self.users < self.columns["L"][scenario] if FIELDS[name].last_dim == "user" else slice(None)
        # Small scenarios share chunks, so several are read together.
        if scenario_step := PIECE_VALUES // (self.shape[1] * seed_count * width):
            first = scenario - scenario % scenario_step
            if self._slab is None or self._slab[0] != (name, first):
                self._slab = (name, first), self.read(name, slice(first, first + scenario_step))
            values = self._slab[1][scenario - first, scheme]
            yield slice(0, seed_count), values.reshape(seed_count, width)[:, kept]
            return
        step = max(1, PIECE_VALUES // width)
        for first in range(0, seed_count, step):
            seeds = slice(first, min(first + step, seed_count))
            values = self.read(name, slice(scenario, scenario + 1), slice(scheme, scheme + 1), seeds)
            yield seeds, values.reshape(-1, width)[:, kept]

    def drops(self, metric: Metric, scenario: int, scheme: int, counted: Bools) -> Iterator[Floats]:
        """The metric's values for the `counted` seeds, some drops at a time, with no padding."""
        for seeds, values in self.pieces(metric.variable, scenario, scheme):
            if counted[seeds].any():
                yield metric.convert(values[counted[seeds]], self.parameters(scenario))

    def labelled(self, variables: dict[str, Any], **coordinates: Any) -> xr.Dataset:
        """A dataset along this view's scenarios and schemes."""
        parameters = {
            name: ("scenario", column, self.dataset[name].attrs) for name, column in self.columns.items()
        }
        dataset = xr.Dataset(
            variables, {**parameters, "scheme": np.array(self.schemes, object), **coordinates}
        )
        return dataset.set_xindex(list(PARAMETERS), ScenarioIndex)
