"""One network: its gains, pilots and radio settings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cfsweep.arrays import Bools, Complexes, Floats, Ints
from cfsweep.errors import InputError, suggest
from cfsweep.network import checks
from cfsweep.settings import AS_INTEGER, AS_NAME, AS_NUMBER, Settings

Antennas = Annotated[int, Field(ge=1, le=100_000), AS_INTEGER]
Symbols = Annotated[int, Field(ge=1, le=10**7), AS_INTEGER]
Watts = Annotated[float, Field(ge=checks.MIN_POWER_W, le=checks.MAX_POWER_W), AS_NUMBER]
Bits = Annotated[int, Field(ge=1, le=64), AS_INTEGER]
LosPhase = Annotated[Literal["random", "fixed"], AS_NAME]

_ARGUMENTS = (
    "gain",
    "pilots",
    "K",
    "tau_p",
    "max_power_w",
    "pilot_power_w",
    "serving",
    "max_ap_power_w",
    "correlation",
    "line_of_sight",
    "los_phase",
    "adc_bits",
    "seed",
)
_PER_ANTENNA = ("correlation", "line_of_sight")

Derived = TypeVar("Derived")


class _Radio(Settings):
    K: Antennas
    tau_p: Symbols
    max_power_w: Watts
    pilot_power_w: Watts | None
    max_ap_power_w: Watts
    los_phase: LosPhase
    adc_bits: Bits | None
    seed: Annotated[int, Field(ge=0, le=2**63 - 1), AS_INTEGER]


@dataclass(frozen=True, init=False, eq=False)
class Network:
    """M access points (APs) with K antennas each, and L single-antenna users. Immutable.

    gain: (AP, user), the large-scale gain over noise, per watt.
    pilots: (user,), whole-number labels; users with one label share a pilot. `tau_p` sets the pilot energy
        and does not limit the labels, so that the orthogonal idealisation can be expressed.
    pilot_power_w: one for all users, or (user,). The default is `max_power_w`.
    serving: (AP, user), true where the AP serves the user. None means all.
    correlation: (AP, user, K, K), between an AP's antennas, with unit diagonal. None means uncorrelated.
    line_of_sight: (AP, user, K), complex: each link's direct path, over the root of its gain. Its squared
        norm is at most K, and the rest of the gain is scattered. None means Rayleigh fading.
    los_phase: "random" turns each direct path by a new phase in each fading sample; "fixed" leaves it.
    adc_bits: the resolution of the APs' converters. None means ideal ones.
    max_power_w, max_ap_power_w: the limit of a user in the uplink, and of an AP in the downlink.
    seed: the key of the fading samples.

    A drawn network also has its `scenario`, the positions `ap_km` (AP, 2) and `user_km` (user, 2), and
    `distance_km` (AP, user). In other networks these are None.

    >>> net = Network([[400.0, 30.0], [20.0, 900.0]], pilots=[0, 1], K=4, adc_bits=3)
    >>> net.M, net.L, net.replace(K=8).K
    (2, 2, 8)
    """

    gain: Floats = field(repr=False)
    pilots: Ints = field(repr=False)
    serving: Bools | None = field(repr=False)
    correlation: Complexes | None = field(repr=False)
    line_of_sight: Complexes | None = field(repr=False)
    M: int
    L: int
    K: int
    tau_p: int
    max_power_w: float
    pilot_power_w: float | Floats
    max_ap_power_w: float
    los_phase: Literal["random", "fixed"] = field(repr=False)
    adc_bits: int | None
    seed: int = field(repr=False)
    scenario: Any = field(repr=False)  # A Scenario or None. That class is built on this one.
    ap_km: Floats | None = field(repr=False)
    user_km: Floats | None = field(repr=False)

    if TYPE_CHECKING:  # It is no field, since it is no part of the network's value.
        _derived: dict[Callable[..., Any], Any]

    def __init__(
        self,
        gain: ArrayLike,
        pilots: ArrayLike,
        *,
        K: int = 1,
        tau_p: int = 20,
        max_power_w: float = 0.2,
        pilot_power_w: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        correlation: ArrayLike | None = None,
        line_of_sight: ArrayLike | None = None,
        los_phase: str = "random",
        adc_bits: int | None = None,
        max_ap_power_w: float = 0.2,
        seed: int = 0,
    ) -> None:
        is_per_user = isinstance(pilot_power_w, list | tuple) or getattr(pilot_power_w, "ndim", 0) > 0
        common_w = None if is_per_user else pilot_power_w
        radio = _Radio(
            K=K,
            tau_p=tau_p,
            max_power_w=max_power_w,
            pilot_power_w=common_w,
            max_ap_power_w=max_ap_power_w,
            los_phase=los_phase,
            adc_bits=adc_bits,
            seed=seed,
        )
        gain = checks.checked_gain(gain)
        M, L = gain.shape
        mask = None if serving is None else checks.checked_serving(serving, gain)
        checks.require_heard(gain, mask)
        if correlation is not None:
            correlation = checks.checked_correlation(correlation, (M, L, radio.K, radio.K))
        if line_of_sight is not None:
            line_of_sight = checks.checked_line_of_sight(line_of_sight, (M, L, radio.K))
        pilots = checks.checked_pilots(pilots, L)
        known = {"correlation": correlation, "line_of_sight": line_of_sight, "seed": radio.seed}
        vars(self).update(vars(drawn_network(gain, pilots, mask, radio, **known)))
        if is_per_user and pilot_power_w is not None:
            _assign(self, pilot_power_w=checks.checked_pilot_powers(pilot_power_w, L))

    def replace(self, **changes: Any) -> "Network":
        """A network with other values for some arguments of Network. All else is kept, positions too."""
        for name in changes.keys() - _ARGUMENTS:
            raise InputError(f"cannot be replaced. {suggest(name, _ARGUMENTS)}", (name,))
        arguments = {name: getattr(self, name) for name in _ARGUMENTS} | changes
        # Arrays that are kept need no second check, which would cost more than a solve.
        kept = {name: arguments.pop(name) for name in _PER_ANTENNA if name not in changes}
        network = Network(**arguments)
        if network.gain.shape == self.gain.shape:
            _assign(network, scenario=self.scenario, ap_km=self.ap_km, user_km=self.user_km)
        for name, array in kept.items():
            if array is not None and array.shape[:3] != (network.M, network.L, network.K):
                raise InputError("must be replaced too, since M, L or K changes", (name,))
        _assign(network, **kept)
        return network

    @cached_property
    def distance_km(self) -> Floats | None:
        """(AP, user), along the ground, and by the shortest way around if the scenario wraps around."""
        if self.ap_km is None or self.user_km is None:
            return None
        offset_km = np.abs(self.ap_km[:, None] - self.user_km)
        if self.scenario.wrap_around:
            offset_km = np.minimum(offset_km, self.scenario.D - offset_km)
        distance_km: Floats = np.hypot(offset_km[..., 0], offset_km[..., 1])
        distance_km.setflags(write=False)
        return distance_km

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"scenario": None if self.scenario is None else self.scenario.picklable()}
        del state["_derived"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        _assign(self, **state, _derived={})


def drawn_network(gain: Floats, pilots: Ints, serving: Bools | None, radio: Any, **known: Any) -> Network:
    """A Network that takes over valid arrays, with no check and no copy.

    `radio` has the fields of _Radio, and `known` any other attributes of a Network.
    A `gain` in Fortran order saves a copy later.
    """
    network = object.__new__(Network)
    vars(network).update(
        M=gain.shape[0],
        L=gain.shape[1],
        K=radio.K,
        tau_p=radio.tau_p,
        max_power_w=radio.max_power_w,
        pilot_power_w=radio.max_power_w if radio.pilot_power_w is None else radio.pilot_power_w,
        max_ap_power_w=radio.max_ap_power_w,
        los_phase=radio.los_phase,
        adc_bits=radio.adc_bits,
        correlation=None,
        line_of_sight=None,
        seed=0,
        scenario=None,
        ap_km=None,
        user_km=None,
        _derived={},
    )
    _assign(network, gain=gain, pilots=pilots, serving=serving, **known)
    return network


def _assign(network: Network, **values: Any) -> None:
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            values[name] = read_only = value.view()
            read_only.setflags(write=False)
    vars(network).update(values)


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        advice = "Make one with Scenario(...).draw(seed) or Network(gain, pilots)."
        raise InputError(f"must be a Network, not a {type(network).__name__}. {advice}", ("network",))


def once_per_network(derive: Callable[[Network], Derived]) -> Callable[[Network], Derived]:
    """Keep what `derive` returns for as long as its network lives, so that a drop's schemes share it."""

    @wraps(derive)
    def look_up(network: Network) -> Derived:
        if (derived := network._derived.get(derive)) is None:
            derived = network._derived[derive] = derive(network)
        return derived

    return look_up


def full_power(network: Network) -> Floats:
    return np.full(network.L, network.max_power_w)


def served(network: Network) -> Bools:
    """(user, AP): true where the AP serves the user."""
    if network.serving is None:
        return np.ones((network.L, network.M), np.bool_)
    return np.ascontiguousarray(network.serving.T)


def neighbours(network: Network) -> Bools:
    """(user, user): true where two users share a serving AP."""
    if network.serving is None:
        return np.ones((network.L, network.L), np.bool_)
    mask = network.serving.astype(np.float32)
    return mask.T @ mask > 0
