import os
import shutil
import signal
import stat
import sys
from pathlib import Path

import pytest

import cfsweep
from cfsweep.pipeline.clusters.queues import Slurm
from tests.runs import (
    ROOT,
    SMALL,
    STORE,
    assert_is_undisturbed,
    assert_same_numbers,
    done_cells,
    finish,
    output_of,
    put_on_path,
    run,
    slow_sweep,
    started,
    wait_for,
    write_cluster,
    write_sweep,
)

pytestmark = pytest.mark.usefixtures("slurm")


def on_slurm(sweep, workers=2, **options):
    ours = {"scheduler_options": {"host": "127.0.0.1"}, "shared_temp_directory": "shared"}
    cluster = write_cluster(
        "slurm", workers, **{"cores": 1, "memory": "2GB", "walltime": "00:10:00"} | ours | options
    )
    return "submit", write_sweep(sweep), "--cluster", cluster


def jobs():
    return output_of("squeue", "--noheader", "--format=%i").split()


def assert_nothing_is_left(others=()):
    assert jobs() == list(others) and list(Path("shared").iterdir()) == []


@pytest.mark.slow
def test_behind_a_banner_the_numbers_are_those_of_a_local_run(submit, monkeypatch):
    """The banner's numbers are the id of a job that is not ours. The variables filter ours out."""
    other = output_of("sbatch", "--parsable", "--hold", "--wrap=true")
    banner = f"printf -- '-----\\n Welcome to Stampede{other}\\n{other}\\n-----\\n'"
    put_on_path(monkeypatch, sbatch=f'{banner}; exec {shutil.which("sbatch")} "$@"')
    monkeypatch.setenv("SQUEUE_PARTITION", "gpu")
    monkeypatch.setenv("SCANCEL_PARTITION", "gpu")
    late = ["--begin=now+8"]  # So the job is sought in the queue before it has a worker.
    assert (
        run(*on_slurm(SMALL, cores=2, local_directory="it's a; $folder", job_extra_directives=late))[0] == 0
    )
    monkeypatch.delenv("SQUEUE_PARTITION")
    monkeypatch.delenv("SCANCEL_PARTITION")
    assert_nothing_is_left(others=[other])
    assert len(output_of("squeue", "--noheader", "--states=all", "--format=%i").split()) == 2
    assert Path("it's a; $folder").is_dir()
    submit(SMALL, "--output", "local.zarr")
    assert_same_numbers(cfsweep.open_results(STORE), cfsweep.open_results("local.zarr"))


@pytest.mark.slow
def test_a_cancelled_job_is_replaced():
    with started(*on_slurm(slow_sweep(200, 0.1), cores=2)) as process:
        wait_for(done_cells)
        keys = list(Path("shared").glob("*/*.pem"))
        assert [stat.S_IMODE(path.stat().st_mode) for path in (keys[0].parent, *keys)] == [
            0o700,
            0o600,
            0o600,
        ]
        (job,) = jobs()
        output_of("scancel", job)
        wait_for(lambda: set(jobs()) - {job})
        assert finish(process)[0] == 0
    assert_is_undisturbed(STORE, 200)
    assert_nothing_is_left()


@pytest.mark.slow
def test_a_sweep_outlasts_the_walltime():
    assert run(*on_slurm(slow_sweep(130, 0.5), workers=1, walltime="00:01:00"))[0] == 0
    assert_is_undisturbed(STORE, 130)
    assert_nothing_is_left()
    history = output_of("squeue", "--noheader", "--states=all", "--sort=i", "--format=%T").split()
    assert len(history) > 1 and history[0] == "COMPLETED"  # it retired, and was not killed


@pytest.mark.slow
def test_waiting_is_explained_and_an_interrupt_empties_the_queue(monkeypatch):
    monkeypatch.setenv("SCANCEL_STATE", "RUNNING")
    with started(*on_slurm(SMALL, job_extra_directives=["--hold"])) as process:
        wait_for(lambda: "JobHeld" in process.log.read_text())
        process.send_signal(signal.SIGINT)
        assert finish(process)[0] == 130
    monkeypatch.delenv("SCANCEL_STATE")
    assert_nothing_is_left()


def test_the_jobs_of_a_hidden_partition_are_found(monkeypatch):
    """Nothing is hidden from root, so another user asks."""
    from dask_jobqueue.slurm import SLURMJob

    as_nobody = "exec setpriv --reuid=65534 --regid=65534 --clear-groups"
    script = SLURMJob("tcp://127.0.0.1:1", cores=1, memory="1GB", queue="secret", job_extra_directives=["-H"])
    put_on_path(
        monkeypatch,
        sbatch=f'{as_nobody} {shutil.which("sbatch")} --chdir=/ <"$1"',
        squeue=f'{as_nobody} {shutil.which("squeue")} "$@"',
    )
    queue = Slurm(script)
    job = queue.submit(script)
    assert output_of("squeue", "--me", "--noheader") == ""
    assert queue.states([job]) == {job: "PENDING (JobHeldUser)"}
    queue.cancel([job])
    assert queue.states([job]) == {}


def test_a_rejected_job_shows_the_message_of_slurm(command):
    status, _, err = command(*on_slurm(SMALL, queue="gpu"))
    assert status == 1 and "invalid partition specified: gpu" in err and not Path(STORE).exists()
    assert_nothing_is_left()


@pytest.mark.slow
def test_jobs_that_cannot_start_a_worker_end_the_run():
    status, log = run(*on_slurm(SMALL, python="/no/python"))
    assert status == 1 and "/no/python: No such file" in log
    assert_nothing_is_left()


@pytest.mark.slow
def test_a_sweep_inside_one_allocation(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    script, sweep = ROOT / "cluster/allocation.sbatch", write_sweep(SMALL)
    assert run("sbatch", "--wait", "--cpus-per-task=2", "--mem=4G", script, sweep, module=None)[0] == 0
    assert done_cells() == 24
