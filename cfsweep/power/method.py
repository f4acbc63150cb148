"""What every power control method takes and gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from cfsweep.arrays import Floats
from cfsweep.power.limits import Limits
from cfsweep.settings import AS_INTEGER, AS_NUMBER, Settings

# Below 1e-12 the gap is rounding error.
Tolerance = Annotated[float, Field(ge=1e-12, le=1), AS_NUMBER]
IterationLimit = Annotated[int, Field(ge=1, le=10**9), AS_INTEGER]

NO_TRACE: Floats = np.empty(0)


class Problem(NamedTuple):
    """Maximise the least SINR_l = p_l / ((F p)_l + c_l) over p > 0 within the limits. Eq. (8).

    Arrays are C-contiguous float64, and a method leaves them unchanged.
    """

    F: Floats  # (user, user), not negative
    c: Floats  # (user,), positive
    limits: Limits
    tolerance: float  # on max SINR / min SINR - 1
    max_iterations: int
    start_w: Floats | None = None  # the last round's powers, in alternating optimization
    trace_length: int = 0
    ap_count: int = 1  # the paper scales its variables by the number of APs

    def first_powers_w(self) -> Floats:
        """A new array with the starting powers: the last round's, or else equal ones at the limit."""
        return self.limits.equal_powers_w(self.c.size) if self.start_w is None else self.start_w.copy()


class Outcome(NamedTuple):
    """Powers within the limits. Their score is computed elsewhere, so no method can flatter itself."""

    power_w: Floats
    iterations: int
    # The least SINR of what would be returned after each iteration, up to trace_length of them.
    trace_sinr: Floats = NO_TRACE


class NoOptions(Settings):
    pass


class Utility(NamedTuple):
    value: Callable[[Floats], float]  # of the SINRs, and not negative
    slope: Callable[[Floats], Floats]  # α: its derivative by each log SINR, up to a common factor


@dataclass(frozen=True)
class Method:
    """A power control method. `run(problem, options)` raises RunError if its solver fails."""

    run: Callable[[Any, Any], Outcome]
    max_iterations: int  # the default
    options: type[Settings] = NoOptions
    promises_optimum: bool = False
    leaves_slack: bool = False  # a right answer may leave some users above the least SINR
    takes_shares: bool = False  # otherwise it knows only a cap for each user
    utility: Utility | None = None  # what it maximises, if that is not the least SINR

    @property
    def closes_bracket(self) -> bool:
        """Whether it brings all users to one SINR, which proves the optimum."""
        return self.promises_optimum and not self.leaves_slack


def compiled_method(iterate: Callable[..., int], max_iterations: int, takes_shares: bool = False) -> Method:
    """The method of a kernel that reaches the optimum and takes no options.

    `iterate(F, c, cap, power_w, tolerance, max_iterations, trace_sinr)` improves `power_w` in place, fills
    in the trace, and returns the number of iterations. If it `takes_shares`, the limits' share follows cap.
    """

    def run(problem: Problem, options: NoOptions) -> Outcome:
        F, c, limits, tolerance, limit, _, trace_length, _ = problem
        power_w, trace = problem.first_powers_w(), np.empty(trace_length) if trace_length else NO_TRACE
        known_limits = limits if takes_shares else (limits.cap_w,)
        iterations = iterate(F, c, *known_limits, power_w, tolerance, limit, trace)
        return Outcome(power_w, iterations, trace[:iterations] if trace_length else NO_TRACE)

    return Method(run, max_iterations, promises_optimum=True, takes_shares=takes_shares)
