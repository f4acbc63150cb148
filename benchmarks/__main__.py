"""`python -m benchmarks [NAME ...]` prints a Markdown table for each benchmark."""

import os
import sys
from contextlib import chdir
from importlib import import_module
from tempfile import TemporaryDirectory

NAMES = (
    "power",
    "ao",
    "submit",
    "growth",
    "paper",
    "mmse",
    "downlink",
    "channels",
    "certify",
    "million",
    "dispatch",
    "store",
    "files",
    "release",
    "precision",
    "coverage",
)


def main(names: list[str]) -> None:
    if not set(names) <= set(NAMES):
        sys.exit(f"Choose from: {', '.join(NAMES)}")
    # Before NumPy loads.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    for name in names or NAMES:
        print(f"\n{name}:\n\n| Work | Measured | Target | |\n|---|---|---|---|", flush=True)
        module = import_module(f"benchmarks.{name}")
        with TemporaryDirectory() as folder, chdir(folder):
            for row in module.rows():
                print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
