"""What a submit has to do: the store as it will be, and the cells that it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import InputError, counted
from cfsweep.own.names import is_own_name
from cfsweep.pipeline.planning.nominal import drawn_alike, largest_cell
from cfsweep.pipeline.planning.precision import Stopping
from cfsweep.scenario.scenario import Scenario
from cfsweep.status import Codes, has_result
from cfsweep.store.format.catalog import Catalog, checked
from cfsweep.store.format.layout import FIELDS
from cfsweep.store.format.own_calls import own_calls
from cfsweep.store.format.scenarios import scenario_of
from cfsweep.store.places.location import Location
from cfsweep.store.reading.stored_cells import read_cells
from cfsweep.store.writing.update import Update, plan_update, with_members
from cfsweep.sweep.calls import CHANNEL_ROLES
from cfsweep.sweep.cell import Recipe
from cfsweep.sweep.code_key import CodeKey, CodeKind
from cfsweep.sweep.own_code import with_earlier_calls
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.sweep.sweep import Sweep

# Python and the libraries, before any drop.
_IDLE_WORKER_BYTES = 300 * 2**20


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    update: Update
    todo: Bools  # With `precision`, these are all that may be needed.
    stopping: Stopping | None
    notes: tuple[str, ...]
    same_results: frozenset[str] = frozenset()  # The user vouches that edits changed no result of these.
    reruns: bool = False  # If true, the finished cells in `todo` are solved again, as in a trial.

    @property
    def location(self) -> Location:
        return self.update.location

    @property
    def catalog(self) -> Catalog:
        return self.update.catalog

    @property
    def status(self) -> Codes:
        return self.update.status

    def with_catalog(self, catalog: Catalog) -> "Plan":
        return replace(self, update=replace(self.update, catalog=catalog))

    def stored_cells(self, cells: Ints) -> dict[int, dict[str, Any]]:
        """By row, the stored values of those `cells` that are finished, and so need only their metrics."""
        rows = np.flatnonzero(has_result(self.status[tuple(cells.T)]))
        if self.reruns or self.update.old is None or not rows.size:
            return {}
        return dict(zip(rows.tolist(), read_cells(self.update.old, cells[rows]), strict=True))

    @cached_property
    def todo_counts(self) -> Ints:
        """(scenario, scheme)."""
        counts: Ints = self.todo.sum(axis=2)
        return counts

    @cached_property
    def scenarios(self) -> dict[int, Scenario]:
        """Those that have work to do, by their place in the store."""
        known = dict(zip(self.catalog.request.scenarios.tolist(), self.sweep.scenarios, strict=True))
        places = np.flatnonzero(self.todo_counts.any(axis=1)).tolist()
        return {at: known.get(at) or scenario_of(self.catalog.parameters(at)) for at in places}

    @cached_property
    def schemes(self) -> dict[int, SweepScheme]:
        """Those that have work to do, by their place in the store."""
        schemes = list(self.catalog.schemes.values())
        return {at: checked(schemes[at]) for at in np.flatnonzero(self.todo_counts.any(axis=0)).tolist()}

    @cached_property
    def drawn_alike(self) -> dict[int, Scenario]:
        """The scenarios by which to reckon costs. One drop shows what kind of network the files hold."""
        if not (self.sweep.inputs and self.scenarios):
            return self.scenarios
        seed = int(self.catalog.seeds[self.todo.any(axis=(0, 1)).argmax()])
        return drawn_alike(self.scenarios, self.sweep.inputs.take([seed])[0])

    @cached_property
    def largest(self) -> tuple[int, str]:
        """The bytes of the cell that needs most, and what it is."""
        return largest_cell(self.drawn_alike, self.schemes, self.todo_counts)

    @property
    def worker_bytes(self) -> int:
        """The most memory that a worker needs."""
        supplied_bytes = self.sweep.inputs.bytes_per_drop if self.sweep.inputs else 0
        return _IDLE_WORKER_BYTES + self.largest[0] + 6 * supplied_bytes

    def require_memory(self, available_bytes: float, whose: str) -> None:
        if self.worker_bytes > available_bytes:
            raise InputError(
                f"{self.largest[1]} needs about "
                f"{self.worker_bytes / 1e9:.2f} GB of memory, but {whose} has {available_bytes / 1e9:.2f} GB"
            )

    @cached_property
    def recipe(self) -> Recipe:
        labels, metrics = list(self.catalog.schemes), self.sweep.metrics
        keys = {CodeKey.scheme(labels[at]) for at in self.schemes} | {
            CodeKey.metric(name) for name in metrics
        }
        return Recipe(
            schemes=self.schemes,
            labels=labels,
            variables=[name for name in FIELDS if name != "error"],
            metrics=metrics,
            metric_options=self.sweep.metric_options,
            code={
                key: code
                for key, code in self.sweep.code.items()
                if key in keys or key.kind is CodeKind.CHANNEL
            },
        )

    @property
    def timeouts_s(self) -> dict[int, float]:
        """By the scheme's place in the store, for those that have one."""
        limits_s = self.sweep.timeouts_s
        return {at: limits_s[label] for at, label in enumerate(self.catalog.schemes) if label in limits_s}


def make_plan(
    sweep: Sweep,
    location: Location,
    overwrite: bool = False,
    repair: bool = False,
    recompute: Sequence[str] = (),
    same_results: Sequence[str] = (),
) -> Plan:
    """Changes nothing."""
    update = plan_update(location, sweep, overwrite, repair, recompute)
    catalog, notes = update.catalog, list(update.notes)
    channels = [key.name for key in sweep.code if key.kind is CodeKind.CHANNEL]
    vouched = with_members(same_results, sweep, [*catalog.schemes, *channels], "same_results")
    sweep = replace(sweep, code=with_earlier_calls(sweep.code, own_calls(catalog), sweep.folder))
    can_run = runnable(sweep, catalog)
    if stranded := int((update.lost & ~can_run).sum()):
        cells = counted(stranded, "cell")
        notes.append(f"Note: {cells} of earlier sweeps need other functions. Submit those sweeps for them.")
    requested = catalog.requested()
    lacking = requested & ~has_result(update.status)
    lost_by_earlier_sweeps = update.lost & can_run & ~requested
    todo = lacking | update.unfilled | lost_by_earlier_sweeps
    plan = Plan(sweep, update, todo, None, tuple(notes), frozenset(vouched))
    if sweep.precision is None:
        return plan
    stopping = Stopping.at_start(sweep.precision, catalog)
    if update.old:
        stopping = stopping.advanced(update.old, update.status, todo)
    needless = lacking & ~stopping.may_need(catalog)
    return replace(plan, todo=todo & ~needless, stopping=stopping).with_catalog(stopping.applied_to(catalog))


def runnable(sweep: Sweep, catalog: Catalog) -> Bools:
    """(scenario, scheme, 1): where a cell needs no function of the user's that this sweep lacks."""
    schemes = [
        CodeKey.scheme(label) in sweep.code or not scheme.has_own_code
        for label, scheme in catalog.schemes.items()
    ]
    scenarios = [
        all(CodeKey.channel(value) in sweep.code for value in row if is_own_name(value))
        for row in zip(*(catalog.columns[name] for name in CHANNEL_ROLES), strict=True)
    ]
    return np.outer(scenarios, schemes)[..., None]
