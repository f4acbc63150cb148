"""Compilation with Numba, and a disk cache that is safe to share and never stale."""

import hashlib
import os
import platform
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first call. It releases the GIL, so a busy worker still answers Dask."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that becomes part of the kernels that call it, so that their loops can vectorise."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", fastmath=_FAST_MATH, **options)
    users_folder = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(cache_folder() / _callee_digest(function.__module__))
        return cast(Function, jit(cache=True))
    except (RuntimeError, OSError):  # No folder is writable, so every process compiles.
        return cast(Function, jit())
    finally:
        numba.config.CACHE_DIR = users_folder


def cache_folder() -> Path:
    """Numba does not lock its index, so machines that share a home each have their own."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    machine = "mac" if sys.platform == "darwin" else platform.node()  # A Mac's name changes with its network.
    return Path(root) / "cfsweep" / machine


@cache
def _callee_digest(module: str) -> str:
    """A digest of the other files whose kernels `module` imports: Numba sees only edits to its own."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    kernels = (value for value in vars(sys.modules[module]).values() if numba.extending.is_jitted(value))
    for callee in sorted({kernel.py_func.__module__ for kernel in kernels} - {module}):
        digest.update(Path(str(sys.modules[callee].__file__)).read_bytes())
        digest.update(_callee_digest(callee).encode())
    return digest.hexdigest()[:12]
