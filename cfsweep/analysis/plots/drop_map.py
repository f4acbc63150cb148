"""A map of one drop: APs, users, pilots and powers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfsweep.analysis.plots.draw import COLUMN_WIDTH_IN, legend_below
from cfsweep.analysis.replay import Replayer, find_seed
from cfsweep.analysis.view import View
from cfsweep.errors import InputError, under
from cfsweep.store.layout import has_result


def draw_drop(figure: Figure, view: View, seed: int | None) -> tuple[Axes, list[dict[str, Any]]]:
    """The first scenario and scheme with a result for `seed`, or for the first seed that has one."""
    solved = has_result(view.status)
    if seed is not None:
        with under("seed"):
            solved = solved & (np.arange(view.shape[2]) == find_seed(view, seed))
    if not solved.any():
        raise InputError("there is no finished cell to plot")
    scenario, scheme, drop = map(int, np.unravel_index(solved.argmax(), solved.shape))
    network = Replayer(view).network(scenario, int(view.seeds[drop]))
    if network.ap_km is None or network.user_km is None:
        raise InputError("gains from a file have no positions to draw")
    cell = [slice(at, at + 1) for at in (scenario, scheme, drop)]
    power_w = view.read("power_w", *cell).ravel()[: network.L]

    figure.set_size_inches(COLUMN_WIDTH_IN, 3.4)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot()
    power_dbm = 30 + 10 * np.log10(np.maximum(power_w, 1e-6 * network.max_power_w))
    size = float(np.clip(1500 / network.M, 1, 14))
    (ap_x, ap_y), (user_x, user_y) = network.ap_km.T, network.user_km.T
    aps = axes.scatter(ap_x, ap_y, s=size, marker="^", color="0.55", linewidths=0)
    users = axes.scatter(user_x, user_y, s=22, c=power_dbm, edgecolors="k", linewidths=0.4)
    for pilot, place in zip(network.pilots[:200], network.user_km, strict=False):
        axes.annotate(str(pilot), tuple(place), xytext=(2.5, 2.5), textcoords="offset points", fontsize=5.5)
    figure.colorbar(users, label="Transmit power (dBm)", shrink=0.8)
    axes.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    axes.grid(False)
    where = view.label(scenario, list(dict.fromkeys(["M", "L", *view.varying])))
    axes.set_title(f"{where}\n{view.schemes[scheme]}, seed {view.seeds[drop]}", parse_math=False)
    legend_below(axes, [(aps, "AP"), (users, "User, with its pilot")])

    nothing = [np.nan] * network.M
    points = zip(
        ["ap"] * network.M + ["user"] * network.L,
        *np.concatenate([network.ap_km, network.user_km]).T.tolist(),
        nothing + network.pilots.tolist(),
        nothing + power_w.tolist(),
        strict=True,
    )
    headings = ("kind", "x_km", "y_km", "pilot", "power_w")
    return axes, [dict(zip(headings, point, strict=True)) for point in points]
