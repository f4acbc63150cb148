"""A user's own power function is judged by what it settles on, whatever it aims at."""

import sys
from types import ModuleType

import numpy as np
import pytest

import cfsweep
from cfsweep.errors import InputError

NETWORK = cfsweep.Scenario(M=30, L=6, K=2, D=0.3, tau_p=3).draw(1)


def least_power(network, F, c):
    """For a SINR of 1, which is 1 bit/s/Hz."""
    return np.linalg.solve(np.eye(network.L) - F, c)


@pytest.mark.parametrize("combiner", ["mr", "mmse"])
def test_the_last_answer_is_kept_though_the_first_has_a_higher_rate(combiner):
    found = cfsweep.solve(NETWORK, power=least_power, combiner=combiner, samples=16)
    F, c = cfsweep.coupling(NETWORK, found.power_w, combiner=combiner, samples=16)
    np.testing.assert_allclose(found.power_w, least_power(NETWORK, F, c), rtol=1e-6)
    np.testing.assert_allclose(found.rate, 1, rtol=1e-6)
    first_w = least_power(NETWORK, *cfsweep.coupling(NETWORK, 0.2, combiner=combiner, samples=16))
    assert found.stop == "settled"
    assert found.power_w.sum() < 0.9 * first_w.sum()


def test_powers_that_never_settle_are_said_to_and_the_advice_works():
    calls = []

    def restless(network, F, c):
        calls.append(0.05 + 0.1 * (len(calls) % 2))
        return np.full(network.L, calls[-1])

    with pytest.warns(RuntimeWarning, match="did not settle.*frozen: true"):
        found = cfsweep.solve(NETWORK, power=restless)
    assert (found.stop, found.power_w[0]) == ("round_limit", calls[-1])
    calls.clear()
    assert cfsweep.solve(NETWORK, power=restless, frozen=True).stop == "single_round"
    assert len(calls) == 1


def test_a_function_that_ignores_the_coupling_counts_as_one_round():
    found = cfsweep.solve(NETWORK, power=lambda network, F, c: np.full(network.L, 0.1))
    assert (found.rounds, found.stop) == (1, "settled")
    assert 0 < found.power_seconds < found.seconds


def test_in_the_downlink_a_local_precoder_takes_link_powers():
    def equal_links(network, precoders, part):
        link_power_w = np.full((network.M, network.L), part * network.max_ap_power_w / network.L)
        tries.append(precoders.sinr(link_power_w))
        np.testing.assert_allclose(precoders.share.sum(axis=0), 1)
        return link_power_w

    tries = []
    found = cfsweep.solve(NETWORK, precoder="mr", power=equal_links, options={"part": 0.5})
    np.testing.assert_allclose(found.ap_power_w, 0.1)
    np.testing.assert_allclose([found.sinr], tries)
    best = cfsweep.solve(NETWORK, precoder="mr")
    assert found.sinr.min() * (1 + found.gap) == pytest.approx(best.sinr.min(), rel=2e-6)


def test_in_the_downlink_a_central_precoder_takes_a_power_for_each_user():
    def equal_users(network, precoders):
        return np.full(network.L, network.max_ap_power_w / precoders.share.sum(axis=1).max())

    found, full = (
        cfsweep.solve(NETWORK, precoder="mmse", samples=16, power=p) for p in (equal_users, "full")
    )
    np.testing.assert_allclose(found.rate, full.rate)


@pytest.mark.parametrize(
    ("precoder", "power_w", "message"),
    [
        ("mr", np.full((30, 6), 0.04), "AP 0 .* send 0.24 W, which is over its limit"),
        ("mr", np.full(6, 0.01), r"a power for each link.*\(30, 6\)"),
        ("mr", np.full((30, 6), np.nan), "finite"),
        ("mmse", np.full(6, 10.0), "over its limit, max_ap_power_w = 0.2"),
        ("mmse", np.full((30, 6), 0.01), "one per user"),
        ("mmse", None, "returned None"),
    ],
)
def test_bad_downlink_powers_are_named(precoder, power_w, message):
    with pytest.raises(InputError, match=message):
        cfsweep.solve(NETWORK, precoder=precoder, samples=4, power=lambda network, precoders: power_w)


def test_solve_looks_a_named_function_up_in_each_call(monkeypatch):
    """A notebook that reloads its module must not get the function that an earlier call found."""
    network, module = cfsweep.Scenario(M=8, L=4).draw(0), ModuleType("reloaded")
    monkeypatch.setitem(sys.modules, "reloaded", module)
    for watts in (0.1, 0.05):
        module.rule = lambda network, F, c, watts=watts: np.full(network.L, watts)
        assert cfsweep.solve(network, power="reloaded:rule").power_w.tolist() == [watts] * 4
