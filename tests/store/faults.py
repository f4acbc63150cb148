"""A disk that fails."""

import errno
import threading
import zipfile
from contextlib import contextmanager

import pytest

from cfsweep.store import folder


@contextmanager
def failing_disk(nth):
    """It refuses its nth write or deletion, and all after it, so nothing can be put right, as in a kill."""
    lock, left = threading.Lock(), nth

    def failing(action):
        def attempt(*arguments):
            nonlocal left
            with lock:
                left -= 1
                if left < 0:
                    raise OSError(errno.ENOSPC, "No space left on device")
            action(*arguments)

        return attempt

    delete = failing(folder.Folder.delete)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder, "write_durably", failing(folder.write_durably))
        patch.setattr(folder.Folder, "delete", lambda self, keys: [delete(self, [key]) for key in keys])
        patch.setattr(zipfile.ZipFile, "writestr", failing(zipfile.ZipFile.writestr))
        yield
