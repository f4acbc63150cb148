"""--where and --scheme."""

from collections import defaultdict
from typing import Any

from cfsweep.errors import InputError, brief, suggest, under
from cfsweep.scenario.scenario import parameter_value
from cfsweep.store.catalog import Catalog
from cfsweep.tables import plain_value


def select(
    catalog: Catalog, where: list[str] | None, schemes: list[str] | None, baseline: str | None = None
) -> tuple[list[int], list[int]]:
    """The places of the scenarios and the schemes. No filter drops the `baseline` of a comparison."""
    labels, wanted = list(catalog.schemes), defaultdict(list)
    for condition in where or []:
        with under("--where"):
            name, value = _condition(condition)
            if value not in catalog.columns[name]:
                values = ", ".join(map(plain_value, sorted(set(catalog.columns[name]))[:20]))
                raise InputError(f"no scenario has {condition}. The values of {name} are {values}.")
        wanted[name].append(value)
    for label in schemes or []:
        if label not in labels:
            raise InputError(f"{brief(label)} is not in the store. {suggest(label, labels)}", ("--scheme",))
    if baseline in labels:
        schemes = schemes and [*schemes, str(baseline)]
    elif baseline and baseline.partition("=")[0].strip() in wanted:
        with under("--versus"):
            name, value = _condition(baseline)
        wanted[name].append(value)
    scenarios = [
        at
        for at in range(catalog.shape[0])
        if all(catalog.columns[name][at] in values for name, values in wanted.items())
    ]
    if not scenarios:
        raise InputError(f"no scenario has {' and '.join(where or [])}", ("--where",))
    return scenarios, [labels.index(label) for label in dict.fromkeys(schemes or labels)]


def _condition(text: str) -> tuple[str, Any]:
    name, equals, value = map(str.strip, text.partition("="))
    if not equals:
        raise InputError(f"takes a parameter and a value, as in M=500, not {brief(text)}")
    if "," in value:
        raise InputError(f"takes one value, with a decimal point, not {brief(value)}. Repeat it for several.")
    return name, parameter_value(name, value)
