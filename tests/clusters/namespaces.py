"""Hosts of the tests' own: network namespaces with no way out, which vanish with their processes."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.runs import need, started, wait_for


class Host:
    def __init__(self, pid):
        self.pid = pid
        self.enter = ["nsenter", f"--target={pid}", "--net", "--uts"]

    def call(self, *command, check=True):
        done = subprocess.run([*self.enter, *map(str, command)], capture_output=True, text=True)
        assert not (check and done.returncode), done.stdout + done.stderr
        return done.stdout.strip()

    def started(self, *command):
        return started(*self.enter, *command, module=None)


@contextmanager
def new_host(name="localhost"):
    need("unshare", "nsenter", "ip", root=True)
    with started("unshare", "--net", "--uts", "sleep", "infinity", module=None) as keeper:
        # Nothing may be changed before the keeper has left this machine's own namespaces.
        wait_for(lambda: Path(f"/proc/{keeper.pid}/comm").read_text() == "sleep\n", 30)
        host = Host(keeper.pid)
        host.call("hostname", name)
        host.call("ip", "link", "set", "lo", "up")
        yield host
