"""Compilation with Numba, and a disk cache that is safe to share and never stale."""

import hashlib
import os
import platform
import shutil
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property, wraps
from inspect import isfunction
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_NUMBA_LOCK = threading.Lock()  # Numba has one cache folder and one table of functions for all threads.

# Each kernel, by the function that stands for it in its module.
_kernels: dict[Callable[..., Any], "_Kernel"] = {}
_unknown_to_numba: list[Callable[..., Any]] = []


def kernel(function: Function, **options: bool) -> Function:
    """Compile `function` on first call. It releases the GIL, so a busy worker still answers Dask.

    Python must call it without keywords, since passing those on would slow every call.
    """
    lazy = _Kernel(function, _OPTIONS | options)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return lazy.compiled(*arguments)
        except TimeoutError:  # This comes from the caller's alarm, and the kernel may have run.
            raise
        except (OSError, EOFError, UnpicklingError) as fault:  # The cache failed, so the kernel has not run.
            lazy.do_without_cache(fault)
        return lazy.compiled(*arguments)

    _kernels[call] = lazy
    _unknown_to_numba.append(call)
    return cast(Function, call)


def inner_kernel(function: Function) -> Function:
    """A kernel that becomes part of the kernels that call it, so that their loops can vectorise."""
    return kernel(function, forceinline=True)


class _Kernel:
    """Numba is imported on the first call, so that a process that solves nothing never waits for it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    @cached_property
    def compiled(self) -> Any:
        import numba

        with _NUMBA_LOCK:
            while _unknown_to_numba:
                call = _unknown_to_numba.pop()
                _kernels[call].offer_to_other_kernels(call)
            users_folder = numba.config.CACHE_DIR
            try:
                numba.config.CACHE_DIR = str(self._folder())
                return self._jit(cache=True)
            except (RuntimeError, OSError):  # No folder is writable, so every process compiles.
                return self._jit(cache=False)
            finally:
                numba.config.CACHE_DIR = users_folder

    def do_without_cache(self, fault: Exception) -> None:
        """A full quota gives an OSError. The other faults mean a damaged file, as after a power cut."""
        if not isinstance(fault, OSError):
            shutil.rmtree(self._folder(), ignore_errors=True)  # The next process writes it anew.
        self.compiled = self._jit(cache=False)

    def offer_to_other_kernels(self, call: Callable[..., Any]) -> None:
        """They get a version without the code that takes arguments from Python, which is slow to compile."""
        from numba.extending import overload

        overload(call, jit_options=self._options, strict=False)(lambda *_, **__: self._function)

    def _jit(self, cache: bool) -> Any:
        import numba

        return numba.njit(self._function, cache=cache, **self._options)

    def _folder(self) -> Path:
        """It holds one version of the code, so a failed write cannot leave older code in use."""
        import numba

        return cache_folder() / f"{numba.__version__}-{_source_digest(self._function.__module__)}"


def cache_folder() -> Path:
    """Numba does not lock its index, so machines that share a home each have their own."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    machine = "mac" if sys.platform == "darwin" else platform.node()  # A Mac's name changes with its network.
    return Path(root) / "cfsweep" / machine


@cache
def _source_digest(module: str) -> str:
    """A digest of `module` and of the files whose kernels it imports. Numba would miss edits to those."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    digest.update(Path(str(sys.modules[module].__file__)).read_bytes())
    functions = filter(isfunction, vars(sys.modules[module]).values())
    for callee in sorted({function.__module__ for function in functions if function in _kernels} - {module}):
        digest.update(_source_digest(callee).encode())
    return digest.hexdigest()[:12]
