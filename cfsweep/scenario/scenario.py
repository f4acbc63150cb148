"""`Scenario`: parameters that can draw a network."""

from typing import Any

from cfsweep.errors import InputError, under
from cfsweep.scenario.draw import draw_network
from cfsweep.scenario.parameters import Parameters
from cfsweep.settings import to_integer
from cfsweep.uplink.network import Network

MAX_SEED = 2**63 - 1


def _parameter_lines() -> str:
    lines = []
    for name, field in Parameters.model_fields.items():
        default = "" if field.is_required() or field.default is None else f" = {field.default!r}"
        lines.append(f"{name}{default}: {field.description}")
    return "\n".join(lines)


class Scenario(Parameters):
    __doc__ = (
        "M access points (APs) with K antennas each serve L users on a D × D km square. "
        f"`draw(seed)` gives a Network.\n\n{_parameter_lines()}"
    )

    def draw(self, seed: int) -> Network:
        """The drop with this seed. It depends on nothing but the scenario and the seed."""
        with under("seed"):
            return draw_network(self, checked_seed(seed))


def parameter_value(name: str, value: object) -> Any:
    """`value` as a scenario would hold it for the parameter `name`."""
    if name not in Scenario.model_fields:
        raise Scenario.unknown_key(name)
    lenient = {"M": 1, "L": 1, "tau_p": 1, "tau_c": 10**7}  # so that no other parameter stands in its way
    return getattr(Scenario(**{**lenient, name: value}), name)


def checked_seed(value: object) -> int:
    seed = to_integer(value)
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"must be from 0 to 2^63 - 1, not {seed}")
    return seed
