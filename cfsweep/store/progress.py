"""How far the sweep that was last submitted has come."""

from typing import Any

import numpy as np

from cfsweep.store.layout import Code
from cfsweep.store.reader import Reader

_MOST_CAUSES = 20


def progress(reader: Reader) -> dict[str, Any]:
    asked = reader.catalog.requested()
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
        "cells_of_earlier_sweeps": int(np.count_nonzero(reader.status[~asked])),
        "failures": reader.failure_causes(asked)[:_MOST_CAUSES] if counts[Code.FAILED] else [],
    }


def describe_failure(cause: dict[str, Any]) -> str:
    scenario = ", ".join(f"{name}={value}" for name, value in cause["scenario"].items())
    cells = f"{cause['cells']:,} cell{'s' * (cause['cells'] != 1)}"
    return f"{cells}: {cause['error']} (first: {scenario}, scheme {cause['scheme']}, seed {cause['seed']})"
