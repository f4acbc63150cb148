"""`solve`: run a scheme on a network, and score the powers that it returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from time import perf_counter
from typing import Any

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.errors import RunError
from cfsweep.link.build import Functions, prepare
from cfsweep.link.cost import require_memory
from cfsweep.link.design import DEFAULT_SAMPLES
from cfsweep.link.own import load_functions, named_settings
from cfsweep.link.sinr import rate_of, receiver_weights
from cfsweep.link.uplink.point import Coupling, Weights
from cfsweep.network.network import Network, require_network
from cfsweep.own.names import Function
from cfsweep.power.certificate import extremes
from cfsweep.power.method import NO_TRACE, Method
from cfsweep.power.table import load_method
from cfsweep.settings import remembered
from cfsweep.solver.downlink import held
from cfsweep.solver.goal import Goal, Scored, Stop
from cfsweep.solver.scheme import Scheme
from cfsweep.solver.uplink import own
from cfsweep.status import Status


@dataclass(frozen=True, eq=False)
class Solution:
    """Powers and their score. The max-min optimum's SINR is at most (1 + gap) times the least of `sinr`.

    With `min_power`, the total power is at most (1 + gap) times the least that meets the targets.
    """

    min_rate: float  # bit/s/Hz
    gap: float
    status: Status
    iterations: int  # of power control, over all rounds
    rounds: int
    seconds: float  # includes compilation, on a method's first call
    power_seconds: float = field(repr=False)  # the part of `seconds` in the power method
    stop: Stop = field(repr=False)  # why the rounds ended
    power_w: Floats = field(repr=False)  # (user,): what each sends, or in the downlink is sent in all
    link_power_w: Floats | None = field(repr=False)  # (AP, user), in the downlink
    sinr: Floats = field(repr=False)
    rate: Floats = field(repr=False)
    holdout_min_rate: float = field(repr=False)  # on independent fading samples; NaN if none are needed
    trace: Floats = field(repr=False)  # the minimum rate after each iteration; constant once the method stops
    _network: Network = field(repr=False)
    _scheme: Scheme = field(repr=False)
    _phases: np.ndarray | None = field(repr=False)

    @property
    def ap_power_w(self) -> Floats | None:
        """(AP,): what each sends in the downlink."""
        return None if self.link_power_w is None else self.link_power_w.sum(axis=1)

    @property
    def serving_link_count(self) -> int:
        network = self._network
        return network.M * network.L if network.serving is None else int(network.serving.sum())

    @cached_property
    def weights(self) -> Weights:
        """(AP, user), with unit norm for each user. A central combiner or precoder has none.

        In the downlink they are the roots of the link powers, with the signs or phases that `lsfp` gives.
        """
        if self.link_power_w is None or self._scheme.is_central:
            return receiver_weights(self._network, self._scheme, self.power_w)
        weights: Floats = np.sqrt(self.link_power_w / np.where(self.power_w > 0, self.power_w, 1))
        return weights if self._phases is None else weights * self._phases.T


class Solver:
    """A scheme that is ready to run. Own functions that `functions` does not have by name are imported."""

    def __init__(self, scheme: Scheme, functions: Functions | None = None) -> None:
        self.scheme, self._goal, self._given = scheme, scheme.goal, functions or {}
        of_the_link = {key: name for key, name in scheme.own_calls.items() if key != "power"}
        self._functions = load_functions(of_the_link, self._given)
        self._method = None if scheme.is_own_method else scheme.method()
        self._options: Any = scheme.options if scheme.is_own_method else scheme.checked_options()

    def __call__(self, network: Network) -> Solution:
        return self._solution(network, None)

    def score(self, network: Network, power_w: Floats) -> Solution:
        """What these (user,) powers give under the scheme. Powers over a limit raise InputError."""
        return self._solution(network, power_w)

    def coupling(self, network: Network, power_w: Floats) -> Coupling:
        """F and c at these (user,) powers, with the scheme's receiver or precoders for them held."""
        coupling: Coupling = self._start(network, self._method_for(network, False)).given(power_w).coupling
        return coupling

    def _method_for(self, network: Network, is_run: bool) -> Method:
        """To score the uplink's powers, a user's `power` function is neither imported nor called."""
        scheme = self.scheme
        if self._method or not (is_run or scheme.is_downlink):
            return self._method or load_method("exact")
        function = load_functions({"power": scheme.power}, self._given)[scheme.power]
        return (held.own_method if scheme.is_downlink else own.own_method)(function, network)

    def _start(self, network: Network, method: Method) -> Goal[Any]:
        return self._goal.start(network, self.scheme, method, self._options, self._functions)

    def _solution(self, network: Network, given_w: Floats | None) -> Solution:
        scheme, method = self.scheme, self._method_for(network, is_run=given_w is None)
        prepare(network, scheme)
        started = perf_counter()
        goal = self._start(network, method)
        answer: Scored = goal.reach() if given_w is None else goal.given(given_w)
        sinr = answer.sinr
        seconds = perf_counter() - started

        rate = rate_of(sinr)
        min_rate, max_rate = extremes(rate)
        if not 0 <= min_rate <= max_rate < inf:
            raise RunError(f"{scheme.power} gave no finite SINR: the gains and powers span too wide a range")
        gap, status = goal.judge(answer)
        effort, trace, holdout_sinr = goal.effort, NO_TRACE, answer.holdout_sinr()
        if scheme.trace:
            traced = rate_of(np.concatenate([NO_TRACE, *effort.traces_sinr]))
            trace = np.concatenate([traced, np.full(scheme.trace - traced.size, min_rate)])
        return Solution(
            min_rate=min_rate,
            gap=gap,
            status=status,
            iterations=effort.iterations,
            rounds=effort.rounds,
            seconds=seconds,
            power_seconds=effort.power_seconds,
            stop=effort.stop,
            power_w=answer.power_w,
            link_power_w=answer.link_power_w,
            sinr=sinr,
            rate=rate,
            holdout_min_rate=nan if holdout_sinr is None else extremes(rate_of(holdout_sinr))[0],
            trace=trace,
            _network=network,
            _scheme=scheme,
            _phases=answer.phases(),
        )


