"""How far the sweep that was last submitted has come."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import counted
from cfsweep.store.catalog import varying_parameters
from cfsweep.store.layout import Chunks, Code
from cfsweep.store.reader import Reader

_MOST_CAUSES = 20
_PIECE_CELLS = 2**16


def progress(reader: Reader, scenarios: list[int], schemes: list[int]) -> dict[str, Any]:
    """Of the scenarios and schemes at these places."""
    chosen = np.zeros((*reader.catalog.shape[:2], 1), np.bool_)
    chosen[np.ix_(scenarios, schemes)] = True
    asked = reader.catalog.requested() & chosen
    counts = np.bincount(reader.status[asked], minlength=len(Code))
    with reader.location.explaining("read"):
        holder = reader.location.holder()
    running = holder is not None and holder.is_alive() is not False
    return {
        "name": reader.catalog.sweep["name"],
        "total": int(counts.sum()),
        **{
            code.name.lower(): int(counts[code])
            for code in (Code.OPTIMAL, Code.FEASIBLE, Code.FAILED, Code.MISSING)
        },
        "running": running,
        "holder": str(holder) if running else None,
        "cells_of_earlier_sweeps": int(np.count_nonzero(reader.status[chosen & ~asked])),
        "failures": store_failures(reader, asked)[:_MOST_CAUSES],
    }


def store_failures(reader: Reader, among: Bools) -> list[dict[str, Any]]:
    catalog, failed = reader.catalog, among & (reader.status == Code.FAILED)
    return failure_causes(
        failed, partial(reader.read, "error"), catalog.columns, list(catalog.schemes), catalog.seeds
    )


def failure_causes(
    failed: Bools,
    read_errors: Callable[[tuple[slice, ...]], NDArray[Any]],
    columns: dict[str, list[Any]],
    schemes: list[str],
    seeds: Ints,
) -> list[dict[str, Any]]:
    """The failed cells by message, the commonest first, and each with its first cell."""
    counts: Counter[str] = Counter()
    examples: dict[str, list[int]] = {}
    pieces = Chunks(max(1, _PIECE_CELLS // len(seeds)), _PIECE_CELLS, 1)
    for block in pieces.blocks(failed.shape):
        region = pieces.region(block, failed.shape)
        if failed[region].any():
            messages = read_errors(region)[failed[region]].tolist()
            places = np.argwhere(failed[region]) + [part.start for part in region]
            counts.update(messages)
            examples = dict(zip(messages[::-1], places[::-1].tolist(), strict=True)) | examples
    shown = (varying_parameters(columns) if counts else []) or ["M", "L"]
    return [
        {
            "cells": count,
            "error": message,
            "scenario": {name: columns[name][examples[message][0]] for name in shown},
            "scheme": schemes[examples[message][1]],
            "seed": int(seeds[examples[message][2]]),
        }
        for message, count in counts.most_common()
    ]


def describe_failure(cause: dict[str, Any]) -> str:
    scenario = ", ".join(f"{name}={value}" for name, value in cause["scenario"].items())
    cells = counted(cause["cells"], "cell")
    return f"{cells}: {cause['error']} (first: {scenario}, scheme {cause['scheme']}, seed {cause['seed']})"
