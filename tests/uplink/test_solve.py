import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfsweep

NETWORK = cfsweep.Scenario(M=12, L=5, K=3, tau_p=2, D=0.4, serving_aps=8).draw(3)


@pytest.mark.parametrize(
    "receiver",
    ["equal", "optimal", np.random.default_rng(0).normal(1, 0.5, (12, 5))],
    ids=["equal", "optimal", "array"],
)
def test_the_closed_form_matches_simulated_fading(receiver):
    power_w = [0.2, 0.05, 0.1, 0.02, 0.15]
    measured = cfsweep.simulate_sinr(NETWORK, power_w, receiver=receiver, samples=60_000)
    assert_allclose(measured, cfsweep.sinr(NETWORK, power_w, receiver=receiver), rtol=0.03)


def test_simulation_memory_does_not_grow_with_the_samples():
    tracemalloc.start()
    cfsweep.simulate_sinr(NETWORK, 0.2, receiver="equal", samples=100_000)  # one array of them all: 288 MB
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 100e6


@pytest.mark.parametrize(
    ("size", "drops", "reference_drops", "expected"),
    [
        ((150, 50, 1), 600, 1500, [(1.754, 0.043), (0.857, 0.146), (0.261, 0.116)]),
        ((500, 50, 1), 400, 1500, [(3.213, 0.036), (1.357, 0.199), (1.068, 0.251)]),
        ((2000, 100, 2), 150, 800, [(3.953, 0.062), (1.289, 0.170), (1.125, 0.246)]),
        ((2000, 50, 2), 300, 800, [(4.795, 0.077), (1.452, 0.223), (1.394, 0.244)]),
    ],
)
def test_means_match_an_independent_simulation(size, drops, reference_drops, expected):
    scenario = cfsweep.Scenario(**dict(zip("MLD", size, strict=True)))
    schemes = [{}, {"receiver": "equal"}, {"receiver": "equal", "power": "full"}]
    rates = [
        [cfsweep.solve(net, **scheme).min_rate for scheme in schemes]
        for net in map(scenario.draw, range(drops))
    ]
    means, deviations = np.transpose(expected)
    assert (
        np.abs(np.mean(rates, axis=0) - means) < 3.5 * deviations * np.sqrt(1 / drops + 1 / reference_drops)
    ).all()


def test_fractional_follows_the_gain_over_the_serving_aps():
    share = (NETWORK.gain * NETWORK.serving).sum(axis=0) ** -0.7
    best = cfsweep.solve(NETWORK, power="fractional", options={"exponent": 0.7})
    assert_allclose(best.power_w, 0.2 * share / share.max())
    assert best.status == "feasible"


def test_own_powers_are_reported_as_returned_and_cannot_change_their_score():
    def cheat(network, F, c, share):
        F[:], c[:] = 0, 1e-30
        return np.full(network.L, share * network.max_power_w)

    got = cfsweep.solve(NETWORK, receiver="equal", power=cheat, options={"share": 0.25})
    assert_allclose(got.power_w, 0.05)
    assert_allclose(got.sinr, cfsweep.sinr(NETWORK, 0.05, receiver="equal"))
    assert_allclose(got.gap, cfsweep.sinr(NETWORK, 0.2, receiver="equal").max() / got.sinr.min() - 1)


@pytest.mark.parametrize(
    ("powers", "message"),
    [
        ([0.1] * 4, "shape"),
        ([-0.1] * 5, "negative"),
        ([0.3] * 5, "cap"),
        ([np.nan] * 5, "NaN"),
        (None, "None"),
    ],
)
def test_bad_own_powers_are_named(powers, message):
    with pytest.raises(ValueError, match=message):
        cfsweep.solve(NETWORK, power=lambda *_: powers)


def test_importing_and_solving_load_no_heavy_library():
    code = "import sys, cfsweep; cfsweep.solve(cfsweep.Scenario(M=5, L=2).draw(0)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"dask", "matplotlib", "cvxpy", "zarr", "xarray", "pandas"} & set(loaded)


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(cfsweep, name).__doc__ for name in cfsweep.__all__)
