"""The schemes of a sweep file: their keys, their families, and the scenarios in which they run."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cfsweep.errors import InputError, brief, under
from cfsweep.own.names import checked_name
from cfsweep.scenario.dbm import IN_WATTS
from cfsweep.scenario.parameters import PilotRule, ServingRule
from cfsweep.scenario.scenario import Scenario, is_same_value, parameter_name, parameter_value
from cfsweep.settings import AS_INTEGER, AS_NAME, AS_NUMBER, to_text
from cfsweep.sweep.family import member_label
from cfsweep.sweep.ranges import axis_values
from cfsweep.uplink.scheme import Scheme

MAX_SCHEMES = 1_000
RULE_KEYS = ("pilots", "serving", "serving_aps")
_OPTION_GROUPS = ("options", "assign_options")


class SweepScheme(Scheme):
    """A scheme that may also change the drop's network. These settings are its identity in a store."""

    pilots: Annotated[PilotRule, AS_NAME] | None = Field(
        None, description="pilot assignment, in place of the scenario's"
    )
    serving: Annotated[ServingRule, AS_NAME] | None = Field(
        None, description="which APs serve a user, in place of the scenario's rule"
    )
    serving_aps: Annotated[int, Field(ge=0, le=10**7), AS_INTEGER] | None = Field(
        None, description="most APs that serve a user (0: no limit), in place of the scenario's"
    )
    assign: Annotated[str, BeforeValidator(lambda name: checked_name(name))] | None = Field(
        None, description="module:function that chooses pilots, serving APs or pilot powers"
    )
    assign_options: Annotated[dict[str, Any], BeforeValidator(lambda given: given or {})] = Field(
        default_factory=dict, description="keywords for that function"
    )

    @property
    def has_own_code(self) -> bool:
        return self.is_own_method or self.assign is not None

    @property
    def changes_network(self) -> bool:
        return bool(self.rules or self.assign)

    @property
    def rules(self) -> dict[str, Any]:
        """The scenario parameters that this scheme replaces."""
        return {key: getattr(self, key) for key in RULE_KEYS if getattr(self, key) is not None}


class SchemeEntry(SweepScheme):
    """A scheme as the file gives it, with the keys that are no part of its identity."""

    grid: dict[str, Any] | None = Field(
        None, description="a family of schemes, over these keys, options.NAME or assign_options.NAME"
    )
    where: dict[str, Any] | None = Field(None, description="run only in the scenarios with these values")
    seeds: Annotated[int, Field(ge=1), AS_INTEGER] | None = Field(
        None, description="run only the sweep's first N seeds"
    )
    timeout_s: Annotated[float, Field(gt=0, le=10**7), AS_NUMBER] | None = Field(
        None, description="a cell that takes longer fails"
    )

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.assign_options and not self.assign:
            raise InputError("are for an `assign` function, and this scheme has none", ("assign_options",))
        for group in _OPTION_GROUPS:
            try:
                json.dumps(getattr(self, group), allow_nan=False)
            except (TypeError, ValueError):
                kinds = "finite numbers, text, lists and dicts, which the store can record"
                raise InputError(f"must be {kinds}, not {brief(getattr(self, group))}", (group,)) from None
        return self

    def identity(self) -> SweepScheme:
        return SweepScheme(**self.model_dump(include=set(SweepScheme.model_fields)))

    def places_among(self, scenarios: Sequence[Scenario]) -> list[int]:
        """Of the scenarios that `where` selects."""
        places = list(range(len(scenarios)))
        for key, given in (self.where or {}).items():
            with under("where"):
                name = parameter_name(key)
                with under(key):
                    values = axis_values(given, whole=False)
                wanted = [parameter_value(key, value) for value in values]
                present = dict.fromkeys(getattr(scenarios[at], name) for at in places)
                matching = {value for value in present if any(is_same_value(value, one) for one in wanted)}
                if not matching:
                    raise InputError(
                        f"matches no scenario. They have {name} = {brief(list(present))}", (key,)
                    )
            places = [at for at in places if getattr(scenarios[at], name) in matching]
        return places


