"""A user's function, packed for workers that cannot see the user's files.

It is pickled with the helpers and data that it reaches. The text of its modules goes along only if it imports
something when it is called, or holds what cannot be pickled, such as an open file.
"""

import importlib
import inspect
import pickle
import sys
import traceback
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from cfsweep.errors import InputError, RunError, describe_error
from cfsweep.own.digest import short_digest, survey
from cfsweep.own.modules import OwnModules
from cfsweep.own.names import Function, import_function, name_of
from cfsweep.own.sources import Source, is_own, top_of

Key = TypeVar("Key", bound=Hashable)


class Packed(NamedTuple):
    name: str
    digest: str
    pickled: bytes | None  # None if it must be imported by name
    sources: dict[str, Source] | None  # None if it needs no module of the user's
    folder: str
    signature: inspect.Signature | None
    body_digest: str  # of the function's own text alone, which is all that format 1 recorded

    def require_call(self, arguments: tuple[str, ...], options: dict[str, Any]) -> None:
        try:
            if self.signature:
                self.signature.bind(*arguments, **options)
        except TypeError as error:
            call = ", ".join([*arguments, *(f"{name}=..." for name in options)])
            raise InputError(f"{self.name} is called as f({call}): {error}") from None


class Packer:
    """It reads today's files, as a notebook's user expects after an edit, and imports each once."""

    def __init__(self, folder: Path) -> None:
        importlib.invalidate_caches()  # Python remembers which files a folder had
        self._modules = OwnModules(folder)
        self._by_name: dict[str, Packed] = {}

    def pack(self, name: str, function: Function | None = None) -> Packed:
        """The `function`, or else the one that `name` names."""
        module = name.partition(":")[0]
        if function is None and module == "__main__":
            function = import_function(name)
        if function is not None:
            # It is packed as it is in memory, so none of the process's modules may be hidden.
            with OwnModules(self._modules.folder).importable():
                return self._pack(name, function, is_imported=False)
        if name not in self._by_name:
            self._modules.gather([top_of(module)])
            with self._modules.importable():
                self._by_name[name] = self._pack(name, import_function(name), is_imported=True)
        return self._by_name[name]

    def _pack(self, name: str, function: Function, is_imported: bool) -> Packed:
        folder, top = self._modules.folder, top_of(name.partition(":")[0])
        own_tops = self._modules.tops | _imported_own_tops()
        digest, imports = survey(function, own_tops, folder)
        try:
            with _pickling_by_value(own_tops):
                pickled = cloudpickle.dumps(function)
        except Exception as error:
            if not is_imported and not _can_be_imported(name, function):
                advice = "Put it in a module, and name it as module:function."
                raise InputError(f"{name} cannot be sent to workers ({error}). {advice}") from None
            pickled, imports = None, imports | {top}
        if digest is None:  # it may then seem to have changed, which is the safe mistake
            digest, imports = short_digest(pickled or b""), imports | {top}
        if top not in {*own_tops, "__main__"}:  # of an installed function, only the name was looked at
            digest += _body_digest(function)
        sources = self._modules.gather(imports)
        texts = [sources[module].text.replace(b"\r\n", b"\n") for module in sorted(sources)]
        needs_modules = pickled is None or not all(map(self._is_installed, imports))
        return Packed(
            name=name,
            digest=short_digest(digest.encode(), *texts),
            pickled=pickled,
            sources=sources if needs_modules else None,
            folder=str(folder),
            signature=_signature(function),
            body_digest=_body_digest(function),
        )

    def _is_installed(self, top: str) -> bool:
        return (
            top not in self._modules.tops
            and top.isidentifier()
            and (top in sys.modules or bool(find_spec(top)))
        )


class OwnFunction:
    """An unpacked function. What it raises becomes a RunError with the user's file and line."""

    def __init__(self, packed: Packed, modules: OwnModules) -> None:
        self.name = packed.name
        self._context: Any = nullcontext if packed.sources is None else modules.importable
        with self._context():
            self._function = pickle.loads(packed.pickled) if packed.pickled else import_function(packed.name)
        self.__module__, _, self.__name__ = packed.name.partition(":")

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        try:
            with self._context():
                # It gets copies of its options, so that one cell cannot change the next.
                return self._function(*arguments, **(deepcopy(options) if options else options))
        except (Exception, SystemExit) as error:
            raise RunError(f"{describe_error(error):.300} (in {self.name}{_place_of(error)})") from error


def unpack(functions: Mapping[Key, Packed]) -> dict[Key, OwnFunction]:
    """They share their modules, so that none has to wait for another of the same run."""
    # The members of a family share their function, which may hold a large model.
    distinct = {id(packed): packed for packed in functions.values()}
    sources = {
        name: source for packed in distinct.values() for name, source in (packed.sources or {}).items()
    }
    modules = OwnModules(Path(next((packed.folder for packed in distinct.values()), "")), sources)
    unpacked = {at: OwnFunction(packed, modules) for at, packed in distinct.items()}
    return {key: unpacked[id(packed)] for key, packed in functions.items()}


def _place_of(error: BaseException) -> str:
    """The innermost line that is the user's, or else the outermost below our call."""
    frames = list(traceback.walk_tb(error.__traceback__))[1:]
    if not frames:
        return ""
    own = [(frame, line) for frame, line in frames if _is_users_module(frame.f_globals.get("__name__", ""))]
    frame, line = own[-1] if own else frames[0]
    # Pickled code has lost its file's name, but its module has not. A notebook has none.
    file = Path(frame.f_globals.get("__file__") or frame.f_code.co_name).name
    return f", at {file}, line {line}"


def _is_users_module(name: str) -> bool:
    spec = getattr(sys.modules.get(top_of(name)), "__spec__", None)
    return name == "__main__" or spec is None or is_own(spec)


def _imported_own_tops() -> set[str]:
    tops = {name: module for name, module in list(sys.modules.items()) if "." not in name}
    specs = {name: getattr(module, "__spec__", None) for name, module in tops.items()}
    return {name for name, spec in specs.items() if spec and spec.name == name and is_own(spec)}


@contextmanager
def _pickling_by_value(tops: set[str]) -> Iterator[None]:
    names = (tops & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if not _is_compiled(sys.modules[name])]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_compiled(module: object) -> bool:
    return not (getattr(module, "__file__", None) or ".py").endswith(".py")


def _can_be_imported(name: str, function: Function) -> bool:
    module, _, attribute = name.partition(":")
    is_its_own_name = name == name_of(function) and module != "__main__"
    return is_its_own_name and getattr(sys.modules.get(module), attribute, None) is function


def _body_digest(function: Function) -> str:
    try:
        return short_digest(inspect.getsource(function).encode())
    except (OSError, TypeError, SyntaxError):
        return short_digest(b"")


def _signature(function: Function) -> inspect.Signature | None:
    """Without defaults and annotations, which plain pickle may be unable to carry."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):  # compiled code need not tell its signature
        return None
    bare = [each.replace(annotation=each.empty) for each in parameters]
    bare = [each if each.default is each.empty else each.replace(default=None) for each in bare]
    return inspect.Signature(bare)
