"""Certified max-min uplink power control for cell-free massive MIMO. Only `__all__` is public."""

from importlib import import_module
from typing import TYPE_CHECKING

from cfsweep.version import __version__ as __version__

if TYPE_CHECKING:
    from cfsweep.power.solve import solve_power as solve_power
    from cfsweep.scenario.scenario import Scenario as Scenario
    from cfsweep.uplink.network import Network as Network
    from cfsweep.uplink.sinr import sinr as sinr
    from cfsweep.uplink.solve import solve as solve

# Names load on first use, so that neither `cfsweep --help` nor a worker pays for libraries it does not need.
_MODULES = {
    "Network": "uplink.network",
    "Scenario": "scenario.scenario",
    "sinr": "uplink.sinr",
    "solve": "uplink.solve",
    "solve_power": "power.solve",
}
__all__ = list(_MODULES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'cfsweep' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"cfsweep.{_MODULES[name]}"), name)
        return globals()[name]
