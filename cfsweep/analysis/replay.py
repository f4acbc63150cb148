"""`replay`: the network of any cell, drawn again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cfsweep.analysis.view import Results, View
from cfsweep.errors import InputError, brief, under
from cfsweep.scenario.draw import NOTHING_SUPPLIED, draw_network
from cfsweep.scenario.files.inputs import INPUT_KEYS, open_inputs
from cfsweep.scenario.probe import probe_difference, take_probe
from cfsweep.scenario.scenario import Scenario, checked_seed, parameter_value
from cfsweep.store.catalog import CATALOG_ATTRIBUTE, differences
from cfsweep.uplink.network import Network


class Replayer:
    """Refuses to exist if it would draw other networks than the store's."""

    def __init__(self, view: View) -> None:
        record = view.attribute(CATALOG_ATTRIBUTE)
        if difference := probe_difference(take_probe(), record["probe"]):
            raise InputError(f"this installation cannot redraw the store's networks: {difference}")
        files = {key: spec for key, spec in view.attribute("sweep")["network"].items() if key in INPUT_KEYS}
        try:
            self._inputs = open_inputs(files, Path(record["folder"])) if files else None
        except InputError as error:
            raise InputError(
                f"the store's {error} If the file has moved, submit the sweep from its new place."
            ) from None
        if self._inputs and (changes := differences(record["inputs"], self._inputs.identity)):
            raise InputError(f"the store's input file has changed ({changes})")
        self._view = view
        limited = any(view.columns["serving_aps"]) or set(view.columns["serving"]) != {"all"}
        self.has_masks = limited or "serving" in record["inputs"]

    def network(self, scenario: int, seed: int) -> Network:
        supplied = self._inputs.take([seed])[0] if self._inputs else NOTHING_SUPPLIED
        return draw_network(Scenario(**self._view.parameters(scenario)), seed, supplied)


def replay(results: Results, scenario: int | Mapping[str, Any] | Scenario, seed: int) -> Network:
    """`scenario` is a position along that dimension, or parameters that match one, such as {"M": 500}."""
    view = View(results)
    with under("scenario"):
        place = find_scenario(view, scenario)
    with under("seed"):
        return Replayer(view).network(place, int(view.seeds[find_seed(view, seed)]))


def find_seed(view: View, seed: Any) -> int:
    seed = checked_seed(np.asarray(seed).item() if np.ndim(seed) == 0 else seed)
    if not (places := np.flatnonzero(view.seeds == seed)).size:
        raise InputError(
            f"{seed} is not among these results' seeds, {view.seeds.min()} to {view.seeds.max()}"
        )
    return int(places[0])


def find_scenario(view: View, scenario: Any) -> int:
    count = view.shape[0]
    if (
        isinstance(scenario, int | np.integer)
        and not isinstance(scenario, bool)
        and -count <= scenario < count
    ):
        return int(scenario % count)
    if not isinstance(scenario, Mapping | Scenario):
        raise InputError(
            f"must be a position from 0 to {count - 1}, or a dict of parameters, not {brief(scenario)}"
        )
    wanted = {name: parameter_value(name, value) for name, value in dict(scenario).items()}
    places = [
        at for at in range(count) if all(view.columns[name][at] == value for name, value in wanted.items())
    ]
    if len(places) != 1:
        raise InputError(
            f"matches {len(places)} scenarios, not one. They differ in {', '.join(view.varying) or 'nothing'}"
        )
    return places[0]
