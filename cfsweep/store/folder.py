"""A store in a folder. Its lock is the operating system's, so a dead process cannot keep it."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
from zarr.storage import LocalStore

from cfsweep.errors import InputError
from cfsweep.store.location import Location
from cfsweep.store.lock import LockOwner

_PARTIAL = ".partial"


class Folder(Location):
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), path.resolve()

    def sizes(self) -> dict[str, int]:
        sizes = {}
        # Status is listed last. It is written first, so a running writer cannot make it seem lost.
        for top in sorted(self.path.iterdir(), key=lambda path: path.name == "status"):
            below = (Path(folder, name) for folder, _, names in os.walk(top) for name in names)
            for file in below if top.is_dir() else [top]:
                with suppress(FileNotFoundError):
                    sizes[file.relative_to(self.path).as_posix()] = file.stat().st_size
        return sizes

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        write_durably(self.path / key, data)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    def is_vacant(self) -> bool:
        return not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir()))

    def replace_with(self, files: dict[str, bytes]) -> None:
        new, old = self._beside("new"), self._beside("old")
        try:
            for key, data in files.items():
                write_durably(new / key, data)
            if not self.is_vacant():
                self.path.rename(old)
            new.rename(self.path)
            _sync_folder(self.path.parent)
        finally:
            self._sweep_leftovers()

    def zarr_store(self) -> LocalStore:
        return LocalStore(self.path, read_only=True)

    @contextmanager
    def lock(self, unlock: bool) -> Iterator[None]:
        lock = filelock.FileLock(self._beside("lock"), blocking=False, thread_local=False)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            holder = self.holder() or "another submit"
            raise InputError(f"{self.name} is in use by {holder}. Wait for it, or stop it.") from None
        except (OSError, NotImplementedError) as error:
            raise InputError(f"cannot write to {self.name}: {error}") from None
        try:
            self._sweep_leftovers()
            with self.explaining("write to"):
                self._beside("holder").write_bytes(LockOwner.this_process().to_bytes())
            yield
        finally:
            with suppress(OSError):
                self._beside("holder").unlink()
            lock.release()

    def holder(self) -> LockOwner | None:
        with suppress(OSError):
            return LockOwner.from_bytes(self._beside("holder").read_bytes())
        return None

    def _beside(self, purpose: str) -> Path:
        return self.path.parent / f".{self.path.name}.{purpose}"

    def _sweep_leftovers(self) -> None:
        if self._beside("old").exists() and not self.path.exists():  # an overwrite died between its renames
            self._beside("old").rename(self.path)
        for purpose in ("new", "old"):
            shutil.rmtree(self._beside(purpose), ignore_errors=True)
        if (self.path / "zarr.json").exists():
            for partial in self.path.rglob(f"*{_PARTIAL}"):
                partial.unlink(missing_ok=True)


def write_durably(path: Path, data: bytes) -> None:
    """Zarr's own store renames but does not sync, so a power cut could keep a status and lose its data."""
    _make_folder(path.parent)
    partial = path.with_name(path.name + _PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    _sync_folder(path.parent)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
