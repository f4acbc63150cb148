"""`simulate_sinr`: the SINR measured on drawn fading. It shares nothing with the closed form."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from cfsweep.arrays import Floats
from cfsweep.settings import AS_INTEGER, Settings
from cfsweep.uplink.network import Network, require_network
from cfsweep.uplink.receivers import receiver_weights
from cfsweep.uplink.sinr import checked_powers, checked_receiver

# Complex numbers in one array at a time.
_BLOCK_ENTRIES = 2**19


class _Sampling(Settings):
    samples: Annotated[int, Field(ge=2, le=10**10), AS_INTEGER]
    seed: Annotated[int, Field(ge=0), AS_INTEGER]


def simulate_sinr(
    network: Network,
    power_w: ArrayLike,
    *,
    receiver: str | ArrayLike = "optimal",
    samples: int = 10_000,
    seed: int = 0,
) -> Floats:
    """Each user's SINR (linear), from `samples` draws of eq. (1) with channels estimated from noisy pilots.

    The relative error falls as 1 / √samples. Memory does not grow with `samples`.
    """
    require_network(network)
    power_w, chosen = checked_powers(network, power_w), checked_receiver(network, receiver)
    sampling = _Sampling(samples=samples, seed=seed)
    weights = receiver_weights(network, chosen, power_w) if isinstance(chosen, str) else chosen
    if network.serving is not None:
        weights = weights * network.serving
    rng, L = np.random.default_rng(sampling.seed), network.L
    signal, received, noise = np.zeros(L, complex), np.zeros(L), np.zeros(L)
    block = max(1, _BLOCK_ENTRIES // (L * max(L, network.M * network.K)))
    for first in range(0, sampling.samples, block):
        combined, combiner_energy = _combine(network, weights, min(block, sampling.samples - first), rng)
        signal += np.einsum("sll->l", combined)
        received += (np.abs(combined) ** 2).sum(axis=0) @ power_w
        noise += combiner_energy
    wanted = power_w * np.abs(signal / sampling.samples) ** 2
    disturbance = (received + noise) / sampling.samples - wanted
    sinr: Floats = np.divide(wanted, disturbance, out=np.zeros(L), where=wanted > 0)
    return sinr


def _combine(
    network: Network, weights: Floats, samples: int, rng: np.random.Generator
) -> tuple[NDArray[np.complex128], Floats]:
    """x_li = Σ_m q_ml ĥ_mlᴴ h_mi as (sample, l, i), and Σ_m q_ml² ‖ĥ_ml‖² summed over the samples."""

    def complex_normal(*shape: int) -> NDArray[np.complex128]:
        return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(np.complex128)[..., 0]

    pilots = np.unique(network.pilots, return_inverse=True)[1]
    on_pilot = np.eye(pilots.max() + 1)[pilots]  # (user, pilot)
    energy = network.tau_p * network.pilot_power_w
    combined, combiner_energy = np.zeros((samples, network.L, network.L), complex), np.zeros(network.L)
    antennas, step = network.M * network.K, max(1, _BLOCK_ENTRIES // (samples * network.L))
    for first in range(0, antennas, step):
        aps = np.arange(first, min(first + step, antennas)) // network.K
        gain = network.gain[aps]
        channel = np.sqrt(gain) * complex_normal(samples, *gain.shape)
        heard = energy**0.5 * channel @ on_pilot + complex_normal(samples, aps.size, on_pilot.shape[1])
        estimate = energy**0.5 * gain / (1 + energy * gain @ on_pilot)[:, pilots] * heard[..., pilots]  # MMSE
        combiner = weights[aps] * estimate
        combined += combiner.conj().transpose(0, 2, 1) @ channel
        combiner_energy += (np.abs(combiner) ** 2).sum(axis=(0, 1))
    return combined, combiner_energy
