"""Which curves share a panel."""

from collections import defaultdict
from math import ceil
from typing import Any

from cfsweep.analysis.plots.looks import MOST_SCENARIOS
from cfsweep.analysis.plots.points import Curve, Settings

MOST_IN_A_PANEL = 8


def scheme_places(curves: list[Curve]) -> dict[str, int]:
    return {curve.names.scheme: curve.names.place for curve in curves}


def split_into_panels(curves: list[Curve]) -> list[list[Curve]]:
    """The curves of each panel. Schemes stay together, and scenarios share a panel while there is room."""
    schemes = list(scheme_places(curves))
    by_scenario = defaultdict(list)
    for curve in curves:
        by_scenario[curve.names.settings].append(curve)
    scenarios = list(by_scenario)
    scheme_groups = _even_groups(schemes, MOST_IN_A_PANEL)
    if len(curves) == len(schemes) or (len(curves) <= MOST_IN_A_PANEL and len(scenarios) <= MOST_SCENARIOS):
        scenario_groups = [scenarios]
    else:
        scenario_groups = _scenario_groups(
            scenarios, min(MOST_SCENARIOS, MOST_IN_A_PANEL // len(scheme_groups[0]))
        )
    panels = (
        [curve for settings in group for curve in by_scenario[settings] if curve.names.scheme in labels]
        for group in scenario_groups
        for labels in scheme_groups
    )
    return [panel for panel in panels if panel]


def _scenario_groups(scenarios: list[Settings], most: int) -> list[list[Settings]]:
    """If they fit, the scenarios of a grid that differ in one parameter alone share a panel."""
    for at in reversed(range(len(scenarios[0]))):
        alike = defaultdict(list)
        for settings in scenarios:
            alike[settings[:at] + settings[at + 1 :]].append(settings)
        if all(1 < len(group) <= most for group in alike.values()):
            # In one order, so that a value has the same fill in every panel.
            order = [settings[at] for settings in scenarios]
            return [sorted(group, key=lambda settings: order.index(settings[at])) for group in alike.values()]
    groups = _even_groups(scenarios, most)
    return groups if len(groups[-1]) > 1 else [[settings] for settings in scenarios]


def _even_groups(items: list[Any], most: int) -> list[list[Any]]:
    size = ceil(len(items) / ceil(len(items) / most))
    return [items[first : first + size] for first in range(0, len(items), size)]
