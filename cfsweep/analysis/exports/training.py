"""What `with_gains` adds to an export: each drop's network, drawn again, and what scores powers on it."""

from collections.abc import Callable, Collection
from math import nan, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfsweep.analysis.replay import Replayer
from cfsweep.arrays import Floats, ratio
from cfsweep.link.uplink.point import Coupling
from cfsweep.network.fading.traits import traits_of
from cfsweep.network.network import Network
from cfsweep.solver.solve import Solution
from cfsweep.status import has_result
from cfsweep.store.format.scenarios import scenario_of
from cfsweep.store.reading.batches import DropBatch
from cfsweep.store.reading.results import Results
from cfsweep.sweep.scheme import SweepScheme

_LINKS, _USERS = ("AP", "user"), ("user",)
_SIZED_BY = {"AP": "M", "user": "L", "interferer": "L", "antenna": "K", "other_antenna": "K"}


class SolvedCell(NamedTuple):
    network: Network
    scheme: SweepScheme
    coupling: Coupling
    solution: Solution | None  # It is there in the downlink.


class Quantity(NamedTuple):
    dims: tuple[str, ...]  # after those of the drop or the cell
    fill: Any  # for padding, and where there is no result. Its type is that of the values.
    of: Callable[[Any], ArrayLike]  # What it gives is broadcast to `dims`.


def _estimate_gain(cell: SolvedCell) -> ArrayLike:
    """The mean square of an antenna's channel estimate, where Ngo's formula for the downlink holds."""
    network, scheme, traits = cell.network, cell.scheme, traits_of(cell.network)
    is_plain = not (traits.is_correlated or traits.is_quantised) and traits.direct_paths == "none"
    if not is_plain or scheme.precoder != "mr" or scheme.estimator == "perfect":
        return nan
    received: Floats = network.tau_p * network.pilot_power_w * network.gain
    on_its_pilot: Floats = received @ (network.pilots[:, None] == network.pilots)
    return network.gain * received / (on_its_pilot + 1)


def _link_power_w(cell: SolvedCell) -> Floats:
    if cell.solution is None or cell.solution.link_power_w is None:
        return np.full(cell.network.gain.shape, nan)
    return cell.solution.link_power_w


def _share(cell: SolvedCell) -> ArrayLike:
    link_power_w = _link_power_w(cell)
    return np.where(np.isnan(link_power_w), nan, ratio(link_power_w, link_power_w.sum(axis=0)))


def _link_phase_rad(cell: SolvedCell) -> ArrayLike:
    weights = cell.solution.weights if cell.solution and cell.scheme.lsfp else None
    return nan if weights is None else np.angle(weights)


# Of the scenario's network.
OF_DROP = {
    "gain": Quantity(_LINKS, nan, lambda network: network.gain),
    "pilot_index": Quantity(_USERS, -1, lambda network: network.pilots),
    "serving_mask": Quantity(_LINKS, False, lambda network: network.serving is None or network.serving),
    "correlation": Quantity(
        (*_LINKS, "antenna", "other_antenna"),
        complex(nan),
        lambda network: np.eye(network.K) if network.correlation is None else network.correlation,
    ),
    "direct_path": Quantity(
        (*_LINKS, "antenna"),
        complex(nan),
        lambda network: 0 if network.line_of_sight is None else network.line_of_sight,
    ),
}
# Of the network as a scheme has changed it.
OF_VARIANT = {
    "scheme_pilot_index": OF_DROP["pilot_index"],
    "scheme_serving_mask": OF_DROP["serving_mask"],
    "scheme_pilot_power_w": Quantity(_USERS, nan, lambda network: network.pilot_power_w),
}
# Of a solved cell.
OF_CELL = {
    "F": Quantity(("user", "interferer"), nan, lambda cell: cell.coupling.F),
    "c": Quantity(_USERS, nan, lambda cell: cell.coupling.c),
    "link_power_w": Quantity(_LINKS, nan, _link_power_w),
    "share": Quantity(_LINKS, nan, _share),
    "link_phase_rad": Quantity(_LINKS, nan, _link_phase_rad),
    "estimate_gain": Quantity(_LINKS, nan, _estimate_gain),
}
QUANTITIES = OF_DROP | OF_VARIANT | OF_CELL


