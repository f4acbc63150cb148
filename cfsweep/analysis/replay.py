"""`replay`: the network of any cell, drawn again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cfsweep.analysis.replay_sources import stored_inputs
from cfsweep.errors import InputError, brief, not_known, under
from cfsweep.network.network import Network
from cfsweep.own.names import is_own_name
from cfsweep.scenario.draw import NOTHING_SUPPLIED
from cfsweep.scenario.options import FunctionOptions, split_option
from cfsweep.scenario.probe import probe_difference, take_probe
from cfsweep.scenario.scenario import Scenario, checked_seed, is_same_value, parameter_name, parameter_value
from cfsweep.solver.solve import Solution, Solver
from cfsweep.status import Code, has_result
from cfsweep.store.format.scenarios import FROM_FILE, scenario_of
from cfsweep.store.reading.results import Results, ResultsLike
from cfsweep.store.reading.surroundings import stored_functions
from cfsweep.sweep.calls import CHANNEL_ROLES
from cfsweep.sweep.cell import RUN_FIELDS, CellSolver, Drop, OtherRates, Recipe
from cfsweep.sweep.scheme import SweepScheme


class Replayer:
    """Refuses to exist if it would draw other networks than the store's. Scenarios and schemes are places.

    A user's function is imported when it is first needed, and only if it is trusted.
    """

    def __init__(self, results: Results, trust_code: bool = False) -> None:
        catalog = results.store_catalog
        if difference := probe_difference(take_probe(), catalog.probe):
            raise InputError(f"this installation cannot redraw the store's networks: {difference}")
        self._results, self._inputs = results, stored_inputs(results)
        self.schemes = [scheme or SweepScheme() for scheme in results.settings]
        self.metrics = [name for name, metric in catalog.metrics.items() if metric.function]
        recipe = Recipe(
            schemes=dict(enumerate(self.schemes)),
            labels=results.schemes,
            variables=[],
            metrics={name: catalog.metrics[name].function for name in self.metrics},
            metric_options={name: catalog.metrics[name].options for name in self.metrics},
            code={},
        )
        self.cells = CellSolver(recipe, stored_functions(results, trust_code).load)
        self._last: tuple[tuple[int, int], Drop] | None = None
        self._is_unchecked = True  # the last drop, against its stored rates
        # A scheme that was renamed in xarray has the scenario's network if all the store's schemes do.
        self._renamed = [at for at, scheme in enumerate(results.settings) if scheme is None]
        self._networks_differ = any(scheme.changes_network for scheme in catalog.schemes.values())
        self.changing_schemes = [at for at, scheme in enumerate(self.schemes) if scheme.changes_network]
        self.has_pilot_powers = any(scheme.assign for scheme in self.schemes)
        self.has_masks = (
            any(results.columns["serving_aps"])
            or set(results.columns["serving"]) != {"all"}
            or "serving" in catalog.inputs
            or any(each.assign or each.serving_aps or each.serving == "dcc" for each in self.schemes)
        )

    def network(self, scenario: int, seed: int, scheme: int | None = None) -> Network:
        """The scenario's network, or else the one that the scheme ran on."""
        network = self.unchecked_network(scenario, seed, scheme)
        if scheme is not None and self.schemes[scheme].assign:
            if has_result(self._results.status[scenario, scheme, find_seed(self._results, seed)]):
                self._stored_solution(scenario, seed, scheme, network)
        elif self._is_unchecked and self.own_names(scenario):
            self._check_channel(scenario, seed)
        return network

    def solution(self, scenario: int, seed: int, scheme: int) -> tuple[Network, Solution]:
        """Of a finished cell. In the downlink its link powers are solved again."""
        self.require_known(scheme)
        network = self.unchecked_network(scenario, seed, scheme)
        return network, self._stored_solution(scenario, seed, scheme, network)

    def solver(self, scheme: int) -> Solver:
        """For scoring. In the uplink it lacks the user's power method, which then need not be at hand."""
        self.require_known(scheme)
        return self.cells.solver(scheme, only_scores=True)

    def unchecked_network(self, scenario: int, seed: int, scheme: int | None = None) -> Network:
        """It is not the store's if the user has edited a function since."""
        drop = self._drop(scenario, seed)
        if scheme is None:
            return drop.network
        if self._networks_differ:
            self.require_known(scheme)
        return self.cells.network(drop, scheme)[0]

    def stored(self, scenario: int, seed: int, scheme: int) -> dict[str, Any]:
        """A cell's values, as a Solution has them. A selection may lack any but the powers and the rates."""
        results, cell = self._results, (scenario, scheme, find_seed(self._results, seed))
        stored = {name: results.cell(name, *cell) for name in ("power_w", "rate")}
        traced = self.schemes[scheme].trace
        for name in set(RUN_FIELDS) - {"trace"}:
            if name in results.dataset:
                stored[name] = results.cell(name, *cell).item()
        if traced and "trace" in results.dataset:
            stored["trace"] = results.cell("trace", *cell)[:traced]
        return stored | {"status": Code(results.status[cell]).name.lower()}

    def require_known(self, scheme: int) -> None:
        if scheme in self._renamed:
            reason = f"has a scheme {self._results.schemes[scheme]!r} whose settings the store does not know"
            raise InputError(f"{reason}. Rename schemes with `cfsweep copy --rename`", ("results",))

    def own_names(self, scenario: int, scheme: int | None = None) -> list[str]:
        """Of the user's functions on which the rates of given powers depend."""
        names = [self._results.columns[role][scenario] for role in CHANNEL_ROLES]
        if scheme is not None:
            chosen = self.schemes[scheme]
            names += [
                name for key, name in chosen.own_functions.items() if key != "power" or chosen.is_downlink
            ]
        return list(dict.fromkeys(filter(is_own_name, names)))

    def _drop(self, scenario: int, seed: int) -> Drop:
        if self._last is None or self._last[0] != (scenario, seed):
            supplied = self._inputs.take([seed])[0] if self._inputs else NOTHING_SUPPLIED
            drop = self.cells.draw(scenario_of(self._results.parameters(scenario)), seed, supplied)
            self._last, self._is_unchecked = ((scenario, seed), drop), True
        return self._last[1]

    def _check_channel(self, scenario: int, seed: int) -> None:
        status = self._results.status[scenario, :, find_seed(self._results, seed)]
        finished = [at for at in np.flatnonzero(has_result(status)).tolist() if at not in self._renamed]
        if finished:
            # Any scheme will do, so it is one that needs little code and time.
            scheme = min(
                finished, key=lambda at: (len(self.own_names(scenario, at)), self.schemes[at].is_downlink)
            )
            self.solution(scenario, seed, scheme)
        self._is_unchecked = False

    def _stored_solution(self, scenario: int, seed: int, scheme: int, network: Network) -> Solution:
        try:
            return self.cells.stored_solution(network, scheme, self.stored(scenario, seed, scheme))
        except OtherRates:
            if not (names := " or ".join(self.own_names(scenario, scheme))):
                raise InputError(
                    f"the stored rates of seed {seed} are not those of the stored powers"
                ) from None
            raise InputError(
                f"{names} no longer gives the network behind the stored rates of seed {seed}. "
                "It has been edited, or it draws random numbers that are not from `rng`."
            ) from None


