"""An sshd of the tests' own, and the keys that reach it."""

import os
import subprocess
from pathlib import Path

from tests.runs import need


def set_up_sshd(addresses, port):
    """The command that serves at a given one of these addresses, and the connect_options for all of them."""
    daemon, folder = need("sshd", "ssh-keygen"), Path.cwd()
    for name in ("host-key", "user-key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", name], check=True)
    host_key = Path("host-key.pub").read_text()
    Path("known-hosts").write_text("".join(f"[{address}]:{port} {host_key}" for address in addresses))
    Path("sshd.conf").write_text(
        f"HostKey {folder}/host-key\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {folder}/user-key.pub\nPasswordAuthentication no\nUsePAM yes\n"
    )
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)

    def command(address):
        return daemon, "-D", "-e", "-f", folder / "sshd.conf", "-o", f"ListenAddress={address}:{port}"

    keys = {"client_keys": [str(folder / "user-key")], "known_hosts": str(folder / "known-hosts")}
    return command, {"port": port, "config": None, "agent_path": None, **keys}
