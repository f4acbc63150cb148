"""What a nanny can tell of its worker, when that does not answer."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil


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
