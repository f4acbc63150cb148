"""What all uplink goals share: a round of power control, and the scorer."""

from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.errors import RunError
from cfsweep.link.build import Functions, make_uplink
from cfsweep.link.proof import proves_optimum
from cfsweep.link.uplink.point import Coupling, Point, Uplink
from cfsweep.network.fading.traits import traits_of
from cfsweep.network.network import Network
from cfsweep.power.any_limits import for_shared_limits
from cfsweep.power.certificate import extremes, max_min_gap
from cfsweep.power.method import Method, Outcome, Problem
from cfsweep.solver.goal import Goal, Verdict
from cfsweep.solver.own_power import within_limits

if TYPE_CHECKING:
    from cfsweep.solver.scheme import Scheme

# With the best receiver of a class, AO is Newton's method and needs only a few rounds.
NEWTON_ROUNDS = 30
# With other receivers, and for other objectives, it converges linearly.
LINEAR_ROUNDS = 200


class UplinkGoal(Goal[Point]):
    def __init__(
        self, network: Network, scheme: "Scheme", method: Method, options: Any, link: Uplink
    ) -> None:
        super().__init__(network, scheme, method, options)
        self.link = link
        self.is_best_of_its_class = proves_optimum(scheme, traits_of(network), scheme.frozen)

    @classmethod
    def start(
        cls, network: Network, scheme: "Scheme", method: Method, options: Any, functions: Functions
    ) -> "UplinkGoal":
        link = make_uplink(network, scheme, functions)
        method = method if link.limits.is_a_cap else for_shared_limits(method)
        return cls(network, scheme, method, options, link)

    def given(self, power_w: Floats) -> Point:
        return self.link.at(within_limits(power_w, "power_w", self.network.L, self.link.limits))

    def judge(self, answer: Point) -> Verdict:
        """By its distance from the max-min optimum."""
        gap = max_min_gap(
            answer.power_w,
            answer.sinr,
            lambda power_w: self.rival(answer).at(power_w).sinr,
            self.link.limits,
            self.known_bound(answer),
        )
        return self.verdict(gap, self.is_proof(answer))

    def known_bound(self, answer: Point) -> float:
        """An upper bound on the optimal SINR, besides the bracket of the answer itself."""
        return inf

    def is_proof(self, answer: Point) -> bool:
        """Whether what holds for the answer's receiver holds for the scheme."""
        return self.link.is_constant_up_to(answer) if self.scheme.model else self.is_best_of_its_class

    def rival(self, answer: Point) -> Uplink:
        """What other powers may use. Only for the best of a class does the proof let it follow them."""
        return self.link if self.is_best_of_its_class else self.link.held_at(answer)

    def full_power(self) -> Floats:
        return self.link.limits.equal_powers_w(self.network.L)

    def control(self, coupling: Coupling, power_w: Floats, tolerance: float) -> Outcome:
        """One round: the method's powers for the coupling at `power_w`."""
        F, c = coupling
        if not extremes(c)[1] < inf:
            raise RunError(f"the receiver gets no signal from user {np.argmax(~(c < inf))} (counted from 0)")
        start_w = power_w if self.effort.rounds else None
        limit, untraced = self.iteration_limit, self.effort.untraced
        outcome = self.run_method(
            Problem(F, c, self.link.limits, tolerance, limit, start_w, untraced, self.network.M)
        )
        self.effort.count_round(outcome.iterations, outcome.trace_sinr)
        return outcome

    def single_round(self) -> Point:
        """All that there is to do if F and c are the same at all powers."""
        start = self.link.at(self.full_power())
        return self.link.at(self.control(start.coupling, start.power_w, self.scheme.tolerance).power_w)
