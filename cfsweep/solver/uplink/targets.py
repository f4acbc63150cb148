"""The least total power that gives every user its target SINR.

The targets can be met exactly if the max-min of SINR / target is at least 1, which the bracket decides.
From powers that meet them, each round solves p = target (F p + c) for the present receiver.
"""

from math import inf
from time import perf_counter

import numpy as np

from cfsweep.arrays import Floats
from cfsweep.lazy import lazy
from cfsweep.link.uplink.point import Coupling, Point, Uplink
from cfsweep.power.certificate import extremes, gap_between, max_min_gap
from cfsweep.power.method import NoOptions
from cfsweep.power.targets import AIM_ABOVE, least_powers
from cfsweep.solver.goal import Verdict
from cfsweep.solver.uplink.goal import LINEAR_ROUNDS, UplinkGoal
from cfsweep.solver.uplink.max_min import MaxMin

# The rounds end when no power moves by more than this part of the tolerance.
_SETTLED = 1e-3
_FAINT = 1e-6


class MeetTargets(UplinkGoal):
    @lazy
    def _target(self) -> Floats:
        target: Floats = self.options.target_sinr(self.network.L)
        return target

    def reach(self) -> Point:
        nearest = MaxMin(
            self.network, self.scheme, self.method, NoOptions(), _PerTarget(self.link, self._target)
        )
        point = nearest.reach()
        assert isinstance(point, _PointPerTarget)
        point, self.effort = point.inner, nearest.effort
        self.effort.traces_sinr.clear()  # They are ratios to the targets, and not rates.
        if (point.sinr > self._target).all():
            return self._settle(point)
        if self.is_best_of_its_class or not self.link.follows_power:
            return point
        # Where F grows with the powers, as with an amplifier's distortion, low powers may do better.
        stop, from_below = self.effort.stop, self._settle(self.link.at(_FAINT * point.power_w))
        if self.effort.stop == "settled":
            return from_below
        self.effort.stop = stop
        return point

    def _settle(self, point: Point) -> Point:
        for _ in range(LINEAR_ROUNDS):
            started = perf_counter()
            last_w, power_w = point.power_w, least_powers(*point.coupling, self._target * AIM_ABOVE)
            self.effort.power_seconds += perf_counter() - started
            if power_w is None or self.link.limits.load(power_w) > 1:
                self.effort.stop = "stalled"
                return point
            point = self.link.coupled_at(power_w)
            self.effort.count_round(1)
            if (np.abs(power_w - last_w) <= max(_SETTLED * self.scheme.tolerance, 1e-13) * last_w).all():
                break
            if np.allclose(point.sinr, self._target * AIM_ABOVE, rtol=1e-13, atol=0):
                break
        else:
            self.effort.stop = "round_limit"
            return point
        self.effort.stop = "settled"
        return point

    def judge(self, answer: Point) -> Verdict:
        """The gap is in the total power. Where the targets are missed, it is that of SINR / target."""
        rival, target, tolerance = self.rival(answer), self._target, self.scheme.tolerance
        reached = answer.sinr / target
        least = extremes(reached)[0]
        if least < 1:
            gap = max_min_gap(
                answer.power_w, reached, lambda at_w: rival.at(at_w).sinr / target, self.link.limits
            )
            if status := self.missed_targets(least, least * (1 + gap), self.is_proof(answer)):
                return Verdict(gap, status)
        # Powers that bring nobody above the target are, user by user, at most the least ones that meet them.
        lower_w = least_powers(*answer.coupling, target)
        if lower_w is not None and rival.follows_power:
            lower_w = lower_w / (1 + 0.9 * tolerance)
            lower_w = lower_w if (rival.at(lower_w).sinr <= target).all() else None
        gap = inf if lower_w is None else gap_between(float(lower_w.sum()), float(answer.power_w.sum()))
        return self.verdict(gap, self.is_proof(answer))


class _PerTarget(Uplink):
    """A link whose SINRs are counted in units of each user's target."""

    def __init__(self, inner: Uplink, target: Floats) -> None:
        self._inner, self._target, self.limits = inner, target, inner.limits
        self.follows_power, self.has_costly_coupling = inner.follows_power, inner.has_costly_coupling

    def at(self, power_w: Floats) -> Point:
        return _PointPerTarget(self._inner.at(power_w), self._target)

    def rough(self) -> Uplink | None:
        rough = self._inner.rough()
        return rough and _PerTarget(rough, self._target)


class _PointPerTarget(Point):
    def __init__(self, inner: Point, target: Floats) -> None:
        super().__init__(inner.power_w)
        self.inner, self._target = inner, target

    @lazy
    def sinr(self) -> Floats:
        return self.inner.sinr / self._target

    @property
    def has_coupling(self) -> bool:
        return self.inner.has_coupling

    @lazy
    def coupling(self) -> Coupling:
        return self.inner.coupling.with_rows_scaled(self._target)
