"""Limits on the powers: a cap for each user, or sums of the powers, such as what each AP sends."""

from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.compiled import kernel

NO_SHARE: Floats = np.empty((0, 0))
# Powers may exceed a limit by this part of it: float32 has 0.2 as 0.20000000298.
ROUNDING = 1e-6


class Limits(NamedTuple):
    """p @ share ≤ cap_w in every column. With no share, p ≤ cap_w."""

    cap_w: float
    share: Floats = NO_SHARE  # (user, limit), C-contiguous and not negative

    @property
    def is_a_cap(self) -> bool:
        return not self.share.size

    def load(self, power_w: Floats) -> float:
        """The largest part of any limit that these powers use."""
        return busiest_w(power_w, self.share) / self.cap_w

    def filled(self, power_w: Floats) -> Floats:
        """These powers, scaled until one limit is just reached."""
        return power_w / busiest_w(power_w, self.share) * self.cap_w

    def equal_powers_w(self, L: int) -> Floats:
        """The largest that all L users can have alike."""
        power_w = np.empty(L)  # np.full takes three times as long.
        power_w.fill(self.cap_w)
        return power_w if self.is_a_cap else self.filled(power_w)


@kernel
def busiest_w(power_w: Floats, share: Floats) -> float:
    sums: Floats = np.dot(power_w, share) if share.size else power_w
    largest = 0.0
    for at in range(sums.size):
        largest = max(largest, sums[at])
    return largest
