"""A user's own function. Its aim is not known, so it is called until its powers settle."""

from dataclasses import replace
from typing import Any

import numpy as np

from cfsweep.link.uplink.point import Point
from cfsweep.network.network import Network
from cfsweep.own.names import Function
from cfsweep.power.certificate import extremes, gap_between
from cfsweep.power.limits import ROUNDING
from cfsweep.power.method import Method, Outcome, Problem
from cfsweep.solver.own_power import returned_powers, within_limits
from cfsweep.solver.uplink.goal import UplinkGoal

SETTLING_ROUNDS = 100
# A power below this part of the largest may go on fading, and still counts as settled.
_FADED = 1e-6


def own_method(function: Function, network: Network) -> Method:
    def run(problem: Problem, options: dict[str, Any]) -> Outcome:
        # It gets copies, so it cannot change its own score.
        returned = function(network, problem.F.copy(), problem.c.copy(), **options)
        return Outcome(within_limits(*returned_powers(function, returned), network.L, problem.limits), 0)

    return Method(run, max_iterations=1, takes_shares=True)


class Settle(UplinkGoal):
    def reach(self) -> Point:
        """The last round wins."""
        if not self.link.follows_power:
            return self.single_round()
        point, tolerance = self.link.coupled_at(self.full_power()), self.scheme.tolerance
        for _ in range(SETTLING_ROUNDS):
            before, last_w = replace(self.effort), point.power_w
            power_w = self.control(point.coupling, last_w, tolerance).power_w
            if (power_w != last_w).any():
                point = self.link.coupled_at(power_w)
            elif before.rounds:
                # A call that only repeats the answer is our check, and not the method's work.
                self.effort = before
            if (np.abs(power_w - last_w) <= tolerance * np.maximum(last_w, _FADED * last_w.max())).all():
                self.effort.stop = "settled"
                return point
            if (
                self.link.limits.load(power_w) >= 1 - ROUNDING
                and gap_between(*extremes(point.sinr)) <= tolerance
            ):
                self.effort.stop = "certified"
                return point
        self.effort.stop = "round_limit"
        return point
