"""Reading users' files of gains."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

import cfsweep
from benchmarks.measure import Row, against, python, timed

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


def read_gains() -> np.ndarray:
    return cfsweep.read_networks("gains.csv", unit="db")[0].gain


def rows() -> Iterator[Row]:
    for size_mb, repeats in ((20, 5), (200, 1)):
        for spelling, digits in (("%.18e", "every digit"), ("%.2f", "two decimals")):
            write_csv(size_mb, spelling)
            theirs_s, shape = timed(lambda: pd.read_csv("gains.csv", header=None).shape, repeats=repeats)
            ours_s, our_shape = timed(lambda: read_gains().shape, repeats=repeats)
            assert our_shape == shape
            work = f"A network from {size_mb} MB of CSV, {digits}"
            yield Row(
                work, ours_s / theirs_s, "times `pandas.read_csv`", against(ours_s, theirs_s), at_most=3
            )
            if size_mb == 200:
                yield Row("Its peak memory", python("-c", READ).peak_mb, "MB", at_most=1500)

    with h5py.File("vast.h5", "w") as file:
        file.create_dataset("gain", (10**10, 8, 3), float, chunks=(100, 8, 3))
    refusal = python("-c", REFUSE, "solve", "vast.h5", "--unit", "db", "--axes", "drop,ap,user")
    yield Row("`solve` refuses a file that declares 10¹⁰ drops", refusal.seconds, "s", at_most=2)