def expand_schemes(given: Mapping[str, Any]) -> Iterator[tuple[str, str, SchemeEntry]]:
    """The key in the file, the label and the entry of each scheme."""
    labels: set[str] = set()
    for key, settings in given.items():
        with under("schemes", key):
            for label, entry in _members(to_text(key), dict(settings or {})):
                if label in labels:
                    raise InputError(f"gives the label {label!r} a second time")
                labels.add(label)
                yield key, label, entry
        if len(labels) > MAX_SCHEMES:
            raise InputError(f"there are more than the limit of {MAX_SCHEMES:,}", ("schemes",))


def _members(family: str, shared: dict[str, Any]) -> Iterator[tuple[str, SchemeEntry]]:
    with under("grid"):
        axes = _axes(shared.pop("grid", None) or {})
    if not axes:
        yield family, _entry(shared, {})
        return
    endings = [key.rpartition(".")[2] for key in axes]
    members: dict[str, SchemeEntry] = {}
    for values in product(*axes.values()):
        picked = dict(zip(axes, values, strict=True))
        entry = _entry(shared, picked)
        shown = {}
        for (key, value), ending in zip(picked.items(), endings, strict=True):
            # The entry has the usual spelling, so that `Mirror-Prox` and `mirror_prox` give one label.
            shown[ending if endings.count(ending) == 1 else key] = getattr(entry, key, value)
        label = to_text(member_label(family, shown))
        # A key that means nothing to a member, as `samples` to a closed form, gives that member only once.
        if members.get(label) != entry:
            members[label] = entry
            yield label, entry


def _axes(grid: Any) -> dict[str, Sequence[Any]]:
    if not isinstance(grid, dict):
        raise InputError(f"must be keys with values, such as {{options.exponent: [0, 1]}}, not {brief(grid)}")
    axes: dict[str, Sequence[Any]] = {}
    for key, given in grid.items():
        group, _, option = key.partition(".")
        if key in _OPTION_GROUPS and isinstance(given, dict):
            axes |= _axes({f"{key}.{name}": values for name, values in given.items()})
            continue
        if key in (*Scenario.model_fields, *IN_WATTS) and key not in RULE_KEYS:
            raise InputError("is a scenario parameter. It belongs under the sweep's own `grid`.", (key,))
        if key == "grid" or not (key in SchemeEntry.model_fields or (option and group in _OPTION_GROUPS)):
            advice = f"An option is written options.{option or key}."
            raise InputError(f"{SchemeEntry.unknown_key(key).reason} {advice}", (key,))
        with under(key):
            axes[key] = axis_values(given, whole=key in ("max_iterations", "samples", "serving_aps", "trace"))
        if isinstance(given, dict) and all(value == int(value) for value in axes[key]):
            axes[key] = [int(value) for value in axes[key]]  # a user's function may count with them
    if prod(map(len, axes.values())) > MAX_SCHEMES:
        raise InputError(f"gives more than the limit of {MAX_SCHEMES:,} schemes")
    return axes


def _entry(shared: dict[str, Any], picked: dict[str, Any]) -> SchemeEntry:
    settings = dict(shared)
    for key, value in picked.items():
        group, _, option = key.partition(".")
        if not option:
            settings[key] = value
        elif isinstance(options := settings.get(group) or {}, dict):
            settings[group] = options | {option: value}
    try:
        return SchemeEntry(**settings)
    except InputError as error:
        key = ".".join(map(str, error.path))
        if key in picked:
            raise InputError(error.reason, ("grid", key)) from None
        group, _, option = key.partition(".")
        found = settings.get(group)
        found = found.get(option) if option and isinstance(found, dict) else found
        if isinstance(found, list) and "unknown key" not in error.reason and group != "where":
            advice = f"For several, give this scheme `grid: {{{key}: {brief(found)}}}`."
            raise InputError(f"must be one value. {advice}", error.path) from None
        raise
