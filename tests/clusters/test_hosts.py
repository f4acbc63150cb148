"""A sweep over SSH and TLS on three hosts, which are network namespaces on the bridge of a fourth."""

import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.clusters.namespaces import new_host
from tests.clusters.sshd import set_up_sshd
from tests.runs import STORE, assert_is_undisturbed, done_cells, finish, wait_for, write_cluster, write_sweep

ADDRESSES = ["10.0.0.1", "10.0.0.2", "10.0.0.3"]
SEEDS = 120
# In its fourth cell each worker signs with its host's name, and waits for the file `go`.
METHOD = """
import pathlib, socket, time
import cfsweep

def exact(network, F, c, folder):
    time.sleep(0.05)
    with open(f"{folder}/cells-{socket.gethostname()}", "a") as tally:
        tally.write("|")
        is_midway = tally.tell() > 3
    while is_midway and not pathlib.Path(folder, "go").exists():
        pathlib.Path(folder, f"waits-{socket.gethostname()}").touch()
        time.sleep(0.05)
    return cfsweep.solve_power(F, c, network.max_power_w, method="exact", tolerance=1e-9).power_w
"""


@pytest.fixture
def network():
    """The client's host, and the connect_options. The link to the nth host is its `cableN`."""
    sshd, connect_options = set_up_sshd(ADDRESSES, 2222)
    with ExitStack() as stack:
        laptop = stack.enter_context(new_host())
        laptop.call("ip", "link", "add", "switch", "up", "type", "bridge")
        laptop.call("ip", "address", "add", "10.0.0.100/24", "dev", "switch")
        for number, address in enumerate(ADDRESSES, 1):
            host, cable = stack.enter_context(new_host(f"host{number}")), f"cable{number}"
            laptop.call("ip", "link", "add", cable, "type", "veth", "peer", "name", "eth0", "netns", host.pid)
            laptop.call("ip", "link", "set", cable, "master", "switch", "up")
            host.call("ip", "address", "add", f"{address}/24", "dev", "eth0")
            host.call("ip", "link", "set", "eth0", "up")
            daemon = stack.enter_context(host.started(*sshd(address)))
            wait_for(lambda daemon=daemon: "Server listening" in daemon.log.read_text())
        yield laptop, connect_options


@pytest.mark.slow
def test_a_host_is_cut_off_midway(network, tmp_path):
    laptop, connect_options = network
    Path("signing.py").write_text(METHOD)
    scheme = {"receiver": "equal", "power": "signing:exact", "options": {"folder": str(tmp_path)}}
    sweep = write_sweep({"seeds": SEEDS, "network": {"M": 8, "L": 4, "tau_p": 2}, "schemes": {"own": scheme}})
    cluster = write_cluster("ssh", 3, hosts=[ADDRESSES[0], *ADDRESSES], connect_options=connect_options)
    with laptop.started(sys.executable, "-m", "cfsweep", "submit", sweep, "--cluster", cluster) as process:
        wait_for(lambda: len(list(Path().glob("waits-host?"))) == 3 or process.poll() is not None, 300)
        assert process.poll() is None and wait_for(done_cells) < SEEDS, process.log.read_text()
        # Off the bridge, its packets vanish, and nobody is told. It holds cells at this moment.
        laptop.call("ip", "link", "set", "cable3", "nomaster")
        Path("go").touch()
        status, log = finish(process)
    assert status == 0 and "The worker tls://10.0.0.3:" in log and "run elsewhere" in log, log
    assert_is_undisturbed(STORE, SEEDS)
