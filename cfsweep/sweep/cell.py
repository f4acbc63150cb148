"""One cell: draw a drop, and run a scheme on it. A run and a replay both come this way."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import fields, replace
from operator import attrgetter
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import CPU_ROUNDING, Floats, real_array
from cfsweep.errors import InputError
from cfsweep.network.network import Network
from cfsweep.own.names import Function, is_own_name, name_of
from cfsweep.own.unpacking import unpack
from cfsweep.scenario.draw import NOTHING_SUPPLIED, Supplied, draw_network
from cfsweep.scenario.scenario import Scenario
from cfsweep.solver.solve import Solution, Solver
from cfsweep.sweep.agreement import ALLOWED
from cfsweep.sweep.calls import CHANNEL_ROLES, Call, channel_calls, metric_call, scheme_calls
from cfsweep.sweep.own_code import OwnCode
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.sweep.variant import assigned, with_rules

# It gives the functions of these calls, by name.
Loader = Callable[[Sequence[Call]], Mapping[str, Function]]
# What only the run itself could tell of a solution. The rest follows from its powers.
RUN_FIELDS = ("status", "gap", "seconds", "power_seconds", "iterations", "rounds", "trace")
_channel_choices = attrgetter(*CHANNEL_ROLES)


class OtherRates(InputError):
    """The network at hand is not the one behind a finished cell."""


class Recipe(NamedTuple):
    """All that a worker needs to solve cells, besides their scenarios and seeds."""

    schemes: dict[int, SweepScheme]  # by their place in the store
    labels: list[str]  # of all the store's schemes
    variables: list[str]  # the attributes of a Solution that are stored
    metrics: dict[str, str]  # the names of their functions
    metric_options: Mapping[str, Mapping[str, Any]]
    code: OwnCode


class Drop:
    def __init__(
        self, scenario: Scenario, seed: int, supplied: Supplied, channels: Mapping[str, Function]
    ) -> None:
        self.scenario, self.supplied = scenario, supplied
        self.network = draw_network(scenario, seed, supplied, channels)
        self._variant: tuple[dict[str, Any], Network] | None = None

    def with_rules(self, rules: dict[str, Any]) -> Network:
        """Only the last variant is kept for the next scheme, so that memory does not grow with schemes."""
        if not rules:
            return self.network
        if self._variant is None or self._variant[0] != rules:
            self._variant = rules, with_rules(self.network, self.scenario, self.supplied, rules)
        return self._variant[1]


class CellSolver:
    """Schemes are given by their places. `load` fetches a user's function when it is first needed."""

    def __init__(self, recipe: Recipe, load: Loader | None = None) -> None:
        self._recipe, self._load = recipe, load or _unpacked(recipe.code)
        self._loaded: dict[Hashable, Mapping[str, Function]] = {}
        self._solvers: dict[tuple[int, bool], Solver] = {}

    def draw(self, scenario: Scenario, seed: int, supplied: Supplied = NOTHING_SUPPLIED) -> Drop:
        if not any(map(is_own_name, _channel_choices(scenario))):
            return Drop(scenario, seed, supplied, {})
        calls = channel_calls([vars(scenario)])
        return Drop(scenario, seed, supplied, self._functions(repr(calls), lambda: calls))

    def network(self, drop: Drop, place: int) -> tuple[Network, float]:
        """The network on which the scheme runs, and the seconds that its `assign` took."""
        scheme = self._recipe.schemes[place]
        network = drop.with_rules(scheme.rules)
        if not scheme.assign:
            return network, 0.0
        functions = self._functions(place, lambda: self._calls(place, lambda role: role == "assign"))
        started = perf_counter()
        network = assigned(network, functions[scheme.assign], scheme.assign_options)
        return network, perf_counter() - started

    def solver(self, place: int, only_scores: bool = False) -> Solver:
        """To score powers, only the downlink needs the power method: it must find the link powers again."""
        if (solver := self._solvers.get((place, only_scores))) is None:
            settings, needless = self._recipe.schemes[place].model_dump(), {"assign"}
            if only_scores and not settings["precoder"]:
                needless.add("power")
                if settings["power"] == "gp":  # It needs an extra, and this method's cells are judged alike.
                    settings["power"] = "lp_bisection"
            functions = self._load(self._calls(place, lambda role: role not in needless))
            solver = self._solvers[place, only_scores] = Solver(SweepScheme(**settings), functions)
        return solver

    def solve(self, drop: Drop, place: int) -> dict[str, Any]:
        """The values of the scheme at this place, by stored variable."""
        network, assign_s = self.network(drop, place)
        solution = self.solver(place)(network)
        if assign_s:
            solution = replace(solution, seconds=solution.seconds + assign_s)
        values = {name: getattr(solution, name) for name in self._recipe.variables}
        if not solution.trace.size:
            values.pop("trace", None)
        for metric in self._recipe.metrics:
            values[metric] = self.metric(metric, network, solution)
        return values

    def metrics_of_stored(self, drop: Drop, place: int, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The metrics of a finished cell, with no power control."""
        network = self.network(drop, place)[0]
        solution = self.stored_solution(network, place, stored)
        return {metric: self.metric(metric, network, solution) for metric in self._recipe.metrics}

    def stored_solution(self, network: Network, place: int, stored: Mapping[str, Any]) -> Solution:
        """A finished cell's, from its `power_w` and RUN_FIELDS. Raises OtherRates if `rate` differs."""
        scored = self.solver(place, only_scores=True).score(network, stored["power_w"])
        if not rate_error(stored["rate"], scored.rate) <= allowed_rate_error(self._recipe.schemes[place]):
            raise OtherRates(
                "the stored powers no longer give the stored rates. Has a function of yours been edited, "
                "or does it draw random numbers that are not from `rng`?"
            )
        return as_run(scored, stored)

    def metric(self, metric: str, network: Network, solution: Solution) -> float | Floats:
        name, options = self._recipe.metrics[metric], self._recipe.metric_options[metric]
        function = self._functions(("metric", metric), lambda: [metric_call(metric, name, options)])[name]
        return _metric_value(function, network, solution, options)

    def _calls(self, place: int, is_wanted: Callable[[str], bool]) -> list[Call]:
        calls = scheme_calls(self._recipe.labels[place], self._recipe.schemes[place])
        return [call for call in calls if is_wanted(call.role)]

    def _functions(self, purpose: Hashable, calls: Callable[[], list[Call]]) -> Mapping[str, Function]:
        if purpose not in self._loaded:
            self._loaded[purpose] = self._load(calls())
        return self._loaded[purpose]


def as_run(scored: Solution, stored: Mapping[str, Any]) -> Solution:
    return replace(scored, **{name: stored[name] for name in RUN_FIELDS if name in stored})


def rate_error(stored: Floats, rate: Floats) -> float:
    """The largest relative one."""
    return float((np.abs(stored - rate) / np.maximum(rate, 1e-300)).max())


def allowed_rate_error(scheme: SweepScheme) -> float:
    """Link powers are not stored, and those that are solved again need not be the same to the last bit."""
    return ALLOWED if scheme.is_downlink and not scheme.is_central else CPU_ROUNDING


def _unpacked(code: OwnCode) -> Loader:
    functions = unpack({(key, name): each for key, by_name in code.items() for name, each in by_name.items()})
    return lambda calls: {call.name: functions[call.key, call.name] for call in calls}


def _metric_value(
    metric: Function, network: Network, solution: Solution, options: Mapping[str, Any]
) -> float | Floats:
    # It gets copies, so that it can change neither what is stored nor what the next metric sees.
    arrays = {field.name: getattr(solution, field.name) for field in fields(solution)}
    copies: Any = {name: each.copy() for name, each in arrays.items() if isinstance(each, np.ndarray)}
    returned = metric(network, replace(solution, **copies), **options)
    if returned is None:
        raise InputError(f"{name_of(metric)} returned None, not a number")
    what = f"what {name_of(metric)} returned"
    value = np.array(real_array(returned, what))
    if value.shape not in ((), (network.L,)):
        shapes = f"a number, or one for each user ({network.L},), not of the shape {value.shape}"
        raise InputError(f"must be {shapes}", (what,))
    if not np.isfinite(value).all():
        raise InputError(f"must be finite, but has {value[~np.isfinite(value)][0]}", (what,))
    return value if value.ndim else float(value)
