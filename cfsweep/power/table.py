"""The power control methods by name."""

from functools import cache
from importlib import import_module

from cfsweep.power.method import Method

# Each is the METHOD of the module with its name, imported when first asked for.
METHOD_NAMES = (
    "mirror_prox",
    "mirror_prox_euclidean",
    "gda",
    "apg",
    "lp_bisection",
    "gp",
    "fixed_point",
    "exact",
    "full",
)


@cache
def load_method(name: str) -> Method:
    """The method `name` of METHOD_NAMES. Raises InputError if it needs an extra that is missing."""
    method: Method = import_module(f"cfsweep.power.{name}").METHOD
    return method
