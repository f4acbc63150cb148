"""Clusters made of separately started `dask scheduler` and `dask worker` processes."""

import json
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import Client, Security

import cfsweep
from cfsweep.pipeline.clusters.tls import key_files
from tests.runs import (
    SMALL,
    STORE,
    assert_is_undisturbed,
    done_cells,
    finish,
    free_port,
    run,
    slow_sweep,
    started,
    wait_for,
    write_sweep,
)

LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
# Each is the sitecustomize module of a worker that must not be used.
UNFIT = {
    "cfsweep is not installed": """
import sys
class Hide:
    def find_spec(name, *_):
        if name == "cfsweep":
            raise ModuleNotFoundError("No module named 'cfsweep'", name=name)
sys.meta_path.insert(0, Hide)
""",
    "different cfsweep 0.0.1": "import cfsweep.version; cfsweep.version.__version__ = '0.0.1'",
    "random": "import numpy.random as r; r.SFC64 = r.PCG64",
}


@contextmanager
def scheduler(*flags):
    with started(
        "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", "scheduler.json", *flags, module="dask"
    ) as process:
        wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
        yield process, json.loads(Path("scheduler.json").read_text())["address"]


@contextmanager
def worker(address, *flags, customize=""):
    """In a folder of its own, from which neither the sweep's relative paths nor its output can be found."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sitecustomize.py").write_text(customize)
        options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": folder}}
        with started(
            "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", 2, *flags, module="dask", **options
        ):
            yield
            assert not Path(folder, "results").exists()


@pytest.mark.slow
def test_a_late_worker_is_waited_for_and_the_cluster_is_left_clean():
    with (
        scheduler() as (_, address),
        started("submit", write_sweep(slow_sweep(30, 0)), "--scheduler-file", "scheduler.json") as process,
    ):
        wait_for(lambda: "No worker is available yet" in process.log.read_text())
        Path("own.py").unlink()  # the method must travel with the run
        shutil.rmtree("__pycache__", ignore_errors=True)
        with worker(address), Client(address, set_as_default=False) as client:
            assert finish(process)[0] == 0
            wait_for(lambda: client.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.tasks))
            assert client.submit(abs, -1).result() == 1
    assert_is_undisturbed(STORE, 30)


@pytest.mark.parametrize("cause", UNFIT)
@pytest.mark.slow
def test_an_unfit_worker_is_named_and_not_used(cause):
    with scheduler() as (_, address), worker(address, customize=UNFIT[cause]):
        environment = os.environ | {"DASK_SCHEDULER_ADDRESS": address}
        with started("submit", write_sweep(slow_sweep(30, 0)), env=environment) as process:
            wait_for(lambda: "is not used" in process.log.read_text())
            assert cause in process.log.read_text() and done_cells() == 0
            with worker(address):
                assert finish(process)[0] == 0
    assert_is_undisturbed(STORE, 30)


@pytest.mark.slow
def test_a_cluster_of_unfit_workers_ends_the_run():
    with scheduler() as (_, address), worker(address, customize=UNFIT["random"]):
        status, log = run("submit", write_sweep(SMALL), "--scheduler", address)
    assert status == 1 and "no worker can be used" in log and "random" in log and done_cells() == 0


@pytest.mark.slow
def test_a_lost_scheduler_ends_with_one_message(submit):
    with (
        scheduler() as (lost, address),
        worker(address),
        started("submit", write_sweep(slow_sweep(160, 0.1)), "--scheduler", address) as process,
    ):
        wait_for(done_cells)
        lost.kill()
        status, log = finish(process)
    assert status == 1 and log.count("Error") == 1 and "scheduler was lost" in log
    assert not (cfsweep.open_results(STORE).status == 3).any()
    assert submit(slow_sweep(160, 0.1)).status == 0
    assert_is_undisturbed(STORE, 160)


@pytest.mark.slow
@pytest.mark.parametrize("call", ["gather", "ncores", "broadcast"])
def test_a_scheduler_that_dies_within_a_call_leaves_no_traceback(call):
    Path("dies.py").write_text(
        f"import os\ndef dask_setup(scheduler): scheduler.handlers[{call!r}] = lambda **_: os._exit(1)"
    )
    with scheduler("--preload", "dies.py") as (lost, address), worker(address):
        status, log = run("submit", write_sweep(SMALL), "--scheduler", address)
        assert lost.poll() == 1
    if call == "broadcast":  # It only tidies up, so the run is whole.
        assert status == 0 and done_cells() == cfsweep.open_results(STORE).status.size
    else:
        assert status == 1 and log.count("Error") == 1 and "scheduler was lost" in log


@pytest.mark.slow
def test_an_unreachable_scheduler():
    status, err = run("submit", write_sweep(SMALL), "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert status == 1 and "cannot reach a scheduler" in err and not Path(STORE).exists()


@pytest.mark.slow
def test_the_tls_settings_of_dask_are_honoured(tmp_path):
    for name, text in key_files(Security.temporary()).items():
        Path(name).write_text(text)
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    flags = "--protocol", "tls", "--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key
    settings = {"CA_FILE": certificate, "CLIENT__CERT": certificate, "CLIENT__KEY": key}
    environment = os.environ | {
        f"DASK_DISTRIBUTED__COMM__TLS__{name}": path for name, path in settings.items()
    }
    with scheduler(*flags) as (_, address), worker(address, *flags):
        status, log = run("submit", write_sweep(SMALL), "--scheduler", address)
        assert status == 1 and "TLS" in log
        assert run("submit", "sweep.yaml", "--scheduler", address, env=environment)[0] == 0
