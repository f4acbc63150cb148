"""What every power control method takes and gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.settings import Settings

NO_TRACE: Floats = np.empty(0)


class Problem(NamedTuple):
    """Maximise the least SINR_l = p_l / ((F p)_l + c_l) over 0 < p <= max_power_w. Eq. (8).

    Arrays are C-contiguous float64, and a method leaves them unchanged.
    """

    F: Floats  # (user, user), not negative
    c: Floats  # (user,), positive
    max_power_w: float
    tolerance: float  # on max SINR / min SINR - 1
    max_iterations: int
    start_w: Floats | None = None  # the last round's powers, in alternating optimization
    trace_length: int = 0
    ap_count: int = 1  # the paper scales its variables by the number of APs


class Outcome(NamedTuple):
    """Powers whose largest is the cap. Their score is computed elsewhere, so no method can flatter itself."""

    power_w: Floats
    iterations: int
    # The least SINR of what would be returned after each iteration, up to trace_length of them.
    trace_sinr: Floats = NO_TRACE


class NoOptions(Settings):
    pass


@dataclass(frozen=True)
class Method:
    """A power control method. `run(problem, options)` raises RunError if its solver fails."""

    run: Callable[[Problem, Any], Outcome]
    max_iterations: int  # the default
    options: type[Settings] = NoOptions
    promises_optimum: bool = False
    leaves_slack: bool = False  # a right answer may leave some users above the least SINR
    fixed_rule: bool = False  # ignores F and c, so further rounds of AO would change nothing
