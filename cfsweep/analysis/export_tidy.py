"""Tables with a row for each user of each finished cell, written a piece at a time."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from cfsweep.analysis.replay import Replayer
from cfsweep.analysis.view import View
from cfsweep.errors import InputError
from cfsweep.store.layout import Code, has_result
from cfsweep.tables import spreadsheet_text

_PER_CELL = ("min_rate", "gap", "seconds", "iterations", "rounds")
_PIECE_ROWS, _PIECE_GAINS = 2**18, 2**22
_MOST_CSV_APS = 16_000  # a spreadsheet's columns


def write_parquet(view: View, replayer: Replayer | None, path: Path) -> None:
    _write(_tables(view, replayer, view.schemes), lambda schema: parquet.ParquetWriter(path, schema))


def write_csv(view: View, replayer: Replayer | None, path: Path) -> None:
    """A user's gains become the columns gain_0, gain_1 and so on, one for each AP."""
    most_aps = max(view.columns["M"])
    if replayer and most_aps > _MOST_CSV_APS:
        raise InputError(f"gains for more than {_MOST_CSV_APS:,} APs do not fit CSV. Use Parquet or NPZ.")

    def widen(table: Any) -> Any:
        columns = {name: table[name] for name in table.column_names}
        for name in [name for name in ("gain", "serving_mask") if name in columns]:
            flat = columns.pop(name).combine_chunks().flatten()
            by_ap = flat.to_numpy(zero_copy_only=False).reshape(len(table), -1).T
            for ap in range(most_aps):
                columns[f"{name}_{ap}"] = by_ap[ap] if ap < len(by_ap) else pa.nulls(len(table), flat.type)
        return pa.table(columns)

    tables = _tables(view, replayer, [spreadsheet_text(label) for label in view.schemes])
    _write(map(widen, tables), lambda schema: csv.CSVWriter(str(path), schema))


def _write(tables: Iterator[Any], open_writer: Any) -> None:
    if (first := next(tables, None)) is None:
        raise InputError("there is no finished cell to export")
    with open_writer(first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _tables(view: View, replayer: Replayer | None, labels: list[str]) -> Iterator[Any]:
    most_rows = min(_PIECE_ROWS, _PIECE_GAINS // max(view.columns["M"])) if replayer else _PIECE_ROWS
    piece_drops = max(1, most_rows // (len(view.users) * len(labels)))
    # With gains, a piece is one scenario, so that its rows have one number of APs.
    steps = 1 if replayer else max(1, piece_drops // view.shape[2]), piece_drops
    parameters = {name: pa.array(column) for name, column in view.columns.items()}
    user_counts = np.array(view.columns["L"])
    for first_scenario, first_seed in product(
        range(0, view.shape[0], steps[0]), range(0, view.shape[2], steps[1])
    ):
        where = (
            slice(first_scenario, first_scenario + steps[0]),
            slice(None),
            slice(first_seed, first_seed + steps[1]),
        )
        status = view.status[where]
        rows = has_result(status)[..., None] & (view.users < user_counts[where[0], None, None, None])
        if not rows.any():
            continue
        scenario, scheme, seed, user = np.nonzero(rows)
        columns = {name: column.take(scenario + first_scenario) for name, column in parameters.items()}
        columns |= {
            "scheme": pa.array(labels).take(scheme),
            "seed": view.seeds[seed + first_seed],
            "user": view.users[user],
        }
        columns |= {name: view.read(name, *where)[rows] for name in ("rate", "power_w")}
        columns |= {name: view.read(name, *where)[scenario, scheme, seed] for name in _PER_CELL}
        columns["status"] = pa.array([code.name.lower() for code in Code]).take(
            status[scenario, scheme, seed]
        )
        if replayer:
            columns |= _network_columns(replayer, scenario + first_scenario, columns["seed"], columns["user"])
        yield pa.table(columns)


def _network_columns(replayer: Replayer, scenarios: Any, seeds: Any, users: Any) -> dict[str, Any]:
    drops = list(zip(scenarios.tolist(), seeds.tolist(), strict=True))
    networks = {drop: replayer.network(*drop) for drop in set(drops)}
    rows = [(networks[drop], user) for drop, user in zip(drops, users.tolist(), strict=True)]
    columns = {
        "pilot_index": [network.pilots[user] for network, user in rows],
        "gain": pa.array([network.gain[:, user] for network, user in rows]),
    }
    if replayer.has_masks:
        masks = [
            np.ones(net.M, np.uint8) if net.serving is None else net.serving[:, user].astype(np.uint8)
            for net, user in rows
        ]
        columns["serving_mask"] = pa.array(masks)
    return columns
