"""One drop: positions, then gains, then pilots, then who serves whom, and last the shape of the fading."""

from collections.abc import Mapping
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Bools, Complexes, Floats, Ints
from cfsweep.errors import InputError
from cfsweep.network.checks import require_heard
from cfsweep.network.network import Network, drawn_network
from cfsweep.own.names import Function
from cfsweep.scenario.geometry import Geometry, geometry_of
from cfsweep.scenario.line_of_sight import direct_paths, links_in_sight
from cfsweep.scenario.own_channel import own_function, own_gain, own_positions
from cfsweep.scenario.parameters import Parameters
from cfsweep.scenario.pilots import assign_pilots
from cfsweep.scenario.propagation import modelled_gain
from cfsweep.scenario.serving import serving_mask
from cfsweep.scenario.streams import Stream, generator
from cfsweep.scenario.units import Unit, to_linear, unit_scale


class Supplied(NamedTuple):
    """What users' files give for one drop. It travels with the task, so workers need no access to them."""

    gain: Floats | None = None  # (AP, user), in `unit`
    unit: Unit = "over_noise_per_w"
    pilots: Ints | None = None
    serving: Bools | None = None
    ap_km: Floats | None = None
    user_km: Floats | None = None
    site_km: Floats | None = None  # the lowest and the highest corner of all the given positions, (2, 2)
    ap_height_m: Floats | None = None  # (AP,), above the ground, and NaN where a file gives none
    user_height_m: Floats | None = None  # (user,), likewise
    correlation: Complexes | None = None  # (AP, user, K, K), as checked_correlation returns it
    line_of_sight: Complexes | None = None  # (AP, user, K), checked likewise. Its phases are fixed.


NOTHING_SUPPLIED = Supplied()
Functions = Mapping[str, Function]  # by name
_NO_FUNCTIONS: Functions = {}


def draw_network(
    scenario: Parameters,
    seed: int,
    supplied: Supplied = NOTHING_SUPPLIED,
    functions: Functions = _NO_FUNCTIONS,
) -> Network:
    """`functions` are the user's that the scenario names, if they are not to be imported."""
    geometry = None if supplied.gain is not None else _geometry(scenario, seed, supplied, functions)
    in_sight = links_in_sight(scenario, seed, geometry)
    if geometry is None:
        gain = _supplied_gain(scenario, supplied)
    elif path_loss := own_function(scenario.path_loss, functions):
        gain = own_gain(path_loss, scenario, seed, geometry)
    else:
        gain = modelled_gain(scenario, seed, geometry, in_sight)
    pilots = supplied.pilots
    if pilots is None:
        pilots = assign_pilots(scenario, seed, gain, supplied.serving)
    serving = serving_mask(scenario, gain, pilots, supplied.serving)

    known: dict[str, Any] = {"scenario": scenario, "seed": seed}
    if geometry is not None:
        known.update(ap_km=geometry.ap_km, user_km=geometry.user_km)
    if supplied.correlation is not None:
        known.update(correlation=supplied.correlation)
    elif scenario.fading != "uncorrelated":
        known.update(correlation=_correlation(scenario, geometry))
    if supplied.line_of_sight is not None:
        known.update(line_of_sight=supplied.line_of_sight, los_phase="fixed")
    elif in_sight is not None:
        known.update(line_of_sight=direct_paths(scenario, seed, geometry, in_sight))
    return drawn_network(gain, pilots, serving, scenario, **known)


def _supplied_gain(scenario: Parameters, supplied: Supplied) -> Floats:
    assert supplied.gain is not None
    gain = to_linear(supplied.gain, supplied.unit)
    gain *= unit_scale(supplied.unit, scenario)
    require_heard(gain, supplied.serving)
    return gain


def _geometry(scenario: Parameters, seed: int, supplied: Supplied, functions: Functions) -> Geometry:
    ap_km, user_km = supplied.ap_km, supplied.user_km
    if ap_km is None:
        layout = scenario.ap_layout, scenario.ap_layout_options
        ap_km = _placed_km(scenario, *layout, scenario.M, generator(seed, Stream.AP_POSITIONS), functions)
        _move_to_site(ap_km, scenario, supplied.site_km)
    if user_km is None:
        layout = scenario.user_layout, scenario.user_layout_options
        user_km = _placed_km(scenario, *layout, scenario.L, generator(seed, Stream.USER_POSITIONS), functions)
        _move_to_site(user_km, scenario, supplied.site_km)
    return geometry_of(scenario, ap_km, user_km, supplied.ap_height_m, supplied.user_height_m)


def _placed_km(
    scenario: Parameters,
    layout: str | Function,
    options: Mapping[str, Any],
    count: int,
    rng: np.random.Generator,
    functions: Functions,
) -> Floats:
    if function := own_function(layout, functions):
        return own_positions(function, options, scenario, count, rng)
    return _grid_km(count, scenario.D) if layout == "grid" else uniform_km(count, rng, scenario.D)


def _move_to_site(points_km: Floats, scenario: Parameters, site_km: Floats | None) -> None:
    if site_km is not None:
        points_km += square_corner_km(scenario, site_km)


def square_corner_km(scenario: Parameters, site_km: Floats | None) -> Floats | float:
    """Where the square starts: at 0, or around a site that lies outside that square."""
    if site_km is None or (site_km.min() >= 0 and site_km.max() <= scenario.D):
        return 0.0
    corner_km: Floats = site_km.mean(axis=0) - scenario.D / 2
    return corner_km


def _correlation(scenario: Parameters, geometry: Geometry | None) -> Complexes:
    if geometry is None:
        raise InputError(f"{scenario.fading} needs positions, and a file of gains has none", ("fading",))
    # SciPy's special functions take a while to load, and most sweeps need none.
    from cfsweep.scenario.scattering import scattering_correlation

    return scattering_correlation(scenario, geometry)


def _grid_km(count: int, side_km: float) -> Floats:
    per_side = isqrt(count)
    squares: Ints = np.stack(np.divmod(np.arange(count), per_side), axis=1)
    return (squares + 0.5) * (side_km / per_side)


def uniform_km(count: int, rng: np.random.Generator, side_km: float) -> Floats:
    return rng.random((count, 2)) * side_km


def least_draw_bytes(scenario: Parameters) -> int:
    """The memory that a draw is sure to take: the gains, and the step that needs the most beside them."""
    links, K = scenario.M * scenario.L, scenario.K
    steps = [0]
    if scenario.shadowing == "user_correlated" and scenario.shadowing_db:
        steps += [16 * links, 32 * scenario.L**2]
    if scenario.fading != "uncorrelated":
        steps.append(links * (16 * K**2 + 48 * K - 16))
    if scenario.line_of_sight != "none":
        steps.append(40 * links * K)
    return 8 * links + max(steps)


def drop_memory_bytes(scenario: Parameters) -> int:
    """An upper estimate of the memory that drawing and solving one drop takes."""
    M, L = scenario.M, scenario.L
    pilot_count = L if scenario.pilots == "orthogonal" else min(L, scenario.tau_p)
    largest_group = min(L, 2 * L // pilot_count)
    matrices = 4 if scenario.serving_aps or scenario.shadowing == "user_correlated" else 2
    if scenario.line_of_sight != "none":
        matrices += 5 * scenario.K + 6  # the direct paths, their phases, and the links' directions
    return 8 * (M * (matrices * L + pilot_count + 2 * largest_group) + 6 * L * L) + 2 * M * L
