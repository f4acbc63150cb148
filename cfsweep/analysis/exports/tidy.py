"""Tables with a row for each user of each finished cell, written a batch at a time."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv, parquet

from cfsweep.analysis.exports.names import distinct_names
from cfsweep.analysis.exports.training import OF_CELL, OF_DROP, QUANTITIES, Training
from cfsweep.arrays import Bools, Ints
from cfsweep.errors import InputError
from cfsweep.status import Code, has_result
from cfsweep.store.format.columns import LEADING_COLUMNS, leading_first
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.format.scenarios import as_coordinate
from cfsweep.store.reading.batches import DropBatch, batches
from cfsweep.store.reading.results import Results
from cfsweep.store.reading.selection import cell_variables
from cfsweep.tables import spreadsheet_text

_VALUES_PER_ROW = 16
_MOST_CSV_APS = 16_000
_CSV_ROWS_AT_ONCE = 4096  # With fewer, setting up each column takes a seventh of the time.
_SPREADSHEET = 1_048_576, 16_384  # the rows and columns that Excel and LibreOffice open

_Columns = dict[str, Any]


def write_parquet(results: Results, training: Training | None, path: Path) -> None:
    """Each row group holds whole drops."""
    _write(
        _Rows(results, training).tables(results.schemes), lambda schema: parquet.ParquetWriter(path, schema)
    )


def write_csv(
    results: Results, training: Training | None, path: Path, spreadsheet: tuple[int, int] = _SPREADSHEET
) -> None:
    """A list, such as a user's gains, becomes the columns gain_0, gain_1 and so on."""
    if training and max(results.columns["M"]) > _MOST_CSV_APS:
        raise InputError(f"gains for more than {_MOST_CSV_APS:,} APs do not fit CSV. Use Parquet or NPZ.")
    rows = _Rows(results, training)
    tables = rows.tables([spreadsheet_text(label) for label in results.schemes], spreads_lists=True)
    options = csv.WriteOptions(batch_size=_CSV_ROWS_AT_ONCE)
    row_count, column_count = _write(tables, partial(csv.CSVWriter, str(path), write_options=options))
    for count, most, what in zip(
        (row_count + 1, column_count), spreadsheet, ("rows", "columns"), strict=True
    ):
        if count > most:
            warnings.warn(
                f"the file has {count:,} {what}, and a spreadsheet opens only the first {most:,}. "
                "Other programs read them all. For a spreadsheet, select less with --where and --scheme, "
                "or use `cfsweep summary --format csv`.",
                RuntimeWarning,
                stacklevel=3,
            )


