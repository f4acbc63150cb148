"""What a nanny can tell of its worker, when that does not answer."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil


@contextmanager
def tally(file: Path) -> Iterator[Callable[[], None]]:
    """A byte for each cell begun. So the nanny knows the cell that keeps its worker from answering."""
    stream = None

    def count_cell() -> None:
        nonlocal stream
        with suppress(OSError):  # A full scratch folder must not fail the cell.
            stream = stream or file.open("wb", buffering=0)
            stream.write(b".")

    try:
        yield count_cell
    finally:
        with suppress(OSError):
            if stream:
                stream.close()
                file.unlink()


async def examine(folder: str, names: list[str], dask_worker: Any) -> dict[str, Any]:
    """Dask passes the nanny as `dask_worker`. `begun` counts the cells of each named batch that runs."""
    process = psutil.Process(dask_worker.pid)
    process.cpu_percent()
    await asyncio.sleep(1.0)
    begun = {}
    for name in names:
        with suppress(OSError):
            begun[name] = Path(folder, name).stat().st_size
    return {
        "is_stopped": process.status() == psutil.STATUS_STOPPED,
        "is_computing": process.cpu_percent() > 2,  # Threads that wait for the global lock take a little.
        "begun": begun,
    }
