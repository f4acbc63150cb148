"""Finished cells, on their way from a worker to the store."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Ints
from cfsweep.store.layout import FIELDS, Code


class CellResults(NamedTuple):
    cells: Ints  # (cell, 3): places along the store's scenario, scheme and seed
    values: dict[str, NDArray[Any]]  # by variable, with a row for each cell
    errors: dict[int, str]  # by row

    @classmethod
    def blank(cls, cells: Ints, user_count: int = 0, trace_length: int = 0) -> "CellResults":
        widths = {"": (), "user": (user_count,), "iteration": (trace_length,)}
        values = {
            name: np.full((len(cells), *widths[field.last_dim]), field.fill, field.dtype)
            for name, field in FIELDS.items()
            if name != "error"
        }
        return cls(cells, values, {})

    def fail(self, row: int, message: str) -> None:
        self.values["status"][row] = Code.FAILED
        self.errors[row] = " ".join(message.split()).encode(errors="replace").decode()[:500]

    def take(self, rows: Ints) -> "CellResults":
        errors = {
            at: self.errors[rows[at]] for at in np.flatnonzero(np.isin(rows, list(self.errors))).tolist()
        }
        return CellResults(
            self.cells[rows], {name: values[rows] for name, values in self.values.items()}, errors
        )