def replay(
    results: ResultsLike,
    scenario: int | Mapping[str, Any] | Scenario,
    seed: int,
    scheme: str | None = None,
    *,
    trust_code: bool = False,
) -> Network:
    """The network of one drop of a store, drawn again.

    `scenario` is a position along that dimension, or parameters that match one, such as {"M": 500}. With a
    `scheme`, or results that hold only one, the network has that scheme's pilots and serving APs.
    `trust_code` lets it run the functions that somebody else's store names.

    >>> network = cfsweep.replay("results/quick.zarr", 0, seed=3)
    >>> network.gain.shape == (network.M, network.L)  # over the noise, per watt
    True
    """
    view = Results(results)
    with under("scenario"):
        place = _find_scenario(view, scenario)
    with under("seed"):
        seed = int(view.seeds[find_seed(view, seed)])
    if scheme is None:
        return Replayer(view, trust_code).network(place, seed, 0 if len(view.schemes) == 1 else None)
    if scheme not in view.schemes:
        raise not_known(scheme, view.schemes, "scheme")
    return Replayer(view, trust_code).network(place, seed, view.schemes.index(scheme))


def find_seed(view: Results, seed: Any) -> int:
    seed = checked_seed(np.asarray(seed).item() if np.ndim(seed) == 0 else seed)
    if not (places := np.flatnonzero(view.seeds == seed)).size:
        raise InputError(
            f"{seed} is not among these results' seeds, {view.seeds.min()} to {view.seeds.max()}"
        )
    return int(places[0])


def _find_scenario(view: Results, scenario: Any) -> int:
    count = view.shape[0]
    is_position = isinstance(scenario, int | np.integer) and not isinstance(scenario, bool)
    if is_position and -count <= scenario < count:
        return int(scenario % count)
    if not isinstance(scenario, Mapping | Scenario):
        raise InputError(
            f"must be a position from 0 to {count - 1}, or a dict of parameters, not {brief(scenario)}"
        )
    wanted = {name: _wanted_value(name, value) for name, value in dict(scenario).items()}

    def matches(at: int, name: str) -> bool:
        stored = view.columns[parameter_name(name)][at]
        if parts := split_option(name):
            stored = FunctionOptions(stored).get(parts[1])
        return stored == FROM_FILE or is_same_value(stored, wanted[name])  # A file fits any value.

    places = [at for at in range(count) if all(matches(at, name) for name in wanted)]
    if len(places) != 1:
        raise InputError(
            f"matches {len(places)} scenarios, not one. They differ in {', '.join(view.varying) or 'nothing'}"
        )
    return places[0]


def _wanted_value(name: str, value: Any) -> Any:
    """A scenario's own coordinates may be arrays of one value, and may read `file`."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, str | float) and (value == "" or value != value):  # So a coordinate shows "not set".
        return None
    is_label = isinstance(value, str) and value == FROM_FILE
    return value if is_label else parameter_value(name, value)
