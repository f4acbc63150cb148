"""Combiners, weights and bounds at given powers."""

import pickle
import tracemalloc
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfsweep
from cfsweep.link.build import make_uplink
from cfsweep.link.channel_models import channel_of
from cfsweep.link.design import Design
from cfsweep.link.uplink.general import GeneralUplink
from cfsweep.network.fading.gram import last_columns, last_of_the_diagonal
from cfsweep.network.fading.samples import Samples
from cfsweep.power.limits import Limits
from tests.fading_twin import CENTRAL, Twin
from tests.networks import fading_reference, wild_fading_network, wild_network

BOUNDS = ("uatf", "coherent", "genie")
DESIGNS = [
    {"combiner": combiner, "receiver": receiver, "bound": bound}
    for combiner, receiver, bound in (
        *product(("mr", "l_mmse", "lp_mmse"), ("optimal", "equal", "near_optimal", "best_ap"), BOUNDS),
        *product(CENTRAL, ["optimal"], BOUNDS),
    )
]
REFERENCES = ("one-antenna", "azimuth", "scattering-clusters", "uncorrelated-clusters")
PLAIN = cfsweep.Scenario(M=8, L=4, tau_p=2, D=0.3).draw(0)
needs_extended_precision = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long double")


def some_powers(net):
    return net.max_power_w * 10 ** np.random.default_rng(net.seed).uniform(-2, 0, net.L)


def rate(net, power_w, **design):
    return np.log2(1 + cfsweep.sinr(net, power_w, **design))


@pytest.mark.parametrize("name", REFERENCES)
def test_closed_forms_match_the_published_code(name):
    net, known = fading_reference(name)
    cases = [case for case in known["rates"] if not case["samples"]]
    assert len(cases) == 2
    if name == "azimuth":
        # This file's rates belong to matrices whose diagonal is not quite that of the saved ones. One
        # number, fitted to one rate, brings all ten from 3e-7 to rounding.
        for case in cases:
            assert_allclose(rate(net, case["power_w"], **case["scheme"]), case["rate"], rtol=3e-7)
        net = net.replace(correlation=net.correlation - 2.56836e-8 * np.eye(net.K))
    for case in cases:
        assert_allclose(rate(net, case["power_w"], **case["scheme"]), case["rate"], rtol=1e-10)


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("samples", [2_000, pytest.param(16_000, marks=pytest.mark.slow)])
def test_sampled_rates_match_the_published_code(name, samples):
    net, known = fading_reference(name)
    deviations = []
    for case in (case for case in known["rates"] if case["samples"]):
        scheme, used = dict(case["scheme"]), net
        if scheme.pop("serving_aps", 0):
            used = net.replace(serving=net.gain == net.gain.max(axis=0))
        ours = rate(used, case["power_w"], samples=samples, **scheme)
        # The errors were estimated from a few batches, so the users' mean is steadier than a user's own.
        long_run = np.maximum(case["long_run_error"], np.mean(case["long_run_error"]))
        our_error = long_run * (64_000 / samples) ** 0.5
        their_error = np.maximum(case["error"], long_run * (64_000 / case["samples"]) ** 0.5)
        deviations.append((ours - case["rate"]) / np.hypot(their_error, our_error))
        deviations.append((ours - case["long_run_rate"]) / np.hypot(long_run, our_error))
    assert np.abs(deviations).max() < 4
    assert np.std(deviations) < 1


def twin_errors(net, designs):
    twin, power_w, frozen = Twin(net, samples=5), some_powers(net), net.seed % 4 == 0
    for design in designs:
        expected = twin.sinr(power_w, **design, design_w=net.max_power_w if frozen else None)
        ours = cfsweep.sinr(net, power_w, samples=5, frozen=frozen, **design)
        yield design, np.abs(ours / expected - 1).max()


