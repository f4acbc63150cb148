"""`sinr` and `coupling`: what any powers give, under any design."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsweep.arrays import Floats, real_array, require_all
from cfsweep.errors import InputError
from cfsweep.link.build import make_downlink, make_uplink
from cfsweep.link.design import DEFAULT_SAMPLES, Design
from cfsweep.link.downlink.precoders import Precoders
from cfsweep.link.own import load_functions, named_settings
from cfsweep.link.uplink.point import Coupling, Point, Weights
from cfsweep.network.network import Network, require_network
from cfsweep.own.names import Function
from cfsweep.settings import remembered, to_name


def sinr(
    network: Network,
    power_w: ArrayLike,
    *,
    receiver: str | ArrayLike | None = None,
    combiner: str | Function | None = None,
    precoder: str | Function | None = None,
    estimator: str = "mmse",
    bound: str = "uatf",
    samples: int = DEFAULT_SAMPLES,
    frozen: bool = False,
    model: str | Function | None = None,
    combiner_options: Mapping[str, Any] | None = None,
    precoder_options: Mapping[str, Any] | None = None,
    model_options: Mapping[str, Any] | None = None,
) -> Floats:
    """Each user's SINR (linear), as (user,), at the powers `power_w` in watts.

    In the uplink there is one power for each user, or one for all.
    `combiner` is local ("mr", the default, "l_mmse", "lp_mmse") or central ("mmse", "p_mmse", "p_rzf").
    `receiver` weights a local one: "optimal" (the default), "near_optimal", "equal", "best_ap", or an
    (AP, user) array. The receiver is designed for `power_w`, or if `frozen` for full power.

    A `precoder`, which is any combiner's name, selects the downlink. It is designed for the uplink at
    `network.max_power_w`. The powers are then (AP, user) for a local one, and (user,) for a central one.

    `bound` is "uatf", or "coherent" or "genie", for which the SINR is 2^rate − 1. All but "mr" with "uatf"
    average over `samples` of the fading, which follow from the network's seed.

    >>> net = Network([[400.0, 30.0], [20.0, 900.0]], pilots=[0, 1], K=4)
    >>> sinr(net, [0.2, 0.1]).round(2)
    array([3.97, 3.93])
    >>> sinr(net, [[0.2, 0.0], [0.0, 0.2]], precoder="mr").round(2)
    array([3.76, 3.85])
    """
    keys = dict(locals())
    del keys["network"], keys["power_w"]
    if precoder is None:
        return _uplink_point(network, power_w, keys).sinr
    precoders, signal = _sent(network, power_w, keys)
    return precoders.sinr(signal)


def coupling(network: Network, power_w: ArrayLike, **design: Any) -> Coupling:
    """(F, c) with p / SINR = F p + c: all that a power method sees of the uplink at the powers `power_w`.

    F is (user, user), and c is (user,), in watts. The keywords are those of `sinr`.

    With a `precoder`, it is (F, c) of the downlink, and p is the total that each user is sent. A local
    precoder takes (AP, user) powers, which also set how each total is shared between the APs.

    >>> net = Network([[400.0, 30.0], [20.0, 900.0]], pilots=[0, 1], K=4)
    >>> F, c = coupling(net, 0.2, combiner="mmse")
    >>> bool(np.allclose(0.2 / (F @ [0.2, 0.2] + c), sinr(net, 0.2, combiner="mmse")))
    True
    """
    if design.get("precoder") is None:
        return _uplink_point(network, power_w, design).coupling
    if to_name(design.get("bound")) == "genie":
        raise InputError("in the downlink only uatf has F and c. Take it out.", ("bound",))
    return _sent(network, power_w, design)[0].coupling()


def _sent(network: Network, power_w: ArrayLike, keys: dict[str, Any]) -> tuple[Precoders, Floats]:
    require_network(network)
    settings, functions = named_settings(keys)
    design = remembered(Design, **settings)
    link = make_downlink(network, design, load_functions(design.own_calls, functions), is_held=True)
    return link.send(
        checked_powers(network, power_w) if link.is_central else checked_link_powers(network, power_w).T
    )


def _uplink_point(network: Network, power_w: ArrayLike, keys: dict[str, Any]) -> Point:
    require_network(network)
    power_w, weights = checked_powers(network, power_w), None
    if not isinstance(keys.get("receiver"), str | None):
        weights, keys = checked_weights(network, keys["receiver"]), keys | {"receiver": "optimal"}
    settings, functions = named_settings(keys)
    design = remembered(Design, **settings)
    if weights is not None and design.is_central:
        raise InputError(
            f"the central combiner {design.combiner} has no weights. Take it out.", ("receiver",)
        )
    return make_uplink(network, design, load_functions(design.own_calls, functions), weights).at(power_w)


def receiver_weights(network: Network, design: Design, power_w: Floats) -> Weights:
    """The uplink's (AP, user) weights at `power_w`. Each user's have unit norm, as in eq. (6)."""
    if design.model or design.is_central:
        return None
    weights = make_uplink(network, design, {}).at(power_w).weights()
    assert weights is not None
    scaled: np.ndarray = weights / np.abs(weights).max(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    return scaled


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


def checked_link_powers(network: Network, values: ArrayLike, name: str = "power_w") -> Floats:
    """(AP, user)."""
    power_w, axes = real_array(values, name), ("AP", "user")
    if power_w.shape != network.gain.shape:
        shapes = f"(AP, user) = {network.gain.shape}, not {power_w.shape}"
        raise InputError(
            f"a local precoder has a power for each link, so the shape must be {shapes}", (name,)
        )
    require_all((power_w >= 0) & (power_w < np.inf), power_w, name, "finite and not negative", axes)
    if network.serving is not None:
        require_all(network.serving | (power_w == 0), power_w, name, "zero where the AP does not serve", axes)
    return power_w


def checked_weights(network: Network, receiver: ArrayLike) -> Floats:
    """(AP, user) weights whose largest for each user is one."""
    weights = real_array(receiver, "receiver")
    if weights.shape != network.gain.shape:
        shapes = f"(AP, user) = {network.gain.shape}, not {weights.shape}"
        raise InputError(f"weights must have the shape {shapes}", ("receiver",))
    require_all(np.isfinite(weights), weights, "receiver", "finite", ("AP", "user"))
    largest = np.abs(weights).max(axis=0)
    scaled: Floats = weights / np.where(largest > 0, largest, 1)
    return scaled
