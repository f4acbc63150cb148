"""Reading users' files of gains."""

from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from time import process_time

import h5py
import numpy as np
import pandas as pd

import cfsweep
from benchmarks.measure import Row, against, python

# Each has a number of users, a spelling, a line end and a header.
SHAPES = {
    "100 columns, every digit": (100, "%.18e", "\n", False),
    "100 columns, two decimals": (100, "%.2f", "\n", False),
    "10 columns, two decimals": (10, "%.2f", "\n", False),
    "10 columns, two decimals, a header and Windows line ends": (10, "%.2f", "\r\n", True),
}
READ = "import cfsweep; cfsweep.read_networks('gains.csv', unit='db')[0]"
REFUSE = """
from cfsweep.cli import main
try:
    main()
except SystemExit as ended:
    assert ended.code == 2
"""


def write_csv(size_mb: int, users: int, spelling: str, line_end: str, has_header: bool) -> None:
    block = BytesIO()
    np.savetxt(block, np.random.default_rng(0).normal(-120, 8, (500, users)), spelling, ",", line_end)
    header = ",".join(f"UE {user}" for user in range(users)) + line_end if has_header else ""
    Path("gains.csv").write_bytes(header.encode() + block.getvalue() * round(size_mb * 1e6 / block.tell()))


def cpu_seconds(read: Callable[[], object]) -> float:
    """CPU time, because pandas may share the work among all cores."""
    started = process_time()
    read()
    return process_time() - started


def ours() -> np.ndarray:
    return cfsweep.read_networks("gains.csv", unit="db")[0].gain


def rows() -> Iterator[Row]:
    for size_mb, repeats in ((20, 7), (200, 5)):
        for name, (*shape, has_header) in SHAPES.items():
            write_csv(size_mb, *shape, has_header)
            theirs = partial(pd.read_csv, "gains.csv", header=0 if has_header else None)
            pairs = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(repeats)]
            ours_s, theirs_s = np.min(pairs, axis=0)
            work, unit = f"A network from {size_mb} MB of CSV, {name}", "times the CPU of `pandas.read_csv`"
            yield Row(work, ours_s / theirs_s, unit, against(ours_s, theirs_s), at_most=3)
            if size_mb == 200:
                yield Row("Its peak memory", python("-c", READ).peak_mb, "MB", at_most=1500)

    with h5py.File("vast.h5", "w") as file:
        file.create_dataset("gain", (10**10, 8, 3), float, chunks=(100, 8, 3))
    refusal = python("-c", REFUSE, "solve", "vast.h5", "--unit", "db", "--axes", "drop,ap,user")
    yield Row("`solve` refuses a file that declares 10¹⁰ drops", refusal.seconds, "s", at_most=2)