class Training:
    """`names` are the quantities that these results have. A batch must lie within one scenario."""

    def __init__(self, results: Results, trust_code: bool) -> None:
        self._results, self.replayer = results, Replayer(results, trust_code)
        self.names = [name for name, is_present in self._presence().items() if is_present]

    def sizes(self, name: str, scenario: int | None = None) -> tuple[int, ...]:
        """Along the quantity's own dimensions: in one scenario, or else the largest of all."""
        columns = (self._results.columns[_SIZED_BY[dim]] for dim in QUANTITIES[name].dims)
        return tuple(max(column) if scenario is None else column[scenario] for column in columns)

    def values_per_user(self, names: Collection[str]) -> int:
        most_users: int = max(self._results.columns["L"])
        return sum(prod(self.sizes(name)) for name in names) // most_users

    def of_batch(self, batch: DropBatch, names: Collection[str]) -> dict[str, NDArray[Any]]:
        """Each is (seed, ...) if it is of the drop, and otherwise (scheme, seed, ...)."""
        scenario, seeds = batch.scenarios.start, self._results.seeds[batch.seeds].tolist()
        solved = has_result(batch.read("status"))[0]
        power_w = batch.read("power_w")[0] if OF_CELL.keys() & set(names) else None
        arrays = {}
        for name in names:
            cells = solved.shape[1:] if name in OF_DROP else solved.shape
            arrays[name] = np.full(cells + self.sizes(name, scenario), QUANTITIES[name].fill)

        def fill(quantities: dict[str, Quantity], place: Any, source: Network | SolvedCell) -> None:
            for name in quantities.keys() & arrays.keys():
                arrays[name][place] = quantities[name].of(source)

        for drop in np.flatnonzero(solved.any(axis=0)).tolist():
            fill(OF_DROP, drop, self.replayer.network(scenario, seeds[drop]))
            for scheme in np.flatnonzero(solved[:, drop]).tolist():
                if power_w is not None and self._results.settings[scheme]:
                    cell = self._cell(scenario, seeds[drop], scheme, power_w[scheme, drop])
                    fill(OF_CELL, (scheme, drop), cell)
                    network = cell.network
                else:
                    network = self.replayer.network(scenario, seeds[drop], scheme)
                fill(OF_VARIANT, (scheme, drop), network)
        return arrays

    def _cell(self, scenario: int, seed: int, scheme: int, power_w: Floats) -> SolvedCell:
        """The whole solution costs more. It has the link powers, and shows whether own code was edited."""
        replayer, solution = self.replayer, None
        if replayer.schemes[scheme].is_downlink or replayer.own_names(scenario, scheme):
            network, solution = replayer.solution(scenario, seed, scheme)
        else:
            network = replayer.network(scenario, seed, scheme)
        coupling = replayer.solver(scheme).coupling(network, np.array(power_w))
        return SolvedCell(network, replayer.schemes[scheme], coupling, solution)

    def _presence(self) -> dict[str, bool]:
        results, replayer = self._results, self.replayer
        schemes = [scheme for scheme in results.settings if scheme]
        is_changed, most_users = bool(replayer.changing_schemes), max(results.columns["L"])
        # Only a cell with all its powers can be scored, which a selection may not leave.
        has_all_users = np.array_equal(results.users[:most_users], range(most_users))
        is_scorable = bool(schemes) and has_all_users and {"power_w", "rate"} <= results.dataset.keys()
        is_correlated, has_direct_paths = self._channel_kinds()
        has_downlink = is_scorable and any(scheme.is_downlink for scheme in schemes)
        return {
            "gain": True,
            "pilot_index": True,
            "serving_mask": replayer.has_masks,
            "correlation": is_correlated,
            "direct_path": has_direct_paths,
            "scheme_pilot_index": is_changed,
            "scheme_serving_mask": is_changed and replayer.has_masks,
            "scheme_pilot_power_w": is_changed,
            "F": is_scorable,
            "c": is_scorable,
            "link_power_w": has_downlink,
            "share": has_downlink,
            "link_phase_rad": has_downlink and any(scheme.lsfp for scheme in schemes),
            "estimate_gain": has_downlink and any(scheme.precoder == "mr" for scheme in schemes),
        }

    def _channel_kinds(self) -> tuple[bool, bool]:
        """Whether any network has correlated antennas, and whether any has direct paths."""
        results = self._results
        scenarios = [scenario_of(results.parameters(at)) for at in range(results.shape[0])]
        is_correlated = any(scenario.fading != "uncorrelated" for scenario in scenarios)
        has_direct_paths = any(scenario.line_of_sight != "none" for scenario in scenarios)
        if results.store_catalog.input_files:  # A file may supply either, and then does so for all its drops.
            network = self.replayer.unchecked_network(0, int(results.seeds[0]))
            is_correlated |= network.correlation is not None
            has_direct_paths |= network.line_of_sight is not None
        return is_correlated, has_direct_paths