@needs_extended_precision
@pytest.mark.parametrize("snr_db", [(-40, -20), (-40, 60), (60, 80)], ids=str)
def test_the_fast_path_equals_the_literal_twin(snr_db):
    for seed in range(60):
        net = wild_fading_network(seed, snr_db)
        is_singular = net.correlation is not None and (np.linalg.matrix_rank(net.correlation) < net.K).any()
        for design, error in twin_errors(net, DESIGNS[seed % 4 :: 4]):
            # Without noise of its own size, a matrix of low rank at 80 dB has a condition number of 1e9.
            is_ill_conditioned = snr_db[1] > 60 and (is_singular or design["combiner"] == "p_rzf")
            assert error < (1e-6 if is_ill_conditioned else 1e-9), (seed, design)


@pytest.mark.parametrize(
    ("size", "combiner"),
    [({"M": 43, "K": 3}, "mmse"), ({"M": 3, "K": 11}, "l_mmse")],
    ids=["central", "local"],
)
def test_more_antennas_than_a_kernel_takes_at_once(size, combiner):
    net = cfsweep.Scenario(L=3, tau_p=2, D=0.3, fading="local_scattering", **size).draw(1)
    for design, error in twin_errors(net, [{"combiner": combiner}]):
        assert error < 1e-9, design


@pytest.mark.parametrize("has_direct_paths", [False, True])
def test_blocks_of_samples_add_up_to_the_whole(has_direct_paths):
    net = wild_fading_network(50, (0, 30))
    if has_direct_paths:
        net = net.replace(line_of_sight=np.full((net.M, net.L, net.K), 0.6j))
    for settings in DESIGNS:
        design, samples = Design(samples=23, **settings), Samples(channel_of(net), 23, block_entries=300)
        in_blocks = GeneralUplink(samples, design.kind, design, Limits(0.2)).at(np.full(net.L, 0.1))
        assert_allclose(in_blocks.sinr, cfsweep.sinr(net, 0.1, samples=23, **settings), rtol=1e-11)


@pytest.mark.parametrize("snr", [1e-4, 1, 1e6])
def test_large_systems_are_solved_as_exactly_as_small_ones(snr):
    E = np.random.default_rng(0).normal(size=(3, 12, 6, 2)).view(complex)[..., 0] * snr**0.5
    G = E.conj().mT @ E
    for wanted in (1, 6):
        small, large = (last_columns(G.real + G.imag, wanted, most_small_rows) for most_small_rows in (6, 0))
        for ours, theirs in zip(small, large, strict=True):
            assert_allclose(ours, theirs, rtol=1e-10)
        for most_small_rows in (6, 0):
            assert_allclose(
                last_of_the_diagonal(G.real + G.imag, wanted, most_small_rows), small[1:], rtol=1e-10
            )


def test_the_coupling_is_the_tangent_with_the_receiver_held():
    for seed in range(24):
        net = wild_fading_network(seed, (-10, 50)).replace(adc_bits=3 if seed % 3 == 0 else None)
        power_w = some_powers(net)
        for settings in DESIGNS[seed % 4 :: 4]:
            F, c = cfsweep.coupling(net, power_w, samples=7, **settings)
            needed_w = power_w / cfsweep.sinr(net, power_w, samples=7, **settings)
            assert (F >= 0).all() and (c > 0).all()
            assert_allclose(F @ power_w + c, needed_w, rtol=1e-9)
            link = make_uplink(net, Design(samples=7, **settings), {})
            held = link.held_at(link.at(power_w))
            for i, step_w in enumerate(np.diag(1e-4 * power_w)):
                above, below = (at_w / held.at(at_w).sinr for at_w in (power_w + step_w, power_w - step_w))
                error = np.abs(F[:, i] * power_w[i] - (above - below) / 2e-4) / needed_w
                assert error.max() < 1e-7, (seed, settings)


@pytest.mark.parametrize("settings", [{}, {"receiver": "equal"}, {"combiner": "mmse"}], ids=str)
def test_a_point_does_not_follow_later_changes_of_its_powers(settings):
    power_w = np.full(4, 0.2)
    point = make_uplink(PLAIN, Design(**settings), {}).at(power_w)
    power_w[0] = 0.01
    assert_allclose(point.sinr, cfsweep.sinr(PLAIN, 0.2, **settings), rtol=1e-12)


