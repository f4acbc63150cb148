"""The largest least SINR, under the limits of all APs. Each round

1. designs the precoders for the virtual uplink, whose largest SINR is an upper bound;
2. finds the max-min x under the one limit that the prices make, and from it a lower bound;
3. raises the prices of the APs that then spend too much, and lowers the others;
4. finds the virtual uplink's max-min powers for the new prices.
"""

from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.link.downlink.precoders import Downlink, Precoders
from cfsweep.power.certificate import extremes, gap_between
from cfsweep.power.limits import Limits
from cfsweep.power.method import Problem
from cfsweep.solver.downlink.goal import DownlinkGoal, Transmission, VirtualUplink
from cfsweep.solver.downlink.prices import Prices, level_of

# These parts of the tolerance go to the solves within a round, and to the barrier. The mean price is 1.
_INNER_SHARE, _BARRIER_SHARE = 0.02, 0.2
# Prices for a few samples are not much nearer than this to those for all.
_ROUGH = {"tolerance": 0.02, "trace": 0, "max_iterations": 6}


class MaxMin(DownlinkGoal):
    aims_at_max_min = True

    def reach(self) -> Transmission:
        return self.balance(np.ones(self.network.L))

    def balance(self, target: Floats, enough: float = inf) -> Transmission:
        """The max-min of SINR / target, or the first answer in which that ratio is `enough`."""
        if not self.link.follows_prices:
            return self.single_round(target)
        tolerance, cap_w = self.scheme.tolerance, self.cap_w
        rough = self.link.rough()
        prices = Prices(keeps_sum=True, is_warm=rough is not None)
        power_w, price = self._first_uplink(target, rough)
        precoders = signal = None
        best, lower, upper, witness = None, -inf, inf, None
        self.effort.stop = "round_limit"
        for _ in range(self.round_limit()):
            precoders = self.link.design(power_w, price, precoders)
            if best is None:
                precoders.require_signal()
            uplink = VirtualUplink(power_w, price, precoders)
            bound = uplink.upper_bound(cap_w, target)
            # A bound outlives its round only if it holds for all precoders of the class.
            if bound < upper or not self.is_proof:
                upper, witness = bound, uplink

            signal = self._priced_signal(uplink, target, signal)
            sent_w = signal @ precoders.A
            found = signal * (cap_w / extremes(sent_w)[1])
            least, largest = extremes(precoders.hardened_sinr(found) / target)
            if gap_between(least, upper) > tolerance >= gap_between(largest, upper):
                found, least = self._best_signal(precoders, target, found)
            gap = gap_between(least, upper)
            if best is None or least > lower or gap <= tolerance:
                best, lower = Transmission(self.link, precoders, found, witness), least
            if self.is_proof:
                best.witness, gap = witness, gap_between(lower, upper)
            self.effort.count_round(1, np.array([lower]))
            if gap <= tolerance or lower >= enough:
                self.effort.stop = "certified"
                return best

            level = level_of(price, sent_w, precoders.stiffness(signal))
            price = prices.following(price, level, sent_w / cap_w, _BARRIER_SHARE * tolerance, gap)
            power_w = self._uplink_powers(VirtualUplink(power_w, price, precoders), target)
        assert best is not None
        return Transmission(
            self.link, best.precoders, self._best_signal(best.precoders, target, best.signal)[0], best.witness
        )

    def _first_uplink(self, target: Floats, rough: Downlink | None) -> tuple[Floats, Floats]:
        """Equal powers and prices, or those that a few rounds on a few samples find. These count as none."""
        if rough:
            scheme = self.scheme.model_copy(update=_ROUGH)
            witness = MaxMin(self.network, scheme, self.method, self.options, rough).balance(target).witness
            assert witness is not None
            return witness.power_w, witness.price
        M, L = self.network.M, self.network.L
        return np.full(L, self.cap_w * M / L), np.ones(M)

    def _priced_signal(self, uplink: VirtualUplink, target: Floats, start: Floats | None) -> Floats:
        _, price, precoders = uplink
        limits = Limits(self.cap_w * price.sum(), (precoders.A @ price)[:, None])
        start = 1 / precoders.total if start is None else start
        return self._solve(precoders.F.T, np.ones(target.size), target, limits, start)

    def _uplink_powers(self, uplink: VirtualUplink, target: Floats) -> Floats:
        start_w, price, precoders = uplink
        limits = Limits(self.cap_w * price.sum(), np.ones((target.size, 1)))
        return self._solve(precoders.F, precoders.A @ price, target, limits, start_w)

    def _best_signal(self, precoders: Precoders, target: Floats, start: Floats) -> tuple[Floats, float]:
        """Under all limits. It costs as much as a round, so it waits until it can close the gap."""
        signal = self._solve(
            precoders.F.T, np.ones(target.size), target, Limits(self.cap_w, precoders.A), start
        )
        return signal, extremes(precoders.hardened_sinr(signal) / target)[0]

    def _solve(self, F: Floats, c: Floats, target: Floats, limits: Limits, start: Floats) -> Floats:
        scaled, tolerance = np.multiply(F, target[:, None], order="C"), _INNER_SHARE * self.scheme.tolerance
        problem = Problem(
            scaled,
            c * target,
            limits,
            max(tolerance, 1e-14),
            self.method.max_iterations,
            limits.filled(start),
        )
        return self.run_method(problem).power_w
