"""Where a store is kept: what a folder and a bucket have in common."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from zarr.abc.store import Store

from cfsweep.errors import InputError, RunError, brief, require_extra
from cfsweep.store.lock import LockOwner
from cfsweep.text import user_path

Files = dict[str, bytes] | Iterable[tuple[str, bytes]]


def is_litter(key: str) -> bool:
    """Is this one of the files that Finder and Explorer leave in any folder that they show?"""
    name = key.rpartition("/")[2]
    return name in (".DS_Store", "Thumbs.db", "desktop.ini") or name.startswith("._")


class Location(ABC):
    name: str
    # What the storage raises when it, and not the content, is at fault.
    faults: tuple[type[BaseException], ...] = (OSError,)
    swaps_whole = False  # If true, a kill during `replace_with` leaves either the old store or the new one.
    _ours: LockOwner | None = None  # This is set while we hold the lock.

    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """Bytes, by key."""

    @abstractmethod
    def read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def write(self, key: str, data: bytes) -> None:
        """Whole or not at all, and durable on return."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None: ...

    @abstractmethod
    def is_vacant(self) -> bool:
        """Can a store be created here with nothing lost?"""

    @abstractmethod
    def replace_with(self, files: Files) -> None:
        """Put a new store in the place of whatever is here. The keys that commit it come last."""

    @abstractmethod
    def zarr_store(self) -> Store:
        """For reading."""

    @abstractmethod
    def lock(self, unlock: bool) -> AbstractContextManager[None]:
        """Be the one writer, or raise InputError. `unlock` removes a dead run's lock."""

    @abstractmethod
    def holder(self) -> LockOwner | None: ...

    def confirm_lock(self) -> None:
        """Raise RunError if the lock is no longer ours, as where the storage cannot enforce it."""
        if self._ours and (holder := self.holder()) != self._ours:
            raise RunError(f"the lock on {self.name} was taken away by {holder or 'a submit with --unlock'}")

    def in_use(self, holder: LockOwner | None, surely_alive: bool = False) -> InputError:
        is_alive = surely_alive or (holder and holder.is_alive())
        cure = "Wait for it, or stop it." if is_alive else "If it has died, add --unlock."
        return InputError(f"{self.name} is in use by {holder or 'another submit'}. {cure}")

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except self.faults as error:
            cause = getattr(error, "strerror", None) or error
            raise RunError(f"cannot {action} {self.name}: {cause}") from None


def locate(path: object) -> Location:
    if not isinstance(path, str | os.PathLike) or not str(path).strip():
        raise InputError(f"must be a path or an s3:// address, not {brief(path)}", ("output",))
    text = os.fspath(path)
    scheme = re.match(r"([A-Za-z][\w+.-]+)://", text)
    if scheme is None:
        from cfsweep.store.folder import Folder

        folder = user_path(text)
        try:
            return Folder(folder)
        except (ValueError, RuntimeError) as error:  # a character that this locale lacks, or a loop of links
            raise InputError(f"{brief(text)} cannot be a path here: {error}") from None
    if scheme[1].lower() != "s3":
        raise InputError(f"a store is a folder or an s3:// address. {scheme[0]} is not supported")
    bucket, _, prefix = text[scheme.end() :].partition("/")
    # A secret key may hold a slash, so a colon in the bucket gives it away too. Neither is ever echoed.
    if re.search("[@:]", bucket) or "?" in text:
        raise InputError(
            "an s3:// address must hold no credentials. Set AWS_ACCESS_KEY_ID and the like instead"
        )
    if not bucket or not prefix.strip("/"):
        raise InputError("an S3 store needs a bucket and a name, as in s3://bucket/run.zarr")
    require_extra("s3", "s3fs", "a store on S3")
    from cfsweep.store.bucket import Bucket

    return Bucket(f"{bucket}/{prefix.strip('/')}")
