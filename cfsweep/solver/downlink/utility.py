"""The largest utility, such as the sum rate. With I = Fᵀx + 1, and α the utility's slope by each log SINR,

    p = α / I        x = α / (F p + A λ)

are the conditions of an optimum, beside those on the prices. The rounds repeat them.
"""

from math import inf

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.power.method import Utility
from cfsweep.solver.downlink.goal import DownlinkGoal, Transmission, VirtualUplink
from cfsweep.solver.downlink.prices import level_of, price_step

_STEPS = 3
# Rounds can fall back while the prices move, so the search ends only after this many that gain too little.
_PATIENCE = 8
_BARRIER = 1e-9


class RaiseUtility(DownlinkGoal):
    def reach(self) -> Transmission:
        """The best round, scaled to the limit, wins."""
        M, L, cap_w, utility = self.network.M, self.network.L, self.cap_w, self.method.utility
        assert utility is not None
        if not self.link.follows_prices:
            return self.single_round(np.ones(L))
        power_w, price = np.full(L, cap_w * M / L), np.ones(M)
        precoders = self.link.design(power_w, price)
        precoders.require_signal()
        signal = cap_w / (precoders.A / precoders.total[:, None]).sum(axis=0).max() / precoders.total
        best, best_value, waited = None, -inf, 0
        self.effort.stop = "round_limit"
        for _ in range(self.round_limit()):
            uplink = VirtualUplink(power_w, price, precoders)
            power_w, price, signal, cost = _steps(uplink, signal, utility, cap_w)
            sent_w = signal @ precoders.A
            filled = signal * (cap_w / sent_w.max())
            value = utility.value(precoders.hardened_sinr(filled))
            waited = 0 if value > best_value * (1 + self.scheme.tolerance) else waited + 1
            if best is None or value > best_value:
                best, best_value = Transmission(self.link, precoders, filled, uplink), value
            self.effort.count_round(1, best.precoders.hardened_sinr(best.signal).min(keepdims=True))
            if waited == _PATIENCE:
                self.effort.stop = "stalled"
                break
            # A higher price also lowers the powers of the users that the AP serves.
            stiffness = precoders.stiffness(signal) * (price.sum() and uplink.price.sum() / price.sum())
            stiffness += (signal / cost) @ precoders.A**2 / 2
            level = level_of(price, sent_w, stiffness)
            price = price_step(price, level, sent_w / cap_w, _BARRIER * price.mean(), False)
            precoders = self.link.design(power_w, price, precoders)
        assert best is not None
        return best


def _steps(uplink: VirtualUplink, signal: Floats, utility: Utility, cap_w: float) -> tuple[Floats, ...]:
    """p, the prices at its scale, x, and F p + A λ."""
    _, price, precoders = uplink
    priced = precoders.A @ price
    for _ in range(_STEPS):
        disturbance = signal @ precoders.F + 1
        alpha = utility.slope(signal / disturbance)
        power_w = alpha / disturbance
        # At an optimum Σp = P Σλ, which sets the prices' scale.
        scale = power_w.sum() / (cap_w * price.sum())
        cost = precoders.F @ power_w + scale * priced
        signal = alpha / cost
    return power_w, scale * price, signal, cost
