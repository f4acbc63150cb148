"""Before any cells are added to a store, a user's code must give some finished ones again, as they are.

No digest sees a library that was upgraded, or a file that a function opens by itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.errors import InputError, counted
from cfsweep.pipeline.planning.code_changes import (
    Family,
    comparison,
    families,
    finished_cells,
    is_vouched_for,
    recompute_advice,
    subject,
)
from cfsweep.pipeline.planning.plan import Plan, runnable
from cfsweep.status import has_result
from cfsweep.store.format.layout import Block
from cfsweep.store.migration.own_power import RUN_DIFFERENTLY, kept_its_best_round
from cfsweep.store.writing.cells import CellResults
from cfsweep.sweep.agreement import is_close, is_same_result
from cfsweep.sweep.code_key import CodeKey, CodeKind
from cfsweep.sweep.code_version import CodeVersion

Cell = tuple[int, ...]
# By cell: its values, or why it failed.
TrialResults = dict[Cell, dict[str, Any] | str]
Run = Callable[[Plan], TrialResults]
# With more scenarios and members than cells to run, up to this many still get a cell each.
_MOST_PAIRS = 32


class Reason(Enum):
    """Why cells are run again. Each value is how many, at a first look and then in all."""

    UNKNOWN = (8, 500)  # The store's record is another release's or Python's, and cannot tell of a change.
    SETTLING = (8, 64)  # An earlier release ran this power function, and kept its best round.
    VOUCHED = (32,)
    ADDING = (8,)


class _Check(NamedTuple):
    keys: Family
    reason: Reason
    candidates: Bools

    @property
    def metric(self) -> str | None:
        return self.keys[0].name if self.keys[0].kind is CodeKind.METRIC else None


class Trial:
    """Stands in for the store's writer, and keeps the results in memory."""

    def __init__(self) -> None:
        self.outcomes: TrialResults = {}

    def write(self, blocks: dict[Block, list[CellResults]]) -> None:
        for part in (part for parts in blocks.values() for part in parts):
            for row, cell in enumerate(part.cells.tolist()):
                values = {name: column[row] for name, column in part.values.items()}
                self.outcomes[tuple(cell)] = part.errors.get(row) or values


def change_notes(plan: Plan) -> list[str]:
    return [
        f"Note: the store cannot tell whether the code of {subject(check.keys[0])} has changed, since "
        f"another release or Python wrote it. Up to {Reason.UNKNOWN.value[-1]} finished cells are run again."
        for check in _checks(plan)
        if check.reason is Reason.UNKNOWN
    ]


def accepted_versions(plan: Plan, run: Run) -> dict[CodeKey, CodeVersion]:
    """The versions that the store may record. Raises InputError if finished cells now come out otherwise."""
    checks = sorted(_checks(plan), key=lambda check: list(Reason).index(check.reason))
    for look, of_metrics in product(range(2), (False, True)):
        # Metrics are computed from the stored powers, so they have a run of their own.
        due = [each for each in checks if look < len(each.reason.value) and bool(each.metric) == of_metrics]
        if failed := list(_findings(plan, due, look, run)):
            advice = recompute_advice(plan, [check.keys for check, _ in failed])
            raise InputError(f"{failed[0][1]} Nothing was added. {advice}")
    versions = {}
    for key, functions in plan.sweep.code.items():
        version = CodeVersion.of(functions)
        stored = plan.catalog.code.get(key)
        versions[key] = version.after(stored) if stored else version
    return versions


def _checks(plan: Plan) -> Iterator[_Check]:
    if not plan.sweep.code or plan.update.old is None:
        return
    can_run, adds_cells = runnable(plan.sweep, plan.catalog), (plan.todo & ~has_result(plan.status)).any()
    for family in families(plan):
        # A metric is also computed for finished cells that lack it.
        is_due = plan.todo.any() if family[0].kind is CodeKind.METRIC else adds_cells
        doubted = [key for key in family if comparison(plan, key) != ([], False)]
        outdated = [key for key in family if kept_its_best_round(plan.catalog, key)]
        if doubted and (finished := finished_cells(plan, doubted)).any():
            unvouched = [key for key in doubted if not is_vouched_for(plan, key)]
            if any(comparison(plan, key).has_changed for key in unvouched):
                continue  # It is refused without a trial.
            keys, reason = doubted, Reason.UNKNOWN if unvouched else Reason.VOUCHED
        elif outdated and (finished := finished_cells(plan, outdated)).any():
            keys, reason = outdated, Reason.SETTLING
        elif is_due:
            keys, reason, finished = family, Reason.ADDING, finished_cells(plan, family)
        else:
            continue
        candidates = finished & can_run
        if keys[0].kind is CodeKind.CHANNEL:
            # With a built-in scheme, nothing but the channel can be to blame.
            is_built_in = np.array([not scheme.has_own_code for scheme in plan.catalog.schemes.values()])
            if candidates[:, is_built_in].any():
                candidates &= is_built_in[:, None]
        if candidates.any() or reason is Reason.UNKNOWN:
            yield _Check(keys, reason, candidates)


