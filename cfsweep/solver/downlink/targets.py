"""The least total power that gives every user its target SINR, under the limits of all APs.

The targets can be met exactly if the max-min of SINR / target is at least 1, which the bracket decides.
Then a watt costs λ_m ≥ 1 at AP m, and more than 1 only where the limit binds. Any virtual uplink in which
nobody exceeds its target gives a lower bound on the total power: Σp − P Σ(λ − 1).
"""

from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link.downlink.precoders import Precoders
from cfsweep.power.certificate import extremes, gap_between
from cfsweep.power.method import NoOptions
from cfsweep.power.targets import AIM_ABOVE, least_powers
from cfsweep.solver.downlink.goal import DownlinkGoal, Transmission, VirtualUplink
from cfsweep.solver.downlink.max_min import MaxMin
from cfsweep.solver.downlink.prices import Prices, level_of
from cfsweep.solver.goal import Verdict

# Each side of the bracket gives up this part of the tolerance, so that it holds before the rounds settle.
_MARGIN = 0.3


class MeetTargets(DownlinkGoal):
    @lazy
    def _target(self) -> Floats:
        target: Floats = self.options.target_sinr(self.network.L)
        return target

    def reach(self) -> Transmission:
        search = MaxMin(self.network, self.scheme, self.method, NoOptions(), self.link)
        nearest, self.effort = search.balance(self._target, enough=1 + self.scheme.tolerance), search.effort
        self.effort.traces_sinr.clear()  # They are ratios to the targets, and not rates.
        signal = self._least_signal(nearest.precoders)
        if signal is None or (signal @ nearest.precoders.A).max() > self.cap_w:
            return nearest
        first = Transmission(self.link, nearest.precoders, signal, nearest.witness)
        return self._lower_the_total(first) if self.link.follows_prices else first

    def judge(self, answer: Transmission) -> Verdict:
        """The gap is in the total power. Where the targets are missed, it is that of SINR / target."""
        self.require_within_limits(answer)
        least = extremes(answer.sinr / self._target)[0]
        if least < 1:
            upper = self.upper_bound(answer, self._target)
            if status := self.missed_targets(least, upper, self.is_proof):
                return Verdict(gap_between(least, upper), status)
        if answer.witness:
            lower_w = self._lower_bound_w(answer.witness)
        else:
            signal = least_powers(answer.precoders.F.T, np.ones(self.network.L), self._target)
            lower_w = 0.0 if signal is None else float(signal @ answer.precoders.total)
        return self.verdict(gap_between(lower_w, float(answer.power_w.sum())), self.is_proof)

    def _lower_the_total(self, best: Transmission) -> Transmission:
        prices, surcharge = Prices(keeps_sum=False), np.full(self.network.M, 1e-12)
        precoders, tolerance, lower_w = best.precoders, self.scheme.tolerance, 0.0
        total_w, power_w = float(best.power_w.sum()), None
        self.effort.stop = "round_limit"
        for _ in range(self.round_limit()):
            price = 1 + surcharge
            power_w = self._uplink_powers(precoders, price, power_w)
            margin = _MARGIN * tolerance * total_w / max(total_w, power_w.sum())
            uplink = VirtualUplink(
                power_w * (1 - margin), price, self.link.design(power_w * (1 - margin), price, precoders)
            )
            precoders, bound_w = uplink.precoders, self._lower_bound_w(uplink)
            self.effort.count_round(1)
            if (signal := self._least_signal(precoders)) is None:
                continue
            sent_w = signal @ precoders.A
            total_w, is_within = float(sent_w.sum()), sent_w.max() <= self.cap_w
            is_closed = gap_between(bound_w, total_w) <= tolerance
            if is_within and (total_w < best.power_w.sum() or is_closed):
                best = Transmission(self.link, precoders, signal, best.witness if self.is_proof else uplink)
            # A bound outlives its round only if it holds for all precoders of the class.
            if self.is_proof and bound_w > lower_w:
                best.witness, lower_w = uplink, bound_w
            if (is_within and is_closed) or gap_between(lower_w, float(best.power_w.sum())) <= tolerance:
                self.effort.stop = "certified"
                break
            load, level = sent_w / self.cap_w, level_of(price, sent_w, precoders.stiffness(signal))
            barrier = _MARGIN * tolerance * float(load.mean())
            unsettled = np.abs(np.minimum(surcharge / level, 1 - load)).max()
            surcharge = prices.following(surcharge, level, load, barrier, unsettled)
        return best

    def _least_signal(self, precoders: Precoders) -> Floats | None:
        return least_powers(precoders.F.T, np.ones(self.network.L), self._target * AIM_ABOVE)

    def _uplink_powers(self, precoders: Precoders, price: Floats, last_w: Floats | None) -> Floats:
        """Those that meet the targets, or a fixed point step while no powers do."""
        c = precoders.A @ price
        power_w = least_powers(precoders.F, c, self._target)
        if power_w is None:
            return self._target * (c if last_w is None else precoders.F @ last_w + c)
        return power_w

    def _lower_bound_w(self, uplink: VirtualUplink) -> float:
        if not (uplink.sinr() <= self._target).all():
            return -inf
        # Prices below 1, as a max-min round has them, give a bound if all is scaled up.
        least_price = float(uplink.price.min())
        return float(uplink.power_w.sum() - self.cap_w * (uplink.price - least_price).sum()) / least_price