def _write(tables: Iterator[Any], open_writer: Callable[[Any], Any]) -> tuple[int, int]:
    """Returns how many rows and columns there are."""
    if (first := next(tables, None)) is None:
        raise InputError("there is no finished cell to export")
    row_count = len(first)
    with open_writer(first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
            row_count += len(table)
    return row_count, first.num_columns


class _Rows:
    def __init__(self, results: Results, training: Training | None) -> None:
        self._results, self._training = results, training
        self._parameters = {
            name: pa.array(as_coordinate(column), from_pandas=True)
            for name, column in results.columns.items()
        }
        variables = [name for name, dim in cell_variables(results.dataset).items() if dim != "iteration"]
        self._own = [name for name in variables if name not in FIELDS]
        self._stored = [name for name in variables if name in FIELDS and name not in ("status", "error")]
        self._redrawn = _redrawn_columns(training) if training else {}
        # The names are the same in each batch, and a warning about one should come only once.
        self._distinct = cache(distinct_names)

    def tables(self, labels: list[str], spreads_lists: bool = False) -> Iterator[Any]:
        results, training = self._results, self._training
        values_per_row = max(
            _VALUES_PER_ROW, training.values_per_user(self._redrawn.values()) if training else 0
        )
        user_counts = np.array(results.columns["L"])
        for batch in batches(results, values_per_row, joins_scenarios=not training):
            is_user = results.users[batch.users] < user_counts[batch.scenarios, None, None, None]
            rows = has_result(batch.read("status"))[..., None] & is_user
            if not rows.any():
                continue
            columns = list(self._columns(batch, rows, labels))
            if spreads_lists:
                columns = [each for column in columns for each in self._spread(*column)]
            names = self._distinct(tuple(name for name, _ in columns))
            yield pa.table([values for _, values in columns], names)

    def _columns(self, batch: DropBatch, rows: Bools, labels: list[str]) -> Iterator[tuple[str, Any]]:
        """In the order in which they came to be, since programs may count on their places."""
        results = self._results
        scenario, scheme, seed, user = np.nonzero(rows)
        user = results.users[batch.users][user]
        columns = {
            name: values.take(scenario + batch.scenarios.start) for name, values in self._parameters.items()
        }
        later_parameters = {name: values for name, values in columns.items() if name not in LEADING_COLUMNS}
        columns |= {
            "scheme": pa.array(labels).take(scheme),
            "seed": results.seeds[batch.seeds][seed],
            "user": user,
        }
        columns |= {name: _column(batch.read(name), rows) for name in self._stored}
        columns["status"] = pa.array([code.name.lower() for code in Code]).take(
            _column(batch.read("status"), rows)
        )
        redrawn = self._redrawn_values(batch, scheme, seed, user)

        yield from (
            (name, values) for name, values in leading_first(columns).items() if name in LEADING_COLUMNS
        )
        yield from ((name, values) for name, values in redrawn.items() if name not in OF_CELL)
        yield from later_parameters.items()
        yield from ((name, _column(batch.read(name), rows)) for name in self._own)
        yield from ((name, columns[name]) for name in self._stored if name not in LEADING_COLUMNS)
        yield from ((name, values) for name, values in redrawn.items() if name in OF_CELL)
        yield "compared", _column(results.compared[batch.cells], rows)

    def _redrawn_values(self, batch: DropBatch, scheme: Ints, seed: Ints, user: Ints) -> _Columns:
        if not self._training:
            return {}
        arrays, columns = self._training.of_batch(batch, self._redrawn.values()), {}
        for column, name in self._redrawn.items():
            cell, dims = (seed,) if name in OF_DROP else (scheme, seed), QUANTITIES[name].dims
            values = np.moveaxis(arrays[name], len(cell) + dims.index("user"), len(cell))[*cell, user]
            flat = pa.array(values.ravel().astype(np.uint8) if values.dtype == bool else values.ravel())
            if values.ndim > 1:
                flat = pa.ListArray.from_arrays(np.arange(len(values) + 1) * values.shape[1], flat)
            columns[column] = flat
        return columns

    def _spread(self, name: str, values: Any) -> Iterator[tuple[str, Any]]:
        """A list has as many columns as it is long in the largest scenario."""
        if not isinstance(values, pa.ListArray):
            yield spreadsheet_text(name), values
            return
        assert self._training
        quantity, flat = self._redrawn[name], values.flatten()
        sizes = zip(QUANTITIES[quantity].dims, self._training.sizes(quantity), strict=True)
        entries = flat.to_numpy().reshape(len(values), -1).T
        for at in range(next(size for dim, size in sizes if dim != "user")):
            is_there = at < len(entries)
            yield (
                f"{name}_{at}",
                pa.array(entries[at], from_pandas=True) if is_there else pa.nulls(len(values), flat.type),
            )


def _redrawn_columns(training: Training) -> dict[str, str]:
    """The quantity that each column shows. A row has the pilots and the serving APs of its own scheme."""
    columns: dict[str, str] = {}
    for name in ("pilot_index", "gain", "serving_mask"):
        if name in training.names:
            columns[name] = f"scheme_{name}" if f"scheme_{name}" in training.names else name
    if training.replayer.has_pilot_powers:
        columns["user_pilot_power_w"] = "scheme_pilot_power_w"
    return columns | {name: name for name in OF_CELL if name in training.names}


def _column(values: NDArray[Any], rows: Bools) -> Any:
    """From a batch's values for each cell or for each user. NaN becomes an empty entry."""
    by_user = np.broadcast_to(values if values.ndim == 4 else values[..., None], rows.shape)
    return pa.array(by_user[rows], from_pandas=True)
