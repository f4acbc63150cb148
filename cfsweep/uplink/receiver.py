"""What every receiver offers to alternating optimization and to the scorer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.power.certificate import coupled_sinr

# (AP, user), of any scale, and complex if the fading is correlated. A central combiner has none.
Weights = np.ndarray | None


class Coupling(NamedTuple):
    """p / SINR = F p + c, at some powers. About them it is the tangent, with the receiver held as it is."""

    F: Floats  # (user, user)
    c: Floats  # (user,)


class Receiver(ABC):
    """A combiner, its weights and a rate bound, on one network. It remembers powers by identity."""

    # False if F and c are the same at all powers.
    follows_power = True

    @abstractmethod
    def sinr(self, power_w: Floats) -> Floats: ...

    @abstractmethod
    def coupling(self, power_w: Floats) -> Coupling: ...

    @abstractmethod
    def weights(self, power_w: Floats) -> Weights: ...

    def expect_coupling(self, power_w: Floats) -> None:  # noqa: B027 - most receivers have no use for it
        """Both the SINR and the coupling will be asked for, so one pass over the samples may give both."""

    def rough(self) -> "Receiver | None":
        """The same receiver on far fewer samples, if it has many."""
        return None


class FixedReceiver(Receiver):
    follows_power = False

    def __init__(self, coupling: Coupling, weights: Callable[[], Weights]) -> None:
        self._coupling, self._weights = coupling, weights

    def sinr(self, power_w: Floats) -> Floats:
        return coupled_sinr(*self._coupling, power_w)

    def coupling(self, power_w: Floats) -> Coupling:
        return self._coupling

    def weights(self, power_w: Floats) -> Weights:
        return self._weights()
