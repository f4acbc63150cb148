"""Receivers: how the weights follow the powers."""

import threading
from typing import Literal, Protocol, cast

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.power.certificate import coupled_sinr
from cfsweep.uplink.coupling import fixed_coupling
from cfsweep.uplink.network import Network
from cfsweep.uplink.optimal_weights import OptimalWeights, optimal_coupling, optimal_weights, weight_matrix

ReceiverName = Literal["optimal", "equal", "optimal_once"]

_MOST_KEPT_BYTES = 32 * 2**20
_kept = threading.local()


class Receiver(Protocol):
    follows_power: bool

    def sinr(self, power_w: Floats) -> Floats: ...

    def coupling(self, power_w: Floats) -> tuple[Floats, Floats]:
        """F and c of eq. (8), with the weights that this receiver uses at `power_w`."""


class FrozenReceiver:
    follows_power = False

    def __init__(self, F: Floats, c: Floats) -> None:
        self._F, self._c = F, c

    def sinr(self, power_w: Floats) -> Floats:
        return coupled_sinr(self._F, self._c, power_w)

    def coupling(self, power_w: Floats) -> tuple[Floats, Floats]:
        return self._F, self._c


class OptimalReceiver:
    follows_power = True

    def __init__(self, network: Network) -> None:
        self._links = network._links
        self._latest: tuple[Floats, OptimalWeights] | None = None

    def sinr(self, power_w: Floats) -> Floats:
        return self._weights(power_w).sinr

    def coupling(self, power_w: Floats) -> tuple[Floats, Floats]:
        return optimal_coupling(self._links, self._weights(power_w), _scratch(self._links.gain.shape))

    def _weights(self, power_w: Floats) -> OptimalWeights:
        # A round of AO asks for the SINR and then for the coupling, at the very same array.
        if self._latest is None or self._latest[0] is not power_w:
            self._latest = power_w, optimal_weights(self._links, power_w)
        return self._latest[1]


def _scratch(shape: tuple[int, ...]) -> Floats:
    """Fresh pages for each drop would cost a tenth of its time, so each thread keeps a small array."""
    if (kept := getattr(_kept, "array", None)) is not None and kept.shape == shape:
        return cast(Floats, kept)
    array = np.empty(shape)
    _kept.array = array if array.nbytes <= _MOST_KEPT_BYTES else None
    return array


def make_receiver(network: Network, name: ReceiverName) -> Receiver:
    if name == "equal":
        return FrozenReceiver(*fixed_coupling(network._links))
    if name == "optimal_once":
        return FrozenReceiver(*OptimalReceiver(network).coupling(full_power(network)))
    return OptimalReceiver(network)


def receiver_weights(network: Network, name: ReceiverName, power_w: Floats) -> Floats:
    """The (AP, user) weights of a receiver at `power_w`. Each user's have unit norm, as in eq. (6)."""
    weights: Floats
    if name == "equal":
        weights = np.ones(network.gain.shape) if network.serving is None else network.serving.astype(float)
    else:
        tuned_for_w = full_power(network) if name == "optimal_once" else power_w
        weights = weight_matrix(network._links, optimal_weights(network._links, tuned_for_w))
        weights /= np.abs(weights).max(axis=0)
    weights /= np.linalg.norm(weights, axis=0)
    return weights


def full_power(network: Network) -> Floats:
    return np.full(network.L, network.max_power_w)
