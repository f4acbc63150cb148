"""One network: its gains, pilots and radio settings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from cfsweep.arrays import Bools, Floats, Ints, real_array, require_all
from cfsweep.errors import InputError
from cfsweep.settings import AS_INTEGER, AS_NUMBER, Settings
from cfsweep.uplink.links import Links, build_links

Antennas = Annotated[int, Field(ge=1, le=100_000), AS_INTEGER]
Symbols = Annotated[int, Field(ge=1, le=10**7), AS_INTEGER]
Watts = Annotated[float, Field(ge=1e-12, le=1e15), AS_NUMBER]

# Fourth powers of gains must fit in a float64.
MAX_GAIN = 1e60
MIN_BEST_GAIN = 1e-60


class _Radio(Settings):
    K: Antennas
    tau_p: Symbols
    max_power_w: Watts
    pilot_power_w: Watts | None


@dataclass(frozen=True, init=False, eq=False)
class Network:
    """M access points (APs) with K antennas each, and L single-antenna users. Immutable.

    gain: (AP, user), the large-scale gain over noise, per watt.
    pilots: (user,), whole-number labels; users with one label share a pilot. `tau_p` sets the pilot energy
        and does not limit the labels, so that the orthogonal idealisation can be expressed.
    serving: (AP, user), true where the AP serves the user. None means all.
    ap_km, user_km: (AP, 2) and (user, 2), the positions in a drawn network. Otherwise None.
    """

    gain: Floats = field(repr=False)
    pilots: Ints = field(repr=False)
    serving: Bools | None = field(repr=False)
    M: int
    L: int
    K: int
    tau_p: int
    max_power_w: float
    pilot_power_w: float
    ap_km: Floats | None = field(repr=False)
    user_km: Floats | None = field(repr=False)

    def __init__(
        self,
        gain: ArrayLike,
        pilots: ArrayLike,
        *,
        K: int = 1,
        tau_p: int = 20,
        max_power_w: float = 0.2,
        pilot_power_w: float | None = None,
        serving: ArrayLike | None = None,
    ) -> None:
        radio = _Radio(K=K, tau_p=tau_p, max_power_w=max_power_w, pilot_power_w=pilot_power_w)
        gain = _checked_gain(gain)
        mask = None if serving is None else _checked_serving(serving, gain)
        _require_heard(gain, mask)
        _fill(self, gain, _checked_pilots(pilots, gain.shape[1]), mask, radio, None, None)

    @cached_property
    def _links(self) -> Links:
        return build_links(self.gain, self.pilots, self.serving, self.tau_p * self.pilot_power_w, self.K)


def drawn_network(
    gain: Floats,
    pilots: Ints,
    serving: Bools | None,
    radio: Any,
    ap_km: Floats | None,
    user_km: Floats | None,
) -> Network:
    """A Network that takes over valid arrays, with no check and no copy.

    `radio` has K, tau_p, max_power_w and pilot_power_w. A `gain` in Fortran order saves a copy later.
    """
    network = object.__new__(Network)
    _fill(network, gain, pilots, serving, radio, ap_km, user_km)
    return network


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        advice = "Make one with Scenario(...).draw(seed) or Network(gain, pilots)."
        raise InputError(f"must be a Network, not a {type(network).__name__}. {advice}", ("network",))


def _fill(
    network: Network,
    gain: Floats,
    pilots: Ints,
    serving: Bools | None,
    radio: Any,
    ap_km: Floats | None,
    user_km: Floats | None,
) -> None:
    vars(network).update(
        gain=_read_only(gain),
        pilots=_read_only(pilots),
        serving=_read_only(serving),
        M=gain.shape[0],
        L=gain.shape[1],
        K=radio.K,
        tau_p=radio.tau_p,
        max_power_w=radio.max_power_w,
        pilot_power_w=radio.pilot_power_w or radio.max_power_w,
        ap_km=_read_only(ap_km),
        user_km=_read_only(user_km),
    )


def _read_only(array: NDArray[Any] | None) -> NDArray[Any] | None:
    if array is not None:
        array = array.view()
        array.setflags(write=False)
    return array


def _checked_gain(values: ArrayLike) -> Floats:
    gain = np.array(real_array(values, "gain"), order="F")
    if gain.ndim != 2 or gain.size == 0:
        raise InputError(f"must be an (AP, user) matrix, but has the shape {gain.shape}", ("gain",))
    rule = f"linear (not dB), from 0 to {MAX_GAIN:g}"
    require_all((gain >= 0) & (gain <= MAX_GAIN), gain, "gain", rule, ("AP", "user"))
    return gain


def _checked_pilots(values: ArrayLike, user_count: int) -> Ints:
    pilots = real_array(values, "pilots")
    if pilots.shape != (user_count,):
        raise InputError(
            f"needs one label for each of the {user_count} users (the columns of gain), "
            f"but has the shape {pilots.shape}",
            ("pilots",),
        )
    whole = (pilots == np.rint(pilots)) & (pilots >= 0) & (pilots < 2**53)
    require_all(whole, pilots, "pilots", "whole numbers from 0 up", ("user",))
    return pilots.astype(np.int64)


def _checked_serving(values: ArrayLike, gain: Floats) -> Bools:
    serving = real_array(values, "serving")
    if serving.shape != gain.shape:
        raise InputError(f"must have the shape of gain, {gain.shape}, not {serving.shape}", ("serving",))
    require_all((serving == 0) | (serving == 1), serving, "serving", "true or false", ("AP", "user"))
    return serving.astype(np.bool_, order="F")


def _require_heard(gain: Floats, serving: Bools | None) -> None:
    heard = gain >= MIN_BEST_GAIN
    if not (by_any := heard.any(axis=0)).all():
        raise InputError(f"no AP hears user {np.argmin(by_any)} (counted from 0)", ("gain",))
    if serving is not None and not (by_own := (heard & serving).any(axis=0)).all():
        raise InputError(
            f"no AP both hears and serves user {np.argmin(by_own)} (counted from 0)", ("serving",)
        )
