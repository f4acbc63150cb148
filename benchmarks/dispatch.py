"""What a drop costs the client and the scheduler, and how many cores they keep busy.

The workers are real processes whose threads sleep for each drop. For a smaller run:
python -m benchmarks.dispatch WORKERS THREADS DROPS
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, process_time, sleep, thread_time
from unittest.mock import patch

import numpy as np
import psutil
from distributed import Client
from threadpoolctl import threadpool_limits

import cfsweep
from benchmarks.ao import PAPER, draw_and_solve
from benchmarks.measure import Row, duration
from cfsweep.pipeline.running.reporter import Reporter
from cfsweep.pipeline.workers import worker
from cfsweep.pipeline.workers.batch import Batch, Reply
from cfsweep.status import Code
from cfsweep.store.writing.cells import CellResults

_MOST_BATCH_CELLS = 6000
_LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
# The workers' watch over themselves would take the two cores that they share with the client.
_QUIET_WORKERS = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "OPENBLAS_NUM_THREADS": "1",
}


def replace_drops_by_sleeps(drop_s: float, user_count: int) -> None:
    """Runs on each worker. Powers are random and rates nearly equal, as real ones are."""
    rng, shape = np.random.default_rng(), (_MOST_BATCH_CELLS, user_count)
    rate, power_w = 4 + 0.1 * rng.random((shape[0], 1)) + 1e-7 * rng.random(shape), 0.2 * rng.random(shape)

    def run_batch(token: str, batch: Batch) -> Reply:
        count = min(len(batch.cells), int(batch.deadline_s / drop_s) + 1, _MOST_BATCH_CELLS)
        sleep(count * drop_s)
        rows = batch.seeds[:count] % _MOST_BATCH_CELLS
        values = {"rate": rate[rows], "power_w": power_w[rows]}
        values |= {name: rng.random(count) for name in ("min_rate", "gap", "seconds", "power_seconds")}
        values |= {"holdout_min_rate": np.full(count, np.nan), "serving_link_count": np.full(count, 2e5)}
        values |= {name: (rows % 50).astype(np.int32) for name in ("iterations", "rounds")}
        values["status"] = np.full(count, Code.OPTIMAL, np.uint8)
        return Reply(CellResults(batch.cells[:count], values, {}), np.full(count, drop_s))

    worker.run_batch = run_batch


@contextmanager
def dask_process(*arguments: object, environment: dict[str, str]) -> Iterator[psutil.Popen]:
    command = [sys.executable, "-m", "dask", *map(str, arguments), *_LOOPBACK]
    with psutil.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | environment) as process:
        try:
            yield process
        finally:
            process.kill()


def cpu_seconds_of_drop(seed: int) -> float:
    with threadpool_limits(1):
        began_s = thread_time()
        draw_and_solve(PAPER, seed)
        return thread_time() - began_s


def rows(workers: int = 8, threads: int = 128, drops: int = 3_000_000) -> Iterator[Row]:
    drop_s, history = float(np.median([cpu_seconds_of_drop(seed) for seed in range(50)])), []

    def note(_: Reporter, done: int, *__: object) -> None:
        history.append((done, monotonic(), process_time(), sum(scheduler.cpu_times()[:2])))

    with ExitStack() as stack:
        file = "--scheduler-file", Path(stack.enter_context(TemporaryDirectory()), "scheduler.json")
        scheduler = stack.enter_context(dask_process("scheduler", *file, "--port", 0, environment={}))
        client = stack.enter_context(Client(scheduler_file=str(file[1]), timeout=60, direct_to_workers=True))
        flags = *file, "--no-nanny", "--nthreads", threads, "--memory-limit", 0
        for count in range(1, workers + 1):
            stack.enter_context(dask_process("worker", *flags, environment=_QUIET_WORKERS))
            if count % 8 == 0 or count == workers:  # All at once, they would time out on a small machine.
                client.wait_for_workers(count)
                client.run(replace_drops_by_sleeps, drop_s, PAPER.L)
        sweep = {"seeds": drops, "network": PAPER.model_dump(exclude_unset=True), "schemes": {"ao": {}}}
        with patch.object(Reporter, "progress", note), patch.object(Reporter, "say"):
            assert (cfsweep.submit(sweep, client=client).status == Code.OPTIMAL).all()
        client.close()
    done, *clocks_s = np.transpose(history)
    wall_s, client_s, scheduler_s = (
        np.ptp(np.interp([0.2 * drops, 0.8 * drops], done, clock_s)) / (0.6 * drops) for clock_s in clocks_s
    )
    work = f"{workers} workers of {threads} sleeping threads, the middle 60% of {drops:,} drops"
    yield Row(work, 1 / wall_s, "drops/s dispatched and stored")
    enough_for = f"one core of it serves {drop_s / client_s:,.0f}"
    yield Row("the client's CPU time", 1e6 * client_s, "µs a drop", enough_for, at_most=15)
    yield Row("the scheduler's CPU time", 1e6 * scheduler_s, "µs a drop", at_most=15)
    yield Row("cores kept busy at M = 2,000, L = 100", drop_s / wall_s, "cores", f"{duration(drop_s)} a drop")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        print(*rows(*map(int, sys.argv[1:])), sep="\n")
