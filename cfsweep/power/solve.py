"""`solve_power`: max-min power control for given F and c."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cfsweep.arrays import Floats, real_array, require_all
from cfsweep.compiled import kernel
from cfsweep.errors import InputError, brief, not_known, under
from cfsweep.power.certificate import BOUND_TOLERANCE, coupled_sinr, max_min_gap
from cfsweep.power.limits import Limits
from cfsweep.power.method import IterationLimit, Method, NoOptions, Outcome, Problem, Tolerance
from cfsweep.power.table import METHOD_NAMES, load_method
from cfsweep.settings import AS_NAME, AS_NUMBER, Settings, remembered
from cfsweep.status import Status

_FULL_POWER = Method(lambda problem, _: Outcome(problem.first_powers_w(), 0), max_iterations=1)


class PowerSolution(NamedTuple):
    power_w: Floats
    sinr: Floats
    gap: float
    status: Status
    iterations: int


class _Arguments(Settings):
    max_power_w: Annotated[float, Field(gt=0), AS_NUMBER]
    method: Annotated[str, AS_NAME]
    tolerance: Tolerance
    max_iterations: IterationLimit | None
    options: dict[str, Any] | None

    def method_and_options(self) -> tuple[Method, Settings]:
        if self.method == "full":
            return _FULL_POWER, NoOptions(**(self.options or {}))
        if self.method == "fractional" or ":" in self.method:
            reason = f"{brief(self.method)} reads the gains, so it needs `solve` and a Network"
            raise InputError(reason, ("method",))
        if self.method not in METHOD_NAMES:
            raise not_known(self.method, (*METHOD_NAMES, "full"), "method")
        with under("method"):
            chosen = load_method(self.method)
        with under("options"):
            return chosen, chosen.options(**(self.options or {}))


def _checked_arguments(**arguments: Any) -> tuple[Method, Settings, Limits, float, int]:
    """The method and its options, the limits, the tolerance, and the most iterations."""
    given = _Arguments(**arguments)
    method, options = given.method_and_options()
    iteration_limit = given.max_iterations or method.max_iterations
    return method, options, Limits(given.max_power_w), given.tolerance, iteration_limit


def solve_power(
    F: ArrayLike,
    c: ArrayLike,
    max_power_w: float,
    *,
    method: str = "mirror_prox",
    tolerance: float = 1e-6,
    max_iterations: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> PowerSolution:
    """Maximise the least SINR_l = p_l / ((F p)_l + c_l) over 0 < p <= max_power_w.

    F is (user, user) and not negative, and c is (user,), positive and in watts. The result has `power_w`
    and `sinr` (linear), each (user,), and `gap`, `status` and `iterations`.

    >>> best = solve_power([[0, 0.1], [0.1, 0]], [0.02, 0.02], max_power_w=0.2)
    >>> best.status, best.sinr.round(3)
    ('optimal', array([5., 5.]))
    """
    F, c = checked_coupling(F, c)
    chosen, method_options, limits, tolerance, iteration_limit = remembered(
        _checked_arguments,
        max_power_w=max_power_w,
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        options=options,
    )
    problem = Problem(F, c, limits, tolerance, iteration_limit)
    power_w, iterations, _ = chosen.run(problem, method_options)
    sinr = coupled_sinr(F, c, power_w)
    bound = _exact_bound(problem) if chosen.leaves_slack else inf
    gap = max_min_gap(power_w, sinr, partial(coupled_sinr, F, c), limits, bound)
    status = Status.OPTIMAL if gap <= tolerance else Status.FEASIBLE
    return PowerSolution(power_w, sinr, gap, status, iterations)


def checked_coupling(F: ArrayLike, c: ArrayLike) -> tuple[Floats, Floats]:
    F, c = np.ascontiguousarray(real_array(F, "F")), np.ascontiguousarray(real_array(c, "c"))
    if c.ndim != 1 or c.size == 0:
        raise InputError(f"must have one entry per user, not the shape {c.shape}", ("c",))
    if F.shape != (c.size, c.size):
        raise InputError(f"must have the shape {(c.size, c.size)}, to match c, not {F.shape}", ("F",))
    if not _in_range(F, c):  # NumPy's way to say where would take as long as a solve
        require_all((F >= 0) & (F < inf), F, "F", "finite and not negative", ("row", "column"))
        require_all((c > 0) & (c < inf), c, "c", "finite and positive", ("user",))
    return F, c


@kernel
def _in_range(F: Floats, c: Floats) -> bool:
    entries, good = F.ravel(), 0
    for at in range(entries.size):
        good += (entries[at] >= 0) & (entries[at] < inf)
    for l in range(c.size):
        good += (c[l] > 0) & (c[l] < inf)
    return good == entries.size + c.size


def _exact_bound(problem: Problem) -> float:
    exact = load_method("exact")
    tight = problem._replace(tolerance=BOUND_TOLERANCE, max_iterations=exact.max_iterations)
    return float(coupled_sinr(problem.F, problem.c, exact.run(tight, NoOptions()).power_w).max())
