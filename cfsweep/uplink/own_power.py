"""A user's own power control method."""

from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from cfsweep.arrays import Floats, real_array, require_all
from cfsweep.errors import InputError, suggest
from cfsweep.uplink.network import Network

OwnMethod = Callable[..., Any]

# Rescaling to the cap can overshoot it by rounding.
_CAP_SLACK = 1e-12


def import_method(name: str) -> OwnMethod:
    """The function that `package.module:name` names."""
    module_name, _, attribute = name.partition(":")
    try:
        module = import_module(module_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {module_name!r}: {type(error).__name__}: {error}") from None
    try:
        function: OwnMethod = reduce(getattr, attribute.split("."), module)  # type: ignore[assignment]
    except AttributeError:
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{module_name!r} has no {attribute!r}. {suggest(attribute, functions)}") from None
    if not callable(function):
        raise InputError(f"{name!r} is not a function")
    return function


def own_powers(
    function: OwnMethod, network: Network, F: Floats, c: Floats, options: dict[str, Any]
) -> Floats:
    """Call a user's method and check its powers. It gets copies, so it cannot change its own score."""
    name, cap_w = "the powers that the method returned", network.max_power_w
    returned = function(network, F.copy(), c.copy(), **options)
    if returned is None:
        raise InputError("the method returned None, not powers")
    power_w = np.array(real_array(returned, name))
    if power_w.shape != (network.L,):
        raise InputError(f"must have the shape ({network.L},), one per user, not {power_w.shape}", (name,))
    require_all(~np.isnan(power_w), power_w, name, "numbers, not NaN", ("user",))
    require_all(power_w >= 0, power_w, name, "zero or more, not negative", ("user",))
    within_cap = power_w <= cap_w * (1 + _CAP_SLACK)
    require_all(within_cap, power_w, name, f"at most the cap, max_power_w = {cap_w:g}", ("user",))
    return np.minimum(power_w, cap_w)
