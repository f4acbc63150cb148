"""One cell: draw a drop, and run a scheme on it."""

import pickle
from contextlib import suppress
from typing import Any, NamedTuple

from cfsweep.errors import RunError
from cfsweep.scenario.draw import NOTHING_SUPPLIED, Supplied, draw_network
from cfsweep.scenario.scenario import Scenario
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.uplink.network import Network
from cfsweep.uplink.scheme import Scheme
from cfsweep.uplink.solve import Solver

_STORED = ("rate", "power_w", "min_rate", "gap", "seconds", "iterations", "rounds", "status")


class Recipe(NamedTuple):
    """All that a worker needs to solve cells, besides their scenarios and seeds."""

    schemes: dict[int, SweepScheme]  # by their place in the store
    own_methods: dict[int, bytes]
    metrics: dict[str, bool]  # whether each has a value for every user

    @property
    def warm_up_key(self) -> str:
        """Recipes with the same key compile the same kernels."""
        return repr(sorted(_kinds(self)))


class CellSolver:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        functions = {place: pickle.loads(pickled) for place, pickled in recipe.own_methods.items()}
        self._solvers = {at: Solver(scheme, functions.get(at)) for at, scheme in recipe.schemes.items()}

    def warm_up(self) -> None:
        """Compile what the schemes use, so that no cell's `seconds` pays for it."""
        network = Scenario(M=4, L=3, tau_p=2).draw(0)
        for receiver, power in _kinds(self._recipe):
            with suppress(RunError):
                Solver(Scheme(receiver=receiver, power=power, tolerance=1e-2))(network)

    def draw(self, scenario: Scenario, seed: int, supplied: Supplied = NOTHING_SUPPLIED) -> Network:
        return draw_network(scenario, seed, supplied)

    def solve(self, drop: Network, scheme: int) -> dict[str, Any]:
        """The cell's values, by stored variable."""
        solution = self._solvers[scheme](drop)
        values = {name: getattr(solution, name) for name in _STORED}
        if solution.trace.size:
            values["trace"] = solution.trace
        return values


def _kinds(recipe: Recipe) -> set[tuple[Any, str]]:
    # A user's function is not called on a network that they never asked for.
    return {(each.receiver, "full" if each.is_own_method else each.power) for each in recipe.schemes.values()}
