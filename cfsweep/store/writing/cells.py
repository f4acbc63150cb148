"""Finished cells, on their way from a worker to the store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Ints
from cfsweep.status import Code
from cfsweep.store.format.layout import FIELDS, METRIC, Block


class CellResults(NamedTuple):
    cells: Ints  # (cell, 3): places along the store's scenario, scheme and seed
    values: dict[str, NDArray[Any]]  # by variable, with a row for each cell
    errors: dict[int, str]  # by row

    @classmethod
    def of(cls, cells: Ints, outcomes: Sequence[Mapping[str, Any] | str]) -> "CellResults":
        """An outcome is a cell's values by variable, or the message of its failure."""
        results = cls(cells, {"status": np.zeros(len(cells), np.uint8)}, {})
        # Values of one shape are copied together, since one by one they would slow small cells.
        alike: dict[tuple[str, tuple[int, ...]], dict[int, Any]] = defaultdict(dict)
        for row, outcome in enumerate(outcomes):
            if isinstance(outcome, str):
                results.fail(row, outcome)
                continue
            for name, value in outcome.items():
                alike[name, getattr(value, "shape", ())][row] = value
        for row, status in alike.pop(("status", ()), {}).items():
            results.values["status"][row] = Code[status.upper()]
        for name, shape in sorted(alike, reverse=True):  # The widest of a variable comes first.
            field, by_row = FIELDS.get(name, METRIC), alike[name, shape]
            if name not in results.values:
                results.values[name] = np.full((len(cells), *shape), field.fill, field.dtype)
            if results.values[name].ndim == 1 + len(shape):
                places: Any = (list(by_row), *map(slice, shape))
                results.values[name][places] = list(by_row.values())
            else:
                for row in by_row:
                    results.fail(row, mixed_shapes(name))
        return results

    def fail(self, row: int, message: str) -> None:
        self.values["status"][row] = Code.FAILED
        self.errors[row] = " ".join(message.split()).encode(errors="replace").decode()[:500]

    def by_chunk(self, steps: tuple[int, ...]) -> dict[Block, "CellResults"]:
        """Split along chunks of this shape."""
        places = self.cells // steps
        if (places == places[0]).all():
            return {tuple(places[0].tolist()): self}
        numbers = np.ravel_multi_index(tuple(places.T), places.max(axis=0) + 1)
        groups = [np.flatnonzero(numbers == number) for number in np.unique(numbers)]
        return {tuple(places[rows[0]].tolist()): self.take(rows) for rows in groups}

    def take(self, rows: Ints) -> "CellResults":
        values = {name: column[rows] for name, column in self.values.items()}
        errors = {at: self.errors[row] for at, row in enumerate(rows.tolist()) if row in self.errors}
        return CellResults(self.cells[rows], values, errors)


def mixed_shapes(name: str) -> str:
    return f"the metric {name} is one number in some cells, and one for each user in others"
