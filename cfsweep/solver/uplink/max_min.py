"""The largest least SINR: a receiver for the powers, then powers for the receiver, and so on."""

from math import inf

from cfsweep.link.uplink.point import Coupling, Point
from cfsweep.power.certificate import BOUND_TOLERANCE, extremes, gap_between
from cfsweep.power.method import NoOptions
from cfsweep.power.table import load_method
from cfsweep.solver.goal import Stop
from cfsweep.solver.uplink.goal import LINEAR_ROUNDS, NEWTON_ROUNDS, UplinkGoal
from cfsweep.solver.uplink.slopes import Chords, Tangents

# The last power control solves must end below the outer tolerance, to leave room for the new receiver.
_INNER_SHARE = 0.5
_WARM_STEPS = 2
# Powers for a few samples are not much nearer than this to those for all.
_ROUGH = {"tolerance": 0.1, "trace": 0}
_TO_ROUNDING = {"tolerance": BOUND_TOLERANCE, "max_iterations": None, "trace": 0}


class MaxMin(UplinkGoal):
    """The round with the largest least SINR wins. The start is no answer of the method, so it never does."""

    aims_at_max_min = True

    def reach(self) -> Point:
        if not self.link.follows_power:
            return self.single_round()
        best, self.effort.stop = self._close_bracket() if self.method.closes_bracket else self._climb()
        return best

    def known_bound(self, answer: Point) -> float:
        """Powers with slack have a wide bracket, so their upper bound comes from the exact solution."""
        if not self.method.leaves_slack:
            return inf
        scheme = self.scheme.model_copy(update=_TO_ROUNDING)
        exact = MaxMin(self.network, scheme, load_method("exact"), NoOptions(), self.rival(answer))
        return float(exact.reach().sinr.max())

    def _climb(self) -> tuple[Point, Stop]:
        """For a method that need not close the bracket: from full power, until a round gains too little."""
        tolerance = self.scheme.tolerance
        point = self.link.coupled_at(self.full_power())
        best, best_sinr = point, -inf
        for _ in range(NEWTON_ROUNDS):
            outcome = self.control(point.coupling, point.power_w, _INNER_SHARE * tolerance)
            point = self.link.coupled_at(outcome.power_w)
            least, largest = extremes(point.sinr)
            has_gained = least > max(best_sinr * (1 + tolerance), 0)
            if least > best_sinr:
                best, best_sinr = point, least
            if gap_between(least, largest) <= tolerance:
                return best, "certified"
            if not has_gained:
                return best, "stalled"
        return best, "round_limit"

    def _close_bracket(self) -> tuple[Point, Stop]:
        tolerance, slopes = self.scheme.tolerance, self._slopes()
        point, coupling = self._warm_start(slopes)
        best, best_sinr, gap = point, -inf, gap_between(*extremes(point.sinr))
        for _ in range(self._round_limit()):
            accuracy = max(_INNER_SHARE * tolerance, slopes.useful_accuracy(gap))
            outcome = self.control(coupling, point.power_w, accuracy)
            point = slopes.point(outcome.power_w, gap)
            least, largest = extremes(point.sinr)
            last_gap, gap = gap, gap_between(least, largest)
            if gap <= tolerance:
                return point, "certified"
            has_gained = least > best_sinr * (1 + tolerance)
            if least > best_sinr:
                best, best_sinr = point, least
            # The least SINR can settle before the bracket closes, so a method that was not cut short goes on.
            if not least > 0 or (not has_gained and outcome.iterations >= self.iteration_limit):
                return best, "stalled"
            coupling = slopes.coupling(point, coupling, gap, last_gap)
        return best, "round_limit"

    def _round_limit(self) -> int:
        return NEWTON_ROUNDS if self.is_best_of_its_class and not self.scheme.frozen else LINEAR_ROUNDS

    def _slopes(self) -> Tangents:
        """Chords need rounds that converge fast. Those of a local combiner do, even if it is not the best."""
        if not self.link.has_costly_coupling or self.scheme.frozen:
            return Tangents(self.link)
        converges_fast = self.is_best_of_its_class or not self.scheme.is_central
        return Chords(self.link) if converges_fast else Tangents(self.link)

    def _warm_start(self, slopes: Tangents) -> tuple[Point, Coupling]:
        """Near the optimum, for far less than the rounds that it saves. It counts as no round."""
        if not (link := self.link.rough()):
            point = self.link.after_fixed_point_steps(self.full_power(), _WARM_STEPS)
            return point, point.coupling
        search = MaxMin(self.network, self.scheme.model_copy(update=_ROUGH), self.method, self.options, link)
        rough = search.reach()
        self.effort.power_seconds += search.effort.power_seconds
        return slopes.first(rough)
