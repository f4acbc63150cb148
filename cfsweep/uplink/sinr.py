"""`sinr`: the closed form of eq. (3), for any powers and weights."""

from typing import cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from cfsweep.arrays import Floats, real_array, require_all
from cfsweep.errors import InputError, brief, suggest
from cfsweep.power.certificate import coupled_sinr
from cfsweep.settings import to_name
from cfsweep.uplink.coupling import fixed_coupling
from cfsweep.uplink.network import Network, require_network
from cfsweep.uplink.receivers import ReceiverName, make_receiver


def sinr(network: Network, power_w: ArrayLike, *, receiver: str | ArrayLike = "optimal") -> Floats:
    """Each user's SINR (linear) at the powers `power_w`: one per user, or one for all.

    `receiver` is "optimal", "equal", "optimal_once", or an (AP, user) array of weights.
    """
    require_network(network)
    power_w, chosen = checked_powers(network, power_w), checked_receiver(network, receiver)
    if isinstance(chosen, str):
        return make_receiver(network, chosen).sinr(power_w)
    return coupled_sinr(*fixed_coupling(network._links, chosen), power_w)


def rate_of(sinr: Floats) -> Floats:
    """log2(1 + SINR) in bit/s/Hz, with no pre-log factor. Eq. (5)."""
    return np.log1p(sinr) * 1.4426950408889634


def checked_powers(network: Network, values: ArrayLike) -> Floats:
    power_w = real_array(values, "power_w")
    if power_w.shape not in ((), (network.L,)):
        raise InputError(
            f"needs one power for each of {network.L} users, not shape {power_w.shape}", ("power_w",)
        )
    power_w = np.full(network.L, power_w)
    require_all((power_w >= 0) & (power_w < np.inf), power_w, "power_w", "finite and not negative", ("user",))
    return power_w


def checked_receiver(network: Network, receiver: str | ArrayLike) -> ReceiverName | Floats:
    """A receiver's name, or weights whose largest for each user is one."""
    if isinstance(receiver, str):
        names = get_args(ReceiverName)
        if to_name(receiver) not in names:
            raise InputError(f"{brief(receiver)} is not known. {suggest(receiver, names)}", ("receiver",))
        return cast(ReceiverName, to_name(receiver))
    weights = real_array(receiver, "receiver")
    if weights.shape != network.gain.shape:
        shapes = f"(AP, user) = {network.gain.shape}, not {weights.shape}"
        raise InputError(f"weights must have the shape {shapes}", ("receiver",))
    require_all(np.isfinite(weights), weights, "receiver", "finite", ("AP", "user"))
    largest = np.abs(weights).max(axis=0)
    scaled: Floats = weights / np.where(largest > 0, largest, 1)
    return scaled
