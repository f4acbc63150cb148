"""How a user's own files take the place of what a drop would draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from cfsweep.errors import InputError

if TYPE_CHECKING:
    from cfsweep.scenario.scenario import Scenario

INPUT_KEYS = ("gains", "positions")


@dataclass(frozen=True)
class Supplied:
    """What the files give for one drop. It travels with the task, so workers need no access to the files."""


class Inputs(Protocol):
    """Opened and checked files. They stay with the client."""

    # {"gains": {...}} or {"positions": {...}} with absolute paths, which `open_inputs` takes again.
    spec: dict[str, Any]
    # Flat JSON: digests and how the files are read, with no paths. Only a store that matches is extended.
    identity: dict[str, Any]
    # Scenario parameters that the files decide, such as M and L.
    fixed: dict[str, Any]
    # Parameters that have no effect with these files; setting one is refused.
    unused: frozenset[str]
    # Seeds index this many drops. None if any seed will do.
    drop_count: int | None
    bytes_per_drop: int

    def check(self, scenario: "Scenario") -> None:
        """Raise InputError, whose path is the parameter at fault, if `scenario` cannot use these files."""

    def describe(self, scenario: "Scenario") -> list[str]:
        """Lines for the user: what was understood, and any warning."""

    def take(self, seeds: Sequence[int]) -> list[Supplied]: ...


def open_inputs(spec: Mapping[str, Any], folder: Path) -> Inputs:
    """Open the `gains` or `positions` of a sweep's `network`. Relative paths start at `folder`."""
    raise InputError("is not supported yet", (next(iter(spec)),))
