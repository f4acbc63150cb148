"""`solve`: run a scheme on a network, and score the powers that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.errors import RunError, under
from cfsweep.power.certificate import BOUND_TOLERANCE, Status, certify, extremes
from cfsweep.power.method import NO_TRACE, Method, Outcome, Problem
from cfsweep.power.table import load_method
from cfsweep.uplink.alternate import alternate
from cfsweep.uplink.network import Network, require_network
from cfsweep.uplink.receivers import Receiver, ReceiverName, make_receiver, receiver_weights
from cfsweep.uplink.rules import OwnMethod, fractional_powers, import_method, own_powers
from cfsweep.uplink.scheme import Scheme
from cfsweep.uplink.sinr import rate_of


@dataclass(frozen=True, eq=False)
class Solution:
    """Powers and their score. The optimum's SINR is at most (1 + gap) times the least of `sinr`."""

    min_rate: float  # bit/s/Hz
    gap: float
    status: Status
    iterations: int  # of power control, over all rounds
    rounds: int
    seconds: float  # includes compilation, on a method's first call
    power_w: Floats = field(repr=False)
    sinr: Floats = field(repr=False)
    rate: Floats = field(repr=False)
    trace: Floats = field(repr=False)  # the minimum rate after each iteration; constant once the method stops
    _network: Network = field(repr=False)
    _receiver: ReceiverName = field(repr=False)

    @cached_property
    def weights(self) -> Floats:
        """(AP, user), with unit norm for each user."""
        return receiver_weights(self._network, self._receiver, self.power_w)


class Solver:
    """A scheme that is ready to run. `function` stands in for importing a user's own method."""

    def __init__(self, scheme: Scheme, function: OwnMethod | None = None) -> None:
        self.scheme = scheme
        self._function = function
        self._options: Any = scheme.options if scheme.is_own_method else scheme.checked_options()
        if scheme.is_own_method and function is None:
            with under("power"):
                self._function = import_method(scheme.power)

    def __call__(self, network: Network) -> Solution:
        scheme = self.scheme
        network._links  # noqa: B018 - shared by all schemes of a drop, so the first must not pay for it
        started = perf_counter()
        receiver = make_receiver(network, scheme.receiver)
        method = self._method(network)
        power_w, iterations, rounds, traces_sinr = alternate(network, receiver, scheme, method, self._options)
        sinr = receiver.sinr(power_w)
        seconds = perf_counter() - started

        rate = rate_of(sinr)
        min_rate, max_rate = extremes(rate)
        if not 0 <= min_rate <= max_rate < inf:
            raise RunError(f"{scheme.power} gave no finite SINR: the gains and powers span too wide a range")
        bound = exact_bound(network, receiver) if method.leaves_slack else inf
        gap, status = certify(power_w, sinr, receiver.sinr, network.max_power_w, scheme.tolerance, bound)
        trace = NO_TRACE
        if scheme.trace:
            traced = rate_of(np.concatenate(traces_sinr))
            trace = np.concatenate([traced, np.full(scheme.trace - traced.size, min_rate)])
        return Solution(
            min_rate,
            gap,
            status,
            iterations,
            rounds,
            seconds,
            power_w,
            sinr,
            rate,
            trace,
            network,
            scheme.receiver,
        )

    def _method(self, network: Network) -> Method:
        if (function := self._function) is not None:

            def run_own(problem: Problem, options: Any) -> Outcome:
                return Outcome(own_powers(function, network, problem.F, problem.c, options), iterations=0)

            return Method(run_own, max_iterations=1)
        if self.scheme.power == "fractional":
            return Method(
                lambda _, options: Outcome(fractional_powers(network, options), 0), 1, fixed_rule=True
            )
        return load_method(self.scheme.power)


def exact_bound(network: Network, receiver: Receiver) -> float:
    """An upper bound on the optimal SINR that is tight to rounding."""
    scheme = Scheme(power="exact", tolerance=BOUND_TOLERANCE)
    best = alternate(network, receiver, scheme, load_method("exact"), scheme.checked_options())
    return float(receiver.sinr(best.power_w).max())


def solve(
    network: Network,
    *,
    receiver: str = "optimal",
    power: str | OwnMethod = "mirror_prox",
    tolerance: float = 1e-6,
    max_iterations: int | None = None,
    options: Mapping[str, Any] | None = None,
    trace: int = 0,
) -> Solution:
    """Maximise the least rate over the powers and, with the "optimal" receiver, over the weights too.

    `power` is a method's name, "package.module:function", or a function `(network, F, c, **options)` that
    returns the powers. `max_iterations` limits each power control solve. The result has `power_w`, `weights`,
    `sinr`, `rate`, `min_rate`, `gap`, `status`, `iterations`, `rounds`, `seconds` and `trace`.
    """
    require_network(network)
    function = power if callable(power) else None
    arguments = (receiver, "own:function" if function else power, tolerance, max_iterations, options, trace)
    try:
        scheme = _scheme(*arguments)
    except TypeError:  # the arguments cannot be a cache key
        scheme = _scheme.__wrapped__(*arguments)
    return Solver(scheme, function)(network)


@lru_cache(maxsize=64, typed=True)
def _scheme(
    receiver: Any, power: Any, tolerance: Any, max_iterations: Any, options: Any, trace: Any
) -> Scheme:
    return Scheme(
        receiver=receiver,
        power=power,
        tolerance=tolerance,
        max_iterations=max_iterations,
        options=options,
        trace=trace,
    )
