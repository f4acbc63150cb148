from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfsweep
from cfsweep import Scenario
from tests import twin

NOISE_W = 6.361067376659061e-13


def distance_km(one, other, period_km=1.0):
    gaps = np.abs(one[:, None] - other)
    return np.linalg.norm(np.minimum(gaps, period_km - gaps), axis=2)


def shadowing_db(seed, **parameters):
    net = Scenario(path_loss="umi", **parameters).draw(seed)
    plain = Scenario(path_loss="umi", **parameters | {"shadowing_db": 0, "shadowing": "independent"}).draw(
        seed
    )
    return net, 10 * np.log10(net.gain / plain.gain)


@pytest.mark.parametrize("wrap_around", [True, False])
def test_path_loss(wrap_around):
    settings = {"M": 300, "L": 30, "D": 0.3, "wrap_around": wrap_around}
    net = Scenario(**settings, shadowing_db=0).draw(0)
    d = distance_km(net.ap_km, net.user_km, 0.3 if wrap_around else np.inf)
    near_db = 15 * np.log10(0.05) + 20 * np.log10(np.maximum(d, 0.01))
    loss_db = 140.71508370390842 + np.where(d > 0.05, 35 * np.log10(d), near_db)
    assert (d < 0.01).any()
    assert_allclose(net.gain, 10 ** (-loss_db / 10) / NOISE_W, rtol=1e-12)
    umi_db = -30.5 - 36.7 * np.log10(np.hypot(1000 * d, 10))
    assert_allclose(
        Scenario(**settings, shadowing_db=0, path_loss="umi").draw(0).gain,
        10 ** (umi_db / 10) / NOISE_W,
        rtol=1e-12,
    )
    for model in ("two_component", "user_correlated", "independent"):
        shadowed_db = 10 * np.log10(Scenario(**settings, shadowing=model).draw(0).gain / net.gain)
        assert (shadowed_db[d <= 0.05] == 0).all()
    assert shadowed_db[d > 0.05].std() == pytest.approx(8, rel=0.03)


def test_scenarios_are_paired():
    base = Scenario(M=30, L=25).draw(7)
    other = Scenario(M=30, L=25, K=4, max_power_w=1, noise_figure_db=19).draw(7)
    assert_allclose(other.gain, base.gain / 10, rtol=1e-12)
    assert_array_equal(other.pilots, base.pilots)
    assert_array_equal(Scenario(M=30, L=40).draw(7).gain[:, :25], base.gain)
    assert not np.isin(Scenario(M=30, L=25).draw(8).ap_km, base.ap_km).any()


@pytest.mark.parametrize("D", [0.03, 0.2])  # on the smaller torus, the matrix is not positive definite
def test_user_correlated_shadowing(D):
    net, values = shadowing_db(0, M=20_000, L=80, D=D, shadowing="user_correlated")
    assert_allclose(values.std(axis=0), 4, rtol=0.03)
    assert_allclose(
        np.corrcoef(values.T), 2 ** (-distance_km(net.user_km, net.user_km, D) / 0.009), atol=0.06
    )
    assert abs(np.corrcoef(values[:-1, 0], values[1:, 0])[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("M", "drops", "wrap_around"),
    [(150, 300, True), (1100, 40, True), pytest.param(1100, 60, False, marks=pytest.mark.slow)],
)
def test_two_component_shadowing(M, drops, wrap_around):
    halves, squares = defaultdict(list), []
    for seed in range(drops):
        net, values = shadowing_db(seed, M=M, L=150, shadowing="two_component", wrap_around=wrap_around)
        assert np.abs(values - (values[:, :1] + values[:1] - values[0, 0])).max() < 1e-9  # a_m + b_l
        squares.append((values**2).mean())
        for side, (part, km) in enumerate([(values[:400, 0], net.ap_km[:400]), (values[0], net.user_km)]):
            apart_km = distance_km(km, km, 1 if wrap_around else np.inf)
            for at_km in (0.02, 0.1, 0.3):
                one, other = np.nonzero(np.abs(apart_km - at_km) < 0.005)
                halves[side, at_km].append((part[one] - part[other]) ** 2 / 16)
    assert np.mean(squares) == pytest.approx(16, rel=0.1)
    for (_, at_km), half in halves.items():
        assert np.concatenate(half).mean() == pytest.approx(1 - 2 ** (-at_km / 0.1), rel=0.12)


@pytest.mark.parametrize("shadowing", ["two_component", "user_correlated"])
def test_correlated_shadowing_at_ten_thousand_aps(shadowing):
    assert cfsweep.solve(Scenario(M=10_000, L=40, D=3, shadowing=shadowing).draw(0)).status == "optimal"


def test_simple_pilot_rules():
    def pilots(rule):
        return Scenario(M=3, L=4000, tau_p=4, pilots=rule).draw(0).pilots

    assert_array_equal(pilots("orthogonal"), np.arange(4000))
    assert_array_equal(pilots("balanced"), np.arange(4000) % 4)
    assert_array_equal(pilots("random")[:4], range(4))
    for rule in ("random", "uniform"):
        assert_allclose(np.bincount(pilots(rule)), [1000] * 4, rtol=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_pilot_rules_that_read_the_gains(seed):
    settings = {"M": 20, "L": 9, "tau_p": 3}
    net = Scenario(**settings, pilots="uniform").draw(seed)
    pilots = net.pilots.copy()
    for _ in range(4):
        worst = twin.sinr(cfsweep.Network(net.gain, pilots, tau_p=3), np.full(9, 0.2), "equal").argmin()
        pilots[worst] = -1
        pilots[worst] = min(range(3), key=lambda pilot: net.gain[:, pilots == pilot].sum())
    assert_array_equal(Scenario(**settings, pilots="greedy").draw(seed).pilots, pilots)

    pilots = np.array([0, 1, 2] + [-1] * 6)
    for l in range(3, 9):
        pilots[l] = np.argmin(
            [net.gain[net.gain[:, l].argmax(), pilots == pilot].sum() for pilot in range(3)]
        )
    assert_array_equal(Scenario(**settings, pilots="least_interference").draw(seed).pilots, pilots)


def test_serving_rules():
    settings = {"M": 25, "L": 12, "tau_p": 3}
    net = Scenario(**settings, serving="dcc").draw(2)
    for m, l in np.ndindex(25, 12):
        best_on_pilot = net.gain[m, l] == net.gain[m, net.pilots == net.pilots[l]].max()
        assert net.serving[m, l] == (best_on_pilot or net.gain[m, l] == net.gain[:, l].max())
    few = Scenario(**settings, serving="dcc", serving_aps=4).draw(2)
    for l in range(12):
        assert sorted(net.gain[few.serving[:, l], l]) == sorted(net.gain[net.serving[:, l], l])[-4:]
    assert cfsweep.solve(few).status == "optimal"
    assert (cfsweep.solve(few).weights[~few.serving] == 0).all()
    everyone, unlimited = (cfsweep.solve(Scenario(**settings, serving_aps=n).draw(2)) for n in (25, 0))
    assert_array_equal(everyone.rate, unlimited.rate)


def test_grid_layout():
    assert sorted(Scenario(M=4, L=1, D=2, ap_layout="grid").draw(0).ap_km.tolist()) == [
        [0.5, 0.5],
        [0.5, 1.5],
        [1.5, 0.5],
        [1.5, 1.5],
    ]
    with pytest.raises(ValueError, match=r"M: must be a square.* 9 or 16"):
        Scenario(M=10, L=1, ap_layout="grid")