def _findings(plan: Plan, checks: list[_Check], look: int, run: Run) -> Iterator[tuple[_Check, str]]:
    """The checks that fail, each with what was found."""
    if not checks:
        return
    for check in checks:
        if not check.candidates.any():
            raise InputError(
                f"the code of {subject(check.keys[0])} may have changed, and its finished cells need other "
                f"functions than this sweep's to be compared. {recompute_advice(plan, [check.keys])} "
                "Or first submit the sweep that made them."
            )
    samples = [_spread_over(check.candidates, check.reason.value[look]) for check in checks]
    outcomes = run(_again(plan, checks, [cell for sample in samples for cell in sample]))
    for check, sample in zip(checks, samples, strict=True):
        differing = [cell for cell in sample if not _is_as_stored(plan, check, cell, outcomes[cell])]
        if not differing:
            continue
        # Chance cannot be held against a function, such as a search from an unseeded random start.
        repeated = run(_again(plan, checks, sample))
        if all(_agree(plan, check, cell, outcomes[cell], repeated[cell]) for cell in sample):
            yield check, _finding(check, [outcomes[cell] for cell in differing], len(sample))


def _again(plan: Plan, checks: list[_Check], cells: list[Cell]) -> Plan:
    """The plan for these cells alone. They have ended before, so a busy machine must not time them out."""
    metrics = {check.metric: plan.sweep.metrics[check.metric] for check in checks if check.metric}
    todo = np.zeros_like(plan.todo)
    todo[tuple(np.array(cells).T)] = True
    sweep = replace(plan.sweep, metrics=metrics, timeouts_s={})
    return replace(plan, todo=todo, sweep=sweep, reruns=not metrics)


def _spread_over(cells: Bools, count: int) -> list[Cell]:
    """About `count` of these cells, over many scenarios and schemes. They change as a store grows."""
    rng = np.random.default_rng(np.count_nonzero(cells))
    pairs = rng.permutation(np.argwhere(cells.any(axis=2)))[: max(count, _MOST_PAIRS)].tolist()
    return [
        (scenario, scheme, seed)
        for scenario, scheme in pairs
        for seed in rng.permutation(np.flatnonzero(cells[scenario, scheme]))[
            : ceil(count / len(pairs))
        ].tolist()
    ]


def _is_as_stored(plan: Plan, check: _Check, cell: Cell, outcome: dict[str, Any] | str) -> bool:
    store: Any = plan.update.old
    names = [check.metric] if check.metric else ["rate", "power_w"]
    return _agree(plan, check, cell, {name: store.read(name, cell) for name in names}, outcome)


def _agree(
    plan: Plan, check: _Check, cell: Cell, one: dict[str, Any] | str, other: dict[str, Any] | str
) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return isinstance(one, str) and isinstance(other, str)
    users = plan.catalog.columns["L"][cell[0]]
    one, other = (
        {name: each[:users] if np.ndim(each) else each for name, each in values.items()}
        for values in (one, other)
    )
    if check.metric:
        return is_close(one[check.metric], other[check.metric])
    return is_same_result(one, other, list(plan.catalog.schemes.values())[cell[1]], plan.catalog.versions)


def _finding(check: _Check, differing: list[dict[str, Any] | str], count: int) -> str:
    name = subject(check.keys[0])
    finding = (
        f"{name} now gives other results in {len(differing)} of {counted(count, 'finished cell')} run again"
    )
    if failure := next((outcome for outcome in differing if isinstance(outcome, str)), None):
        return (
            f"a finished cell of {name} now fails: {failure.rstrip('.')}. "
            "Put that right first, since a recompute would fail there too."
        )
    cause = {
        Reason.UNKNOWN: "Its code has changed, or this release has corrected how it is run.",
        Reason.SETTLING: RUN_DIFFERENTLY,
        Reason.VOUCHED: "So the edit did change results.",
        Reason.ADDING: "Its code is the same, so a file that it reads or a library has changed.",
    }[check.reason]
    return f"{finding}. {cause}"
