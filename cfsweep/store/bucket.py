"""A store on S3, which has no rename and no lock. The lock is an object that is created only if absent."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from botocore.exceptions import BotoCoreError, ClientError
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from s3fs import S3FileSystem
from zarr.storage import FsspecStore

from cfsweep.errors import InputError, RunError
from cfsweep.store.layout import FIELDS, ROOT_KEY
from cfsweep.store.location import Location
from cfsweep.store.lock import LockOwner
from cfsweep.store.metadata import ARRAY_NAMES


class Bucket(Location):
    faults = (OSError, BotoCoreError, ClientError)

    def __init__(self, path: str) -> None:
        self.name, self._path, self._lock_path = f"s3://{path}", path, f"{path}.lock"
        # A cached listing would hide what the writer has added.
        self._files = S3FileSystem(skip_instance_cache=True, use_listings_cache=False)
        self._ours: LockOwner | None = None

    def sizes(self) -> dict[str, int]:
        # S3 lists in alphabetical order, so status is listed again: it must not seem lost beside `trace`.
        found = self._files.find(f"{self._path}/", detail=True)
        found |= self._files.find(f"{self._path}/status/", detail=True) if found else {}
        return {
            key.removeprefix(f"{self._path}/"): about["size"]
            for key, about in found.items()
            if key[-1] != "/"
        }

    def read(self, key: str) -> bytes | None:
        return self._read(f"{self._path}/{key}")

    def write(self, key: str, data: bytes) -> None:
        self._files.pipe_file(f"{self._path}/{key}", data)

    def delete(self, keys: Iterable[str]) -> None:
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(self._files.rm_file, (f"{self._path}/{key}" for key in keys)))

    def is_vacant(self) -> bool:
        if not self._files.exists(bucket := self._path.partition("/")[0]):
            raise InputError(f"the bucket {bucket} does not exist, or these credentials cannot see it")

        def from_cut_creation(key: str) -> bool:
            name, _, rest = key.partition("/")
            return name in ARRAY_NAMES and (rest == ROOT_KEY or name not in FIELDS)

        return all(map(from_cut_creation, self.sizes()))

    def replace_with(self, files: dict[str, bytes]) -> None:
        # The old root stays until the new one takes its place, so that what a crash leaves is still a store.
        self.delete(key for key in self.sizes() if key not in files)
        *others, root = files
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(self.write, others, map(files.__getitem__, others)))
        self.write(root, files[root])

    def zarr_store(self) -> FsspecStore:
        # With a connection of Zarr's own, nothing would ever close it.
        files = AsyncFileSystemWrapper(self._files, asynchronous=True, skip_instance_cache=True)
        return FsspecStore(files, read_only=True, path=self._path)

    @contextmanager
    def lock(self, unlock: bool) -> Iterator[None]:
        ours = LockOwner.this_process()
        with self.explaining("write to"):
            holder = self.holder()
            if unlock and not (holder and holder.is_alive()):
                self._files.rm_file(self._lock_path)
            try:
                self._files.pipe_file(self._lock_path, ours.to_bytes(), mode="create")
            except FileExistsError:
                holder = self.holder()
                cure = (
                    "Wait for it, or stop it."
                    if holder and holder.is_alive()
                    else "If it has died, add --unlock."
                )
                raise InputError(f"{self.name} is in use by {holder or 'another submit'}. {cure}") from None
        self._ours = ours
        try:
            yield
        finally:
            with suppress(*self.faults):
                if self.holder() == ours:
                    self._files.rm_file(self._lock_path)

    def holder(self) -> LockOwner | None:
        return LockOwner.from_bytes(self._read(self._lock_path))

    def confirm_lock(self) -> None:
        if (holder := self.holder()) != self._ours:
            raise RunError(f"the lock on {self.name} was taken away by {holder or 'a submit with --unlock'}")

    def _read(self, path: str) -> bytes | None:
        try:
            return bytes(self._files.cat_file(path))
        except FileNotFoundError:
            return None
