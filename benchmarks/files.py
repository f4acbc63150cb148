"""Reading users' files of gains."""

from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from time import process_time

import h5py
import numpy as np
import pandas as pd

import cfsweep
from benchmarks.measure import Row, against, python

USERS = 100
READ = "import cfsweep; cfsweep.read_networks('gains.csv', unit='db')[0]"
REFUSE = """
from cfsweep.cli import main
try:
    main()
except SystemExit as ended:
    assert ended.code == 2
"""


def write_csv(size_mb: int, spelling: str) -> None:
    block = BytesIO()
    np.savetxt(block, np.random.default_rng(0).normal(-120, 8, (500, USERS)), spelling, ",")
    Path("gains.csv").write_bytes(block.getvalue() * round(size_mb * 1e6 / block.tell()))


def cpu_seconds(read: Callable[[], object]) -> float:
    """CPU time, because pandas may share the work among all cores."""
    started = process_time()
    read()
    return process_time() - started


def ours() -> np.ndarray:
    return cfsweep.read_networks("gains.csv", unit="db")[0].gain


def theirs() -> pd.DataFrame:
    return pd.read_csv("gains.csv", header=None)


def rows() -> Iterator[Row]:
    for size_mb, repeats in ((20, 7), (200, 2)):
        for spelling, digits in (("%.18e", "every digit"), ("%.2f", "two decimals")):
            write_csv(size_mb, spelling)
            pairs = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(repeats)]
            ours_s, theirs_s = np.min(pairs, axis=0)
            work, unit = f"A network from {size_mb} MB of CSV, {digits}", "times the CPU of `pandas.read_csv`"
            yield Row(work, ours_s / theirs_s, unit, against(ours_s, theirs_s), at_most=3)
            if size_mb == 200:
                yield Row("Its peak memory", python("-c", READ).peak_mb, "MB", at_most=1500)

    with h5py.File("vast.h5", "w") as file:
        file.create_dataset("gain", (10**10, 8, 3), float, chunks=(100, 8, 3))
    refusal = python("-c", REFUSE, "solve", "vast.h5", "--unit", "db", "--axes", "drop,ap,user")
    yield Row("`solve` refuses a file that declares 10¹⁰ drops", refusal.seconds, "s", at_most=2)
