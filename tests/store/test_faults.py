"""Failed writes and damaged chunks."""

import errno
import shutil
import threading
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import cfsweep
from cfsweep.store import folder
from tests.runs import SMALL, STORE, assert_same_numbers, files_of

FIRST = {"seeds": 2, "network": {"M": 8, "L": 4, "tau_p": 2}, "schemes": {"ao": {}}}
EXTENDED = FIRST | {"seeds": 3, "scenarios": [{"L": 33}, {"L": 4}], "schemes": {"ao": {}, "b": {"trace": 2}}}


class Disk:
    """Full from its nth write on."""

    def __init__(self, nth):
        self.left, self.lock, self.write = nth, threading.Lock(), folder.write_durably

    def __call__(self, path, data):
        with self.lock:
            self.left -= 1
            if self.left < 0:
                raise OSError(errno.ENOSPC, "No space left on device")
        self.write(path, data)


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("extending", [False, True])
def test_a_failure_at_every_write(submit, monkeypatch, extending, stride):
    sweep = EXTENDED if extending else FIRST
    submit(FIRST, "--output", "first.zarr")
    first = cfsweep.open_results("first.zarr")
    shutil.copytree("first.zarr", "undisturbed.zarr")
    submit(sweep, "--output", "undisturbed.zarr")
    undisturbed = cfsweep.open_results("undisturbed.zarr")
    for nth in count(0, stride):
        shutil.rmtree(STORE, ignore_errors=True)
        if extending:
            shutil.copytree("first.zarr", STORE)
        with monkeypatch.context() as patch:
            patch.setattr(folder, "write_durably", Disk(nth))
            status, _, err = submit(sweep)
        if status == 0:
            break
        assert status == 1 and err.count("No space left on device") == 1
        if Path(STORE).exists():
            cut = cfsweep.open_results(STORE)
            whole = undisturbed.isel({dim: slice(size) for dim, size in cut.sizes.items()})
            done = cut.status.values > 0
            np.testing.assert_array_equal(cut.rate.values[done], whole.rate.values[done])
        assert submit(sweep).status == 0
        final = cfsweep.open_results(STORE)
        assert_same_numbers(final, undisturbed)
        if extending:
            np.testing.assert_array_equal(final.seconds[0, 0, :2], first.seconds[0, 0])
    assert nth > 40


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


HARMS = {"flipped": flip_a_bit, "lost": Path.unlink, "emptied": lambda path: path.write_bytes(b"")}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("chunk", ["rate/c/0/1/0/0", "status/c/0/1/0", "iterations/c/0/1/0"])
def test_damage_is_an_error_that_names_the_cure(submit, command, harm, chunk):
    submit(SMALL)
    before = cfsweep.open_results(STORE)
    HARMS[harm](Path(STORE, chunk))
    for status, out, err in (command("summary", STORE), submit(SMALL)):
        assert status == 1 and not out and "--repair" in err
    status, _, err = submit(SMALL, "--repair")
    assert status == 0 and "12 cells to do" in err
    after = cfsweep.open_results(STORE)
    assert_same_numbers(after, before)
    np.testing.assert_array_equal(after.seconds[:, 0], before.seconds[:, 0])


def test_repair_also_restores_cells_of_earlier_sweeps(submit):
    submit(SMALL)
    before = cfsweep.open_results(STORE)
    Path(STORE, "power_w/c/0/1/0/0").unlink()
    assert submit(SMALL | {"seeds": 1, "schemes": {"ao": {}}}, "--repair").status == 0
    assert_same_numbers(cfsweep.open_results(STORE), before)


def test_lost_labels_and_stale_files_are_put_right(submit):
    submit(SMALL)
    before = files_of(STORE)
    Path(STORE, "seed/c/0").unlink()
    Path(STORE, "rate/c/0/0/0/0.partial").write_text("half")
    assert submit(SMALL).status == 0
    assert files_of(STORE) == before
