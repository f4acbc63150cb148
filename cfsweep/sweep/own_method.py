"""A user's own method, found beside the sweep file and packed for workers that cannot see that folder."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from cfsweep.errors import InputError
from cfsweep.uplink.rules import OwnMethod, import_method


class PackedMethod(NamedTuple):
    pickled: bytes | None  # None if workers must import it themselves
    source_digest: str


def pack_method(name: str, options: dict[str, Any], folder: Path) -> PackedMethod:
    with _importing_from(folder, name.partition(":")[0].partition(".")[0]) as beside:
        try:
            function = import_method(name)
        except InputError as error:
            raise InputError(error.reason, ("power",)) from None
        _check_call(function, options)
        modules = beside()
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            pickled = cloudpickle.dumps(function)
        except Exception:  # it holds a lock, a file or the like
            pickled = None
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
        source = ""
        with suppress(OSError, TypeError):
            source = inspect.getsource(function)
    return PackedMethod(pickled, hashlib.sha256(source.encode()).hexdigest()[:16])


def _check_call(function: OwnMethod, options: dict[str, Any]) -> None:
    try:
        inspect.signature(function).bind("network", "F", "c", **options)
    except ValueError:  # compiled code need not tell its signature
        return
    except TypeError as error:
        key = "options" if options else "power"
        raise InputError(f"the method is called as f(network, F, c, **options): {error}", (key,)) from None


@contextmanager
def _importing_from(folder: Path, package: str) -> Iterator[Any]:
    """Imports inside see `folder` first, and read today's files, as a notebook's user expects after an edit.

    Yields a function that lists the modules that came from the folder. They are forgotten afterwards.
    """

    def is_beside(name: str, module: ModuleType) -> bool:
        top, file = folder / name.partition(".")[0], Path(getattr(module, "__file__", None) or "/")
        return top.name != "cfsweep" and (file == top.with_suffix(".py") or top in file.parents)

    def beside() -> list[ModuleType]:
        return [
            module
            for name, module in list(sys.modules.items())
            if name not in before and is_beside(name, module)
        ]

    hidden = {}
    if package != "cfsweep" and any(
        (folder / file).exists() for file in (f"{package}.py", f"{package}/__init__.py")
    ):
        hidden = {
            name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == package
        }
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield beside
    finally:
        for module in beside():
            sys.modules.pop(module.__name__, None)
        sys.modules.update(hidden)
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
