"""The largest utility, such as the sum rate."""

from cfsweep.link.uplink.point import Point
from cfsweep.solver.uplink.goal import LINEAR_ROUNDS, UplinkGoal


class RaiseUtility(UplinkGoal):
    def reach(self) -> Point:
        """The best round wins. Full power competes, since the method itself starts there."""
        if not self.link.follows_power:
            return self.single_round()
        utility, tolerance = self.method.utility, self.scheme.tolerance
        assert utility is not None
        best = self.link.coupled_at(self.full_power())
        best_value = utility.value(best.sinr)
        for _ in range(LINEAR_ROUNDS):
            point = self.link.coupled_at(self.control(best.coupling, best.power_w, tolerance).power_w)
            value = utility.value(point.sinr)
            if not value > best_value * (1 + tolerance):
                self.effort.stop = "stalled"
                return point if value > best_value else best
            best, best_value = point, value
        self.effort.stop = "round_limit"
        return best
