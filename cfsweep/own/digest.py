"""A digest of what a function does: its code, and the helpers, classes and constants that it reaches."""

import dis
import hashlib
import io
import random
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from cfsweep.own.names import Function
from cfsweep.own.sources import Source, imported_names, nested_code, top_of

# These differ from one import to the next, and say nothing of the code.
_IGNORED = (io.IOBase, np.random.Generator, np.random.RandomState, random.Random, ModuleSpec, Source)
# Unpickling looks classes up by their module's name.
_UNPICKLERS = frozenset({"load", "loads"})


class Survey(NamedTuple):
    digest: str | None  # None if the function holds something that cannot be looked into
    imports: set[str]  # top-level modules that it may import when it is called or unpickled


def survey(function: Function, own_tops: set[str], folder: Path) -> Survey:
    """Comments, line numbers, the place of `folder` and functions that it never calls do not count."""
    walked = io.BytesIO()
    walker = _Walker(walked, own_tops | {"__main__"}, str(folder))
    try:
        walker.dump(function)
    except Exception:
        return Survey(None, walker.imports)
    return Survey(short_digest(walked.getvalue()), walker.imports)


def short_digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


class _Walker(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickling reaches every object. This one replaces each by what is the same in every process."""

    def __init__(self, file: io.BytesIO, own_tops: set[str], folder: str) -> None:
        super().__init__(file, protocol=5)
        self.imports: set[str] = set()
        self._own_tops, self._folder = own_tops, folder
        self._seen: dict[int, Any] = {}

    def persistent_id(self, item: Any) -> Any:
        if isinstance(item, str):
            return item.removeprefix(self._folder).encode(errors="replace")
        if isinstance(item, _IGNORED):
            return b""
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_argcount
        if not (callable(item) or isinstance(item, ModuleType)):
            return None
        home = getattr(item, "__name__" if isinstance(item, ModuleType) else "__module__", None) or "builtins"
        if top_of(home) not in self._own_tops and home in sys.modules:
            return None
        if id(item) in self._seen:
            return list(self._seen).index(id(item))
        self._seen[id(item)] = item
        return self._parts(item, top_of(home))

    def _parts(self, item: Any, top: str) -> Any:
        if isinstance(item, FunctionType):
            return self._function_parts(item, top)
        if isinstance(item, type):
            return item.__bases__, _members(item)
        if isinstance(item, ModuleType) and str(getattr(item, "__file__", ".py")).endswith(".py"):
            return _members(item)
        if not hasattr(item, "__name__"):  # an instance, which is pickled as usual
            return None
        # Cached and compiled functions are pickled by name, so their module must be at hand.
        self.imports.add(top)
        return getattr(item, "__wrapped__", None)

    def _function_parts(self, function: FunctionType, top: str) -> Any:
        code = function.__code__
        steps = [step for part in nested_code(code) for step in dis.get_instructions(part)]
        names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        unpickles = any(step.argval in _UNPICKLERS for step in steps if step.opcode in dis.hasname)
        imports = imported_names(code)
        may_import_relatively = imports and function.__globals__.get("__package__")
        if may_import_relatively or unpickles:
            imports.add(top)
        self.imports |= imports
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        defaults = function.__defaults__, function.__kwdefaults__
        return code, *defaults, function.__closure__, used, vars(function)


def _members(holder: type | ModuleType) -> dict[str, Any]:
    """Without Python's own records, such as `__doc__` and `__builtins__`."""
    members = vars(holder).items()
    return {name: value for name, value in members if callable(value) or not name.startswith(("__", "_abc_"))}
