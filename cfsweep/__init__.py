"""Certified max-min uplink power control for cell-free massive MIMO. Only `__all__` is public."""

from importlib import import_module
from typing import TYPE_CHECKING

from cfsweep.version import __version__ as __version__

if TYPE_CHECKING:
    from cfsweep.analysis.export import export as export
    from cfsweep.analysis.plots.plot import plot as plot
    from cfsweep.analysis.replay import replay as replay
    from cfsweep.analysis.report import report as report
    from cfsweep.analysis.summary import cdf as cdf
    from cfsweep.analysis.summary import summary as summary
    from cfsweep.analysis.verify import verify as verify
    from cfsweep.pipeline.submit import submit as submit
    from cfsweep.power.solve import solve_power as solve_power
    from cfsweep.scenario.files.networks import read_networks as read_networks
    from cfsweep.scenario.scenario import Scenario as Scenario
    from cfsweep.store.dataset import cube as cube
    from cfsweep.store.dataset import open_results as open_results
    from cfsweep.uplink.network import Network as Network
    from cfsweep.uplink.simulate import simulate_sinr as simulate_sinr
    from cfsweep.uplink.sinr import sinr as sinr
    from cfsweep.uplink.solve import solve as solve

# Names load on first use, so that neither `cfsweep --help` nor a worker pays for libraries it does not need.
_MODULES = {
    "Network": "uplink.network",
    "Scenario": "scenario.scenario",
    "cdf": "analysis.summary",
    "cube": "store.dataset",
    "export": "analysis.export",
    "open_results": "store.dataset",
    "plot": "analysis.plots.plot",
    "read_networks": "scenario.files.networks",
    "replay": "analysis.replay",
    "report": "analysis.report",
    "simulate_sinr": "uplink.simulate",
    "sinr": "uplink.sinr",
    "solve": "uplink.solve",
    "solve_power": "power.solve",
    "submit": "pipeline.submit",
    "summary": "analysis.summary",
    "verify": "analysis.verify",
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
