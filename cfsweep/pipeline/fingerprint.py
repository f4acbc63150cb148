"""What a worker must have in common with the client for its results to count."""

import hashlib
import sys
from functools import cache
from pathlib import Path

from cfsweep.version import __version__


@cache
def source_digest() -> str:
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def fingerprint() -> dict[str, str]:
    """Other versions of cfsweep call this by name, so its place and its kind of answer never change."""
    return {"cfsweep": f"{__version__} (code {source_digest()})", "Python": "{}.{}".format(*sys.version_info)}
