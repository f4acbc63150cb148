"""One drop: positions, then gains, then pilots."""

from typing import TYPE_CHECKING

from cfsweep.scenario.inputs import Supplied
from cfsweep.scenario.pilots import assign_pilots
from cfsweep.scenario.propagation import modelled_gain
from cfsweep.scenario.streams import Stream, generator
from cfsweep.uplink.network import Network, drawn_network

if TYPE_CHECKING:
    from cfsweep.scenario.scenario import Scenario


def draw_network(scenario: "Scenario", seed: int, supplied: Supplied | None = None) -> Network:
    ap_km = generator(seed, Stream.AP_POSITIONS).random((scenario.M, 2)) * scenario.D
    user_km = generator(seed, Stream.USER_POSITIONS).random((scenario.L, 2)) * scenario.D
    gain = modelled_gain(scenario, seed, ap_km, user_km)
    return drawn_network(gain, assign_pilots(scenario, seed), None, scenario, ap_km, user_km)


def drop_memory_bytes(scenario: "Scenario") -> int:
    """An upper estimate of the memory that drawing and solving one drop takes."""
    M, L = scenario.M, scenario.L
    pilot_count = L if scenario.pilots == "orthogonal" else min(L, scenario.tau_p)
    largest_group = min(L, 2 * L // pilot_count)
    return 8 * (M * (2 * L + pilot_count + 2 * largest_group) + 6 * L * L) + 2 * M * L
