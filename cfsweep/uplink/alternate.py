"""Alternating optimization (AO): weights for the powers, then powers for the weights."""

from math import inf
from typing import NamedTuple

from cfsweep.arrays import Floats
from cfsweep.power.certificate import extremes
from cfsweep.power.method import Method, Outcome, Problem
from cfsweep.uplink.network import Network
from cfsweep.uplink.receivers import Receiver, full_power
from cfsweep.uplink.scheme import Scheme

# Methods that close the bracket need 2 to 6. This bounds those that creep.
MAX_ROUNDS = 30
# The last power control solves must end below the outer tolerance, to leave room for the new weights.
_INNER_SHARE = 0.5
_WARM_STEPS = 2


class Rounds(NamedTuple):
    power_w: Floats
    iterations: int
    rounds: int
    traces_sinr: list[Floats]


def alternate(
    network: Network, receiver: Receiver, scheme: Scheme, method: Method, options: object
) -> Rounds:
    """Run `method` once if the weights are frozen. Otherwise repeat until the certificate holds."""
    tolerance, limit = scheme.tolerance, scheme.max_iterations or method.max_iterations
    traces_sinr: list[Floats] = []

    def control(power_w: Floats, inner_tolerance: float, start_w: Floats | None) -> Outcome:
        F, c = receiver.coupling(power_w)
        untraced = scheme.trace - sum(map(len, traces_sinr))
        problem = Problem(F, c, network.max_power_w, inner_tolerance, limit, start_w, untraced, network.M)
        outcome = method.run(problem, options)
        traces_sinr.append(outcome.trace_sinr)
        return outcome

    power_w = full_power(network)
    if method.fixed_rule or not receiver.follows_power:
        outcome = control(power_w, tolerance, None)
        return Rounds(outcome.power_w, outcome.iterations, 1, traces_sinr)

    closes_bracket = method.promises_optimum and not method.leaves_slack
    if closes_bracket:
        power_w = _warm_start(receiver, power_w, network.max_power_w)
    least, largest = extremes(receiver.sinr(power_w))
    # These powers are where AO starts, not an answer of the method, so it never competes for the best round.
    best_w, best_sinr = power_w, -inf
    iterations = 0
    for rounds in range(1, MAX_ROUNDS + 1):
        inner_tolerance = _INNER_SHARE * tolerance
        if closes_bracket:
            inner_tolerance = max(inner_tolerance, _loose_tolerance(largest / least - 1))
        outcome = control(power_w, inner_tolerance, power_w if rounds > 1 else None)
        power_w, iterations = outcome.power_w, iterations + outcome.iterations
        least, largest = extremes(receiver.sinr(power_w))
        certified = least > 0 and largest / least - 1 <= tolerance
        stalled = not least > best_sinr * (1 + tolerance)
        if least > best_sinr or (certified and closes_bracket):
            best_w, best_sinr = power_w, least
        # The least SINR can settle before the bracket closes; a method that still meets its target goes on.
        if certified or not least > 0 or (stalled and not (closes_bracket and outcome.iterations < limit)):
            break
    return Rounds(best_w, iterations, rounds, traces_sinr)


def _warm_start(receiver: Receiver, power_w: Floats, cap_w: float) -> Floats:
    """Fixed point steps on the joint problem. They need no F, and save a round, which costs far more."""
    for _ in range(_WARM_STEPS):
        least, largest = extremes(sinr := receiver.sinr(power_w))
        if not 1e-100 < least <= largest < 1e100:
            break
        needed_w = power_w / sinr
        power_w = needed_w / extremes(needed_w)[1] * cap_w
    return power_w


def _loose_tolerance(gap: float) -> float:
    """AO converges quadratically, so accuracy beyond the square of the present gap is wasted."""
    return min(1e-2, 1e-2 * gap * gap)
