"""Files that appear whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cfsweep.errors import InputError, RunError, brief
from cfsweep.text import user_path


def output_path(file: object, suffixes: Collection[str], argument: str = "file") -> Path:
    if not isinstance(file, str | os.PathLike) or "://" in str(file):
        raise InputError("must be the path of a local file", (argument,))
    path = user_path(file)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{brief(path.name)} must end in {' or '.join(suffixes)}", (argument,))
    if path.is_dir():
        raise InputError(f"{path} is a folder", (argument,))
    return path


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` if all goes well."""
    partial = path.with_name(f".{os.getpid()}.partial{path.suffix.lower()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
