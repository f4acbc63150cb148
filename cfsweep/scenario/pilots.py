"""Rules that give each user a pilot."""

from typing import TYPE_CHECKING

import numpy as np

from cfsweep.arrays import Ints
from cfsweep.scenario.streams import Stream, generator

if TYPE_CHECKING:
    from cfsweep.scenario.scenario import Scenario


def assign_pilots(scenario: "Scenario", seed: int) -> Ints:
    L, tau_p, rule = scenario.L, scenario.tau_p, scenario.pilots
    pilots = np.arange(L, dtype=np.int64)
    if rule == "balanced":
        pilots %= tau_p
    elif rule == "uniform":
        pilots = generator(seed, Stream.PILOTS).integers(tau_p, size=L)
    elif rule == "random" and tau_p < L:
        pilots[tau_p:] = generator(seed, Stream.PILOTS).integers(tau_p, size=L - tau_p)
    return pilots
