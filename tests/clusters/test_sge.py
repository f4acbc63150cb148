"""A real Grid Engine, from Debian's packages. It listens on every interface, so it gets a host of its own."""

import os
import re
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import cfsweep
from tests.clusters.namespaces import new_host
from tests.runs import SMALL, STORE, assert_same_numbers, finish, need, wait_for, write_cluster, write_sweep

DEFAULTS = Path("/usr/share/gridengine")
pytestmark = pytest.mark.slow


def write_settings(path, text, **changes):
    """Grid Engine's files have a name and its value on each line."""
    for name, value in changes.items():
        text, found = re.subn(rf"(?m)^{name}\s.*", f"{name} {value}", text)
        assert found, name
    path.write_text(text + "\n")
    return path


def lay_out(root, programs):
    common = root / "default/common"
    for folder in (common, root / "master/job_scripts", root / "node", root / "database"):
        folder.mkdir(parents=True)
    (common / "act_qmaster").write_text("localhost\n")
    write_settings(
        common / "bootstrap",
        (DEFAULTS / "default-bootstrap").read_text(),
        admin_user="none",
        spooling_params=root / "database",
        binary_path=programs,
        qmaster_spool_dir=root / "master",
    )
    return write_settings(
        root / "configuration",
        (DEFAULTS / "default-configuration").read_text(),
        execd_spool_dir=root / "node",
        min_uid=0,
        min_gid=0,
        mailer="/bin/true",
        login_shells="none",
        load_report_time="00:00:02",
        reporting_params="accounting=false reporting=false",
    )


@pytest.fixture
def sge(tmp_path, monkeypatch):
    """The host of a Grid Engine with one queue of eight slots."""
    programs, root = Path(need("spoolinit", "spooldefaults.bin", root=True)).parent, tmp_path / "sge"
    for name in ("PATH", "LD_LIBRARY_PATH"):
        monkeypatch.setenv(name, str(programs), prepend=os.pathsep)
    settings = {"ROOT": root, "CELL": "default", "QMASTER_PORT": 6444, "EXECD_PORT": 6445}
    for name, value in settings.items():
        monkeypatch.setenv(f"SGE_{name}", str(value))
    configuration = lay_out(root, programs)
    with ExitStack() as stack:
        host = stack.enter_context(new_host())
        host.call("spoolinit", "berkeleydb", "libspoolb", root / "database", "init")
        host.call("spooldefaults.bin", "configuration", configuration)
        host.call("spooldefaults.bin", "complexes", DEFAULTS / "util/resources/centry")
        host.call("spooldefaults.bin", "usersets", DEFAULTS / "util/resources/usersets")
        host.call("spooldefaults.bin", "managers", "root")
        in_foreground = ["env", "SGE_ND=1"]
        stack.enter_context(host.started(*in_foreground, "sge_qmaster"))
        scheduler = wait_for(lambda: host.call("qconf", "-ssconf", check=False))
        host.call(
            "qconf", "-Msconf", write_settings(root / "scheduler", scheduler, schedule_interval="0:0:1")
        )
        host.call("qconf", "-as", "localhost")
        queue = {"qname": "all.q", "hostlist": "localhost", "slots": 8, "pe_list": "NONE"}
        queue |= {"load_thresholds": "NONE", "shell": "/bin/sh"}
        host.call("qconf", "-Aq", write_settings(root / "queue", host.call("qconf", "-sq"), **queue))
        stack.enter_context(host.started(*in_foreground, "sge_execd"))
        wait_for(lambda: not host.call("qselect", "-qs", "u", check=False))
        yield host


def on_sge(host, **options):
    ours = {"scheduler_options": {"host": "127.0.0.1"}, "shared_temp_directory": "shared"}
    cluster = write_cluster(
        "sge", 2, **{"cores": 1, "memory": "2GB", "walltime": "00:10:00"} | ours | options
    )
    return host.started(sys.executable, "-m", "cfsweep", "submit", write_sweep(SMALL), "--cluster", cluster)


def assert_nothing_is_left(host):
    assert host.call("qstat") == "" and list(Path("shared").iterdir()) == []


def test_the_numbers_are_those_of_a_local_run(sge, submit):
    with on_sge(sge, cores=2) as process:
        assert finish(process)[0] == 0
    assert_nothing_is_left(sge)
    submit(SMALL, "--output", "local.zarr")
    assert_same_numbers(cfsweep.open_results(STORE), cfsweep.open_results("local.zarr"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"python": "/no/python"}, "/no/python: not found"),
        ({"job_extra_directives": ["-i /no/input"]}, "Eqw: .*/no/input"),
        ({"queue": "gpu"}, 'unknown queue "gpu"'),
    ],
    ids=["dies", "error state", "rejected"],
)
def test_jobs_that_bring_no_worker_end_the_run_with_the_cause(sge, options, cause):
    with on_sge(sge, **options) as process:
        status, log = finish(process)
    assert status == 1 and re.search(cause, log), log
    assert_nothing_is_left(sge)


def test_waiting_is_explained_and_an_interrupt_empties_the_queue(sge):
    with on_sge(sge, job_extra_directives=["-h"]) as process:
        wait_for(lambda: "wait in the queue: hqw" in process.log.read_text())
        process.send_signal(signal.SIGINT)
        assert finish(process)[0] == 130
    assert_nothing_is_left(sge)
