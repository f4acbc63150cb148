import re
import ssl
import urllib.request

import psutil
import pytest
from distributed import Client, Security

from tests.runs import descendants, done_cells, listening, slow_sweep, started, wait_for, write_sweep


@pytest.mark.slow
def test_it_is_on_loopback_and_turns_strangers_away():
    with started("submit", write_sweep(slow_sweep(2000, 0.1)), "--workers", 1, "--dashboard") as process:
        wait_for(done_cells)
        assert {at.ip for at in listening([psutil.Process(process.pid), *descendants(process)])} == {
            "127.0.0.1"
        }

        dashboard = re.search(r"Dashboard: (http://127.0.0.1:\d+)/status", process.log.read_text())[1]
        fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        assert fetch(f"{dashboard}/status").status == 200
        address = re.search(
            r"tls://127.0.0.1:\d+", fetch(f"{dashboard}/info/main/workers.html").read().decode()
        )[0]

        trusting = Security.temporary()  # it accepts any server, so only the server can refuse
        arguments = trusting.get_connection_args("client")
        arguments["ssl_context"].verify_mode = ssl.CERT_NONE
        trusting.__class__ = type(
            "Trusting", (Security,), {"__slots__": (), "get_connection_args": lambda *_: arguments}
        )
        for target, security in ((address, trusting), (address.replace("tls", "tcp"), None)):
            with pytest.raises(OSError):
                Client(target, security=security, timeout=2, set_as_default=False)
        assert process.poll() is None
