"""What every uplink offers to power control and to the scorer: a link, and its points."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.power.certificate import coupled_sinr, extremes
from cfsweep.power.limits import Limits

# (AP, user), of any scale, and real in uncorrelated Rayleigh fading. Central combiners have none.
Weights = np.ndarray | None
# Beyond these, a fixed point step would leave the range of a float.
LEAST_STEP_SINR, MOST_STEP_SINR = 1e-100, 1e100


class Coupling(NamedTuple):
    """p / SINR = F p + c, at some powers. About them it is the tangent, with the receiver held as it is."""

    F: Floats  # (user, user)
    c: Floats  # (user,)

    def with_rows_scaled(self, scale: Floats) -> "Coupling":
        return Coupling(self.F * scale[:, None], self.c * scale)

    def through(self, point: "Point") -> "Coupling":
        """With each row scaled, so that it gives this point's SINR at its powers."""
        return self.with_rows_scaled(coupled_sinr(self.F, self.c, point.power_w) / point.sinr)


class Point:
    """A link at given powers. It never changes, and computes each thing when it is first asked for."""

    link_power_w: Floats | None = None  # Only the downlink has powers for each link.

    def __init__(self, power_w: Floats) -> None:
        self.power_w: Floats = power_w.copy()

    @lazy
    def sinr(self) -> Floats:
        return coupled_sinr(*self.coupling, self.power_w)

    @lazy
    def coupling(self) -> Coupling:
        raise NotImplementedError

    @property
    def has_coupling(self) -> bool:
        """Whether it is known already, or costs next to nothing."""
        return True

    def weights(self) -> Weights:
        return None

    def phases(self) -> np.ndarray | None:
        """Only the downlink's link powers have any."""
        return None

    def holdout_sinr(self) -> Floats | None:
        """On independent fading samples, if the SINR comes from samples."""
        return None


class Uplink(ABC):
    """A combiner, its weights and a rate bound, on one network."""

    limits: Limits
    # False if F and c are the same at all powers.
    follows_power = True
    # True if F and c take a pass over the samples, which gives the SINR too, and the SINR alone costs less.
    has_costly_coupling = False

    @abstractmethod
    def at(self, power_w: Floats) -> Point: ...

    def coupled_at(self, power_w: Floats) -> Point:
        """For a caller that will need the coupling too. One pass then gives that and the SINR."""
        point = self.at(power_w)
        if self.has_costly_coupling:
            _ = point.coupling
        return point

    def after_fixed_point_steps(self, power_w: Floats, steps: int) -> Point:
        """Each step takes p / SINR to the limit. That nears the max-min optimum, and needs no F."""
        for _ in range(steps):
            least, largest = extremes(sinr := self.at(power_w).sinr)
            if not LEAST_STEP_SINR < least <= largest < MOST_STEP_SINR:
                break
            power_w = self.limits.filled(power_w / sinr)
        return self.coupled_at(power_w)

    def held_at(self, point: Point) -> "Uplink":
        """The link that keeps the receiver of one of this link's points, at all powers."""
        return FixedUplink(point.coupling, self.limits, point.weights)

    def is_constant_up_to(self, point: Point) -> bool:
        """Whether F and c have been the same at all powers, those of this point included."""
        return not self.follows_power

    def rough(self) -> "Uplink | None":
        """The same link on far fewer samples, if it has many."""
        return None


class FixedUplink(Uplink):
    follows_power = False

    def __init__(self, coupling: Coupling, limits: Limits, weights: Callable[[], Weights]) -> None:
        self._coupling, self.limits, self._weights = coupling, limits, weights

    def at(self, power_w: Floats) -> Point:
        return GivenPoint(power_w, self._coupling, self._weights)


class GivenPoint(Point):
    def __init__(
        self, power_w: Floats, coupling: Coupling, weights: Callable[[], Weights] | None = None
    ) -> None:
        super().__init__(power_w)
        self.coupling, self._weights = coupling, weights

    def weights(self) -> Weights:
        return self._weights() if self._weights else None
