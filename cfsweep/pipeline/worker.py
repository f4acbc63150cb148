"""The worker's side: get ready for a run, then solve batches of its cells."""

import ctypes
import gc
import hashlib
import pickle
import sys
import threading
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
from cfsweep.errors import RunError, describe_error
from cfsweep.pipeline.fingerprint import source_digest
from cfsweep.scenario.draw import NOTHING_SUPPLIED, Supplied, draw_network
from cfsweep.scenario.probe import take_probe
from cfsweep.scenario.scenario import Scenario
from cfsweep.store.cells import CellResults
from cfsweep.store.layout import Code
from cfsweep.uplink.scheme import Scheme
from cfsweep.uplink.solve import Solution, Solver

_CODES = {"optimal": int(Code.OPTIMAL), "feasible": int(Code.FEASIBLE)}
_COPIED = ("min_rate", "gap", "seconds", "iterations", "rounds")


class Setup(NamedTuple):
    token: str
    schemes: dict[int, Scheme]  # by their place in the store
    own_methods: dict[int, bytes]
    folder: str  # of the sweep file, if it names methods of its own
    own_workers: bool  # they end with the run, so it may tune them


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


class _Prepared(NamedTuple):
    solvers: dict[int, Solver]
    blas: ThreadpoolController
    added_path: str


_prepared: dict[str, _Prepared] = {}


def prepare(setup: Setup) -> dict[str, Any]:
    """Load and compile all that the run needs, so that no cell's `seconds` pays. Returns the probe."""
    if setup.own_workers:
        _keep_freed_memory()
    added_path = setup.folder if setup.folder and setup.folder not in sys.path else ""
    if added_path:
        sys.path.append(added_path)
    functions = {place: pickle.loads(pickled) for place, pickled in setup.own_methods.items()}
    solvers = {place: Solver(scheme, functions.get(place)) for place, scheme in setup.schemes.items()}
    # A user's function is not called on a network that they never asked for.
    kinds = {(each.receiver, "full" if each.is_own_method else each.power) for each in setup.schemes.values()}
    with _compiling_once(repr(sorted(kinds))):
        network = Scenario(M=4, L=3, tau_p=2).draw(0)
        for receiver, power in kinds:
            with suppress(RunError):
                Solver(Scheme(receiver=receiver, power=power, tolerance=1e-2))(network)
        probe = take_probe()
    _prepared[setup.token] = _Prepared(solvers, ThreadpoolController(), added_path)
    if setup.own_workers:
        gc.freeze()  # what is loaded by now stays, so no collection need look at it again
    return probe


def prepare_worker(setup: Setup) -> tuple[dict[str, Any], int | None]:
    """The probe, and this worker's memory limit."""
    return prepare(setup), get_worker().memory_manager.memory_limit


def forget(token: str) -> None:
    """This also stops the run's batches, at their next cell."""
    prepared = _prepared.pop(token, None)
    if prepared and prepared.added_path and prepared.added_path in sys.path:
        sys.path.remove(prepared.added_path)


def run_batch(batch: Batch) -> Reply | None:
    """None if this process has not been prepared: it has taken the address of one that was."""
    if (prepared := _prepared.get(batch.token)) is None:
        return None
    user_count = max(scenario.L for scenario in batch.scenarios.values())
    trace_length = max(solver.scheme.trace for solver in prepared.solvers.values())
    results, ended_s = CellResults.blank(batch.cells, user_count, trace_length), [perf_counter()]
    drawn, network = None, None
    with _ONE_BLAS_THREAD(prepared.blas):
        for row, ((scenario, scheme, _), seed) in enumerate(
            zip(batch.cells.tolist(), batch.seeds.tolist(), strict=True)
        ):
            try:
                if network is None or drawn != (scenario, seed):
                    drawn, network = (scenario, seed), None  # frees the last drop before the next is drawn
                    network = draw_network(
                        batch.scenarios[scenario], seed, batch.supplied.get(seed, NOTHING_SUPPLIED)
                    )
                _record(results.values, row, prepared.solvers[scheme](network))
            except (Exception, SystemExit) as error:
                results.fail(row, describe_error(error))
            ended_s.append(perf_counter())
            if ended_s[-1] - ended_s[0] > batch.deadline_s or batch.token not in _prepared:
                break
    return Reply(results.take(np.arange(len(ended_s) - 1)), np.diff(ended_s))


def _record(values: dict[str, Any], row: int, solution: Solution) -> None:
    users = solution.rate.size
    values["rate"][row, :users], values["power_w"][row, :users] = solution.rate, solution.power_w
    if solution.trace.size:
        values["trace"][row, : solution.trace.size] = solution.trace
    for name in _COPIED:
        values[name][row] = getattr(solution, name)
    values["status"][row] = _CODES[solution.status]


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
