"""A store can be verified wherever it is sent, if its input files come along."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import cfsweep


@pytest.mark.parametrize("place", ["sent/renamed.npy", "sent/results/gains.npy", "gains.npy"])
def test_a_moved_file_is_found_by_its_digest(command, client, place):
    Path("author").mkdir()
    gain = 10 ** np.random.default_rng(0).uniform(0, 3, (3, 6, 4))
    np.save("author/gains.npy", gain)
    np.save("author/pilots.npy", np.array([[0, 1, 0, 1]] * 3))
    gains = {"file": Path("author/gains.npy").resolve(), "unit": "over_noise_per_w", "axes": "drop ap user"}
    network = {"gains": gains | {"pilots": "author/pilots.npy"}}
    schemes = {"ao": {}, "own_pilots": {"pilots": "orthogonal"}, "few": {"serving_aps": 2}}
    cfsweep.submit({"network": network, "schemes": schemes}, client=client, output="sent/results/a.zarr")
    shutil.move("author/pilots.npy", "sent")
    np.save("author/gains.npy", 2 * gain)
    status, _, err = command("verify", "sent/results/a.zarr")
    assert status == 2 and "Put the original beside the store" in err

    np.save(place, gain)
    assert command("verify", "sent/results/a.zarr").status == 0
    networks = [cfsweep.replay("sent/results/a.zarr", 0, 2, label) for label in schemes]
    np.testing.assert_array_equal(networks[0].gain, gain[2])
    assert [each.pilots.tolist() for each in networks] == [[0, 1, 0, 1], [0, 1, 2, 3], [0, 1, 0, 1]]
