"""A scheme's look: a colour, a dash and a marker, which follow from its place in the store."""

from typing import Any

from matplotlib.colors import to_rgb

# After Okabe and Ito's colours and then some of Tol's, ordered so that neighbours also differ in grey.
_COLOURS = (
    *("#0072B2", "#DB8E00", "#000000", "#CC79A7", "#009E73", "#D55E00", "#56B4E9", "#777777"),
    *("#882255", "#999933", "#332288", "#44AA99", "#8C510A"),
)
_DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 1.6)),
    (0, (1, 1.2)),
    (0, (5, 1.3, 1, 1.3)),
    (0, (9, 2)),
    (0, (4, 1.1, 1, 1.1, 1, 1.1)),
    (0, (2.2, 1.2)),
    (0, (7, 1.3, 2.5, 1.3)),
)
# Each has the size in points at which it looks as large as the others. The three tables have lengths with no
# common factor, so any two of 88 schemes differ in two ways or more.
_MARKERS = (
    *(("o", 4.4), ("s", 4.0), ("^", 4.8), ("D", 3.7), ("v", 4.8), ("P", 5.2), ("*", 6.6), ("X", 5.2)),
    *(("<", 4.8), ("p", 4.9), (">", 4.8)),
)
# Scenarios that share a panel differ in how their markers are filled.
_FILLS: tuple[dict[str, str], ...] = (
    {"markerfacecolor": "white"},
    {},
    {"fillstyle": "left", "markerfacecoloralt": "white"},
    {"fillstyle": "bottom", "markerfacecoloralt": "white"},
)
MOST_SCENARIOS = len(_FILLS)


def line_look(place: int, scenario: int = 0, *, only_scheme: bool = False) -> dict[str, Any]:
    """For the scheme at `place` in the store, and the panel's `scenario`th scenario.

    With no other scheme to tell it from, the marker's shape helps to tell the scenarios apart.
    """
    shape, fill = (place + scenario, scenario % 2) if only_scheme else (place, scenario)
    marker, size = _MARKERS[shape % len(_MARKERS)]
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "linewidth": 1.1,
        "marker": marker,
        "markersize": size,
        "markeredgewidth": 0.8,
        **_FILLS[fill],
    }


def scenario_look(scenario: int) -> dict[str, Any]:
    """For the legend: a marker's fill, in no scheme's colour."""
    return line_look(0, scenario) | {"color": "0.25", "linestyle": "", "markersize": 5}


def band_look(colour: str) -> dict[str, Any]:
    """Pale as well as transparent, so that it also does where there is no transparency."""
    tint = tuple(1 - 0.25 * (1 - share) for share in to_rgb(colour))
    return {"facecolor": tint, "alpha": 0.55, "linewidth": 0}
