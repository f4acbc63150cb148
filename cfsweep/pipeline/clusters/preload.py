"""Imported only by the process of head_start.py, for its effect."""

import gc
import os
from importlib import import_module

from cfsweep.pipeline.clusters.head_start import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads, so that there is no thread to lose in a fork
gc.disable()
import_module("cfsweep.pipeline.worker")
import_module("numba").njit(lambda: 0)()  # Numba loads most of itself on its first call
gc.freeze()
gc.enable()