@pytest.mark.parametrize("design", DESIGNS[::2], ids=lambda design: "-".join(design.values()))
def test_a_silent_user_has_zero_sinr_and_a_finite_row(design):
    power_w = np.array([0.2, 0, 0.1, 0.05])
    sinr = cfsweep.sinr(PLAIN, power_w, samples=8, **design)
    assert sinr[1] == 0
    assert_allclose(sinr, cfsweep.sinr(PLAIN, power_w + 1e-30, samples=8, **design), atol=1e-20, rtol=1e-9)
    assert all(np.isfinite(part).all() for part in cfsweep.coupling(PLAIN, power_w, samples=8, **design))


def test_mmse_is_above_local_mmse_and_that_above_maximum_ratio():
    for seed in range(25):
        net = wild_fading_network(seed, (0, 40))
        mr, local, central = (
            rate(net, some_powers(net), combiner=name, samples=2000) for name in ("mr", "l_mmse", "mmse")
        )
        assert (central > 0.98 * local).all() and (local > 0.98 * mr).all(), seed


def test_own_weights_work_with_a_local_combiner():
    best = cfsweep.solve(PLAIN, combiner="l_mmse", power="full")
    assert_allclose(cfsweep.sinr(PLAIN, 0.2, combiner="l_mmse", receiver=best.weights), best.sinr, rtol=1e-10)


def test_the_closed_form_matches_simulated_fading_with_correlation_and_own_pilot_powers():
    net = fading_reference("scattering-clusters")[0].replace(pilot_power_w=np.linspace(0.01, 0.1, 6))
    power_w = some_powers(net)
    assert_allclose(
        cfsweep.simulate_sinr(net, power_w, samples=40_000), cfsweep.sinr(net, power_w), rtol=0.04
    )


def test_memory_does_not_grow_with_the_samples():
    net = cfsweep.Scenario(M=100, L=10, tau_p=5).draw(0)
    cfsweep.sinr(net, 0.2, combiner="mmse", bound="genie", samples=2)
    tracemalloc.start()
    cfsweep.sinr(net, 0.2, combiner="mmse", bound="genie", samples=6000)  # one array of them all: 96 MB
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 50e6


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"combiner": "mmse", "receiver": "equal"}, "receiver: the central combiner mmse has no weights"),
        ({"combiner": "p_rzf", "receiver": np.ones((8, 4))}, "receiver: the central combiner p_rzf has no"),
        ({"receiver": "optimal_once"}, "frozen: true"),
        ({"combiner": "lmmse"}, "combiner: .*Did you mean 'l_mmse'"),
        ({"bound": "ergodic"}, "bound: .*not known"),
        ({"combiner": "mmse", "samples": 10**9}, "samples: must be at most 100,000"),
    ],
)
def test_a_design_that_means_nothing_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        cfsweep.sinr(PLAIN, 0.2, **design)


def test_spellings_of_the_same_work_are_one_design():
    assert Design(receiver=None, combiner=None).model_dump() == Design().model_dump()
    assert Design(samples=1000).model_dump() == Design().model_dump()
    assert Design(combiner="l_mmse", samples=1000).samples == 1000


@pytest.mark.parametrize("steps", [0, 1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_fixed_point_steps_are_the_plain_ones(seed, steps):
    net = wild_network(seed, zeros=seed == 2, masked=seed == 3)
    start_w = np.full(net.L, net.max_power_w)
    point = make_uplink(net, Design(), {}).after_fixed_point_steps(start_w, steps)

    assert (start_w == net.max_power_w).all()
    power_w = start_w
    for _ in range(steps):
        power_w = power_w / cfsweep.sinr(net, power_w)
        power_w = power_w / power_w.max() * net.max_power_w
    np.testing.assert_allclose(point.power_w, power_w, rtol=1e-12)
    np.testing.assert_allclose(point.sinr, cfsweep.sinr(net, power_w), rtol=1e-12)
    assert point.power_w.max() == net.max_power_w


def test_a_solve_adds_nothing_to_a_pickled_network():
    net = cfsweep.Scenario(M=8, L=4, tau_p=2).draw(0)
    before, solution = pickle.dumps(net), cfsweep.solve(net, combiner="mmse")
    assert pickle.dumps(net) == before
    assert cfsweep.solve(pickle.loads(before), combiner="mmse").min_rate == solution.min_rate
