import json

import pytest

import cfsweep
from tests.runs import SMALL, assert_is_undisturbed, done_cells, slow_sweep, started, wait_for, write_sweep

STORE = "s3://runs/a sweep.zarr"


@pytest.mark.slow
def test_kill_resume_extend_and_read(s3, submit, command):
    sweep = slow_sweep(120, 0.1) | {"output": STORE}
    with started("submit", write_sweep(sweep), "--workers", 1) as process:
        wait_for(lambda: done_cells(STORE))
        for flags in ([], ["--unlock"]):
            status, _, err = submit(sweep, *flags)
            assert status == 2 and f"in use by process {process.pid}" in err
        process.kill()
    status, _, err = submit(sweep)
    assert status == 2 and "--unlock" in err
    before = done_cells(STORE)
    assert f"{before} already done" in submit(sweep, "--unlock").err
    assert "10 cells to do" in submit(sweep | {"seeds": 130}).err
    assert_is_undisturbed(STORE, 130)

    assert json.loads(command("status", STORE, "--json").out)["optimal"] == 130
    for reading in (["summary"], ["verify"], ["report", "-o", "a.html"], ["plot", "cdf", "-o", "a.png"]):
        assert command(*reading, STORE).status == 0
    assert command("export", STORE, "a.csv").status == 0
    written = b"".join(s3.cat_file(key) for key in s3.find("runs")) + process.log.read_bytes()
    assert b"dummy" not in written


def test_repair_and_overwrite(s3, submit):
    submit(SMALL, "--output", STORE)
    s3.rm_file("runs/a sweep.zarr/rate/c/0/0/0/0")
    with pytest.raises(RuntimeError, match="--repair"):
        cfsweep.open_results(STORE)
    assert "12 cells to do" in submit(SMALL, "--output", STORE, "--repair").err
    assert submit(SMALL | {"seeds": 1}, "--output", STORE, "--overwrite").status == 0
    assert done_cells(STORE) == 4


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("s3://runs/data", "not a cfsweep store"),
        ("s3://other/a.zarr", "does not exist"),
        ("s3://id:hush@runs/a", "no credentials"),
    ],
)
def test_refusals(s3, submit, output, cause):
    s3.pipe_file("runs/data/precious.txt", b"1")
    status, _, err = submit(SMALL, "--output", output, "--overwrite")
    assert status == 2 and cause in err and "hush" not in err
    assert s3.find("runs") == ["runs/data/precious.txt"]
