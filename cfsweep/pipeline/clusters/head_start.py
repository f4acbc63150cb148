"""A process that loads the workers' libraries while the command loads its own. Local workers are its forks.

Only the command starts it: it lives as long as its parent, and a user's program may want its own.
"""

import multiprocessing
import signal
import sys
from contextlib import suppress

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

_start_method = "spawn"


def start_method() -> str:
    return _start_method


def give_head_start() -> None:
    global _start_method
    # Elsewhere a fork is unsafe, and Python 3.11.0 would let other users reach the process.
    if sys.platform != "linux" or sys.version_info < (3, 11, 1):
        return
    from multiprocessing import forkserver, resource_tracker

    multiprocessing.set_forkserver_preload(["cfsweep.pipeline.clusters.preload"])
    with suppress(OSError):  # it needs a socket in a temporary folder with a short path
        resource_tracker.ensure_running()  # it would unblock the signal when it starts
        unblocked = signal.pthread_sigmask(
            signal.SIG_BLOCK, {signal.SIGINT}
        )  # Ctrl-C is for the client alone
        try:
            forkserver.ensure_running()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, unblocked)
        _start_method = "forkserver"
