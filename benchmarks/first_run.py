"""The time that the first run on a machine spends compiling, beside that of release 0.2."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.measure import Row, against, command
from benchmarks.release import install_release

RUNS = 3
QUICK = "seeds: 20\ngrid: {M: [50, 100], L: [10, 20]}\nschemes: {ao: {}, power_only: {receiver: equal}}"
DOWNLINK = "seeds: 20\ngrid: {M: [50, 100], L: [10, 20]}\nschemes: {down: {precoder: mr}}"


def compiling_s(sweep: str, **environment: str) -> float:
    """How much longer the sweep takes on two workers with an empty cache than with a full one."""
    with TemporaryDirectory() as folder, patch.dict(os.environ, environment, NUMBA_CACHE_DIR=folder):
        Path("sweep.yaml").write_text(sweep)
        first, second = (
            command("submit", "sweep.yaml", "--workers", 2, "--output", Path(folder, store)).seconds
            for store in ("first.zarr", "second.zarr")
        )
        return first - second


def rows(runs: int = RUNS) -> Iterator[Row]:
    release = install_release()
    turns = [
        (compiling_s(QUICK), compiling_s(QUICK, PYTHONPATH=release), compiling_s(DOWNLINK))
        for _ in range(runs)
    ]
    quick_s, release_s, downlink_s = np.median(turns, axis=0)
    work, unit = "Compiling in the first `submit` of", "times release 0.2"
    yield Row(
        f"{work} sweeps/quick.yaml", quick_s / release_s, unit, against(quick_s, release_s), at_most=0.5
    )
    yield Row(
        f"{work} the same in the downlink", downlink_s / release_s, unit, against(downlink_s, release_s)
    )