def solve(
    network: Network,
    *,
    receiver: str | None = None,
    combiner: str | Function | None = None,
    precoder: str | Function | None = None,
    lsfp: bool = False,
    estimator: str = "mmse",
    bound: str = "uatf",
    samples: int = DEFAULT_SAMPLES,
    frozen: bool = False,
    model: str | Function | None = None,
    power: str | Function | None = None,
    tolerance: float = 1e-6,
    max_iterations: int | None = None,
    options: Mapping[str, Any] | None = None,
    combiner_options: Mapping[str, Any] | None = None,
    precoder_options: Mapping[str, Any] | None = None,
    model_options: Mapping[str, Any] | None = None,
    trace: int = 0,
) -> Solution:
    """Find the powers that maximise the least rate, or that another `power` method aims at.

    The keywords are the keys of a scheme, and those that it shares with `sinr` are described there.
    The combiner or precoder is designed together with the powers, unless it is `frozen`. `power` defaults to
    "mirror_prox" in the uplink, and to "exact" in the downlink. `options` are the method's own. Wherever a
    scheme takes "module:function", this also takes the function.

    The result has `power_w` (watts), `sinr` (linear) and `rate` (bit/s/Hz), each (user,), and `min_rate`,
    `gap`, `status`, `holdout_min_rate`, `weights`, `stop`, `iterations`, `rounds`, `seconds`, `power_seconds`
    and `trace`. In the downlink it also has `link_power_w`, (AP, user), and `ap_power_w`, (AP,).

    >>> net = Network([[400.0, 30.0], [20.0, 900.0]], pilots=[0, 1], K=4)
    >>> best = solve(net, precoder="mr")
    >>> best.status, round(best.min_rate, 2), best.link_power_w.shape
    ('optimal', 2.31, (2, 2))
    """
    keys = dict(locals())
    require_network(keys.pop("network"))
    settings, functions = named_settings(keys)
    solver = remembered(_built_in_solver, **settings) or Solver(remembered(Scheme, **settings), functions)
    require_memory(network, solver.scheme)
    solution = solver(network)
    if solution.stop == "round_limit" and solver.scheme.is_own_method:
        warnings.warn(
            f"The powers of your function did not settle in {solution.rounds} rounds, so its last answer is "
            "kept. With `frozen: true` it is called only once.",
            RuntimeWarning,
            stacklevel=2,
        )
    return solution


def _built_in_solver(**settings: Any) -> Solver | None:
    """None if the scheme has functions of the user's, since those may be others by the next call."""
    scheme = Scheme(**settings)
    return None if scheme.own_calls else Solver(scheme)
