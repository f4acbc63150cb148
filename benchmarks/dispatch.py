"""How many cores one client keeps busy. The workers are real processes whose threads sleep for each drop."""

import logging
from collections.abc import Iterator
from time import monotonic, sleep
from unittest.mock import patch

import dask
import numpy as np
from distributed import Client, LocalCluster

import cfsweep
from benchmarks.ao import PAPER, draw_and_solve
from benchmarks.measure import Row, duration, timed
from cfsweep.pipeline import worker
from cfsweep.pipeline.reporter import Reporter
from cfsweep.store.cells import CellResults
from cfsweep.store.layout import Code

WORKERS, THREADS = 64, 16
DROPS = 3_000_000
_MOST_BATCH_CELLS = 6000


def replace_drops_by_sleeps(drop_s: float) -> None:
    """Runs on each worker. Powers are random and rates nearly equal, so they compress as real ones do."""
    rng, shape = np.random.default_rng(), (_MOST_BATCH_CELLS, PAPER.L)
    rate, power_w = 4 + 0.1 * rng.random((shape[0], 1)) + 1e-7 * rng.random(shape), 0.2 * rng.random(shape)

    def run_batch(batch: worker.Batch) -> worker.Reply:
        count = min(len(batch.cells), int(batch.deadline_s / drop_s) + 1, _MOST_BATCH_CELLS)
        sleep(count * drop_s)
        results, rows = CellResults.blank(batch.cells[:count]), batch.seeds[:count] % _MOST_BATCH_CELLS
        results.values.update(rate=rate[rows], power_w=power_w[rows])
        for name in ("min_rate", "gap", "seconds"):
            results.values[name][:] = rate[rows, 0]
        results.values["status"][:] = Code.OPTIMAL
        return worker.Reply(results, np.full(count, drop_s))

    worker.run_batch = run_batch


def rows() -> Iterator[Row]:
    drop_s = float(np.median([timed(draw_and_solve, PAPER, seed)[0] for seed in range(50)]))
    history = []
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        dask.config.set(
            {
                "distributed.nanny.pre-spawn-environ": {},
                "distributed.worker.profile.enabled": False,
                "distributed.admin.tick.interval": "1s",
                "distributed.admin.system-monitor.interval": "10s",
                "distributed.admin.system-monitor.gil.enabled": False,
            }
        ),
        LocalCluster(
            n_workers=0, threads_per_worker=THREADS, memory_limit=0, silence_logs=logging.CRITICAL, **loopback
        ) as cluster,
        Client(cluster, direct_to_workers=True) as client,
        patch.object(Reporter, "progress", lambda _, done, *__: history.append((monotonic(), done))),
        patch.object(Reporter, "say"),
    ):
        for count in range(8, WORKERS + 1, 8):  # all at once, they would time out on a small machine
            cluster.scale(count)
            client.wait_for_workers(count)
            client.run(replace_drops_by_sleeps, drop_s)
        sweep = {"seeds": DROPS, "network": dict(PAPER), "schemes": {"ao": {}}}
        assert (cfsweep.submit(sweep, client=client).status == Code.OPTIMAL).all()
    times_s, done = np.transpose(history)
    first_s, last_s = np.interp([0.2 * DROPS, 0.8 * DROPS], done, times_s)
    per_s = 0.6 * DROPS / (last_s - first_s)
    work = f"{WORKERS} workers of {THREADS} sleeping threads, the middle 60% of {DROPS:,} drops"
    yield Row(work, per_s, "drops/s dispatched and stored")
    yield Row(
        "cores kept busy at M = 2,000, L = 100",
        per_s * drop_s,
        "cores",
        f"{duration(drop_s)} a drop",
        at_least=1000,
    )
