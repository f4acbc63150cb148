"""A user's own model: a function that gives F and c, and so takes the place of the receiver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfsweep.arrays import Floats, real_array, require_all
from cfsweep.errors import InputError, under
from cfsweep.link.uplink.point import Coupling, GivenPoint, Point, Uplink
from cfsweep.network.network import Network, full_power
from cfsweep.own.names import name_of
from cfsweep.power.limits import Limits
from cfsweep.power.solve import checked_coupling

# Results that differ by less than this part are one result, rounded in two ways.
_SAME = 1e-11


class ModelUplink(Uplink):
    def __init__(self, network: Network, model: Callable[[Floats], Any]) -> None:
        self._network, self._model = network, model
        self._first, self.limits = self._evaluate(full_power(network))
        # Each power is another, and so is each ratio of two.
        probe_w = self.limits.filled(np.linspace(1, 2, network.L)) / 3
        self.follows_power = not self._is_as_at_first(self.at(probe_w))

    def at(self, power_w: Floats) -> Point:
        coupling, limits = self._evaluate(power_w)
        if not _are_same(limits.share, self.limits.share):
            reason = (
                "must be the same at all powers, since it sets the limits. Fix it at `network.max_power_w`."
            )
            raise InputError(reason, (f"{name_of(self._model)}(...)", "share"))
        return GivenPoint(power_w, coupling)

    def is_constant_up_to(self, point: Point) -> bool:
        """A probe cannot show that a function is constant, so the point is tested too."""
        return super().is_constant_up_to(point) and self._is_as_at_first(point)

    def _is_as_at_first(self, point: Point) -> bool:
        return all(map(_are_same, point.coupling, self._first))

    def _evaluate(self, power_w: Floats) -> tuple[Coupling, Limits]:
        network, name = self._network, name_of(self._model)
        returned = self._model(power_w.copy())
        if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
            found = "None" if returned is None else f"one {type(returned).__name__}"
            found += f" of {len(returned)}" if isinstance(returned, tuple | list) else ""
            raise InputError(f"{name} must return (F, c) or (F, c, share), not {found}")
        with under(f"{name}(...)"):
            if (shape := real_array(returned[1], "c").shape) != (network.L,):
                raise InputError(f"must have the shape ({network.L},), one per user, not {shape}", ("c",))
            # Copies, since the function may use its arrays again.
            coupling = Coupling(*map(np.array, checked_coupling(returned[0], returned[1])))
            if len(returned) == 2:
                return coupling, Limits(network.max_power_w)
            return coupling, Limits(network.max_ap_power_w, _checked_share(returned[2], network.L))


def _checked_share(values: Any, L: int) -> Floats:
    share = real_array(values, "share")
    if share.ndim != 2 or share.shape[1] != L or not share.size:
        raise InputError(f"must have the shape (AP, user), with {L} users, not {share.shape}", ("share",))
    require_all((share >= 0) & (share < np.inf), share, "share", "finite and not negative", ("AP", "user"))
    if not (is_limited := share.any(axis=0)).all():
        reason = f"is zero for user {np.argmin(is_limited)} (counted from 0), so nothing limits its power"
        raise InputError(reason, ("share",))
    return np.array(share.T, order="C")


def _are_same(left: Floats, right: Floats) -> bool:
    return left.shape == right.shape and np.allclose(left, right, rtol=_SAME, atol=0)
