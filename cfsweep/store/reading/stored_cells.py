"""Finished cells read back, so that their metrics can be computed with no power control."""

from typing import Any

import numpy as np

from cfsweep.arrays import Ints
from cfsweep.status import Code
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.reading.reader import Reader

_NAMES = [name for name in FIELDS if name not in ("error", "status")]


def read_cells(store: Reader, cells: Ints) -> list[dict[str, Any]]:
    """For each of some neighbouring cells, (cell, 3), its values by variable, with no padding."""
    catalog = store.catalog
    found: list[dict[str, Any]] = [
        {"status": Code(code).name.lower(), "trace": np.empty(0)}
        for code in store.status[tuple(cells.T)].tolist()
    ]
    distinct = [np.unique(along, return_inverse=True) for along in cells.T]
    places, picked = [along for along, _ in distinct], tuple(inverse for _, inverse in distinct)
    for name in catalog.fields.keys() & _NAMES:
        if last_dim := catalog.fields[name].last_dim:
            widths = catalog.cell_widths[last_dim][cells[:, 0], cells[:, 1]]
            rows = store.take(name, [*places, np.arange(widths.max())])[picked]
            values = [row[:width].copy() for row, width in zip(rows, widths, strict=True)]
        else:
            values = store.take(name, places)[picked].tolist()
        for cell, value in zip(found, values, strict=True):
            cell[name] = value
    return found
