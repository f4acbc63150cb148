"""A map of one drop: APs, users and pilots, with each user's power or, in the downlink, each AP's load."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

from cfsweep.analysis.plots.appearance import Appearance
from cfsweep.analysis.plots.layout import place_legend
from cfsweep.analysis.plots.legends import legend_below
from cfsweep.analysis.plots.paper import COLUMN_WIDTH_IN
from cfsweep.analysis.plots.points import Namer
from cfsweep.analysis.plots.text import write
from cfsweep.analysis.replay import Replayer, find_seed
from cfsweep.analysis.wording import Wording
from cfsweep.errors import InputError, under
from cfsweep.status import Code, has_result
from cfsweep.store.format.scenarios import FROM_FILE
from cfsweep.store.reading.results import Results

_MOST_NUMBERED_USERS = 200
_LEAST_LOAD_PERCENT = 0.01


class DropMap:
    """The first scenario and scheme with a result for `seed`, or for the first seed that has one."""

    def __init__(self, results: Results, seed: int | None, trust_code: bool) -> None:
        status = results.status
        if seed is not None:
            with under("seed"):
                status = status * (np.arange(results.shape[2]) == find_seed(results, seed))
        solved = has_result(status)
        if not solved.any() and (status == Code.FAILED).any():
            raise InputError("this drop failed, so it has no powers to draw. `cfsweep status` shows why.")
        if not solved.any():
            raise InputError("there is no finished cell to plot")
        scenario, scheme, drop = map(int, np.unravel_index(solved.argmax(), solved.shape))
        self._names, self._seed = Namer(results)((scenario, scheme)), int(results.seeds[drop])
        replayer, settings = Replayer(results, trust_code), results.settings[scheme]
        self._ap_power_w = None
        if settings and settings.is_downlink:
            # The store does not hold the powers of the links, so they are solved again.
            network, solution = replayer.solution(scenario, self._seed, scheme)
            self._ap_power_w = solution.ap_power_w
        else:
            network = replayer.network(scenario, self._seed, scheme)
        if network.ap_km is None or network.user_km is None:
            raise InputError("gains from a file have no positions to draw")
        self._network, self._ap_km, self._user_km = network, network.ap_km, network.user_km
        parameters = results.parameters(scenario)
        # Positions from a file need not lie in the square.
        is_drawn = FROM_FILE not in (parameters["ap_layout"], parameters["user_layout"])
        self._side_km = parameters["D"] if is_drawn else None
        self._power_w = results.cell("power_w", scenario, scheme, drop)

    def draw(self, target: Figure | list[Axes], appearance: Appearance) -> list[Axes]:
        """In a new figure, or on the user's axes."""
        if isinstance(target, Figure):
            target.set_size_inches(appearance.size_in or (COLUMN_WIDTH_IN, 3.2 if appearance.title else 3.0))
            target.set_layout_engine("compressed")  # "constrained" clips the labels of a fixed aspect.
            axes = target.add_subplot()
        elif len(target) == 1:
            (axes,) = target
        else:
            raise InputError("must be one axes for a drop", ("ax",))
        self._draw_places(axes)
        appearance.set_limits([axes])
        if appearance.title:
            write(axes.title, appearance.title, 2.8)
        ap = Line2D([], [], linestyle="", marker="^", markersize=4, color="0.55", markeredgewidth=0)
        user = Line2D([], [], linestyle="", marker="o", markersize=4.5, color="k", mfc="white", mew=0.5)
        entries = [[(ap, "AP"), (user, "User, with its pilot")]]
        # Every part of a map is data, so the legend lies inside only at the user's wish.
        if appearance.legend_place in (None, "below"):
            legend_below(axes, entries, 2.5)
        else:
            place_legend([axes], entries, appearance)
        return [axes]

    def caption(self, wording: Wording) -> str:
        conditions = ", ".join(wording.setting(*condition) for condition in self._names.conditions)
        colours = "each user's transmit power"
        if self._ap_power_w is not None:
            colours = f"each AP's power, as a share of its limit of {self._network.max_ap_power_w:.3g} W"
        scheme = wording.scheme(self._names.scheme)
        return f"One drop (seed {self._seed}) under {scheme}, for {conditions}. The colour is {colours}."

    def rows(self) -> list[dict[str, Any]]:
        """In the downlink, `power_w` is what an AP sends, and what is sent to a user."""
        network = self._network
        nothing = [np.nan] * network.M
        points = zip(
            ["ap"] * network.M + ["user"] * network.L,
            *np.concatenate([self._ap_km, self._user_km]).T.tolist(),
            nothing + network.pilots.tolist(),
            (nothing if self._ap_power_w is None else self._ap_power_w.tolist()) + self._power_w.tolist(),
            strict=True,
        )
        headings = ("kind", "x_km", "y_km", "pilot", "power_w")
        return [dict(zip(headings, point, strict=True)) for point in points]

    def _draw_places(self, axes: Axes) -> None:
        network = self._network
        size = float(np.clip(1500 / network.M, 1, 24))
        ap_look: Any = {"s": size, "marker": "^"}
        user_look: Any = {"s": 26, "edgecolors": "k", "linewidths": 0.4}
        extend: Any = "neither"
        if self._side_km:
            axes.update_datalim([(0, 0), (self._side_km, self._side_km)])
        if self._ap_power_w is None:
            power_dbm = 30 + 10 * np.log10(np.maximum(self._power_w, 1e-6 * network.max_power_w))
            axes.scatter(*self._ap_km.T, color="0.55", linewidths=0, **ap_look)
            user_look["c"] = power_dbm
            coloured, label = axes.scatter(*self._user_km.T, **user_look), "Transmit power (dBm)"
        else:
            # Under max-min most APs send little, so the scale is logarithmic.
            load = np.maximum(100 * self._ap_power_w / network.max_ap_power_w, _LEAST_LOAD_PERCENT)
            extend = "min" if load.min() == _LEAST_LOAD_PERCENT else "neither"
            ap_look |= {"s": 1.6 * size, "c": load, "norm": LogNorm(min(load.min(), 1), 100)}
            # In greyscale, a full AP would be as pale as the paper without its edge.
            ap_look |= {"edgecolors": "0.3", "linewidths": size / 80}
            coloured, label = axes.scatter(*self._ap_km.T, **ap_look), "AP load (% of its limit)"
            # The users are hollow, so that an AP beside one still shows its load.
            axes.scatter(*self._user_km.T, facecolors="none", **user_look)
        for pilot, place in zip(network.pilots[:_MOST_NUMBERED_USERS], self._user_km, strict=False):
            axes.annotate(str(pilot), tuple(place), xytext=(2.8, 2.2), textcoords="offset points", fontsize=6)
        scale = axes.inset_axes((1.04, 0, 0.045, 1))
        axes.figure.colorbar(
            coloured, cax=scale, label=label, extend=extend, format=StrMethodFormatter("{x:g}")
        )
        scale.grid(False)
        axes.set(xlabel="$x$ (km)", ylabel="$y$ (km)", aspect="equal")
        axes.grid(False)
