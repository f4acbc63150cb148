"""Where each round of the max-min search takes its F and c from."""

from cfsweep.arrays import Floats
from cfsweep.link.uplink.point import Coupling, Point, Uplink

# While a round leaves less than this share of the gap, its F is good for the next.
_CHORD_SHARE = 0.02
# A round that starts from a larger gap than this moves the powers too far for that.
_LONGEST_CHORD = 0.7


class Tangents:
    """F and c at the round's own powers. With the best receiver of a class, that is Newton's method."""

    def __init__(self, link: Uplink) -> None:
        self._link = link

    def first(self, rough: Point) -> tuple[Point, Coupling]:
        """At the powers of a point that was found on a few samples."""
        point = self._link.coupled_at(rough.power_w)
        return point, point.coupling

    def useful_accuracy(self, gap: float) -> float:
        """Of the power method, in a round that starts from this gap. The round can only square it."""
        return min(1e-2, 1e-2 * gap * gap)

    def point(self, power_w: Floats, last_gap: float) -> Point:
        return self._link.coupled_at(power_w)

    def coupling(self, point: Point, last: Coupling, gap: float, last_gap: float) -> Coupling:
        return point.coupling


class Chords(Tangents):
    """The last F and c, moved to fit the new SINR, for as long as they serve. This saves costly passes."""

    def first(self, rough: Point) -> tuple[Point, Coupling]:
        """The slope of a few samples is nearly that of all."""
        point = self._link.at(rough.power_w)
        has_a_silent_user = not (point.sinr > 0).all()
        if has_a_silent_user or point.has_coupling:
            return point, point.coupling
        return point, rough.coupling.through(point)

    def useful_accuracy(self, gap: float) -> float:
        """The method costs nothing beside a pass, so it may as well go all the way."""
        return 0.0

    def point(self, power_w: Floats, last_gap: float) -> Point:
        return self._link.at(power_w) if last_gap < _LONGEST_CHORD else self._link.coupled_at(power_w)

    def coupling(self, point: Point, last: Coupling, gap: float, last_gap: float) -> Coupling:
        if point.has_coupling or not gap < _CHORD_SHARE * last_gap:
            return point.coupling
        return last.through(point)
