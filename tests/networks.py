"""Networks for tests: the references with known answers, and seeded random ones over wide ranges."""

import json
from pathlib import Path

import numpy as np

import cfsweep

REFERENCE = Path(__file__).parent / "reference"
REFERENCE_NAMES = sorted(path.stem for path in REFERENCE.glob("*.json"))


def reference(name):
    """The Network, and the file's content."""
    known = json.loads((REFERENCE / f"{name}.json").read_text())
    settings = {key: known[key] for key in ("K", "tau_p", "max_power_w", "pilot_power_w", "serving")}
    return cfsweep.Network(10 ** (np.array(known["gain_db"]) / 10), known["pilots"], **settings), known


def wild_network(seed, *, max_aps=60, max_users=30, zeros=False, masked=False):
    """Often M = 1, L = 1, L > M, one pilot or K = 64. D is 0.02 to 20, and the cap 0.1 mW to 100 W."""
    rng = np.random.default_rng(seed)

    def size(most):
        return 1 if rng.random() < 0.1 else int(rng.integers(1, most + 1))

    net = cfsweep.Scenario(
        M=size(max_aps),
        L=size(max_users),
        D=0.02 * 1000 ** rng.random(),
        K=rng.choice([1, 1, 4, 64]),
        tau_p=rng.choice([1, 2, 5, 20]),
        max_power_w=10 ** rng.uniform(-4, 2),
        pilots=rng.choice(["random", "uniform", "balanced", "orthogonal"]),
    ).draw(seed)
    if not (zeros or masked):
        return net
    best = net.gain == net.gain.max(axis=0)
    gain = net.gain * (best | (net.gain > np.quantile(net.gain, rng.uniform(0.3, 1)))) if zeros else net.gain
    serving = best | (rng.random(gain.shape) < 0.4) if masked else None
    return cfsweep.Network(
        gain, net.pilots, K=net.K, tau_p=net.tau_p, max_power_w=net.max_power_w, serving=serving
    )


def fading_reference(name):
    known = json.loads((REFERENCE / "fading" / f"{name}.json").read_text())
    settings = {key: known[key] for key in ("K", "tau_p", "max_power_w", "pilot_power_w", "serving")}
    if parts := known["correlation"]:
        settings["correlation"] = np.array(parts["re"]) + 1j * np.array(parts["im"])
    return cfsweep.Network(10 ** (np.array(known["gain_db"]) / 10), known["pilots"], **settings), known


def wild_fading_network(seed, snr_db=(-40, 80)):
    """Small. Often M = 1, L > MK, one pilot, zero gains, clusters, or a pilot power for each user."""
    rng = np.random.default_rng(seed)
    M, L, K = (int(rng.choice(sizes)) for sizes in ([1, 2, 3, 5], [1, 3, 4, 6], [1, 1, 2, 3]))
    tau_p = int(rng.choice([1, 2, 6]))
    gain = 10 ** ((rng.uniform(snr_db[0] + 20, snr_db[1]) - rng.uniform(0, 20, (M, L))) / 10) / 0.2
    best = gain == gain.max(axis=0)
    settings = {"K": K, "tau_p": tau_p, "seed": seed}
    if rng.random() < 0.3:
        gain *= best | (rng.random((M, L)) < 0.5)
    if rng.random() < 0.5:
        settings["serving"] = best | (rng.random((M, L)) < 0.4)
    if rng.random() < 0.25:
        settings["pilot_power_w"] = rng.uniform(0.02, 0.2, L)
    if rng.random() < 0.6:
        rank = int(rng.integers(1, K + 1))
        paths = rng.normal(size=(M, L, K, rank, 2)).view(complex)[..., 0]
        paths /= np.linalg.norm(paths, axis=3, keepdims=True)
        settings["correlation"] = paths @ paths.conj().mT
    return cfsweep.Network(gain, rng.integers(tau_p, size=L), **settings)
