"""MMSE receivers on the textbook's network: against the floor, against the usual way, and as they grow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import zherk

import cfsweep
from benchmarks.measure import ROOT, Row, against, duration, python, timed
from cfsweep.link.build import prepare
from cfsweep.link.channel_models import channel_of
from cfsweep.network.fading.samples import Samples, SamplesAt
from cfsweep.solver.scheme import Scheme
from cfsweep.solver.solve import Solver
from cfsweep.sweep.sweep import load_sweep

SAMPLES, DROPS = 256, 9
PUBLISHED = ("book_centralized", "book_distributed", "book_power_control", "bjornson2020_levels")
CENTRAL, LOCAL = {"combiner": "mmse", "bound": "coherent"}, {"combiner": "l_mmse"}
FULL = CENTRAL | {"power": "full"}


def book(M: int = 400, K: int = 1, L: int = 40, **changes: Any) -> cfsweep.Scenario:
    radio = {"tau_p": 10, "max_power_w": 0.1, "noise_figure_db": 7, "pilots": "least_interference"}
    channel = {"path_loss": "umi", "shadowing": "user_correlated", "fading": "local_scattering"}
    return cfsweep.Scenario(M=M, K=K, L=L, **radio | channel | changes)


def draw_and_solve_s(scenario: cfsweep.Scenario, seed: int, scheme: dict[str, Any]) -> float:
    """The draw, its statistics and the solve, without the scoring on held-out samples."""
    draw_s, network = timed(scenario.draw, seed)
    statistics_s = timed(prepare, network, Scheme(**scheme))[0]
    solution = cfsweep.solve(network, **scheme)
    assert solution.gap <= 1e-6 or scheme.get("power") == "full"
    return draw_s + statistics_s + solution.seconds


def floor() -> None:
    left, right, product = (
        np.ones((40, 400), complex),
        np.ones((400, 40), complex),
        np.ones((40, 40), complex),
    )
    for _ in range(SAMPLES):
        np.matmul(left, right, out=product)


def against_the_floor(work: str, scenario: cfsweep.Scenario, scheme: dict[str, Any], target: float) -> Row:
    draw_and_solve_s(scenario, 0, scheme)
    pairs = [(draw_and_solve_s(scenario, seed, scheme), timed(floor)[0]) for seed in range(DROPS)]
    ours_s, floor_s = np.median(pairs, axis=0)
    return Row(work, ours_s / floor_s, "floors", against(ours_s, floor_s), at_most=target)


def usual_sinr(estimates: np.ndarray, error: np.ndarray, power_w: np.ndarray) -> np.ndarray:
    """Coherent MMSE at K = 1, by an M x M solve for each sample. `estimates` are (sample, user, AP)."""
    nats = np.zeros(power_w.size)
    for H in estimates:
        E = H.T * np.sqrt(power_w)
        A = zherk(1.0, E)
        A[np.diag_indices(len(A))] += 1 + power_w @ error
        solved = cho_solve(cho_factor(A, overwrite_a=True, check_finite=False), E, check_finite=False)
        nats -= np.log1p(-np.einsum("ml,ml->l", E.conj(), solved).real)
    return np.expm1(nats / len(estimates))


def plain_estimates(network: cfsweep.Network, count: int, rng: np.random.Generator) -> np.ndarray:
    channel = channel_of(network)
    deviates = rng.normal(0, 0.5**0.5, (count, network.tau_p, network.M, 2)).view(complex)[..., 0]
    return channel.scattered.estimator[:, 0, 0] * deviates[:, channel.scattered.sources]


def plain_rate(network: cfsweep.Network, rng: np.random.Generator) -> np.ndarray:
    """At full power on plain samples, by the L x L form, since only its error is wanted."""
    noise = 1 + network.max_power_w * channel_of(network).scattered.error[:, 0, 0].real.sum(axis=0)
    E = plain_estimates(network, SAMPLES, rng) * np.sqrt(network.max_power_w / noise)
    X = np.linalg.inv(np.eye(network.L) + E.conj() @ E.mT)
    return -np.log2(X.diagonal(axis1=1, axis2=2).real).mean(axis=0)


def against_the_usual_way() -> Iterator[Row]:
    network, rng = book().draw(0), np.random.default_rng(0)
    channel, cap_w = channel_of(network), network.max_power_w
    error, power_w = channel.scattered.error[:, 0, 0].real, np.full(network.L, cap_w)
    estimates = SamplesAt(Samples(channel, SAMPLES), np.arange(network.M)).known(range(SAMPLES))[:, :, 0]
    draw_s = timed(plain_estimates, network, SAMPLES, rng)[0]
    pass_s, sinr = timed(usual_sinr, estimates, error, power_w, repeats=2)
    full = min((cfsweep.solve(network, **FULL) for _ in range(3)), key=lambda each: each.seconds)
    np.testing.assert_allclose(sinr, full.sinr, rtol=1e-8)

    # The steps are counted with our SINR, which is the same, and each is charged one usual pass.
    passes = 1
    while sinr.max() / sinr.min() - 1 > 1e-6:
        power_w = power_w / sinr * (cap_w / (power_w / sinr).max())
        sinr, passes = cfsweep.sinr(network, power_w, **CENTRAL), passes + 1
    best = min((cfsweep.solve(network, **CENTRAL) for _ in range(3)), key=lambda each: each.seconds)
    np.testing.assert_allclose(sinr.min(), best.sinr.min(), rtol=2e-6)

    ours = [cfsweep.solve(network.replace(seed=seed), **FULL).rate for seed in range(30)]
    errors = [
        np.var(rates, axis=0, ddof=1).mean() ** 0.5
        for rates in (ours, [plain_rate(network, rng) for _ in ours])
    ]
    worth = (errors[1] / errors[0]) ** 2
    yield Row("a user's rate: plain samples' error against ours", worth**0.5, "times", f"{errors[0]:.4f} bit")
    for work, ours_s, count in (
        ("full power", full.seconds, 1),
        (f"max-min ({passes} passes)", best.seconds, passes),
    ):
        usual_s = draw_s + count * pass_s
        yield Row(f"{work}, equal samples", usual_s / ours_s, "times faster", against(ours_s, usual_s))
        yield Row(f"{work}, equal error", worth * usual_s / ours_s, "times faster")


def loss_on_fresh_fading(scheme: dict[str, Any]) -> Row:
    losses = []
    for network in map(book().draw, range(DROPS)):
        best = cfsweep.solve(network, **scheme)
        fresh = cfsweep.sinr(network.replace(seed=1000), best.power_w, samples=2048, **scheme)
        losses.append(best.min_rate - np.log2(1 + fresh.min()))
    return Row(f"{scheme['combiner']}: the worst user's loss on fresh fading", np.mean(losses), "bit")


def growth(scenario: cfsweep.Scenario, samples: int = SAMPLES) -> Row:
    """Certified max-min with `mmse`, in a new process."""
    solve = f"solve({scenario!r}.draw(0), samples={samples}, **{CENTRAL})"
    warm_up = f"solve(Scenario(M=4, L=2).draw(0), **{CENTRAL})"
    process = python("-c", f"from cfsweep import Scenario, solve; {warm_up}; print({solve}.seconds)")
    work = f"M = {scenario.M:,}, K = {scenario.K}, L = {scenario.L}, {samples:,} samples"
    return Row(work, process.peak_mb, "MB", duration(float(process.out)))


def published_sweep(name: str, drops: int = 2) -> Row:
    """The time of its cells on one thread, scaled from its first drops."""
    sweep, seconds, holdout_s = load_sweep(ROOT / f"sweeps/{name}.yaml"), 0.0, 0.0
    for label, scheme in sweep.schemes.items():
        for place in sweep.where.get(label, range(len(sweep.scenarios))):
            scenario, solver = sweep.scenarios[place].model_copy(update=scheme.rules), Solver(scheme)
            solver(cfsweep.Scenario(M=4, L=2).draw(0))
            for seed in range(drops):
                draw_s, network = timed(scenario.draw, seed)
                statistics_s = timed(prepare, network, scheme)[0]
                call_s, solution = timed(solver, network)
                seconds += draw_s + statistics_s + call_s
                holdout_s += call_s - solution.seconds
    to_minutes = len(sweep.seeds) / drops / 60
    detail = f"{holdout_s * to_minutes:.3g} of them on fresh samples"
    return Row(f"sweeps/{name}.yaml", seconds * to_minutes, "CPU minutes", detail)


def rows() -> Iterator[Row]:
    yield against_the_floor("M = 400, K = 1: mmse at full power", book(), FULL, 2)
    yield against_the_floor("the same, max-min", book(), CENTRAL, 5)
    yield against_the_floor("the same with dcc, at full power", book(serving="dcc"), FULL, 9)
    yield against_the_floor("l_mmse, max-min", book(), LOCAL, 3)
    yield against_the_floor("M = 100, K = 4: mmse, max-min", book(100, 4), CENTRAL, 8)
    yield against_the_floor("the same with l_mmse", book(100, 4), LOCAL, 12)
    yield from against_the_usual_way()
    yield from map(loss_on_fresh_fading, (CENTRAL, LOCAL))
    yield from map(
        growth, (book(), book(M=4000), book(L=400), book(100, 4), book(100, 40), book(2000, L=100))
    )
    yield growth(book(), samples=2560)
    yield from map(published_sweep, PUBLISHED)
