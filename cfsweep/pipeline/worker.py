"""The worker's side: get ready for a run, then solve batches of its cells."""

import ctypes
import hashlib
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import perf_counter
from typing import Any, NamedTuple

import filelock
import numba
import numpy as np
from distributed import get_worker
from threadpoolctl import ThreadpoolController

from cfsweep.arrays import Floats, Ints
from cfsweep.compiled import cache_folder
from cfsweep.errors import describe_error
from cfsweep.pipeline.fingerprint import source_digest
from cfsweep.scenario.draw import NOTHING_SUPPLIED, Supplied
from cfsweep.scenario.probe import take_probe
from cfsweep.scenario.scenario import Scenario
from cfsweep.store.cells import CellResults
from cfsweep.store.layout import Code
from cfsweep.sweep.cell import CellSolver, Recipe


class Batch(NamedTuple):
    token: str
    cells: Ints  # (cell, 3); the cells of one drop are neighbours
    seeds: Ints  # (cell,)
    scenarios: dict[int, Scenario]
    supplied: dict[int, Supplied]  # by seed
    deadline_s: float  # cells not begun by then are handed back


class Reply(NamedTuple):
    results: CellResults  # of the batch's first cells
    elapsed_s: Floats  # (cell,), with the draw
    first_traceback: str  # of a failed cell


class _Prepared(NamedTuple):
    solver: CellSolver
    trace_length: int
    blas: ThreadpoolController


_prepared: dict[str, _Prepared] = {}


def prepare(token: str, recipe: Recipe) -> dict[str, Any]:
    """Load and compile all that the run needs, so that no cell's `seconds` pays. Returns the probe."""
    solver = CellSolver(recipe)
    with _compiling_once(recipe.warm_up_key):
        solver.warm_up()
        probe = take_probe()
    trace_length = max(scheme.trace for scheme in recipe.schemes.values())
    _prepared[token] = _Prepared(solver, trace_length, ThreadpoolController())
    return probe


def prepare_worker(token: str, recipe: Recipe, ends_with_run: bool) -> tuple[dict[str, Any], int | None]:
    """The probe, and this worker's memory limit."""
    if ends_with_run:
        _keep_freed_memory()
    return prepare(token, recipe), get_worker().memory_manager.memory_limit


def forget(token: str) -> None:
    """This also stops the run's batches, at their next cell."""
    _prepared.pop(token, None)


def run_batch(batch: Batch) -> Reply | None:
    """None if this process has not been prepared: it has taken the address of one that was."""
    if (prepared := _prepared.get(batch.token)) is None:
        return None
    user_count = max(scenario.L for scenario in batch.scenarios.values())
    results, ended_s = CellResults.blank(batch.cells, user_count, prepared.trace_length), [perf_counter()]
    drawn, network, first_traceback = None, None, ""
    with _ONE_BLAS_THREAD(prepared.blas):
        for row, ((scenario, scheme, _), seed) in enumerate(
            zip(batch.cells.tolist(), batch.seeds.tolist(), strict=True)
        ):
            try:
                if network is None or drawn != (scenario, seed):
                    drawn, network = (scenario, seed), None  # frees the last drop before the next is drawn
                    network = prepared.solver.draw(
                        batch.scenarios[scenario], seed, batch.supplied.get(seed, NOTHING_SUPPLIED)
                    )
                _record(results.values, row, prepared.solver.solve(network, scheme))
            except BaseException as error:
                first_traceback = first_traceback or traceback.format_exc()
                results.fail(row, describe_error(error))
            ended_s.append(perf_counter())
            if ended_s[-1] - ended_s[0] > batch.deadline_s or batch.token not in _prepared:
                break
    return Reply(results.take(np.arange(len(ended_s) - 1)), np.diff(ended_s), first_traceback)


def _record(columns: dict[str, Any], row: int, values: dict[str, Any]) -> None:
    values["status"] = Code[values["status"].upper()]
    for name, value in values.items():
        columns[name][(row, slice(len(value))) if np.ndim(value) else row] = value


class _OneBlasThread:
    """The limit is the process's, so with several batches at once the last to end lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self, blas: ThreadpoolController) -> Iterator[None]:
        with self._lock:
            self._undo.enter_context(blas.limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()


_ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def _compiling_once(purpose: str) -> Iterator[None]:
    """The first worker on a machine compiles, and the others wait and read its cache."""
    key = hashlib.sha256(f"{purpose} {source_digest()} {sys.prefix} {numba.__version__} {__file__}".encode())
    with ExitStack() as held:
        stamp = None
        with suppress(OSError, RuntimeError):  # no cache, no locks, or a stuck holder: compile here
            stamp = cache_folder() / "compiled" / key.hexdigest()[:16]
            if not stamp.exists():
                stamp.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(filelock.FileLock(stamp.with_name("lock"), timeout=180))
                if stamp.exists():
                    held.close()
        yield
        with suppress(OSError):
            if stamp:
                stamp.touch()


def _keep_freed_memory() -> None:
    """Dask's nanny tells glibc to return memory at once, and each drop then pays for fresh pages."""
    trim_threshold, mmap_threshold = -1, -3
    with suppress(OSError, AttributeError, TypeError):
        libc = ctypes.CDLL(None)
        libc.mallopt(trim_threshold, 128 * 2**20)
        libc.mallopt(mmap_threshold, 32 * 2**20)
